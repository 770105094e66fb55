//! Files as the first release wrote or took them. They must always work: add to `tests/stored`, and change nothing there.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::bench::{Bench, DEMO_FRAMES};

pub(crate) fn stored(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/stored").join(name)
}

fn bench() -> Bench {
    let bench = Bench::new();
    for file in fs::read_dir(stored("")).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), bench.path(&file.file_name().to_string_lossy())).unwrap();
    }
    bench
}

/// The path and the type of every value in `json`, which may be several records.
fn shape(json: &str) -> BTreeSet<String> {
    fn walk(path: &str, value: &Value, found: &mut BTreeSet<String>) {
        match value {
            Value::Object(object) => {
                object.iter().for_each(|(key, value)| walk(&format!("{path}.{key}"), value, found))
            }
            Value::Array(items) => items.iter().for_each(|item| walk(&format!("{path}[]"), item, found)),
            Value::Null => {}
            Value::Bool(_) => drop(found.insert(format!("{path}: boolean"))),
            Value::Number(_) => drop(found.insert(format!("{path}: number"))),
            Value::String(_) => drop(found.insert(format!("{path}: string"))),
        }
    }
    let mut found = BTreeSet::new();
    for record in serde_json::Deserializer::from_str(json).into_iter::<Value>().map(Result::unwrap) {
        walk(record["kind"].as_str().unwrap_or_default(), &record, &mut found);
    }
    found
}

/// Each element and each of its attributes.
fn xml_shape(xml: &str) -> BTreeSet<String> {
    let tags = xml.split('<').filter_map(|tag| tag.split_once('>')?.0.split_once(' '));
    let named = tags.flat_map(|(tag, rest)| rest.split('"').step_by(2).map(move |key| format!("{tag} {}", key.trim())));
    named.collect()
}

#[track_caller]
fn assert_nothing_went(then: &BTreeSet<String>, now: &BTreeSet<String>) {
    assert!(then.len() > 10);
    assert_eq!(Vec::from_iter(then.difference(now)), Vec::<&String>::new());
}

#[test]
fn excerpts_and_transmit_files_still_decode() {
    let bench = bench();
    let excerpts = bench.json("check excerpts");
    assert_eq!(excerpts.frames(), ["26", "52", "4403", "9320"]);
    assert_eq!(excerpts.failures(), ["pcd a.request_guard", "picc a.fdt.picc", "pcd a.fdt.pcd"]);
    assert!((excerpts.records("frame")[0]["start"].as_f64().unwrap() - 0.006_718_7).abs() < 1e-6);
    assert_eq!(bench.json("decode transmit.cs8").frames(), ["26"]);
}

#[test]
fn logs_with_summaries_and_verdicts_still_open() {
    let bench = bench();
    assert_eq!(bench.json("decode demo.jsonl").frames().len(), DEMO_FRAMES);
    assert_eq!(bench.json("check check.jsonl").frames(), ["26", "52", "4403", "9320"]);
    assert!(bench.json("cross gate,card=demo.jsonl").records("cross")[0]["t1"]["successes"].as_u64() > Some(1));
}

#[test]
fn what_other_programs_read_still_has_every_key() {
    let bench = bench();
    let read = |name| fs::read_to_string(bench.path(name)).unwrap();
    bench.json("check excerpts --report now.json --report now.xml -o now.jsonl");
    assert_nothing_went(&shape(&read("report.json")), &shape(&read("now.json")));
    assert_nothing_went(&shape(&read("check.jsonl")), &shape(&read("now.jsonl")));
    assert_nothing_went(&xml_shape(&read("report.xml")), &xml_shape(&read("now.xml")));
    let test = bench.json("test picc --device sim:card-a,fault=late-atqa --only G.2");
    assert_nothing_went(&shape(&read("test.jsonl")), &shape(&test.out));
}

#[test]
fn a_users_profile_still_sets_the_same_limits() {
    let run = bench().json("check excerpts --profile profile.toml");
    let of = |rule: &str| run.records("measurement").into_iter().find(|one| one["rule"] == rule).unwrap();
    assert_eq!(run.records("summary")[0]["profile"], "door reader");
    assert_eq!((&of("a.fdt.pcd")["min"], &of("a.request_guard")["advisory"]), (&5000.5.into(), &true.into()));
}

#[test]
fn users_scripts_and_declarations_still_run() {
    let bench = bench();
    let verdicts = |line: &str| -> Vec<String> {
        let results = bench.json(line).records("scenario");
        results.iter().map(|result| format!("{} {}", result["id"], result["verdict"]).replace('"', "")).collect()
    };
    assert_eq!(
        verdicts("test picc --device sim:card-a --script card-script.toml"),
        ["apdu pass", "small pass", "request pass", "all pass", "bend not_run"]
    );
    assert_eq!(
        verdicts("test pcd --device sim:reader --script reader-script.toml"),
        ["patience pass", "recovery pass"]
    );
    assert_eq!(
        verdicts("test picc --device sim:card-a --card declaration.toml --only G.32,G.33,G.51"),
        ["G.32 pass", "G.33 pass", "G.51 pass"]
    );
}
