//! `proxscope monitor`.

use std::io::{self, IsTerminal};

use anyhow::Result;
use clap::Args;

use super::Verdict;
use super::check::conclude;
use super::flags::ProfileArgs;
use super::report::ReportFiles;
use super::run::RunArgs;
use crate::dashboard;
use crate::output::Format;
use crate::source::SourceKind;

/// The demo's 45 frames take a tenth of a second. At this speed they can be followed.
const DEMO_SPEED: f64 = 0.02;

/// Watch frames and violations as they come
///
/// On a terminal this opens the dashboard, where ? lists the keys and q leaves. Anywhere else it prints what `check`
/// does. A broken rule does not change the exit status.
#[derive(Args, Debug)]
#[command(after_help = "Examples:
  proxscope monitor sim:demo
  proxscope monitor capture.wav --speed 0.1
  proxscope monitor soapy:driver=rtlsdr --gain 20 --record tap")]
pub(super) struct Monitor {
    #[command(flatten)]
    profile: ProfileArgs,

    #[command(flatten)]
    run: RunArgs,
}

impl Monitor {
    pub(super) fn run(mut self, format: Format) -> Result<Verdict> {
        let profile = self.profile.load()?;
        let is_watched = io::stdout().is_terminal() && format == Format::Text && !self.run.logs.takes_stdout();
        self.run.source.endless_demo = is_watched;
        let mut prepared = self.run.prepare()?;
        prepared.options.profile = Some(profile.clone());
        if is_watched && prepared.source.info.kind == SourceKind::Simulator {
            prepared.options.speed.get_or_insert(DEMO_SPEED);
        }
        let outcome = match is_watched && dashboard::is_possible() {
            true => {
                let report = ReportFiles::blank("monitor", &prepared.source.info, &profile);
                dashboard::show(prepared.source, prepared.options, prepared.logs, report, self.run.text)?
            }
            false => prepared.print(format, self.run.detail(), |_| {})?,
        };
        // Only `check` turns verdicts into an exit status.
        conclude(outcome, &profile, format, self.run.detail(), self.run.text.units).map(|_| Verdict::Done)
    }
}
