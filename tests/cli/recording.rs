//! `record` and `--record`.

use std::fs;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::bench::{Bench, DEMO_FRAMES};

#[test]
fn one_session_decodes_alike_from_every_layout() {
    let bench = Bench::new();
    let live = bench.json("check sim:demo --record exact");
    assert_eq!(bench.json("check exact.sigmf-meta").out, live.out);
    for name in ["a.wav", "b.raw", "c.cu8", "d.cs8", "e.cs16", "f.cfile", "g.complex16u", "h.complex32s"] {
        bench.json(&format!("record exact.sigmf-data -o {name}"));
        let replay = bench.json(&format!("check {name}"));
        assert_eq!((replay.frames(), replay.failures()), (live.frames(), live.failures()), "{name}");
    }
}

#[test]
fn frames_and_violations_are_annotated() {
    let bench = Bench::new();
    bench.json("decode sim:demo --record air");
    let metadata: Value = serde_json::from_slice(&fs::read(bench.path("air.sigmf-meta")).unwrap()).unwrap();
    let annotations = metadata["annotations"].as_array().unwrap();
    let labels: Vec<_> = annotations.iter().map(|one| one["core:label"].as_str().unwrap()).collect();
    assert_eq!(
        labels.iter().filter(|label| !label.starts_with("FAIL ") && !label.starts_with("advisory ")).count(),
        DEMO_FRAMES
    );
    assert!(labels[0] == "REQA" && labels.contains(&"FAIL b.tr1"));
    assert!(annotations[0]["core:sample_start"].as_u64().unwrap().abs_diff(83_000) <= 1);
}

#[test]
fn a_cut_starts_its_own_clock_and_a_replay_keeps_the_original() {
    let bench = Bench::new();
    bench.json("record sim:demo -o whole");
    let saved = &bench.json("record whole --start 48ms --duration 20ms -o cut.wav").records("recording")[0];
    assert_eq!(saved["samples"], 200_000);
    let start = |line| bench.json(line).records("frame")[0]["start"].as_f64().unwrap();
    assert!((start("decode whole --start 48ms") - start("decode cut.wav") - 0.048).abs() < 1e-7);
}

#[test]
fn a_size_limit_ends_record_but_not_decode() {
    let bench = Bench::new();
    bench.json("record sim:demo --duration 1h -o a --max-size 1MB");
    assert_eq!(bench.json("decode sim:demo --record b --max-size 1MB").says("--max-size").frames().len(), DEMO_FRAMES);
    for name in ["a.sigmf-data", "b.sigmf-data"] {
        assert_eq!(bench.path(name).metadata().unwrap().len(), 1_000_000);
    }
}

#[test]
fn on_violation_keeps_every_failure_at_its_time_and_little_else() {
    let bench = Bench::new();
    bench.json("record sim:demo --rate 4M --duration 1.2s -o whole");
    let live = bench.json("check whole --record kept --on-violation --before 16ms --after 3ms");
    let replay = bench.json("check kept");
    assert_eq!(replay.failures(), live.failures());
    let last_start =
        |frames: Vec<Value>| frames.iter().rfind(|frame| frame["name"] == "WUPA").unwrap()["start"].as_f64();
    assert!((last_start(replay.records("frame")).unwrap() - last_start(live.records("frame")).unwrap()).abs() < 1e-6);
    assert!(replay.frames().len() < live.frames().len() / 2);
}

#[test]
fn nothing_is_overwritten_without_force_and_the_source_never() {
    let bench = Bench::new();
    bench.json("decode sim:demo --duration 10ms --record air -o log.csv");
    let before = fs::read(bench.path("air.sigmf-data")).unwrap();
    bench.run("record sim:demo -o air").refuses("--force");
    bench.run("decode sim:demo --record new -o log.csv").refuses("--force");
    bench.run("record air.sigmf-meta -o ./air --force").refuses("the source itself");
    bench.run("decode log.csv -o log.csv --force").refuses("the source itself");
    bench.run("record sim:demo -o .").refuses("is a folder");
    bench.run("decode sim:demo -o new.csv --record absent/new").refuses("there is no folder");
    bench.run("record log.csv -o new").refuses("frames, not samples");
    assert!(fs::read(bench.path("air.sigmf-data")).unwrap() == before && !bench.path("new.sigmf-data").exists());
    bench.json("record sim:demo --duration 1ms -o air --force");
    assert_eq!(bench.path("air.sigmf-data").metadata().unwrap().len(), 40_000);
}

/// Only a lower bound on the time, which no load can break.
#[test]
fn a_paced_replay_takes_its_time_and_gives_the_same_result() {
    let bench = Bench::new();
    let began = Instant::now();
    let paced = bench.json("check sim:demo --duration 20ms --speed 0.02");
    assert!(began.elapsed() > Duration::from_millis(900));
    assert_eq!(paced.out, bench.json("check sim:demo --duration 20ms").out);
}
