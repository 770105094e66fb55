//! What the keys do.

use crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers, MouseEvent, MouseEventKind};
use proxscope_tui::{Origin, Request, Update};

use crate::Desk;

#[test]
fn the_list_follows_until_a_row_is_chosen() {
    let mut desk = Desk::new();
    desk.selects("", "ATQB").selects("k", "REQB").shows("", "held; F follows");
    desk.fill();
    desk.selects("", "REQB").selects("g", "REQA").selects("j", "ATQA").selects("G", "ATQB").shows("", "following");
    desk.shows("F", "held").shows("F", "following");
}

#[test]
fn arrows_and_the_wheel_move_as_the_letters_do() {
    let wheel = |kind| Event::Mouse(MouseEvent { kind, column: 0, row: 0, modifiers: KeyModifiers::NONE });
    let mut desk = Desk::new();
    for (event, name) in [
        (Event::Key(KeyCode::Home.into()), "REQA"),
        (Event::Key(KeyCode::Down.into()), "ATQA"),
        (wheel(MouseEventKind::ScrollDown), "SELECT"),
        (Event::Key(KeyCode::Up.into()), "UID"),
        (wheel(MouseEventKind::ScrollUp), "REQA"),
        (Event::Key(KeyCode::End.into()), "ATQB"),
    ] {
        desk.0.handle(&event);
        desk.selects("", name);
    }
}

#[test]
fn violations_are_visited_in_a_round() {
    let mut desk = Desk::new();
    desk.selects("v", "a.fdt.picc").selects("v", "a.fdt.pcd").selects("v", "frame.crc").selects("v", "b.sof_low");
    desk.selects("v", "a.fdt.picc").selects("V", "b.sof_low");
}

#[test]
fn enter_leads_to_the_frame_even_past_a_filter_and_escape_leads_back() {
    let mut desk = Desk::new();
    desk.shows("freader\n4g\n", "ATQA from the card").selects("\x1b", "a.fdt.picc").shows("", "▸4 Violations");
    desk.shows("3j\n", "ANTICOLLISION from the reader").shows("\x1b", "▸3 Timing");
}

#[test]
fn a_filter_holds_for_new_frames_and_after_a_seek() {
    let mut desk = Desk::new();
    desk.shows("fcard 5a 31x\x08\n", "filter \"card 5a 31\": 1").selects("", "UID");
    desk.fill();
    desk.shows("", "filter \"card 5a 31\": 2");
    desk.0.push(Update::Jumped);
    desk.fill();
    desk.shows("", "filter \"card 5a 31\": 1").shows("", "10 frames").selects("\x1b", "ATQB");
}

#[test]
fn a_search_goes_from_match_to_match() {
    let mut desk = Desk::new();
    desk.selects("/93\n", "ANTICOLLISION").selects("n", "SELECT").selects("N", "ANTICOLLISION");
    desk.selects("/errors\n", "ATS").shows("/hlta\n", "No frame matches \"hlta\"");
}

#[test]
fn a_filter_that_moves_the_selection_shows_the_new_frame_whole() {
    let mut desk = Desk::new();
    desk.shows("2++", "zoom ×4").shows("fcard\n", "zoom ×4");
    assert!(!desk.shows("f atqa\n", "of ATQA").screen(80, 24).contains("zoom ×"));
}

#[test]
fn a_stream_that_has_ended_offers_no_recording() {
    let mut desk = Desk::playing(Origin::Stream);
    desk.shows("5", "r record  s save last").status(|status| status.ended = true);
    assert!(!["r record", "s save last"].iter().any(|hint| desk.screen(80, 24).contains(hint)));
}

#[test]
fn the_waveform_zooms_and_changes_curve() {
    let mut desk = Desk::new();
    desk.shows("\n", "Subcarrier phase of ATQB").shows("p", "Envelope of ATQB").shows("p", "Quadrature of ATQB");
    desk.shows("++", "zoom ×4").shows("", "╷subcarrier").shows("-", "zoom ×2").shows("llllll", "╷EOF");
    assert!(!desk.shows("0", "subcarrier").screen(80, 24).contains("zoom ×"));
}

#[test]
fn a_recording_is_steered() {
    let mut desk = Desk::new();
    assert_eq!(desk.press("  ."), [Request::Pause(true), Request::Pause(false), Request::Step]);
    assert_eq!(desk.press("<<>"), [1.0, 0.3, 1.0].map(|speed| Request::Speed(Some(speed))));
    assert_eq!(desk.press("]t10ms\nt9\ntsoon\n"), [Request::Seek(0.025), Request::Seek(0.01)]);
    desk.shows("", "\"soon\" is not a time").shows("A", "This source has no gain to set");
    desk.status(|status| status.ended = true);
    assert_eq!(desk.press(" ]]"), [0.0, 0.005, 0.01].map(Request::Seek));
}

#[test]
fn a_radio_is_never_asked_to_wait() {
    let mut desk = Desk::playing(Origin::Live);
    desk.status(|status| status.gain = Some(20.0));
    assert_eq!(desk.press(" .<>[]t"), []);
    desk.shows("", "frozen").shows(" ", "live");
    assert_eq!(desk.press("aAr"), [Request::ChangeGain(-3.0), Request::ChangeGain(3.0), Request::StartRecording]);
    desk.status(|status| status.recorded = Some(0));
    assert_eq!(desk.press("rs"), [Request::StopRecording, Request::SaveLast(5.0)]);
}

#[test]
fn an_export_holds_what_the_filter_lets_through() {
    let mut desk = Desk::new();
    let [Request::Export(Some(path), frames)] = &desk.press("freader\nxq.csv\n")[..] else { panic!("no export") };
    assert_eq!((path.to_str(), frames.len()), (Some("q.csv"), 5));
    assert_eq!(desk.press("w\nwnever\x1b"), [Request::Report(None)]);
}

#[test]
fn control_c_quits_from_anywhere_and_q_closes_the_help_first() {
    let mut desk = Desk::new();
    assert_eq!((desk.press("?q"), desk.press("q/q")), (vec![], vec![Request::Quit]));
    let interrupt = Event::Key(KeyEvent::new(KeyCode::Char('c'), KeyModifiers::CONTROL));
    assert_eq!(desk.0.handle(&interrupt), Some(Request::Quit));
}

#[test]
fn u_goes_round_the_units_of_time() {
    Desk::new()
        .shows("4", "/fc too long")
        .shows("u", "µs too long")
        .shows("u", "etu too long")
        .shows("u", "/fc too long");
}
