//! Why a trace could not be measured.

use proxscope_decoders::SampleRate;

use super::Signalling;

/// A trace that does not hold what a tool measures.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum TraceError {
    /// It was sampled too slowly to show the carrier and its sidebands.
    #[error(
        "at {0} it cannot show a 13.56 MHz carrier; sample the coil's voltage at 500 MS/s (50 MS/s at the very least), \
         or use `check` for a radio's recording"
    )]
    TooSlow(SampleRate),
    /// It is shorter than the method needs.
    #[error("it lasts {:.3} µs and a 13.56 MHz signal needs {:.1} µs or more; choose a slower time base", .seconds * 1e6, .needed * 1e6)]
    TooShort {
        /// Its length.
        seconds: f64,
        /// The least that would do.
        needed: f64,
    },
    /// Some values are infinite or not numbers.
    #[error("some of its values are over-range or not numbers; choose a less sensitive vertical scale")]
    NotFinite,
    /// It shows something other than a reader's field.
    #[error(
        "it holds no 13.56 MHz carrier; check that this is the coil's channel (--channel) and that the sample rate is right"
    )]
    NoCarrier,
    /// The carrier never rests.
    #[error(
        "its carrier is never steady; record 20 periods or more of plain carrier too, or use `sidebands` for a card's answer"
    )]
    NoSteadyCarrier,
    /// The carrier is there, but no pulse.
    #[error(
        "its carrier has no whole pulse from a reader; trigger on a command, or use `sidebands` for a card's answer"
    )]
    NoPulse,
    /// Its frames are not the ones asked for.
    #[error("its reader sends only {}; change or leave out --type and --divisor", list(.0))]
    OtherSignalling(Vec<Signalling>),
    /// No card answers in it.
    #[error(
        "it holds no six steady cycles of a card's subcarrier at {}; trigger on the card's answer, and check --channel",
        .0.map_or("fc/16, fc/8, fc/4 or fc/2".into(), |divisor| format!("fc/{divisor} (--subcarrier)"))
    )]
    NoSubcarrier(Option<u32>),
}

fn list(found: &[Signalling]) -> String {
    found.iter().map(Signalling::to_string).collect::<Vec<_>>().join(" and ")
}
