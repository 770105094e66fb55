//! The result of a procedure. These types serialise to the JSON records, and are read back from reports.

use proxscope_decoders::Side;
use proxscope_decoders::text::{capitalised, counted, printable};
use serde::{Deserialize, Serialize};

use super::definition::Step;
use super::{Procedure, Task};
use crate::Verdict;
use crate::check::plot::class_of;

/// One value or answer against its limits.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename = "measurement")]
#[non_exhaustive]
pub struct Reading {
    /// Always 0: a reading belongs to no frame.
    pub at: f64,
    /// What was measured.
    pub rule: String,
    /// The same in words, or the question that was answered.
    pub title: String,
    /// The side under test, unless it is about the bench.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<Side>,
    /// The key of its task.
    pub step: String,
    /// The name and the value of each list that its step is repeated over.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub conditions: Vec<(String, String)>,
    /// The value.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<f64>,
    /// The true value is `value` or more.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub at_least: bool,
    /// An answer that is no number.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub text: Option<String>,
    /// The unit of the value, the uncertainty and the limits.
    pub unit: String,
    /// How far off the value may be, either way, 95 % of the time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub uncertainty: Option<f64>,
    /// The lower limit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min: Option<f64>,
    /// The upper limit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max: Option<f64>,
    /// The outcome.
    pub verdict: Verdict,
    /// The limit is only advice.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub advisory: bool,
    /// It is about the bench, so it never fails the device.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub setup: bool,
    /// It has no limit, and is only recorded.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub noted: bool,
    /// Why it is unmeasurable.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// Where it is laid down.
    pub clause: String,
    /// The trace or sweep that it was taken from.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<String>,
    /// The day on which it was taken.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub date: Option<String>,
}

impl Reading {
    pub(super) fn new(procedure: &Procedure, step: &Step, task: &Task) -> Self {
        Self {
            at: 0.0,
            rule: step.id.clone(),
            title: printable(&task.question),
            from: procedure.device.filter(|_| !step.setup),
            step: task.key.clone(),
            conditions: task.conditions.clone(),
            value: None,
            at_least: false,
            text: None,
            unit: String::new(),
            uncertainty: None,
            min: None,
            max: None,
            verdict: Verdict::Unmeasurable,
            advisory: false,
            setup: step.setup,
            noted: false,
            reason: None,
            clause: printable(&procedure.clause),
            file: None,
            date: None,
        }
    }

    pub(super) fn named(self, rule: &str, title: &str, unit: &str) -> Self {
        let title = capitalised(&printable(if title.is_empty() { rule } else { title }));
        Self { rule: printable(rule), title, unit: printable(unit), ..self }
    }

    pub(super) fn withhold(&mut self, reason: &str) {
        (self.verdict, self.reason) = (Verdict::Unmeasurable, Some(printable(reason)));
    }

    /// It has a binding limit, and could not be judged against it.
    pub(crate) fn is_undecided(&self) -> bool {
        self.verdict == Verdict::Unmeasurable && !self.noted && !self.advisory
    }

    pub(crate) fn is_out_of_limits(&self) -> bool {
        self.verdict == Verdict::Fail && !self.advisory
    }

    /// Whether it fails the device, which makes the exit status 1.
    pub fn is_failure(&self) -> bool {
        self.is_out_of_limits() && !self.setup
    }

