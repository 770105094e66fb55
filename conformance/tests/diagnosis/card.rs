//! Taps that the card or the link spoils.

use proxscope_conformance::diagnosis::{Cause, Outcome};
use proxscope_decoders::{CardType, Side};

use crate::air::{Air, DATA, READ, TIMEOUT, expect, play};

fn falls_silent(air: &mut Air) -> &mut Air {
    air.activate().read().ask(READ).retries(|air| air)
}

#[test]
fn a_silent_card() {
    let taps = expect(&["failed card card-silent", "completed"], |air| falls_silent(air).reset().good_tap());
    assert_eq!(taps[0].explanation, "The card did not answer READ BINARY, nor 2 further attempts.");
    expect(&["recovered card command-not-heard"], |air| {
        air.activate().read().ask(READ).wait(TIMEOUT).nak().ack().read().deselect()
    });
    expect(&["unknown card-silent"], falls_silent);
}

#[test]
fn a_card_that_resets() {
    expect(&["failed card card-reset", "completed"], |air| falls_silent(air).good_tap());
    expect(&["failed card card-reset", "completed"], |air| falls_silent(air).command(&[0xC2]).good_tap());
    expect(&["completed", "completed"], |air| air.activate().read().deselect().good_tap());
}

#[test]
fn a_card_that_leaves() {
    expect(&["failed card card-left"], |air| falls_silent(air).reset().times(4, |air| air.request()));
    let fade = |air: &mut Air| _ = air.activate().times(3, |air| air.with(|air| air.depth *= 0.7).read());
    expect(&["failed card card-left"], |air| air.with(fade).ask(READ).retries(|air| air).reset());
    expect(&["completed"], |air| air.with(fade).deselect().times(4, |air| air.request()));
}

#[test]
fn noise_just_before_the_answer() {
    let noisy = |air: &mut Air, bits| {
        let response = air.i_block(DATA);
        air.noisy_answer(bits, &response);
    };
    expect(&["failed card card-noise"], |air| {
        air.activate().ask(READ).with(|air| noisy(air, 26.0)).retries(|air| air.with(|air| noisy(air, 26.0))).reset()
    });
    expect(&["completed"], |air| air.activate().ask(READ).with(|air| noisy(air, 26.0)).taken().deselect());
    // Noise that has long been over is the reader's to cope with.
    expect(&["recovered reader answer-not-heard"], |air| {
        air.activate().ask(READ).with(|air| noisy(air, 200.0)).nak().respond(DATA).taken().read().deselect()
    });
}

#[test]
fn a_damaged_answer() {
    let damaged = |air: &mut Air| {
        let mut answer = air.frame(Side::Picc, &air.i_block(DATA));
        answer.data[3] ^= 0x10;
        air.reply(20.0, &[answer]);
    };
    expect(&["failed card answer-damaged"], |air| {
        air.activate().ask(READ).with(damaged).retries(|air| air.with(damaged)).reset()
    });
    expect(&["completed"], |air| air.activate().ask(READ).with(damaged).taken().read().deselect());
}

#[test]
fn a_link_that_fails_only_at_the_new_bit_rate() {
    expect(&["failed card bit-rate"], |air| air.activate_at(true).ask(READ).retries(|air| air).reset());
    expect(&["failed reader bit-rate"], |air| {
        air.activate_at(true).ask(READ).respond(DATA).retries(|air| air.respond(DATA)).reset()
    });
    expect(&["failed card card-silent"], |air| air.activate_at(true).read().ask(READ).retries(|air| air).reset());
    expect(&["completed"], |air| air.activate_at(true).read().deselect());
}

#[test]
fn a_link_that_fails_only_on_long_frames() {
    let long = [&[0x5A; 100][..], DATA].concat();
    expect(&["failed reader long-frames"], |air| {
        air.activate().read().ask(READ).respond(&long).retries(|air| air.respond(&long)).reset()
    });
    let update = [&[0x00, 0xD6, 0, 0, 100][..], &[0x5A; 100]].concat();
    expect(&["failed card long-frames"], |air| {
        air.activate().read().times(3, |air| air.ask(&update).wait(TIMEOUT).nak().ack()).reset()
    });
    expect(&["completed"], |air| air.activate().read().ask(READ).respond(&long).deselect());
}

#[test]
fn a_second_card() {
    let other = [[8, 0xEE, 0x27, 0xC3]];
    // Only Type A shows a collision as such.
    let causes = |card_type, count| {
        play(card_type, |air| air.times(count, |air| air.identify(&other)).reset())
            .iter()
            .map(|tap| (tap.outcome, tap.cause))
            .collect::<Vec<_>>()
    };
    assert_eq!(causes(CardType::A, 1), [(Outcome::Failed, Some(Cause::SecondCard))]);
    assert_eq!(causes(CardType::B, 1), [(Outcome::Unknown, None)]);
    assert_eq!(causes(CardType::B, 4), [(Outcome::Failed, Some(Cause::AnswerDamaged))]);
    let two_pupis = play(CardType::B, |air| air.poll().with(|air| air.id = other[0]).poll().reset());
    assert_eq!(two_pupis[0].cause, Some(Cause::SecondCard));
    expect(&["completed"], |air| air.with(|air| air.id = other[0]).poll().with(|air| air.id[1] = 1).good_tap());
    let other_type =
        |air: &mut Air| air.card_type = if air.card_type == CardType::A { CardType::B } else { CardType::A };
    expect(&["failed card second-card"], |air| air.poll().with(other_type).poll().reset());
    expect(&["completed"], |air| air.poll().with(other_type).good_tap());
}

#[test]
fn a_wtx_loop() {
    let stall = |air: &mut Air| _ = air.activate().ask(READ).times(8, |air| air.answer(&[0xF2, 1]).command(&[0xF2, 1]));
    expect(&["failed card wtx-loop"], |air| air.with(stall).answer(&[0xF2, 1]).reset());
    expect(&["failed card wtx-loop"], |air| air.with(stall).wait(1.0).reset());
    expect(&["completed"], |air| air.with(stall).respond(DATA).deselect());
}

#[test]
fn an_error_status() {
    let taps =
        expect(&["failed card error-status"], |air| air.activate().read().ask(READ).respond(&[0x69, 0x82]).deselect());
    assert!(taps[0].explanation.contains("READ BINARY with SW 6982"));
    expect(&["completed"], |air| air.activate().ask(READ).respond(&[0x6A, 0x82]).taken().read().deselect());
    expect(&["completed"], |air| air.activate().read().ask(READ).respond(&[0x6A, 0x83]).deselect());
}

#[test]
fn an_answer_too_short_to_be_true_gives_no_length() {
    for card_type in [CardType::A, CardType::B] {
        let mut tap = play(card_type, |air| air.poll().reset()).remove(0);
        assert!(tap.length().is_some());
        // As some Proxmark3 firmware logs an ATQB.
        tap.end = tap.start + 49e-6;
        assert_eq!(tap.length(), None);
    }
}
