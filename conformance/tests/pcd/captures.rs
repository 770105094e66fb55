//! Passive judging and cross tests, on written exchanges and on those of the active suite.

use proxscope_conformance::cross::Counter;
use proxscope_conformance::pcd::{IdealAir, Lockstep, PassiveTester, ReaderTester};
use proxscope_conformance::scenario::ScenarioVerdict::{Fail, NotRun, Pass};
use proxscope_conformance::scenario::{Progress, Runner, ScenarioResult};
use proxscope_conformance::{Checker, Profile};
use proxscope_decoders::protocol::Session;
use proxscope_decoders::{BitRate, CardType, Event, Frame, Reception, SampleRate, SampleTime, Side, Verifier};

use crate::{SUITE, reader, with_verdict};

const SELECTION: &str = ">26 <0400 >9320 <0102030404 >93700102030404+ <20+";
const ACTIVATION: &str = ">26 <0400 >9320 <0102030404 >93700102030404+ <20+ >e080+ <0578004002+";

/// `>` is from the reader and `<` from the card, and `+` adds the CRC.
fn written(text: &str) -> Vec<Event> {
    let mut verifier = Verifier::default();
    let event = |word: &str| {
        if word == "gap" {
            return Event::Gap { at: SampleTime::default(), lost: 1 };
        }
        let bytes = hex::decode(word[1..].trim_end_matches('+')).unwrap();
        let data = if word.ends_with('+') { CardType::A.with_crc(&bytes) } else { bytes };
        let from = if word.starts_with('>') { Side::Pcd } else { Side::Picc };
        let mut frame = Frame::new(CardType::A, from, BitRate::FC_128, data);
        frame.bits -= usize::from(word == ">26");
        frame.reception = Some(Reception::new(1.0, 0.1, 30.0, true));
        verifier.verify(&mut frame);
        Event::Frame(Box::new(frame))
    };
    text.split_whitespace().map(event).collect()
}

fn captured(options: &str, only: &[&str]) -> Vec<Event> {
    let (mut link, mut events) = (Lockstep::new(reader(options), IdealAir::default()), Vec::new());
    let tester = ReaderTester::new(link.clone());
    let keep = |news: Progress<'_>| {
        if let Progress::Observed(observed) = news {
            events.push(observed.event.clone());
        }
    };
    Runner::new(&mut link, Profile::default(), tester, &SUITE).run(&SUITE.select(only).unwrap(), None, keep).unwrap();
    events
}

fn judged(events: &[Event]) -> Vec<ScenarioResult> {
    let (all, rate) = (SUITE.select(&[""; 0]).unwrap(), SampleRate::CARRIER);
    let (mut session, mut checker) = (Session::new(), Checker::new(Profile::default(), rate));
    let mut tester = PassiveTester::new(&SUITE, &all, rate);
    for event in events {
        let meaning = session.push(event);
        tester.push(event, meaning.as_ref(), &checker.push(event, meaning.as_ref()).collect::<Vec<_>>());
    }
    tester.results(None)
}

fn counted(text: &str) -> Counter {
    let (mut session, mut counter) = (Session::new(), Counter::default());
    written(text).iter().for_each(|event| counter.push(event, session.push(event).as_ref()));
    counter
}

#[test]
fn an_empty_capture_passes_nothing() {
    assert!(judged(&[]).iter().all(|result| result.verdict == NotRun));
}

#[test]
fn only_the_scenarios_that_occurred_get_a_verdict() {
    let results = judged(&written(&format!("{ACTIVATION} >0200b00000+ <0290000000 >b2+ <029000+")));
    assert_eq!(with_verdict(&results, Pass), ["H.1", "H.12", "H.18", "J.1", "H.5.1"]);
    assert_eq!(with_verdict(&results, Fail), [""; 0]);
}

