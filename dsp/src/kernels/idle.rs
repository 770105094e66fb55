//! Cell figures straight from interleaved IQ, with no envelope or quadrature written anywhere.

use num_complex::Complex32;

use super::simd::{Portable, Simd, Vector, dispatch};
use super::{LANES, Lanes, lanes};

/// For eight samples: the cosine and sine that take off the carrier, and those of the watched tone.
#[derive(Clone, Copy, Debug)]
#[repr(align(32))]
pub(crate) struct Taps([Lanes; 4]);

impl Taps {
    pub(crate) fn new(rotation: &[Complex32; LANES], tone: &[Complex32; LANES]) -> Self {
        let [(cosine, sine), (tone_cosine, tone_sine)] = [rotation, tone].map(|values| {
            let pairs = values.map(|value| [value.re, value.im]);
            f32::load(Portable, &pairs.as_flattened().as_chunks().0[0])
        });
        Self([cosine, sine, tone_cosine, tone_sine].map(Vector::values))
    }
}

/// What eight cells hold once the carrier's rotation is taken off.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct IdleStats {
    /// The squared magnitude of each cell's mean.
    pub(crate) powers: Lanes,
    /// Each cell's variance, of both parts together.
    pub(crate) variances: Lanes,
    /// The mean of them all.
    pub(crate) carrier: Complex32,
    /// The tone over them all, in the real part and in the imaginary part.
    pub(crate) tones: [Complex32; 2],
}

/// A number type that holds I or Q.
pub(crate) trait IqValue: Copy {
    /// What full scale is loaded as. It is a power of two, so the type cannot change a result.
    const FULL_SCALE: f32;

    fn load<S: Simd>(simd: S, pairs: &[Self; 2 * LANES]) -> (S::Vector, S::Vector);
}

impl IqValue for f32 {
    const FULL_SCALE: f32 = 1.0;

    #[inline(always)]
    fn load<S: Simd>(simd: S, pairs: &[Self; 2 * LANES]) -> (S::Vector, S::Vector) {
        Vector::unzip(simd.load(&lanes(pairs)[0]), simd.load(&lanes(pairs)[1]))
    }
}

impl IqValue for i16 {
    const FULL_SCALE: f32 = 32_768.0 * 65_536.0;

    #[inline(always)]
    fn load<S: Simd>(simd: S, pairs: &[Self; 2 * LANES]) -> (S::Vector, S::Vector) {
        simd.load_pairs(pairs)
    }
}

/// Fills `output` with the figures of consecutive stretches as long as `taps`, whose rotation starts at 1.
pub(crate) fn idle_stats<T: IqValue>(iq: &[T], dc: Complex32, taps: &[Taps], output: &mut [IdleStats]) {
    dispatch!(idle_stats_with(iq.as_chunks().0, dc * T::FULL_SCALE, taps, output));
}

