//! What the user is told about a poor signal.

use std::fs;

use num_complex::Complex32;
use proxscope_decoders::{BitRate, CardType, Modulator, Periods, SampleRate, Side, Transmission};
use proxscope_dsp::ReceiverModel;

use crate::bench::{Bench, Run};

/// Saves 0.12 s of a field with `frames` in it, received at `level` with `noise`, as `air.cs16`.
fn captured(rate: f64, level: f32, noise: f32, frames: &[Transmission]) -> Bench {
    let mut modulator = Modulator::new(SampleRate::new(rate).unwrap(), true);
    frames.iter().fold(Periods(50_000.0), |at, frame| modulator.send(at + Periods(20_000.0), frame));
    let mut samples = modulator.render_until(Periods::from_seconds(0.12));
    let mut receiver = ReceiverModel::new(1);
    (receiver.gain, receiver.noise) = (Complex32::new(level, 0.0), noise);
    receiver.receive(&mut samples);
    let values = samples.iter().flat_map(|sample| [sample.re, sample.im]);
    let bench = Bench::new();
    let bytes: Vec<u8> = values.flat_map(|value| ((value * 32_768.0) as i16).to_le_bytes()).collect();
    fs::write(bench.path("air.cs16"), bytes).unwrap();
    bench
}

fn decode(rate: f64, level: f32, noise: f32, frames: &[Transmission]) -> Run {
    captured(rate, level, noise, frames).json(&format!("decode air.cs16 --rate {rate}"))
}

#[test]
fn each_reason_for_silence_has_its_own_advice() {
    decode(4e6, 0.0, 0.01, &[]).says("no carrier");
    decode(4e6, 0.5, 0.005, &[]).says("not modulated");
    decode(4e6, 0.06, 0.01, &[]).says("too weak");
    Bench::new().run("decode sim:demo --duration 20us").says("too short");
}

#[test]
fn clipping_and_a_narrow_band_are_said_once() {
    let frames = [Transmission::short(0x26)];
    assert_eq!(decode(4e6, 1.5, 0.01, &frames).err.matches("clipping").count(), 1);
    assert_eq!(decode(1e6, 0.5, 0.002, &frames).err.matches("too narrow").count(), 1);
    assert!(!decode(4e6, 0.5, 0.002, &frames).err.contains("warning"));
    Bench::new().run("decode sim:demo --rate 4M --freq 12.06M --duration 0.3s").says("from the centre");
}

#[test]
fn what_was_corrected_is_said_once_and_the_frames_are_read() {
    let frames = |run: &Run| run.out.matches(r#""kind":"frame""#).count();
    let clean = Bench::new().json("decode sim:demo --duration 40ms");
    assert!(!clean.err.contains("warning"), "{}", clean.err);
    let named = [
        ("station", "interferer:"),
        ("spurs", "interferer:"),
        ("second-reader", "level drift:"),
        ("ripple", "ripple:"),
        ("clicks", "clicks:"),
        ("gain-steps", "level steps:"),
        ("dc-blocked", "DC correction has"),
    ];
    for (name, words) in named {
        let run = Bench::new().json(&format!("decode sim:demo,impair={name} --duration 40ms"));
        assert_eq!((run.err.matches(words).count(), frames(&run)), (1, frames(&clean)), "{name}: {}", run.err);
    }
    Bench::new().run("decode sim:demo,impair=clipping --freq 13.46M").says("clipping:");
    Bench::new().run("decode sim:demo,impair=rain").says("one of station, spurs");
}

#[test]
fn a_bit_rate_beyond_the_sample_rate_is_said_once_with_the_rate_needed() {
    let pps = Transmission::with_crc(CardType::A, Side::Pcd, BitRate::FC_128, &[0xd0, 0x11, 0x0f]);
    let frames = [pps.clone(), pps];
    let run = decode(2.4e6, 0.5, 0.002, &frames);
    assert_eq!(run.err.matches("switches to fc/16, which needs 4 MS/s").count(), 1, "{}", run.err);
    assert!(!decode(5e6, 0.5, 0.002, &frames).err.contains("switches"));
}

#[test]
fn a_dc_spike_is_no_carrier_when_the_carrier_is_due_elsewhere() {
    for spike in [0.05, 0.01] {
        let bench = captured(4e6, spike, 0.002, &[]);
        let run = bench.json("decode air.cs16 --rate 4M --freq 13.26M");
        assert_eq!(run.says("no carrier").err.matches("warning").count(), 1, "{}", run.err);
    }
    let mistuned = captured(4e6, 0.5, 0.002, &[Transmission::short(0x26)]);
    assert!(!mistuned.json("decode air.cs16 --rate 4M --freq 13.26M").err.contains("warning"));
}

#[test]
fn advice_reaches_the_report() {
    let bench = captured(4e6, 1.5, 0.01, &[Transmission::short(0x26)]);
    bench.json("check air.cs16 --rate 4M --report r.json");
    let report: serde_json::Value = serde_json::from_slice(&fs::read(bench.path("r.json")).unwrap()).unwrap();
    assert!(report["notes"].to_string().contains("clipping: "), "{}", report["notes"]);
}
