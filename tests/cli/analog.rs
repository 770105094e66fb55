//! `waveform`, `sidebands` and `field`, and the waveform measurements of `check`.

use std::f64::consts::TAU;
use std::fs;
use std::path::PathBuf;

use serde_json::Value;

use crate::bench::{Bench, Run};

/// Saves 10 µs of `volts`, a function of time in carrier periods, as a 500 MS/s export.
fn save_trace(bench: &Bench, name: &str, volts: impl Fn(f64) -> f64) {
    let row = |n: u32| format!("{:e},{:.5}\n", f64::from(n) * 2e-9, volts(f64::from(n) * 2e-9 * 13.56e6));
    fs::write(bench.path(name), (0..5000).map(row).collect::<String>()).unwrap();
}

/// A carrier of 3 V peak with a Type B pulse of index `m`.
fn save_step(bench: &Bench, m: f64) {
    let dip = |t: f64| ((t - 35.0) / 10.0).min((105.0 - t) / 10.0).clamp(0.0, 1.0);
    save_trace(bench, "step.csv", |t| 3.0 * (1.0 - 2.0 * m / (1.0 + m) * dip(t)) * (TAU * t).sin());
}

fn measurement(run: &Run, rule: &str) -> Value {
    let found: Vec<_> = run.records("measurement").into_iter().filter(|record| record["rule"] == rule).collect();
    assert_eq!(found.len(), 1, "{rule} in {}", run.out);
    found[0].clone()
}

#[track_caller]
fn assert_near(run: &Run, rule: &str, value: f64, within: f64) {
    let record = measurement(run, rule);
    assert!((record["value"].as_f64().unwrap() - value).abs() <= within, "{record} is not {value}");
}

#[test]
fn waveform_sets_the_exit_status_by_the_profile_and_saves_a_plot_and_a_report() {
    let bench = Bench::new();
    save_step(&bench, 0.09);
    let run = bench.json("waveform step.csv --type b --divisor 128 --plot step.svg --report step.html");
    assert_eq!(run.code, Some(0));
    assert_near(&run, "b.m", 9.0, 0.05);
    assert_near(&run, "b.tr", 8.0, 0.1);
    assert!(
        ["step.svg", "step.html"].iter().all(|name| fs::read_to_string(bench.path(name)).unwrap().contains("b.tf = "))
    );
    let strict = bench.run("waveform step.csv --profile epassport");
    assert!(strict.code == Some(1) && strict.out.contains("FAIL: b.m"), "{strict:?}");
    bench.run("waveform step.csv --plot step.svg").refuses("--force");
    bench.run("waveform step.csv --plot step.png").refuses(".svg");
    bench.run("waveform step.csv --duration 2.4us --plot none.svg").refuses("no whole pulse");
    assert!(!bench.path("none.svg").exists());
}

#[test]
fn sidebands_are_judged_for_the_field_that_is_given() {
    let bench = Bench::new();
    save_trace(&bench, "card.csv", |t| (TAU * t).sin() * (0.1 + 0.024 * (TAU * t / 16.0).sin()));
    let unjudged = bench.json("sidebands card.csv");
    assert_near(unjudged.says("--field"), "lma.upper", 12.0, 0.05);
    assert_eq!(bench.json("sidebands card.csv --field 1.5").failures(), ["picc lma.upper", "picc lma.lower"]);
    assert_eq!(bench.json("sidebands card.csv --field 1.5 --scale 10 --subcarrier 16").code, Some(0));
    bench.run("sidebands card.csv --subcarrier 4").refuses("fc/4");
    bench.run("sidebands card.csv --field 0").refuses("above zero");
}