#[inline(always)]
fn idle_stats_with<S: Simd, T: IqValue>(
    simd: S,
    iq: &[[T; 2 * LANES]],
    dc: Complex32,
    taps: &[Taps],
    output: &mut [IdleStats],
) {
    let (zero, cell) = (simd.splat(0.0), taps.len() / LANES);
    let (unit, per_sample) = (simd.splat(1.0 / T::FULL_SCALE), simd.splat(1.0 / T::FULL_SCALE / (cell * LANES) as f32));
    for (group, output) in iq.chunks_exact(taps.len()).zip(output) {
        // Taking the first sample off keeps small squares beside a large mean.
        let (re, im) = T::load(simd, &group[0]);
        let (less_re, less_im) = (simd.splat(dc.re - re.values()[0]), simd.splat(dc.im - im.values()[0]));
        let (mut sums, mut tones) = ([[zero; LANES]; 3], [zero; 4]);
        for index in 0..LANES {
            let [mut sum_re, mut sum_im, mut squared_re, mut squared_im] = [zero; 4];
            for (pairs, Taps(taps)) in group[index * cell..][..cell].iter().zip(&taps[index * cell..][..cell]) {
                let (re, im) = T::load(simd, pairs);
                let (re, im) = (re - simd.splat(dc.re), im - simd.splat(dc.im));
                let (cosine, sine) = (simd.load(&taps[0]), simd.load(&taps[1]));
                let (re, im) = (
                    im.negated_mul_add(sine, re.mul_add(cosine, less_re)),
                    im.mul_add(cosine, re.mul_add(sine, less_im)),
                );
                (sum_re, sum_im) = (sum_re + re, sum_im + im);
                (squared_re, squared_im) = (re.mul_add(re, squared_re), im.mul_add(im, squared_im));
                let (cosine, sine) = (simd.load(&taps[2]), simd.load(&taps[3]));
                (tones[0], tones[1]) = (re.mul_add(cosine, tones[0]), re.mul_add(sine, tones[1]));
                (tones[2], tones[3]) = (im.mul_add(cosine, tones[2]), im.mul_add(sine, tones[3]));
            }
            [sums[0][index], sums[1][index], sums[2][index]] = [sum_re, sum_im, squared_re + squared_im];
        }
        let (re, im) = (Vector::totals(sums[0]) * per_sample, Vector::totals(sums[1]) * per_sample);
        let variances = (Vector::totals(sums[2]) * per_sample * unit - (re * re + im * im)).values();
        let (re, im) = (re - less_re * unit, im - less_im * unit);
        let all = Vector::totals([tones[0], tones[1], tones[2], tones[3], re, im, zero, zero]).values();
        *output = IdleStats {
            powers: (re * re + im * im).values(),
            variances,
            carrier: Complex32::new(all[4], all[5]) / LANES as f32,
            tones: [Complex32::new(all[0], all[1]) / T::FULL_SCALE, Complex32::new(all[2], all[3]) / T::FULL_SCALE],
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernels::test_values;

    #[test]
    fn both_types_match_a_scalar_reference() {
        let words: Vec<i16> = test_values(256, 1).iter().map(|value| (value * 32_768.0) as i16).collect();
        let iq: Vec<f32> = words.iter().map(|&word| f32::from(word) / 32_768.0).collect();
        let dc = Complex32::new(0.1, -0.2);
        let rotation: Vec<Complex32> = (0..128).map(|n| Complex32::cis(0.3 * n as f32)).collect();
        let tone: Vec<Complex32> = (0..128).map(|n| Complex32::cis(std::f32::consts::FRAC_PI_4 * n as f32)).collect();
        let taps = rotation.as_chunks().0.iter().zip(tone.as_chunks().0).map(|(a, b)| Taps::new(a, b));
        let (taps, mut found, mut from_words) =
            (taps.collect::<Vec<_>>(), [IdleStats::default()], [IdleStats::default()]);
        idle_stats(&iq, dc, &taps, &mut found);
        idle_stats(&words, dc, &taps, &mut from_words);
        assert_eq!(found, from_words);

        let [found] = found;
        let still: Vec<Complex32> =
            (0..128).map(|n| (Complex32::new(iq[2 * n], iq[2 * n + 1]) - dc) * rotation[n]).collect();
        for (index, cell) in still.chunks(16).enumerate() {
            let mean = cell.iter().sum::<Complex32>() / 16.0;
            let variance = cell.iter().map(|value| (value - mean).norm_sqr()).sum::<f32>() / 16.0;
            assert!((found.powers[index] - mean.norm_sqr()).abs() < 1e-5);
            assert!((found.variances[index] - variance).abs() < 1e-5);
        }
        let tone_in =
            |part: fn(&Complex32) -> f32| still.iter().zip(&tone).map(|(a, b)| part(a) * b).sum::<Complex32>();
        assert!((found.carrier - still.iter().sum::<Complex32>() / 128.0).norm() < 1e-5);
        assert!((found.tones[0] - tone_in(|value| value.re)).norm() < 1e-3);
        assert!((found.tones[1] - tone_in(|value| value.im)).norm() < 1e-3);
    }
}
