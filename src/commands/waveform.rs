//! `proxscope waveform`.

use anyhow::Result;
use clap::Args;
use proxscope_conformance::analog::PulseFilter;
use proxscope_decoders::{BitRate, CardType};

use super::trace::TraceArgs;
use super::{Verdict, flags};
use crate::output::Format;

/// Measure a reader's pulses in an oscilloscope's trace
///
/// Judges pause and edge times, levels and overshoot by Annex E of ISO/IEC 10373-6. Capture one pulse or whole frames,
/// with 20 carrier periods of plain carrier on each side. The trace needs 50 MS/s or more, and the standard asks for
/// 500 MS/s.
#[derive(Args, Debug)]
#[command(after_help = "Examples:
  proxscope waveform pulse.csv --plot pulse.svg
  proxscope waveform pulse.csv --type b --divisor 128 --profile epassport")]
pub(super) struct Waveform {
    /// The reader's signalling: a or b [default: told from the signal]
    #[arg(long = "type", value_name = "TYPE", value_parser = flags::card_type(), hide_possible_values = true)]
    card_type: Option<CardType>,

    /// The bit rate is fc/N: 128 (106 kbit/s), 64, 32, 16, 8, 4 or 2 [default: told from the signal]
    #[arg(long, value_name = "N", value_parser = flags::divisor(), hide_possible_values = true)]
    divisor: Option<BitRate>,

    #[command(flatten)]
    trace: TraceArgs,
}

impl Waveform {
    pub(super) fn run(self, format: Format) -> Result<Verdict> {
        let mut wanted = PulseFilter::default();
        (wanted.card_type, wanted.rate) = (self.card_type, self.divisor);
        self.trace.run("waveform", None, format, |trace, profile| trace.waveform(profile, wanted))
    }
}
