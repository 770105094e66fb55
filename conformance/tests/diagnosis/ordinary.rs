//! What is no failure, and what the capture cannot tell.

use proxscope_decoders::CardType;

use crate::air::{Air, DATA, READ, TIMEOUT, expect};

#[test]
fn polling_without_a_card_is_no_tap() {
    expect(&[], |air| air.times(3, |air| air.request().request().reset()));
}

#[test]
fn a_card_taken_away_after_its_work() {
    expect(&["completed"], |air| {
        air.activate().read().times(3, |air| air.wait(20.0).nak().ack()).retries(|air| air).reset()
    });
    expect(&["completed"], |air| air.activate().read().ask(&[]).retries(|air| air).reset());
    expect(&["completed"], |air| {
        air.activate().read().command(&[0xC2]).wait(TIMEOUT).command(&[0xC2]).wait(TIMEOUT).reset()
    });
    // The presence check that asks for the last block again.
    expect(&["completed"], |air| {
        air.activate()
            .ask(READ)
            .respond(DATA)
            .times(5, |air| air.wait(60.0).nak().respond(DATA))
            .wait(60.0)
            .nak()
            .wait(TIMEOUT)
            .reset()
    });
}

#[test]
fn the_removal_procedure_of_emv() {
    let halt = |air: &mut Air| _ = air.times((air.card_type == CardType::A).into(), |air| air.command(&[0x50, 0x00]));
    expect(&["completed"], |air| {
        air.activate().read().reset().times(5, |air| air.poll().with(halt)).times(4, |air| air.request())
    });
}

#[test]
fn the_readers_reaction_shows_an_answer_that_the_sniffer_missed() {
    let unheard = |air: &mut Air| _ = air.with(|air| air.depth = 0.0).read().with(|air| air.depth = 0.08);
    let taps = expect(&["completed"], |air| air.activate().with(unheard).read().deselect());
    assert!(taps[0].explanation.contains("missed or misread 1 answer"), "{}", taps[0].explanation);
    expect(&["unknown"], |air| air.activate().read().with(unheard).deselect());
}

#[test]
fn a_sniffer_that_cannot_hear_the_card_blames_nobody() {
    let deaf = |air: &mut Air| _ = air.with(|air| air.depth = 0.0).activate().read();
    expect(&["failed no-answer"], |air| air.with(deaf).ask(READ).retries(|air| air).reset());
    expect(&["unknown"], |air| air.with(deaf).read().reset());
}

#[test]
fn a_capture_that_ends_in_mid_tap() {
    expect(&["unknown"], |air| air.activate().read());
    expect(&["unknown"], |air| air.activate().read().ask(READ));
    expect(&["unknown"], |air| air.activate().ask(READ).respond(&[0x6E, 0x00]));
}
