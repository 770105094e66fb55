//! Sound cards pass, and every scenario catches a named fault.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use proxscope_conformance::picc::{self, Declaration};
use proxscope_conformance::reference::CardOptions;
use proxscope_conformance::scenario::ScenarioVerdict::{Fail, NotApplicable, NotRun, Pass};
use proxscope_conformance::scenario::{ScenarioResult, Script};
use proxscope_decoders::CardType::{self, A, B};

use crate::{TYPES, card, run_on, with_verdict};

pub(crate) static SUITE: LazyLock<Script> = LazyLock::new(picc::suite);
pub(crate) static PLAN: LazyLock<Script> = LazyLock::new(picc::passport_plan);
const NEEDS_EQUIPMENT: [&str; 2] = ["L.4.1", "L.4.4"];
/// `passport.rs` has the documents that fail these.
const IN_PASSPORT_TESTS: [&str; 3] = ["L.7.3", "L.8.1.1", "L.8.1.2"];

fn run_suite(card_type: CardType, options: &str, only: &[&str]) -> Vec<ScenarioResult> {
    let (mut link, declaration) = card(card_type, options);
    run_on(&mut link, declaration, "iso", &SUITE, only)
}

pub(crate) fn run_plan(card_type: CardType, options: &str, only: &[&str]) -> Vec<ScenarioResult> {
    let declaration = Declaration::of_reference(&CardOptions::parse(card_type, options).unwrap(), true);
    run_on(&mut card(card_type, options).0, declaration.with_passport_commands(), "epassport", &PLAN, only)
}

#[track_caller]
fn assert_sound(results: &[ScenarioResult], not_applicable: &[&str], not_run: &[&str]) {
    let failed: Vec<_> = results.iter().filter(|result| result.verdict == Fail).collect();
    assert!(failed.is_empty(), "{failed:#?}");
    assert_eq!(with_verdict(results, NotRun), not_run, "{:#?}", results.iter().find(|one| one.verdict == NotRun));
    assert_eq!(with_verdict(results, NotApplicable), not_applicable);
}

#[test]
fn the_suite_has_every_scenario_of_annex_g() {
    let ids: BTreeSet<_> = SUITE.scenarios().iter().map(|scenario| scenario.id.clone()).collect();
    let numbered = (1..=13).chain(17..=65).map(|number| format!("G.{number}"));
    assert_eq!(ids, numbered.chain(["7.2.2", "G.1.5.1"].map(String::from)).collect());
}

#[test]
fn sound_type_a_cards_pass_all_that_applies() {
    assert_sound(&run_suite(A, "", &[]), &["G.4", "G.5", "G.9", "G.10", "G.65"], &[]);
    assert_sound(&run_suite(A, "uid=7,cid=no,fastest=32", &[]), &["G.5", "G.10", "G.65"], &[]);
    assert_sound(&run_suite(A, "uid=10,nad=no", &[]), &["G.63", "G.64"], &[]);
    let plain = run_suite(A, "uid=random,cid=no,nad=no,fastest=128", &[]);
    assert_sound(&plain, &["G.4", "G.5", "G.9", "G.10", "G.63", "G.64"], &[]);
}

#[test]
fn sound_type_b_cards_pass_all_that_applies() {
    assert_sound(&run_suite(B, "", &[]), &["G.65"], &[]);
    assert_sound(&run_suite(B, "uid=random,cid=no,nad=no,fastest=64", &[]), &["G.63", "G.64"], &[]);
}

#[test]
fn a_cards_slots_scatter_as_chance_would() {
    let chi_square = |seed| {
        let notes = run_suite(B, &format!("seed={seed}"), &["G.28"]).remove(0).notes;
        let note = notes.iter().find_map(|note| note.strip_prefix("16 slots: chi-square ")).unwrap();
        note.split(',').next().unwrap().parse::<f64>().unwrap()
    };
    // With 15 degrees of freedom, the mean of four is 15, with a standard deviation of 2.7.
    let mean = (0..4).map(chi_square).sum::<f64>() / 4.0;
    assert!((7.0..23.0).contains(&mean), "{mean}");
}

