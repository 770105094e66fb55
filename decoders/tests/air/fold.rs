//! An RTL-SDR's direct sampling, which folds the upper sideband onto itself, so that the subcarrier beats at 15 kHz.

use std::f64::consts::{PI, TAU};

use num_complex::Complex32;
use proxscope_decoders::{BitRate, CARRIER_HZ, CardType, Edge, Periods, SampleKind, SampleRate, Side};

use crate::bench::{Bench, decode, frames};

const WIDE_HZ: f64 = 9.6e6;
const DECIMATION: usize = 4;
const CONVERTER_HZ: f64 = 28.8e6;
/// Taps on each side of the filter's middle.
const REACH: usize = 32;

/// The mirror image that a real converter adds, then the dongle's own filter. The carrier is 100 kHz off centre.
fn fold(wide: &[Complex32]) -> Vec<f32> {
    let turn = |hz: f64, n: usize| Complex32::cis((TAU * hz * n as f64 / WIDE_HZ % TAU) as f32);
    let folded = |(n, x): (usize, &Complex32)| (x + x.conj() * turn(CONVERTER_HZ - 2.0 * CARRIER_HZ, n)) * turn(1e5, n);
    let folded: Vec<_> = wide.iter().enumerate().map(folded).collect();
    let tap = |x: f64| {
        let sinc = if x == 0.0 { 0.235 } else { (0.235 * PI * x).sin() / (PI * x) };
        (sinc * (0.54 + 0.46 * (PI * x / (REACH + 1) as f64).cos())) as f32
    };
    let taps: Vec<_> = (0..=2 * REACH).map(|k| tap(k as f64 - REACH as f64)).collect();
    let filtered =
        folded.windows(taps.len()).step_by(DECIMATION).map(|x| x.iter().zip(&taps).map(|(x, tap)| x * tap).sum());
    filtered.flat_map(|sample: Complex32| [sample.re, sample.im]).collect()
}

#[test]
fn a_beating_subcarrier_does_not_seem_to_start_late_or_stop_early() {
    let (rate, mut wrong, mut checked) = (SampleRate::new(WIDE_HZ / DECIMATION as f64).unwrap(), Vec::new(), 0);
    for seed in 0..40 {
        let mut bench = Bench::new(WIDE_HZ, seed);
        bench.receiver.noise = 0.006;
        bench.now = bench.now + Periods(23.0 * seed as f64);
        bench.exchange(CardType::B, BitRate::FC_128, 3, |_| {});
        bench.exchange(CardType::B, BitRate::FC_32, 3, |_| {});
        bench.exchange(CardType::A, BitRate::FC_64, 3, |_| {});
        for frame in frames(decode(rate, SampleKind::Iq, &fold(&bench.received()))) {
            let sent = bench.sent.iter().find(|(sent, ..)| sent.data == frame.data && frame.from == Side::Picc);
            let (Some((sent, start, end)), Some(timing)) = (sent, frame.timing) else { continue };
            let mut check = |name, edge: Edge, truth: Periods| {
                let error = (rate.seconds(edge.at) + REACH as f64 / WIDE_HZ) * CARRIER_HZ - truth.0;
                // The beat also turns the subcarrier's phase, which can move an edge by a cycle.
                wrong.extend((error.abs() > edge.uncertainty.0 + 16.0).then_some((
                    seed,
                    name,
                    error,
                    edge.uncertainty.0,
                )));
                checked += 1;
            };
            check("start", timing.start, *start);
            check("end", timing.end, *end);
            timing.characters.and_then(|parts| parts.eof_end).inspect(|&edge| check("EOF", edge, *end - sent.lead_out));
        }
    }
    assert!(checked > 300 && wrong.is_empty(), "{checked} edges: {wrong:?}");
}
