//! One tone: its measurement in a window, and the loops that follow its amplitude and its frequency.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use num_complex::{Complex32, Complex64};

use super::search::Line;
use crate::conditioning::Scale;
use crate::kernels::{add_tone, correlate_tone};

/// The share of the other signals' power that leaks into a tone's measurement: the notch over a card's bandwidth,
/// and ten times that at the lines that modulation has.
const LEAKAGE: f32 = 0.05;
const LEAKAGE_AT_LINES: f32 = 0.5;
/// In cycles for each carrier period: a reader's lines lie below 340 kHz, and a card's within 27 kHz of fc/16.
const READER_LINES: f64 = 0.025;
const CARD_LINE: Range<f64> = 0.0605..0.0645;
/// A tone's squared change in one hop, over its power, is taken to be at least this: a frequency that is 70 Hz off.
const LEAST_WANDER: f32 = 2e-4;
/// The hops in which a new tone is followed in full, to measure that: the window in which it was found.
const FIRST_HOPS: f32 = 7.0;
/// Below this, it carries no audio.
const STEADY: f32 = 1e-3;
/// A tone learns nothing about itself while the other signals have this many times its power.
const DROWNED: f32 = 4.0;
/// For each hop, the gain of the frequency loop and of the mean power: time constants of about 0.5 ms.
const LOOP_GAIN: f32 = 1.0 / 16.0;
/// In cycles for each hop, the drift from which a tone's tables are made anew.
const RETUNE: f64 = 0.01;
/// A squared change of this many times what wander and leakage explain is a jump of the tone, and is followed at once.
const JUMP: f32 = 10.0;

#[derive(Clone, Debug)]
pub(super) struct Tone {
    pub(super) frequency: f64,
    /// The windowed cosine and sine, and the frequency that they were made for.
    tables: [Vec<f32>; 2],
    tuned_to: f64,
    /// At the start of the last window; `None` before the first.
    pub(super) amplitude: Option<Complex32>,
    pub(super) power: f32,
    /// The mean squared change in a hop, beyond the turn that its frequency explains.
    wander: f32,
    hops: f32,
    leakage: f32,
    pub(super) is_at_subcarrier: bool,
    pub(super) line: Line,
}

impl Tone {
    pub(super) fn new(line: Line, hop: usize, scale: Scale) -> Self {
        let (frequency, power) = (line.frequency, line.amplitude.powi(2));
        let cycles = frequency.abs() * scale.period;
        let leakage = if cycles < READER_LINES || CARD_LINE.contains(&cycles) { LEAKAGE_AT_LINES } else { LEAKAGE };
        let (tables, wander) = (Default::default(), power);
        let mut tone = Self {
            frequency,
            tables,
            tuned_to: 0.0,
            amplitude: None,
            power,
            wander,
            hops: 0.0,
            leakage,
            is_at_subcarrier: CARD_LINE.contains(&cycles),
            line,
        };
        tone.tune(hop);
        tone
    }

    fn tune(&mut self, hop: usize) {
        let window = |n: usize| 0.5 - 0.5 * (PI * n as f64 / hop as f64).cos();
        let taps = (0..2 * hop).map(|n| Complex64::from_polar(window(n), TAU * self.frequency * n as f64));
        (self.tables, self.tuned_to) =
            (<(_, _)>::into(taps.map(|tap| (tap.re as f32, tap.im as f32)).unzip()), self.frequency);
    }

    pub(super) fn turn(&self, hop: usize) -> Complex32 {
        Complex32::cis((TAU * (self.frequency * hop as f64).fract()) as f32)
    }

    pub(super) fn measure(&self, [envelope, quadrature]: [&[f32]; 2], means: [f32; 2]) -> Complex32 {
        let [cosine, sine] = &self.tables;
        let ([a, b], [c, d]) =
            (correlate_tone(envelope, means[0], cosine, sine), correlate_tone(quadrature, means[1], cosine, sine));
        // A real signal shows half of a tone at each sign of its frequency.
        Complex32::new(a + d, c - b) * if quadrature.is_empty() { 4.0 } else { 2.0 } / cosine.len() as f32
    }

    /// Moves on by a hop, towards `measured` as far as the `other` signals' power allows: a Kalman filter's gain.
    pub(super) fn follow(&mut self, measured: Complex32, other: f32, hop: usize) {
        let (predicted, leak) = (self.amplitude.map_or(measured, |last| last * self.turn(hop)), self.leakage * other);
        let change = (measured - predicted).norm_sqr();
        let gain = match self.is_at_subcarrier && self.wander < STEADY * self.power {
            _ if self.hops < FIRST_HOPS && other < DROWNED * self.power => 1.0,
            // An unkeyed subcarrier is part of the measurement, and must not be taken for a change of a steady tone.
            true => self.wander / (self.wander + leak + change).max(f32::MIN_POSITIVE),
            false if change > JUMP * (self.wander + leak) && other < DROWNED * self.power => 1.0,
            false => self.wander / (self.wander + leak).max(f32::MIN_POSITIVE),
        };
        let amplitude = predicted + (measured - predicted) * gain;
        if self.amplitude.is_some() && (other < DROWNED * self.line.amplitude.powi(2) || gain > 0.5) {
            self.hops += 1.0;
            let rate = LOOP_GAIN.max(1.0 / self.hops);
            let phase_error = (amplitude * predicted.conj()).im / self.power.max(predicted.norm_sqr());
            self.frequency += f64::from(LOOP_GAIN * phase_error.clamp(-1.0, 1.0)) / TAU / hop as f64;
            self.power += LOOP_GAIN * (measured.norm_sqr() - self.power);
            self.wander =
                (self.wander + rate * gain * ((change - leak).max(0.0) - self.wander)).max(LEAST_WANDER * self.power);
        }
        self.amplitude = Some(amplitude);
        if (self.frequency - self.tuned_to).abs() * hop as f64 > RETUNE {
            self.tune(hop);
        }
    }

    /// Adds the windowed tone to `sums`, from the window's sample `from`.
    pub(super) fn add_to(&self, sums: &mut [Vec<f32>; 2], amplitude: Complex32, from: usize) {
        let [cosine, sine] = self.tables.each_ref().map(|table| &table[from..]);
        add_tone(&mut sums[0], [amplitude.re, -amplitude.im], cosine, sine);
        add_tone(&mut sums[1], [amplitude.im, amplitude.re], cosine, sine);
    }
}
