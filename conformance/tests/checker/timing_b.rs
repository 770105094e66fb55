//! Each timing of Type B, just inside and just outside its limits. A card's edges move in steps of 8/fc.

use proxscope_conformance::{Profile, Rule};
use proxscope_decoders::{CardType, CharacterFraming, Periods, Side, Transmission};

use crate::air::{Air, frame, straddle};

fn reader(hex: &str) -> Transmission {
    frame(CardType::B, Side::Pcd, 128, hex)
}

fn card(hex: &str) -> Transmission {
    frame(CardType::B, Side::Picc, 128, hex)
}

/// With these protocol info bytes.
fn atqb(info: &str) -> Transmission {
    card(&format!("50 01020304 00000000 {info}"))
}

fn attrib(param_1: &str) -> Transmission {
    reader(&format!("1d 01020304 {param_1} 08 01 00"))
}

fn activated(param_1: &str) -> Air {
    Air::new().then(&reader("050000")).then(&atqb("778111")).then(&attrib(param_1)).then(&card("00"))
}

/// One block from `from`, with a part of its framing set to a length in 1/fc.
fn framed(from: Side, divisor: u32, set: fn(&mut CharacterFraming, f64)) -> impl Fn(f64) -> Air {
    move |length| {
        let mut block = frame(CardType::B, from, divisor, "0255aa");
        block.lead_out = Periods(64.0);
        set(block.characters.as_mut().unwrap(), length / f64::from(divisor));
        Air::new().then(&block)
    }
}

fn sof_low(framing: &mut CharacterFraming, etu: f64) {
    framing.sof = Some((etu, 2.5));
}

fn sof_high(framing: &mut CharacterFraming, etu: f64) {
    framing.sof = Some((10.5, etu));
}

fn eof(framing: &mut CharacterFraming, etu: f64) {
    framing.eof = Some(etu);
}

fn egt(framing: &mut CharacterFraming, etu: f64) {
    framing.egt = etu;
}

#[test]
fn a_readers_sof_and_eof() {
    for (rule, part) in [(Rule::BSofLow, sof_low as fn(&mut CharacterFraming, f64)), (Rule::BEof, eof)] {
        straddle(rule, &[1281.0, 1415.0], &[1276.0, 1420.0], framed(Side::Pcd, 128, part));
        straddle(rule, &[321.0, 353.0], &[317.0, 357.0], framed(Side::Pcd, 32, part));
    }
    straddle(Rule::BSofHigh, &[249.0, 391.0], &[244.0, 396.0], framed(Side::Pcd, 128, sof_high));
    straddle(Rule::BSofHigh, &[63.0, 97.0], &[59.0, 101.0], framed(Side::Pcd, 32, sof_high));
}

#[test]
fn a_cards_sof_and_eof() {
    for (rule, part) in [(Rule::BSofLow, sof_low as fn(&mut CharacterFraming, f64)), (Rule::BEof, eof)] {
        straddle(rule, &[1280.0, 1408.0], &[1264.0, 1424.0], framed(Side::Picc, 128, part));
    }
    straddle(Rule::BSofHigh, &[256.0, 384.0], &[240.0, 400.0], framed(Side::Picc, 128, sof_high));
}

#[test]
fn the_extra_guard_time() {
    straddle(Rule::BEgt, &[2.0, 771.0], &[-5.0, 777.0], framed(Side::Pcd, 128, egt));
    straddle(Rule::BEgt, &[382.0], &[388.0], framed(Side::Pcd, 64, egt));
    straddle(Rule::BEgt, &[0.0, 256.0], &[264.0], framed(Side::Picc, 128, egt));
    straddle(Rule::BEgt, &[0.0, 56.0], &[80.0], framed(Side::Picc, 32, egt));
}

#[test]
fn an_epassport_reader_needs_a_guard_time_of_one_etu() {
    straddle(Rule::BEgt, &[130.0], &[124.0], |length| {
        let mut air = framed(Side::Pcd, 128, egt)(length);
        air.profile = Profile::load("epassport").unwrap();
        air
    });
}

#[test]
fn bit_boundaries() {
    straddle(Rule::BBitBoundary, &[-14.0, 14.0], &[-20.0, 20.0], |ninth_edge_error| {
        let mut block = reader("0255");
        block.etu = Periods(128.0 + ninth_edge_error / 9.0);
        Air::new().then(&block)
    });
}

