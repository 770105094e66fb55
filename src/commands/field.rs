//! `proxscope field`.

use anyhow::Result;
use clap::Args;

use super::Verdict;
use super::trace::{TraceArgs, VoltsArgs};
use crate::output::Format;

/// Measure the field strength in a calibration coil's trace
///
/// Gives the unmodulated field in A/m rms, at 0.32 V rms for each A/m, and judges it against Hmin and Hmax. The trace
/// needs 50 MS/s or more, and the standard asks for 500 MS/s.
#[derive(Args, Debug)]
#[command(after_help = "Examples:
  proxscope field coil.csv
  proxscope field coil.csv --scale 10 --report field.html")]
pub(super) struct Field {
    #[command(flatten)]
    trace: TraceArgs,

    #[command(flatten)]
    volts: VoltsArgs,
}

impl Field {
    pub(super) fn run(self, format: Format) -> Result<Verdict> {
        self.trace.run("field", Some(&self.volts), format, |trace, profile| trace.field_strength(profile))
    }
}
