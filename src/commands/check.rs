//! `proxscope check`.

use anyhow::Result;
use clap::Args;
use proxscope_conformance::{Profile, TimeUnit};

use super::Verdict;
use super::flags::ProfileArgs;
use super::report::{ReportArgs, gather};
use super::run::RunArgs;
use crate::output::{self, Detail, Format};
use crate::pipeline::Outcome;

/// Judge timing, protocol and waveform, and say which side broke which rule
///
/// Prints each frame with its violations, and then a summary. A value fails only if it is outside its limits by more
/// than its uncertainty; what the capture cannot show is unmeasurable. The exit status is 1 if a binding rule was
/// broken. `proxscope rules` explains the rules.
#[derive(Args, Debug)]
#[command(after_help = "Examples:
  proxscope check sim:demo
  proxscope check capture.wav -q --profile epassport --report report.html
  proxscope check soapy:driver=lime -q --record night --on-violation")]
pub(super) struct Check {
    #[command(flatten)]
    profile: ProfileArgs,

    /// Print only the frames that break a rule, and the summary
    #[arg(short, long, conflicts_with = "verbose", help_heading = "Output")]
    quiet: bool,

    #[command(flatten)]
    report: ReportArgs,

    #[command(flatten)]
    run: RunArgs,
}

impl Check {
    pub(super) fn run(self, format: Format) -> Result<Verdict> {
        let profile = self.profile.load()?;
        let detail = if self.quiet { self.run.detail().min(Detail::Violations) } else { self.run.detail() };
        let (mut prepared, files) = self.run.prepare_with(self.report.paths(), |force| self.report.reserve(force))?;
        prepared.options.profile = Some(profile.clone());
        prepared.options.waveforms |= files.has_plots();
        let mut report = files.begin("check", &prepared.source.info, &profile);
        let outcome = prepared.print(format, detail, |observation| gather(&mut report, observation))?;
        let saved = files.finish(report, &outcome);
        let verdict = conclude(outcome, &profile, format, detail, self.run.text.units);
        saved.and(verdict)
    }
}

/// Prints the summary, which holds for what came before any error, and gives the verdict.
pub(super) fn conclude(
    outcome: Outcome,
    profile: &Profile,
    format: Format,
    detail: Detail,
    units: TimeUnit,
) -> Result<Verdict> {
    let printed = match detail {
        Detail::Nothing => Ok(()),
        _ => output::print_summary(&outcome, profile.name(), format, units),
    };
    Verdict::of(outcome.summary.has_failure(), outcome.error.or(printed.err().map(Into::into)))
}
