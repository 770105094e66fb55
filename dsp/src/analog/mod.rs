//! Blocks that work on a whole trace at once, for the waveform tools.

mod band_pass;
mod bartlett;
mod crossings;
mod envelope;
mod levels;

pub use band_pass::BandPass;
pub use bartlett::Bartlett;
pub use crossings::{first_crossing, transitions, turning_points};
pub use envelope::{Envelope, moving_average};
pub use levels::{is_clipped, most_frequent};
