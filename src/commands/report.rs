//! `--report`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use proxscope_conformance::Profile;
use proxscope_conformance::procedure::Conditions;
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

    /// For the report: the name or serial number of the device under test
    #[arg(long, value_name = "NAME", help_heading = "Output")]
    sample: Option<String>,

    /// For the report: the temperature in °C
    #[arg(long, value_name = "DEGREES", value_parser = within(-100.0, 200.0), allow_negative_numbers = true, help_heading = "Output")]
    temperature: Option<f64>,

    /// For the report: the relative humidity in percent
    #[arg(long, value_name = "PERCENT", value_parser = within(0.0, 100.0), help_heading = "Output")]
    humidity: Option<f64>,
}

fn within(low: f64, high: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        let number = text.trim_end_matches(['%', '°', 'C']).replace(',', ".").parse().ok();
        number.filter(|number| (low..=high).contains(number)).ok_or(format!("give a number from {low} to {high}"))
    }
}

impl ReportArgs {
    pub(super) fn paths(&self) -> &[PathBuf] {
        &self.reports
    }

    pub(super) fn conditions(&self) -> Conditions {
        let mut conditions = Conditions::default();
        conditions.sample = self.sample.clone();
        (conditions.temperature, conditions.humidity) = (self.temperature, self.humidity);
        conditions
    }

    /// Opens the files now, so that a long run does not end in a path that cannot be written.
    pub(super) fn reserve(&self, force: bool) -> Result<ReportFiles> {
        let reserve = |path: &PathBuf| Ok((Format::of(path)?, Reserved::new(path, force)?));
        Ok(ReportFiles(self.reports.iter().map(reserve).collect::<Result<_>>()?, self.conditions()))
    }
}

pub(super) struct ReportFiles(Vec<(Format, Reserved)>, Conditions);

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
        let mut report = report.clone();
        report.set_conditions(self.1);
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