#[test]
fn field_strength_needs_true_volts() {
    let bench = Bench::new();
    save_step(&bench, 0.1);
    assert_near(&bench.json("field step.csv"), "field.strength", 6.63, 0.01);
    let bytes = (0..5000).flat_map(|n| (0.5 * (TAU * f64::from(n) * 0.02712).sin() as f32).to_le_bytes());
    fs::write(bench.path("coil.raw"), bytes.collect::<Vec<u8>>()).unwrap();
    bench.run("field coil.raw --rate 500M --sample-format rf32_le").refuses("--scale");
    assert_eq!(
        bench.json("field coil.raw --rate 500M --sample-format rf32_le --scale 1").failures(),
        ["pcd field.strength"]
    );
}

#[test]
fn check_measures_waveforms_only_at_the_fundamental() {
    let bench = Bench::new();
    bench.json("record sim:demo --duration 100ms -o air");
    bench.run("waveform air").refuses("proxscope check");
    let of_rule =
        |run: Run| run.records("measurement").into_iter().filter(|record| record["rule"] == "b.m").collect::<Vec<_>>();
    let measured = of_rule(bench.json("check air"));
    assert!(measured.len() > 5 && measured.iter().all(|record| (record["value"].as_f64().unwrap() - 12.0).abs() < 0.5));
    let harmonic = of_rule(bench.json("check air --freq 40.68M"));
    assert!(harmonic.len() == 1 && harmonic[0]["verdict"] == "unmeasurable", "{harmonic:?}");
}

/// A bench with a copy of the corpus's file `name` as `trace`, under the same extension.
fn with_corpus_file(name: &str) -> (Bench, String, PathBuf) {
    let corpus = std::env::var_os("PROXSCOPE_CORPUS").expect("PROXSCOPE_CORPUS");
    let (bench, path) = (Bench::new(), PathBuf::from(corpus).join(name));
    let copy = format!("trace.{}", path.extension().unwrap().display());
    fs::copy(&path, bench.path(&copy)).unwrap();
    (bench, copy, path)
}

#[needs::corpus]
#[test]
fn the_synthetic_traces_of_the_corpus_give_their_true_figures() {
    for (name, command) in [("a-pause", "waveform"), ("b-step", "waveform"), ("sidebands", "sidebands")] {
        let (bench, copy, path) = with_corpus_file(&format!("synthetic/scope-{name}.csv"));
        let truth: Value = serde_json::from_slice(&fs::read(path.with_extension("truth.json")).unwrap()).unwrap();
        let run = bench.json(&format!("{command} {copy}"));
        truth
            .as_object()
            .unwrap()
            .iter()
            .for_each(|(rule, value)| assert_near(&run, rule, value.as_f64().unwrap(), 0.1));
    }
}

#[needs::corpus]
#[test]
fn a_real_reader_gives_the_published_figures_in_waveform_and_in_check() {
    let (bench, copy, _) = with_corpus_file("scope/mfrc522-rf-1gsps.wav");
    for (command, within) in [("waveform", 0.05), ("check", 0.2)] {
        let run = bench.json(&format!("{command} {copy}"));
        assert_near(&run, "a.t1", 38.6, within);
        assert_near(&run, "a.t2", 23.3, 0.5);
        assert_near(&run, "a.t4", 1.45, within);
        assert_eq!(run.failures(), ["pcd a.overshoot"]);
    }
}

#[needs::corpus]
#[test]
fn real_exports_without_nfc_are_refused_with_the_reason() {
    for (name, reason) in [
        ("keysight", "no 13.56 MHz carrier"),
        ("rigol-ds1054z", "no 13.56 MHz carrier"),
        ("rigol-ds1102e", "no 13.56 MHz carrier"),
        ("rigol-ds4024", "cannot show a 13.56 MHz carrier"),
        ("rs-rtp", "slower time base"),
        ("rs-rtp-no-time", "--rate"),
        ("tektronix-mso64", "no 13.56 MHz carrier"),
    ] {
        let (bench, copy, _) = with_corpus_file(&format!("scope/{name}.csv"));
        ["waveform", "sidebands", "field"]
            .iter()
            .for_each(|command| bench.run(&format!("{command} {copy}")).refuses(reason));
    }
}
