//! The smallest and largest values of short stretches.

use super::simd::{Simd, Vector, dispatch};
use super::{LANES, lanes};

/// Appends the lowest and the highest value of each whole `length` in `values`.
pub(crate) fn ranges(values: &[f32], length: usize, output: &mut Vec<[f32; 2]>) {
    dispatch!(ranges_with(values, length, output));
}

#[inline(always)]
fn ranges_with<S: Simd>(simd: S, values: &[f32], length: usize, output: &mut Vec<[f32; 2]>) {
    output.reserve(values.len() / length);
    for cell in lanes(values).chunks_exact(length / LANES) {
        let (mut lowest, mut highest) = (simd.load(&cell[0]), simd.load(&cell[0]));
        for values in &cell[1..] {
            (lowest, highest) = (lowest.min(simd.load(values)), highest.max(simd.load(values)));
        }
        output.push([-(simd.splat(0.0) - lowest).largest(), highest.largest()]);
    }
}

/// The largest squared distance between a value and the one `lag` later. `im` may be empty.
pub(crate) fn largest_change(re: &[f32], im: &[f32], lag: usize) -> f32 {
    dispatch!(largest_change_with(re, im, lag))
}

#[inline(always)]
fn largest_change_with<S: Simd>(simd: S, re: &[f32], im: &[f32], lag: usize) -> f32 {
    let mut largest = simd.splat(0.0);
    let (im_now, im_later) = (lanes(im), lanes(im.get(lag..).unwrap_or_default()));
    for (index, (now, later)) in lanes(re).iter().zip(lanes(&re[lag..])).enumerate() {
        let change = simd.load(later) - simd.load(now);
        let mut square = change * change;
        if let Some(later) = im_later.get(index) {
            let change = simd.load(later) - simd.load(&im_now[index]);
            square = square + change * change;
        }
        largest = largest.max(square);
    }
    largest.largest()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernels::test_values;

    #[test]
    fn both_match_a_scalar_reference() {
        let (re, im, mut found) = (test_values(101, 1), test_values(101, 2), Vec::new());
        ranges(&re, 48, &mut found);
        let range = |cell: &[f32]| [f32::min, f32::max].map(|pick| cell.iter().copied().reduce(pick).unwrap());
        assert_eq!(found, [range(&re[..48]), range(&re[48..96])]);
        let squares = (0..96).map(|n| (re[n + 5] - re[n]).powi(2) + (im[n + 5] - im[n]).powi(2));
        assert_eq!(largest_change(&re, &im, 5), squares.fold(0.0, f32::max));
    }
}
