//! Fields with known shapes, as an oscilloscope or a radio would record them.

use std::f64::consts::{PI, TAU};

use num_complex::{Complex32, Complex64};
use proxscope_conformance::analog::{Analysis, Capture, PulseFilter, ScopeTrace, TraceError, WaveformChecker};
use proxscope_conformance::{Measurement, Profile, Rule};
use proxscope_decoders::{
    BitRate, CARRIER_HZ, CardType, Decoder, DecoderConfig, Modulator, Periods, SampleKind, SampleRate, Side,
    Transmission,
};
use proxscope_dsp::ReceiverModel;

pub(crate) const SCOPE_HZ: f64 = 500e6;
/// Fields are built at this rate, which radios divide.
pub(crate) const FIELD_HZ: f64 = 8.0 * CARRIER_HZ;

pub(crate) fn rate(hz: f64) -> SampleRate {
    SampleRate::new(hz).unwrap()
}

pub(crate) fn divisor(divisor: u32) -> BitRate {
    BitRate::from_divisor(divisor).unwrap()
}

/// A carrier at [`SCOPE_HZ`] whose envelope runs straight from each (period, level) to the next.
pub(crate) fn through(knots: &[(f64, f64)]) -> Vec<f32> {
    let level = |t: f64| match knots.windows(2).find(|pair| t < pair[1].0) {
        Some(&[(t0, a0), (t1, a1)]) => a0 + (a1 - a0) * ((t - t0) / (t1 - t0)).max(0.0),
        _ => knots[knots.len() - 1].1,
    };
    sampled(knots[knots.len() - 1].0 + 90.0, |t| level(t) * (TAU * t).sin())
}

/// `signal`, a function of time in carrier periods, at [`SCOPE_HZ`].
pub(crate) fn sampled(periods: f64, signal: impl Fn(f64) -> f64) -> Vec<f32> {
    let step = CARRIER_HZ / SCOPE_HZ;
    (0..(periods / step) as usize).map(|n| signal(n as f64 * step) as f32).collect()
}

pub(crate) fn with_noise(samples: &[f32], noise: f32, seed: u64) -> Vec<f32> {
    let mut samples: Vec<Complex32> = samples.iter().map(Complex32::from).collect();
    let mut model = ReceiverModel::new(seed);
    model.noise = noise;
    model.receive(&mut samples);
    samples.iter().map(|sample| sample.re).collect()
}

pub(crate) fn waveform(samples: &[f32], hz: f64, told: Option<(CardType, u32)>) -> Result<Analysis, TraceError> {
    let mut wanted = PulseFilter::default();
    (wanted.card_type, wanted.rate) = told.map(|(card_type, n)| (card_type, divisor(n))).unzip();
    ScopeTrace::new(samples, rate(hz), 0)?.waveform(&Profile::default(), wanted)
}

pub(crate) fn only(measurements: &[Measurement], rule: Rule) -> &Measurement {
    let found: Vec<_> = measurements.iter().filter(|measurement| measurement.rule == rule).collect();
    assert_eq!(found.len(), 1, "{rule} in {measurements:#?}");
    found[0]
}

/// A reader's short command.
pub(crate) fn command(card_type: CardType, n: u32) -> Transmission {
    Transmission::with_crc(card_type, Side::Pcd, divisor(n), &[0xC2])
}

/// The field at [`FIELD_HZ`] around `frame`, from an antenna that settles with `time_constant` periods.
pub(crate) fn field(frame: &Transmission, time_constant: f64) -> Vec<Complex32> {
    let mut modulator = Modulator::new(rate(FIELD_HZ), true);
    let end = modulator.send(Periods(14_000.0), frame);
    let mut samples = modulator.render_until(end + Periods(2000.0));
    let (gain, mut state) = (1.0 - (-1.0 / (8.0 * time_constant)).exp() as f32, Complex32::ONE);
    for sample in &mut samples {
        state += (*sample - state) * gain;
        *sample = state;
    }
    samples
}

/// The voltage on a coil in `field`, without the long wait before the frame.
pub(crate) fn coil(field: &[Complex32]) -> Vec<f32> {
    let turn = |n: usize| Complex32::cis((TAU * (n % 8) as f64 / 8.0 + 0.3) as f32);
    field.iter().enumerate().skip(8 * 13_000).map(|(n, sample)| (sample * turn(n)).re).collect()
}

