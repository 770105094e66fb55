//! APDUs explained, masked and redacted.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use proxscope_decoders::application::{Dissector, Redactor};
use proxscope_decoders::protocol::{Session, parse_hex};
use proxscope_decoders::text::hex;
use proxscope_decoders::{BitRate, CardType, Event, Frame, Side};

const PAYMENT: &str =
    ">0200a4040007a000000003101000 <026f178407a0000000031010a50c5004564953419f38039f66049000 >0300b2010c00
    <03701e5a0841111111111111115712 4111111111111111d27122010000012345 6f9000";

/// Frames parted by `>` for the reader and `<` for the card. A CRC is added unless `.` follows.
fn frames(card_type: CardType, script: &str) -> Vec<Frame> {
    let frame = |(at, mark): (usize, &str)| {
        let text = script[at + 1..].split(['<', '>']).next().unwrap().trim();
        let data = text
            .strip_suffix('.')
            .map_or_else(|| card_type.with_crc(&parse_hex(text).unwrap()), |bare| parse_hex(bare).unwrap());
        Frame::new(card_type, if mark == ">" { Side::Pcd } else { Side::Picc }, BitRate::FC_128, data)
    };
    script.match_indices(['<', '>']).map(frame).collect()
}

fn explained(script: &str, unmask: bool) -> Vec<String> {
    let (mut session, mut dissector, mut text) = (Session::new(), Dissector::default(), Vec::new());
    for frame in frames(CardType::A, script) {
        let meaning = session.push_frame(&frame);
        let context = dissector.push(&meaning);
        text.extend(context.subject(&meaning).map(str::to_owned));
        text.extend(context.lines(&meaning, unmask).iter().map(ToString::to_string));
    }
    text
}

/// Each redacted frame without its CRC.
fn redacted(card_type: CardType, script: &str) -> String {
    let (mut session, mut redactor) = (Session::new(), Redactor::default());
    let redact = |frame: Frame| {
        let mut event = Event::Frame(frame.into());
        let before = session.push(&event).unwrap();
        let after = redactor.redact(&mut event, Some(&before)).unwrap();
        assert!(!before.trusted || (after.trusted, after.name()) == (true, before.name()), "{before:?}");
        let Event::Frame(frame) = event else { unreachable!() };
        hex(frame.payload().unwrap_or(&frame.data), "")
    };
    frames(card_type, script).into_iter().map(redact).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_payment_is_a_tree_with_its_card_number_masked() {
    let wanted = [
        "Visa credit or debit",
        "6f file control information",
        "  84 DF name: a0000000031010 (Visa credit or debit)",
        "  a5 proprietary information",
        "    50 application label: \"VISA\"",
        "    9f38 processing options DOL",
        "      9f66 terminal transaction qualifiers: 4 bytes",
        "70 record",
        "  5a card number (PAN): ************1111 (masked)",
        "  57 track 2 data: ************1111 (masked)",
    ];
    assert_eq!(explained(PAYMENT, false), wanted);
    assert_eq!(explained(PAYMENT, true)[8], "  5a card number (PAN): 4111111111111111");
}

#[test]
fn a_card_number_stays_masked_in_a_template_that_does_not_parse() {
    assert_eq!(explained("<02700b5a084111111111111111579000", false), ["70 record: (masked)"]);
}

#[test]
fn a_passports_files_are_named_and_its_personal_data_masked() {
    let script = ">0200a4040c07a0000002471001 <029000 >0300b0810008 <03615b5f1f58503c559000 >020cb000000597010a8e0000 <0299029000 9000";
    let wanted = [
        "ePassport (LDS1)",
        "DG1, machine-readable zone",
        "61 DG1, machine-readable zone: (6 of 91 bytes)",
        "  5f1f machine-readable zone: (masked) (3 of 88 bytes)",
        "97 expected length: 0a",
        "8e checksum (MAC)",
        "99 status word: 9000",
    ];
    assert_eq!(explained(script, false), wanted);
}

#[test]
fn an_ndef_message_shows_its_records_as_text_that_a_terminal_will_not_act_on() {
    let script = ">0200a4040007d276000085010100 <029000 >0300b0000210 <03 9101045504612e62 5101055402656e1b41 9000";
    assert_eq!(
        explained(script, false),
        ["NDEF tag", "NDEF message", "  URI: \"https://a.b\"", "  text: \"\u{fffd}A\" (en)"]
    );
}

#[test]
fn a_native_command_of_a_wrong_length_is_named_only_for_a_desfire() {
    let native = ">035a01 <03a0";
    assert_eq!(
        explained(&format!(">0200a4040007d276000085010000 <029000 {native}"), false)[1..],
        ["SELECT APPLICATION", "application not found (DESFire)"]
    );
    assert_eq!(explained(native, false), [""; 0]);
}

#[test]
fn a_challenge_is_not_taken_for_an_object() {
    assert_eq!(explained(">020084000004 <024f0201029000", false), [""; 0]);
}

#[test]
fn redaction_keeps_the_protocol_and_nothing_else() {
    let type_a = ">9320. <88045a31e7. >937088045a31e7 <24 >9520. <72c861805b. >957072c861805b <20 >e080 <0778804002c1c2
        >0200d6000002aabb <02ccdd9000 >b2 <02ccdd9000 >033d01aabbccdd <03009000 >0211223344.";
    assert_eq!(
        redacted(CardType::A, type_a),
        "9320 8800000189 93708800000189 24 9520 0000000202 95700000000202 20 e080 07788040020000 \
         0200d60000020000 0200009000 b2 0200009000 03000000000000 03000000 0000000000"
    );
    let type_b =
        ">050000 <503c910e57a1a2a3a4008140 >1d3c910e5700080100eeee <00eeee >1200d6000004aa <a2 >03bbccdd <039000";
    assert_eq!(
        redacted(CardType::B, type_b),
        "050000 500000000100000000008140 1d00000001000801000000 000000 1200d600000400 a2 03000000 039000"
    );
    assert_eq!(
        redacted(CardType::A, ">937001020304 04 <00 >1b11223344 <aabb >a204deadbeef"),
        "93700000000101 00 1b00000000 0000 a20400000000"
    );
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(14_443), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_response_gives_lines_without_control_characters(
        select in prop::sample::select(vec!["a0000000031010", "a0000002471001", "d2760000850101"]),
        first in prop::sample::select(vec![0x00u8, 0x61, 0x70, 0x77, 0xD1]),
        data in prop::collection::vec(prop_oneof![0u8..6, any::<u8>(), Just(0x70), Just(0x9F), Just(0x50)], 0..24),
    ) {
        let script = format!(">0200a4040007{select} <029000 >0300b0000000 <03{first:02x}{:02x}{}9000", data.len(), hex(&data, ""));
        prop_assert!(explained(&script, true).iter().all(|line| !line.contains(char::is_control)));
    }
}
