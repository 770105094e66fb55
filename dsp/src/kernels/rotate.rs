//! From IQ to the carrier's own frame of reference.

use num_complex::Complex32;

use super::simd::{Simd, Vector, dispatch};
use super::{LANES, lanes};

/// Complex values with the real and imaginary parts kept apart.
#[derive(Clone, Copy)]
pub(crate) struct SplitIq<'a> {
    pub(crate) re: &'a [f32],
    pub(crate) im: &'a [f32],
}

/// Sums over a block, after `dc` is taken off.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BlockSums {
    pub(crate) plain: Complex32,
    pub(crate) rotated: Complex32,
    pub(crate) energy: f32,
}

/// Takes `dc` off a block and multiplies it by `rotation`. Writes the magnitude, and the part at
/// right angles to a direction that starts at `axis` and moves by `axis_step` with each sample.
pub(crate) fn envelope_and_quadrature(
    input: SplitIq,
    dc: Complex32,
    rotation: SplitIq,
    axis: (Complex32, Complex32),
    envelope: &mut [f32],
    quadrature: &mut [f32],
) -> BlockSums {
    dispatch!(convert(input, dc, rotation, axis, envelope, quadrature))
}

#[inline(always)]
fn convert<S: Simd>(
    simd: S,
    input: SplitIq,
    dc: Complex32,
    rotation: SplitIq,
    (axis, axis_step): (Complex32, Complex32),
    envelope: &mut [f32],
    quadrature: &mut [f32],
) -> BlockSums {
    let (zero, lane) = (simd.splat(0.0), simd.load(&[0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]));
    let mut axis_re = simd.splat(axis.re) + simd.splat(axis_step.re) * lane;
    let mut axis_im = simd.splat(axis.im) + simd.splat(axis_step.im) * lane;
    let (stride, mut sums) = (axis_step * LANES as f32, [zero; 5]);
    let inputs = lanes(input.re).iter().zip(lanes(input.im)).zip(lanes(rotation.re).iter().zip(lanes(rotation.im)));
    let outputs = envelope.as_chunks_mut::<LANES>().0.iter_mut().zip(quadrature.as_chunks_mut::<LANES>().0);
    for (((re, im), (cosine, sine)), (envelope, quadrature)) in inputs.zip(outputs) {
        let (re, im) = (simd.load(re) - simd.splat(dc.re), simd.load(im) - simd.splat(dc.im));
        let (cosine, sine) = (simd.load(cosine), simd.load(sine));
        let (rotated_re, rotated_im, energy) = (re * cosine - im * sine, re * sine + im * cosine, re * re + im * im);
        *envelope = energy.sqrt().values();
        *quadrature = (rotated_im * axis_re - rotated_re * axis_im).values();
        (axis_re, axis_im) = (axis_re + simd.splat(stride.re), axis_im + simd.splat(stride.im));
        sums = [sums[0] + re, sums[1] + im, sums[2] + rotated_re, sums[3] + rotated_im, sums[4] + energy];
    }
    let [re, im, rotated_re, rotated_im, energy, ..] =
        Vector::totals([sums[0], sums[1], sums[2], sums[3], sums[4], zero, zero, zero]).values();
    BlockSums { plain: Complex32::new(re, im), rotated: Complex32::new(rotated_re, rotated_im), energy }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernels::test_values;

    #[test]
    fn matches_a_scalar_reference() {
        let [re, im, cosine, sine] = [1, 2, 3, 4].map(|seed| test_values(64, seed));
        let (dc, axis, step) = (Complex32::new(0.1, -0.2), Complex32::new(0.6, 0.8), Complex32::new(1e-3, -2e-3));
        let (mut envelope, mut quadrature) = ([0.0; 64], [0.0; 64]);
        let (input, rotation) = (SplitIq { re: &re, im: &im }, SplitIq { re: &cosine, im: &sine });
        let sums = envelope_and_quadrature(input, dc, rotation, (axis, step), &mut envelope, &mut quadrature);

        let mut exact = BlockSums::default();
        for n in 0..64 {
            let value = Complex32::new(re[n], im[n]) - dc;
            let rotated = value * Complex32::new(cosine[n], sine[n]);
            assert!((envelope[n] - value.norm()).abs() < 1e-5);
            assert!((quadrature[n] - (rotated * (axis + step * n as f32).conj()).im).abs() < 1e-5);
            exact.plain += value;
            exact.rotated += rotated;
            exact.energy += value.norm_sqr();
        }
        assert!((sums.plain - exact.plain).norm() < 1e-4);
        assert!((sums.rotated - exact.rotated).norm() < 1e-4);
        assert!((sums.energy - exact.energy).abs() < 1e-4);
    }
}
