//! However a run ends, what came before is kept.

use std::fs;
use std::io::Write;
use std::process::Stdio;

use crate::bench::{Bench, DEMO_FRAMES, Run, read_until, signal};

#[test]
fn a_cut_off_file_gives_its_frames_and_then_an_error() {
    let bench = Bench::new();
    bench.json("record sim:demo -o whole.wav");
    fs::write(bench.path("cut.wav"), &fs::read(bench.path("whole.wav")).unwrap()[..1_600_001]).unwrap();
    let run = bench.run("check cut.wav --format jsonl");
    run.refuses("cut off");
    assert_eq!((run.frames().len(), run.records("summary").len()), (26, 1));
}

#[test]
fn a_closed_pipe_ends_the_run_quietly_and_finishes_the_recording() {
    for output in ["", "-o -"] {
        let bench = Bench::new();
        let mut child =
            bench.command(&format!("decode sim:demo --duration 1h --record kept {output}")).spawn().unwrap();
        bench.wait_for_bytes("kept.sigmf-data", 1_000_000);
        drop(child.stdout.take());
        let run = Run::from(child.wait_with_output().unwrap());
        assert!(run.code == Some(0) && !run.err.contains("error"), "{run:?}");
        assert!(fs::read_to_string(bench.path("kept.sigmf-meta")).unwrap().contains("REQA"));
    }
    let mut child = Bench::new().command("decode sim:demo --duration 1h").current_dir(".").spawn().unwrap();
    drop(read_until(&mut child, "REQA"));
    let run = Run::from(child.wait_with_output().unwrap());
    assert_eq!((run.code, run.err.as_str()), (Some(0), ""));
}

#[test]
fn a_signal_finishes_the_files_and_prints_the_summary() {
    for name in ["INT", "TERM"] {
        let bench = Bench::new();
        let line = "check sim:demo --duration 1h --speed 0.1 --record kept.wav -o log.jsonl";
        let mut child = bench.command(line).spawn().unwrap();
        let rest = read_until(&mut child, "FAIL b.tr1");
        signal(&child, name);
        assert!(rest.last().unwrap().starts_with("FAIL: "));
        assert_eq!(child.wait().unwrap().code(), Some(1));
        assert_eq!(bench.json("decode kept.wav").frames(), bench.json("decode log.jsonl").frames());
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_hang_up_finishes_the_recording_unless_it_is_ignored() {
    for (disposition, goes_on) in [("--default-signal=HUP", false), ("--ignore-signal=HUP", true)] {
        let bench = Bench::new();
        let mut command = std::process::Command::new("env");
        command.current_dir(bench.path("")).args([disposition, env!("CARGO_BIN_EXE_proxscope")]);
        command.args("record sim:demo --duration 1h --speed 0.1 -o kept".split(' ')).stdout(Stdio::null());
        let mut child = command.spawn().unwrap();
        bench.wait_for_bytes("kept.sigmf-data", 1_000_000);
        signal(&child, "HUP");
        if goes_on {
            bench
                .wait_for_bytes("kept.sigmf-data", bench.path("kept.sigmf-data").metadata().unwrap().len() + 3_000_000);
            signal(&child, "INT");
        }
        assert_eq!(child.wait().unwrap().code(), Some(0));
        assert!(fs::read_to_string(bench.path("kept.sigmf-meta")).unwrap().contains("REQA"));
    }
}

#[test]
fn a_killed_recording_opens_and_decodes() {
    for (name, data) in [("kept", "kept.sigmf-data"), ("kept.wav", "kept.wav"), ("kept.raw", "kept.raw")] {
        let bench = Bench::new();
        let mut child = bench.command(&format!("record sim:demo --duration 1h --speed 0.2 -o {name}")).spawn().unwrap();
        bench.wait_for_bytes(data, 4_000_000);
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(bench.json(&format!("decode {data}")).frames().len() >= DEMO_FRAMES, "{name}");
    }
}

#[test]
fn a_pipe_is_decoded_as_it_comes_and_a_silent_one_does_not_hold_up_ctrl_c() {
    let bench = Bench::new();
    bench.json("record sim:demo --duration 12ms -o air.cu8");
    bench.json("decode air.cu8 -o log.jsonl");
    for (file, flags) in [("air.cu8", "--sample-format cu8 --rate 10M"), ("log.jsonl", "")] {
        let mut child = bench.command(&format!("decode - {flags}")).stdin(Stdio::piped()).spawn().unwrap();
        let mut still_open = child.stdin.take().unwrap();
        still_open.write_all(&fs::read(bench.path(file)).unwrap()).unwrap();
        let _rest = read_until(&mut child, "ATQA");
        signal(&child, "INT");
        assert_eq!(Run::from(child.wait_with_output().unwrap()).says(" frames").code, Some(0));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error_and_does_not_stop_the_decoding() {
    let bench = Bench::new();
    std::os::unix::fs::symlink("/dev/full", bench.path("full.raw")).unwrap();
    bench.run("record sim:demo --duration 1h -o full.raw --force").says("free some space").refuses("No space left");
    let run = bench.run("decode sim:demo --record full.raw --force --format jsonl");
    run.refuses("No space left");
    assert_eq!(run.frames().len(), DEMO_FRAMES);
    let full = fs::File::options().write(true).open("/dev/full").unwrap();
    Run::from(bench.command("decode sim:demo").stdout(full).output().unwrap())
        .refuses("cannot write to standard output");
}
