//! `proxscope decode`.

use anyhow::Result;
use clap::Args;

use super::Verdict;
use super::run::RunArgs;
use crate::output::{self, Format};
use crate::pipeline::Notice;

#[derive(Args, Debug)]
pub(super) struct Decode {
    #[command(flatten)]
    run: RunArgs,
}

impl Decode {
    pub(super) fn run(self, format: Format) -> Result<Verdict> {
        let outcome = self.run.prepare(&[])?.print(format, self.run.detail(), |_| {})?;
        if !outcome.error.as_ref().is_some_and(output::is_closed_pipe) {
            output::tell(&Notice::Note(outcome.tally.to_string()));
        }
        outcome.error.map_or(Ok(Verdict::Done), Err)
    }
}
