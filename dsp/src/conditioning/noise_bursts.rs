//! Bursts of noise in IQ, too long to pass for clicks.
//!
//! Noise leaves the range of the signal around it in every direction. Modulation goes one way along one line, or is a
//! subcarrier.

use std::ops::Range;

use super::{Components, Scale, gain_steps, mean};

/// The cells that show the signal around a burst lie this far from the tested one, so a burst may last 38 µs.
pub(super) const NEIGHBOURS: Range<usize> = 8..11;
/// The share of its largest excess that a burst has in each of the four directions. An edge's ringing has under 0.15.
const EVERY_WAY: f32 = 0.25;
/// The largest excess, as a share of the neighbours' range.
const EXCESS: f32 = 0.5;

/// Whether the cell `index` of the envelope is much wider than those far from it.
#[inline]
pub(super) fn stands_out(ranges: &[[f32; 2]], index: usize, smallest: f32) -> bool {
    let width = |[low, high]: [f32; 2]| high - low;
    let neighbours = width(ranges[index - NEIGHBOURS.start]).max(width(ranges[index + NEIGHBOURS.start]));
    width(ranges[index]) > (1.0 + EXCESS) * neighbours + smallest
}

/// Limits the cell `index` and those beside it to their neighbours' range, if they hold noise. Returns their samples.
pub(super) fn blank(
    signal: &mut Components<'_>,
    ranges: &[Vec<[f32; 2]>; 2],
    index: usize,
    cell: usize,
    scale: Scale,
) -> Option<Range<usize>> {
    let (span, mut limits, mut excesses) = ((index - 1) * cell..(index + 2) * cell, [[0.0; 2]; 2], Vec::new());
    for (ranges, limits) in ranges.iter().zip(&mut limits) {
        let [low, high] = gain_steps::whole(ranges.get(index - 1..=index + 1)?);
        let sides = [index + 1 - NEIGHBOURS.end, index + NEIGHBOURS.start];
        *limits = gain_steps::whole(&sides.map(|from| gain_steps::whole(&ranges[from..from + NEIGHBOURS.len()])));
        excesses.extend([limits[0] - low, high - limits[1]]);
    }
    let largest = excesses.iter().copied().fold(0.0, f32::max);
    let is_noise = excesses.iter().all(|&excess| excess > EVERY_WAY * largest)
        && limits.iter().all(|[low, high]| largest > EXCESS * (high - low))
        && !gain_steps::has_subcarrier(signal, span.clone(), scale);
    is_noise.then(|| {
        for (values, [low, high]) in signal.iter_mut().zip(limits) {
            // A reader's bit under the burst stays.
            let means = values[span.clone()].chunks(cell / 2).map(mean);
            let (low, high) = means.fold((low, high), |(low, high), mean| (low.min(mean), high.max(mean)));
            values[span.clone()].iter_mut().for_each(|value| *value = value.clamp(low, high));
        }
        span
    })
}
