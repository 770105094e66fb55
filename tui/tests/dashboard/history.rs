//! What is kept in a long run.

use std::sync::Arc;

use proxscope_decoders::Event;
use proxscope_tui::{Observation, Origin};

use crate::{Desk, script};

/// Repeats one frame of the script, with a waveform of `values` values.
fn flood(desk: &mut Desk, name: &str, times: usize, values: usize) {
    let is_wanted = |one: &Observation| one.meaning.as_ref().is_some_and(|meaning| meaning.name().as_str() == name);
    let mut observation = script::session().into_iter().find(is_wanted).unwrap();
    let Event::Frame(frame) = &mut observation.event else { unreachable!() };
    Arc::make_mut(frame.waveform.as_mut().unwrap()).envelope.resize(values, 0.4);
    (0..times).for_each(|_| desk.0.push(script::update(observation.clone())));
}

#[test]
fn old_waveforms_go_first_but_not_those_of_violations_or_of_the_selected_frame() {
    let mut desk = Desk::new();
    desk.shows("/rats\n\n", "Envelope of RATS");
    flood(&mut desk, "UID", 50, 250_000);
    desk.shows("", "Envelope of RATS").shows("k", "no longer kept").shows("j", "no longer kept");
    desk.shows("gj", "Subcarrier level of ATQA").shows("G", "Subcarrier level of UID");
}

#[test]
fn pausing_a_radio_keeps_the_waveforms_from_before() {
    let mut desk = Desk::playing(Origin::Live);
    desk.press(" ");
    flood(&mut desk, "UID", 50, 250_000);
    desk.shows("g\n", "Envelope of REQA");
}

#[test]
fn a_rare_violation_outlives_a_flood_of_another() {
    let mut desk = Desk::new();
    flood(&mut desk, "ATQA", 60_000, 3000);
    desk.shows("", "60010 frames").shows("", "old frames dropped").shows("", "60001×");
    desk.shows("/b.sof_low\n\n", "Envelope of REQB").shows("4", "old ones dropped").selects("gj", "a.fdt.pcd");
    desk.shows("/rats\n", "No frame matches");
}
