//! Whether the reader's field is on: a level that stands clear of its own noise.

use proxscope_dsp::internal::Cell;

use super::noise::{Row, combined, greater, lesser, mean, over_group};

/// Cells that a change must last: 38 µs, four times the longest pause of any technology.
pub(super) const SETTLING_CELLS: usize = 8;
/// The squared mean over the variance that shows a carrier. The magnitude of noise alone has 3.7.
const CLEAR: f32 = 9.0;
/// The same below which the carrier has gone; the gap to `CLEAR` is hysteresis.
const FADED: f32 = 5.0;
/// A weak carrier must also raise the level by this factor, which the mean of a cell of noise does not.
const EMERGED: f32 = 1.5;
/// A fall to this share of the carrier is the field going off, and a rise from it coming on.
const COLLAPSED: f32 = 0.15;
/// The level is averaged over 16 cells, 76 µs.
const LEVEL_GAIN: f32 = 1.0 / 16.0;

#[derive(Clone, Debug, Default)]
pub(super) struct FieldDetector {
    on: bool,
    is_assumed: bool,
    level: f32,
    level_before_change: f32,
    changed_cells: usize,
}

impl FieldDetector {
    /// The state that most of `cells` show, with `noise` the variance of the quieter ones.
    pub(super) fn from_cells(cells: &[Cell], noise: f32) -> Self {
        let first = &cells[..cells.len().min(SETTLING_CELLS)];
        let level = first.iter().map(|cell| cell.mean).sum::<f32>() / first.len().max(1) as f32;
        Self { on: level > 0.0 && level * level > CLEAR * noise, level, ..Self::default() }
    }

    /// A field that is taken to be on, since the receiver removes its level.
    pub(super) fn assumed_at(level: f32) -> Self {
        Self { on: true, is_assumed: true, level, ..Self::default() }
    }

    pub(super) fn is_assumed(&self) -> bool {
        self.is_assumed
    }

    pub(super) fn is_on(&self) -> bool {
        self.on
    }

    pub(super) fn is_changing(&self) -> bool {
        self.changed_cells > 0
    }

    /// The envelope's recent level.
    pub(super) fn level(&self) -> f32 {
        self.level
    }

    /// Half way between the levels before and after the last change.
    pub(super) fn change_threshold(&self) -> f32 {
        0.5 * (self.level + self.level_before_change)
    }

    /// The state that a cell indicates, if that is a change.
    #[inline(always)]
    fn change(&self, mean: f32, variance: f32, noise: f32) -> Option<bool> {
        let square = mean * mean.abs();
        let collapsed = self.on && mean < COLLAPSED * self.level;
        let faded = self.on && square < FADED * noise && square < FADED * variance;
        // A receiver's own leakage can pass for a weak carrier until the real one comes.
        let leapt = COLLAPSED * mean > self.level.abs();
        let emerged = !self.on && square > CLEAR * noise && mean > EMERGED * self.level_before_change.min(self.level);
        (!self.is_assumed && (collapsed || faded || (leapt || emerged) && square > CLEAR * variance))
            .then_some(!(collapsed || faded))
    }

    /// Whether none of these cells indicates a change.
    #[inline(always)]
    pub(super) fn is_steady(&self, means: Row, noise: f32) -> bool {
        let (lowest, highest) = (combined(means, lesser), combined(means, greater));
        self.change(lowest, f32::INFINITY, noise).is_none() && self.change(highest, 0.0, noise).is_none()
    }

    /// Takes a group of cells that is steady.
    #[inline(always)]
    pub(super) fn observe_steady(&mut self, means: Row, noise: f32) {
        self.follow(mean(means), over_group(LEVEL_GAIN), noise);
    }

    #[inline(always)]
    fn follow(&mut self, mean: f32, gain: f32, noise: f32) {
        self.changed_cells = 0;
        self.level += (mean - self.level) * gain;
        if !self.on {
            self.level_before_change = self.level_before_change.min(self.level.max(noise.sqrt()));
        }
    }

    /// Takes a cell and the tracked noise variance. Returns the new state once a change has settled.
    #[inline]
    pub(super) fn observe(&mut self, &Cell { mean, variance, .. }: &Cell, noise: f32) -> Option<bool> {
        let Some(on) = self.change(mean, variance, noise) else {
            self.follow(mean, LEVEL_GAIN, noise);
            return None;
        };
        self.changed_cells += 1;
        if self.changed_cells < SETTLING_CELLS {
            return None;
        }
        *self = Self { on, level: mean, level_before_change: self.level, ..Self::default() };
        Some(self.on)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn changes(levels: &[(f32, usize)]) -> Vec<bool> {
        let cell = |mean| Cell { mean, variance: 1e-4, ..Cell::default() };
        let mut field = FieldDetector::from_cells(&[cell(levels[0].0)], 1e-4);
        let cells = levels.iter().flat_map(|&(mean, count)| std::iter::repeat_n(cell(mean), count));
        cells.filter_map(|cell| field.observe(&cell, 1e-4)).collect()
    }

    #[test]
    fn pauses_and_load_changes_are_not_the_field_going_off() {
        assert_eq!(changes(&[(1.0, 50), (0.0, 3), (1.0, 20), (0.4, 200), (1.0, 50)]), [] as [bool; 0]);
    }

    #[test]
    fn a_field_reset_is_seen_even_over_leakage() {
        assert_eq!(changes(&[(0.02, 50), (1.0, 50), (0.08, 500), (1.0, 50)]), [true, false, true]);
    }
}
