//! Linear least squares with real unknowns and complex data, by the normal equations.

use num_complex::Complex64;

/// The unknowns that fit best.
pub(super) struct Solution<const N: usize> {
    pub(super) values: [f64; N],
    /// Their covariance, for data of variance 1.
    pub(super) covariance: [[f64; N]; N],
    pub(super) residuals: Vec<Complex64>,
}

impl<const N: usize> Solution<N> {
    /// Each row is the columns and the value that they should add up to. `None` if the columns are not independent.
    pub(super) fn of(rows: &[([Complex64; N], Complex64)]) -> Option<Self> {
        let dot = |a: Complex64, b: Complex64| a.re * b.re + a.im * b.im;
        let (mut normal, mut right) = ([[0.0; N]; N], [0.0; N]);
        for (columns, value) in rows {
            for i in 0..N {
                right[i] += dot(columns[i], *value);
                (0..N).for_each(|j| normal[i][j] += dot(columns[i], columns[j]));
            }
        }
        let covariance = inverse(normal)?;
        let values = covariance.map(|row| row.iter().zip(right).map(|(a, b)| a * b).sum::<f64>());
        let fitted = |columns: &[Complex64; N]| columns.iter().zip(values).map(|(a, b)| a * b).sum::<Complex64>();
        Some(Self { values, covariance, residuals: rows.iter().map(|(row, value)| value - fitted(row)).collect() })
    }

    pub(super) fn squared_error(&self) -> f64 {
        self.residuals.iter().map(Complex64::norm_sqr).sum()
    }

    /// Of the real or the imaginary part of one value.
    pub(super) fn variance(&self) -> f64 {
        self.squared_error() / (2 * self.residuals.len()).saturating_sub(N).max(1) as f64
    }
}

/// Gauss-Jordan elimination in place. A positive definite matrix needs no pivoting.
fn inverse<const N: usize>(mut matrix: [[f64; N]; N]) -> Option<[[f64; N]; N]> {
    let diagonal: [f64; N] = std::array::from_fn(|i| matrix[i][i]);
    for i in 0..N {
        let pivot = Some(matrix[i][i]).filter(|&pivot| pivot > 1e-13 * diagonal[i])?;
        matrix[i][i] = 1.0;
        let row = matrix[i].map(|value| value / pivot);
        for other in &mut matrix {
            let factor = std::mem::take(&mut other[i]);
            other.iter_mut().zip(row).for_each(|(value, above)| *value -= factor * above);
        }
        matrix[i] = row;
    }
    Some(matrix)
}
