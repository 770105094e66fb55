//! Each timing of Type A and of polling, just inside and just outside its limits.

use proxscope_conformance::{Profile, Rule, Verdict};
use proxscope_decoders::{CardType, Side, Transmission};

use crate::air::{Air, atqa, frame, straddle};

fn reader(hex: &str) -> Transmission {
    frame(CardType::A, Side::Pcd, 128, hex)
}

fn card(hex: &str) -> Transmission {
    frame(CardType::A, Side::Picc, 128, hex)
}

fn reqa() -> Transmission {
    Transmission::short(0x26)
}

/// A card that offers every rate, and has this TB(1).
fn activated(tb: &str) -> Air {
    Air::new().then(&reader("e080")).then(&card(&format!("05 78 77 {tb} 02")))
}

#[test]
fn the_answer_to_a_request_has_one_slot_which_follows_the_last_bit() {
    let answered = |code| move |delay| Air::new().then(&Transmission::short(code)).after(delay, &atqa());
    straddle(Rule::AFdtPicc, &[1173.0, 1176.4], &[1169.0, 1180.4, 1238.0, 1302.0], answered(0x26));
    straddle(Rule::AFdtPicc, &[1237.0, 1240.4], &[1233.0, 1244.4, 1174.0], answered(0x52));
}

#[test]
fn a_value_outside_by_less_than_its_uncertainty_is_marginal() {
    let delay = Air::at(10e6, 0.0).then(&reqa()).after(1171.5, &atqa()).last(Rule::AFdtPicc);
    assert_eq!(delay.verdict, Verdict::Marginal, "{delay:?}");
}

#[test]
fn other_answers_may_take_any_later_slot() {
    let ats = |late| Air::new().then(&reader("e080")).on_grid(late, &card("01"));
    straddle(Rule::AFdtPicc, &[1.0, 4.4, 2561.0, 2564.4], &[-126.0, -3.0, 8.4, 66.0, 2557.0, 2568.4], ats);
}

#[test]
fn the_grid_follows_the_readers_own_carrier() {
    let command = reader(&format!("02{}", "5a".repeat(40)));
    for offset in [-500e-6, 500e-6] {
        let answered = |late| Air::at(10e6, offset).then(&command).on_grid(400.0 * 128.0 + late, &card("029000"));
        straddle(Rule::AFdtPicc, &[2.7], &[-20.0, 25.0], answered);
    }
}

#[test]
fn a_delay_too_long_to_place_on_the_grid_is_not_judged() {
    let delay = Air::at(4e6, 0.0).then(&reader("b2")).on_grid(8000.0 * 128.0 + 60.0, &card("a3")).last(Rule::AFdtPicc);
    assert_eq!(delay.verdict, Verdict::Unmeasurable, "{delay:?}");
}

#[test]
fn the_delays_of_higher_rates_are_advisory() {
    for (divisor, origins) in [(64, [1140.0, 1172.0]), (32, [1124.0, 1140.0]), (16, [1116.0, 1124.0])] {
        let command = frame(CardType::A, Side::Pcd, divisor, "0200");
        let origin = origins[usize::from(command.last_bit().unwrap())];
        let slow = |late| Air::new().then(&command).after(origin + late, &card("029000"));
        straddle(Rule::AFdtPicc, &[1.5, 132.0], &[-3.0, 9.0], slow);
        let fast = |delay| Air::new().then(&command).after(delay, &frame(CardType::A, Side::Picc, divisor, "029000"));
        straddle(Rule::AFdtPicc, &[1118.0, 1200.0], &[1112.0], fast);
        assert!(slow(9.0).last(Rule::AFdtPicc).advisory && fast(1112.0).last(Rule::AFdtPicc).advisory);
    }
}

#[test]
fn the_reader_waits_after_the_card() {
    let halted = |delay| Air::new().then(&reqa()).then(&atqa()).after(delay, &reader("5000"));
    straddle(Rule::AFdtPcd, &[1176.0], &[1158.0], halted);
}

#[test]
fn requests_keep_their_guard_time() {
    let twice = |spacing| Air::new().then(&reqa()).after(spacing - reqa().duration().0, &Transmission::short(0x52));
    straddle(Rule::ARequestGuard, &[7002.0], &[6994.0], twice);
}

#[test]
fn the_ats_deselect_and_parameters_have_a_fixed_wait() {
    let ats = |delay| Air::new().then(&reader("e080")).after(delay, &card("01"));
    straddle(Rule::Fwt, &[65_526.0], &[65_580.0], ats);
    for (tb, block) in [("00", "c2"), ("80", "c2"), ("00", "f0a000"), ("80", "f0a000")] {
        straddle(Rule::Fwt, &[65_526.0], &[65_580.0], |delay| {
            activated(tb).then(&reader(block)).after(delay, &card(block))
        });
    }
    straddle(Rule::Fwt, &[65_526.0], &[65_580.0], |delay| {
        activated("00").then(&reader("d01100")).after(delay, &card("d0"))
    });
}

#[test]
fn a_block_is_answered_within_fwt_and_an_extension_lasts_for_one_answer() {
    let asked = || activated("10").then(&reader("0200"));
    straddle(Rule::Fwt, &[8190.0], &[8198.0], |delay| asked().after(delay, &card("029000")));
    let extended = || asked().then(&card("f203")).then(&reader("f203"));
    straddle(Rule::Fwt, &[24_570.0], &[24_590.0], |delay| extended().after(delay, &card("029000")));
    let next = |delay| extended().then(&card("029000")).then(&reader("0300")).after(delay, &card("039000"));
    straddle(Rule::Fwt, &[8190.0], &[8198.0], next);
}

#[test]
fn the_reader_keeps_the_start_up_guard_time() {
    straddle(Rule::Sfgt, &[16_392.0], &[16_365.0], |delay| activated("42").after(delay, &reader("0200")));
    assert!(activated("40").then(&reader("0200")).findings().iter().all(|finding| finding.rule() != Rule::Sfgt));
}

#[test]
fn the_two_types_are_polled_five_milliseconds_apart() {
    let reqb = frame(CardType::B, Side::Pcd, 128, "050000");
    let gap = |first: &Transmission, delay, second| Air::new().then(first).after(delay, second);
    let (reqa, hlta) = (reqa(), reader("5000"));
    for (first, second, advisory) in [(&reqa, &reqb, false), (&reqb, &reqa, false), (&hlta, &reqb, true)] {
        straddle(Rule::PollingGap, &[67_810.0], &[67_750.0], |delay| gap(first, delay, second));
        assert_eq!(gap(first, 20_000.0, second).last(Rule::PollingGap).advisory, advisory);
    }
    let woken = |delay| Air::new().field(0.0, false).field(20_000.0, true).after(delay, &reqa);
    straddle(Rule::PollingGap, &[67_900.0], &[67_400.0], woken);
    assert!(woken(20_000.0).last(Rule::PollingGap).advisory);
}

#[test]
fn nmda_advises_on_resets_and_repeated_requests() {
    let nmda = || {
        let mut air = Air::at(5e6, 0.0);
        air.profile = Profile::load("nmda").unwrap();
        air
    };
    straddle(Rule::FieldReset, &[135_800.0], &[135_100.0], |off| nmda().field(0.0, false).field(off, true));
    straddle(Rule::RequestInterval, &[67_820.0], &[67_740.0], |delay| nmda().then(&reqa()).after(delay, &reqa()));
}
