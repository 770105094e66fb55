//! Finds steady lines in the spectrum, now and then, and tells them from those of modulation.
//!
//! A carrier that has just come on is not modulated, so its lines are believed at once. Later ones must recur, and
//! must outlast any frame if they could be data: on both sides of the carrier, on a multiple of fc/256, or close to
//! a subcarrier.

use std::cell::RefCell;
use std::f32::consts::TAU;

use num_complex::{Complex32, Complex64};
use rustfft::FftPlanner;

use crate::conditioning::{Scale, mean, variance};

// In carrier periods.
/// 265 µs, which one chunk of input holds. A bin is 3.8 kHz.
const WINDOW: f64 = 3600.0;
/// The time between looks doubles up to this: 50 ms.
const LONGEST_INTERVAL: f64 = 678e3;
/// Slower changes, under 34 kHz, are the level's own.
const SLOWEST_CYCLE: f64 = 400.0;
const GRID_CYCLE: f64 = 256.0;

const SUBCARRIER_CYCLE: f64 = 32.0;

// In cycles for each carrier period.
/// 1.2 kHz, for the bins' interpolation and the receiver's clock.
const TOLERANCE: f64 = 9e-5;
/// 27 kHz: keying splits a subcarrier's line by up to a quarter of the bit rate.
const NEAR_SUBCARRIER: f64 = 2e-3;

/// Earlier looks in a row that must have shown a line: for a station, and for the rest, to span more than the longest frame's 0.4 s.
const CONFIRMATIONS: u32 = 2;
const OUTLASTS_FRAMES: u32 = 18;
/// A line's power over the median of the bins around it: false-alarm probability 2^-50 for each bin.
const PROMINENT: f32 = 50.0;
const BINS_AROUND: usize = 20;
/// As a share of the carrier: a twentieth of a weak card's swing.
const FAINTEST: f32 = 4e-4;
/// The share of its amplitude that a line has in each quarter of the window: the trough of 80 % AM.
const ALWAYS_THERE: f64 = 0.2;
/// A line with less than this share of its amplitude at the opposite frequency is one-sided.
const MIRROR: f32 = 0.3;
/// The variance, over the squared level, of a window that is looked at. Pauses and bare noise have 0.27 or more.
const STEADY: f32 = 0.06;
/// A rise in level by this factor is a new carrier.
const NEW_CARRIER: f32 = 3.0;
/// One sample in so many shows the level. A prime, so that it follows no modulation.
const LEVEL_STRIDE: usize = 61;

#[derive(Clone, Copy, Debug)]
pub(super) struct Line {
    pub(super) frequency: f64,
    pub(super) amplitude: f32,
    pub(super) one_sided: bool,
}

pub(super) struct ToneSearch {
    pub(super) scale: Scale,
    length: usize,
    /// Samples until the next look, and between the next two.
    due_in: u64,
    interval: u64,
    level: f32,
    /// No look has been taken at this carrier yet.
    is_fresh: bool,
    has_started: bool,
    /// The last look's new lines, and the looks in a row that showed each.
    seen: Vec<(f64, u32)>,
}

impl ToneSearch {
    pub(super) fn new(scale: Scale) -> Self {
        let length = scale.samples(WINDOW / 64.0) * 64;
        Self { scale, length, due_in: 0, interval: 0, level: 0.0, is_fresh: true, has_started: false, seen: Vec::new() }
    }

    pub(super) fn skip(&mut self, count: u64) {
        self.due_in = self.due_in.saturating_sub(count);
    }

    /// Whether the stream's first `available` samples are too few for the first look.
    pub(super) fn is_waiting(&self, available: usize) -> bool {
        !self.has_started && available < self.length
    }

    pub(super) fn covers(&self, frequency: f64) -> bool {
        (1.0 / SLOWEST_CYCLE / self.scale.period..0.5 / self.scale.resolution).contains(&frequency.abs())
    }

