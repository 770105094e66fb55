//! The test report that the standard asks for: the JSON reports of several runs, samples and procedures as one.

mod declaration;
mod html;
mod missing;
mod results;
mod run;

use std::io::{self, Write};

use proxscope_decoders::Side;
use proxscope_decoders::text::{counted, printable};
use serde::Serialize;

pub use self::declaration::Declaration;
use self::results::Test;
pub use self::run::Run;
use super::rfu::RfuRow;
use crate::check::finding::device;
use crate::suite::procedure::Conditions;

/// Rises only when a reader of an older layout could be misled.
const FORMAT_VERSION: u32 = 1;

/// Why reports cannot be merged. The message names the cause and the remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct MergeError(String);

impl From<String> for MergeError {
    fn from(problem: String) -> Self {
        Self(printable(&problem))
    }
}

/// All that is known of one product. It serialises to the JSON file.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TestReport {
    format: &'static str,
    format_version: u32,
    version: &'static str,
    date: String,
    device: Side,
    plan: String,
    /// `fail`; else `incomplete` while anything is missing; else `pass`.
    pub verdict: &'static str,
    /// Each test that failed, with its samples and a reason.
    pub failures: Vec<String>,
    /// What the plan still asks for.
    pub missing: Vec<String>,
    samples: Vec<String>,
    declarations: Vec<declaration::Item>,
    runs: Vec<Run>,
    tests: Vec<Test>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    rfu_table: Vec<RfuRow>,
}

impl TestReport {
    /// Merges `runs`. The side under test and the plan, a built-in profile's name, are told from them unless given.
    pub fn new(
        mut runs: Vec<Run>,
        declaration: &Declaration,
        side: Option<Side>,
        plan: Option<&str>,
    ) -> Result<Self, MergeError> {
        let side = side.or(runs.iter().find_map(Run::side));
        let side =
            side.ok_or_else(|| "these reports do not say which side is under test; give --under-test".to_owned())?;
        if let Some(other) = runs.iter().find(|run| run.side().is_some_and(|own| own != side)) {
            let (file, side) = (&other.file, device(side));
            return Err(format!("{file} is not about a {side}; merge a card's reports and a reader's apart").into());
        }
        let of_runs = runs.iter().map(|run| run.profile.as_str()).find(|name| ["epassport", "nmda"].contains(name));
        let plan = plan.or(of_runs).unwrap_or("iso").to_owned();
        runs.sort_by(|a, b| a.sample().cmp(b.sample()));
        let mut samples: Vec<_> =
            runs.iter().filter(|run| !run.is_of_bench()).map(|run| run.sample().to_owned()).collect();
        samples.dedup();
        let tests = results::tests(&runs, &samples, side);
        let mut report = Self {
            format: "proxscope-test-report",
            format_version: FORMAT_VERSION,
            version: env!("CARGO_PKG_VERSION"),
            date: Conditions::today(),
            device: side,
            verdict: "",
            failures: tests.iter().filter_map(Test::failure).collect(),
            missing: Vec::new(),
            declarations: declaration.items(side, &plan)?,
            rfu_table: if side == Side::Pcd { results::rfu_table(&runs) } else { Vec::new() },
            plan,
            samples,
            runs,
            tests,
        };
        report.missing = missing::all(&report);
        report.verdict = match (&report.failures[..], &report.missing[..]) {
            ([], []) => "pass",
            ([], _) => "incomplete",
            _ => "fail",
        };
        Ok(report)
    }

    /// The counts in a sentence.
    pub fn tally(&self) -> String {
        let count = |verdict| self.tests.iter().filter(|test| test.verdict == verdict).count();
        let (passed, judged) = (count("pass"), count("pass") + count("fail") + count("incomplete"));
        let (runs, samples) = (counted(self.runs.len() as u64, "run"), counted(self.samples.len() as u64, "sample"));
        format!(
            "{passed} of {judged} tests passed, in {runs} on {samples} of a {} (plan {}).",
            device(self.device),
            self.plan
        )
    }

    /// Writes one page that needs no other file.
    pub fn write_html(&self, out: &mut impl Write) -> io::Result<()> {
        writeln!(out, "{}", html::page(self).into_string())
    }
}