#[test]
fn an_answer_that_only_the_sniffer_missed_fails_nothing() {
    for answer in ["", "<0290000000", "gap"] {
        let results = judged(&written(&format!("{ACTIVATION} >0200b00000+ {answer} >0300b00000+ <039000+")));
        assert_eq!(with_verdict(&results, Fail), [""; 0], "{answer}");
    }
    let failed = |text| with_verdict(&judged(&written(&format!("{ACTIVATION} {text}"))), Fail).join(" ");
    assert_eq!(failed(">0200b00000+ <0290000000 >0200b00000+"), "H.18");
    assert_eq!(failed(">0200b00000+ <0290000000 gap >0200b00000+"), "");

    // A log may lack the exchange of block 1.
    let mut logged = written(&format!("{ACTIVATION} >0200b00000+ <0290000000 >0200b00000+"));
    for event in &mut logged {
        let Event::Frame(frame) = event else { continue };
        frame.reception = None;
    }
    assert_eq!(with_verdict(&judged(&logged), Fail), [""; 0]);
}

#[test]
fn a_capture_of_the_sound_reader_under_test_fails_nothing() {
    let results = judged(&captured("fastest=16", &["H"]));
    assert_eq!(with_verdict(&results, Fail), [""; 0]);
    let passed = with_verdict(&results, Pass);
    let ids = (1..=29).map(|number| format!("H.{number}")).filter(|id| !passed.contains(&id.as_str()));
    assert_eq!(ids.collect::<Vec<_>>(), ["H.9", "H.17", "H.25"]);
}

#[test]
fn a_capture_of_a_faulty_reader_fails_the_same_scenario() {
    let faults = "early-command H.2.1,hasty-requests H.2.2,insists-on-rats H.5,ignores-frame-size H.10,\
                  ignores-sfgt H.11,always-cid H.12,long-sof H.3.1,short-polling-gap H.4.1,wrong-wtxm H.16,\
                  any-ack-resends H.21,nak-in-chain H.22,nad-in-every-block H.4.4,unoffered-rate J.2,rfu-values H.5.1";
    let is_missed = |(fault, id): &(&str, &str)| {
        !with_verdict(&judged(&captured(&format!("fastest=16,fault={fault}"), &[id])), Fail).contains(id)
    };
    let pairs = faults.split(',').filter_map(|pair| pair.split_once(' '));
    assert_eq!(pairs.filter(is_missed).collect::<Vec<_>>(), []);
}

#[test]
fn nine_activations_in_ten_pass() {
    let t1 = |good: usize, bad: usize, made| {
        let text = ">26 <0400 >9320 ".repeat(bad) + &format!("{SELECTION} ").repeat(good);
        let outcome = counted(&text).activation(made);
        (outcome.score.successes, outcome.score.attempts, outcome.verdict)
    };
    assert_eq!([t1(9, 1, None), t1(8, 2, None), t1(3, 1, None)], [(9, 10, Pass), (8, 10, Fail), (3, 4, NotRun)]);
    assert_eq!([t1(3, 2, None), t1(8, 0, Some(10))], [(3, 5, Fail), (8, 10, Fail)]);
    assert_eq!(counted(&">26 ".repeat(10)).activation(None).verdict, Fail);
}

#[test]
fn what_the_sniffer_missed_is_no_failed_attempt() {
    let counter = counted(">26 <0400 >5000+ >26 <0400 gap >26 >9320 >93700102030404+ >e080+ >0200b00000+ >0300b00000+");
    for outcome in [counter.activation(None), counter.commands()] {
        assert_eq!((outcome.score.successes, outcome.score.attempts), (1, 1));
    }
}

#[test]
fn each_instruction_must_pass_on_its_own() {
    let reads = ">0200b00000+ >b2+ <a3+ >0200b00000+ <029000+ >0300b00000+ <039000+ ".repeat(20);
    assert_eq!(counted(&format!("{ACTIVATION} {reads}")).commands().verdict, Pass);
    let writes = format!("{ACTIVATION} >0200d60000+ >b2+ >c2+ ").repeat(2);
    let outcome = counted(&format!("{ACTIVATION} {reads} {writes}")).commands();
    assert_eq!((outcome.score.attempts, outcome.reason.unwrap().as_str()), (42, "INS d6 succeeded 0 times in 2"));
}
