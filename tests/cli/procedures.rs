//! `resonance` and `bench`.

use std::f64::consts::TAU;
use std::fs;
use std::io::Write;
use std::process::Stdio;

use serde_json::Value;

use crate::bench::{Bench, Run};
use crate::stored::stored;
use crate::terminal::Terminal;

/// A 250 nH coil with 15 pF, and a card of Q 30 at `megahertz` if there is one.
pub(crate) fn save_sweep(bench: &Bench, name: &str, megahertz: Option<f64>, last: u32) {
    let row = |n: u32| {
        let (at, s) = (f64::from(n) / 10.0, num_complex::Complex64::new(0.0, TAU * f64::from(n) * 1e5));
        let card =
            megahertz.map(|f0| 12.0 * (at / f0).powi(2) / num_complex::Complex64::new(1.0, 30.0 * (at / f0 - f0 / at)));
        let ohms = ((0.4 + s * 250e-9 + card.unwrap_or_default()).inv() + s * 15e-12).inv();
        let reflection = (ohms - 50.0) / (ohms + 50.0);
        format!("{n}00000 {:.6} {:.6}\r\n", reflection.re, reflection.im)
    };
    fs::write(bench.path(name), format!("# Hz S RI R 50\r\n{}", (80..=10 * last).map(row).collect::<String>()))
        .unwrap();
}

fn save_trace(bench: &Bench, name: &str, volts: impl Fn(f64) -> f64) {
    let row = |t: f64| format!("{:e},{:.6}\n", t / 13.56e6, volts(t));
    fs::write(bench.path(name), (0..6000).map(|n| row(f64::from(n) * 0.02712)).collect::<String>()).unwrap();
}

