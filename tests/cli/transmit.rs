//! Transmitting, through the real SoapySDR library and our virtual driver, which has a card in its field.

use std::process::Command;

use crate::bench::{Bench, Run, signal, wait_until};
use crate::radio::driver;
use crate::send::responses;

/// A clock that a busy machine keeps up with.
const PATIENT: &str = "patient=4";
const FLAGS: &str = "--tx-gain 10 --rate 3M";

fn bench() -> Bench {
    let bench = Bench::new();
    std::os::unix::fs::symlink(driver(), bench.path("libvirtualradio.so")).unwrap();
    bench
}

fn radio(options: &str) -> String {
    format!("soapy:driver=lime,serial=virtual,latency=8,log=log,{options}")
}

fn log(bench: &Bench) -> String {
    std::fs::read_to_string(bench.path("log")).unwrap_or_default()
}

#[track_caller]
fn assert_ended_in_silence(bench: &Bench) {
    assert!(log(bench).contains("field on") && log(bench).ends_with("field off\nstop\n"), "{}", log(bench));
}

fn session(bench: &Bench, card_type: &str, options: &str) -> Run {
    let device = radio(&format!("card={card_type},underrun=2,{options}"));
    bench.run(&format!("send --type {card_type} --device {device} {FLAGS} --apdu 00a4 --apdu 00b0 --format jsonl"))
}

#[test]
fn a_session_of_each_type_survives_an_underrun() {
    for card_type in ["a", "b"] {
        let bench = bench();
        let mut run = session(&bench, card_type, "");
        if log(&bench).matches("underrun").count() > 1 || run.err.contains("lost samples") {
            eprintln!("this machine is too busy for real time, so the session runs again on a slower clock");
            run = session(&bench, card_type, PATIENT);
        }
        assert!(responses(run.says("starting over")).ends_with(&["00a49000".into(), "00b09000".into()]), "{run:?}");
        assert_ended_in_silence(&bench);
    }
}

#[test]
fn an_underrun_that_the_driver_hides_is_not_the_cards_failure() {
    let run = session(&bench(), "a", &format!("{PATIENT},variant=quiet"));
    assert_eq!(run.says("dropped the field").code, Some(0), "{run:?}");
}

#[test]
fn a_second_radio_listens_and_a_delay_is_kept_to_the_sample() {
    let bench = bench();
    let radios = format!("soapy:driver=hackrf,card=a,{PATIENT} --rx soapy:driver=lime,latency=8");
    let run = bench.json(&format!("send --type a --device {radios} {FLAGS} --delay 6ms REQA --record air"));
    let (field, frames) = (run.records("field").pop().unwrap(), run.records("frame"));
    let delay = frames[frames.len() - 2]["start"].as_f64().unwrap() - field["at"].as_f64().unwrap();
    assert!((delay - 6e-3).abs() < 1e-6, "{run:?}");
    assert!(bench.json("decode air.sigmf-meta").frames().ends_with(&["26".into(), "0400".into()]));
}

#[test]
fn the_underrun_that_a_hackrf_starts_with_repeats_no_frame() {
    let radios = format!("soapy:driver=hackrf,card=a,{PATIENT} --rx soapy:driver=lime,latency=8");
    let run = bench().json(&format!("send --type a --device {radios} {FLAGS} REQA"));
    assert_eq!(run.says("transmitting at 13.56 MHz, 10 MS/s").frames(), ["26", "0400"], "{run:?}");
}

#[test]
fn an_unplugged_transmitter_is_an_error_and_not_a_mute_card() {
    for milliseconds in [1, 90] {
        let device = radio(&format!("{PATIENT},unplug={milliseconds}"));
        let run = bench().run(&format!("send --type a --device {device} {FLAGS} --delay 50ms REQA"));
        run.refuses("the transmitter takes no more samples");
        assert!(!run.out.contains("no answer"), "{run:?}");
    }
}

