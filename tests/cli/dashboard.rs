//! `monitor` on a terminal. Tests wait only for what stays on the screen, never for a message that fades.

use std::sync::Mutex;

use proxscope_decoders::SampleRate;
use proxscope_tui::{Dashboard, Host, Origin, Request, Source, Status};

use crate::bench::{Bench, DEMO_FRAMES, signal, wait_until};
use crate::terminal::Terminal;

fn recorded() -> Bench {
    let bench = Bench::new();
    bench.json("record sim:demo -o demo.sigmf-data");
    bench
}

#[test]
fn it_says_who_broke_what_and_leads_to_the_frame() {
    let bench = Bench::new();
    let mut terminal = Terminal::open(&bench, "monitor sim:demo --speed 1 --duration 95ms", &[]);
    terminal.press("", " ended").press("", "45 frames").press("", "The reader broke 3 rules. The card broke");
    assert!(terminal.screen().alternate_screen());
    terminal.press("/b.tr1\r\r", "ATQB from the card").press("", "Subcarrier phase of ATQB");
    // The wheel, and an arrow.
    terminal.press("\x1b[<64;9;9M\x1b[<64;9;9M", "zoom ×2").press("\x1b[B", "ATTRIB from the reader");
    terminal.resize(150, 40);
    terminal.press("", "Reader → ATTRIB").press("5", "╷carrier").press("3", "Spread against the limits");
    terminal.press("q", "").prints("FAIL: the reader broke 3 rules");
    terminal.ends_restored(0);
}

#[test]
fn a_recording_steps_seeks_and_is_saved_in_every_way() {
    let bench = recorded();
    let mut terminal = Terminal::open(&bench, "monitor demo.sigmf-data", &[]);
    terminal.press("", " ended").press("", "45 frames").press("s", "");
    terminal.press("m", "to proxscope-001.sigmf-data").press("qfcard type:b\rxcard.jsonl\rw\r", "");
    terminal.press("m", "Saved the report to proxscope-002.html").press("qxdemo.sigmf-data\r", "");
    terminal.press("t80ms\r", " 5 frames").press("q", "").prints("Saved 7 frames to card.jsonl");
    terminal.ends_restored(0);

    assert_eq!(bench.json("decode proxscope-001.sigmf-data").frames().len(), DEMO_FRAMES);
    assert_eq!(bench.json("decode demo.sigmf-data").frames().len(), DEMO_FRAMES);
    let exported = bench.json("decode card.jsonl").records("frame");
    assert!(exported.len() == 7 && exported.iter().all(|frame| frame["from"] == "picc" && frame["type"] == "B"));
    assert!(std::fs::read_to_string(bench.path("proxscope-002.html")).unwrap().contains("b.tr1"));
}

#[test]
fn a_pause_lets_frames_through_one_by_one() {
    let bench = Bench::new();
    let terminal = Terminal::open(&bench, "monitor sim:demo --speed 0.000001", &[]);
    terminal.press("", "playing").press(" ", "paused").press(".", "REQA").press(".", "ATQA").press("", " 2 frames");
}

#[test]
fn every_signal_restores_the_terminal_and_finishes_the_recording() {
    for name in ["TERM", "INT", "HUP", "QUIT"] {
        let bench = Bench::new();
        let mut terminal = Terminal::open(&bench, "monitor sim:demo", &[]);
        terminal.press("", "not recording").press("r", "● REC");
        bench.wait_for_bytes("proxscope-001.sigmf-data", 1);
        signal(&terminal.child, name);
        terminal.prints("to proxscope-001.sigmf-data");
        terminal.ends_restored(0);
        let info = bench.run("info proxscope-001.sigmf-data");
        assert_eq!((info.code, info.err.as_str()), (Some(0), ""), "{name}");
    }
}

#[test]
fn no_color_is_obeyed_and_a_frame_log_has_no_signal() {
    let bench = Bench::new();
    bench.json("decode sim:demo -o demo.jsonl");
    let terminal = Terminal::open(&bench, "monitor demo.jsonl", &[("NO_COLOR", "1")]);
    let screen = terminal.press("", "45 frames").press("", "q quit").screen();
    let is_plain = |row| (0..80).all(|column| screen.cell(row, column).unwrap().fgcolor() == vt100::Color::Default);
    assert!((0..24).all(is_plain));
    terminal.press("5", "A frame log holds no signal");
}

#[test]
fn a_dumb_terminal_gets_plain_lines() {
    let bench = recorded();
    let mut terminal = Terminal::open(&bench, "monitor demo.sigmf-data", &[("TERM", "dumb")]);
    wait_until(|| terminal.child.try_wait().unwrap().is_some());
    terminal.prints("FAIL: the reader broke 3 rules");
}

/// The binary has no way to make it panic, so this test runs itself in the terminal, behind a host that does.
#[test]
fn a_panic_on_another_thread_restores_the_terminal_before_its_message() {
    struct Faulty;
    impl Host for Faulty {
        fn status(&mut self) -> Option<Status> {
            Some(Status::default())
        }

        fn obey(&mut self, _request: Request) {
            std::thread::spawn(|| panic!("a fault on purpose")).join().unwrap_err();
        }
    }
    if std::env::var_os("PROXSCOPE_TEST_PANIC").is_some() {
        let dashboard = Dashboard::new(Source::new("faulty", Origin::Stream, SampleRate::CARRIER), true);
        return proxscope_tui::run(&Mutex::new(dashboard), &mut Faulty).unwrap();
    }
    let mut command = std::process::Command::new(std::env::current_exe().unwrap());
    command.args(["dashboard::a_panic_on_another_thread", "--nocapture"]).current_dir(".");
    let mut terminal = Terminal::of(command, &[("PROXSCOPE_TEST_PANIC", "1")]);
    terminal.press("", "faulty").press("r", "").prints("a fault on purpose");
    terminal.ends_restored(0);
}

#[test]
fn the_summary_fits_the_terminal() {
    let bench = Bench::new();
    let terminal = Terminal::open(&bench, "check sim:demo -q", &[]);
    let mut screen = terminal.prints("b.tr1, fwt).").prints("    limit at least 7000/fc").screen();
    for back in [0, 20] {
        screen.set_scrollback(back);
        assert!((0..screen.size().0.get()).all(|row| !screen.row_wrapped(row)), "{}", screen.contents());
    }
}
