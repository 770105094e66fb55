//! Tracks the noise in one component, envelope or quadrature, and flags the cells that exceed it.

use num_complex::Complex32;
use proxscope_dsp::internal::{Cell, CellGroup};

/// Each test has a false-alarm probability of e^-14 for each cell: one in 6 s of noise.
pub(super) const FALSE_ALARM_EXPONENT: f32 = 14.0;
/// The weight of the newest cell in the running subcarrier sum.
const TONE_GAIN: f32 = 1.0 / 8.0;
/// The noise floor is averaged over 64 cells (0.3 ms), and over 8 times as many under a signal.
const NOISE_GAIN: f32 = 1.0 / 64.0;
const BUSY_NOISE_GAIN: f32 = NOISE_GAIN / 8.0;
/// A shorter average, which the floor may exceed by `ABOVE_RECENT` at most, so that it falls quickly.
const RECENT_GAIN: f32 = 1.0 / 16.0;
const ABOVE_RECENT: f32 = 3.0;
/// A value counts as at most this many times the floor. That cuts 2 % (e^-4) off the mean of a tone's noise power.
const CAP: f32 = 4.0;
/// The mean of an exponential distribution over its lower quartile, 1 / ln(4/3).
const MEAN_OVER_QUARTILE: f32 = 3.5;
/// A cell is abrupt at this variance over that of an earlier one (4 dB), and strong at this over the busy threshold.
const ABRUPT: f32 = 2.5;
const STRONG: f32 = 3.0;

pub(super) type Row = [f32; CellGroup::CELLS];

/// The gain that does in one step what `gain` does over a group of cells.
pub(super) fn over_group(gain: f32) -> f32 {
    1.0 - (0..CellGroup::CELLS).fold(1.0, |kept, _| kept * (1.0 - gain))
}

// Unlike `f32::min` and `max`, these are one instruction; the values are never NaN.
pub(super) fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

pub(super) fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}

/// Combines in pairs, so that few steps wait for another.
#[inline(always)]
pub(super) fn combined(row: Row, with: impl Fn(f32, f32) -> f32) -> f32 {
    let half: [f32; 4] = std::array::from_fn(|lane| with(row[lane], row[lane + 4]));
    with(with(half[0], half[2]), with(half[1], half[3]))
}

#[inline(always)]
pub(super) fn mean(row: Row) -> f32 {
    combined(row, |a, b| a + b) / CellGroup::CELLS as f32
}

/// A mean that rises only slowly under a signal, and falls quickly once the signal has gone.
#[derive(Clone, Copy, Debug, Default)]
struct NoiseFloor {
    level: f32,
    recent: f32,
}

impl NoiseFloor {
    fn new(level: f32) -> Self {
        Self { level, recent: level }
    }

    fn capped(&self, value: f32) -> f32 {
        lesser(value, CAP * self.level)
    }

    #[inline(always)]
    fn follow(&mut self, capped: f32, gain: f32, recent_gain: f32, floor: f32) {
        self.recent += (capped - self.recent) * recent_gain;
        self.level = greater(lesser(self.level + (capped - self.level) * gain, ABOVE_RECENT * self.recent), floor);
    }

    #[inline(always)]
    fn take(&mut self, value: f32, gain: f32, floor: f32) {
        self.follow(self.capped(value), gain, RECENT_GAIN, floor);
    }

    #[inline(always)]
    fn take_row(&mut self, row: Row, floor: f32) {
        self.follow(mean(row.map(|value| self.capped(value))), over_group(NOISE_GAIN), over_group(RECENT_GAIN), floor);
    }
}

/// The thresholds for both components.
#[derive(Clone, Copy)]
pub(super) struct Thresholds {
    /// How a steady subcarrier's phase moves on from one cell to the next.
    pub(super) turn: Complex32,
    /// The variance over the noise's from which a cell is busy.
    pub(super) burst_ratio: f32,
    /// The least variance that noise is taken to have.
    pub(super) floor: f32,
}

