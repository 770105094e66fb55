//! `test pcd` and `cross`: over the simulated air, through `exec:`, through the virtual radio, and on recordings.

use std::path::PathBuf;

use crate::bench::{Bench, Run};

/// The scenarios with `verdict`, each once.
fn with(run: &Run, verdict: &str) -> String {
    let records = run.records("scenario");
    let mut ids: Vec<_> =
        records.iter().filter(|one| one["verdict"] == verdict).flat_map(|one| one["id"].as_str()).collect();
    ids.dedup();
    ids.join(" ")
}

fn through_exec(bench: &Bench, command: &str, flags: &str) -> Run {
    let mut line = bench.command(&format!("test pcd --format jsonl {flags}"));
    line.args(["--device", &format!("exec:{command}")]).output().unwrap().into()
}

#[test]
fn the_reference_reader_passes_over_the_air() {
    let only = "H.2.1 H.2.3 H.3 H.4 H.8 H.11 H.3.1 H.4.1 H.25 H.28";
    let run = Bench::new().json(&format!("test pcd --device sim:reader --only {}", only.replace(' ', ",")));
    assert_eq!((run.code, with(&run, "pass"), with(&run, "not_run")), (Some(0), only.into(), String::new()));
}

#[test]
fn a_failure_is_shown_and_its_recording_fails_the_same_way() {
    let bench = Bench::new();
    let run =
        bench.run("test pcd --device sim:reader,fault=wrong-wtxm --only H.16 --type a --report r.html --record iq");
    assert_eq!(run.code, Some(1), "{}", run.err);
    for text in ["Table H.43", "WTX wtxm=3 -> WTX", "Table H.39"] {
        assert!(run.out.contains(text), "no {text} in {}", run.out);
    }
    assert!(std::fs::read_to_string(bench.path("r.html")).unwrap().contains("Table H.44"));
    let passive = bench.json("test pcd iq.sigmf-data");
    assert_eq!((passive.code, with(&passive, "fail").as_str()), (Some(1), "H.16"));

    let cross = bench.json("cross gate,tester=iq.sigmf-data");
    assert_eq!(cross.records("cross")[0]["t1"]["successes"], 9);
}

#[test]
fn devices_lists_the_readers_faults() {
    let faults = Bench::new().json("devices").records("fault");
    let fault = faults.iter().find(|one| one["device"] == "sim:reader" && one["name"] == "nak-in-chain").unwrap();
    assert_eq!(fault["caught_by"], serde_json::json!(["H.22", "H.28"]));
}

#[test]
fn bad_usage_is_refused() {
    let bench = Bench::new();
    bench.run("test pcd").refuses("--device");
    bench.run("test pcd sim:demo --device sim:reader").refuses("cannot be used with");
    bench.run("test pcd --device sim:card-a").refuses("sim:reader");
    bench.run("test pcd --device sim:reader,fault=none").refuses("proxscope devices");
    bench.run("test pcd --device sim:reader --upper true").refuses("soapy:");
    bench.run("test pcd sim:demo --tx-gain 3").refuses("--device");
    bench.run("cross lone.wav").refuses("READER,CARD");
    bench.run("cross a,b=missing.wav").refuses("no file");
}

