//! What each command prints.

use std::fs;

use serde_json::json;

use crate::bench::{Bench, DEMO_FRAMES};

#[test]
fn check_blames_each_side_of_the_demo_for_its_own_faults() {
    let run = Bench::new().json("check sim:demo");
    assert_eq!((run.code, run.frames().len(), run.err.as_str()), (Some(1), DEMO_FRAMES, ""));
    let expected = [
        "pcd b.sof_low",
        "picc b.tr1",
        "picc b.tr0",
        "picc fwt",
        "pcd a.request_guard",
        "picc a.fdt.picc",
        "pcd a.fdt.pcd",
    ];
    assert_eq!(run.failures(), expected);
    let summary = &run.records("summary")[0];
    assert_eq!((&summary["verdict"], &summary["counts"]["fail"]), (&json!("fail"), &json!(expected.len())));
}

#[test]
fn check_passes_the_good_card_and_gives_no_verdict_on_nothing() {
    let bench = Bench::new();
    for (duration, verdict) in [("40ms", "PASS: "), ("2ms", "NO VERDICT: ")] {
        let run = bench.run(&format!("check sim:demo --duration {duration}"));
        assert_eq!(run.code, Some(0));
        assert!(run.out.lines().last().unwrap().starts_with(verdict), "{}", run.out);
    }
}

#[test]
fn quiet_prints_only_the_frames_at_fault() {
    let run = Bench::new().run("check sim:demo -q");
    assert!(run.out.contains("FAIL a.fdt.picc  The card's") && !run.out.contains("I-block"), "{}", run.out);
    assert!(run.out.lines().last().unwrap().starts_with("FAIL: the reader broke 3 rules"));
}

#[test]
fn a_profile_changes_the_verdicts() {
    let bench = Bench::new();
    assert_eq!(
        bench.json("check sim:demo --duration 10ms --profile epassport").records("summary")[0]["profile"],
        "epassport"
    );
    bench.run("check sim:demo --profile nonsense").refuses("nonsense");
}

#[test]
fn decode_prints_a_plain_table_and_fields_on_request() {
    let bench = Bench::new();
    let run = bench.run("decode sim:demo --duration 9ms");
    let lines: Vec<_> =
        run.out.lines().map(|line| line.split_whitespace().skip(1).collect::<Vec<_>>().join(" ")).collect();
    assert_eq!(lines[1..3], ["-- field on", "A 106 PCD REQA 26 (7 bits)"]);
    assert!(lines[3].ends_with("/fc A 106 PICC ATQA 44 03 UID of 7 bytes"));
    assert!(run.code == Some(0) && !run.out.contains('\x1b'));
    let run = bench.run("decode sim:demo --duration 25ms -v");
    assert!(run.out.contains("FSDI") && run.out.contains("APDU: UPDATE BINARY"), "{}", run.out);
}

#[test]
fn records_carry_the_uid_and_the_joined_apdu() {
    let run = Bench::new().json("decode sim:demo --duration 25ms");
    let frames = run.records("frame");
    assert!(frames.iter().any(|frame| frame["uid"] == "045a3172c86180"));
    let apdu = &frames.iter().find(|frame| frame["apdu"]["blocks"] == 2).unwrap()["apdu"];
    assert_eq!(apdu["data"].as_str().unwrap().len(), 2 * (5 + 39));
    assert!(run.records("measurement").is_empty());
}

#[test]
fn monitor_without_a_terminal_prints_what_check_does_and_ends() {
    let bench = Bench::new();
    let run = bench.run("monitor sim:demo");
    assert_eq!((run.code, run.out), (Some(0), bench.run("check sim:demo").out));
}

#[test]
fn rules_are_listed_and_explained() {
    let bench = Bench::new();
    assert!(bench.run("rules").out.contains("a.request_guard"));
    assert!(bench.run("rules a.request_guard").out.contains("7000"));
    let rule = &bench.json("rules b.tr1").records("rule")[0];
    assert!(rule["limits"][0]["clause"].as_str().unwrap().contains("14443"));
    bench.run("rules b.tr9").refuses("there is no rule");
}

#[test]
fn info_says_what_it_knows_and_how() {
    let bench = Bench::new();
    fs::write(bench.path("gqrx_20240101_120000_13560000_2000000_fc.raw"), [0; 800]).unwrap();
    let info = &bench.json("info gqrx_20240101_120000_13560000_2000000_fc.raw").records("info")[0];
    assert_eq!([&info["rate"], &info["rate_from"], &info["samples"]], [&json!(2e6), &json!("file name"), &json!(100)]);
    bench.json("decode sim:demo -o log.csv");
    assert!(bench.run("info log.csv").out.contains(&format!("Frames     {DEMO_FRAMES}")));
}

#[test]
fn bad_input_names_the_cause() {
    let bench = Bench::new();
    fs::write(bench.path("empty.wav"), "").unwrap();
    fs::write(bench.path("bare.cu8"), [200; 1000]).unwrap();
    bench.run("decode missing.wav").refuses("missing.wav");
    bench.run("decode empty.wav").refuses("holds no data");
    bench.run("decode bare.cu8").refuses("--rate");
    bench.run("decode bare.cu8 --rate 48k").refuses("cannot decode at 48 kS/s");
    bench.run("decode bare.cu8 --rate 2M --start 1s").refuses("--start");
    bench.run("decode bare.cu8 --rate 2M --gain 3").refuses("soapy:");
    bench.run("decode sim:demo --on-violation").refuses("--record");
    bench.run("decode sim:other").refuses("sim:demo");
    bench.run("decode soapy:driver=absent").refuses("SoapySDR");
    assert!(!bench.run("decode sim:\x1b[2J").err.contains('\x1b'));
}

#[test]
fn devices_lists_the_simulator_without_any_radio() {
    let run = Bench::new().json("devices --driver absent");
    assert!(run.records("device").iter().any(|device| device["device"] == "sim:demo"));
    run.says("warning");
}

#[test]
fn a_run_that_judges_nothing_says_that_it_is_not_a_pass() {
    let bench = Bench::new();
    bench.json("decode sim:demo --duration 2ms -o idle.jsonl");
    for line in ["test pcd idle.jsonl", "test picc --device sim:card-a --only G.2 --type b", "cross a,b=idle.jsonl"] {
        assert_eq!(bench.json(line).says("nothing was judged").code, Some(0));
    }
    assert!(!bench.json("test picc --device sim:card-a --only G.2").err.contains("nothing was judged"));
}
