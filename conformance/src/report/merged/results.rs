//! Each test's evaluations on each sample, over all runs. A failure stands, whatever another run says.

use proxscope_decoders::{CardType, Side};
use serde::Serialize;

use super::Run;
use super::run::RuleRecord;
use crate::Rule;
use crate::report::rfu::{RfuRow, RfuTable};

/// From the least to the most telling. A run that passes completes one that did not finish.
const VERDICTS: [&str; 6] = ["not_run", "not_applicable", "noted", "incomplete", "pass", "fail"];

#[derive(Clone, Debug, Serialize)]
pub(super) struct Test {
    /// `procedure`, `scenario` or `rule`.
    pub(super) kind: &'static str,
    pub(super) id: String,
    #[serde(rename = "type")]
    pub(super) card_type: Option<CardType>,
    pub(super) title: String,
    pub(super) profile: String,
    pub(super) verdict: &'static str,
    pub(super) results: Vec<OnSample>,
}

#[derive(Clone, Debug, Default, Serialize)]
pub(super) struct OnSample {
    pub(super) sample: String,
    pub(super) verdict: &'static str,
    pub(super) passed: u64,
    pub(super) evaluations: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) reason: Option<String>,
    /// Of a rule: the lowest and the highest value, and the largest uncertainty.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) values: Option<([f64; 3], String)>,
}

impl OnSample {
    fn new(verdict: &'static str, passed: u64, others: u64, reason: Option<String>) -> Self {
        Self { verdict, passed, evaluations: passed + others, reason, ..Self::default() }
    }

    fn include(&mut self, more: Self) {
        let rank = |verdict| VERDICTS.iter().position(|known| *known == verdict);
        if rank(more.verdict) > rank(self.verdict) {
            (self.verdict, self.reason) = (more.verdict, more.reason);
        }
        self.passed += more.passed;
        self.evaluations += more.evaluations;
        let widest = |(a, unit): ([f64; 3], String), (b, _): ([f64; 3], String)| {
            ([a[0].min(b[0]), a[1].max(b[1]), a[2].max(b[2])], unit)
        };
        self.values = self.values.take().into_iter().chain(more.values).reduce(widest);
    }
}

impl Test {
    pub(super) fn name(&self) -> String {
        self.card_type.map_or_else(|| self.id.clone(), |card_type| format!("{} (Type {card_type})", self.id))
    }

    pub(super) fn failure(&self) -> Option<String> {
        let failed: Vec<_> = self.results.iter().filter(|result| result.verdict == "fail").collect();
        let reason = failed.first()?.reason.as_deref().unwrap_or(&self.title);
        let samples: Vec<_> = failed.iter().map(|result| result.sample.as_str()).collect();
        Some(format!("{} on {}: {reason}", self.name(), samples.join(", ")))
    }
}

pub(super) fn tests(runs: &[Run], samples: &[String], side: Side) -> Vec<Test> {
    let mut tests: Vec<Test> = Vec::new();
    for run in runs.iter().filter(|run| !run.is_of_bench()) {
        let mut add = |kind, id: &str, card_type, title: &str, result: OnSample| {
            let is_it = |test: &Test| {
                (test.kind, &*test.id, test.card_type, &test.profile) == (kind, id, card_type, &run.profile)
            };
            let index = tests.iter().position(is_it).unwrap_or_else(|| {
                let blank =
                    |sample: &String| OnSample { sample: sample.clone(), ..OnSample::new("not_run", 0, 0, None) };
                let (id, title, profile) = (id.to_owned(), title.to_owned(), run.profile.clone());
                tests.push(Test {
                    kind,
                    id,
                    card_type,
                    title,
                    profile,
                    verdict: "",
                    results: samples.iter().map(blank).collect(),
                });
                tests.len() - 1
            });
            if let Some(own) = tests[index].results.iter_mut().find(|own| own.sample == run.sample()) {
                own.include(result);
            }
        };
        if let Some(result) = &run.procedure {
            let (passed, judged) = result.score();
            let verdict = if result.verdict() == "unmeasurable" { "noted" } else { result.verdict() };
            let failed =
                result.readings.iter().find(|one| one.is_failure()).map(|one| format!("{}: {}", one.step, one.label()));
            let name = if result.clause.is_empty() { &result.id } else { &result.clause };
            add(
                "procedure",
                name,
                None,
                &result.title,
                OnSample::new(verdict, passed as u64, (judged - passed) as u64, failed),
            );
        }
        for scenario in &run.scenarios {
            let verdict = ["pass", "fail", "not_applicable"].into_iter().find(|known| *known == scenario.verdict);
            let (cases, verdict) = (scenario.cases, verdict.unwrap_or("incomplete"));
            let others = u64::from(cases.fail) + u64::from(cases.not_run);
            let result = OnSample::new(verdict, cases.pass.into(), others, scenario.reason.clone());
            add("scenario", &scenario.id, Some(scenario.card_type), &scenario.title, result);
        }
        for record in run.rules.iter().filter(|record| record.from == side) {
            let title = record.rule.parse::<Rule>().map_or("", Rule::title);
            of_rule(run, record).into_iter().for_each(|result| add("rule", &record.rule, None, title, result));
        }
    }
    for test in &mut tests {
        let has = |verdict: &&str| test.results.iter().any(|result| result.verdict == *verdict);
        test.verdict = ["fail", "incomplete", "pass", "noted"].into_iter().find(has).unwrap_or("not_applicable");
    }
    tests.sort_by_key(|test| ["procedure", "scenario"].iter().position(|kind| *kind == test.kind).unwrap_or(2));
    tests
}

fn of_rule(run: &Run, record: &RuleRecord) -> Option<OnSample> {
    let counts = record.counts;
    let passed: u64 = [counts.pass, counts.marginal, counts.advisory].map(u64::from).iter().sum();
    let failure = run.failures.iter().find(|one| one.rule == record.rule && one.from == record.from && !one.advisory);
    let verdict = if counts.fail > 0 { "fail" } else { "pass" };
    let range = record.lowest.zip(record.highest).zip(record.unit.clone());
    let values = range.map(|((lowest, highest), unit)| ([lowest, highest, record.uncertainty.unwrap_or(0.0)], unit));
    let result = OnSample::new(verdict, passed, counts.fail.into(), failure.map(|one| one.explanation.clone()));
    (result.evaluations > 0).then_some(OnSample { values, ..result })
}

/// A report of the first release has no such table: its failures show the fields that failed, and none that passed.
pub(super) fn rfu_table(runs: &[Run]) -> Vec<RfuRow> {
    let mut table = RfuTable::default();
    for run in runs {
        let failures =
            run.failures.iter().filter(|one| one.from == Side::Pcd && !one.advisory && one.rule.starts_with("rfu."));
        match &run.rfu_table {
            Some(rows) => table.include(rows),
            None => failures.for_each(|failure| table.add_failure(&failure.explanation)),
        }
    }
    table.rows()
}
