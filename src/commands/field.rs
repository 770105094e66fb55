//! `proxscope field`.

use anyhow::Result;
use clap::Args;

use super::Verdict;
use super::trace::{TraceArgs, VoltsArgs};
use crate::output::Format;

#[derive(Args, Debug)]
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
