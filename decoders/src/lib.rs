//! ISO/IEC 14443 samples to frames, frames to samples, and what the frames mean.

mod crc;
mod event;
mod frame;
mod link;
pub mod protocol;
mod time;
mod timing;

pub use event::{Activity, ActivityKind, Event, Level};
pub use frame::{Frame, FrameError, Reception, Waveform};
pub use link::{BitRate, CardType, Side};
pub use time::{CARRIER_HZ, Periods, SampleRate, SampleTime};
pub use timing::{CharacterTiming, ClockRatio, Edge, Interval, Timing};
