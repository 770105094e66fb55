//! The habits of each driver, as the virtual one copies them. `tests/radio-mocks` runs three of the real ones.

use crate::radio::{Rig, assert_hears_the_demo};
use crate::terminal::Terminal;

#[test]
fn an_rtl_sdr_of_either_version_has_no_false_gap_and_measures_an_overflow() {
    let rig = Rig::new("rtlsdr", 2.4e6);
    for version in ["upstream=0", "upstream=1"] {
        assert_eq!(rig.gaps(&rig.check(version, "")), []);
        assert_eq!(rig.gaps(&rig.check(&format!("{version},faults=overflow@65536+32768"), "")), [(65_536, 32_768)]);
    }
}

#[test]
fn a_blog_v4_uses_its_tuner_and_a_television_stick_with_that_tuner_does_not() {
    let rig = Rig::new("rtlsdr", 2.4e6);
    for version in ["upstream=0", "upstream=1"] {
        assert_hears_the_demo(rig.check(&format!("variant=v4,{version}"), "").says("13.56 MHz, tuned to 13.46 MHz"));
    }
    rig.check("variant=v4,level=-90", "").says("no carrier").says("librtlsdr");
    rig.check("variant=tv", "").says("by direct sampling").says("--harmonic 3");
}

#[test]
fn direct_sampling_is_advised_no_control_that_it_bypasses() {
    let rig = Rig::new("rtlsdr", 2.4e6);
    for (level, advice) in [(12, "add an attenuator"), (-26, "bring the loop closer"), (-90, "no carrier")] {
        let run = rig.check(&format!("level={level}"), "");
        assert!(!run.says("fixed gain").says(advice).err.contains("--gain"), "{}", run.err);
    }
    rig.check("", "--gain 30 --bandwidth 1M").says("--gain does nothing").says("--bandwidth does nothing");
}

#[test]
fn the_gain_shown_is_the_gain_that_acts() {
    let rig = Rig::new("hackrf", 4e6);
    let hears_at_unity = |gain: &str, shown: &str| {
        let run = rig.check("", &format!("--rate 4M --gain {gain}"));
        assert_eq!(run.says(shown).out, rig.check("", "--rate 4M").out, "{gain}");
    };
    hears_at_unity("37", "gain 36 dB (LNA 16 dB, VGA 20 dB, AMP 0 dB)");
    hears_at_unity("LNA=23,VGA=21", "gain 36 dB (LNA 16 dB, VGA 20 dB, AMP 0 dB)");
    hears_at_unity("LNA=8,VGA=14,AMP=14", "gain 36 dB (LNA 8 dB, VGA 14 dB, AMP 14 dB)");
    Rig::new("rtlsdr", 2.4e6).check("", "--harmonic 3 --gain 17").says("gain 16.6 dB");
}

#[test]
fn the_other_radios_are_set_up_as_their_drivers_need() {
    for (driver, rate, flags, setup) in [
        ("sdrplay", 10e6, "", "gain 14 steps (IFGR 46, RFGR 2)"),
        ("plutosdr", 4e6, "", "94.92 MHz (harmonic 7)"),
        ("bladerf", 10e6, "--setting xb200=auto", "13.56 MHz, tuned to 13.26 MHz"),
        ("uhd", 10e6, "", "uhd (N210r4)"),
    ] {
        assert_hears_the_demo(Rig::new(driver, rate).check("", flags).says(setup));
    }
    Rig::new("bladerf", 2e6).check("", "").refuses("XB-200");
    Rig::new("sdrplay", 4e6).check("", "--rate 4M --gain 35").says("clipping");
    let run = Rig::new("airspyhf", 912e3).check("", "");
    run.says("gain 18 dB (RF -30 dB, LNA 0 dB)").says("this radio samples no faster");
    assert!(run.frames().contains(&"9320".into()));
}

#[test]
fn a_radio_behind_soapy_remote_is_treated_as_itself() {
    for (driver, rate) in [("rtlsdr", 2.4e6), ("lime", 10e6)] {
        let (near, far) = (Rig::new(driver, rate).check("", ""), Rig::new("remote", rate));
        let far = far.check(&format!("remote:driver={driver}"), "");
        assert_hears_the_demo(&far);
        assert_eq!((far.out, far.err), (near.out, near.err));
    }
}

#[test]
fn a_buffer_that_a_hackrf_gives_twice_is_a_gap() {
    const BUFFER: u64 = 131_072;
    let rig = Rig::new("hackrf", 10e6);
    rig.bench.json("record sim:demo --duration 230ms -o air.cs16 --force");
    let source = rig.source(&format!("faults=repeat@{}+{}", 16 * BUFFER, 15 * BUFFER));
    let run = rig.bench.json(&format!("decode {source} --duration 225ms"));
    assert_eq!(rig.gaps(run.says("gave 1 buffer twice")), [(16 * BUFFER, BUFFER)]);
}

#[test]
fn a_loss_on_the_bus_is_found_by_the_clock() {
    let rig = Rig::new("airspyhf", 912e3);
    let source = rig.source(&format!("paced=1,faults=jump@{}+{}", rig.sample(300.0), rig.sample(200.0)));
    let run = rig.bench.json(&format!("decode {source} --duration 1s"));
    // A very busy machine overflows the driver, which hides the loss in a gap of its own.
    if !run.err.contains("overflow") {
        run.says("by the computer's clock, the radio lost about");
    }
    assert!(!rig.gaps(&run).is_empty());
}

#[test]
fn what_a_driver_says_goes_through_our_messages() {
    let rig = Rig::new("rtlsdr", 2.4e6);
    let run = rig.check("faults=complain@50000/overflow@65536+16384", "");
    assert!(run.err.starts_with("rtlsdr (R820T): "), "{}", run.err);
    run.says("warning: the radio's driver says: a transfer \u{fffd}[2Jfailed");
    assert!(!run.err.contains("virtual tuner") && !run.err.lines().any(|line| line.starts_with('O')), "{}", run.err);
}

#[test]
fn a_vendors_library_does_not_write_over_the_dashboard() {
    let rig = Rig::new("rtlsdr", 2.4e6);
    let line = format!("monitor {} --duration 95ms", rig.source("faults=complain@50000"));
    let terminal = Terminal::open(&rig.bench, &line, &[]);
    terminal.press("", "ATQA").press("m", "driver says: cb transfer status");
    let screen = terminal.screen().contents();
    assert_eq!(screen.matches("cb transfer").count(), screen.matches("driver says: cb transfer").count(), "{screen}");
}
