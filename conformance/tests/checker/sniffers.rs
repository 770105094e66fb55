//! A sniffer's own faults accuse no one, and a breach that they cannot explain still fails.

use std::io::Cursor;
use std::sync::LazyLock;

use proxscope_conformance::pcd::{self, PassiveTester};
use proxscope_conformance::scenario::{Scenario, ScenarioVerdict, Script};
use proxscope_conformance::{Checker, Finding, Profile, Rule, Situation, Variable, Verdict};
use proxscope_decoders::CardType::{A, B};
use proxscope_decoders::protocol::Session;
use proxscope_decoders::{BitRate, CardType, Event, Frame, Reception, SampleRate, SampleTime, Side};
use proxscope_recordings::{Overrides, Recording, open_stream};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::script::{charges, events, findings, frames};

const SELECTED: &str = ">52. <0400. >9320. <0102030404. >93700102030404 <20";
const LONG: &str = "000102030405060708090a0b0c0d0e0f1011";

/// Faultless sessions. In those with two taps, the first card leaves without a word and the second takes longer frames.
fn sessions() -> Vec<(CardType, String)> {
    let payment = ">0200a4040000 <f201 >f201 <026f009000 >0380a8000000 <1377 >a2 <029000 >b3 <a2 >0300b2010c00 <039000";
    let atqb = |pupi, size| format!(">050008 <50{pupi}0000000000{size}171 >1d{pupi}00080100 <00");
    vec![
        (A, format!("{SELECTED} >e080 <067577810280 >d01100 <d0 {payment} >c2 <c2 >52. >6a02c801000300 >26.")),
        (
            A,
            format!(
                "{SELECTED} >e081 <0578807003 >1e0112aa <aa01 >0b01bb <fa0105 >fa0105 <0f01219000 >0a01cc <0a019000"
            ),
        ),
        (
            A,
            format!(
                "{SELECTED} >e080 <0200 >0260 <02af01 >03af <0300 >26. >6a01c30000 {SELECTED} >e080 <0578007002 >02{LONG} <029000"
            ),
        ),
        (
            A,
            ">26. <4400. >9320. <8801020388. >3000 <00112233445566778899aabbccddeeff >1a00 <af0102030405060708 >5000"
                .into(),
        ),
        (
            A,
            format!(
                "{SELECTED} >f011d4000102030405060708090a00000030 <f012d5010102030405060708090a0000000e30 >f003d408 <f003d509"
            ),
        ),
        (B, format!("{} {payment} >5001020304 <00 >050008", atqb("01020304", 8))),
        (B, format!("{} >0200 <029000 {} >02{LONG} <029000 >c2 <c2", atqb("01020304", 0), atqb("05060708", 8))),
        (
            B,
            format!(
                "{} >0200 <029000 >0600 <41 >0e41 <41 >0b <0102030405060708 >0807 <ffffff00 >010b3f80 >050000",
                atqb("01020304", 8)
            ),
        ),
    ]
}

/// The frames of `script` with the times that they would have, and `wait` before each of the reader's.
fn timed(card_type: CardType, script: &str, wait: u64) -> Vec<Frame> {
    let (mut frames, mut time) = (frames(card_type, script), 0);
    for frame in &mut frames {
        let bits = frame.bits as u64;
        let etus = if card_type == A { 1 + bits + bits / 8 } else { 22 + bits / 8 * 10 };
        time += if frame.from == Side::Pcd { wait } else { 1236 };
        frame.start = SampleTime::at_sample(time);
        time += etus * 128;
        frame.end = SampleTime::at_sample(time);
    }
    frames
}

/// `frames` as they read back from a Proxmark3's trace.
fn logged<'a>(frames: impl IntoIterator<Item = &'a Frame>) -> Vec<Event> {
    let mut trace = Vec::new();
    for frame in frames {
        let (length, start) = (frame.data.len(), frame.start.sample());
        let mut parity = vec![0; length.div_ceil(8)];
        for (at, byte) in frame.data.iter().enumerate().filter(|_| frame.card_type == A) {
            parity[at / 8] |= u8::from(byte.count_ones() % 2 == 0) << (7 - at % 8);
        }
        trace.extend((start as u32).to_le_bytes());
        trace.extend(((frame.end.sample() - start) as u16).to_le_bytes());
        trace.extend((length as u16 | u16::from(frame.from == Side::Picc) << 15).to_le_bytes());
        trace.extend([&frame.data[..], &parity].concat());
    }
    let Ok(Recording::Frames(log)) = open_stream(Cursor::new(trace), "a.trace", &Overrides::default()) else {
        panic!()
    };
    log.map(Result::unwrap).collect()
}

