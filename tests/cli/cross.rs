//! The cross tests of NMDA: `send --repeat`, the positions of a plan, and two cards at once.

use serde_json::{Value, json};

use crate::bench::Bench;

const INSERTIONS: [&str; 4] = ["front-forward", "front-backward", "back-forward", "back-backward"];

/// Saves ten attempts of which `successes` got a response, and returns the file's name.
fn repeats(bench: &Bench, place: &str, successes: u32) -> String {
    let (name, score) = (format!("{place}.jsonl"), |successes| json!({"attempts": 10, "successes": successes}));
    std::fs::create_dir_all(bench.path(&name).parent().unwrap()).unwrap();
    let record = json!({"kind": "repeat", "t1": score(10), "instructions": {"132": score(successes)}});
    std::fs::write(bench.path(&name), record.to_string()).unwrap();
    name
}

#[test]
fn repeats_are_scored_and_go_into_the_matrix() {
    let bench = Bench::new();
    let send = |card, count| {
        bench.json(&format!("send --type a --device {card} --rate 4M --apdu 0084000008 --repeat {count}"))
    };
    let runs = [send("sim:card-a", 10), send("sim:card-a", 9), send("sim:card-a,fault=mute", 10)];
    let verdicts = runs.each_ref().map(|run| (run.code, run.records("repeat")[0]["t1"]["verdict"].clone()));
    assert_eq!(verdicts, [(Some(0), json!("pass")), (Some(0), json!("not_run")), (Some(1), json!("fail"))]);
    std::fs::write(bench.path("a.jsonl"), &runs[0].out).unwrap();
    std::fs::write(bench.path("b.jsonl"), &runs[1].out).unwrap();
    let cell = &bench.json("cross gate,card=a.jsonl gate,card=b.jsonl").records("cross")[0];
    assert_eq!(cell["t2"], json!({"attempts": 19, "successes": 19, "verdict": "pass"}));
    let damaged = repeats(&bench, "gate/card/centre", 11);
    bench.run(&format!("cross {damaged}")).refuses("damaged repeat record");
}

#[test]
fn a_plan_needs_every_position() {
    let bench = Bench::new();
    let judge = |flags: &str, places: &[(&str, u32)]| {
        let files: Vec<_> =
            places.iter().map(|&(place, score)| repeats(&bench, &format!("gate/card/{place}"), score)).collect();
        let run = bench.json(&format!("cross {flags} {}", files.join(" ")));
        let one = run.records("combination").remove(0);
        (run.code.unwrap(), one["verdict"].as_str().unwrap().to_owned(), one["missing"].as_array().unwrap().len())
    };
    let mut places = INSERTIONS.map(|place| (place, 9));
    assert_eq!(judge("--plan insertion", &places), (0, "pass".into(), 0));
    assert_eq!(judge("--plan insertion", &places[1..]), (0, "not_run".into(), 1));
    places[2].1 = 8;
    assert_eq!(judge("--plan insertion", &places), (1, "fail".into(), 0));
    assert_eq!(judge("--plan open", &[("far-west-90", 10)]), (0, "not_run".into(), 19));
    assert_eq!(judge("--plan open --points top", &[("top-0", 10), ("top-90", 10)]), (0, "pass".into(), 0));
}

#[test]
fn two_cards_must_both_be_activated_and_change_places() {
    let bench = Bench::new();
    let record = |name: &str, card: &str, count: u32| {
        let flags = format!("--activate --repeat {count} --rate 4M --record {name}.sigmf-data");
        bench.json(&format!("send --type a --device sim:card-a,{card} {flags}"));
    };
    for (name, card, count) in
        [("ten", "uid=4", 10), ("nine", "uid=7", 9), ("eight", "uid=7", 8), ("random", "uid=random", 4)]
    {
        record(name, card, count);
    }
    let judge = |names: &[&str]| {
        let files: Vec<_> = names.iter().map(|name| format!("gate,a+b,front-forward={name}.sigmf-data")).collect();
        bench.json(&format!("cross --plan insertion {}", files.join(" ")))
    };
    let t1 = |names| judge(names).records("cross")[0]["t1"]["verdict"].clone();
    let captures: [&[&str]; 4] = [&["ten", "nine"], &["ten", "eight"], &["ten"], &["ten", "random"]];
    assert_eq!(captures.map(t1), ["pass", "fail", "fail", "not_run"]);
    let cards: Vec<Value> = judge(&["ten"]).records("combination").iter().map(|one| one["card"].clone()).collect();
    assert_eq!(cards, ["a+b", "b+a"]);
}