#[test]
fn tr0_follows_attrib_and_fwt() {
    let requested = |delay| Air::new().then(&reader("050000")).after(delay, &atqb("778111"));
    straddle(Rule::BTr0, &[1026.0, 4094.0], &[1020.0, 4102.0], requested);
    for (param_1, min) in [("00", 1024.0), ("40", 768.0), ("80", 256.0)] {
        let answered = |delay| activated(param_1).then(&reader("0200")).after(delay, &card("029000"));
        straddle(Rule::BTr0, &[min + 2.0, 8188.0], &[min - 4.0, 8200.0], answered);
    }
}

#[test]
fn the_minimum_tr0_follows_the_readers_rate_and_not_the_cards() {
    // Param 1 asks for the TR0 of code 1, and Param 2 puts one direction at fc/64.
    let fails = |param_2: &str, [pcd, picc]: [u32; 2], delay| {
        let attrib = reader(&format!("1d 01020304 40 {param_2} 01 00"));
        let air = Air::new().then(&reader("050000")).then(&atqb("778111")).then(&attrib).then(&card("00"));
        let air = air.then(&frame(CardType::B, Side::Pcd, pcd, "0200"));
        air.after(delay, &frame(CardType::B, Side::Picc, picc, "029000")).last(Rule::BTr0).is_failure()
    };
    assert_eq!([500.0, 520.0].map(|delay| fails("18", [64, 128], delay)), [true, false]);
    assert_eq!([756.0, 776.0].map(|delay| fails("48", [128, 64], delay)), [true, false]);
}

#[test]
fn tr1_follows_attrib() {
    for (param_1, min) in [("00", 1280.0), ("10", 1024.0), ("20", 256.0)] {
        straddle(Rule::BTr1, &[min + 16.0, 3184.0], &[min - 16.0, 3216.0], |length| {
            let mut answer = card("029000");
            answer.lead_in = Periods(length);
            activated(param_1).then(&reader("0200")).then(&answer)
        });
    }
}

#[test]
fn tr2_follows_the_atqb_of_the_card_addressed() {
    let after = |info: &str, next: &Transmission, tr2: f64| {
        Air::new().then(&reader("050001")).then(&atqb(info)).after(tr2 - 10.5 * 128.0, next)
    };
    for (info, min) in [("778111", 1792.0), ("778311", 3328.0), ("778511", 5376.0), ("778711", 9472.0)] {
        straddle(Rule::BTr2, &[min + 2.0], &[min - 9.0], |tr2| after(info, &attrib("00"), tr2));
    }
    straddle(Rule::BTr2, &[1794.0], &[1786.0], |tr2| after("778711", &reader("15"), tr2));
}

#[test]
fn the_subcarrier_stops_within_two_etu() {
    straddle(Rule::BSubcarrierOff, &[0.0, 240.0], &[272.0], |length| {
        let mut answer = card("029000");
        answer.lead_out = Periods(length);
        Air::new().then(&answer)
    });
}

#[test]
fn the_waits_of_the_block_protocol() {
    straddle(Rule::Fwt, &[8188.0], &[8200.0], |delay| {
        activated("00").then(&reader("0200")).after(delay, &card("029000"))
    });
    let deselected = |wait| activated("00").then(&reader("c2")).after(wait - card("c2").lead_in.0, &card("c2"));
    straddle(Rule::Fwt, &[65_526.0], &[65_585.0], deselected);
    straddle(Rule::Sfgt, &[8204.0], &[8175.0], |delay| {
        let selected = Air::new().then(&reader("050010")).then(&atqb("77811110")).then(&attrib("00"));
        selected.then(&card("00")).after(delay, &reader("0200"))
    });
}

#[test]
fn limits_above_fc_16_are_advisory() {
    straddle(Rule::BEgt, &[46.0], &[52.0], framed(Side::Pcd, 8, egt));
    assert!(framed(Side::Pcd, 8, egt)(52.0).last(Rule::BEgt).advisory);
    assert!(!framed(Side::Pcd, 16, egt)(104.0).last(Rule::BEgt).advisory);
}