    /// If a look is due and the signal is steady, returns its level and the lines that are not `known`, strongest first.
    pub(super) fn look(&mut self, signal: [&[f32]; 2], known: impl Fn(f64) -> bool) -> Option<(f32, Vec<Line>)> {
        let window = [signal[0].get(..self.length)?, signal[1].get(..self.length).unwrap_or_default()];
        self.has_started = true;
        let sample = signal[0].iter().step_by(LEVEL_STRIDE);
        let level = sample.clone().sum::<f32>() / sample.len() as f32;
        if level > NEW_CARRIER * std::mem::replace(&mut self.level, level) {
            (self.is_fresh, self.due_in, self.interval) = (true, 0, 0);
        }
        if self.due_in > 0 || variance(window[0]) >= STEADY * level * level {
            return None;
        }
        self.interval = (2 * self.interval).clamp(2 * self.length as u64, self.scale.samples(LONGEST_INTERVAL) as u64);
        self.due_in = self.interval;

        let mut lines = self.lines(window, FAINTEST * level);
        lines.retain(|line| !known(line.frequency));
        let (is_fresh, seen) = (std::mem::take(&mut self.is_fresh), std::mem::take(&mut self.seen));
        let off_grid = |line: &Line, cycle: f64| {
            let place = line.frequency.abs() * cycle * self.scale.period;
            (place - place.round()).abs() / cycle
        };
        let may_be_data =
            |line: &Line| off_grid(line, GRID_CYCLE) < TOLERANCE || off_grid(line, SUBCARRIER_CYCLE) < NEAR_SUBCARRIER;
        // A frame that is under way when the carrier is first seen is lost anyway, unless only its subcarrier is.
        let is_believed_at_once =
            |line: &Line| line.one_sided || off_grid(line, SUBCARRIER_CYCLE / 2.0) > 4.0 * TOLERANCE;
        let looks_before = |line: &Line| {
            let is_same =
                |(frequency, _): &&(f64, u32)| (frequency - line.frequency).abs() * self.scale.period < TOLERANCE;
            seen.iter().find(is_same).map_or(0, |&(_, looks)| looks)
        };
        self.seen = lines.iter().map(|line| (line.frequency, looks_before(line) + 1)).collect();
        let is_station = |line: &Line| line.one_sided && !may_be_data(line);
        let needed = if lines.iter().all(is_station) { CONFIRMATIONS } else { OUTLASTS_FRAMES };
        if lines.iter().any(|line| looks_before(line) < CONFIRMATIONS) && needed == CONFIRMATIONS {
            self.due_in = 2 * self.length as u64;
        }
        lines.retain(|line| is_fresh && is_believed_at_once(line) || looks_before(line) >= needed);
        Some((level, lines))
    }

    fn lines(&self, window: [&[f32]; 2], faintest: f32) -> Vec<Line> {
        let (length, means, is_real) = (self.length, window.map(mean), window[1].is_empty());
        let value =
            |n: usize| Complex32::new(window[0][n] - means[0], window[1].get(n).map_or(0.0, |im| im - means[1]));
        let values: Vec<Complex32> = (0..length).map(value).collect();
        let powers = powers(&values);
        let power = |bin: isize| powers[if bin < 0 { bin + length as isize } else { bin } as usize % length];
        let (half, around) = (length as isize / 2, BINS_AROUND as isize);
        let gain = if is_real { 2.0 } else { 1.0 };

        let mut lines = Vec::new();
        for bin in if is_real { 0..half } else { -half..half } {
            let peak = power(bin);
            if peak * gain * gain < faintest * faintest || peak < power(bin - 1) || peak <= power(bin + 1) {
                continue;
            }
            if (bin - around..=bin + around).filter(|&other| PROMINENT * power(other) > peak).nth(BINS_AROUND).is_some()
            {
                continue;
            }
            let [below, at, above] = [bin - 1, bin, bin + 1].map(|bin| power(bin).sqrt());
            let frequency =
                (bin as f64 + f64::from(2.0 * (above - below) / (below + 2.0 * at + above))) / length as f64;
            let is_there = |part: &[Complex32]| amplitude_in(part, frequency) > ALWAYS_THERE * f64::from(at);
            if self.covers(frequency) && values.chunks(length / 4).all(is_there) {
                lines.push(Line { frequency, amplitude: gain * at, one_sided: power(-bin).sqrt() < MIRROR * at });
            }
        }
        lines.sort_by(|a, b| b.amplitude.total_cmp(&a.amplitude));
        lines
    }
}

/// The spectrum under a Hann window, scaled so that a tone's bin holds its power.
fn powers(values: &[Complex32]) -> Vec<f32> {
    thread_local! {
        /// It keeps its plans, which cost more than a look, and every gap starts a new search.
        static PLANNER: RefCell<FftPlanner<f32>> = RefCell::new(FftPlanner::new());
    }
    let (step, mut turn) = (Complex32::cis(TAU / values.len() as f32), Complex32::ONE);
    let windowed = values.iter().map(|value| {
        turn *= step;
        value * ((1.0 - turn.re) / values.len() as f32)
    });
    let mut bins: Vec<Complex32> = windowed.collect();
    PLANNER.with_borrow_mut(|planner| planner.plan_fft_forward(bins.len())).process(&mut bins);
    bins.iter().map(Complex32::norm_sqr).collect()
}

fn amplitude_in(values: &[Complex32], frequency: f64) -> f64 {
    let step = Complex64::cis(std::f64::consts::TAU * frequency);
    let sum =
        values.iter().fold(Complex64::ZERO, |sum, value| sum * step + Complex64::new(value.re.into(), value.im.into()));
    sum.norm() / values.len() as f64
}
