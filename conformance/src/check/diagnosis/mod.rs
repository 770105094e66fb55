//! Cuts a capture into taps, and says of each how it ended and where to look.
//!
//! ```text
//! events --> visits --> exchanges, with the reader's reaction --> runs that went wrong --> cause and outcome
//! ```

mod cause;
mod compare;
mod conclusion;
mod cutter;
mod exchange;
mod incident;
mod outside;
mod presence;
mod reaction;
mod refusal;
mod reporter;
mod review;
mod silence;
mod tap;
mod taps;
mod visit;

pub use cause::Cause;
pub use compare::{Comparison, Divergence, FigureComparison, Figures};
pub use cutter::Diagnosis;
pub use tap::{Outcome, Stage, Tap, TimelineFrame};
pub use taps::Taps;
