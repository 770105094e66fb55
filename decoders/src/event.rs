//! What the decoder reports.

use std::fmt;

use crate::{Frame, OtherFrame, Rejection, SampleTime};

/// One thing that happened in the capture. Events come in order of time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Event {
    /// A Type A or Type B frame.
    Frame(Box<Frame>),
    /// The reader's field came on or went off. A field that is on from the first sample, or
    /// straight after a gap, gives no event: when it came on is not known.
    Field {
        /// When.
        at: SampleTime,
        /// Whether it is now on.
        on: bool,
    },
    /// Samples are missing, so no time may be measured across this.
    Gap {
        /// The first missing sample.
        at: SampleTime,
        /// How many are missing; 0 if the source could not tell.
        lost: u64,
    },
    /// Modulation that is not a Type A or Type B frame, or one too damaged to read.
    Activity(Activity),
    /// The state of the signal: at the start, 20 times in a second of capture, and when the carrier sags.
    Level(Level),
    /// A frame of another technology, from a log.
    OtherFrame(Box<OtherFrame>),
}

impl Event {
    /// When it began.
    pub fn at(&self) -> SampleTime {
        match self {
            Self::Frame(frame) => frame.start,
            Self::Field { at, .. } | Self::Gap { at, .. } => *at,
            Self::Activity(activity) => activity.start,
            Self::Level(level) => level.at,
            Self::OtherFrame(frame) => frame.start,
        }
    }
}

/// A stretch of modulation that gave no frame.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Activity {
    /// Where it begins.
    pub start: SampleTime,
    /// Where it ends.
    pub end: SampleTime,
    /// What it looks like.
    pub kind: ActivityKind,
    /// Why it gave no frame, by the attempt that got furthest; `None` for another technology, or from a log.
    pub rejection: Option<Rejection>,
}

impl Activity {
    /// An activity with the given fields.
    pub fn new(start: SampleTime, end: SampleTime, kind: ActivityKind) -> Self {
        Self { start, end, kind, rejection: None }
    }
}

/// What a stretch of other modulation looks like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ActivityKind {
    /// NFC-F (FeliCa).
    NfcF,
    /// NFC-V (ISO/IEC 15693).
    NfcV,
    /// Anything else: card noise, interference, or a frame too weak to read.
    Unknown,
}

impl fmt::Display for ActivityKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::NfcF => "NFC-F",
            Self::NfcV => "NFC-V",
            Self::Unknown => "unknown",
        })
    }
}

/// The state of the signal. Levels are in the units of the samples.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Level {
    /// When.
    pub at: SampleTime,
    /// Whether there is a carrier.
    pub field_on: bool,
    /// The unmodulated level of the envelope.
    pub carrier: f32,
    /// The standard deviation of the noise on the envelope.
    pub noise: f32,
    /// The carrier's distance from the centre of an IQ capture, in hertz.
    pub offset_hz: Option<f64>,
    /// The share of the values looked at since the last report that reached full scale, ±1.
    pub clipped: f32,
}
