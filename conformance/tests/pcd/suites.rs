//! A sound reader passes, and every scenario catches a named fault.

use std::collections::BTreeSet;

use proxscope_conformance::Profile;
use proxscope_conformance::link::LinkError;
use proxscope_conformance::pcd::{Air, IdealAir, Lockstep, ReaderTester};
use proxscope_conformance::reference::ReaderOptions;
use proxscope_conformance::scenario::ScenarioVerdict::{Fail, NotApplicable, NotRun, Pass};
use proxscope_conformance::scenario::{Runner, ScenarioResult};
use proxscope_decoders::{Event, Periods, SampleRate, Transmission};

use crate::{PLAN, SUITE, reader, run_on, run_plan, run_suite, with_verdict};

#[track_caller]
fn assert_sound(results: &[ScenarioResult], not_applicable: &[&str]) {
    let wrong = results.iter().filter(|result| matches!(result.verdict, Fail | NotRun));
    let wrong: Vec<_> = wrong.map(|result| (&result.id, &result.reason, result.failures.first())).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
    assert_eq!(with_verdict(results, NotApplicable), not_applicable);
}

#[test]
fn the_suite_has_every_scenario_of_the_annexes() {
    let ids: BTreeSet<_> = SUITE.scenarios().iter().map(|scenario| scenario.id.clone()).collect();
    let others = "H.2.1 H.2.2 H.2.3 H.3.1 H.4.1 H.4.4 H.5.1 J.1 J.2 I.3 7.1.5".split(' ').map(String::from);
    assert_eq!(ids, (1..=29).map(|number| format!("H.{number}")).chain(others).collect());
}

#[test]
fn the_reference_reader_passes_everything() {
    let results = run_suite("", &[]);
    assert_sound(&results, &[]);
    let of = |id| results.iter().find(|result| result.id == id).unwrap();
    assert_eq!(["J.1", "J.2", "I.3", "H.17", "H.4"].map(|id| of(id).cases.pass), [72, 72, 34, 9, 33]);
    assert!(of("J.1").notes[0].contains(" 32/64 for 12 13;"), "{:?}", of("J.1").notes);
    assert!(of("I.3").notes[0].contains(" 2/2 for 4141 7f7f;"), "{:?}", of("I.3").notes);
    assert_sound(&run_plan("", &[]), &[]);
}

#[test]
fn a_reader_is_not_held_to_options_that_it_lacks() {
    assert_sound(&run_suite("cid=5,nad=no,fastest=128", &[]), &["H.8", "H.9", "I.3"]);
}

#[test]
fn a_silent_reader_passes_nothing() {
    for results in [run_suite("fault=silent", &[]), run_plan("fault=silent", &[])] {
        assert!(results.iter().all(|result| result.verdict == Fail && result.cases.pass == 0), "{results:#?}");
    }
}

#[test]
fn each_fault_fails_the_scenarios_that_it_names_with_each_type() {
    let mut missed = Vec::new();
    for fault in ReaderOptions::faults() {
        let options = format!("fault={}", fault.name());
        let (in_suite, in_plan): (Vec<_>, Vec<_>) =
            (fault.caught_by().collect(), fault.caught_in_passport_plan().collect());
        let mut results = if in_suite.is_empty() { Vec::new() } else { run_suite(&options, &in_suite) };
        if !in_plan.is_empty() {
            results.extend(run_plan(&options, &in_plan));
        }
        let spared = results.iter().filter(|result| result.verdict != Fail);
        missed.extend(spared.map(|result| format!("{options}: {} {}", result.id, result.card_type)));
    }
    assert_eq!(missed, [""; 0]);
}

#[test]
fn every_scenario_is_named_by_a_fault_other_than_silence() {
    let faults = ReaderOptions::faults().filter(|fault| fault.name() != "silent");
    let named: BTreeSet<_> = faults.flat_map(|one| one.caught_by().chain(one.caught_in_passport_plan())).collect();
    let ids = SUITE.scenarios().iter().chain(PLAN.scenarios()).map(|scenario| scenario.id.as_str());
    assert_eq!(ids.filter(|id| !named.contains(id)).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn a_fault_spares_the_scenarios_that_do_not_meet_it() {
    let only = ["H.2.4", "H.4.3"];
    assert_eq!(with_verdict(&run_suite("fault=two-cascade-levels", &only), Fail), ["H.3"]);
    assert_eq!(with_verdict(&run_suite("fault=nak-in-chain", &only), Fail), ["H.22", "H.28"]);
}

#[test]
fn a_protocol_stack_passes_no_test_of_a_front_end() {
    let mut link = Lockstep::new(reader(""), IdealAir::default());
    let tester = ReaderTester::new(link.clone()).without_front_end();
    let only = SUITE.select(&["H.3.1", "7.1.5", "H.18"]).unwrap();
    let results = Runner::new(&mut link, Profile::default(), tester, &SUITE).run(&only, None, |_| {}).unwrap();
    assert_eq!([with_verdict(&results, NotRun), with_verdict(&results, Pass)], [vec!["H.3.1", "7.1.5"], vec!["H.18"]]);
}

/// Loses every so many frames.
struct Lossy(IdealAir, usize, usize);

impl Air for Lossy {
    fn rate(&self) -> SampleRate {
        self.0.rate()
    }

    fn switch_field(&mut self, at: Periods, on: bool) -> Result<Vec<Event>, LinkError> {
        self.0.switch_field(at, on)
    }

    fn carry(
        &mut self,
        at: Periods,
        one: &Transmission,
        other: Option<&Transmission>,
    ) -> Result<Vec<Event>, LinkError> {
        self.2 += 1;
        if self.2.is_multiple_of(self.1) { Ok(Vec::new()) } else { self.0.carry(at, one, other) }
    }
}

#[test]
fn a_lost_frame_is_never_the_readers_failure() {
    let run =
        |every| run_on(Lockstep::new(reader(""), Lossy(IdealAir::default(), every, 0)), "iso", &SUITE, &["H.4.3"]);
    let rarely = run(41);
    assert_sound(&rarely, &[]);
    assert!(rarely.iter().any(|result| result.cases.retries > 0));
    assert!(run(5).iter().all(|result| result.verdict == NotRun));
}

#[test]
fn a_passport_reader_must_have_fc_32_and_is_counted_only_at_the_rates_that_it_used() {
    let only = ["M.5.3", "M.5.4", "M.5.5", "M.5.6", "M.5.7", "M.6.1.3"];
    assert_eq!(with_verdict(&run_plan("fastest=128", &only), Fail), only);
    let results = run_plan("fastest=32", &only);
    assert_eq!(with_verdict(&results, Pass), only);
    assert_eq!((results[0].cases.pass, results[0].cases.not_applicable), (3, 1));
}

#[test]
fn nmdas_state_table_advises_and_never_fails() {
    let plan = proxscope_conformance::pcd::nmda_plan();
    for (options, verdict) in [("", Pass), ("fault=nak-in-chain", NotRun)] {
        let results = run_on(Lockstep::new(reader(options), IdealAir::default()), "nmda", &plan, &["N.8.7"]);
        assert!(results.iter().all(|one| one.verdict == verdict && one.cases.pass > 20), "{results:#?}");
    }
}
