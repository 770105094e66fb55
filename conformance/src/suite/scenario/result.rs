//! The result of a scenario. These types serialise to the JSON records.

use std::fmt;

use proxscope_decoders::CardType;
use serde::Serialize;

use super::Scenario;
use crate::check::profile::printable;

const MOST_FAILURES: usize = 5;
const MOST_NOTES: usize = 8;
const MOST_COUNTED: usize = 1_000_000_000;

/// How a device did in a scenario.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ScenarioVerdict {
    /// Every case that applies was run, and passed.
    Pass,
    /// A case failed.
    Fail,
    /// No case concerns this device.
    NotApplicable,
    /// None failed, but one could not be run as laid down.
    NotRun,
}

impl fmt::Display for ScenarioVerdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Pass => "pass",
            Self::Fail => "fail",
            Self::NotApplicable => "not applicable",
            Self::NotRun => "not run",
        })
    }
}

/// How many cases came to each verdict.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CaseCounts {
    /// Passed.
    pub pass: usize,
    /// Failed.
    pub fail: usize,
    /// Did not concern the device.
    pub not_applicable: usize,
    /// Could not be run as laid down.
    pub not_run: usize,
    /// How often a case was started over because of an underrun or an unreadable answer.
    pub retries: usize,
}

impl CaseCounts {
    /// Those that concern the device.
    pub fn applying(&self) -> usize {
        self.pass + self.fail + self.not_run
    }
}

/// A step at which the device failed.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Failure {
    /// The variant and the row; empty if the scenario has only one case.
    pub case: String,
    /// The step, as the script has it.
    pub step: String,
    /// What should have come.
    pub expected: String,
    /// What came.
    pub received: String,
    /// The last event before it, in seconds on the link's clock.
    pub at: f64,
    /// The last frames, one line each.
    pub exchange: Vec<String>,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "at `{}`: expected {}, got {}", self.step, self.expected, self.received)
    }
}

/// The outcome of one scenario with one type.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "kind", rename = "scenario")]
#[non_exhaustive]
pub struct ScenarioResult {
    /// The scenario's name.
    pub id: String,
    /// The signalling that it was run with.
    #[serde(rename = "type")]
    pub card_type: CardType,
    /// The outcome.
    pub verdict: ScenarioVerdict,
    /// Why, for all but a pass.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// What it is about.
    pub title: String,
    /// Where it is laid down.
    pub clause: String,
    /// The standard's table that reports it.
    pub table: String,
    /// Its cases.
    pub cases: CaseCounts,
    /// The first few failures.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub failures: Vec<Failure>,
    /// What was measured or chosen on the way.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
}

impl ScenarioResult {
    /// A result with no cases yet. The verdict and the reason follow from the cases that are added.
    pub(crate) fn new(scenario: &Scenario, card_type: CardType) -> Self {
        Self {
            id: printable(&scenario.id),
            card_type,
            verdict: ScenarioVerdict::NotApplicable,
            reason: None,
            title: printable(&scenario.title),
            clause: printable(&scenario.clause),
            table: printable(&scenario.table),
            cases: CaseCounts::default(),
            failures: Vec::new(),
            notes: scenario.note.iter().map(|note| printable(note)).collect(),
        }
    }

    /// What to put above it and the others of its table.
    pub fn heading(&self) -> String {
        match self.table.as_str() {
            "" => "Scenarios".to_owned(),
            number if number.contains('.') && !number.contains(' ') => format!("Table {number}"),
            name => name.to_owned(),
        }
    }

    /// Counts a case that passed.
    pub(crate) fn pass(&mut self) {
        self.cases.pass += 1;
        self.raise(ScenarioVerdict::Pass, None);
    }

    /// Counts a case that failed.
    pub(crate) fn fail(&mut self, mut failure: Failure) {
        for text in [&mut failure.case, &mut failure.step, &mut failure.expected, &mut failure.received] {
            *text = printable(text);
        }
        self.cases.fail += 1;
        self.raise(ScenarioVerdict::Fail, Some(&failure.to_string()));
        self.failures.extend((self.failures.len() < MOST_FAILURES).then_some(failure));
    }

    /// Counts a case that does not concern the device.
    pub(crate) fn not_applicable(&mut self, reason: &str) {
        self.cases.not_applicable += 1;
        self.raise(ScenarioVerdict::NotApplicable, Some(reason));
    }

    /// Counts a case that could not be run as laid down.
    pub(crate) fn not_run(&mut self, reason: &str) {
        self.cases.not_run += 1;
        self.raise(ScenarioVerdict::NotRun, Some(reason));
        if self.reason.as_deref() != Some(reason) {
            self.note(&format!("not run: {reason}"));
        }
    }

    /// Adds a remark. Repeats are dropped, and so are all after the first few.
    pub(crate) fn note(&mut self, note: &str) {
        let note = printable(note);
        if self.notes.len() < MOST_NOTES && !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    /// Counts in the cases of a scenario that this one includes.
    pub(crate) fn include(&mut self, part: &Self) {
        let (own, more) = (&mut self.cases, part.cases);
        // Scenarios that include each other many times over multiply their counts.
        for (own, more) in [
            (&mut own.pass, more.pass),
            (&mut own.fail, more.fail),
            (&mut own.not_applicable, more.not_applicable),
            (&mut own.not_run, more.not_run),
            (&mut own.retries, more.retries),
        ] {
            *own = own.saturating_add(more).min(MOST_COUNTED);
        }
        self.raise(part.verdict, part.reason.as_ref().map(|reason| format!("{}: {reason}", part.id)).as_deref());
        let named = |failure: &Failure| Failure { case: format!("{} {}", part.id, failure.case), ..failure.clone() };
        self.failures.extend(part.failures.iter().map(named).take(MOST_FAILURES - self.failures.len()));
        part.notes.iter().for_each(|note| self.note(note));
    }

    /// Keeps the first reason of the worst verdict.
    fn raise(&mut self, verdict: ScenarioVerdict, reason: Option<&str>) {
        use ScenarioVerdict::{Fail, NotApplicable, NotRun, Pass};
        let severity = |verdict| [NotApplicable, Pass, NotRun, Fail].iter().position(|&one| one == verdict);
        if severity(verdict) > severity(self.verdict) || verdict == self.verdict && self.reason.is_none() {
            (self.verdict, self.reason) = (verdict, reason.map(printable));
        }
    }
}
