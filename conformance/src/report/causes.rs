//! The distinct causes behind a run's failed scenarios, and the distinct reasons why others were not run.

use std::collections::BTreeSet;

use proxscope_decoders::text::{counted, printable};
use serde::Serialize;

use super::Report;
use crate::Rule;
use crate::suite::scenario::{Failure, ScenarioResult};

const NAMES_SHOWN: usize = 8;

/// One thing that the device does wrong, however many scenarios it fails.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Cause<'a> {
    /// What it is, in a phrase: `the ATQA is 37/fc late`.
    pub text: String,
    /// The rule that it breaks, if it breaks one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub rule: Option<Rule>,
    /// The ids of the scenarios that it fails. One that was run with both types may come twice.
    pub scenarios: Vec<&'a str>,
    /// How many of them fail for nothing else.
    pub alone: usize,
    /// Its first failure. `None` for a broken rule that is among the criteria of no scenario that was run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failure: Option<&'a Failure>,
}

impl Cause<'_> {
    /// Its text and its effect: `the ATQA is 37/fc late; 48 scenarios fail for that alone`.
    pub fn summary(&self) -> String {
        let (count, text) = (self.scenarios.len(), &self.text);
        let fail = format!("{} {}", counted(count as u64, "scenario"), if count == 1 { "fails" } else { "fail" });
        match self.alone {
            _ if count == 0 => format!("{text}; no scenario that was run covers this rule"),
            0 => format!("{text}; {fail} for that and for another cause"),
            alone if alone == count => format!("{text}; {fail} for that alone"),
            alone => format!("{text}; {fail} for that, {alone} for that alone"),
        }
    }

    /// The first few of its scenarios.
    pub fn scenario_list(&self) -> String {
        listed(self.scenarios.iter().copied())
    }
}

impl Report {
    /// The distinct causes of failure, those that fail the most scenarios first. Empty if no scenario was run.
    pub fn causes(&self) -> Vec<Cause<'_>> {
        let all = || self.scenarios.iter().flat_map(|result| &result.failures);
        let mut keys = BTreeSet::new();
        let mut causes: Vec<_> =
            all().filter(|failure| keys.insert(&failure.key)).map(|first| self.cause(first)).collect();
        causes.sort_by_key(|cause| std::cmp::Reverse(cause.scenarios.len()));
        let broken = self.summary.rules().filter(|rule| rule.counts.fail > 0 && !self.scenarios.is_empty());
        for rule in broken.filter(|rule| all().all(|failure| failure.rule != Some(rule.rule))) {
            let text = printable(&rule.worst.explanation()).trim_end_matches('.').replacen("The ", "the ", 1);
            causes.push(Cause { text, rule: Some(rule.rule), scenarios: Vec::new(), alone: 0, failure: None });
        }
        causes
    }

    fn cause<'a>(&'a self, first: &'a Failure) -> Cause<'a> {
        let is_it = |failure: &Failure| failure.key == first.key;
        let failed: Vec<_> = self.scenarios.iter().filter(|result| result.failures.iter().any(is_it)).collect();
        let failures = failed.iter().flat_map(|result| &result.failures).filter(|failure| is_it(failure));
        let frames: BTreeSet<_> = failures.flat_map(|failure| &failure.frames).copied().collect();
        let others = listed(frames.into_iter().filter(|name| !first.cause.contains(name)));
        Cause {
            text: if others.is_empty() { first.cause.clone() } else { format!("{} (also {others})", first.cause) },
            rule: first.rule,
            scenarios: failed.iter().map(|result| result.id.as_str()).collect(),
            alone: failed.iter().filter(|result| result.failures.iter().all(is_it)).count(),
            failure: Some(first),
        }
    }

    /// Whether the run reached its end, and every mandatory case that applies was run.
    pub fn is_complete(&self) -> bool {
        self.error.is_none() && self.mandatory().all(|result| result.missing.is_empty())
    }

    /// What would complete the run: a line for each distinct reason, with the scenarios that it holds up.
    pub fn to_complete(&self) -> Vec<String> {
        let mut seen = BTreeSet::new();
        let reasons = self.mandatory().flat_map(|result| &result.missing).filter(|reason| seen.insert(*reason));
        let line = |reason: &String| {
            let held_up = self.mandatory().filter(|result| result.missing.contains(reason));
            format!("{}: {reason}", listed(held_up.map(|result| result.id.as_str())))
        };
        reasons.map(line).collect()
    }

    /// Makes a run that is not complete fail in JUnit, as `--strict` makes it in the exit status.
    pub fn require_complete(&mut self) {
        self.is_strict = true;
    }

    fn mandatory(&self) -> impl Iterator<Item = &ScenarioResult> {
        self.scenarios.iter().filter(|result| !result.optional)
    }
}

pub(super) fn listed<'a>(names: impl Iterator<Item = &'a str>) -> String {
    let mut names: Vec<_> = names.collect();
    names.dedup();
    match names.len().checked_sub(NAMES_SHOWN) {
        Some(more @ 2..) => format!("{} and {more} more", names[..NAMES_SHOWN].join(", ")),
        _ => names.join(", "),
    }
}
