//! Names, selection and negotiation.

use super::*;

#[test]
fn a_triple_uid_needs_every_level() {
    let (first, rest) = (">93708801020388+ <04+", ">9570880405068f+ <04+ >97700708090a0c+ <20+");
    assert_eq!(a(first, rest).last().uid.unwrap().to_string(), "0102030405060708090a");
    assert_eq!(a("", rest).last().uid, None);
}

#[test]
fn a_level_of_another_card_is_not_joined_on() {
    let run = a(">93708801020388+ <04+", ">93708801020487! <04+ >95700405060700+ <20+");
    assert_eq!(run.last().uid, None);
}

#[test]
fn the_card_is_given_as_it_was_before_the_frame() {
    let run = a(SELECT, ">e051+ <0578778102+ >0a0100+");
    assert_eq!(run.meanings[1].card.map(|card| (card.fsd, card.fsc)), Some((Some(64), None)));
    let card = run.before();
    assert_eq!((card.fsc, card.fwi, card.sfgi, card.cid), (Some(256), Some(8), Some(1), Some(1)));
    assert_eq!((card.supports_cid, card.supports_nad), (Some(true), Some(false)));
}

#[test]
fn a_short_ats_has_defaults_and_rfu_codes_read_as_the_standard_says() {
    let card = a(SELECT, ">e080+ <01+ >0200+").before();
    assert_eq!((card.fsc, card.fwi, card.sfgi, card.supports_cid), (Some(32), Some(4), Some(0), Some(true)));
    let card = a(SELECT, ">e0f0+ <043f7fff+ >0200+").before();
    assert_eq!((card.fsd, card.fsc, card.fwi, card.sfgi), (Some(4096), Some(4096), Some(4), Some(0)));
    assert_eq!(card.offered_rates.unwrap().to_string(), "fc/128");
}

#[test]
fn a_damaged_or_missed_ats_teaches_nothing() {
    let damaged = a(SELECT, ">e080+ <0578778102! >0200+");
    assert_eq!(damaged.names(), "RATS ATS I-block");
    assert_eq!((damaged.before().fsd, damaged.before().fsc), (Some(256), None));
    let missed = a(SELECT, ">e080+ <029000+");
    assert_eq!((missed.last().name(), missed.last().answers, missed.before().fwi), (Name::IBlock, None, None));
}

#[test]
fn a_damaged_rats_names_its_answer_but_sets_no_frame_size() {
    let run = a(SELECT, ">e080! <0578778102+ >0200+");
    assert_eq!((run.before().fsd, run.before().fsc), (None, Some(256)));
}

#[test]
fn noise_before_an_answer_does_not_hide_it() {
    let run = a(SELECT, ">e080+ <ff! <0578778102+");
    assert_eq!((run.last().name(), run.last().answers), (Name::Ats, Some(Name::Rats)));
}

#[test]
fn rates_switch_after_the_answer_and_are_unknown_without_one() {
    let run = a(ACTIVATE, ">d01109+ <d0+");
    assert_eq!(run.before().rates.unwrap().picc, BitRate::FC_128);
    assert_eq!(run.last().switched_to.unwrap().to_string(), "PCD fc/64, PICC fc/32");
    for script in [">d01109+ >0200+", ">d01109+ <d0! >0200+", ">d01109! <d0+ >0200+"] {
        assert_eq!(a(ACTIVATE, script).before().rates, None, "{script}");
    }
}

#[test]
fn parameters_select_rates_and_framing() {
    let run = b(&format!("{ATQB} >1d0a0b0c0d00080100+ <00+"), ">f0a00da30b8302100084022000850102+ <f0a002a400+");
    assert_eq!(run.last().switched_to.unwrap().to_string(), "PCD fc/8, PICC fc/4");
    assert!(run.session.card().unwrap().picc_framing.unwrap().omits_sof_and_eof());
    assert_eq!(a(ACTIVATE, "<f0a002a400+").session.rates(), None);
}