/// What `check` and `test pcd` would fail.
fn failures(events: &[Event]) -> Vec<String> {
    static SUITE: LazyLock<Script> = LazyLock::new(pcd::suite);
    static WATCHED: LazyLock<Vec<&Scenario>> =
        LazyLock::new(|| SUITE.select(&["H.5", "H.12", "H.15", "H.18", "H.21", "H.22", "H.4.4"]).unwrap());
    let mut tester = PassiveTester::new(&SUITE, &WATCHED, SampleRate::CARRIER);
    let (mut session, mut checker) = (Session::new(), Checker::new(Profile::default(), SampleRate::CARRIER));
    let mut failures = Vec::new();
    for event in events {
        let meaning = session.push(event);
        let findings: Vec<Finding> = checker.push(event, meaning.as_ref()).collect();
        tester.push(event, meaning.as_ref(), &findings);
        failures.extend(findings.iter().filter(|finding| finding.is_failure()).map(Finding::explanation));
    }
    let failed = tester.results(None).into_iter().filter(|result| result.verdict == ScenarioVerdict::Fail);
    failures.into_iter().chain(failed.map(|result| result.id.to_string())).collect()
}

/// Every choice of up to three places, where `count` stands for none.
fn choices(count: usize) -> impl Iterator<Item = [usize; 3]> {
    let after = move |place: usize| (place + 1).min(count)..=count;
    (0..=count).flat_map(move |a| after(a).flat_map(move |b| after(b).map(move |c| [a, b, c])))
}

#[test]
fn nothing_fails_with_any_three_frames_missing_from_a_log() {
    for (card_type, script) in sessions() {
        let frames = timed(card_type, &script, 3000);
        assert_eq!(failures(&events(frames.clone())), [""; 0], "{script}");
        for missed in choices(frames.len()) {
            let heard = frames.iter().enumerate().filter(|(place, _)| !missed.contains(place));
            assert_eq!(failures(&logged(heard.map(|(_, frame)| frame))), [""; 0], "{script} without {missed:?}");
        }
    }
}

#[test]
fn nothing_fails_with_frames_missing_around_a_faint_card() {
    let mut random = SmallRng::seed_from_u64(1);
    for (card_type, script) in sessions() {
        let mut frames = timed(card_type, &script, 3000);
        let faint = Some(Reception::new(1.0, 0.001, 8.0, false));
        frames.iter_mut().filter(|frame| frame.from == Side::Picc).for_each(|frame| frame.reception = faint);
        for _ in 0..200 {
            let is_heard = |frame: &&Frame| frame.from == Side::Pcd || random.random_bool(0.6);
            let heard: Vec<Frame> = frames.iter().filter(is_heard).cloned().collect();
            assert_eq!(failures(&events(heard)), [""; 0], "{script}");
        }
    }
}

#[test]
fn nothing_fails_with_fragments_in_a_log() {
    let mut random = SmallRng::seed_from_u64(1);
    for (card_type, script) in sessions() {
        let frames = timed(card_type, &script, 20_000);
        for _ in 0..200 {
            let mut heard = Vec::new();
            for frame in &frames {
                heard.extend(random.random_bool(0.9).then(|| frame.clone()));
                if random.random_bool(0.2) {
                    let (from, bits) =
                        (if random.random() { Side::Pcd } else { Side::Picc }, random.random_range(1..28_u64));
                    let mut data: Vec<u8> = (0..bits.div_ceil(8)).map(|_| random.random()).collect();
                    *data.last_mut().unwrap() >>= (8 - bits % 8) % 8;
                    let mut fragment = Frame::new(card_type, from, BitRate::FC_128, data);
                    (fragment.start, fragment.end) =
                        (frame.end, frame.end.offset(128.0 * (1 + bits + bits / 8) as f64));
                    heard.push(fragment);
                }
            }
            assert_eq!(failures(&logged(&heard)), [""; 0], "{script}");
        }
    }
}

