//! `proxscope sidebands`.

use anyhow::Result;
use clap::Args;
use proxscope_decoders::BitRate;

use super::Verdict;
use super::trace::{TraceArgs, VoltsArgs, parse_positive};
use crate::output::{self, Format};
use crate::pipeline::Notice;

#[derive(Args, Debug)]
pub(super) struct Sidebands {
    /// The subcarrier is fc/N: 16, 8, 4 or 2 [default: told from the signal]
    #[arg(long, value_name = "N", value_parser = parse_subcarrier)]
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
fn parse_subcarrier(text: &str) -> Result<BitRate, &'static str> {
    match text {
        "16" => Ok(BitRate::FC_128),
        "8" => Ok(BitRate::FC_8),
        "4" => Ok(BitRate::FC_4),
        "2" => Ok(BitRate::FC_2),
        _ => Err("give 16, 8, 4 or 2"),
    }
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
