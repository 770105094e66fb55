//! `--report`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use proxscope_conformance::Profile;
use proxscope_conformance::report::{Format, Report};

use crate::output::{self, Reserved};
use crate::pipeline::{Observation, Outcome};
use crate::source::{SourceInfo, SourceKind};

pub(super) const SIMULATED: &str = "This is a simulation, not a real device.";

#[derive(Args, Debug)]
pub(super) struct ReportArgs {
    /// Save a report: .html, .json, or .xml for JUnit; may be repeated
    #[arg(long = "report", value_name = "FILE", help_heading = "Output")]
    reports: Vec<PathBuf>,
}

impl ReportArgs {
    pub(super) fn paths(&self) -> &[PathBuf] {
        &self.reports
    }

    /// Opens the files now, so that a long run does not end in a path that cannot be written.
    pub(super) fn reserve(&self, force: bool) -> Result<ReportFiles> {
        let reserve = |path: &PathBuf| Ok((Format::of(path)?, Reserved::new(path, force)?));
        Ok(ReportFiles(self.reports.iter().map(reserve).collect::<Result<_>>()?))
    }
}

pub(super) struct ReportFiles(Vec<(Format, Reserved)>);

impl ReportFiles {
    /// Whether a report shows the signal, so that frames must carry their waveforms.
    pub(super) fn has_plots(&self) -> bool {
        self.0.iter().any(|(format, _)| *format == Format::Html)
    }

    /// An empty report of `command` on a source, if any is wanted.
    pub(super) fn begin(&self, command: &str, info: &SourceInfo, profile: &Profile) -> Option<Report> {
        (!self.0.is_empty()).then(|| Self::blank(command, info, profile))
    }

    /// A report that says only what the source is.
    pub(super) fn blank(command: &str, info: &SourceInfo, profile: &Profile) -> Report {
        let mut report = Report::new(command, &info.name, profile, info.rate);
        let tuning = info.frequency.map(|hz| format!(", tuned to {} MHz", hz / 1e6)).unwrap_or_default();
        let signal = match info.iq {
            Some(iq) => format!("{} at {}{tuning}", if iq { "IQ" } else { "Real samples" }, info.rate),
            None => "None: a frame log".to_owned(),
        };
        report.describe("Signal", &signal);
        if info.kind == SourceKind::Simulator {
            report.note(SIMULATED);
        }
        info.notes.iter().chain(&info.warnings).for_each(|note| report.note(note));
        report
    }

    /// Adds how the run ended, and writes.
    pub(super) fn finish(self, report: Option<Report>, outcome: &Outcome) -> Result<()> {
        let Some(mut report) = report else { return Ok(()) };
        report.describe("Capture", &outcome.tally.to_string());
        *report.taps_mut() = outcome.taps.clone();
        outcome.warnings.iter().for_each(|warning| report.note(warning));
        match &outcome.error {
            Some(error) if output::is_closed_pipe(error) => {
                report.cut_short("the program that read its output closed the pipe")
            }
            Some(error) => report.cut_short(&format!("{error:#}")),
            None => {}
        }
        self.write(&report)
    }

    /// Writes every file, even if one fails.
    pub(super) fn write(self, report: &Report) -> Result<()> {
        let write = |(format, file): (Format, Reserved)| {
            let mut bytes = Vec::new();
            report.write(format, &mut bytes)?;
            file.write(&bytes)
        };
        let results: Vec<Result<()>> = self.0.into_iter().map(write).collect();
        results.into_iter().collect()
    }
}

/// Adds an event and its findings to `report`, if there is one.
pub(super) fn gather(report: &mut Option<Report>, observation: &Observation) {
    let Some(report) = report else { return };
    report.observe(&observation.event, observation.meaning.as_ref());
    observation.findings.iter().for_each(|finding| report.add(finding));
}
