//! Reports of a run: one HTML page for people, and JSON or JUnit XML for programs.
//!
//! A report is filled as the run goes, and its size does not grow with the capture: it keeps each
//! rule's statistics, and the evidence for a few of each rule's failures.

mod causes;
pub mod cross;
mod evidence;
mod histogram;
mod html;
mod json;
mod junit;
pub mod merged;
mod rfu;
mod scenarios;
mod signal;
mod tables;

use std::io::{self, Write};
use std::path::Path;

use proxscope_decoders::protocol::Meaning;
use proxscope_decoders::text;
use proxscope_decoders::{Event, SampleRate};
use serde::Serialize;

pub use causes::Cause;
pub use scenarios::TimingRow;

use crate::check::analog::Analysis;
use crate::check::diagnosis::{self, Comparison, Taps};
pub use crate::check::plot::Plot;
use crate::suite::procedure::{Conditions, ProcedureResult, Session};
use crate::suite::scenario::{ScenarioResult, ScenarioVerdict};
use crate::{Finding, Profile, Summary};
use evidence::Evidence;
use rfu::RfuTable;
use tables::TimingTables;

/// The version of the layouts, which rises only when a reader of an older one could be misled.
const FORMAT_VERSION: u32 = 1;
const MOST_NOTES: usize = 50;
const MOST_PLOTS: usize = 50;

/// The kinds of file that a report is written as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// One page that needs no other file.
    Html,
    /// One JSON object.
    Json,
    /// JUnit XML, with a test case for each rule and side.
    Junit,
}

impl Format {
    /// The format that the extension of `path` stands for.
    pub fn of(path: &Path) -> Result<Self, UnknownFormat> {
        match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
            "html" | "htm" => Ok(Self::Html),
            "json" => Ok(Self::Json),
            "xml" => Ok(Self::Junit),
            _ => Err(UnknownFormat(path.display().to_string())),
        }
    }
}

/// A file name whose extension is not that of a report.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("cannot tell the format of the report {0}; end its name in .html, .json or .xml (JUnit)")]
pub struct UnknownFormat(String);

/// How a run turned out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
enum Outcome {
    Pass,
    Fail,
    /// No rule failed, but the run ended in an error.
    Incomplete,
    #[serde(rename = "unmeasurable")]
    NothingJudged,
}

/// What a run found.
///
/// ```
/// use proxscope_conformance::report::{Format, Report};
/// use proxscope_conformance::{Profile, Rule, Situation};
/// use proxscope_decoders::{BitRate, CardType, SampleRate, Side};
///
/// let profile = Profile::default();
/// let mut report = Report::new("check", "capture.wav", &profile, SampleRate::CARRIER);
/// let situation = Situation::new(CardType::B, Side::Pcd, BitRate::FC_128);
/// report.add(&profile.judge(Rule::BM, 0.0, &situation, 21.0, 0.5).unwrap().into());
///
/// let mut page = Vec::new();
/// report.write(Format::Html, &mut page)?;
/// assert!(String::from_utf8_lossy(&page).contains("The reader broke 1 rule"));
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Report {
    command: String,
    input: String,
    profile: Profile,
    rate: SampleRate,
    facts: Vec<(String, String)>,
    notes: Vec<String>,
    notes_left_out: u64,
    error: Option<String>,
    summary: Summary,
    tables: TimingTables,
    evidence: Evidence,
    plots: Vec<Plot>,
    taps: Taps,
    /// Good taps from another capture.
    reference: Option<Taps>,
    /// The taps, and not the rules, give the verdict.
    judges_taps: bool,
    scenarios: Vec<ScenarioResult>,
    is_strict: bool,
    conditions: Conditions,
    procedure: Option<ProcedureResult>,
    rfu: RfuTable,
}

impl Report {
    /// An empty report of `command` on `input`, whose events count samples at `rate`.
    pub fn new(command: &str, input: &str, profile: &Profile, rate: SampleRate) -> Self {
        Self {
            command: command.to_owned(),
            input: text::printable(input),
            profile: profile.clone(),
            rate,
            facts: Vec::new(),
            notes: Vec::new(),
            notes_left_out: 0,
            error: None,
            summary: Summary::default(),
            tables: TimingTables::default(),
            evidence: Evidence::default(),
            plots: Vec::new(),
            taps: Taps::default(),
            reference: None,
            judges_taps: false,
            scenarios: Vec::new(),
            is_strict: false,
            conditions: Conditions { date: Some(Conditions::today()), ..Conditions::default() },
            procedure: None,
            rfu: RfuTable::default(),
        }
    }

