//! Radios, through the real SoapySDR library and our virtual driver.
//!
//! The driver runs unpaced, and each capture fits in the ring, so a busy machine cannot add a gap.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

use crate::bench::{Bench, DEMO_FRAMES, Run, read_until, signal};

/// Each driver, the rate that we should choose for it, and whether its timestamps show every loss.
const RADIOS: [(&str, f64, bool); 4] =
    [("rtlsdr", 2.4e6, false), ("airspy", 10e6, false), ("hackrf", 10e6, false), ("lime", 10e6, true)];

pub(crate) fn driver() -> &'static Path {
    static DRIVER: OnceLock<PathBuf> = OnceLock::new();
    DRIVER.get_or_init(|| {
        let module = Path::new(env!("CARGO_TARGET_TMPDIR")).join("libvirtualradio.so");
        let mut build = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/virtual-radio/build"));
        assert!(build.arg(&module).status().unwrap().success(), "the virtual driver does not build");
        module
    })
}

pub(crate) struct Rig {
    pub(crate) bench: Bench,
    driver: &'static str,
    rate: f64,
}

impl Rig {
    /// A radio that hears the demo, if it is set to `rate`.
    pub(crate) fn new(driver_name: &'static str, rate: f64) -> Self {
        let bench = Bench::new();
        std::os::unix::fs::symlink(driver(), bench.path("libvirtualradio.so")).unwrap();
        bench.json(&format!("record sim:demo --rate {rate} -o air.cs16"));
        Self { bench, driver: driver_name, rate }
    }

    pub(crate) fn source(&self, options: &str) -> String {
        format!("soapy:driver={},serial=virtual,file=air.cs16,paced=0,{options}", self.driver)
    }

    pub(crate) fn check(&self, options: &str, flags: &str) -> Run {
        self.bench.run(&format!("check {} --duration 95ms --format jsonl {flags}", self.source(options)))
    }

    pub(crate) fn sample(&self, milliseconds: f64) -> u64 {
        (milliseconds * self.rate / 1e3).round() as u64
    }

    /// Each gap's first sample and length.
    pub(crate) fn gaps(&self, run: &Run) -> Vec<(u64, u64)> {
        let place =
            |gap: &serde_json::Value| (self.sample(gap["at"].as_f64().unwrap() * 1e3), gap["lost"].as_u64().unwrap());
        run.records("gap").iter().map(place).collect()
    }
}

#[track_caller]
pub(crate) fn assert_hears_the_demo(run: &Run) {
    assert_eq!((run.code, run.records("frame").len()), (Some(1), DEMO_FRAMES), "{}", run.err);
    assert!(run.frames().len() >= DEMO_FRAMES - 2 && run.failures().contains(&"picc b.tr1".to_owned()));
}

#[test]
fn each_radio_works_from_its_driver_name_alone() {
    let choices = [
        "13.56 MHz by direct sampling, tuned to 13.46 MHz, 2.4 MS/s, CS8",
        "40.68 MHz (harmonic 3), tuned to 40.38 MHz, 10 MS/s, CS16",
        "13.56 MHz, tuned to 13.26 MHz, 10 MS/s, CS8",
        "13.56 MHz, tuned to 13.26 MHz, 10 MS/s, CS16, antenna LNAL",
    ];
    for ((driver, rate, _), choice) in RADIOS.into_iter().zip(choices) {
        let run = Rig::new(driver, rate).check("", "");
        assert_hears_the_demo(run.says(choice));
        assert!(!run.err.contains("warning") && run.records("gap").is_empty(), "{}", run.err);
    }
}

#[test]
fn short_reads_timeouts_and_stale_timestamps_lose_nothing() {
    for (driver, rate, _) in RADIOS {
        let rig = Rig::new(driver, rate);
        let faults = format!("faults=timeout@{}/stale@{}+{}", rig.sample(8.4), rig.sample(10.0), rig.sample(30.0));
        assert_eq!(rig.check(&format!("short=1,{faults}"), "").out, rig.check("", "").out, "{driver}");
    }
}

