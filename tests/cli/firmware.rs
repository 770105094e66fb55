//! The C header and its examples, as programs and as boards on a pseudo-terminal and on loopback.

use std::net::TcpListener;
use std::os::fd::OwnedFd;
use std::path::PathBuf;
use std::process::Command;

use crate::bench::{Bench, Run};
use crate::send::responses;

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/c");

fn build(bench: &Bench, name: &str) -> PathBuf {
    let mut cc = Command::new("cc");
    cc.args(["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-o"]).arg(bench.path(name));
    assert!(cc.arg(format!("{EXAMPLES}/{name}.c")).status().unwrap().success());
    bench.path(name)
}

fn run(bench: &Bench, line: &str, device: &str) -> Run {
    let mut command = bench.command(&format!("{line} --format jsonl --exec-timeout 5min"));
    command.args(["--device", device]).output().unwrap().into()
}

fn with_verdict(run: &Run, verdict: &str) -> Vec<String> {
    let scenarios = run.records("scenario").into_iter().filter(|scenario| scenario["verdict"] == verdict);
    scenarios.map(|scenario| scenario["id"].as_str().unwrap().to_owned()).collect()
}

#[track_caller]
fn assert_passes(run: &Run, ids: &[&str]) {
    assert_eq!(with_verdict(run, "fail"), [""; 0], "{}", run.err);
    let passed = with_verdict(run, "pass");
    assert!(ids.iter().all(|id| passed.iter().any(|one| one == id)), "{passed:?} {}", run.err);
}

#[test]
fn the_c_card_passes_the_card_suite_and_is_woken_for_its_wtx() {
    let bench = Bench::new();
    build(&bench, "card");
    std::fs::copy(format!("{EXAMPLES}/card.toml"), bench.path("card.toml")).unwrap();
    let run = run(&bench, "test picc --card card.toml --exec-log talk.log", "exec:./card");
    assert_passes(&run, &["G.2", "G.13", "G.33", "G.36", "G.44"]);
    let log = std::fs::read_to_string(bench.path("talk.log")).unwrap();
    assert!(log.starts_with("> {") && log.contains(r#""kind":"wake"}"#) && log.contains(r#""data":"f202""#));
}

#[test]
fn the_c_reader_passes_the_reader_suite_and_switches_its_field() {
    let bench = Bench::new();
    build(&bench, "reader");
    let run = run(&bench, "test pcd --type a --exec-log talk.log", "exec:./reader");
    assert_passes(&run, &["H.3", "H.4", "H.11", "H.17", "H.22", "H.25"]);
    assert!(std::fs::read_to_string(bench.path("talk.log")).unwrap().contains(r#""kind":"field","on":false"#));
}

#[test]
fn the_header_builds_for_a_board_without_stdio_and_as_cpp() {
    for language in [["-xc", "-std=c99"], ["-xc++", "-std=c++11"]] {
        let mut cc = Command::new("cc");
        cc.args(language).args(["-fsyntax-only", "-Wall", "-Wextra", "-Wconversion", "-Werror"]);
        cc.args(["-DPROXSCOPE_GETC()=0", "-DPROXSCOPE_PUTC(c)=(void)(c)", "-DPROXSCOPE_MAX_BYTES=64"]);
        assert!(cc.arg(format!("{EXAMPLES}/proxscope.h")).status().unwrap().success());
    }
}

#[test]
fn a_board_is_tested_over_tcp_and_reconnected_when_it_drops() {
    let bench = Bench::new();
    let (card, listener) = (build(&bench, "card"), TcpListener::bind("127.0.0.1:0").unwrap());
    let device = format!("tcp:{}", listener.local_addr().unwrap());
    let server = std::thread::spawn(move || {
        for script in ["sed -u 60q | \"$0\"", "\"$0\""] {
            let socket = OwnedFd::from(listener.accept().unwrap().0);
            let mut board = Command::new("sh");
            board.args(["-c", script]).arg(&card).stdin(socket.try_clone().unwrap()).stdout(socket).status().unwrap();
        }
    });
    let run = run(&bench, "test picc --type a --only G.2,G.13 --exec-restart", &device);
    assert_eq!([with_verdict(&run, "fail"), with_verdict(&run, "pass")], [["G.2"], ["G.13"]], "{}", run.err);
    assert!(run.out.contains("the connection was lost"), "{}", run.out);
    server.join().unwrap();
    self::run(&bench, "send --type a REQA", &device).refuses("check that the board listens");
}

#[test]
#[cfg(target_os = "linux")]
fn a_board_on_a_serial_port_may_miss_the_greeting_and_print_debug_lines() {
    use std::os::fd::{AsFd, AsRawFd};

    let bench = Bench::new();
    let (terminal, port) = pty_process::blocking::open().unwrap();
    let path = std::fs::read_link(format!("/proc/self/fd/{}", port.as_fd().as_raw_fd())).unwrap();
    let end = || terminal.as_fd().try_clone_to_owned().unwrap();
    let script = r#"read lost; printf 'booting\377\r\n'; "$0" | sed -u 's/^/debug: busy\r\n/; s/$/\r/'"#;
    let mut board = Command::new("sh");
    board.args(["-c", script]).arg(build(&bench, "card")).stdin(end()).stdout(end());
    let mut board = board.spawn().unwrap();
    let run = run(&bench, "send --type a --apdu 00a4 --apdu 0030", &format!("serial:{},baud=921600", path.display()));
    // Closing the last end of the port ends the board's input.
    drop(port);
    board.wait().unwrap();
    assert_eq!(responses(&run), ["00a49000", "00309000"], "{}", run.err);
}

#[test]
fn a_bad_address_names_its_remedy() {
    let bench = Bench::new();
    std::fs::write(bench.path("plain"), "").unwrap();
    for (device, reason) in [
        ("serial:", "serial:PORT,baud=N"),
        ("serial:plain,baud=fast", "serial:PORT,baud=N"),
        ("serial:missing", "cannot open the serial port missing"),
        ("serial:plain", "cannot open the serial port plain"),
        ("tcp:4443", "tcp:HOST:PORT"),
    ] {
        run(&bench, "send --type a REQA", device).refuses(reason);
    }
}

#[test]
fn a_crash_is_reported_with_its_signal_scenario_and_frame_and_can_be_survived() {
    let bench = Bench::new();
    build(&bench, "card");
    // It dies at the first ANTICOLLISION of 19 bits.
    let device = r#"exec:sed -u '/"bits":19,/Q' | ./card; ulimit -c 0; kill -s SEGV $$"#;
    let stopped = run(&bench, "test picc --type a --only G.13,G.32", device);
    for part in ["SIGSEGV (signal 11)", "G.13", "the last frame, to it, was `9323", "--exec-restart"] {
        assert!(stopped.err.contains(part), "{part}: {}", stopped.err);
    }
    let run = run(&bench, "test picc --type a --only G.13,G.32 --exec-restart", device);
    assert_eq!([with_verdict(&run, "fail"), with_verdict(&run, "pass")], [["G.13"], ["G.32"]], "{}", run.err);
    assert!(run.out.contains("SIGSEGV"), "{}", run.out);
}
