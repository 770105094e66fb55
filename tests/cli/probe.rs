//! `probe`, on the virtual driver.

use serde_json::Value;

use crate::bench::{DEMO_FRAMES, Run};
use crate::radio::Rig;

fn probe(rig: &Rig, options: &str, flags: &str) -> Run {
    rig.bench.json(&format!("probe {} --duration 60ms {flags}", rig.source(options)))
}

/// What follows the source in the command that it advises, after checking that this hears the demo.
fn advised_flags(rig: &Rig, options: &str, flags: &str) -> String {
    let run = probe(rig, options, flags);
    let command = run.records("probe_advice").remove(0)["command"].as_str().expect(&run.out).to_owned();
    let flags = command.strip_prefix(&format!("proxscope monitor {} ", rig.source(options))).expect(&command);
    let check = rig.check(options, flags);
    assert_eq!(check.frames().len(), DEMO_FRAMES, "{}", check.err);
    assert!(!check.err.contains("warning"), "{}", check.err);
    flags.to_owned()
}

#[test]
fn each_dongle_gets_the_tuning_that_it_is_wired_for() {
    let rig = Rig::new("rtlsdr", 2.4e6);
    assert_eq!(advised_flags(&rig, "", ""), "--harmonic 1");
    assert_eq!(advised_flags(&rig, "variant=v4", ""), "--harmonic 1 --gain 16.6");
    assert_eq!(advised_flags(&rig, "variant=generic", ""), "--harmonic 3 --gain 16.6");
    // With no gain to turn down, direct sampling clips, and a harmonic is better.
    assert!(advised_flags(&rig, "level=12", "").starts_with("--harmonic 3"));
}

#[test]
fn the_gain_is_found_from_either_side_and_the_users_flags_are_kept() {
    let rig = Rig::new("hackrf", 4e6);
    for (level, gain) in [(24, 12.0), (-30, 66.0)] {
        let flags = advised_flags(&rig, &format!("level={level}"), "--harmonic 1 --rate 4M --ppm 1");
        let found =
            flags.strip_prefix("--harmonic 1 --gain ").and_then(|rest| rest.strip_suffix(" --rate 4000000 --ppm 1"));
        assert!((found.expect(&flags).parse::<f64>().unwrap() - gain).abs() <= 4.0, "{flags}");
    }
}

#[test]
fn silence_gets_no_command_and_nothing_is_ever_sent() {
    let rig = Rig::new("lime", 2e6);
    let run = probe(&rig, "level=-200,log=log", "--rate 2M");
    let harmonics: Vec<_> = run.records("probe").iter().map(|trial| trial["harmonic"].clone()).collect();
    assert_eq!(harmonics, [1, 3, 2, 5, 4]);
    assert!(run.says("check that the reader is on").records("probe_advice")[0]["command"].is_null());
    assert!(!rig.bench.path("log").exists());
    rig.bench.run("probe capture.wav").refuses("needs a radio");
}

#[test]
fn a_report_has_versions_and_a_sample_and_is_saved_after_an_error_too() {
    let rig = Rig::new("rtlsdr", 2.4e6);
    let report = |name| serde_json::from_slice::<Value>(&std::fs::read(rig.bench.path(name)).unwrap()).unwrap();
    probe(&rig, "", "--harmonic 3 --report");
    let saved = report("probe.json");
    assert_eq!((&saved["identity"]["driver_key"], &saved["sample"]), (&"RTLSDR".into(), &"probe.sigmf-meta".into()));
    assert!(saved["libraries"].to_string().contains("libSoapySDR") && saved["driver_log"][0].is_string(), "{saved}");
    assert!(rig.bench.json("decode probe.sigmf-meta").frames().contains(&"9320".into()));
    rig.bench.run(&format!("probe {} --report", rig.source(""))).refuses("--force");

    rig.bench.run("probe soapy:driver=rtlsdr,serial=other --report failed.json").refuses("cannot open");
    assert!(report("failed.json")["error"].as_str().unwrap().contains("usb_claim_interface"));
}
