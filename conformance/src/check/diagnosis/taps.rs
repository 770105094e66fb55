//! All the taps of a capture, counted.

use std::collections::BTreeMap;

use proxscope_decoders::text::counted;
use serde::{Serialize, Serializer};
use serde_json::{Value, json};

use super::{Cause, Outcome, Tap};

/// The first so many of each outcome are kept whole.
const KEPT: u64 = 50;

/// Counts every tap, and keeps the first 50 of each outcome. It serialises to the `taps` record.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Taps {
    outcomes: [u64; 4],
    causes: BTreeMap<Cause, u64>,
    kept: Vec<Tap>,
}

impl Taps {
    /// Counts `tap` in.
    pub fn add(&mut self, tap: &Tap) {
        self.outcomes[tap.outcome as usize] += 1;
        if let (Outcome::Failed, Some(cause)) = (tap.outcome, tap.cause) {
            *self.causes.entry(cause).or_default() += 1;
        }
        if self.count(tap.outcome) <= KEPT {
            self.kept.push(tap.clone());
        }
    }

    /// How many there were.
    pub fn total(&self) -> u64 {
        self.outcomes.iter().sum()
    }

    /// How many had `outcome`.
    pub fn count(&self, outcome: Outcome) -> u64 {
        self.outcomes[outcome as usize]
    }

    /// Those that were kept, in order.
    pub fn kept(&self) -> &[Tap] {
        &self.kept
    }

    /// How many failed of each cause, the commonest first.
    pub fn causes(&self) -> Vec<(Cause, u64)> {
        let mut causes: Vec<_> = self.causes.iter().map(|(&cause, &count)| (cause, count)).collect();
        causes.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
        causes
    }

    /// "4 of 7 taps failed", or "3 taps, none failed".
    pub fn headline(&self) -> String {
        let (total, unknown) = (counted(self.total(), "tap"), self.count(Outcome::Unknown));
        match self.count(Outcome::Failed) {
            _ if self.total() == 0 => "No taps".to_owned(),
            0 if unknown == self.total() => format!("{total} of unknown outcome"),
            0 if unknown > 0 => format!("{total}, none seen to fail"),
            0 => format!("{total}, none failed"),
            failed => format!("{failed} of {total} failed"),
        }
    }

    /// The headline, the causes by count, and the retries and unknown outcomes.
    pub fn summary(&self) -> String {
        let mut text = self.headline();
        for (cause, count) in self.causes() {
            text += &format!("; in {count} {}", cause.description());
        }
        text += ".";
        match self.count(Outcome::Recovered) {
            0 => {}
            count => text += &format!(" {count} completed only after a retry."),
        }
        match self.count(Outcome::Unknown) {
            count if count == 0 || count == self.total() => {}
            count => text += &format!(" The capture does not show how {count} ended."),
        }
        text
    }
}

impl Serialize for Taps {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let [completed, recovered, failed, unknown] = self.outcomes;
        let causes: Value =
            self.causes().into_iter().map(|(cause, count)| json!({"cause": cause, "count": count})).collect();
        json!({
            "kind": "taps", "total": self.total(), "completed": completed, "recovered": recovered, "failed": failed,
            "unknown": unknown, "causes": causes, "summary": self.summary(),
        })
        .serialize(serializer)
    }
}
