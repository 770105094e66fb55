//! How many of the real frames survive a poor receiver, how weak a card may be, and whether noise alone gives any.

#[path = "../support/mod.rs"]
mod support;
mod weak_cards;

use std::f64::consts::PI;
use std::path::Path;

use num_complex::Complex32;
use proxscope_decoders::{Decoder, DecoderConfig, Event, SampleKind, SampleRate};
use proxscope_dsp::ReceiverModel;
use serde_json::Value;
use support::{Peer, REAL_RATE, Recording};

const SEEDS: u64 = 10;
const WEAK_RUNS: u64 = 300;
const START_SLACK_SECONDS: f64 = 30e-6;
const SOAK_SECONDS: f64 = 600.0;

#[derive(Clone, Copy)]
enum Degradation {
    None,
    /// With this standard deviation beside the median level.
    Noise(f32),
    Resampled(u32),
    Divided(f32),
}

const SETS: [(&str, Degradation); 10] = [
    ("None", Degradation::None),
    ("Noise, 2 % of the median level", Degradation::Noise(0.02)),
    ("Noise, 5 %", Degradation::Noise(0.05)),
    ("Noise, 10 %", Degradation::Noise(0.10)),
    ("Resampled to 3.2 MS/s", Degradation::Resampled(3_200_000)),
    ("Resampled to 2.4 MS/s", Degradation::Resampled(2_400_000)),
    ("Resampled to 2 MS/s", Degradation::Resampled(2_000_000)),
    ("Resampled to 1 MS/s", Degradation::Resampled(1_000_000)),
    ("Resampled to 0.7 MS/s", Degradation::Resampled(700_000)),
    ("Level divided by 10", Degradation::Divided(10.0)),
];

impl Degradation {
    fn apply(self, samples: &[f32], seed: u64) -> (u32, Vec<f32>) {
        match self {
            Self::None => (REAL_RATE, samples.to_vec()),
            Self::Noise(share) => (REAL_RATE, with_noise(samples, share, seed)),
            Self::Resampled(rate) => (rate, resampled(samples, f64::from(rate) / f64::from(REAL_RATE))),
            Self::Divided(factor) => (REAL_RATE, samples.iter().map(|sample| sample / factor).collect()),
        }
    }
}

fn with_noise(samples: &[f32], share: f32, seed: u64) -> Vec<f32> {
    let mut receiver = ReceiverModel::new(seed);
    receiver.noise = share * *samples.to_vec().select_nth_unstable_by(samples.len() / 2, f32::total_cmp).1;
    let mut noisy: Vec<Complex32> = samples.iter().map(Complex32::from).collect();
    receiver.receive(&mut noisy);
    noisy.iter().map(|sample| sample.re).collect()
}

/// A windowed sinc of its own, so that the decoder's filters have no part in making its test.
fn resampled(samples: &[f32], ratio: f64) -> Vec<f32> {
    const ZEROS: f64 = 10.0;
    let at = |output: usize| {
        let centre = output as f64 / ratio;
        let inputs =
            (centre - ZEROS / ratio).ceil().max(0.0) as usize..samples.len().min((centre + ZEROS / ratio) as usize);
        let (sum, gain) = inputs.fold((0.0, 0.0), |(sum, gain), input| {
            let angle = PI * (input as f64 - centre) * ratio;
            let tap = if angle == 0.0 { 1.0 } else { angle.sin() / angle * (0.54 + 0.46 * (angle / ZEROS).cos()) };
            (sum + tap * f64::from(samples[input]), gain + tap)
        });
        (sum / gain) as f32
    };
    (0..(samples.len() as f64 * ratio) as usize).map(at).collect()
}

/// A frame's start in seconds, and its bytes in hex.
fn start_and_bytes(frame: &Value, start: &str, data: &str) -> (f64, String) {
    (frame[start].as_f64().unwrap(), frame[data].as_str().unwrap().replace(':', "").to_lowercase())
}

fn is_listed(recording: &Recording, (start, bytes): &(f64, String)) -> bool {
    let mut listed = recording.frames.iter().map(|frame| start_and_bytes(frame, "start", "data"));
    listed.any(|listed| listed.1 == *bytes && (listed.0 - start).abs() < START_SLACK_SECONDS)
}

