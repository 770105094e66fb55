//! `proxscope diagnose`.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Args;
use proxscope_conformance::Profile;
use proxscope_conformance::diagnosis::{Comparison, Outcome, Taps};

use super::Verdict;
use super::flags::ProfileArgs;
use super::report::{ReportArgs, gather};
use super::run::{self, Prepared, RunArgs};
use crate::output::{self, Detail, Format};
use crate::pipeline::{Notice, Options};
use crate::source::SourceArgs;

/// Say how each tap ended, and which side to look at
///
/// Cuts a capture or a frame log into taps. For each it gives the card, how far it got, how it ended, the frames that
/// show why, and what to try. Then it compares good taps with failed ones, and counts the causes. Where the capture
/// cannot tell, the outcome is unknown. The exit status is 1 if a tap failed.
#[derive(Args, Debug)]
#[command(mut_arg("verbose", |arg| arg.help("Also print every frame")))]
#[command(after_help = "Examples:
  proxscope diagnose sim:demo
  proxscope diagnose capture.wav --against sim:demo --report taps.html
  proxscope diagnose soapy:driver=rtlsdr -q --record gate")]
pub(super) struct Diagnose {
    #[command(flatten)]
    profile: ProfileArgs,

    /// Compare failed taps with the good ones of this recording or log
    #[arg(long, value_name = "GOOD", help_heading = None::<&str>)]
    against: Option<PathBuf>,

    /// Leave out the taps that completed without a retry
    #[arg(short, long, conflicts_with = "verbose", help_heading = "Output")]
    quiet: bool,

    #[command(flatten)]
    report: ReportArgs,

    #[command(flatten)]
    run: RunArgs,
}

impl Diagnose {
    pub(super) fn run(self, format: Format) -> Result<Verdict> {
        let profile = self.profile.load()?;
        let detail = match self.run.detail() {
            Detail::Nothing => Detail::Nothing,
            Detail::Everything => Detail::FramesAndTaps,
            _ if self.quiet => Detail::BadTaps,
            _ => Detail::Taps,
        };
        let reference =
            self.against.as_ref().map(|path| self.good_taps(path, &profile).context("--against")).transpose()?;
        let (mut prepared, files) = self.run.prepare_with(self.report.paths(), |force| self.report.reserve(force))?;
        prepared.options.profile = Some(profile.clone());
        prepared.options.waveforms |= files.has_plots();
        let mut report = files.begin("diagnose", &prepared.source.info, &profile);
        report.iter_mut().for_each(|report| report.judge_taps(reference.clone()));
        let outcome = prepared.print(format, detail, |observation| gather(&mut report, observation))?;
        let saved = files.finish(report, &outcome);

        let (taps, has_failure) = (&outcome.taps, outcome.taps.count(Outcome::Failed) > 0);
        let comparison = Comparison::new(taps.kept(), reference.as_ref().unwrap_or(taps).kept());
        if reference.is_some() && comparison.is_none() {
            let why = if has_failure { "its good taps are of the other card type" } else { "no tap failed" };
            output::tell(&Notice::Note(format!("Nothing to compare with --against: {why}")));
        }
        let printed = match detail {
            Detail::Nothing => Ok(()),
            _ => output::print_diagnosis(taps, comparison.as_ref(), format),
        };
        saved.and(Verdict::of(has_failure, outcome.error.or(printed.err().map(Into::into))))
    }

    fn good_taps(&self, path: &Path, profile: &Profile) -> Result<Taps> {
        let is_endless = path == Path::new("-") || path.to_string_lossy().starts_with("soapy:");
        ensure!(!is_endless, "give a recording or a frame log; save one with `proxscope record`");
        self.run.protect(path, self.report.paths())?;
        // The flags that describe the source serve this file too, if it does not describe itself.
        let plain = SourceArgs { source: path.to_owned(), ..SourceArgs::default() };
        let like_source =
            SourceArgs { layout: self.run.source.layout.clone(), real_if: self.run.source.real_if, ..plain.clone() };
        let source = run::open(&plain).or_else(|_| run::open(&like_source))?;
        let options = Options { profile: Some(profile.clone()), ..Options::default() };
        let outcome = Prepared::without_logs(source, options)?.print(Format::Text, Detail::Nothing, |_| {})?;
        outcome.error.map_or(Ok(()), Err)?;
        let has_good = outcome.taps.count(Outcome::Completed) > 0;
        ensure!(
            has_good,
            "{} has no completed tap ({}); capture one from start to end",
            path.display(),
            outcome.taps.headline().to_lowercase()
        );
        Ok(outcome.taps)
    }
}
