//! Conversations as a frame log gives them: the habits of common readers, and random frames.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use proxscope_conformance::Observation;
use proxscope_conformance::diagnosis::{Comparison, Diagnosis, Outcome, Tap};
use proxscope_decoders::protocol::{Session, parse_hex};
use proxscope_decoders::{Activity, ActivityKind, BitRate, CardType, Event, Frame, SampleRate, Side, Verifier};

const SELECT: &str = ">52. <0400. >9320. <0102030404. >93700102030404";

/// Words 1 ms apart: `>` the reader or `<` the card, then hex with `B:` before it for Type B, and a CRC unless `.`
/// follows; `off`, `on`, `gap`, `noise`; or `+` and a pause in milliseconds.
fn taps(script: &str) -> Vec<Tap> {
    let rate = SampleRate::CARRIER;
    let (mut session, mut verifier, mut diagnosis) = (Session::new(), Verifier::default(), Diagnosis::new(rate));
    let (mut now, mut taps) = (0.0, Vec::new());
    for word in script.split_whitespace() {
        now += word.strip_prefix('+').map_or(1.0, |pause| pause.parse().unwrap()) / 1e3;
        let (at, end) = (rate.time_at(now), rate.time_at(now + 0.0005));
        let event = match word.split_at(1) {
            ("+", _) => continue,
            ("o", rest) => Event::Field { at, on: rest == "n" },
            ("g", _) => Event::Gap { at, lost: 0 },
            ("n", _) => Event::Activity(Activity::new(at, end, ActivityKind::Unknown)),
            (side, rest) => {
                let (card_type, hex) = rest.strip_prefix("B:").map_or((CardType::A, rest), |hex| (CardType::B, hex));
                let bytes = parse_hex(hex.trim_end_matches('.')).unwrap();
                let data = if hex.ends_with('.') { bytes } else { card_type.with_crc(&bytes) };
                let mut frame =
                    Frame::new(card_type, if side == ">" { Side::Pcd } else { Side::Picc }, BitRate::FC_128, data);
                if frame.bits == 8 {
                    frame.bits = if side == ">" { 7 } else { 4 };
                }
                (frame.start, frame.end) = (at, end);
                verifier.verify(&mut frame);
                Event::Frame(frame.into())
            }
        };
        let meaning = session.push(&event);
        taps.extend(diagnosis.push(&Observation::new(event, meaning, Vec::new())));
    }
    taps.extend(diagnosis.finish(now + 0.001));
    taps
}

#[test]
fn the_habits_of_common_readers_are_no_failures() {
    let active = format!("{SELECT} <20 >e080 <0578804002");
    let (read, page) = (">0200b0000001 <02009000", format!(">3000 <{}", "00".repeat(16)));
    let scripts = [
        // Only the UID, over and over.
        format!("{} >52. >52. >52. >52.", format!("{SELECT} <08 >5000 +50 ").repeat(5)),
        // Commands that tell one memory card from another, and a read past the end.
        format!("{SELECT} <00 >60 +6 {SELECT} <00 >1a00 +6 {SELECT} <00 {page} >30ff <00. off"),
        // A tag that is read again until it is taken away.
        format!("{SELECT} <00 {page} +125 {page} +125 {page} +125 >3000 +6 >52. +6 >52. off"),
        // A phone: it finds the card, resets the field, reads, and checks for presence with empty blocks.
        format!(">26. <0400. +5 >B:050000 +5 off +6 on {active} {read} +125 >03 <03 +125 >02 +6 >b2 +6 >b2 +6 >c2 off"),
        // Other technologies are polled between the commands to a card.
        format!("{active} {read} >B:050008 +6 >0300b0000001 <03009000 >c2 <c2"),
        // Chaining both ways, and more time.
        format!("{active} >1200d6000002aa <a2 >03bb <f201 >f201 <130102 >a2 <029000 >c2 <c2"),
        // The card is left active, and used again a minute later.
        format!("{active} {read} +60000 >0300b0000001 <03009000 +2000"),
        // Two cards with their own CIDs, in turn.
        ">0a0100b0000001 <0a019000 >0a0200b0000001 <0a029000 >0b0100b0000001 <0b019000 >ca01 <ca01 >ca02 <ca02"
            .to_owned(),
        // MIFARE Classic, up to its enciphered HLTA.
        format!("{SELECT} <08 >6004 <11223344. >0102030405060708. <0a0b0c0d. >0e0f1011. off"),
    ];
    for script in scripts {
        let taps = taps(&script);
        let told: Vec<_> = taps.iter().map(|tap| (tap.outcome, &tap.explanation)).collect();
        assert!(
            taps.iter().all(|tap| matches!(tap.outcome, Outcome::Completed | Outcome::Unknown)),
            "{script}: {told:?}"
        );
        assert_eq!(taps.last().map(|tap| tap.outcome), Some(Outcome::Completed), "{script}: {told:?}");
    }
}

#[test]
fn nothing_is_concluded_across_lost_samples() {
    let asked = format!("{SELECT} <20 >e080 <0578804002 >0200b0000001");
    let outcomes = |rest| taps(&format!("{asked} {rest}")).iter().map(|tap| tap.outcome).collect::<Vec<_>>();
    assert_eq!(outcomes("+6 off"), [Outcome::Failed]);
    assert_eq!(outcomes("gap +6 off"), [Outcome::Unknown]);
    assert_eq!(outcomes("<029000 gap +6 off"), [Outcome::Unknown]);
}

#[test]
fn a_card_that_is_heard_without_its_reader_is_one_bounded_tap() {
    let taps = taps(&"<029000 <039000 ".repeat(2000));
    assert!(matches!(&taps[..], [tap] if tap.commands == 4000 && tap.timeline.len() <= 1024), "{}", taps.len());
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1500, rng_seed: RngSeed::Fixed(14_443), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_frames_give_taps_that_make_sense(words in prop::collection::vec(prop::sample::select(vec![
        ">52. <0400.", ">52.", "<0400.", ">9320.", "<0102030404.", ">93700102030404", "<20", "<04", ">5000", ">e080", "<0578804002",
        ">B:050008 <B:500102030400000000008140", ">B:050008", ">B:1d0102030400080100", "<B:00", ">B:0200b0000001", "<B:029000",
        ">0200b0000001", ">0300b0000001", "<029000", "<036a82", "<1201", ">b2", ">b3", ">a2", "<a3", "<f201", ">f201", ">c2", "<c2",
        ">0211223344.", "<0211223344.", ">3000", "<0a.", "off", "on", "gap", "noise", "+6", "+100", "+7000",
    ]), 0..40)) {
        let taps = taps(&words.join(" "));
        for (tap, number) in taps.iter().zip(1..) {
            prop_assert!(tap.number == number && tap.start <= tap.end && !tap.explanation.is_empty());
            prop_assert!(tap.suspect.is_none() || matches!(tap.outcome, Outcome::Failed | Outcome::Recovered));
            prop_assert!(tap.outcome != Outcome::Failed || tap.cause.is_some() && !tap.evidence.is_empty());
        }
        prop_assert!(taps.is_sorted_by(|a, b| a.start <= b.start));
        Comparison::new(&taps, &taps);
    }
}