/// Over all recordings: frames that we got right, our ghosts, and frames that the peer got right.
fn score(recordings: &[Recording], degradation: Degradation, seed: u64, scratch: &Path) -> [usize; 3] {
    let mut counts = [0; 3];
    for (index, recording) in (0..).zip(recordings) {
        let (rate, samples) = degradation.apply(&recording.samples, 100 * seed + index);
        support::write_wav(scratch, rate, 1, &samples, 1);
        let output = support::proxscope("decode", scratch).output().unwrap();
        for frame in support::frame_records(&String::from_utf8_lossy(&output.stdout)) {
            let is_right = is_listed(recording, &start_and_bytes(&frame, "start", "data"));
            counts[0] += usize::from(is_right);
            counts[1] += usize::from(!is_right && frame["errors"].as_array().is_some_and(Vec::is_empty));
        }
        if let Some(peer) = Peer::from_environment() {
            peer.command(scratch).status().unwrap();
            let found = Peer::frames(scratch);
            counts[2] += found
                .iter()
                .filter(|frame| is_listed(recording, &start_and_bytes(frame, "timeStart", "frameData")))
                .count();
        }
    }
    counts
}

fn degraded_sets(recordings: &[Recording]) {
    let scratch = tempfile::tempdir().unwrap();
    let listed: usize = recordings.iter().map(|recording| recording.frames.len()).sum();
    println!("{listed} frames; noise is the mean of {SEEDS} seeds\n");
    println!("| Degradation | proxscope | Worst seed | Most ghosts | nfc-laboratory |\n|---|---|---|---|---|");
    for (name, degradation) in SETS {
        let seeds = if matches!(degradation, Degradation::Noise(_)) { SEEDS } else { 1 };
        let runs: Vec<_> =
            (0..seeds).map(|seed| score(recordings, degradation, seed, &scratch.path().join("set.wav"))).collect();
        let column = |index: usize| runs.iter().map(move |run| run[index]);
        let percent = |count: usize, runs: usize| format!("{:.1} %", 100.0 * count as f64 / (runs * listed) as f64);
        let (ours, worst) = (percent(column(0).sum(), runs.len()), percent(column(0).min().unwrap(), 1));
        let peer = Peer::from_environment().map_or("not run".into(), |_| percent(column(2).sum(), runs.len()));
        println!("| {name} | {ours} | {worst} | {} | {peer} |", column(1).max().unwrap());
    }
}

fn soak(name: &str, hz: f64, kind: SampleKind, carrier: f32) {
    let mut decoder = Decoder::new(DecoderConfig::new(SampleRate::new(hz).unwrap(), kind)).unwrap();
    let mut receiver = ReceiverModel::new(14443);
    (receiver.noise, receiver.offset) = (0.02, 0.01);
    let (mut block, mut values) = (vec![Complex32::ZERO; 10_000], Vec::new());
    let (mut unmarked, mut marked, mut others) = (0, 0, 0);
    for _ in 0..(SOAK_SECONDS * hz) as usize / block.len() {
        block.fill(carrier.into());
        receiver.receive(&mut block);
        values.clear();
        match kind {
            SampleKind::Iq => values.extend(block.iter().flat_map(|sample| [sample.re, sample.im])),
            _ => values.extend(block.iter().map(|sample| sample.norm_sqr().sqrt())),
        }
        for event in decoder.push(&values) {
            match event {
                Event::Frame(frame) if frame.errors.is_empty() => unmarked += 1,
                Event::Frame(_) => marked += 1,
                Event::Level(_) => {}
                _ => others += 1,
            }
        }
    }
    println!("| {name} | {unmarked} | {marked} | {others} |");
}

fn main() {
    let is_wanted = |part: &str| std::env::args().skip(1).all(|word| word == part || word.starts_with('-'));
    if let Some(mut recordings) = is_wanted("degraded").then(support::real_recordings).flatten() {
        recordings.retain(|recording| !recording.frames.is_empty());
        degraded_sets(&recordings);
    }
    if is_wanted("weak") {
        weak_cards::curves(WEAK_RUNS);
    }
    if is_wanted("noise") {
        println!("\n| Ten minutes of | Frames without an error mark | With one | Other events |\n|---|---|---|---|");
        soak("Noise, IQ at 10 MS/s", 10e6, SampleKind::Iq, 0.0);
        soak("Carrier with 10 % noise, IQ at 10 MS/s", 10e6, SampleKind::Iq, 0.2);
        soak("Carrier with 10 % noise, magnitude at 2.4 MS/s", 2.4e6, SampleKind::Real, 0.2);
        soak("Carrier with 10 % noise, IQ at 0.9 MS/s", 0.9e6, SampleKind::Iq, 0.2);
    }
}
