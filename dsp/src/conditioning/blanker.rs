//! The noise blanker: limits clicks to the range of the signal around them, and finds the [gain steps](gain_steps).
//!
//! ```text
//!  | neighbours |   | cell |   | neighbours |
//!  ~~~~~~~~~~~~~~~~~~~/\~~~~~~~~~~~~~~~~~~~~~
//! ```
//!
//! Modulation repeats, so its neighbours reach as far as it does. What reaches much further, and is narrower than
//! any pause or bit that can stand alone, is a click.

use std::ops::Range;

use super::{Components, Quantisation, Scale, gain_steps, noise_bursts};
use crate::kernels::ranges;

// In carrier periods.
const CELL: f64 = 64.0;
/// A click's width at half height: well under the shortest pause at fc/128, 28/fc.
const WIDEST: f64 = 16.0;
/// The same in independent samples, since a narrow receiver widens it.
const WIDEST_RESOLVED: f64 = 2.5;

/// The neighbours end this many cells away, beyond the 256/fc between two pauses. The next cell may hold the
/// click's tail, and is not one.
const REACH: usize = 6;
/// The cells that must be known on each side of the tested one.
const MARGIN: usize = noise_bursts::NEIGHBOURS.end;
/// A click leaves its neighbours' range by this share of it (5.8 σ in Gaussian noise), and by this share of the carrier.
const EXCESS: f32 = 0.5;
const SMALLEST: f32 = 0.01;
/// And by this many of the converter's steps: one in each of I and Q is noise.
const SMALLEST_IN_STEPS: f32 = 2.5;

/// What the blanker has removed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Blanked {
    /// An impulse, or a burst of noise.
    Click,
    /// A step in level inside a card's frame.
    GainStep,
}

/// A streaming blanker, which works in place.
#[derive(Clone, Debug)]
pub struct Blanker {
    scale: Scale,
    cell: usize,
    widest: usize,
    /// For each component, the lowest and the highest value of the cells from `MARGIN` before the next to be tested.
    ranges: [Vec<[f32; 2]>; 2],
}

impl Blanker {
    /// A blanker that has seen nothing.
    pub fn new(scale: Scale) -> Self {
        let widest = scale.samples(WIDEST).max((WIDEST_RESOLVED * scale.resolution) as usize);
        Self { scale, cell: scale.lanes(CELL), widest, ranges: Default::default() }
    }

    /// Forgets the signal so far.
    pub fn reset(&mut self) {
        self.ranges.iter_mut().for_each(Vec::clear);
    }

    /// Takes the samples that are not final yet, and returns how many of them now are. Appends what it removed, and where.
    pub fn process(
        &mut self,
        mut signal: Components<'_>,
        quantisation: Quantisation,
        with_steps: bool,
        removed: &mut Vec<(Blanked, Range<usize>)>,
    ) -> usize {
        for (values, known) in signal.iter().zip(&mut self.ranges) {
            ranges(values.get(known.len() * self.cell..).unwrap_or_default(), self.cell, known);
        }
        let tested = self.ranges[0].len().saturating_sub(2 * MARGIN);
        for index in MARGIN..MARGIN + tested {
            let level = self.ranges[0][index - 2][1].abs();
            let smallest = (SMALLEST * level).max(SMALLEST_IN_STEPS * quantisation.step());
            // Nearly every cell is within the range of its nearest neighbours.
            let stands_out = |ranges: &Vec<[f32; 2]>| {
                let Some(&[before, _, [low, high], _, after]) = ranges.get(index - 2..=index + 2) else { return false };
                (low + smallest < before[0]) & (low + smallest < after[0])
                    | (high - smallest > before[1]) & (high - smallest > after[1])
            };
            if self.ranges.iter().any(stands_out) {
                removed.extend(self.blank(&mut signal, index, smallest).map(|span| (Blanked::Click, span)));
            }
            if noise_bursts::stands_out(&self.ranges[0], index, smallest) {
                let span = noise_bursts::blank(&mut signal, &self.ranges, index, self.cell, self.scale);
                removed.extend(span.map(|span| (Blanked::Click, span)));
            }
            let cells = index - gain_steps::CELLS..index + gain_steps::CELLS + 1;
            let span = cells.start * self.cell..cells.end * self.cell;
            if with_steps
                && gain_steps::is_step(&self.ranges[0][cells.clone()])
                && gain_steps::spread(&mut signal, span.clone(), self.scale)
            {
                let mut changed = Vec::new();
                ranges(&signal[0][span.clone()], self.cell, &mut changed);
                self.ranges[0][cells].copy_from_slice(&changed);
                removed.push((Blanked::GainStep, span));
            }
        }
        self.ranges.iter_mut().for_each(|ranges| drop(ranges.drain(..tested.min(ranges.len()))));
        tested * self.cell
    }

    fn blank(&mut self, signal: &mut Components<'_>, index: usize, smallest: f32) -> Option<Range<usize>> {
        let span = (index - 1) * self.cell..(index + 2) * self.cell;
        let (mut found, mut least_excess) = (None, smallest);
        for (values, ranges) in signal.iter_mut().zip(&mut self.ranges).filter(|(values, _)| !values.is_empty()) {
            let neighbours = ranges[index - REACH..index - 1].iter().chain(&ranges[index + 2..=index + REACH]);
            let [low, high] =
                neighbours.fold(ranges[index - 2], |all, range| [all[0].min(range[0]), all[1].max(range[1])]);
            // The envelope's range counts for the quadrature too, where aliasing leaves spikes at a reader's edges.
            least_excess = least_excess.max(EXCESS * (high - low));
            let beyond = |value: f32| (low - value).max(value - high);
            if beyond(ranges[index][0]).max(beyond(ranges[index][1])) < least_excess {
                continue;
            }
            let values = &mut values[span.clone()];
            let peak = values.iter().map(|&value| beyond(value)).fold(0.0, f32::max);
            if values.split(|&value| beyond(value) < 0.5 * peak).any(|run| run.len() > self.widest) {
                break;
            }
            values.iter_mut().for_each(|value| *value = value.clamp(low, high));
            ranges[index - 1..=index + 1].iter_mut().flatten().for_each(|value| *value = value.clamp(low, high));
            found = Some(span.clone());
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn blanked(mut values: Vec<f32>) -> (Vec<f32>, usize) {
        let mut clicks = Vec::new();
        Blanker::new(Scale { period: 0.75, resolution: 1.0 }).process(
            [&mut values, &mut []],
            Quantisation::default(),
            true,
            &mut clicks,
        );
        (values, clicks.len())
    }

    #[test]
    fn a_click_goes_and_a_lone_pause_or_a_train_of_short_ones_stays() {
        let with = |dips: &[Range<usize>]| -> Vec<f32> {
            (0..2400).map(|n| f32::from(!dips.iter().any(|dip| dip.contains(&n)))).collect()
        };
        assert_eq!(blanked(with(&[900..903, 1500..1501])), (vec![1.0; 2400], 2));
        for pauses in [with(&[900..921, 1500..1600]), with(&[900..903, 996..999, 1188..1191])] {
            assert_eq!(blanked(pauses.clone()), (pauses, 0));
        }
    }
}
