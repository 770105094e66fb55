//! Manchester bits from the whole shape of a burst, learned from the bits around each.
//!
//! The subcarrier's fundamental is not all that a card leaves. A burst also shifts the carrier's mean,
//! and has harmonics. A capture too slow for the subcarrier keeps only the shift, as dips or bumps;
//! in a magnitude, the fundamental can fade to nothing while the rest stays.

use super::manchester::{BIT, Bit};
use crate::demod::best_by;

/// The parts that a subcarrier cycle is cut into.
pub(super) const BINS: usize = 8;
pub(super) const BINS_IN_BIT: usize = BINS * BIT / 2;
/// Bits either side that give a bit's template.
const REACH: usize = 5;
const REFINEMENTS: usize = 3;
/// The bits that place the grid.
const BITS_FITTED: usize = 22;
// All tuned.
/// Beside the largest contrast at the frame's start: the most that a bit counts for, and from where it is a reader's.
const CONTRAST_LIMIT: f32 = 2.0;
const READER_CONTRAST: f32 = 6.0;
/// The early-late sum, in usual contrasts, that moves the grid by a bin; and how the usual contrast decays in a bit.
const GRID_STEP: f32 = 1.5;
const CONTRAST_DECAY: f32 = 0.97;

/// One cycle, averaged over half a bit.
type Shape = [f32; BINS];

struct Halves {
    bin: usize,
    mean: f32,
    /// The first half less the second: the burst's shape, or its negative.
    difference: Shape,
    /// Both halves added, less their mean: the burst's ripple, whatever the bit.
    ripple: Shape,
}

fn dot(a: &Shape, b: &Shape) -> f32 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn halves(bins: &[f32], bin: usize) -> Option<Halves> {
    let cycles = bins.get(bin..bin + BINS_IN_BIT)?.as_chunks::<BINS>().0;
    let half = |cycles: &[Shape]| -> Shape {
        std::array::from_fn(|bin| cycles.iter().map(|cycle| cycle[bin]).sum::<f32>() / 4.0)
    };
    let (first, second) = (half(&cycles[..4]), half(&cycles[4..]));
    let mean = (first.iter().sum::<f32>() + second.iter().sum::<f32>()) / BINS as f32;
    // The shape stays on the subcarrier's grid when the bits' grid moves.
    let turned = |shape: Shape| -> Shape { std::array::from_fn(|index| shape[(index + BINS - bin % BINS) % BINS]) };
    let (first, second) = (turned(first), turned(second));
    let difference = std::array::from_fn(|bin| first[bin] - second[bin]);
    Some(Halves {
        bin,
        mean: mean / 2.0,
        difference,
        ripple: std::array::from_fn(|bin| first[bin] + second[bin] - mean),
    })
}

fn contrast(bins: &[f32], bin: usize) -> f32 {
    let Some(bit) = bins.get(bin..).and_then(|bins| bins.first_chunk::<BINS_IN_BIT>()) else { return 0.0 };
    let difference: Shape =
        std::array::from_fn(|bin| (0..4).map(|cycle| bit[cycle * BINS + bin] - bit[(cycle + 4) * BINS + bin]).sum());
    dot(&difference, &difference).sqrt()
}

