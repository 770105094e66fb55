//! The analog tests of ISO/IEC 10373-6: a reader's waveform (Annex E), a card's sidebands (Annex F) and
//! the field's strength (5.2.3).
//!
//! [`ScopeTrace`] applies them to an oscilloscope's trace. [`WaveformChecker`] takes the waveform's
//! figures from a radio's frames, where the capture can show them.

mod ask;
mod beat;
mod capture;
mod edge;
mod error;
mod excerpt;
mod figure;
mod locate;
mod pause;
mod reading;
mod receiver;
mod scope;
mod subcarrier;
mod tools;
mod verdict;
mod view;

pub use capture::{Capture, WaveformChecker};
pub use error::TraceError;
pub(crate) use figure::frame_plot;
pub use locate::PulseFilter;
pub use reading::Signalling;
pub use scope::ScopeTrace;
pub use tools::Analysis;