#[test]
fn a_breach_within_one_intact_frame_fails_however_far_apart_the_frames_are() {
    let activated = ">e080 <0570807002";
    for (card_type, script, charge) in [
        (A, ">e08f".to_owned(), "PCD rfu.value"),
        (A, ">937001020304ff".into(), "PCD frame.bcc"),
        (A, ">e080 <057880f002".into(), "PICC rfu.value"),
        (A, ">e080 <0978807002".into(), "PICC frame.format"),
        (A, format!("{activated} >2200"), "PCD block.pcb"),
        (A, format!("{activated} >0200 <429000"), "PICC block.pcb"),
        (A, format!("{activated} >0200 <f200"), "PICC rfu.value"),
        (A, format!("{activated} >0200 <b2"), "PICC block.sequence"),
        (A, format!("{activated} >02{LONG}"), "PCD frame.size"),
        (B, ">050005".into(), "PCD rfu.value"),
        (B, ">050000 <5001020304000000000081f1".into(), "PICC rfu.value"),
    ] {
        let mut frames = timed(card_type, &script, 0);
        for (frame, place) in frames.iter_mut().zip(1..) {
            (frame.start, frame.end) =
                (frame.start.offset(1e5 * f64::from(place)), frame.end.offset(1e5 * f64::from(place)));
        }
        assert_eq!(charges(&findings(&logged(&frames))).concat(), charge, "{script}");
    }
}

#[test]
fn a_block_out_of_turn_fails_in_a_log_only_if_no_exchange_fits_before_it() {
    let number = |wait| {
        let found = findings(&logged(&timed(A, ">e080 <0578807002 >0200b0000000 <029000 >0200b0000100", wait)));
        let finding = found.into_iter().find(|finding| finding.rule() == Rule::BlockNumber).unwrap();
        (finding.verdict(), finding.explanation().contains("frames may be missing"))
    };
    assert_eq!([number(7000), number(12_000)], [(Verdict::Fail, false), (Verdict::Unmeasurable, true)]);
}

#[test]
fn a_made_up_pcb_is_judged_by_no_block_rule() {
    let mut frames = timed(A, ">e080 <01 >0200b0000000 <029000 >0200b0000000 <029000", 2000);
    assert_eq!(charges(&findings(&events(frames.clone()))), ["PCD block.number"]);
    frames.iter_mut().for_each(|frame| frame.made_up_pcb = true);
    let found = findings(&events(frames));
    assert!(found.iter().all(|finding| finding.verdict() == Verdict::Unmeasurable));
    assert!(
        found.iter().any(|one| one.rule() == Rule::BlockNumber && one.reason() == Some("the logger made up the PCB"))
    );
}

#[test]
fn what_other_specifications_define_is_advisory_at_most() {
    let type_1 = ">26. <000c. >78. >00. >00. <1148010203049d5b.";
    for (card_type, script, advisories) in [
        (B, ">050020 <500102030400000000008179", 2),
        (A, ">26. >20. >7a. >26. >06.", 2),
        (A, ">e080 <01 >0200 <029000 >26. >6a02c801000300 >7f0102 >26. >112233. >52.", 0),
        (A, type_1, 0),
    ] {
        let found = findings(&events(frames(card_type, script)));
        let broken: Vec<_> = found.iter().filter(|finding| finding.verdict() == Verdict::Fail).collect();
        assert!(broken.len() == advisories && broken.iter().all(|finding| finding.is_advisory()), "{broken:?}");
    }
}

#[test]
fn a_failure_of_class_1_says_so_and_other_classes_only_advise() {
    let judge = |class, rule, value| {
        let situation =
            Situation::new(A, if rule == Rule::FieldStrength { Side::Pcd } else { Side::Picc }, BitRate::FC_128);
        let profile = Profile::default().for_class(class).unwrap();
        profile.judge(rule, 0.0, &situation.with(Variable::FieldStrength, 1.5, 0.0), value, 0.1).unwrap()
    };
    for (rule, value) in [(Rule::FieldStrength, 11.0), (Rule::LmaUpper, 15.0)] {
        assert!(judge(1, rule, value).is_failure() && judge(1, rule, value).explanation().contains("Class 1 antenna"));
        assert_eq!(judge(5, rule, value).verdict, Verdict::Pass);
    }
    let weak = judge(6, Rule::FieldStrength, 3.0);
    assert!(weak.verdict == Verdict::Fail && weak.advisory && weak.explanation().ends_with("Class 6 antenna)."));
    assert!([0, 7].iter().all(|&class| Profile::default().for_class(class).is_none()));
}
