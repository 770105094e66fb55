//! Frame logs, out and back in.

mod corpus;

use std::process::Command;

use crate::bench::{Bench, DEMO_FRAMES};

#[test]
fn every_log_reads_back_with_the_same_frames_and_no_timing_verdict() {
    let bench = Bench::new();
    let live = bench.json("check sim:demo -o a.pcapng -o a.pcap -o a.csv -o a.jsonl");
    for name in ["a.pcapng", "a.pcap", "a.csv", "a.jsonl"] {
        let replay = bench.json(&format!("check {name}"));
        assert_eq!(replay.frames(), live.frames(), "{name}");
        let delays: Vec<_> =
            replay.records("measurement").into_iter().filter(|one| one["rule"] == "a.fdt.picc").collect();
        assert!(!delays.is_empty() && delays.iter().all(|delay| delay["verdict"] == "unmeasurable"), "{name}");
        assert!(replay.failures().iter().all(|failure| live.failures().contains(failure)), "{name}");
    }
    assert_eq!(bench.json("decode a.csv --start 40ms --duration 35ms").frames().len(), 14);
    bench.run("decode sim:demo -o a.wav").refuses("--record");
}

#[needs::outside_tools]
#[test]
fn tshark_dissects_the_live_stream() {
    let bench = Bench::new();
    let mut decode = bench.command("decode sim:demo -o -").spawn().unwrap();
    let arguments = ["-n", "-r", "-", "-T", "fields", "-e", "_ws.col.Info"];
    let tshark = Command::new("tshark").args(arguments).stdin(decode.stdout.take().unwrap()).output().unwrap();
    assert!(decode.wait().unwrap().success() && tshark.status.success());
    let names = String::from_utf8(tshark.stdout).unwrap();
    assert_eq!(names.lines().filter(|name| !name.starts_with("Field")).count(), DEMO_FRAMES);
    assert!(["REQA", "ATS", "ATQB", "Attrib", "I-block"].iter().all(|name| names.contains(name)), "{names}");
}

#[needs::outside_tools]
#[test]
fn sigmf_validates_an_annotated_recording_with_gaps() {
    let bench = Bench::new();
    bench.json("record sim:demo -o air --on-violation --before 2ms --after 1ms");
    let script = "import sigmf, sys; sigmf.sigmffile.fromfile(sys.argv[1]).validate()";
    let python = Command::new("python3").args(["-c", script]).arg(bench.path("air.sigmf-meta")).output().unwrap();
    assert!(python.status.success(), "{}", String::from_utf8_lossy(&python.stderr));
}

#[needs::corpus]
#[test]
fn proxmark_traces_are_decoded_and_not_blamed_for_their_timing() {
    let corpus = std::env::var_os("PROXSCOPE_CORPUS").expect("PROXSCOPE_CORPUS");
    let bench = Bench::new();
    let trace = std::path::Path::new(&corpus).join("proxmark/hf_14a_reader_7b_rats.trace");
    std::os::unix::fs::symlink(trace.canonicalize().unwrap(), bench.path("a.trace")).unwrap();
    let run = bench.json("check a.trace");
    assert_eq!((run.code, run.frames().len()), (Some(0), 16));
    assert!(run.records("frame").iter().any(|frame| frame["name"] == "ATS"));
}