#[test]
fn a_program_that_sends_nothing_or_nonsense_passes_nothing() {
    let replying = |reply: &str| {
        let hello = r#"read l; echo '{"id":1,"kind":"hello","version":1}'; n=1"#;
        let program = format!(r#"{hello}; while read l; do n=$((n+1)); echo '{{"id":'$n',{reply}}}'; done"#);
        through_exec(&Bench::new(), &program, "--only H.2.4,H.2.6,H.18")
    };
    let boastful = replying(r#""kind":"done""#);
    assert_eq!(with(&boastful, "fail"), "H.1 H.2 H.3 H.4 H.8 H.9 H.18");
    replying(r#""kind":"frame","data":"26""#).refuses("give its delay and its timeout");
    replying(r#""kind":"none""#).refuses("its kind must be");
}

#[needs::outside_tools]
#[test]
fn nfcpy_gets_the_verdicts_that_the_manual_states() {
    let run = through_exec(
        &Bench::new(),
        concat!("python3 -B '", env!("CARGO_MANIFEST_DIR"), "/examples/nfcpy_reader.py'"),
        "",
    );
    assert_eq!(with(&run, "fail"), "H.5 H.11 H.21 H.25 H.29", "{}", run.err);
}

#[test]
fn cross_prints_a_matrix_and_its_text_stays_text() {
    let bench = Bench::new();
    std::fs::create_dir_all(bench.path("gate/pass")).unwrap();
    bench.json("decode sim:demo --duration 1s --rate 4M -o gate/pass/top.jsonl");
    bench.json("decode sim:demo --duration 40ms --rate 4M -o once.jsonl");
    let run = bench.run("cross gate/pass/top.jsonl de\u{1b}sk,pass,top=once.jsonl --attempts 10");
    assert_eq!(run.code, Some(1), "{}", run.err);
    let row = run.out.lines().find(|line| line.starts_with("  pass  top")).unwrap();
    // The demo's reader breaks off every third activation.
    assert!(row.ends_with("1/10 FAIL  21/31 FAIL") && run.out.contains("61/61 pass"), "{}", run.out);
    assert!(!run.out.contains('\u{1b}'));
    bench.run("cross a,b=once.jsonl a,b=./once.jsonl").refuses("twice");
}

#[needs::corpus]
#[test]
fn real_readers_pass_what_occurs_in_their_recordings() {
    let corpus = PathBuf::from(std::env::var_os("PROXSCOPE_CORPUS").expect("PROXSCOPE_CORPUS"));
    for (name, passed) in [
        ("NFC-A_106kbps_002", "H.2.1 H.1 H.5.1"),
        ("NFC-A_424kbps_001", "H.2.1 H.5.1"),
        ("NFC-B_106kbps_002", "H.3.1 H.5.1"),
        ("POLL_ABF_001", "H.2.2 H.3.1 H.4.1 H.5.1"),
        ("NFC-F_212kbps_004", ""),
    ] {
        let file = corpus.join("real").join(name).with_extension("wav");
        let run: Run = Bench::new().command("test pcd --format jsonl").arg(file).output().unwrap().into();
        assert_eq!([with(&run, "pass"), with(&run, "fail")], [passed, ""], "{name}");
    }
}

#[cfg(feature = "soapy")]
mod radio {
    use super::*;
    use crate::terminal::Terminal;

    fn bench() -> Bench {
        let bench = Bench::new();
        std::os::unix::fs::symlink(crate::radio::driver(), bench.path("libvirtualradio.so")).unwrap();
        bench
    }

    fn reason(run: &Run, id: &str) -> String {
        run.records("scenario").iter().find(|one| one["id"] == id).unwrap()["reason"].to_string()
    }

    #[test]
    fn a_receiver_runs_the_tests_without_an_answer() {
        let bench = bench();
        bench.json("test pcd --device sim:reader --rate 2.5M --only H.4.1 --type a --record air.cs16");
        std::fs::write(bench.path("upper"), "echo $1 >>orders").unwrap();
        let radio = "soapy:driver=airspy,serial=virtual,file=air.cs16,paced=0";
        let mut command = bench.command(&format!("test pcd --device {radio} --rate 2.5M --type a --format jsonl"));
        let run: Run = command.args(["--only", "H.2.2,H.18", "--upper", "sh upper"]).output().unwrap().into();
        assert_eq!([with(&run, "pass"), with(&run, "not_run")], ["H.2.2", "H.18"], "{}{}", run.out, run.err);
        assert!(reason(&run, "H.18").contains("within 86 µs, and the radio's round trip is over"), "{}", run.out);
        assert!(std::fs::read_to_string(bench.path("orders")).unwrap().starts_with("initialize\nactivate\n"));
    }

    #[needs::outside_tools]
    #[test]
    fn the_nmda_adapter_carries_orders_to_a_driver() {
        let bench = bench();
        bench.json("test pcd --device sim:reader --rate 2.5M --only H.4.1 --type a --record air.cs16");
        let driver = r#"#include <cstdio>
            #define CALL(name, code, ...) extern "C" unsigned name(__VA_ARGS__) { std::puts(#name); return code; }
            using B = unsigned char;
            CALL(RW_Open, port == 102 ? 0 : 0xA001, B port) CALL(RW_Close, 0, B) CALL(RW_Eject, 0, B, B)
            CALL(RW_Insert, 0, B, B) CALL(RW_Activate, slot == 1 && mode < 2 ? 0xAE01 : 0xA305, B, B slot, B, B mode, B)"#;
        std::fs::write(bench.path("driver.cpp"), driver).unwrap();
        let mut build = std::process::Command::new("g++");
        build.args(["-shared", "-fPIC", "-o", "driver.so", "driver.cpp"]).current_dir(bench.path(""));
        assert!(build.status().unwrap().success());
        let run = |port| -> Run {
            let upper =
                format!("python3 '{}/examples/nmda_upper.py' ./driver.so --port {port}", env!("CARGO_MANIFEST_DIR"));
            let line =
                "test pcd --device soapy:driver=airspy,serial=virtual,file=air.cs16,paced=0 --rate 2.5M --type a";
            bench.command(line).args(["--format=jsonl", "--only=H.2.2", "--upper", &upper]).output().unwrap().into()
        };
        assert_eq!(
            with(run(102).says("RW_Open\nRW_Eject\nRW_Close\nRW_Open\nRW_Insert\nRW_Activate\n"), "pass"),
            "H.2.2"
        );
        assert_eq!(with(run(7).says("RW_Open gave the error 0xa001"), "not_run"), "H.2.2");
    }

    #[test]
    fn the_operator_is_asked_to_set_the_reader_polling() {
        let bench = bench();
        bench.json("test pcd --device sim:reader --rate 2.5M --only H.4.1 --type a --record air.cs16");
        let line = "test pcd --device soapy:driver=airspy,serial=virtual,file=air.cs16,paced=0 --rate 2.5M --type a";
        for (key, text, code) in [("\n", "PASS: 1 scenario", 0), ("\x03", "interrupted", 2)] {
            let mut terminal = Terminal::open(&bench, &format!("{line} --only H.2.2"), &[]);
            terminal.press("", "Make the reader poll").press(key, text);
            terminal.ends_restored(code);
        }
    }

    #[test]
    fn a_transceiver_measures_its_round_trip_and_blames_no_reader() {
        let bench = bench();
        let radio = "soapy:driver=lime,serial=virtual,latency=8,log=log,patient=4 --tx-gain 10 --rate 3M";
        let run = bench.run(&format!("test pcd --device {radio} --type b --only H.18 --format jsonl"));
        assert_eq!([with(&run, "fail"), with(&run, "not_run")], ["", "H.18"], "{}", run.err);
        let reason = reason(&run, "H.18");
        let milliseconds =
            reason.split("round trip is ").nth(1).and_then(|rest| rest.split(" ms").next()?.parse().ok());
        assert!(reason.contains("302 µs") && milliseconds >= Some(8.0), "{reason}");
        assert!(std::fs::read_to_string(bench.path("log")).unwrap().ends_with("field off\nstop\n"));
    }
}
