//! The corpus's files of each kind that people have, through the command.

use std::path::Path;

use serde_json::Value;

use crate::bench::{Bench, Run};

/// Runs `command` with the corpus's file `name` after it.
fn run(command: &str, name: &str) -> Run {
    let (bench, corpus) = (Bench::new(), std::env::var_os("PROXSCOPE_CORPUS").expect("PROXSCOPE_CORPUS"));
    let path = Path::new(&corpus).join("files").join(name).canonicalize().unwrap();
    std::os::unix::fs::symlink(path, bench.path(name)).unwrap();
    bench.run(&format!("{command} {name} --format jsonl"))
}

fn value(run: &Run, rule: &str) -> f64 {
    run.records("measurement").iter().find(|one| one["rule"] == rule).and_then(|one| one["value"].as_f64()).unwrap()
}

#[needs::corpus]
#[test]
fn other_tools_logs_are_named_and_accuse_no_one() {
    for (name, frames, last_names) in [
        ("debris.trace", 16, "R(NAK) unknown unknown unknown I-block I-block"),
        ("bit-count.trace", 2, "unknown unknown"),
        ("empty-record.trace", 0, ""),
        ("missed-rats.trace", 15, "SAK ATS PPS PPS answer I-block I-block"),
        ("missed-pair.trace", 12, "I-block"),
        ("card-only.trace", 3, "ATQA ATQA ATQA"),
        ("nfcgate.pcapng", 6, "I-block"),
        ("nfc-dep.trace", 12, "NFC-DEP NFC-DEP"),
        ("ecp.trace", 4, "REQA ECP REQA ECP"),
        ("ul-aes.trace", 14, "AUTHENTICATE DATA AUTHENTICATE 2 DATA"),
        ("native-command.trace", 16, "I-block"),
        ("pm3-list.txt", 10, "ATS I-block I-block"),
        ("nfc-lab.json", 8, ""),
        ("nfc-lab.trz", 8, ""),
    ] {
        let checked = run("check", name);
        let listed = checked.records("frame");
        let names: Vec<&str> = listed.iter().filter_map(|frame| frame["name"].as_str()).collect();
        assert!(names.len() == frames && names.join(" ").ends_with(last_names), "{name}: {names:?}");
        assert_eq!((checked.code, run("test pcd", name).code), (Some(0), Some(0)), "{name}");
    }
    assert!(run("check", "missed-pair.trace").out.contains("frames may be missing"));
    assert_eq!(run("decode", "empty-record.trace").records("other_frame")[0]["name"], "iCLASS ACTALL");
}

#[needs::corpus]
#[test]
fn traces_and_recordings_give_their_figures() {
    for (name, channel) in [("channel-name.csv", "2"), ("channel-name-2.csv", "CH2")] {
        let field = value(&run(&format!("field --channel {channel}"), name), "field.strength");
        assert!((field - 3.3).abs() < 0.05, "{name}: {field}");
    }
    let weak = |class| run(&format!("field --channel 2 --class {class}"), "channel-name.csv");
    assert_eq!((weak(6).code, &weak(6).records("measurement")[0]["advisory"]), (Some(0), &Value::Bool(true)));
    weak(7).refuses("1 to 6");
    for name in ["rounded-times.csv", "header-rate.csv", "scope-binary.isf"] {
        assert_eq!(run("info", name).records("info")[0]["rate"], 5e8, "{name}");
        assert!((value(&run("waveform", name), "a.t1") - 33.5).abs() < 0.1, "{name}");
    }
    run("info", "peak-detect.csv").refuses("sample mode");
    for name in ["sdriq.sdriq", "sigmf-archive.sigmf"] {
        let info = &run("info", name).records("info")[0];
        assert_eq!(["rate", "frequency", "samples"].map(|key| info[key].as_f64().unwrap()), [2e6, 13.56e6, 2500.0]);
    }
}
