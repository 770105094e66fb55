//! The reader suites, against the reference reader on an ideal link.

mod captures;
mod clock;
mod mutations;
mod suites;

use std::sync::LazyLock;

use proxscope_conformance::Profile;
use proxscope_conformance::pcd::{self, IdealAir, Lockstep, ReaderTester};
use proxscope_conformance::reference::{ReaderOptions, ReferenceReader};
use proxscope_conformance::scenario::{Runner, ScenarioResult, ScenarioVerdict, Script};

static SUITE: LazyLock<Script> = LazyLock::new(pcd::suite);
static PLAN: LazyLock<Script> = LazyLock::new(pcd::passport_plan);

fn reader(options: &str) -> ReferenceReader {
    ReferenceReader::new(ReaderOptions::parse(options).unwrap())
}

fn run_on(mut link: Lockstep, profile: &str, script: &Script, only: &[&str]) -> Vec<ScenarioResult> {
    let (profile, tester) =
        (Profile::load(profile.as_ref() as &std::path::Path).unwrap(), ReaderTester::new(link.clone()));
    Runner::new(&mut link, profile, tester, script).run(&script.select(only).unwrap(), None, |_| {}).unwrap()
}

fn run_suite(options: &str, only: &[&str]) -> Vec<ScenarioResult> {
    run_on(Lockstep::new(reader(options), IdealAir::default()), "iso", &SUITE, only)
}

fn run_plan(options: &str, only: &[&str]) -> Vec<ScenarioResult> {
    run_on(Lockstep::new(reader(options), IdealAir::default()), "epassport", &PLAN, only)
}

fn with_verdict(results: &[ScenarioResult], verdict: ScenarioVerdict) -> Vec<&str> {
    let mut ids: Vec<_> = results.iter().filter(|one| one.verdict == verdict).map(|one| one.id.as_str()).collect();
    ids.dedup();
    ids
}
