//! Spreads a step in level over five bits, where it lies inside a card's frame.
//!
//! A step of 2 dB is ten times a card's swing, and would decide the bit that it falls in. A slope does not.

use std::ops::Range;

use super::{Components, Scale, mean};
use crate::{Slope, Trace};

/// Cells on each side of the step's that the slope covers.
pub(super) const CELLS: usize = 5;
/// With a subcarrier, samples differ this many times more after half its cycle than after a whole one. In noise they
/// differ alike.
const SUBCARRIER: f32 = 2.0;

/// Whether the middle one of cells with these `ranges` holds a step, with steady levels before and after.
#[inline]
pub(super) fn is_step(ranges: &[[f32; 2]]) -> bool {
    let gap = |before: [f32; 2], after: [f32; 2]| (before[0] - after[1]).max(after[0] - before[1]);
    gap(ranges[CELLS - 1], ranges[CELLS + 1]) > 0.0 && {
        let (before, after) = (whole(&ranges[..CELLS]), whole(&ranges[CELLS + 1..]));
        gap(before, after) > (before[1] - before[0]).max(after[1] - after[0])
    }
}

/// The range of all these cells together.
pub(super) fn whole(cells: &[[f32; 2]]) -> [f32; 2] {
    cells.iter().fold(cells[0], |all, cell| [all[0].min(cell[0]), all[1].max(cell[1])])
}

pub(super) fn has_subcarrier(signal: &Components<'_>, span: Range<usize>, scale: Scale) -> bool {
    let (cycle, parts) = (scale.samples(16.0), signal.iter().filter_map(|values| values.get(span.clone())));
    let change = |lag: usize| {
        parts.clone().map(|part| Trace::new(part, 0.0).unlikeness(0.0..(span.len() - cycle) as f64, lag)).sum::<f32>()
    };
    change(scale.samples(8.0)) > SUBCARRIER * change(cycle)
}

/// Spreads the step in the middle cell of `span`, if there is a subcarrier on both sides. Returns whether there was.
pub(super) fn spread(signal: &mut Components<'_>, span: Range<usize>, scale: Scale) -> bool {
    let length = span.len();
    let (cell, side) = (length / (2 * CELLS + 1), length / (2 * CELLS + 1) * CELLS);
    if ![span.start, span.end - side].into_iter().all(|from| has_subcarrier(signal, from..from + side, scale)) {
        return false;
    }
    let values = &mut signal[0][span];
    let (before, after) = (mean(&values[..side]), mean(&values[length - side..]));
    let slope = if after > before { Slope::Rising } else { Slope::Falling };
    let place =
        Trace::new(values, 0.0).edge_within(side as f64..(side + cell + 1) as f64, 0.5 * (before + after), slope);
    let swing = values[..side].iter().map(|value| (value - before).abs()).fold(0.0, f32::max);
    for (index, value) in values.iter_mut().enumerate() {
        // The limit takes off the step's ringing.
        let modulation = (*value - if (index as f64) < place { before } else { after }).clamp(-swing, swing);
        *value = before + (after - before) * index as f32 / length as f32 + modulation;
    }
    true
}