#[test]
fn what_was_negotiated_does_not_outlive_its_card() {
    for script in ["off >0200+", "gap >0200+", ">c2+ <c2+ >0200+", ">26 <0400 >0200+"] {
        assert_eq!(a(ACTIVATE, script).before().fwi, None, "{script}");
    }
    assert!(a(ACTIVATE, "off").session.last_identified().is_some());
}

#[test]
fn memory_commands_are_told_from_blocks() {
    let memory_card = ">93700102030404+ <00+";
    let data = "02".repeat(16);
    let run =
        a(memory_card, &format!(">1b01020304+ <0200+ >a20401020304+ <0a >a004+ <0a >{data}+ <00 >3004+ <{data}+"));
    assert_eq!(run.names(), "PWD_AUTH DATA WRITE ACK WRITE ACK DATA NAK READ DATA");
    assert_eq!(a(ACTIVATE, ">1b00020304+ >a20401020304+").names(), "I-block R(ACK)");
}

#[test]
fn enciphering_ends_with_the_next_request() {
    let run = a(SELECT, ">6004+ <01020304 >0102030405060708 <01020304 >52 <0400");
    assert_eq!(run.names(), "AUTH A NONCE enciphered enciphered WUPA ATQA");
}

#[test]
fn frames_that_break_the_rules_keep_their_names_and_bits() {
    assert_eq!(b("", ">1d0a0b0c0d0008+").last().message, Message::Malformed(Name::Attrib));
    assert!(matches!(a("", ">26 <2410").last().message, Message::Atqa(atqa) if atqa.rfu_bits() == 0x1020));
    assert!(matches!(&a(SELECT, ">e080+ <0878778102+").last().message, Message::Ats(ats) if !ats.is_well_formed()));
    assert!(matches!(&a(ACTIVATE, ">2200+").last().message, Message::Block(block) if !block.pcb_is_valid()));
}

#[test]
fn a_block_at_another_rate_contradicts_only_an_activation_that_was_seen() {
    let Event::Frame(mut fast) = event(CardType::A, ">0200+") else { unreachable!() };
    fast.rate = BitRate::FC_32;
    for (setup, is_known) in [(ACTIVATE.into(), true), (SELECT.into(), false), (format!("{ACTIVATE} >7777!"), false)] {
        let mut session = a(&setup, "").session;
        assert_eq!(session.push_frame(&fast).card.unwrap().rates.is_some(), is_known, "{setup}");
        assert_eq!(session.rates(), None);
    }
}

#[test]
fn polling_leaves_no_trail_of_cards() {
    assert_eq!(a(&">52 <0400 >5000+ ".repeat(50), "").session.cards().count(), 1);
    assert_eq!(a(SELECT, ">5000+").session.card().unwrap().state, Some(CardState::Halted));
}

#[test]
fn a_collision_gives_no_uid_until_it_is_resolved() {
    let mut session = a(">26 <0400 >9320", "").session;
    let frame = |from, data: &[u8], bits| {
        let mut frame = Frame::new(CardType::A, from, BitRate::FC_128, data.to_vec());
        frame.bits = bits;
        frame
    };
    let mut collided = frame(Side::Picc, &[1, 2, 3, 4, 4], 40);
    collided.mark(FrameError::Collision);
    collided.collision_at = Some(9);
    let meaning = session.push_frame(&collided);
    assert_eq!((meaning.name(), meaning.uid), (Name::Uid, None));
    assert_eq!(meaning.fields(&collided)[0].meaning, "cards collide at byte 1 b2");
    session.push_frame(&frame(Side::Pcd, &[0x93, 0x32, 1, 2], 26));
    let mut rest = frame(Side::Picc, &[0x80, 3, 4, 0x84], 30);
    rest.skipped_bits = 2;
    assert_eq!(session.push_frame(&rest).uid.unwrap().to_string(), "01820304");
}