#[test]
fn another_readers_field_is_warned_of() {
    let bench = bench();
    bench.json("record sim:demo --rate 5M -o air.cs16");
    let send = |receiver: &str| {
        let line = format!("send --type a --device {} --rx soapy:driver=uhd,{receiver} {FLAGS} REQA", radio(PATIENT));
        let child = bench.command(&line.replace("3M", "5M")).spawn().unwrap();
        wait_until(|| log(&bench).contains("start"));
        signal(&child, "INT");
        let run = Run::from(child.wait_with_output().unwrap());
        std::fs::remove_file(bench.path("log")).unwrap();
        run.err.contains("another reader's field")
    };
    assert!(send("file=air.cs16") && !send("level=0"));
}

#[test]
fn nothing_is_sent_unless_every_guard_is_passed() {
    let bench = bench();
    for (device, flags, reason) in [
        (radio(""), "", "only with --tx-gain"),
        ("soapy:serial=virtual,log=log".into(), FLAGS, "soapy:driver=NAME"),
        ("soapy:lime,log=log".into(), FLAGS, "soapy:driver=NAME"),
        (radio(""), "--tx-gain 48", "goes from 0 to 47 dB"),
        (radio(""), "--tx-gain nan", "goes from 0 to 47 dB"),
        (radio(""), "--tx-gain 1 --tx-freq 13.568M", "within 7 kHz"),
        (radio(""), "--tx-gain 1 --tx-converter 4G", "would transmit at"),
        (radio("variant=coarse"), FLAGS, "would transmit at 13.6 MHz"),
        ("soapy:driver=rtlsdr,log=log".into(), FLAGS, "cannot transmit"),
        ("soapy:driver=hackrf,log=log".into(), FLAGS, "--rx"),
        ("soapy:driver=hackrf,log=log --rx soapy:driver=hackrf,serial=virtual".into(), FLAGS, "cannot listen while"),
    ] {
        bench.run(&format!("send --type a --device {device} {flags} REQA")).refuses(reason);
        assert_eq!(log(&bench), "");
    }
}

#[test]
fn a_converter_is_allowed_for_and_an_error_ends_in_silence() {
    let bench = bench();
    let flags = "--tx-converter 125M --tx-freq 13.553M --activate";
    bench.run(&format!("send --type a --device {} {FLAGS} {flags}", radio(PATIENT))).refuses("no Type A card");
    assert!(log(&bench).starts_with("start 138553000 Hz 10 dB"));
    assert_ended_in_silence(&bench);
}

#[test]
fn every_signal_ends_in_silence() {
    for name in ["INT", "TERM", "HUP", "QUIT"] {
        let bench = bench();
        let line = format!("send --type a --device {} {FLAGS} --timeout 9min REQA", radio(PATIENT));
        let child = bench.command(&line).spawn().unwrap();
        wait_until(|| log(&bench).contains("field on"));
        signal(&child, name);
        Run::from(child.wait_with_output().unwrap()).refuses("interrupted");
        assert_ended_in_silence(&bench);
    }
}

/// SoapySDR reads its environment once, so the panic happens in a second run of this test.
#[test]
fn a_panic_ends_in_silence() {
    if std::env::var_os("PROXSCOPE_TEST_PANIC").is_some() {
        let mut reader = proxscope::Reader::open(&radio(PATIENT), &FLAGS.split(' ').collect::<Vec<_>>()).unwrap();
        panic!("after {:?}", reader.sense(proxscope::CardType::A));
    }
    let (bench, mut command) = (bench(), Command::new(std::env::current_exe().unwrap()));
    command.args(["--exact", "transmit::a_panic_ends_in_silence"]).current_dir(bench.path(""));
    command.env("SOAPY_SDR_ROOT", bench.path("")).env("SOAPY_SDR_PLUGIN_PATH", bench.path(""));
    assert!(!command.env("PROXSCOPE_TEST_PANIC", "1").output().unwrap().status.success());
    assert_ended_in_silence(&bench);
}
