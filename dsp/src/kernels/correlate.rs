//! Dot products, for filters. Tap counts are multiples of `LANES`.

use super::simd::{Simd, Vector, dispatch};
use super::{LANES, lanes};

/// The rows in a table of fractional delays.
pub(crate) const FRACTIONS: usize = 32;

/// The products, still to be summed across the lanes.
#[inline(always)]
fn products<S: Simd>(simd: S, values: &[f32], taps: &[f32]) -> S::Vector {
    let (values, taps) = (lanes(values), lanes(taps));
    let mut sum = simd.load(&values[0]) * simd.load(&taps[0]);
    for (values, taps) in values[1..].iter().zip(&taps[1..]) {
        sum = sum + simd.load(values) * simd.load(taps);
    }
    sum
}

/// For every `stride`th place in `values` with room for a row, appends the product with each row
/// of `table`. Returns the number of places.
pub(crate) fn dot_strided(values: &[f32], table: &[f32], width: usize, stride: usize, output: &mut Vec<f32>) -> usize {
    dispatch!(strided(values, table, width, stride, output))
}

#[inline(always)]
fn strided<S: Simd>(
    simd: S,
    values: &[f32],
    table: &[f32],
    width: usize,
    stride: usize,
    output: &mut Vec<f32>,
) -> usize {
    let (mut places, mut batch, mut filled) = (0, [simd.splat(0.0); LANES], 0);
    for window in values.windows(width).step_by(stride) {
        for row in table.chunks_exact(width) {
            batch[filled] = products(simd, window, row);
            filled = (filled + 1) % LANES;
            if filled == 0 {
                output.extend_from_slice(&Vector::totals(batch).values());
            }
        }
        places += 1;
    }
    output.extend_from_slice(&Vector::totals(batch).values()[..filled]);
    places
}

/// Fills `output` with products at `first`, `first + step` and so on, each with the row of `table`
/// for that position's fraction. Positions outside `values` are moved to its nearest end.
pub(crate) fn dot_at_points(values: &[f32], table: &[f32], width: usize, first: f64, step: f64, output: &mut [f32]) {
    const ONE: f64 = (1u64 << 32) as f64;
    let points = ((first * ONE) as i64, (step * ONE) as i64);
    // The usual widths get loops of a known length.
    match width {
        _ if values.len() < width => output.fill(0.0),
        8 => dispatch!(at_points(values, table, 8, points, output)),
        16 => dispatch!(at_points(values, table, 16, points, output)),
        _ => dispatch!(at_points(values, table, width, points, output)),
    }
}

/// Positions have 32 bits of fraction.
#[inline(always)]
fn at_points<S: Simd>(simd: S, values: &[f32], table: &[f32], width: usize, points: (i64, i64), output: &mut [f32]) {
    let (last_place, table, (mut position, step)) = (values.len() - width, &table[..FRACTIONS * width], points);
    for output in output.chunks_mut(LANES) {
        let mut batch = [simd.splat(0.0); LANES];
        for sum in &mut batch {
            let place = ((position >> 32).max(0) as usize).min(last_place);
            let row = (position as u32 >> (32 - FRACTIONS.ilog2())) as usize;
            *sum = products(simd, &values[place..][..width], &table[row * width..][..width]);
            position = position.wrapping_add(step);
        }
        let totals = Vector::totals(batch).values();
        match output.first_chunk_mut() {
            Some(whole) => *whole = totals,
            None => output.iter_mut().zip(totals).for_each(|(output, total)| *output = total),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernels::test_values;

    fn assert_is_dot(found: f32, values: &[f32], taps: &[f32]) {
        let exact: f64 = values.iter().zip(taps).map(|(&value, &tap)| f64::from(value) * f64::from(tap)).sum();
        assert!((f64::from(found) - exact).abs() < 1e-4, "{found} is not {exact}");
    }

    #[test]
    fn strided_products_match_a_scalar_reference() {
        let (values, table) = (test_values(100, 1), test_values(48, 2));
        let mut output = Vec::new();
        assert_eq!(dot_strided(&values, &table, 24, 7, &mut output), 11);
        for (n, &found) in output.iter().enumerate() {
            assert_is_dot(found, &values[n / 2 * 7..], &table[n % 2 * 24..][..24]);
        }
    }

    #[test]
    fn products_at_points_match_a_scalar_reference() {
        for width in [8, 16] {
            let (values, table) = (test_values(100, 3), test_values(FRACTIONS * width, 4));
            let mut output = [0.0; 20];
            dot_at_points(&values, &table, width, 1.125, 2.75, &mut output);
            for (n, &found) in output.iter().enumerate() {
                let position = 1.125 + 2.75 * n as f64;
                let row = (position.fract() * FRACTIONS as f64) as usize;
                assert_is_dot(found, &values[position as usize..], &table[row * width..][..width]);
            }
        }
    }
}