    /// Its verdict in a word: also `advisory`, `noted`, and `adjust` for a set-up that is out of its limits.
    pub fn word(&self) -> &'static str {
        match self {
            Self { noted: true, .. } => "noted",
            Self { setup: true, .. } if self.is_out_of_limits() => "adjust",
            _ => self.class(),
        }
    }

    pub(crate) fn class(&self) -> &'static str {
        class_of(self.verdict, self.advisory || self.setup)
    }

    /// The answer, or the value to two figures of its uncertainty: `2.800 ± 0.056 V`.
    pub fn shown(&self) -> String {
        let text = match (self.value, self.uncertainty.filter(|&doubt| doubt > 0.0)) {
            (None, _) => return self.text.clone().unwrap_or_default(),
            (Some(value), _) if self.at_least => format!("over {value}"),
            (Some(value), None) => value.to_string(),
            (Some(value), Some(doubt)) => {
                let decimals = (1.0 - doubt.log10().floor()).clamp(0.0, 5.0) as usize;
                format!("{value:.decimals$} ± {doubt:.decimals$}")
            }
        };
        self.with_unit(text)
    }

    fn with_unit(&self, number: String) -> String {
        match self.unit.as_str() {
            "" | "°" => number + &self.unit,
            "1/fc" => number + "/fc",
            unit => format!("{number} {unit}"),
        }
    }

    /// The limits in words, or why it was not judged; perhaps empty.
    pub fn limits(&self) -> String {
        let [min, max] = [self.min, self.max].map(|limit| limit.map(|limit| (limit * 1e3).round() / 1e3));
        match (self.reason.as_ref().filter(|_| !self.noted), min, max) {
            (Some(reason), ..) => reason.clone(),
            (_, Some(min), Some(max)) => self.with_unit(format!("{min} to {max}")),
            (_, Some(min), None) => self.with_unit(format!("at least {min}")),
            (_, None, Some(max)) => self.with_unit(format!("at most {max}")),
            (_, None, None) => String::new(),
        }
    }

    /// The title and the value, with the verdict and the limits if it has any.
    pub fn label(&self) -> String {
        let stated = format!("{}{} {}", self.title, if self.title.ends_with('?') { "" } else { ":" }, self.shown());
        match self.limits() {
            _ if self.noted => stated,
            limits if limits.is_empty() => format!("{stated}, {}", self.word()),
            limits => format!("{stated}, {} ({limits})", self.word()),
        }
    }
}

/// The readings of one procedure on one sample.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ProcedureResult {
    /// The procedure's name.
    pub id: String,
    /// What it is about.
    pub title: String,
    /// Where it is laid down.
    pub clause: String,
    /// The side that it tests; `None` for a part of the bench itself.
    pub device: Option<Side>,
    /// The lists that the user may set, as they were.
    pub settings: Vec<(String, Vec<String>)>,
    /// In the order of the tasks.
    pub readings: Vec<Reading>,
    /// The mandatory tasks that have no answer, or none that could be judged.
    pub missing: Vec<String>,
    /// About the files that were measured.
    pub warnings: Vec<String>,
}

impl ProcedureResult {
    pub(super) fn new(procedure: &Procedure) -> Self {
        let owned = |(name, values): (&str, Vec<&str>)| (printable(name), values.into_iter().map(printable).collect());
        Self {
            id: procedure.id.clone(),
            title: printable(&procedure.title),
            clause: printable(&procedure.clause),
            device: procedure.device,
            settings: procedure.settings().filter(|setting| !setting.1.is_empty()).map(owned).collect(),
            readings: Vec::new(),
            missing: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// How many of the device's readings met their binding limits, and how many were judged.
    pub fn score(&self) -> (usize, usize) {
        let judged = self.readings.iter().filter(|one| !one.setup && one.verdict != Verdict::Unmeasurable);
        judged.fold((0, 0), |(passed, all), one| (passed + usize::from(!one.is_failure()), all + 1))
    }

    /// `fail`; else `incomplete` while a task is missing; else `pass`, or `unmeasurable` if nothing has a limit.
    pub fn verdict(&self) -> &'static str {
        match self.score() {
            (passed, judged) if passed < judged => "fail",
            _ if !self.missing.is_empty() => "incomplete",
            (_, 0) => "unmeasurable",
            _ => "pass",
        }
    }

    /// The counts in a sentence.
    pub fn tally(&self) -> String {
        let count = |word: &str| self.readings.iter().filter(|one| !one.setup && one.word() == word).count();
        let counts = ["pass", "marginal", "advisory", "fail"].into_iter().filter(|word| count(word) > 0);
        let mut parts: Vec<_> = counts.map(|word| format!("{} {word}", count(word))).collect();
        parts.extend(
            (!self.missing.is_empty()).then(|| format!("{} to do", counted(self.missing.len() as u64, "step"))),
        );
        let parts = if parts.is_empty() { "no reading has a limit".to_owned() } else { parts.join(", ") };
        let clause = if self.clause.is_empty() { String::new() } else { format!(" ({})", self.clause) };
        format!("{}{clause}: {parts}.", self.title)
    }

    /// The readings of each step, in the order in which the steps first came.
    pub fn tables(&self) -> Vec<(&str, Vec<&Reading>)> {
        let mut tables: Vec<(&str, Vec<_>)> = Vec::new();
        for reading in &self.readings {
            let step = reading.step.split(' ').next().unwrap_or_default();
            match tables.iter_mut().find(|table| table.0 == step) {
                Some(table) => table.1.push(reading),
                None => tables.push((step, vec![reading])),
            }
        }
        tables
    }
}
