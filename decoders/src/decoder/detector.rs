//! Tests the signal cell by cell against the tracked noise, and triggers the demodulators.
//!
//! Three things trigger: a cell that varies more than noise does (a pause, an edge, a strong
//! card), a drop in level (a shallow SOF), and a subcarrier that adds up over many cells.

use proxscope_dsp::internal::{Cell, CellGroup, CellMeter, Quantisation};

use super::noise::{CellFlags, FALSE_ALARM_EXPONENT, NoiseTracker, Thresholds, greater};
use crate::demod::{Noise, Trigger};
use crate::signal::Signal;

/// A cell's length in carrier periods: half a bit, four subcarrier cycles.
const CELL_PERIODS: f64 = 64.0;
/// The least noise assumed, as a share of the carrier (-70 dB), for signals that have none.
const NOISE_FLOOR: f32 = 3e-4;
/// As a share of the carrier: a fifth of the drop at the lowest legal Type B index, 8 %.
pub(super) const SHALLOWEST_DROP: f32 = 0.03;
/// The standard deviation, beside the carrier, of a cell that holds a reader's edge.
const SHALLOWEST_EDGE: f32 = 0.012;
/// The variance, over the carrier's power, of modulation deep enough to report: 3 % RMS.
const STRONG_VARIANCE: f32 = 1e-3;
/// A lasting tone triggers only once in this many cells; a card's start is found by looking back.
const TONE_LOOK_CELLS: u64 = 4;
/// Added to the variance threshold, for noise that is not quite Gaussian and a floor that is only estimated.
const BURST_MARGIN: f32 = 0.3;
/// Times the exponent, this is (4.9 σ)², where a Gaussian tail has that false-alarm probability.
const GAUSSIAN_TAIL: f32 = 1.7;

pub(super) struct Detector {
    meter: CellMeter,
    trackers: [NoiseTracker; 2],
    /// The measured cells of each component, and how many there are.
    groups: [Vec<CellGroup>; 2],
    count: usize,
    has_phase: bool,
    next_tone_look: u64,
    /// The squared drop that is beyond noise, over the noise's variance.
    drop_ratio: f32,
    /// The position of the first measured cell.
    measured_from: u64,
    burst_ratio: f32,
    resolution: f32,
    quantisation: Quantisation,
    /// The means of the last cells.
    means: [f32; 4],
}

impl Detector {
    pub(super) fn new(signal: &Signal) -> Self {
        let meter = CellMeter::new(signal.samples(CELL_PERIODS), signal.subcarrier_frequency());
        let resolution = signal.resolution() as f32;
        // The Laurent-Massart bound on the tail of a chi-square distribution.
        let spread = FALSE_ALARM_EXPONENT * resolution / meter.length() as f32;
        let burst_ratio = 1.0 + BURST_MARGIN + 2.0 * spread.sqrt() + 2.0 * spread;
        Self {
            meter,
            trackers: Default::default(),
            groups: Default::default(),
            count: 0,
            has_phase: signal.has_phase(),
            next_tone_look: 0,
            drop_ratio: GAUSSIAN_TAIL * spread,
            measured_from: 0,
            burst_ratio,
            resolution,
            quantisation: Quantisation::default(),
            means: [0.0; 4],
        }
    }

    pub(super) fn cell_length(&self) -> u64 {
        self.meter.length() as u64
    }

    pub(super) fn burst_ratio(&self) -> f32 {
        self.burst_ratio
    }

    pub(super) fn noise(&self) -> Noise {
        let trackers = self.trackers.each_ref();
        Noise { variance: trackers.map(NoiseTracker::noise), at_subcarrier: trackers.map(NoiseTracker::tone_noise) }
    }

    pub(super) fn envelope_noise(&self) -> f32 {
        self.trackers[0].noise()
    }

    /// Measures the cells from `from` to `to`, and returns how many there are.
    pub(super) fn measure(&mut self, signal: &Signal, from: u64, to: f64) -> usize {
        let [envelope, quadrature] = signal.components().map(|part| part.cut(from as f64..to).values());
        self.count = self.meter.measure(envelope, &mut self.groups[0]);
        self.meter.measure(quadrature, &mut self.groups[1]);
        (self.measured_from, self.quantisation) = (from, signal.quantisation);
        self.count
    }

    /// The envelope's measured cell `index`.
    pub(super) fn cell(&self, index: usize) -> Cell {
        self.groups[0][index / CellGroup::CELLS].cell(index % CellGroup::CELLS)
    }

    /// The envelope's measured group that starts at cell `index`, if a whole one does.
    pub(super) fn group_at(&self, index: usize) -> Option<&CellGroup> {
        let is_whole = index.is_multiple_of(CellGroup::CELLS) && index + CellGroup::CELLS <= self.count;
        is_whole.then(|| &self.groups[0][index / CellGroup::CELLS])
    }

