//! Watches the carrier cell by cell, keeps track of the noise, and says where to look closer.
//!
//! Three things stand out: a cell that varies more than noise does (a pause, an edge, a strong
//! card), a drop in level (a shallow SOF), and a subcarrier that adds up over many cells.

use num_complex::Complex32;
use proxscope_dsp::{Cell, CellMeter};

use super::signal::Signal;
use crate::demod::{Noise, Trigger};

/// A cell's length in carrier periods: half a bit, four subcarrier cycles.
const CELL_PERIODS: f64 = 64.0;
/// Noise passes a test about once in e to this power.
const RARITY: f32 = 14.0;
/// The weight of the newest cell in the running subcarrier sum.
const TONE_GAIN: f32 = 1.0 / 8.0;
const NOISE_GAIN: f32 = 1.0 / 64.0;
/// The quietest that noise is taken to be beside the carrier, for signals that have none.
const NOISE_FLOOR: f32 = 3e-4;
const SHALLOWEST_DROP: f32 = 0.03;

/// A mean that rises only slowly under a signal, and falls quickly once the signal has gone.
#[derive(Clone, Copy, Debug, Default)]
struct Background {
    level: f32,
    recent: f32,
}

impl Background {
    fn new(level: f32) -> Self {
        Self { level, recent: level }
    }

    #[inline]
    fn update(&mut self, value: f32, gain: f32, floor: f32) {
        let value = lesser(value, 4.0 * self.level);
        self.recent += (value - self.recent) * (1.0 / 16.0);
        self.level = greater(lesser(self.level + (value - self.level) * gain, 3.0 * self.recent), floor);
    }
}

// Unlike `f32::min` and `max`, these are one instruction; the values are never NaN.
fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

#[derive(Clone, Debug, Default)]
struct PlaneWatch {
    cells: Vec<Cell>,
    variance: Background,
    tone_noise: Background,
    tone: Complex32,
    /// What the running sum usually comes to, which a steady spur would raise.
    usual_tone: f32,
}

pub(super) struct Detector {
    meter: CellMeter,
    planes: Vec<PlaneWatch>,
    /// The position of the first measured cell.
    measured_from: u64,
    burst_ratio: f32,
    resolution: f32,
    /// The means of the last cells, newest first.
    means: [f32; 4],
}

impl Detector {
    pub(super) fn new(signal: &Signal) -> Self {
        let meter = CellMeter::new(signal.samples(CELL_PERIODS), 1.0 / signal.samples(16.0));
        let resolution = signal.resolution() as f32;
        // The tail of a chi-square distribution, and some room for noise that is not quite Gaussian.
        let spread = RARITY * resolution / meter.length() as f32;
        let burst_ratio = 1.3 + 2.0 * spread.sqrt() + 2.0 * spread;
        Self { meter, planes: Vec::new(), measured_from: 0, burst_ratio, resolution, means: [0.0; 4] }
    }

    pub(super) fn cell_length(&self) -> u64 {
        self.meter.length() as u64
    }

    pub(super) fn noise(&self) -> Noise {
        let plane =
            |index: usize| self.planes.get(index).map_or((0.0, 0.0), |p| (p.variance.level, p.tone_noise.level));
        let (envelope, quadrature) = (plane(0), plane(1));
        Noise { variance: [envelope.0, quadrature.0], at_subcarrier: [envelope.1, quadrature.1] }
    }

    /// Measures the cells from `from` to `to`, and returns how many there are.
    pub(super) fn measure(&mut self, signal: &Signal, from: u64, to: f64) -> usize {
        let traces = signal.planes();
        self.planes.resize_with(1 + usize::from(!traces[1].values().is_empty()), PlaneWatch::default);
        for (plane, trace) in self.planes.iter_mut().zip(traces) {
            self.meter.measure(trace.cut(from as f64..to).values(), &mut plane.cells);
        }
        self.measured_from = from;
        self.planes[0].cells.len()
    }

    /// The envelope's measured cells.
    pub(super) fn cells(&self) -> &[Cell] {
        &self.planes[0].cells
    }

    /// Starts afresh from the measured cells, by the quietest of them in case a frame is under way.
    pub(super) fn learn_noise(&mut self) {
        for plane in &mut self.planes {
            let lower_quartile = |value: fn(&Cell) -> f32| {
                let mut values: Vec<f32> = plane.cells.iter().map(value).collect();
                values.sort_by(f32::total_cmp);
                values.get(values.len() / 4).copied().unwrap_or_default()
            };
            let few_values = (self.resolution / self.meter.length() as f32).sqrt();
            plane.variance = Background::new((1.0 + 2.0 * few_values) * lower_quartile(|cell| cell.variance));
            plane.tone_noise = Background::new(3.5 * lower_quartile(|cell| cell.tone.norm_sqr()));
            plane.usual_tone = 0.0;
        }
        self.forget_signal(self.cells().first().map_or(0.0, |cell| cell.mean));
    }

    /// Forgets the cells before a jump over a frame, after which the envelope is at `level`.
    pub(super) fn forget_signal(&mut self, level: f32) {
        self.means = [level; 4];
        self.planes.iter_mut().for_each(|plane| plane.tone = Complex32::ZERO);
    }

    /// Takes in the measured cell `index`, and says what stands out in it.
    #[inline]
    pub(super) fn observe(&mut self, index: usize) -> Option<Trigger> {
        let (mean, means) = (self.cells()[index].mean, self.means);
        let (before, drop) = (0.5 * (means[2] + means[3]), 0.5 * (means[2] + means[3] - means[0] - mean));
        self.means = [mean, means[0], means[1], means[2]];
        let drop_noise = self.planes[0].variance.level * self.resolution / self.meter.length() as f32;
        let dropped = drop > SHALLOWEST_DROP * before && drop * drop > 1.7 * RARITY * drop_noise;

        let floor = greater(NOISE_FLOOR * NOISE_FLOOR * mean * mean, f32::MIN_POSITIVE);
        let (mut excess, mut toned) = (0.0, false);
        for plane in &mut self.planes {
            let cell = plane.cells[index];
            let ratio = cell.variance / greater(plane.variance.level, floor);
            plane.tone = plane.tone * (self.meter.turn() * (1.0 - TONE_GAIN)) + cell.tone * TONE_GAIN;
            let tone = plane.tone.norm_sqr();
            let usual_tone = greater(plane.tone_noise.level * (TONE_GAIN / (2.0 - TONE_GAIN)), plane.usual_tone);
            let has_tone = tone > RARITY * greater(usual_tone, floor);

            let gain = if has_tone || ratio > self.burst_ratio { NOISE_GAIN / 8.0 } else { NOISE_GAIN };
            plane.variance.update(cell.variance, gain, floor);
            plane.tone_noise.update(cell.tone.norm_sqr(), gain, floor);
            plane.usual_tone += (lesser(0.5 * tone, 4.0 * usual_tone) - plane.usual_tone) * gain;
            plane.usual_tone = lesser(plane.usual_tone, plane.tone_noise.level);
            (excess, toned) = (greater(excess, ratio), toned || has_tone);
        }
        let abrupt = excess > self.burst_ratio;
        (abrupt || dropped || toned).then(|| {
            let start = (self.measured_from + index as u64 * self.cell_length()) as f64;
            let strong = excess > 3.0 * self.burst_ratio && self.cells()[index].variance > 1e-3 * mean * mean;
            Trigger { start, length: self.cell_length() as f64, abrupt, toned, strong }
        })
    }
}
