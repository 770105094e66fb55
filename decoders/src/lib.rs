//! ISO/IEC 14443 samples to frames, frames to samples, and what the frames mean.
//!
//! [`Decoder`] turns samples into [`Event`]s, [`Modulator`] turns [`Transmission`]s into samples, and
//! [`protocol::Session`] gives each frame its meaning. Each has an example.

pub mod application;
mod crc;
mod decoder;
mod demod;
mod event;
mod frame;
mod impairment;
mod link;
mod modulator;
mod other_frame;
mod parity;
pub mod protocol;
mod signal;
mod subcarrier_view;
#[doc(hidden)]
pub mod text;
mod time;
mod timing;
mod verify;

pub use decoder::{Decoder, DecoderConfig, SampleKind, UnsupportedRate};
pub use demod::Rejection;
pub use event::{Activity, ActivityKind, Event, Level};
pub use frame::{Frame, FrameError, Reception, Waveform};
pub use impairment::{Impairment, Impairments};
pub use link::{BitRate, CardType, Side};
pub use modulator::{CharacterFraming, Modulator, Shape, Transmission};
pub use other_frame::{OtherFrame, Technology};
pub use time::{CARRIER_HZ, Periods, SampleRate, SampleTime};
pub use timing::{CharacterTiming, ClockRatio, Edge, Interval, Timing};
pub use verify::Verifier;