    /// Starts afresh from the measured cells, and returns those of the envelope.
    pub(super) fn learn_noise(&mut self) -> Vec<Cell> {
        let cells = self.groups.each_ref().map(|groups| {
            let cells = groups.iter().flat_map(|group| (0..CellGroup::CELLS).map(|index| group.cell(index)));
            cells.take(self.count).collect::<Vec<_>>()
        });
        let scatter = (self.resolution / self.meter.length() as f32).sqrt();
        self.trackers = cells.each_ref().map(|cells| NoiseTracker::from_cells(cells, scatter));
        let [envelope, _] = cells;
        self.forget_signal(envelope.first().map_or(0.0, |cell| cell.mean));
        envelope
    }

    /// Forgets the cells before a jump over a frame, after which the envelope is at `level`.
    pub(super) fn forget_signal(&mut self, level: f32) {
        self.means = [level; 4];
        self.trackers.iter_mut().for_each(NoiseTracker::forget_signal);
        self.next_tone_look = 0;
    }

    fn thresholds(&self, level: f32) -> Thresholds {
        let floor = greater(NOISE_FLOOR * NOISE_FLOOR * (level * level), f32::MIN_POSITIVE);
        let floor = greater(floor, self.quantisation.step().powi(2) / 12.0);
        Thresholds { turn: self.meter.turn(), burst_ratio: self.burst_ratio, floor }
    }

    /// Whether the last two of five cells are clearly below the first two.
    #[inline(always)]
    fn is_drop(&self, [first, second, _, second_last, last]: [f32; 5]) -> bool {
        let (before, drop) = (0.5 * (first + second), 0.5 * (first + second - second_last - last));
        (drop > SHALLOWEST_DROP * before) & (drop * drop > self.drop_ratio * self.envelope_noise())
    }

    /// Takes in the whole group that starts at cell `index`, if nothing stands out in it. Returns whether it did.
    #[inline(always)]
    pub(super) fn pass_quiet_group(&mut self, index: usize) -> bool {
        let (group, mut means) = (&self.groups[0][index / CellGroup::CELLS], [0.0; 4 + CellGroup::CELLS]);
        means[..4].copy_from_slice(&self.means);
        means[4..].copy_from_slice(&group.means);
        let dropped = |at: usize| self.is_drop(std::array::from_fn(|offset| means[at + offset]));
        if (0..CellGroup::CELLS).fold(false, |any, at| any | dropped(at)) {
            return false;
        }
        let thresholds = self.thresholds(group.means[0]);
        let Some(along) = self.trackers[0].after_quiet(group, thresholds) else { return false };
        if self.has_phase {
            let group = &self.groups[1][index / CellGroup::CELLS];
            let Some(across) = self.trackers[1].after_quiet(group, thresholds) else { return false };
            self.trackers[1] = across;
        }
        self.trackers[0] = along;
        self.means.copy_from_slice(&means[CellGroup::CELLS..]);
        true
    }

    /// Takes in the measured cell `index`, and says what stands out in it.
    #[inline(always)]
    pub(super) fn observe(&mut self, index: usize) -> Option<Trigger> {
        let (cell, [first, second, third, fourth]) = (self.cell(index), self.means);
        let dropped = self.is_drop([first, second, third, fourth, cell.mean]);
        self.means = [second, third, fourth, cell.mean];

        let (power, thresholds) = (cell.mean * cell.mean, self.thresholds(cell.mean));
        let along = self.trackers[0].observe(cell, thresholds);
        let across = if self.has_phase {
            self.trackers[1]
                .observe(self.groups[1][index / CellGroup::CELLS].cell(index % CellGroup::CELLS), thresholds)
        } else {
            CellFlags::default()
        };
        if !(dropped | along.busy | along.toned | across.busy | across.toned) {
            return None;
        }

        let position = self.measured_from + index as u64 * self.cell_length();
        let abrupt = along.abrupt || across.abrupt;
        let toned = (along.toned || across.toned) && (abrupt || position >= self.next_tone_look);
        if toned {
            self.next_tone_look = position + TONE_LOOK_CELLS * self.cell_length();
        }
        let dipped = dropped || along.abrupt && cell.variance > SHALLOWEST_EDGE * SHALLOWEST_EDGE * power;
        let strong = (along.strong || across.strong) && cell.variance > STRONG_VARIANCE * power;
        let trigger =
            Trigger { start: position as f64, length: self.cell_length() as f64, abrupt, dipped, toned, strong };
        (strong || trigger.is_promising()).then_some(trigger)
    }
}
