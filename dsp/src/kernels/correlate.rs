//! Dot products: for filters, and for the detector's cells. Tap counts are multiples of `LANES`.

use multiversion::multiversion;

use super::{LANES, lanes, total, totals};

/// The rows in a table of fractional delays.
pub(crate) const FRACTIONS: usize = 32;

#[inline(always)]
fn dot(values: &[f32], taps: &[f32]) -> f32 {
    let mut sum = [0.0; LANES];
    for (values, taps) in lanes(values).iter().zip(lanes(taps)) {
        for lane in 0..LANES {
            sum[lane] += values[lane] * taps[lane];
        }
    }
    total(sum)
}

/// For every `stride`th place in `values` with room for a row, appends the product with each row
/// of `table`. Returns the number of places.
#[multiversion(targets("x86_64+avx2"))]
pub(crate) fn dot_strided(values: &[f32], table: &[f32], width: usize, stride: usize, output: &mut Vec<f32>) -> usize {
    let mut places = 0;
    for window in values.windows(width).step_by(stride) {
        for row in table.chunks_exact(width) {
            output.push(dot(window, row));
        }
        places += 1;
    }
    places
}

/// Fills `output` with products at `first`, `first + step` and so on, each with the row of `table`
/// for that position's fraction. Positions outside `values` are moved to its nearest end.
#[multiversion(targets("x86_64+avx2"))]
pub(crate) fn dot_at_points(values: &[f32], table: &[f32], width: usize, first: f64, step: f64, output: &mut [f32]) {
    // The usual widths get loops of a known length.
    match width {
        _ if values.len() < width => output.fill(0.0),
        8 => dots(values, table, 8, first, step, output),
        16 => dots(values, table, 16, first, step, output),
        _ => dots(values, table, width, first, step, output),
    }
}

#[inline(always)]
fn dots(values: &[f32], table: &[f32], width: usize, first: f64, step: f64, output: &mut [f32]) {
    const ONE: f64 = (1u64 << 32) as f64;
    let (last_place, table) = (values.len() - width, &table[..FRACTIONS * width]);
    let (mut position, step) = ((first * ONE) as i64, (step * ONE) as i64);
    for output in output {
        let place = ((position >> 32).max(0) as usize).min(last_place);
        let row = (position as u32 >> (32 - FRACTIONS.ilog2())) as usize;
        *output = dot(&values[place..place + width], &table[row * width..(row + 1) * width]);
        position += step;
    }
}

/// Sums over one cell of its values less the first, which keeps small squares beside a large mean.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct CellSums {
    pub(crate) first: f32,
    pub(crate) plain: f32,
    pub(crate) squared: f32,
    pub(crate) with_cosine: f32,
    pub(crate) with_sine: f32,
}

/// Fills `output` with the sums of consecutive cells as long as `cosine`.
#[multiversion(targets("x86_64+avx2"))]
pub(crate) fn cell_sums(values: &[f32], cosine: &[f32], sine: &[f32], output: &mut [CellSums]) {
    for (cell, output) in values.chunks_exact(cosine.len()).zip(output) {
        let first = cell[0];
        let mut sums = [[0.0; LANES]; 4];
        for ((values, cosine), sine) in lanes(cell).iter().zip(lanes(cosine)).zip(lanes(sine)) {
            for lane in 0..LANES {
                let value = values[lane] - first;
                sums[0][lane] += value;
                sums[1][lane] += value * value;
                sums[2][lane] += value * cosine[lane];
                sums[3][lane] += value * sine[lane];
            }
        }
        let [plain, squared, with_cosine, with_sine] = totals(&sums);
        *output = CellSums { first, plain, squared, with_cosine, with_sine };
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

    #[test]
    fn cell_sums_match_a_scalar_reference() {
        let (values, cosine, sine) = (test_values(144, 5), test_values(48, 6), test_values(48, 7));
        let mut output = [CellSums::default(); 3];
        cell_sums(&values, &cosine, &sine, &mut output);
        for (cell, sums) in values.chunks(48).zip(output) {
            let relative: Vec<f32> = cell.iter().map(|value| value - cell[0]).collect();
            assert_is_dot(sums.plain, &relative, &[1.0; 48]);
            assert_is_dot(sums.squared, &relative, &relative);
            assert_is_dot(sums.with_cosine, &relative, &cosine);
            assert_is_dot(sums.with_sine, &relative, &sine);
        }
    }
}
