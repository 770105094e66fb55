//! The result of a scenario. These types serialise to the JSON records.

use proxscope_decoders::CardType;
use serde::Serialize;

use super::{CaseCounts, Failure, Scenario, ScenarioVerdict};
use crate::check::profile::printable;

/// After these, only the first failure with each new cause is kept.
const MOST_FAILURES: usize = 5;
const MOST_CAUSES: usize = 32;
const MOST_NOTES: usize = 8;
const MOST_COUNTED: usize = 1_000_000_000;

/// How a case ended, by its steps alone.
pub(super) enum Outcome {
    Pass,
    Fail(Box<Failure>),
    NotApplicable(String),
    NotRun(String),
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
    /// The outcome by its own criteria, without the continuous monitoring of G.1.5 and H.5.
    pub own_verdict: ScenarioVerdict,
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
    /// The first few failures, and the first with each cause.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub failures: Vec<Failure>,
    /// What was measured or chosen on the way.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// The standard does not require it.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub optional: bool,
    /// The distinct reasons why cases were not run.
    #[serde(skip)]
    pub(crate) missing: Vec<String>,
}

impl ScenarioResult {
    /// A result with no cases yet. The verdict and the reason follow from the cases that are added.
    pub(crate) fn new(scenario: &Scenario, card_type: CardType) -> Self {
        Self {
            id: printable(&scenario.id.replace(char::is_control, " ")),
            card_type,
            verdict: ScenarioVerdict::NotApplicable,
            own_verdict: ScenarioVerdict::NotApplicable,
            optional: scenario.optional,
            missing: Vec::new(),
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

    /// The reason for a table of results. A failure gives only its cause, and says if it is the monitoring's alone.
    pub fn short_reason(&self) -> Option<String> {
        match self.failures.first() {
            Some(first) if first.is_monitored => Some(format!("{} (own verdict: {})", first.cause, self.own_verdict)),
            Some(first) => Some(first.cause.clone()),
            None => self.reason.clone(),
        }
    }

    /// Counts a case that passed.
    pub(crate) fn pass(&mut self) {
        self.count(Outcome::Pass, Vec::new());
    }

    /// Counts a case that failed.
    pub(crate) fn fail(&mut self, failure: Failure) {
        self.count(Outcome::Fail(failure.into()), Vec::new());
    }

    /// Counts a case that does not concern the device.
    pub(crate) fn not_applicable(&mut self, reason: &str) {
        self.count(Outcome::NotApplicable(reason.to_owned()), Vec::new());
    }

    /// Counts a case that could not be run as laid down.
    pub(crate) fn not_run(&mut self, reason: &str) {
        self.count(Outcome::NotRun(reason.to_owned()), Vec::new());
    }

    /// Counts a case that ended in `outcome`, and on the way had the `failures` of rules.
    pub(super) fn count(&mut self, outcome: Outcome, mut failures: Vec<Failure>) {
        use ScenarioVerdict::{Fail, NotApplicable, NotRun, Pass};
        let (by_steps, reason) = match outcome {
            Outcome::Pass => (Pass, None),
            Outcome::NotApplicable(reason) => (NotApplicable, Some(printable(&reason))),
            Outcome::NotRun(reason) => (NotRun, Some(printable(&reason))),
            Outcome::Fail(failure) => {
                failures.push(*failure);
                (Fail, None)
            }
        };
        failures.sort_by_key(|failure| failure.is_monitored);
        let own = if failures.first().is_some_and(|failure| !failure.is_monitored) { Fail } else { by_steps };
        let verdict = if failures.is_empty() { by_steps } else { Fail };
        *match verdict {
            Pass => &mut self.cases.pass,
            Fail => &mut self.cases.fail,
            NotApplicable => &mut self.cases.not_applicable,
            NotRun => &mut self.cases.not_run,
        } += 1;
        self.raise(verdict, own, failures.first().map(Failure::to_string).or(reason.clone()));
        failures.into_iter().for_each(|failure| self.keep(failure));
        if let (NotRun, Some(reason)) = (by_steps, reason) {
            if self.reason.as_ref() != Some(&reason) {
                self.note(&format!("not run: {reason}"));
            }
            self.miss(reason);
        }
    }

    fn keep(&mut self, mut failure: Failure) {
        for text in
            [&mut failure.case, &mut failure.step, &mut failure.expected, &mut failure.received, &mut failure.cause]
        {
            *text = printable(text);
        }
        let count = self.failures.len();
        match self.failures.iter_mut().find(|kept| kept.key == failure.key) {
            Some(kept) if failure.is_monitored || count >= MOST_FAILURES => kept.frames.append(&mut failure.frames),
            _ if count < MOST_CAUSES => self.failures.push(failure),
            _ => {}
        }
        self.failures.sort_by_key(|failure| failure.is_monitored);
    }

    fn miss(&mut self, reason: String) {
        if self.missing.len() < MOST_NOTES && !self.missing.contains(&reason) {
            self.missing.push(reason);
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
        self.raise(part.verdict, part.own_verdict, part.reason.as_ref().map(|reason| format!("{}: {reason}", part.id)));
        for failure in &part.failures {
            self.keep(Failure { case: format!("{} {}", part.id, failure.case), ..failure.clone() });
        }
        part.missing.iter().for_each(|reason| self.miss(reason.clone()));
        part.notes.iter().for_each(|note| self.note(note));
    }

    /// Keeps the first reason of the worst verdict. Its own failure goes before one from the monitoring.
    fn raise(&mut self, verdict: ScenarioVerdict, own: ScenarioVerdict, reason: Option<String>) {
        let is_first_own_failure = own == ScenarioVerdict::Fail && self.own_verdict != own;
        if verdict.severity() > self.verdict.severity()
            || verdict == self.verdict && self.reason.is_none()
            || is_first_own_failure
        {
            (self.verdict, self.reason) = (verdict, reason.as_deref().map(printable));
        }
        self.own_verdict = std::cmp::max_by_key(self.own_verdict, own, |one| one.severity());
    }
}