    /// Notes the next event. Pass every event, each before its findings.
    pub fn observe(&mut self, event: &Event, meaning: Option<&Meaning>) {
        self.evidence.observe(event, meaning);
        self.rfu.observe(event, meaning, &self.profile);
    }

    /// Counts `finding` in. A failure is kept with the last frames, and a plot if they have waveforms.
    pub fn add(&mut self, finding: &Finding) {
        self.summary.add(finding);
        self.rfu.add(finding);
        self.tables.add(finding, self.evidence.last_name());
        self.evidence.add(finding, self.rate);
    }

    /// Adds what an analog tool found, with its plots.
    pub fn add_analysis(&mut self, analysis: &Analysis) {
        analysis.measurements.iter().for_each(|measurement| self.add(&measurement.clone().into()));
        analysis.notes.iter().chain(&analysis.warnings).for_each(|note| self.note(note));
        self.plots.extend(analysis.plots.iter().cloned());
    }

    /// Adds a bench procedure as it stands, which then gives the verdict.
    pub fn add_procedure(&mut self, session: &Session) {
        let result = session.result();
        result.warnings.iter().for_each(|warning| self.note(warning));
        result.settings.iter().for_each(|(name, values)| self.describe(&text::capitalised(name), &values.join(", ")));
        self.plots.extend(session.plots().into_iter().take(MOST_PLOTS));
        self.set_conditions(session.conditions());
        self.procedure = Some(result);
    }

    /// Says which sample was tested, when, and at what temperature. What `conditions` leaves open stays as it is.
    pub fn set_conditions(&mut self, conditions: Conditions) {
        self.conditions = conditions.or(std::mem::take(&mut self.conditions));
    }

    /// The taps to show. They do not change the verdict, unless [`Self::judge_taps`] is called.
    pub fn taps_mut(&mut self) -> &mut Taps {
        &mut self.taps
    }

    /// Makes the taps, and not the rules, give the verdict. Failed taps are compared with those of `reference`, if it is given.
    pub fn judge_taps(&mut self, reference: Option<Taps>) {
        (self.judges_taps, self.reference) = (true, reference);
    }

    /// Says something of the capture, such as its length.
    pub fn describe(&mut self, name: &str, value: &str) {
        self.facts.push((text::printable(name), text::printable(value)));
    }

    /// Adds something that the reader of the report should know. Repeats are dropped.
    pub fn note(&mut self, note: &str) {
        let note = text::printable(note);
        match (self.notes.contains(&note), self.notes.len() < MOST_NOTES) {
            (false, true) => self.notes.push(note),
            (false, false) => self.notes_left_out += 1,
            (true, _) => {}
        }
    }

    /// Says that the run ended early, and why. Such a report never says that the devices passed.
    pub fn cut_short(&mut self, error: &str) {
        self.error = Some(text::printable(error));
    }

    /// Writes the report as it stands.
    pub fn write(&self, format: Format, out: &mut impl Write) -> io::Result<()> {
        match format {
            Format::Html => out.write_all(html::page(self).into_string().as_bytes())?,
            Format::Json => json::write(self, out)?,
            Format::Junit => out.write_all(junit::document(self).into_string().as_bytes())?,
        }
        out.write_all(b"\n")
    }

    fn comparison(&self) -> Option<Comparison> {
        Comparison::new(self.taps.kept(), self.reference.as_ref().unwrap_or(&self.taps).kept())
    }

    fn has_failed_tap(&self) -> bool {
        self.taps.count(diagnosis::Outcome::Failed) > 0
    }

    fn outcome(&self) -> Outcome {
        if let Some(procedure) = &self.procedure {
            return match procedure.verdict() {
                "fail" => Outcome::Fail,
                "pass" => Outcome::Pass,
                "incomplete" => Outcome::Incomplete,
                _ => Outcome::NothingJudged,
            };
        }
        let judged = match self.scenarios.is_empty() {
            true => self.summary.counts().judged(),
            false => self.scenario_count(ScenarioVerdict::Pass) as u64,
        };
        let (has_failure, judged) = match self.judges_taps {
            true => (self.has_failed_tap(), self.taps.total() - self.taps.count(diagnosis::Outcome::Unknown)),
            false => (self.has_failure(), judged),
        };
        match (has_failure, &self.error, judged) {
            (true, ..) => Outcome::Fail,
            (_, Some(_), _) => Outcome::Incomplete,
            (_, _, 0) => Outcome::NothingJudged,
            _ => Outcome::Pass,
        }
    }
}
