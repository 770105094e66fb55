//! A failure of one case, with its evidence.

use std::collections::BTreeSet;
use std::fmt;

use serde::Serialize;

use crate::Rule;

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
    /// The last frames and changes of the field, one line each with its time. The offending frame is the last.
    pub exchange: Vec<String>,
    /// What went wrong, in a phrase: `the ATQA is 37/fc late`.
    pub cause: String,
    /// The rule that was broken, if one was.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rule: Option<Rule>,
    /// It comes from the continuous monitoring, not from the scenario's own criteria.
    #[serde(rename = "monitored", skip_serializing_if = "std::ops::Not::not")]
    pub is_monitored: bool,
    /// The scenario whose case it is. That may be one which this scenario includes or watches.
    pub scenario: String,
    /// Which of that scenario's cases, from 1. A capture has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub case_number: Option<usize>,
    /// The command that runs just that case again, if the caller has set it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub repeat: Option<String>,
    /// The same for all failures with one cause.
    #[serde(skip)]
    pub(crate) key: String,
    /// The names of the frames that broke its rule.
    #[serde(skip)]
    pub(crate) frames: BTreeSet<&'static str>,
}

impl Failure {
    /// Makes `rule` its cause.
    pub(crate) fn of_rule(self, rule: Rule) -> Self {
        Self { rule: Some(rule), key: rule.to_string(), ..self }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "at `{}`: expected {}, got {}", self.step, self.expected, self.received)
    }
}
