//! What the capture cannot show is never charged to a device.

use proxscope_conformance::{Finding, Profile, Rule, Verdict};
use proxscope_decoders::protocol::Session;
use proxscope_decoders::{Activity, ActivityKind, CardType, Event, FrameError, Periods, Reception, Side, Transmission};

use crate::air::{Air, atqa, check, frame};
use crate::script::{self, charges, frames};

fn verdicts(findings: &[Finding], rule: Rule) -> Vec<Verdict> {
    findings.iter().filter(|finding| finding.rule() == rule).map(Finding::verdict).collect()
}

#[test]
fn a_late_answer_is_charged_only_if_nothing_came_between() {
    let mut air = Air::new().then(&Transmission::short(0x26)).after(9000.0, &atqa());
    let events = air.events();
    let with = |change: &dyn Fn(&mut Vec<Event>)| {
        let mut events = events.clone();
        change(&mut events);
        verdicts(&check(&events, &Profile::default(), air.rate), Rule::AFdtPicc)
    };
    let at = events[0].at().offset(3000.0);
    assert_eq!(with(&|_| {}), [Verdict::Fail]);
    for between in [
        Event::Gap { at, lost: 0 },
        Event::Field { at, on: true },
        Event::Activity(Activity::new(at, at.offset(1000.0), ActivityKind::Unknown)),
        Event::Activity(Activity::new(at, at.offset(1000.0), ActivityKind::NfcF)),
    ] {
        assert_eq!(with(&|events| events.insert(1, between.clone())), [Verdict::Unmeasurable], "{between:?}");
    }
    for index in [0, 1] {
        let damage = |events: &mut Vec<Event>| {
            let Event::Frame(frame) = &mut events[index] else { panic!("not a frame") };
            frame.mark(FrameError::Framing);
        };
        assert_eq!(with(&damage), [Verdict::Unmeasurable]);
    }
    assert_eq!(with(&|events| drop(events.remove(0))), [Verdict::Unmeasurable]);
}

#[test]
fn no_time_is_measured_across_lost_samples() {
    let mut air = Air::new().then(&Transmission::short(0x26)).after(3000.0, &Transmission::short(0x26));
    let mut events = air.events();
    events.insert(1, Event::Gap { at: events[1].at(), lost: 0 });
    assert_eq!(check(&events, &air.profile, air.rate), []);
}

#[test]
fn an_unknown_fwt_is_said_once_and_only_a_prompt_answer_passes() {
    let mut air = Air::at(5e6, 0.0);
    for (number, slots) in [(2, 0.0), (3, 800.0), (2, 800.0)] {
        air = air.then(&frame(CardType::A, Side::Pcd, 128, &format!("0{number}00")));
        air = air.on_grid(128.0 * slots + 2.5, &frame(CardType::A, Side::Picc, 128, &format!("0{number}9000")));
    }
    assert_eq!(verdicts(&air.findings(), Rule::Fwt), [Verdict::Pass, Verdict::Unmeasurable]);
}

#[test]
fn a_log_has_no_times_which_is_said_once_for_each_rule() {
    let findings = script::findings(&script::events(frames(CardType::A, &">26. <0400. ".repeat(5))));
    let said: Vec<_> = findings.iter().map(|finding| (finding.rule(), finding.verdict())).collect();
    assert_eq!(said, [Rule::AFdtPicc, Rule::AFdtPcd, Rule::ARequestGuard].map(|rule| (rule, Verdict::Unmeasurable)));
}

#[test]
fn a_wrong_crc_is_the_senders_only_if_every_bit_was_certain() {
    let charged = |reception| {
        let mut frames = frames(CardType::B, ">05000071fe.");
        frames[0].reception = reception;
        charges(&script::findings(&script::events(frames))).len()
    };
    let reception = |certain| Some(Reception::new(1.0, 0.2, 12.0, certain));
    assert_eq!([reception(true), reception(false), None].map(charged), [1, 0, 0]);
}

#[test]
fn ciphertext_is_not_charged_wherever_the_authentication_was_missed() {
    let script =
        ">93700102030404 <08 >6008 <49b5187d. >200d25134b397ad1. <43cdb28f. >d1c5a529. <2390aad6061e. >e0112233.";
    let mut whole = frames(CardType::A, script);
    whole[4..8].iter_mut().for_each(|frame| frame.mark(FrameError::Parity));
    for missed in [0..0, 2..3, 3..4, 2..4, 0..4, 0..5] {
        let mut heard = whole.clone();
        heard.drain(missed.clone());
        assert_eq!(charges(&script::findings(&script::events(heard))), [""; 0], "without {missed:?}");
    }
}

#[test]
fn a_memory_cards_commands_are_not_held_to_the_block_rules() {
    let script = ">1bffffffff <8080 >1a00 <af0102030405060708 >a204deadbeef >3004 <00112233445566778899aabbccddeeff";
    assert_eq!(charges(&script::findings(&script::events(frames(CardType::A, script)))), [""; 0]);
}

#[test]
fn a_passing_reason_is_said_again_only_after_a_measurement() {
    let unasked = |air: Air| air.after(9000.0, &atqa()).after(9000.0, &atqa());
    let air = unasked(unasked(Air::new()).then(&Transmission::short(0x26)).then(&atqa()));
    assert_eq!(
        verdicts(&air.findings(), Rule::AFdtPicc),
        [Verdict::Unmeasurable, Verdict::Pass, Verdict::Unmeasurable]
    );
}

#[test]
fn a_malformed_ats_that_looks_like_a_block_is_charged_unless_frames_may_be_missing() {
    for ats in ["0278778002", "0378778002"] {
        let charged = |delay: f64, is_log: bool| {
            let mut frames = frames(CardType::A, &format!(">e080 <{ats}"));
            frames[0].end = frames[0].start.offset(4736.0);
            frames[1].start = frames[0].end.offset(delay);
            frames[1].end = frames[1].start.offset(8128.0);
            frames[1].reception = frames[1].reception.filter(|_| !is_log);
            charges(&script::findings(&script::events(frames)))
        };
        assert_eq!([charged(30_000.0, false), charged(3000.0, true)], [["PICC frame.format"]; 2]);
        assert_eq!([charged(200_000.0, false), charged(30_000.0, true)], [[""; 0]; 2]);
    }
}

#[test]
fn a_faint_cards_tr1_is_not_judged() {
    let mut air = Air::new().then(&frame(CardType::B, Side::Picc, 128, "029000"));
    let mut events = air.events();
    assert_eq!(verdicts(&check(&events, &air.profile, air.rate), Rule::BTr1).len(), 1);
    let Event::Frame(frame) = &mut events[0] else { panic!("not a frame") };
    let start = &mut frame.timing.as_mut().unwrap().start;
    (start.at, start.uncertainty) = (start.at.offset(900.0), Periods(150.0));
    let findings = check(&events, &air.profile, air.rate);
    assert_eq!(verdicts(&findings, Rule::BTr1), [Verdict::Unmeasurable]);
    assert!(findings.iter().any(|finding| finding.explanation().contains("too faint")));
}

#[test]
fn ones_with_a_crc_that_is_right_by_chance_are_not_trusted() {
    let is_trusted = |script| Session::new().push_frame(&frames(CardType::B, script)[0]).trusted;
    assert_eq!(frames(CardType::B, "<ffff")[0].data, [0xff; 4]);
    assert!(!is_trusted("<ffff") && is_trusted("<fffe"));
}