/// A radio that takes every `step`th value of a field.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Radio {
    pub(crate) step: usize,
    /// A long symmetric filter as in a digital receiver, or else an analog Butterworth.
    pub(crate) digital: bool,
    pub(crate) offset_hz: f64,
    /// These two are shares of the carrier.
    pub(crate) dc: Complex32,
    pub(crate) noise: f32,
    pub(crate) carrier: f32,
    pub(crate) seed: u64,
}

impl Radio {
    pub(crate) fn at_step(step: usize) -> Self {
        Self { step, digital: true, offset_hz: 100e3, dc: Complex32::ZERO, noise: 0.001, carrier: 0.5, seed: 1 }
    }

    pub(crate) fn capture(&self) -> Capture {
        Capture::new(rate(FIELD_HZ / self.step as f64), Some(SampleKind::Iq), Some(CARRIER_HZ - self.offset_hz))
    }

    /// The filter's taps, at [`FIELD_HZ`] and moved to where the carrier is.
    fn taps(&self) -> Vec<Complex32> {
        let (step, reach) = (self.step as f64, 10 * self.step);
        let sinc =
            |t: f64| (TAU * 0.43 * t + 1e-9).sin() / (TAU * 0.43 * t + 1e-9) * (0.5 + 0.5 * (PI * t / 10.0).cos());
        let poles: Vec<Complex64> = (0..6).map(|k| Complex64::cis(PI * (7.0 + 2.0 * f64::from(k)) / 12.0)).collect();
        let residue = |pole: Complex64| {
            poles.iter().filter(|&&other| other != pole).map(|other| pole - other).product::<Complex64>().inv()
        };
        let butterworth =
            |t: f64| poles.iter().map(|&pole| (residue(pole) * (pole * TAU * 0.375 * t).exp()).re).sum::<f64>();
        let tap = |n: usize| if self.digital { sinc(n as f64 / step - 10.0) } else { butterworth(n as f64 / step) };
        let gain: f64 = (0..2 * reach).map(tap).sum();
        let turn = |n: usize| (-TAU * self.offset_hz / FIELD_HZ * n as f64) as f32;
        (0..2 * reach).map(|n| Complex32::from_polar((tap(n) / gain) as f32, turn(n))).collect()
    }

    pub(crate) fn receive(&self, field: &[Complex32]) -> Vec<f32> {
        let taps = self.taps();
        let filtered = |window: &[Complex32]| window.iter().rev().zip(&taps).map(|(sample, tap)| sample * tap).sum();
        let (steady, plain) = (filtered(&field[..taps.len()]), &field[..taps.len()]);
        let windows = field[self.seed as usize % self.step..].windows(taps.len()).step_by(self.step);
        let is_plain =
            |window: &[Complex32]| window.iter().step_by(8).all(|sample| (sample.re - plain[0].re).abs() < 1e-6);
        let mut samples: Vec<Complex32> =
            windows.map(|window| if is_plain(window) { steady } else { filtered(window) }).collect();
        let mut model = ReceiverModel::new(self.seed);
        (model.gain, model.offset) = (self.carrier.into(), self.offset_hz * self.step as f64 / FIELD_HZ);
        (model.dc, model.noise) = (self.dc * self.carrier, self.noise * self.carrier);
        model.receive(&mut samples);
        samples.iter().flat_map(|sample| [sample.re, sample.im]).collect()
    }

    pub(crate) fn check(&self, field: &[Complex32]) -> Vec<Measurement> {
        check(&self.receive(field), self.capture())
    }
}

pub(crate) fn check(samples: &[f32], capture: Capture) -> Vec<Measurement> {
    let mut config = DecoderConfig::new(capture.rate, capture.kind.unwrap());
    config.keep_waveforms = capture.needs_waveforms();
    let mut decoder = Decoder::new(config).unwrap();
    let mut events: Vec<_> = decoder.push(samples).collect();
    events.extend(decoder.finish());
    let mut checker = WaveformChecker::new(Profile::default(), capture);
    let findings = events.iter().flat_map(|event| checker.push(event).collect::<Vec<_>>());
    findings.filter_map(|finding| finding.measurement().cloned()).collect()
}
