//! `test picc`, through the modulator, the simulated air and the decoder.

use serde_json::Value;

use crate::bench::Bench;

fn scenarios(out: &str) -> Vec<Value> {
    out.lines()
        .map(|line| serde_json::from_str::<Value>(line).unwrap())
        .filter(|one| one["kind"] == "scenario")
        .collect()
}

#[test]
fn sound_cards_pass_over_the_air() {
    for (device, only) in [("card-a,uid=7", "G.1,G.2,G.36,G.45,7.2.2"), ("card-b", "G.21,G.22,G.36,G.45,7.2.2")] {
        let run = Bench::new().json(&format!("test picc --device sim:{device},fastest=16 --only {only}"));
        let passed = scenarios(&run.out).iter().filter(|one| one["verdict"] == "pass").count();
        assert_eq!((run.code, passed), (Some(0), 5), "{}", run.out);
    }
}

#[test]
fn a_failure_is_shown_saved_and_sets_the_exit_status() {
    let bench = Bench::new();
    let run = bench
        .run("test picc --device sim:card-a,fault=late-atqa --only G.1 --report r.xml --report r.html --record iq.wav");
    assert_eq!(run.code, Some(1), "{}", run.err);
    for text in ["Table G.61", "REQA delay=5ms -> ATQA", "a.fdt.picc", "Table G.59", "FAIL: 1 scenario"] {
        assert!(run.out.contains(text), "no {text} in {}", run.out);
    }
    assert!(std::fs::read_to_string(bench.path("r.xml")).unwrap().contains("G.1 Polling (Type A)"));
    assert!(std::fs::read_to_string(bench.path("r.html")).unwrap().contains("Failed scenarios"));
    assert!(bench.run("decode iq.wav").out.contains("ATQA"));
}

#[test]
fn a_users_script_runs_and_its_text_stays_text() {
    let bench = Bench::new();
    let script =
        "format = 1\n[[scenario]]\nid = \"a\\u001b[2Jb\"\nsteps = [\"enter PROTOCOL\", \"APDU 80200002 -> 00019000\"]";
    std::fs::write(bench.path("mine.toml"), script).unwrap();
    let run = bench.run("test picc --device sim:card-b --script mine.toml -v");
    assert!(run.code == Some(0) && run.out.contains("ATTRIB") && run.out.contains("a [2Jb"), "{}{}", run.out, run.err);
}

#[test]
fn the_passport_profile_runs_annex_l() {
    let run = Bench::new().json("test picc --device sim:card-a,bac=yes --profile epassport --only L.4.1,L.6.4.3.3");
    let verdicts: Vec<_> = scenarios(&run.out).iter().map(|one| one["verdict"].clone()).collect();
    assert_eq!(verdicts, ["not_run", "pass"], "{}", run.out);
}

#[test]
fn bad_input_is_refused_before_anything_is_written() {
    for (flags, hint) in [("--only G.14", "no scenario"), ("--card none.toml", "none.toml"), ("--script .", "TOML")] {
        let bench = Bench::new();
        let run = bench.run(&format!("test picc --device sim:card-a --report r.json {flags}"));
        assert!(run.code == Some(2) && run.err.contains(hint) && !bench.path("r.json").exists(), "{}", run.err);
    }
}

#[cfg(feature = "soapy")]
#[test]
fn scenarios_run_on_a_radio_with_latency_and_an_underrun() {
    for (card_type, polling) in [("a", "G.1"), ("b", "G.21")] {
        let bench = Bench::new();
        std::os::unix::fs::symlink(crate::radio::driver(), bench.path("libvirtualradio.so")).unwrap();
        let device = format!("soapy:driver=lime,serial=virtual,latency=8,patient=4,card={card_type},underrun=2");
        let only = format!("--type {card_type} --only {polling},G.32");
        let run = bench.json(&format!("test picc --device {device} --tx-gain 10 --rate 3M {only}"));
        let verdicts: Vec<_> = scenarios(&run.out).iter().map(|one| one["verdict"].clone()).collect();
        assert_eq!(verdicts, ["not_run", "pass"], "{}{}", run.out, run.err);
    }
}