/// What stands out in a cell.
#[derive(Clone, Copy, Default)]
pub(super) struct CellFlags {
    pub(super) busy: bool,
    pub(super) abrupt: bool,
    pub(super) toned: bool,
    pub(super) strong: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct NoiseTracker {
    variance: NoiseFloor,
    tone_noise: NoiseFloor,
    tone: Complex32,
    /// What the running sum usually comes to, which a steady spur would raise.
    usual_tone: f32,
    /// The variances of the two cells before.
    earlier: [f32; 2],
}

impl NoiseTracker {
    /// Starts from the quietest of `cells`, in case a frame is under way. `scatter` is the standard
    /// deviation of a cell's variance, as a share of it.
    pub(super) fn from_cells(cells: &[Cell], scatter: f32) -> Self {
        let lower_quartile = |value: fn(&Cell) -> f32| {
            let mut values: Vec<f32> = cells.iter().map(value).collect();
            values.sort_by(f32::total_cmp);
            values.get(values.len() / 4).copied().unwrap_or_default()
        };
        Self {
            variance: NoiseFloor::new((1.0 + 2.0 * scatter) * lower_quartile(|cell| cell.variance)),
            tone_noise: NoiseFloor::new(MEAN_OVER_QUARTILE * lower_quartile(|cell| cell.tone.norm_sqr())),
            ..Self::default()
        }
    }

    /// The noise's variance.
    pub(super) fn noise(&self) -> f32 {
        self.variance.level
    }

    /// The variance of white noise that would be as strong at the subcarrier.
    pub(super) fn tone_noise(&self) -> f32 {
        self.tone_noise.level
    }

    pub(super) fn forget_signal(&mut self) {
        (self.tone, self.earlier) = Default::default();
    }

    #[inline(always)]
    pub(super) fn observe(&mut self, cell: Cell, Thresholds { turn, burst_ratio, floor }: Thresholds) -> CellFlags {
        let (tone, usual_tone) = (self.add_tone(cell.tone, turn), self.expected_tone());
        let busy_from = burst_ratio * greater(self.variance.level, floor);
        let (busy, toned) = (cell.variance > busy_from, tone > FALSE_ALARM_EXPONENT * greater(usual_tone, floor));
        let abrupt = busy && cell.variance > ABRUPT * lesser(self.earlier[0], self.earlier[1]);
        self.earlier = [cell.variance, self.earlier[0]];

        let gain = if busy || toned { BUSY_NOISE_GAIN } else { NOISE_GAIN };
        self.variance.take(cell.variance, gain, floor);
        self.tone_noise.take(cell.tone.norm_sqr(), gain, floor);
        self.follow_tone(lesser(0.5 * tone, CAP * usual_tone), gain);
        CellFlags { busy, abrupt, toned, strong: cell.variance > STRONG * busy_from }
    }

    /// The tracker after a whole group, unless something stands out in it. It is several times
    /// quicker than cell by cell, since no cell's test waits for the one before.
    #[inline(always)]
    pub(super) fn after_quiet(mut self, group: &CellGroup, thresholds: Thresholds) -> Option<Self> {
        let Thresholds { turn, burst_ratio, floor } = thresholds;
        if combined(group.variances, greater) > burst_ratio * greater(self.variance.level, floor) {
            return None;
        }
        let mut tones = Row::default();
        for (index, tone) in tones.iter_mut().enumerate() {
            *tone = self.add_tone(group.cell(index).tone, turn);
        }
        let usual_tone = self.expected_tone();
        if combined(tones, greater) > FALSE_ALARM_EXPONENT * greater(usual_tone, floor) {
            return None;
        }
        let [.., second_last, last] = group.variances;
        self.earlier = [last, second_last];
        self.variance.take_row(group.variances, floor);
        self.tone_noise.take_row(std::array::from_fn(|index| group.cell(index).tone.norm_sqr()), floor);
        self.follow_tone(mean(tones.map(|tone| lesser(0.5 * tone, CAP * usual_tone))), over_group(NOISE_GAIN));
        Some(self)
    }

    /// Returns the running sum's power.
    #[inline(always)]
    fn add_tone(&mut self, tone: Complex32, turn: Complex32) -> f32 {
        self.tone = self.tone * (turn * (1.0 - TONE_GAIN)) + tone * TONE_GAIN;
        self.tone.norm_sqr()
    }

    fn expected_tone(&self) -> f32 {
        greater(self.tone_noise.level * (TONE_GAIN / (2.0 - TONE_GAIN)), self.usual_tone)
    }

    fn follow_tone(&mut self, capped: f32, gain: f32) {
        self.usual_tone = lesser(self.usual_tone + (capped - self.usual_tone) * gain, self.tone_noise.level);
    }
}
