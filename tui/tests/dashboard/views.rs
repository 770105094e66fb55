//! How each view looks. After a deliberate change, `INSTA_UPDATE=always` rewrites the snapshots.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use proxscope_conformance::diagnosis::Diagnosis;
use proxscope_decoders::protocol::Session;
use proxscope_decoders::{BitRate, CardType, Event, Frame, Side};
use proxscope_tui::{Dashboard, Observation, Origin, Source, Update};
use ratatui::style::Color;

use crate::{Desk, script};

const VIEWS: [(&str, &str); 8] = [
    ("overview", ""),
    ("frame", "/reqb\n\n"),
    ("frame_zoomed", "v\ne"),
    ("timing", "3"),
    ("violations", "4"),
    ("signal", "5"),
    ("help", "?"),
    ("filter", "fcard\n/"),
];

fn assert_both_sizes(name: &str, desk: &Desk) {
    for (width, height) in [(80, 24), (160, 48)] {
        insta::assert_snapshot!(format!("{name}_{width}x{height}"), desk.screen(width, height), "");
    }
}

#[test]
fn each_view_looks_as_it_did() {
    for (name, keys) in VIEWS {
        let mut desk = Desk::new();
        desk.press(keys);
        assert_both_sizes(name, &desk);
    }
}

#[test]
fn a_failed_tap_is_on_the_overview_and_leads_to_its_frame() {
    let mut desk = Desk::empty(Origin::Recording(0.0..0.05), true);
    desk.shows("6", "No tap has ended yet");
    let (mut session, mut diagnosis) = (Session::new(), Diagnosis::new(script::rate()));
    let blocks: [&[u8]; 5] = [&[0xE0, 0x80], &[2, 8], &[2, 0, 0xB0, 0, 0, 4], &[0xB2], &[0xB2]];
    for (index, block) in (0..).zip(blocks) {
        let from = if index == 1 { Side::Picc } else { Side::Pcd };
        let mut frame = Frame::new(CardType::A, from, BitRate::FC_128, CardType::A.with_crc(block));
        [frame.start, frame.end] = [0.0, 0.0005].map(|time| script::rate().time_at(time + 0.006 * f64::from(index)));
        let meaning = session.push_frame(&frame);
        let observation = Observation::new(Event::Frame(frame.into()), Some(meaning), Vec::new());
        assert!(diagnosis.push(&observation).is_empty());
        desk.0.push(script::update(observation));
    }
    desk.0.push(Update::Tap(diagnosis.finish(10.0).remove(0).into()));
    assert_both_sizes("taps", &desk);
    desk.shows("1", "1 of 1 tap failed").shows("6\n", "I-block from the reader");
}

#[test]
fn without_a_carrier_it_says_what_to_try() {
    let mut desk = Desk::empty(Origin::Live, true);
    desk.0.push(script::update(Observation::new(script::level(1.0, false), None, Vec::new())));
    desk.0.push(Update::Warning("the driver ignored --bandwidth".into()));
    desk.status(|status| (status.position, status.gain, status.recorded) = (1.0, Some(20.0), Some(40_000_000)));
    assert_both_sizes("no_carrier", &desk);
    desk.shows("m", "! the driver ignored --bandwidth");
}

#[test]
fn a_field_that_rests_between_polls_is_no_cause_for_advice() {
    let mut desk = Desk::playing(Origin::Live);
    assert!(!desk.screen(80, 24).contains("No carrier"));
    desk.status(|status| status.position = 5.0);
    desk.shows("", "No carrier");
}

#[test]
fn losses_are_always_in_view() {
    let mut desk = Desk::playing(Origin::Live);
    let gap = Event::Gap { at: script::rate().time_at(0.02), lost: 500 };
    desk.0.push(script::update(Observation::new(gap, None, Vec::new())));
    desk.0.push(Update::Missed(7));
    desk.shows("", "samples lost for 50.0 µs").shows("", "7 events came too fast").shows("5", "LOST 500");
}

#[test]
fn without_colour_every_view_says_the_same() {
    for (name, keys) in VIEWS {
        let (mut coloured, mut plain) = (Desk::new(), Desk::empty(Origin::Recording(0.0..0.05), false));
        plain.fill();
        assert_eq!(coloured.press(keys), plain.press(keys));
        assert_eq!(coloured.screen(160, 48), plain.screen(160, 48), "{name}");
        assert!(plain.buffer(160, 48).content.iter().all(|cell| (cell.fg, cell.bg) == (Color::Reset, Color::Reset)));
        assert!(coloured.buffer(160, 48).content.iter().all(|cell| cell.bg == Color::Reset), "{name} paints the paper");
    }
}

#[test]
fn text_from_outside_cannot_steer_the_terminal() {
    let hostile = "a\x1b]0;title\x07\u{9b}2J\u{202e}b";
    let mut desk = Desk(Dashboard::new(Source::new(hostile, Origin::Live, script::rate()), true));
    desk.0.push(Update::Warning(hostile.into()));
    assert_eq!(desk.screen(80, 24).matches("a\u{fffd}]0;title\u{fffd}\u{fffd}2J\u{fffd}b").count(), 2);
}

#[test]
fn a_long_message_leaves_the_newest_frame_in_view() {
    let mut desk = Desk::new();
    desk.0.push(Update::Warning("word ".repeat(500)));
    desk.selects("", "ATQB").shows("", "word word");
    for view in ["2", "3", "4", "5"] {
        desk.press(view);
        desk.0.push(Update::Warning("word ".repeat(500)));
        assert!(desk.screen(70, 20).contains("word word"));
    }
}

#[test]
fn a_tiny_window_asks_for_a_larger_one() {
    assert!(Desk::new().screen(50, 10).contains("Enlarge the window"));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(14_443), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_keys_at_any_size_leave_the_header_in_view(
        steps in prop::collection::vec(("[1-6jkgGhlvVnNeEpJKF0+\\-\\[\\]<>. \n\t\x1b]{1,4}|[f/tm][a-f0-9é !]{0,3}\n", 66..170u16, 18..50u16), 12),
        origin in prop::sample::select(vec![Origin::Live, Origin::Recording(0.0..f64::INFINITY)]),
        has_frames: bool,
    ) {
        let mut desk = if has_frames { Desk::playing(origin) } else { Desk::empty(origin, true) };
        for (keys, width, height) in steps {
            desk.press(&keys);
            desk.buffer(width % 4, height % 3);
            let expected = if width >= 70 && height >= 20 { "proxscope" } else { "Enlarge" };
            prop_assert!(desk.screen(width, height).contains(expected));
        }
    }
}
