//! What real readers and cards send besides ISO/IEC 14443, and frames whose neighbours were missed.

use proxscope_decoders::{Verifier, protocol::parse_hex};

use super::*;

fn summaries(run: &Run) -> Vec<String> {
    run.meanings.iter().map(Meaning::summary).collect()
}

#[test]
fn an_ats_whose_rats_was_missed_is_known_by_its_length_byte() {
    assert_eq!(a(SELECT, "<067577810280+ >d01100+").names(), "ATS PPS");
    assert_eq!(a(SELECT, "<0208+").names(), "ATS");
    assert_eq!(a("", "<0a788071020102030405+").names(), "ATS");
    for block in ["<039000+", "<06750102+"] {
        assert_eq!(a(SELECT, block).names(), "I-block");
    }
    assert_eq!(a(ACTIVATE, ">0260+ <0200+").names(), "I-block I-block");
}

#[test]
fn two_bytes_from_a_card_are_no_block() {
    assert_eq!(a("", "<0300 <0300 <000c").names(), "ATQA ATQA ATQA");
    assert_eq!(a(ACTIVATE, ">0200+ <0390").names(), "I-block unknown");
}

#[test]
fn nfc_dep_is_told_from_s_parameters() {
    let run = a(SELECT, ">f011d4000102030405060708090a00000030+ <f004d50741+ >f009d408+");
    assert_eq!(run.names(), "NFC-DEP NFC-DEP NFC-DEP");
    assert_eq!(summaries(&run), ["ATR_REQ", "DEP_RES, ACK, packet 1", "DSL_REQ, LEN is not its length"]);
    assert_eq!(a(ACTIVATE, ">f0a002a100+").names(), "S(PARAMETERS)");
}

#[test]
fn polling_frames_are_no_blocks_even_after_a_card_was_active() {
    let script = ">6a01c30000+ >6a02c8010003000279000000+ >7e0102+";
    for run in [a(ACTIVATE, script), b(&format!("{ATQB} >1d0a0b0c0d00080100+ <00+"), script)] {
        assert_eq!(run.names(), "ECP ECP polling frame");
        assert_eq!(summaries(&run)[..2], ["Apple, version 1, TCI c30000", "Apple, version 2, transit, TCI 030002"]);
    }
    assert_eq!(a(ACTIVATE, ">2200+").names(), "I-block");
    assert_eq!(a(SELECT, ">7e0102+").names(), "unknown");
}

#[test]
fn a_type_1_tags_frames_are_named_and_have_no_errors() {
    let frame = |from, data, bits: Option<usize>| {
        let mut frame = Frame::new(CardType::A, from, BitRate::FC_128, data);
        frame.bits = bits.unwrap_or(frame.bits);
        frame
    };
    let frames = [
        frame(Side::Pcd, vec![0x26], Some(7)),
        frame(Side::Picc, vec![0x00, 0x0c], None),
        frame(Side::Pcd, vec![0x78], Some(7)),
        frame(Side::Pcd, vec![0xd0], None),
        frame(Side::Picc, CardType::B.with_crc(&parse_hex("114801020304").unwrap()), None),
        frame(Side::Pcd, vec![0x00], Some(7)),
        frame(Side::Pcd, vec![0x26], Some(7)),
        frame(Side::Pcd, vec![0x78], Some(7)),
    ];
    let (mut verifier, mut session) = (Verifier::default(), Session::new());
    let named = frames.map(|mut frame| {
        verifier.verify(&mut frame);
        let meaning = session.push_frame(&frame);
        assert!(meaning.trusted, "{frame:?}");
        format!("{} {}", meaning.name(), meaning.summary())
    });
    assert_eq!(named[2..6], ["Type 1 command RID", "Type 1 operand ", "Type 1 answer 8 bytes", "Type 1 command RALL"]);
    assert_eq!(named[7], "short frame proprietary");
}

#[test]
fn ultralight_aes_srx_and_innovatron_are_named() {
    let (challenge, response, mac) = ("5a".repeat(16), "6b".repeat(32), "7c".repeat(8));
    let run = a(
        &SELECT.replace("<20+", "<00+"),
        &format!(">1a00+ <af{challenge}+ >af{response}+ <00{challenge}+ >3004{mac}+ <{challenge}{mac}+"),
    );
    assert_eq!(run.names(), "AUTHENTICATE DATA AUTHENTICATE 2 DATA READ DATA");
    let run = b("", ">0600+ <41+ >26+ >0e41+ <41+ >0b+ <0102030405060708+ >0807+ <02000000+ >0f+");
    assert_eq!(run.names(), "INITIATE DATA SRx SLOT_MARKER SRx SELECT DATA GET_UID DATA READ_BLOCK DATA COMPLETION");
    let run = b("", ">010b3f80+ <01070a0b0c0d+ >010f0a0b0c0d+");
    assert_eq!(
        (run.names(), summaries(&run)),
        (["Innovatron"; 3].join(" "), ["APGEN", "REPGEN", "ATTRIB"].map(String::from).into())
    );
}

#[test]
fn native_commands_have_no_header_and_no_status_word() {
    let run = a(ACTIVATE, ">0270014000+ <029001029000+ >035a010203+ <0300+ >0260+ <026e00+ >039060000000+ <030491af+");
    let apdus: Vec<String> = run.meanings.iter().map(|meaning| meaning.apdu.as_ref().unwrap().to_string()).collect();
    let expected = [
        "native AUTHENTICATE FIRST, 3 bytes",
        "native status 90 success (MIFARE Plus), 4 bytes",
        "native SELECT APPLICATION, 3 bytes",
        "native status 00 success (DESFire)",
        "native GET VERSION",
        "SW 6e00 class not supported",
        "GET VERSION, P1-P2 0000, Le 256",
        "1 byte, SW 91af more frames follow (DESFire)",
    ];
    assert_eq!(apdus, expected);
    assert_eq!(run.meanings[1].apdu.as_ref().unwrap().status(), None);
    for apdu in ["0cb000000397010000", "a0a40000023f00", "60b0000000", "00b000"] {
        assert!(!a(ACTIVATE, &format!(">02{apdu}+")).last().apdu.as_ref().unwrap().is_native, "{apdu}");
    }
}
