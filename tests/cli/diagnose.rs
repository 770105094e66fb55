//! `diagnose`, and taps in the other commands.

use std::fs;

use proxscope_decoders::CardType;
use proxscope_decoders::text::hex;
use serde_json::{Value, json};

use crate::bench::Bench;

const GOOD: &str = ">e080 <0578804002 >0200b0000002 <0201029000 >c2 <c2";
const DEAF: &str = ">e080 <0578804002 >0200b0000002 <0201029000 >b2 <0201029000 >b2 <0201029000 off on";

/// Writes a log of frames 5 ms apart: `>` is the reader, `<` the card.
fn log(bench: &Bench, name: &str, script: &str) {
    let line = |(index, word): (usize, &str)| {
        let at = 0.005 * index as f64;
        let record = match word.split_at(1) {
            (side @ (">" | "<"), bytes) => {
                let data = CardType::A.with_crc(&proxscope_decoders::protocol::parse_hex(bytes).unwrap());
                let from = if side == ">" { "pcd" } else { "picc" };
                json!({"kind": "frame", "start": at, "end": at + 0.001, "type": "A", "from": from, "data": hex(&data, "")})
            }
            _ => json!({"kind": "field", "at": at, "on": word == "on"}),
        };
        format!("{record}\n")
    };
    fs::write(bench.path(name), script.split(' ').enumerate().map(line).collect::<String>()).unwrap();
}

#[test]
fn a_failed_tap_is_exit_status_1_and_check_mentions_it() {
    let bench = Bench::new();
    log(&bench, "both.jsonl", &format!("{GOOD} {DEAF}"));
    let run = bench.json("diagnose both.jsonl --report taps.html --report taps.xml");
    let taps = run.records("tap");
    assert_eq!((run.code, &taps[0]["outcome"], &taps[0]["suspect"]), (Some(1), &json!("completed"), &Value::Null));
    assert_eq!([&taps[1]["outcome"], &taps[1]["suspect"], &taps[1]["cause"]], ["failed", "pcd", "answer-not-heard"]);
    assert_eq!((taps[1]["frames"][2]["name"].as_str(), run.records("comparison").len()), (Some("R(NAK)"), 1));
    let read = |name| fs::read_to_string(bench.path(name)).unwrap();
    assert!(read("taps.html").contains("1 of 2 taps failed") && read("taps.html").contains("The frames over time"));
    assert_eq!(read("taps.xml").matches("<failure").count(), 1);

    let quiet = bench.run("diagnose both.jsonl -q").out;
    assert!(quiet.starts_with("Tap 2 FAILED: look at the reader") && quiet.contains("Try: "), "{quiet}");
    let check = bench.run("check both.jsonl");
    assert_eq!(check.code, Some(0));
    assert!(check.out.lines().last().unwrap().contains("1 of 2 taps failed"), "{}", check.out);
}

#[test]
fn it_compares_with_the_good_taps_of_another_capture() {
    let bench = Bench::new();
    log(&bench, "good.jsonl", GOOD);
    log(&bench, "bad.jsonl", DEAF);
    assert_eq!(bench.run("diagnose good.jsonl").code, Some(0));
    assert_eq!(
        bench.json("diagnose bad.jsonl --against good.jsonl").records("comparison")[0]["divergences"][0]["frame"],
        5
    );
    bench.run("diagnose good.jsonl --against bad.jsonl").refuses("has no completed tap");
    bench.run("diagnose bad.jsonl --against -").refuses("give a recording");
    assert_eq!(bench.run("diagnose bad.jsonl --against good.jsonl -o good.jsonl --force").code, Some(2));
}

#[test]
fn a_very_long_tap_keeps_its_early_retry() {
    let bench = Bench::new();
    let reads = " >0200b0000002 <0201029000 >0300b0000002 <0301029000".repeat(300);
    let retry = " >0200b0000002 <0201029000 >b2 <0201029000 >0300b0000002 <0301029000";
    log(&bench, "long.jsonl", &format!(">e080 <0578804002{reads}{retry}{reads}{reads} >c2 <c2"));
    let taps = bench.json("diagnose long.jsonl").records("tap");
    assert_eq!((taps.len(), &taps[0]["outcome"], &taps[0]["commands"]), (1, &json!("recovered"), &json!(1802)));
}

#[needs::corpus]
#[test]
fn the_taps_of_the_corpus_get_their_outcomes_and_suspects() {
    let corpus = std::path::PathBuf::from(std::env::var_os("PROXSCOPE_CORPUS").unwrap());
    let taps = |path: &std::path::Path| Bench::new().json(&format!("diagnose {}", path.display())).records("tap");
    let verdicts = |taps: &[Value]| taps.iter().map(|tap| json!([tap["outcome"], tap["suspect"]])).collect::<Vec<_>>();
    let truth: Vec<Value> = serde_json::from_slice(&fs::read(corpus.join("taps/taps-a.json")).unwrap()).unwrap();
    assert_eq!(verdicts(&taps(&corpus.join("taps/taps-a.wav"))), verdicts(&truth));
    for file in fs::read_dir(corpus.join("real")).unwrap().map(|entry| entry.unwrap().path()) {
        let is_recording = file.extension().is_some_and(|extension| extension == "wav");
        assert!(!is_recording || taps(&file).iter().all(|tap| tap["outcome"] != "failed"), "{file:?}");
    }
}
