//! Taps that the reader spoils.

use proxscope_conformance::diagnosis::Outcome;
use proxscope_decoders::{CardType, Side};

use crate::air::{DATA, READ, TIMEOUT, expect, play};

#[test]
fn an_intact_answer_that_is_asked_for_again() {
    let taps = expect(&["failed reader answer-not-heard"], |air| {
        air.activate().read().ask(READ).respond(DATA).retries(|air| air.respond(DATA)).reset()
    });
    assert!(taps[0].explanation.contains("READ BINARY") && taps[0].explanation.contains("3 times"));
    assert_eq!((taps[0].evidence.len(), taps[0].commands), (6, 2));
    expect(&["recovered reader answer-not-heard"], |air| {
        air.activate().ask(READ).respond(DATA).wait(TIMEOUT).nak().respond(DATA).taken().deselect()
    });
    // A presence check has the other block number.
    expect(&["completed"], |air| air.activate().read().retries(|air| air.ack()).reset());
}

#[test]
fn an_answer_to_a_request_that_is_ignored() {
    expect(&["failed reader answer-not-heard"], |air| air.times(4, |air| air.poll()).reset());
    expect(&["completed", "failed reader answer-not-heard", "completed"], |air| {
        air.good_tap().with(|air| air.id[1] = 0x77).times(4, |air| air.poll()).reset().good_tap()
    });
    expect(&["completed", "failed reader answer-not-heard"], |air| air.good_tap().times(4, |air| air.poll()).reset());
    expect(&["completed"], |air| air.poll().good_tap());
    expect(&["completed"], |air| air.poll().reset().good_tap());
    expect(&["unknown"], |air| air.times(4, |air| air.poll().reset()));
}

#[test]
fn a_field_that_goes_off_within_the_waiting_time() {
    expect(&["failed reader field-dropped"], |air| air.activate().read().ask(READ).wait(1.0).reset());
    expect(&["failed card card-silent"], |air| air.activate().read().ask(READ).wait(TIMEOUT).reset());
    expect(&["completed"], |air| air.activate().read().wait(1.0).reset());
}

#[test]
fn a_dropout_of_the_field() {
    expect(&["failed reader field-dropped"], |air| {
        air.activate().read().ask(READ).field_off(0.3).retries(|air| air).reset()
    });
    expect(&["completed"], |air| air.activate().read().field_off(0.1).wait(2.0).read().deselect());
}

#[test]
fn a_field_that_sags() {
    expect(&["failed reader field-sagged"], |air| {
        air.activate().read().read().ask(READ).sag(0.55).retries(|air| air).reset()
    });
    expect(&["completed"], |air| air.activate().read().sag(0.55).read().deselect());
}

#[test]
fn a_reader_that_gives_up_too_soon() {
    expect(&["failed reader reader-impatient"], |air| {
        air.activate().read().ask(READ).wait(0.8).nak().wait(0.8).command(&[0xC2]).wait(1.0).reset()
    });
    // The card asked for eight times its waiting time.
    let extended = |milliseconds| {
        move |air: &mut crate::air::Air| {
            _ = air.activate().ask(READ).answer(&[0xF2, 8]).command(&[0xF2, 8]).wait(milliseconds)
        }
    };
    expect(&["failed reader field-dropped"], |air| air.with(extended(10.0)).reset());
    expect(&["completed"], |air| air.with(extended(10.0)).respond(DATA).deselect());
}

#[test]
fn a_reader_that_selects_another_card() {
    expect(&["failed reader wrong-address"], |air| air.identify(&[]).select([8, 1, 2, 3], false).wait(TIMEOUT).reset());
    expect(&["failed card card-silent"], |air| {
        air.identify(&[]).with(|air| _ = air.select(air.id, false)).wait(TIMEOUT).reset()
    });
}

#[test]
fn a_broken_rule_counts_only_if_the_frame_was_not_taken() {
    let bad_crc = |air: &mut crate::air::Air| {
        let mut frame = air.frame(Side::Pcd, &air.i_block(READ));
        frame.data[6] ^= 1;
        air.send(&frame);
    };
    expect(&["failed reader broken-rule"], |air| air.activate().read().with(bad_crc).wait(TIMEOUT).reset());
    let late = |air: &mut crate::air::Air| {
        let answer = air.frame(Side::Picc, &air.i_block(DATA));
        air.ask(READ).reply(560.0, &[answer]);
    };
    expect(&["recovered card broken-rule"], |air| {
        air.activate().with(late).nak().respond(DATA).taken().read().deselect()
    });
    expect(&["completed"], |air| air.activate().with(late).taken().deselect());
}

#[test]
fn an_activated_card_that_ignores_the_repeated_activation_is_not_to_blame() {
    let again = |air: &mut crate::air::Air| _ = air.times(2, |air| air.wait(TIMEOUT).last_step(false)).wait(TIMEOUT);
    expect(&["failed reader answer-not-heard"], |air| air.find().last_step(true).with(again).reset());
    expect(&["failed card card-silent"], |air| air.find().last_step(false).with(again).reset());
    expect(&["unknown"], |air| air.activate().wait(TIMEOUT).reset());
    expect(&["completed"], |air| air.activate().deselect());
}

#[test]
fn a_reader_whose_every_wait_is_too_short() {
    expect(&["failed reader reader-impatient"], |air| {
        air.activate().read().ask(READ).times(2, |air| air.wait(2.5).nak()).wait(2.5).reset()
    });
}

#[test]
fn a_rule_that_the_card_put_up_with_before_is_not_the_cause() {
    let hasty = |air: &mut crate::air::Air| _ = air.wait(-0.19).ask(READ);
    expect(&["failed reader broken-rule"], |air| air.activate().read().with(hasty).retries(|air| air).reset());
    expect(&["failed card card-silent"], |air| {
        air.activate().with(hasty).respond(DATA).taken().with(hasty).retries(|air| air).reset()
    });
}

#[test]
fn a_sag_that_is_over_before_the_retry() {
    expect(&["failed reader field-sagged"], |air| {
        air.activate().read().read().ask(READ).dip(0.45, 1.5).retries(|air| air).reset()
    });
    expect(&["completed"], |air| air.activate().read().dip(0.45, 1.5).wait(1.0).read().deselect());
}

#[test]
fn a_field_that_goes_off_in_mid_frame() {
    expect(&["failed reader field-dropped"], |air| {
        air.activate().read().ask(READ).respond(DATA).wait(-0.45).dip(0.0, 6.0).wait(1.0)
    });
    // What is left of a command may not be readable.
    for card_type in [CardType::A, CardType::B] {
        let taps = play(card_type, |air| air.activate().read().ask(READ).wait(-0.5).dip(0.0, 6.0).wait(1.0));
        assert!(
            matches!((taps[0].outcome, taps[0].suspect), (Outcome::Failed, Some(Side::Pcd)) | (Outcome::Unknown, None)),
            "{taps:?}"
        );
    }
}
