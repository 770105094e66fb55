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
/// The standard deviation, beside the carrier, of a cell that holds a reader's edge.
const SHALLOWEST_EDGE: f32 = 0.012;
const TONE_LOOK_CELLS: u64 = 4;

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
    /// The variances of the two cells before.
    earlier: [f32; 2],
}

/// What stands out in one plane.
#[derive(Clone, Copy, Default)]
struct Signs {
    busy: bool,
    abrupt: bool,
    toned: bool,
    strong: bool,
}

impl PlaneWatch {
    #[inline(always)]
    fn observe(&mut self, index: usize, turn: Complex32, burst_ratio: f32, floor: f32) -> Signs {
        let cell = self.cells[index];
        self.tone = self.tone * turn + cell.tone * TONE_GAIN;
        let tone = self.tone.norm_sqr();
        let usual_tone = greater(self.tone_noise.level * (TONE_GAIN / (2.0 - TONE_GAIN)), self.usual_tone);
        let busy_from = burst_ratio * greater(self.variance.level, floor);
        let (busy, toned) = (cell.variance > busy_from, tone > RARITY * greater(usual_tone, floor));
        let abrupt = busy && cell.variance > 2.5 * lesser(self.earlier[0], self.earlier[1]);
        self.earlier = [cell.variance, self.earlier[0]];

        let gain = if busy || toned { NOISE_GAIN / 8.0 } else { NOISE_GAIN };
        self.variance.update(cell.variance, gain, floor);
        self.tone_noise.update(cell.tone.norm_sqr(), gain, floor);
        let usual_tone = self.usual_tone + (lesser(0.5 * tone, 4.0 * usual_tone) - self.usual_tone) * gain;
        self.usual_tone = lesser(usual_tone, self.tone_noise.level);
        Signs { busy, abrupt, toned, strong: cell.variance > 3.0 * busy_from }
    }
}

pub(super) struct Detector {
    meter: CellMeter,
    planes: [PlaneWatch; 2],
    has_phase: bool,
    next_tone_look: u64,
    /// The squared drop that is beyond noise, over the noise's variance.
    drop_ratio: f32,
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
        Self {
            meter,
            planes: Default::default(),
            has_phase: signal.has_phase(),
            next_tone_look: 0,
            drop_ratio: 1.7 * spread,
            measured_from: 0,
            burst_ratio,
            resolution,
            means: [0.0; 4],
        }
    }

    pub(super) fn cell_length(&self) -> u64 {
        self.meter.length() as u64
    }

    pub(super) fn noise(&self) -> Noise {
        let planes = self.planes.each_ref();
        Noise {
            variance: planes.map(|plane| plane.variance.level),
            at_subcarrier: planes.map(|plane| plane.tone_noise.level),
        }
    }

    pub(super) fn envelope_noise(&self) -> f32 {
        self.planes[0].variance.level
    }

    /// Measures the cells from `from` to `to`, and returns how many there are.
    pub(super) fn measure(&mut self, signal: &Signal, from: u64, to: f64) -> usize {
        for (plane, trace) in self.planes.iter_mut().zip(signal.planes()) {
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
        self.planes.iter_mut().for_each(|plane| (plane.tone, plane.earlier) = Default::default());
        self.next_tone_look = 0;
    }

    /// Takes in the measured cell `index`, and says what stands out in it.
    #[inline(always)]
    pub(super) fn observe(&mut self, index: usize) -> Option<Trigger> {
        let (cell, means) = (self.cells()[index], self.means);
        let (before, drop) = (0.5 * (means[2] + means[3]), 0.5 * (means[2] + means[3] - means[0] - cell.mean));
        self.means = [cell.mean, means[0], means[1], means[2]];
        let dropped = drop > SHALLOWEST_DROP * before && drop * drop > self.drop_ratio * self.envelope_noise();

        let power = cell.mean * cell.mean;
        let floor = greater(NOISE_FLOOR * NOISE_FLOOR * power, f32::MIN_POSITIVE);
        let turn = self.meter.turn() * (1.0 - TONE_GAIN);
        let along = self.planes[0].observe(index, turn, self.burst_ratio, floor);
        let across = if self.has_phase {
            self.planes[1].observe(index, turn, self.burst_ratio, floor)
        } else {
            Signs::default()
        };
        if !(dropped | along.busy | along.toned | across.busy | across.toned) {
            return None;
        }

        let position = self.measured_from + index as u64 * self.cell_length();
        let abrupt = along.abrupt || across.abrupt;
        // A lasting tone is looked into only now and then; a card is found in hindsight anyway.
        let toned = (along.toned || across.toned) && (abrupt || position >= self.next_tone_look);
        if toned {
            self.next_tone_look = position + TONE_LOOK_CELLS * self.cell_length();
        }
        let dipped = dropped || along.abrupt && cell.variance > SHALLOWEST_EDGE * SHALLOWEST_EDGE * power;
        let strong = (along.strong || across.strong) && cell.variance > 1e-3 * power;
        let trigger =
            Trigger { start: position as f64, length: self.cell_length() as f64, abrupt, dipped, toned, strong };
        (strong || trigger.is_promising()).then_some(trigger)
    }
}