#[test]
fn a_card_without_the_block_protocol_is_held_only_to_part_3() {
    let passed = |card_type| {
        let results = run_suite(card_type, "part4=no,fastest=128", &[]);
        assert_eq!([with_verdict(&results, Fail), with_verdict(&results, NotRun)], [[""; 0]; 2]);
        with_verdict(&results, Pass).join(" ")
    };
    assert_eq!(passed(A), "G.1 G.2 G.3 G.6 G.7 G.8 G.11 G.13 7.2.2 G.1.5.1");
    assert_eq!(passed(B), "G.21 G.22 G.23 G.24 G.25 G.26 G.28 G.29 G.30 7.2.2 G.1.5.1");
}

#[test]
fn sound_passports_pass_the_plan_with_and_without_access_control() {
    assert_sound(&run_plan(A, "uid=random,bac=yes", &[]), &[], &NEEDS_EQUIPMENT);
    assert_sound(&run_plan(B, "", &[]), &[], &NEEDS_EQUIPMENT);
}

#[test]
fn a_mute_card_passes_nothing() {
    for card_type in TYPES {
        for results in [run_suite(card_type, "fault=mute", &[]), run_plan(card_type, "fault=mute", &[])] {
            let excused =
                results.iter().filter(|one| one.verdict != Fail && !NEEDS_EQUIPMENT.contains(&one.id.as_str()));
            assert_eq!(excused.collect::<Vec<_>>(), [&results[0]; 0]);
            assert!(results.iter().all(|result| result.cases.pass == 0));
        }
    }
}

#[test]
fn each_fault_fails_the_scenarios_that_it_names() {
    let mut missed = Vec::new();
    for (card_type, fault) in
        TYPES.into_iter().flat_map(|card_type| CardOptions::faults(card_type).map(move |fault| (card_type, fault)))
    {
        let options = format!("fault={}", fault.name());
        let in_suite: Vec<_> = fault.caught_by().collect();
        let in_plan: Vec<_> = fault.caught_in_passport_plan().collect();
        for (run, ids) in [(run_suite as fn(_, _, _) -> _, &in_suite[..]), (run_plan, &in_plan[..])] {
            let results = if ids.is_empty() { Vec::new() } else { run(card_type, options.as_str(), ids) };
            let failed = with_verdict(&results, Fail);
            missed
                .extend(ids.iter().filter(|id| !failed.contains(id)).map(|id| format!("{card_type} {options}: {id}")));
        }
    }
    assert_eq!(missed, [""; 0]);
}

#[test]
fn every_scenario_is_named_by_a_fault_other_than_silence() {
    for card_type in TYPES {
        let faults = CardOptions::faults(card_type).filter(|fault| fault.name() != "mute");
        let named = faults.flat_map(|fault| fault.caught_by().chain(fault.caught_in_passport_plan()));
        let named: BTreeSet<_> = named.chain(NEEDS_EQUIPMENT).chain(IN_PASSPORT_TESTS).collect();
        let scenarios = SUITE.scenarios().iter().chain(PLAN.scenarios());
        let own = scenarios.filter(|scenario| scenario.card_type.is_none_or(|only| only == card_type));
        let unnamed: Vec<_> = own.map(|scenario| scenario.id.as_str()).filter(|id| !named.contains(id)).collect();
        assert_eq!(unnamed, [""; 0], "Type {card_type}");
    }
}

#[test]
fn a_passport_must_have_fc_32() {
    for card_type in TYPES {
        let verdict = |options| run_plan(card_type, options, &["L.4.2"])[0].verdict;
        assert_eq!(["fastest=128", "fastest=64", "fastest=32"].map(verdict), [Fail, Fail, Pass]);
    }
}

#[test]
fn nmda_tests_a_card_from_4_amperes_per_metre() {
    for card_type in TYPES {
        let (mut link, declaration) = card(card_type, "fault=needs-strong-field,fastest=128");
        let results = run_on(&mut link, declaration, "nmda", &picc::nmda_plan(), &["G.1", "G.21", "7.2.2"]);
        assert_eq!(with_verdict(&results, Pass).len(), 2, "{results:#?}");
    }
}

#[test]
fn a_late_atqa_fails_every_scenario_by_the_monitor_alone() {
    let results = run_suite(A, "fault=late-atqa", &["G.3.3", "G.5.2", "7.2.2"]);
    let applying = results.iter().filter(|result| result.verdict != NotApplicable);
    assert!(
        applying.clone().count() > 25 && applying.into_iter().all(|one| (one.verdict, one.own_verdict) == (Fail, Pass))
    );
    assert_eq!(run_plan(A, "fault=late-atqa", &["L.5.3"])[0].own_verdict, Fail, "that scenario is about the delay");
}
