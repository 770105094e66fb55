//! The part of a report that comes from running scenarios.

use proxscope_decoders::text::counted;

use super::Report;
use crate::suite::scenario::{ScenarioResult, ScenarioVerdict};
use crate::{Observation, Statistics};

/// A row of one of the standard's timing tables, at one bit rate.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TimingRow<'a> {
    /// The table, such as `G.59`.
    pub table: &'static str,
    /// The row's number in it.
    pub number: u8,
    /// What it is about.
    pub parameter: &'static str,
    /// The N of fc/N and the values, unless none were measured.
    pub found: Option<(u32, &'a Statistics)>,
}

impl Report {
    /// [`observe`](Self::observe) and [`add`](Self::add) in one.
    pub fn add_observed(&mut self, observed: &Observation) {
        self.observe(&observed.event, observed.meaning.as_ref());
        observed.findings.iter().for_each(|finding| self.add(finding));
    }

    /// Adds the result of a scenario. A report with any is a pass only if one of them is.
    pub fn add_scenario(&mut self, result: &ScenarioResult) {
        self.scenarios.push(result.clone());
    }

    /// Whether a scenario failed or a binding rule was broken.
    pub fn has_failure(&self) -> bool {
        self.summary.has_failure() || self.scenario_count(ScenarioVerdict::Fail) > 0
    }

    /// How many scenarios came to `verdict`.
    pub fn scenario_count(&self, verdict: ScenarioVerdict) -> usize {
        self.scenarios.iter().filter(|result| result.verdict == verdict).count()
    }

    /// The counts in words: `54 scenarios: 50 pass, 1 fail, 3 not applicable, 0 not run`.
    pub fn scenario_tally(&self) -> String {
        use ScenarioVerdict::{Fail, NotApplicable, NotRun, Pass};
        let counts =
            [Pass, Fail, NotApplicable, NotRun].map(|verdict| format!("{} {verdict}", self.scenario_count(verdict)));
        format!("{}: {}", counted(self.scenarios.len() as u64, "scenario"), counts.join(", "))
    }

    /// The rows of the timing tables in which anything was measured.
    pub fn timing_rows(&self) -> Vec<TimingRow<'_>> {
        let rows =
            self.tables.filled().into_iter().flat_map(|(table, rows)| rows.into_iter().map(move |row| (table, row)));
        rows.map(|(table, (row, found))| TimingRow {
            table: table.id,
            number: row.number,
            parameter: row.parameter,
            found,
        })
        .collect()
    }

    /// The results under their headings, in the order in which those first came.
    pub(super) fn scenario_tables(&self) -> Vec<(String, Vec<&ScenarioResult>)> {
        let mut tables: Vec<(String, Vec<_>)> = Vec::new();
        for result in &self.scenarios {
            match tables.iter_mut().find(|(heading, _)| *heading == result.heading()) {
                Some((_, results)) => results.push(result),
                None => tables.push((result.heading(), vec![result])),
            }
        }
        tables
    }
}