#[test]
fn each_loss_is_a_gap_at_its_place_and_the_replay_is_the_same() {
    for (driver, rate, has_timestamps) in RADIOS {
        let rig = Rig::new(driver, rate);
        let [first, second, third] = [15.9, 40.0, 75.0].map(|milliseconds| rig.sample(milliseconds));
        let faults = format!("short=1,faults=overflow@{first}+777/corrupt@{second}+50/jump@{third}+1");
        let expected = match has_timestamps {
            true => vec![(first, 777), (second, 50), (third, 1)],
            false => vec![(first, 0), (second - 777, 0)],
        };
        for name in ["kept.sigmf", "kept.wav"] {
            let live = rig.check(&faults, &format!("--record {name}"));
            assert_eq!(rig.gaps(&live), expected, "{driver}");
            assert_eq!(rig.bench.json(&format!("check {name}")).out, live.out, "{driver} {name}");
        }
    }
}

#[test]
fn a_stall_that_is_made_up_for_is_no_gap_and_a_clock_that_is_reset_is_one() {
    for (driver, rate, has_timestamps) in RADIOS {
        let rig = Rig::new(driver, rate);
        let (stall, reset) = (rig.sample(40.0), rig.sample(75.0));
        let run = rig.check(&format!("faults=stall@{stall}+1/reset@{reset}"), "");
        assert_eq!(rig.gaps(&run), Vec::from_iter(has_timestamps.then_some((reset, 0))), "{driver}");
        assert_hears_the_demo(&run);
    }
}

#[test]
fn an_unplugged_radio_ends_the_run_with_its_files_whole() {
    std::thread::scope(|scope| {
        for ((driver, rate, _), fault) in RADIOS.into_iter().flat_map(|radio| [(radio, "unplug"), (radio, "vanish")]) {
            scope.spawn(move || {
                let rig = Rig::new(driver, rate);
                let live = rig.check(&format!("faults={fault}@{}", rig.sample(40.0)), "--record kept");
                live.refuses("the radio stopped sending samples");
                assert_eq!(live.records("frame").len(), 26);
                assert_eq!(rig.bench.json("check kept").out, live.out);
            });
        }
    });
}

#[test]
fn reconnect_goes_on_after_a_gap() {
    let rig = Rig::new("lime", 4e6);
    let live = rig.check(&format!("faults=unplug@{}", rig.sample(75.0)), "--rate 4M --reconnect --record kept");
    live.says("Waiting for it").says("the radio is back");
    assert_eq!(rig.gaps(&live), [(rig.sample(75.0), 0)]);
    assert_eq!(live.records("frame").iter().filter(|frame| frame["name"] == "RATS").count(), 2);
    assert_eq!(rig.bench.json("check kept").out, live.out);
}

#[test]
fn flags_override_the_choice() {
    let rtl = Rig::new("rtlsdr", 2.4e6);
    assert_hears_the_demo(
        rtl.check("", "--harmonic 2 --offset -50k --ppm 12").says("tuned to 27.17 MHz").says("12 ppm"),
    );
    assert_hears_the_demo(rtl.check("upconverter=125e6", "--upconverter 125M").says("13.56 MHz, tuned to 13.46 MHz"));
    rtl.check("", "--setting biastee=true --setting typo=1").says("biastee=true").says("typo does not read back");

    let flags =
        "--rate 4M --freq 13.4M --channel 1 --antenna lnaw --bandwidth 3M --gain LNA=20,PGA=-8 --sample-format cf32";
    let expected = "13.4 MHz, 4 MS/s, CF32, antenna LNAW, bandwidth 3 MHz, gain 24 dB (LNA 20 dB, TIA 0 dB, PGA -8 dB)";
    assert_hears_the_demo(Rig::new("lime", 4e6).check("", flags).says(expected));
}

#[test]
fn what_a_radio_cannot_do_or_did_not_do_is_said() {
    let airspy = Rig::new("airspy", 10e6);
    airspy.check("", "--rate 4M").refuses("--rate may be 2.5, 10 MS/s");
    airspy.check("", "--harmonic 1").refuses("only 24 to 1800 MHz");
    airspy.check("", "--gain 90").refuses("from 0 to 45 steps");
    airspy.check("", "--gain IF=3").refuses("LNA, MIX, VGA");
    airspy.check("", "--antenna B").refuses("may be RX");
    airspy.check("", "--channel 1").refuses("no receive channel 1");
    airspy.check("", "--sample-format cs8").refuses("it offers CS16, CF32");
    airspy.check("variant=stuck", "").refuses("it tuned to 100 MHz");
    airspy.check("serial=other", "").says("usb_claim_interface error -6").refuses("plugged in");
    for address in ["", "airspy", "serial=virtual", "driver=", "driver=airspy,virtual"] {
        airspy.bench.run(&format!("decode soapy:{address}")).refuses("soapy:driver=NAME");
    }
    assert_hears_the_demo(Rig::new("hackrf", 4e6).check("", "--rate 4.3M").says("it samples at 4 MS/s, not 4.3 MS/s"));
}

