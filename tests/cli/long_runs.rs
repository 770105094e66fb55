//! Late in a long capture, every output is as exact as at its start.

use std::fs;
use std::io::{Seek, SeekFrom, Write};

use serde_json::{Value, json};

use crate::bench::{Bench, DEMO_FRAMES, Run};

const RATE: u64 = 10_000_000;
/// The session passes 2^32 samples; it comes after a day; it comes after a month.
const LATE: [u64; 3] = [(1 << 32) - 200_000, 86_400 * RATE, 30 * 86_400 * RATE];

/// The demo as `a`, with `lost` samples missing before it.
fn delay(bench: &Bench, lost: u64) {
    let capture = json!({"core:sample_start": 0, "core:frequency": 13.56e6, "proxscope:lost": lost});
    let metadata = json!({"global": {"core:datatype": "ci16_le", "core:sample_rate": RATE}, "captures": [capture]});
    fs::write(bench.path("a.sigmf-meta"), metadata.to_string()).unwrap();
}

fn demo() -> Bench {
    let bench = Bench::new();
    bench.json("record sim:demo -o demo.cs16");
    fs::rename(bench.path("demo.cs16"), bench.path("a.sigmf-data")).unwrap();
    delay(&bench, 0);
    bench
}

fn numbers(run: &Run, kind: &str, key: &str) -> Vec<f64> {
    run.records(kind).iter().filter_map(|record| record[key].as_f64()).collect()
}

#[track_caller]
fn assert_shifted(early: &[f64], late: &[f64], shift: f64, tolerance: f64) {
    assert!(early.len() >= DEMO_FRAMES && late.len() == early.len(), "{} and {}", early.len(), late.len());
    for (early, late) in early.iter().zip(late) {
        assert!((late - shift - early).abs() <= tolerance, "{early} became {late}");
    }
}

#[track_caller]
fn assert_same_frames(early: &Run, late: &Run, lost: u64, keys: &[&str]) {
    for key in keys {
        assert_shifted(&numbers(early, "frame", key), &numbers(late, "frame", key), lost as f64 / RATE as f64, 2e-9);
    }
}

#[test]
fn records_and_logs_keep_their_nanoseconds_and_verdicts() {
    let bench = demo();
    let early = bench.json("check a");
    for lost in LATE {
        delay(&bench, lost);
        let late = bench.json("check a -o a.jsonl -o a.csv -o a.pcapng -o a.pcap --force");
        assert_same_frames(&early, &late, lost, &["start", "end"]);
        let [values, times] = ["value", "at"].map(|key| [&early, &late].map(|run| numbers(run, "measurement", key)));
        assert_shifted(&values[0], &values[1], 0.0, 0.002);
        assert_shifted(&times[0], &times[1], lost as f64 / RATE as f64, 2e-9);
        assert_eq!(late.failures(), early.failures());
        for log in ["a.jsonl", "a.csv", "a.pcapng"] {
            assert_same_frames(&early, &bench.json(&format!("decode {log}")), lost, &["start", "end"]);
        }
        assert_same_frames(&early, &bench.json("decode a.pcap"), lost, &["start"]);
    }
}

#[test]
fn the_text_shows_the_same_fractions_and_delays() {
    let bench = demo();
    let lines = |seconds: &str| -> Vec<String> {
        let text = bench.run("decode a").out;
        let frames = text.lines().filter(|line| line.contains(" PCD ") || line.contains(" PICC "));
        frames.map(|line| line.trim().strip_prefix(seconds).expect(line).to_owned()).collect()
    };
    let early = lines("0.");
    delay(&bench, 86_400 * RATE);
    assert_eq!((early.len(), lines("86400.")), (DEMO_FRAMES, early));
}

#[test]
fn a_recording_keeps_its_clock_and_its_annotations_their_samples() {
    let bench = demo();
    let annotations = || {
        bench.json("record a -o b --on-violation --before 2ms --after 1ms --force");
        let metadata: Value = serde_json::from_slice(&fs::read(bench.path("b.sigmf-meta")).unwrap()).unwrap();
        (metadata["annotations"].clone(), metadata["captures"][0]["core:global_index"].as_u64().unwrap())
    };
    let (early, first) = annotations();
    assert!(early.as_array().unwrap().len() > 10);
    for lost in LATE {
        delay(&bench, lost);
        assert_eq!(annotations(), (early.clone(), first + lost));
    }
}

#[test]
fn samples_are_found_beyond_the_first_four_billion_of_a_file() {
    let bench = demo();
    let (early, samples) = (bench.json("decode a"), fs::read(bench.path("a.sigmf-data")).unwrap());
    // The hole takes no room on the disk.
    let (mut file, skipped) = (fs::File::create(bench.path("b.cs16")).unwrap(), 430 * RATE);
    file.seek(SeekFrom::Start(skipped * 4)).and_then(|_| file.write_all(&samples)).unwrap();
    assert_same_frames(&early, &bench.json("decode b.cs16 --rate 10M --start 430s"), skipped, &["start", "end"]);
}