/// Every bit's halves, on a grid that follows the bits, since there may be no subcarrier to lock to.
fn follow_grid(bins: &[f32], detected: usize) -> Vec<Halves> {
    // A reader's frame may come soon after, and must not outweigh the card's.
    let cap = (detected..detected + 4 * BINS_IN_BIT).step_by(BINS).map(|bin| contrast(bins, bin)).fold(0.0, f32::max);
    let contrast = |bins: &[f32], bin: usize| {
        Some(contrast(bins, bin)).filter(|&contrast| contrast < READER_CONTRAST * cap).unwrap_or(0.0)
    };
    let fit = |first: usize| {
        (0..BITS_FITTED)
            .map(|bit| contrast(bins, first + bit * BINS_IN_BIT).min(CONTRAST_LIMIT * cap).powi(2))
            .sum::<f32>()
    };
    let from = detected.saturating_sub(2 * BINS_IN_BIT);
    let mut bin = best_by((from..from + BINS_IN_BIT).step_by(2), |&first| fit(first)).unwrap_or(0) % BINS_IN_BIT;
    let (mut all, mut lateness, mut usual) = (Vec::new(), 0.0, 0.0f32);
    while let Some(found) = halves(bins, bin) {
        all.push(found);
        usual = contrast(bins, bin).max(CONTRAST_DECAY * usual);
        if bin > detected {
            lateness += contrast(bins, bin + BINS / 2) - contrast(bins, bin.saturating_sub(BINS / 2));
        }
        bin += BINS_IN_BIT;
        if lateness.abs() > GRID_STEP * usual {
            (bin, lateness) = (if lateness > 0.0 { bin + 1 } else { bin - 1 }, 0.0);
        }
    }
    all
}

/// A drifting carrier also differs between the halves of a bit. Every bit holds one burst, so the
/// means of whole bits show the drift alone, apart from one jump at each end of the frame.
fn remove_drift(all: &mut [Halves]) {
    let steps: Vec<f32> = all.windows(2).map(|pair| pair[1].mean - pair[0].mean).collect();
    for (index, halves) in all.iter_mut().enumerate() {
        let mut nearby = steps[index.saturating_sub(3).min(steps.len())..steps.len().min(index + 2)].to_vec();
        nearby.sort_by(f32::total_cmp);
        let drift = nearby.get(nearby.len() / 2).copied().unwrap_or_default();
        halves.difference = halves.difference.map(|value| value + 0.5 * drift);
    }
}

/// The weighted sum of `shape` over the bits near `index`, without that bit itself.
fn from_neighbours(count: usize, index: usize, shape: impl Fn(usize) -> (f32, Shape)) -> Shape {
    let mut sum = [0.0; BINS];
    for other in (index.saturating_sub(REACH)..count.min(index + REACH + 1)).filter(|&other| other != index) {
        let (sign, shape) = shape(other);
        let weight = sign * (REACH + 1 - index.abs_diff(other)) as f32;
        sum = std::array::from_fn(|bin| sum[bin] + weight * shape[bin]);
    }
    sum
}

/// The bits in `bins`, on the grid of those from bin `detected` on, and the part of each one's margin that the ripple
/// gives. Sizes are root mean squares over a burst. Without `has_ripple`, only the mean is used, and all values may be
/// inverted.
pub(super) fn bits(bins: &[f32], detected: usize, has_ripple: bool) -> (Vec<Bit>, Vec<f32>) {
    let mut all = follow_grid(bins, detected);
    remove_drift(&mut all);
    let along = |index: usize, template: Shape| {
        dot(&all[index].difference, &template) / (BINS as f32 * dot(&template, &template)).sqrt().max(f32::MIN_POSITIVE)
    };
    let first_guess = |index: usize| match has_ripple {
        true => along(index, from_neighbours(all.len(), index, |other| (1.0, all[other].ripple))),
        false => along(index, [1.0; BINS]),
    };
    let mut soft: Vec<f32> = (0..all.len()).map(first_guess).collect();
    let first_soft = soft.clone();
    for _ in 0..if has_ripple { REFINEMENTS } else { 0 } {
        for index in 0..all.len() {
            soft[index] =
                along(index, from_neighbours(all.len(), index, |other| (soft[other].signum(), all[other].difference)));
        }
    }
    let bit = |(index, halves): (usize, &Halves)| {
        // The mean shift changes fastest, so next to a fade the ripple alone can be more reliable.
        let (whole, ripple) = (soft[index], first_soft[index]);
        let best = if ripple.abs() > whole.abs() { ripple } else { whole };
        let edge = halves.bin as f64 / (BINS / 2) as f64;
        (Bit { edge, value: best > 0.0, margin: best.abs(), collided: false, size: best.abs() }, ripple * best.signum())
    };
    all.iter().enumerate().map(bit).unzip()
}
