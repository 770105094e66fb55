//! `report`, which merges the reports of runs.

use std::fs;

use serde_json::{Value, json};

use crate::bench::{Bench, Run};
use crate::procedures::save_sweep;
use crate::stored::stored;

fn read(bench: &Bench, name: &str) -> Value {
    serde_json::from_slice(&fs::read(bench.path(name)).unwrap()).unwrap()
}

fn lines(run: &Run, key: &str) -> String {
    run.records("test_report")[0][key].to_string()
}

#[test]
fn samples_stand_side_by_side_and_a_failure_is_not_undone_by_a_later_pass() {
    let bench = Bench::new();
    for (device, sample, name) in [(",fault=late-atqa", "<b>1", "a"), ("", "<b>1", "b"), ("", "2", "c")] {
        bench.json(&format!(
            "test picc --device sim:card-a{device} --only G.2 --sample {sample} --temperature 23 --report {name}.json"
        ));
    }
    let run = bench.json("report a.json b.json c.json ./c.json -o all.json -o all.html");
    assert!(lines(&run, "failures").contains("G.2 (Type A) on <b>1:") && run.code == Some(1), "{run:?}");
    for part in ["On 2, <b>1: G.1, G.3", "`proxscope bench load-modulation`", "A simulation", "--humidity"] {
        assert!(lines(&run, "missing").contains(part), "{part}: {run:?}");
    }
    let merged = read(&bench, "all.json");
    let results = &merged["tests"][0]["results"];
    assert_eq!([&results[0]["verdict"], &results[1]["verdict"]], ["pass", "fail"]);
    assert_eq!(results[1]["evaluations"], 2 * results[0]["evaluations"].as_u64().unwrap());
    assert!(!fs::read_to_string(bench.path("all.html")).unwrap().contains("<b>1"));
    assert_eq!(["", "--strict"].map(|flag| bench.run(&format!("report c.json {flag}")).code), [Some(0), Some(1)]);
    bench.run("report all.json").refuses("not the report of one run");
    bench.run("report a.json --under-test pcd").refuses("not about a reader");
    bench.run("report a.json -o a.json --force").refuses("is the source itself");
}

#[test]
fn it_passes_only_when_nothing_is_missing() {
    let bench = Bench::new();
    let conditions = "--sample 1 --temperature 23 --humidity 50";
    save_sweep(&bench, "card.s1p", Some(15.0), 20);
    bench.json(&format!("resonance card.s1p --profile nmda --report resonance.json {conditions}"));
    bench.json(&format!("test picc --device sim:card-a --profile nmda --only G.2 --report suite.json {conditions}"));
    // Stand-ins for a whole suite on a real card, and for the other procedures.
    let (mut suite, mut procedure) = (read(&bench, "suite.json"), read(&bench, "resonance.json"));
    let plan = proxscope_conformance::picc::nmda_plan();
    let record = |id| json!({"id": id, "type": "A", "verdict": "pass", "title": "", "cases": {"pass": 1}});
    (suite["input"], suite["scenarios"]) =
        (json!("soapy:"), plan.scenarios().iter().map(|one| record(&one.id)).collect());
    for id in ["nmda-modulation", "nmda-reception", "nmda-stress"] {
        procedure["procedure"]["id"] = json!(id);
        fs::write(bench.path(&format!("{id}.json")), procedure.to_string()).unwrap();
    }
    let verdict = |key: &str, value: Value, last: &str| {
        let mut suite = suite.clone();
        suite[key] = value;
        fs::write(bench.path("suite.json"), suite.to_string()).unwrap();
        let run =
            bench.json(&format!("report suite.json nmda-modulation.json nmda-reception.json nmda-stress.json {last}"));
        lines(&run, "verdict") + &lines(&run, "missing")
    };
    assert_eq!(verdict("temperature", json!(26), "resonance.json"), "\"pass\"[]");
    for (key, value, missing) in [
        ("temperature", json!(26.5), "none of the plan's temperatures"),
        ("humidity", json!(61), "outside 40 to 60"),
        ("date", json!(null), "No date"),
        ("error", json!("lost"), "Ended in an error"),
        ("profile", json!("lenient"), "the scenarios"),
    ] {
        assert!(verdict(key, value, "resonance.json").contains(missing), "{key}");
    }
    assert!(verdict("humidity", json!(60), "").starts_with("\"incomplete\"[\"On 1: NMDA 9.3.3"));
}

#[test]
fn a_passport_needs_three_samples_three_temperatures_and_its_declarations() {
    let bench = Bench::new();
    bench.json("test picc --device sim:card-a --profile epassport --only L.5.3 --sample 1 --report 23.json");
    let mut report = read(&bench, "23.json");
    report["scenarios"][0]["id"] = json!("L.4.2");
    for degrees in [23, -10, 50] {
        report["temperature"] = json!(degrees);
        fs::write(bench.path(&format!("t{degrees}.json")), report.to_string()).unwrap();
    }
    let template = bench.run("report --template --under-test picc").out;
    fs::write(bench.path("l2.toml"), template.replace("shielding = \"\"", "shielding = \"none\"")).unwrap();
    let missing = lines(&bench.json("report t23.json t-10.json --declared l2.toml"), "missing");
    assert!(
        ["asks for 3, and there are 1", "L.4.2 at 50 °C", "type, bit_rates"].iter().all(|part| missing.contains(part)),
        "{missing}"
    );
    assert!(!lines(&bench.json("report t23.json t-10.json t50.json"), "missing").contains("L.4.2"));
}

#[test]
fn table_h45_names_the_field_also_from_a_report_of_the_first_release() {
    let bench = Bench::new();
    let table = |line: &str| {
        bench.json(&format!("report {line} -o all.json --force"));
        let rows = read(&bench, "all.json")["rfu_table"].as_array().unwrap().clone();
        rows.iter().map(|row| row["verdict"].as_str().unwrap()[..1].to_owned()).collect::<String>()
    };
    bench.json("test pcd --device sim:reader --only H.5.1 --report sound.json");
    bench.json("test pcd --device sim:reader,fault=rfu-values --only H.5.1 --report faulty.json");
    assert_eq!([table("sound.json"), table("sound.json faulty.json")], ["pppppppppppp", "pppfpppppppp"]);
    let old = stored("reader-report.json");
    fs::copy(old, bench.path("old.json")).unwrap();
    assert_eq!(table("old.json"), "nnnfnnnnnnnn");
}

#[test]
fn a_stored_declaration_gives_a_stored_report_its_conditions() {
    let bench = Bench::new();
    for name in ["report.json", "declared.toml"] {
        fs::copy(stored(name), bench.path(name)).unwrap();
    }
    bench.run("report report.json").refuses("--under-test");
    let run = bench.json("report --declared declared.toml --under-test picc -o all.json");
    assert!(
        lines(&run, "failures").contains("a.fdt.picc on SN12") && !lines(&run, "failures").contains("request_guard")
    );
    assert!(!lines(&run, "missing").contains("No "), "{run:?}");
    assert_eq!(read(&bench, "all.json")["runs"][0]["date"], "2025-01-31");
}
