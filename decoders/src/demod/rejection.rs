//! Why modulation gave no frame.

use std::fmt;

/// Why an attempt to read a frame was given up. Greater ones are from attempts that got further.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Rejection {
    /// Neither a reader's dip after plain carrier, nor a card's subcarrier.
    #[default]
    NoOpening,
    /// A dip that is too shallow for a Type A pause.
    ShallowPause,
    /// Dips whose length and spacing fit no bit rate.
    NoBitRate,
    /// A subcarrier that no start bit or SOF follows.
    NoStartBit,
    /// A dip as long as a SOF, but no characters after it.
    NoCharacters,
    /// Pauses at even intervals, which spell no data.
    Preamble,
    /// Fewer bits than the shortest frame has.
    TooShort,
    /// A SOF at a bit rate for which the sample rate is too low.
    SampleRateTooLow,
    /// Bits that fail their checks, and too few of them in the coding's form.
    Malformed,
    /// Bits that fail their checks, and are close to the noise.
    TooWeak,
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::NoOpening => "it opens with neither a reader's dip nor a card's subcarrier",
            Self::ShallowPause => "its dips are too shallow for Type A, and too short for Type B",
            Self::NoBitRate => "its dips fit no bit rate",
            Self::NoStartBit => "a subcarrier, but no start bit or SOF",
            Self::NoCharacters => "a SOF, but no characters",
            Self::Preamble => "evenly spaced pauses that hold no data",
            Self::TooShort => "too few bits for a frame",
            Self::SampleRateTooLow => "a SOF at a bit rate that needs a higher sample rate",
            Self::Malformed => "bits that fail their checks and break the coding",
            Self::TooWeak => "bits that fail their checks, close to the noise",
        })
    }
}