fn answered(bench: &Bench, line: &str, answers: &str) -> Run {
    let mut child = bench.command(&format!("{line} --format jsonl")).stdin(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(answers.as_bytes()).unwrap();
    child.wait_with_output().unwrap().into()
}

fn reading(run: &Run, rule: &str) -> Value {
    run.records("measurement").into_iter().rfind(|one| one["rule"] == rule).unwrap_or_else(|| panic!("{rule}: {run:?}"))
}

#[track_caller]
fn assert_near(run: &Run, rule: &str, value: f64, tolerance: f64) {
    assert!((reading(run, rule)["value"].as_f64().unwrap() - value).abs() < tolerance, "{}", reading(run, rule));
}

#[test]
fn a_resonance_is_judged_by_the_limit_that_is_named() {
    let bench = Bench::new();
    save_sweep(&bench, "low.s1p", Some(13.2), 20);
    save_sweep(&bench, "coil.s1p", None, 30);
    for (flags, verdict, code) in [
        ("", "unmeasurable", 0),
        ("--empty coil.s1p --min 13.1 --max 13.3MHz", "pass", 0),
        ("--max 13.1", "fail", 1),
        ("--profile nmda", "fail", 1),
        ("--profile nmda --pair", "pass", 0),
        ("--tuned 13.4", "pass", 0),
        ("--tuned 13.56", "fail", 1),
    ] {
        let run = bench.json(&format!("resonance low.s1p {flags}"));
        assert_eq!(
            (reading(&run, "picc.resonance")["verdict"].as_str(), run.code),
            (Some(verdict), Some(code)),
            "{flags}"
        );
        assert_near(&run, "picc.resonance", 13.2, 0.01);
        assert_near(&run, "picc.q", 30.0, 0.5);
    }
    assert!(bench.run("resonance low.s1p --profile nmda --plot a.svg --report a.html").out.contains("FAIL"));
    for name in ["a.svg", "a.html"] {
        assert!(fs::read_to_string(bench.path(name)).unwrap().contains("fail (at least 13.56 MHz)"));
    }
    bench.run("resonance coil.s1p").refuses("no whole resonance");
    bench.run("decode coil.s1p").refuses("`proxscope resonance` reads it");
}

#[test]
fn a_sweep_that_ends_too_early_does_not_fail_the_calibration_coil() {
    let bench = Bench::new();
    for (last, verdict) in [(30, "unmeasurable"), (70, "pass"), (100, "pass")] {
        save_sweep(&bench, "coil.s1p", None, last);
        let run = bench.json("resonance coil.s1p --part calibration-coil");
        assert_eq!(reading(&run, "coil.resonance")["verdict"], verdict);
        assert_near(&run, "coil.resonance", f64::from(last).min(82.2), 0.1);
    }
    assert_eq!(bench.run("resonance coil.s1p --part test-antenna").code, Some(1));
}

#[test]
fn readings_from_traces_outlast_the_traces() {
    let (bench, line) = (Bench::new(), "bench 7.2.1 --set strength=1.5 --sample A/1");
    save_trace(&bench, "shorted.csv", |t| 2.0 * (TAU * t).cos());
    save_trace(&bench, "left.csv", |t| 0.01 * (TAU * t).cos());
    save_trace(&bench, "coil.csv", |t| 1.5 * 0.4525 * (TAU * t).cos());
    let tone = |t: f64, volts: f64, offset: f64, degrees: f64| {
        volts * (TAU * t * (1.0 + offset / 16.0) + degrees.to_radians()).cos()
    };
    save_trace(&bench, "card.csv", |t| {
        tone(t, 0.1, 0.0, 20.0) + tone(t, 0.025, 1.0, 70.0) + tone(t, 0.012, -1.0, -30.0)
    });
    let begun = answered(&bench, &format!("{line} --strict"), "shorted.csv\n'left.csv'\n");
    assert_eq!((begun.records("procedure")[0]["verdict"].as_str(), begun.code), (Some("incomplete"), Some(1)));
    ["shorted.csv", "left.csv"].iter().for_each(|name| fs::remove_file(bench.path(name)).unwrap());

    let ended = answered(&bench, line, "coil.csv\ncard.csv\n");
    for (rule, value) in
        [("balance", 46.02), ("H", 1.5), ("lma.upper", 25.0), ("carrier", 100.0), ("lower_phase", -30.0)]
    {
        assert_near(&ended, rule, value, 0.01 * value.abs());
    }
    assert_eq!((ended.failures(), ended.code), (vec!["picc lma.lower".to_owned()], Some(1)));
    assert_eq!(bench.json("bench 7.2.1 --batch --readings load-modulation-A-1.bench.toml").out, ended.out);
    assert_eq!(answered(&bench, &format!("{line} --redo sidebands"), "25; 24\n").code, Some(0));
    bench.run(&format!("{line} --set strength=2")).refuses("was begun with another `strength`");
    answered(&bench, "bench esd", "perhaps\n").refuses("answer with yes or no");
}

#[test]
fn a_waveform_is_judged_by_the_limits_of_the_plan() {
    let bench = Bench::new();
    // Indexes of 11 % and of 9 %, which ISO allows and Annex M does not.
    for (name, depth) in [("11.csv", 0.6), ("9.csv", 0.495)] {
        save_trace(&bench, name, |t| {
            (3.0 - depth * ((t - 35.0) / 10.0).min((105.0 - t) / 10.0).clamp(0.0, 1.0)) * (TAU * t).sin()
        });
    }
    for (procedure, answers, verdict) in [
        ("pcd-waveform --set type=B", "9.csv\n", "pass"),
        ("reader-waveform --sample 1", "y\ns\ns\n11.csv\n", "pass"),
        ("reader-waveform --sample 2", "y\ns\ns\n9.csv\n", "fail"),
    ] {
        assert_eq!(reading(&answered(&bench, &format!("bench {procedure}"), answers), "b.m")["verdict"], verdict);
    }
}

#[test]
fn a_person_can_mistype_adjust_go_back_and_be_interrupted() {
    let (bench, line) = (Bench::new(), "bench pcd-class-1 --set point=centre --report a.html");
    let mut terminal = Terminal::open(&bench, line, &[]);
    terminal.press("", "[1/4] calibrate").press("1.2\r", "Put the bench right").press("1.5\r", "[2/4]");
    terminal.press("\r", "[3/4]").press("7 A\r", "cannot read").press("5\r", "[4/4]").press("back\r", "Last answer: 5");
    terminal.press("7\r", "7.00 ± 0.14 V, pass");
    // Not Ctrl-C, which a test run in a shell's background inherits as ignored.
    crate::bench::signal(&terminal.child, "TERM");
    terminal.child.wait().unwrap();
    assert!(!bench.path("a.html").exists());
    let mut terminal = Terminal::open(&bench, line, &[]);
    terminal.press("", "[4/4]").press("6.5\r", "PASS: Reader's field for Class 1 cards (7.1.2): 2 pass.");
    assert_eq!(terminal.child.wait().unwrap().code(), Some(0));
}

#[test]
fn a_stored_logbook_still_opens() {
    let bench = Bench::new();
    fs::copy(stored("load-modulation.bench.toml"), bench.path("load-modulation.bench.toml")).unwrap();
    let run = bench.json("bench load-modulation --batch --report a.json --report a.xml");
    assert_eq!((run.records("measurement").len(), run.failures()), (12, vec!["picc lma.lower".to_owned()]));
    let report: Value = serde_json::from_slice(&fs::read(bench.path("a.json")).unwrap()).unwrap();
    assert_eq!([&report["verdict"], &report["sample"], &report["date"]], ["fail", "SN12", "2026-12-20"]);
    assert_eq!(fs::read_to_string(bench.path("a.xml")).unwrap().matches("<failure").count(), 1);
}
