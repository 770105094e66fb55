//! The figures of the detector's cells, eight cells at a time.

use super::simd::{Simd, Vector, dispatch};
use super::{LANES, Lanes, lanes};

/// Eight cells in a row, with one array for each figure of a [`Cell`](crate::internal::Cell).
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct CellGroup {
    /// Their means.
    pub means: Lanes,
    /// Their variances.
    pub variances: Lanes,
    /// The real and the imaginary parts of their tones.
    pub tones: [Lanes; 2],
}

/// Appends the figures of the whole cells in `values`, each as long as `cosine`. The last group is filled with zeros.
pub(crate) fn cell_groups(values: &[f32], cosine: &[f32], sine: &[f32], groups: &mut Vec<CellGroup>) {
    dispatch!(measure(values, lanes(cosine), lanes(sine), groups));
}

#[inline(always)]
fn measure<S: Simd>(simd: S, values: &[f32], cosine: &[Lanes], sine: &[Lanes], groups: &mut Vec<CellGroup>) {
    let (zero, length) = (simd.splat(0.0), cosine.len());
    let per_sample = simd.splat(1.0 / (length * LANES) as f32);
    for group in lanes(values)[..values.len() / LANES / length * length].chunks(length * LANES) {
        let (mut firsts, mut sums) = ([0.0; LANES], [[zero; LANES]; 4]);
        for (index, cell) in group.chunks_exact(length).enumerate().take(LANES) {
            // Taking the first value off keeps small squares beside a large mean.
            let first = simd.splat(cell[0][0]);
            let [mut plain, mut squared, mut with_cosine, mut with_sine] = [zero; 4];
            for ((values, cosine), sine) in cell.iter().zip(cosine).zip(sine) {
                let value = simd.load(values) - first;
                (plain, squared) = (plain + value, squared + value * value);
                (with_cosine, with_sine) =
                    (with_cosine + value * simd.load(cosine), with_sine + value * simd.load(sine));
            }
            firsts[index] = cell[0][0];
            [sums[0][index], sums[1][index], sums[2][index], sums[3][index]] = [plain, squared, with_cosine, with_sine];
        }
        let offsets = Vector::totals(sums[0]) * per_sample;
        let mut variances = (Vector::totals(sums[1]) * per_sample - offsets * offsets).values();
        for variance in &mut variances {
            *variance = if *variance > 0.0 { *variance } else { 0.0 };
        }
        let tones = [Vector::totals(sums[2]).values(), Vector::totals(sums[3]).values()];
        groups.push(CellGroup { means: (simd.load(&firsts) + offsets).values(), variances, tones });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernels::test_values;

    #[test]
    fn cells_match_a_scalar_reference() {
        let (values, cosine, sine) = (test_values(48 * 11 + 40, 5), test_values(48, 6), test_values(48, 7));
        let mut groups = Vec::new();
        cell_groups(&values, &cosine, &sine, &mut groups);
        assert_eq!((groups.len(), groups[1].variances[3]), (2, 0.0));
        for (index, cell) in values.chunks_exact(48).enumerate() {
            let (group, lane) = (groups[index / LANES], index % LANES);
            let mean = cell.iter().sum::<f32>() / 48.0;
            let variance = cell.iter().map(|value| (value - mean).powi(2)).sum::<f32>() / 48.0;
            let with = |taps: &[f32]| cell.iter().zip(taps).map(|(value, tap)| (value - cell[0]) * tap).sum::<f32>();
            let found = [group.means[lane], group.variances[lane], group.tones[0][lane], group.tones[1][lane]];
            let exact = [mean, variance, with(&cosine), with(&sine)];
            assert!(found.iter().zip(exact).all(|(found, exact)| (found - exact).abs() < 1e-4), "cell {index}");
        }
    }
}
