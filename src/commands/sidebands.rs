//! `proxscope sidebands`.

use anyhow::Result;
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use proxscope_decoders::BitRate;

use super::Verdict;
use super::flags::parse_positive;
use super::trace::{TraceArgs, VoltsArgs};
use crate::output::{self, Format};
use crate::pipeline::Notice;

/// Measure a card's load modulation in an oscilloscope's trace
///
/// Measures both sidebands in mV peak by Annex F of ISO/IEC 10373-6, in a trace of the test assembly's sense coils.
/// There is no verdict without --field. The trace needs 50 MS/s or more, and the standard asks for 500 MS/s.
#[derive(Args, Debug)]
#[command(after_help = "Examples:
  proxscope sidebands card.csv --field 1.5
  proxscope sidebands card.csv --field 4.5 --subcarrier 16 --scale 10")]
pub(super) struct Sidebands {
    /// The subcarrier is fc/N: 16, 8, 4 or 2 [default: told from the signal]
    #[arg(long, value_name = "N", value_parser = subcarrier(), hide_possible_values = true)]
    subcarrier: Option<BitRate>,

    /// The field strength in A/m rms, which sets the limit; `proxscope field` measures it
    #[arg(long, value_name = "A/m", value_parser = |text: &str| parse_positive(text.trim_end_matches("A/m")))]
    field: Option<f64>,

    #[command(flatten)]
    trace: TraceArgs,

    #[command(flatten)]
    volts: VoltsArgs,
}

/// The bit rate at which the standard tests that subcarrier.
fn subcarrier() -> impl TypedValueParser<Value = BitRate> {
    PossibleValuesParser::new(["16", "8", "4", "2"]).map(|divisor| match divisor.as_str() {
        "8" => BitRate::FC_8,
        "4" => BitRate::FC_4,
        "2" => BitRate::FC_2,
        _ => BitRate::FC_128,
    })
}

impl Sidebands {
    pub(super) fn run(self, format: Format) -> Result<Verdict> {
        let verdict = self.trace.run("sidebands", Some(&self.volts), format, |trace, profile| {
            trace.sidebands(profile, self.subcarrier, self.field)
        })?;
        if self.field.is_none() {
            output::tell(&Notice::Note("For a verdict, give the field strength in A/m as --field.".to_owned()));
        }
        Ok(verdict)
    }
}