#[test]
fn a_poor_signal_gets_advice_for_this_radio() {
    let rtl = Rig::new("rtlsdr", 2.4e6);
    rtl.check("variant=generic", "").says("no carrier").says("--harmonic");
    rtl.check("", "--harmonic 3 --gain 30").says("clipping").says("lower --gain");
    rtl.check("", "--harmonic 3 --bandwidth 1M").says("too narrow").says("a wider --bandwidth");
    Rig::new("hackrf", 4e6).check("", "--rate 4M --gain 12").says("too weak").says("raise --gain");
}

#[test]
fn a_driver_that_understates_its_full_scale_is_not_taken_to_clip() {
    let run = Rig::new("bladerf", 4e6).check("variant=understated", "--rate 4M --setting xb200=auto");
    assert_hears_the_demo(&run);
    assert!(!run.err.contains("clipping"));
}

#[test]
fn a_paced_radio_prints_as_it_goes_until_ctrl_c() {
    let rig = Rig::new("lime", 2e6);
    let line = "decode soapy:driver=lime,serial=virtual,file=air.cs16 --rate 2M --record kept";
    let mut child = rig.bench.command(line).spawn().unwrap();
    let rest = read_until(&mut child, "REQB");
    signal(&child, "INT");
    rest.for_each(drop);
    assert_eq!(Run::from(child.wait_with_output().unwrap()).says("Saved").code, Some(0));
    assert!(rig.bench.run("decode kept").out.contains("REQB"));
}

#[test]
fn a_stuck_disk_never_stalls_the_radio() {
    let rig = Rig::new("lime", 2e6);
    let path = rig.bench.path("disk.raw");
    assert!(Command::new("mkfifo").arg(&path).status().unwrap().success());
    let line = "decode soapy:driver=lime,serial=virtual,file=air.cs16 --rate 2M --record disk.raw --force";
    let mut child = rig.bench.command(line).spawn().unwrap();
    let mut disk = std::fs::File::open(path).unwrap();
    // Four times what the recorder's ring holds is decoded while not a byte is taken.
    let mut rounds = read_until(&mut child, "REQB").filter(|line| line.contains("REQB"));
    assert!(rounds.nth(20).is_some());
    signal(&child, "INT");
    std::io::copy(&mut disk, &mut std::io::sink()).unwrap();
    rounds.for_each(drop);
    assert_eq!(Run::from(child.wait_with_output().unwrap()).says("the disk was too slow").code, Some(0));
}

#[test]
fn devices_says_what_each_radio_can_do() {
    let rig = Rig::new("lime", 2e6);
    let device = |driver: &str| rig.bench.json(&format!("devices --driver {driver}")).records("device").remove(0);
    assert_eq!(device("rtlsdr")["direct_sampling"], true);
    assert_eq!(device("airspy")["harmonic"], 3);
    assert_eq!(device("hackrf")["transmits"], "half duplex");
    assert_eq!(device("lime")["device"], "soapy:driver=lime,serial=virtual");
    assert_eq!(device("lime")["min_divisor"], 2);
}

#[test]
fn a_replay_and_a_cut_know_the_radios_filter_and_date() {
    let rig = Rig::new("lime", 10e6);
    let live = rig.check("", "--bandwidth 2.5M --record narrow");
    assert_ne!(live.records("measurement"), rig.check("", "").records("measurement"));
    assert_eq!(rig.bench.json("check narrow").out, live.out);

    rig.bench.json("record narrow -o copy");
    rig.bench.json("record narrow --start 50ms -o cut");
    let [original, copy, cut] = ["narrow", "copy", "cut"].map(|name| {
        let bytes = std::fs::read(rig.bench.path(&format!("{name}.sigmf-meta"))).unwrap();
        serde_json::from_slice::<serde_json::Value>(&bytes).unwrap()
    });
    assert_eq!((&copy["global"], &copy["captures"]), (&original["global"], &original["captures"]));
    assert!(cut["captures"][0]["core:datetime"].as_str() > original["captures"][0]["core:datetime"].as_str());
}
