//! `record` and `--record`.

use std::fs;
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::bench::{Bench, DEMO_FRAMES, Run};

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
    let saved = bench.json("record sim:demo --duration 1h -o a --max-size 1MB").records("recording");
    assert_eq!(saved[0]["frames"], bench.json("decode a").records("frame").len());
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

#[test]
fn a_refused_run_leaves_the_old_log_as_it_was() {
    let bench = Bench::new();
    bench.json("decode sim:demo --duration 10ms -o old.csv -o log.jsonl");
    let before = fs::read(bench.path("old.csv")).unwrap();
    bench.run("decode log.jsonl --record new -o old.csv --force").refuses("frames, not samples");
    bench.run("decode sim:demo --record new.rf32 -o old.csv --force").refuses("cannot hold");
    bench.run("decode sim:demo -o old.csv -o ./old.csv --force").refuses("named twice");
    assert_eq!(fs::read(bench.path("old.csv")).unwrap(), before);
}

#[test]
fn samples_too_slow_to_decode_still_convert() {
    let bench = Bench::new();
    fs::write(bench.path("slow.cs16"), [7; 4000]).unwrap();
    let run = bench.json("record slow.cs16 --rate 192k -o copy");
    assert_eq!(run.says("without annotations").err.matches("warning").count(), 1);
    assert_eq!(fs::read(bench.path("copy.sigmf-data")).unwrap(), [7; 4000]);
    bench.run("record slow.cs16 --rate 192k -o kept --on-violation").refuses("cannot decode");
}

#[test]
fn a_conversion_that_spoils_the_samples_says_so() {
    let bench = Bench::new();
    let convert = |level: f32| {
        fs::write(bench.path("air.cf32"), level.to_le_bytes().repeat(2000)).unwrap();
        bench.json("record air.cf32 --rate 10M -o air.cs16 --force")
    };
    convert(3000.0).says("were clipped");
    convert(1e-4).says("only 3 steps");
    assert!(!convert(0.5).err.contains("keep the original"));
}

#[test]
fn real_samples_of_an_intermediate_frequency_decode_on_the_same_clock() {
    let bench = Bench::new();
    let live = bench.json("decode sim:demo --rate 20M --duration 30ms --record iq.cf32");
    let bytes = fs::read(bench.path("iq.cf32")).unwrap();
    let values: Vec<f32> = bytes.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word)).collect();
    let mut real: Vec<f32> =
        values.chunks(2).enumerate().map(|(index, iq)| [iq[0], -iq[1], -iq[0], iq[1]][index % 4]).collect();
    real[1000] = f32::NAN;
    fs::write(bench.path("air.rf32"), real.into_iter().flat_map(f32::to_le_bytes).collect::<Vec<_>>()).unwrap();
    bench.json("decode air.rf32 --rate 20M").says("--real-if");
    let mixed = bench.json("decode air.rf32 --rate 20M --real-if");
    assert_eq!(mixed.frames(), live.frames());
    let first = |run: &Run| run.records("frame")[0]["start"].as_f64().unwrap();
    assert!((first(&mixed) - first(&live)).abs() < 1e-7);
    bench.run("decode iq.cf32 --real-if").refuses("has none");
}

#[test]
fn a_wrong_path_or_frequency_is_told_with_its_remedy() {
    let bench = Bench::new();
    bench.run("decode absent.wav").refuses("no such file; check its name");
    bench.run("info .").refuses("it is a folder; name a file");
    bench.run("decode sim:demo --freq 13.56").refuses("give a unit");
    bench.json("record sim:demo --duration 1ms -o air.wav");
    bench.json("decode air.wav --sample-format cu8").says("--sample-format replaces the");
}
