//! From IQ to the carrier's own frame of reference.

use multiversion::multiversion;
use num_complex::Complex32;

use super::{LANES, lanes, totals};

/// Complex values with the real and imaginary parts kept apart.
#[derive(Clone, Copy)]
pub(crate) struct Planes<'a> {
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
#[multiversion(targets("x86_64+avx2"))]
pub(crate) fn envelope_and_quadrature(
    input: Planes,
    dc: Complex32,
    rotation: Planes,
    (axis, axis_step): (Complex32, Complex32),
    envelope: &mut [f32],
    quadrature: &mut [f32],
) -> BlockSums {
    let mut sums = [[0.0; LANES]; 5];
    let mut index: [f32; LANES] = std::array::from_fn(|lane| lane as f32);
    let inputs = lanes(input.re).iter().zip(lanes(input.im)).zip(lanes(rotation.re).iter().zip(lanes(rotation.im)));
    let outputs = envelope.as_chunks_mut::<LANES>().0.iter_mut().zip(quadrature.as_chunks_mut::<LANES>().0);
    for (((&re, &im), (&cosine, &sine)), (envelope, quadrature)) in inputs.zip(outputs) {
        let (mut magnitude, mut across) = ([0.0; LANES], [0.0; LANES]);
        for lane in 0..LANES {
            let (re, im) = (re[lane] - dc.re, im[lane] - dc.im);
            let rotated_re = re * cosine[lane] - im * sine[lane];
            let rotated_im = re * sine[lane] + im * cosine[lane];
            let energy = re * re + im * im;
            magnitude[lane] = energy.sqrt();
            across[lane] = rotated_im * (axis.re + axis_step.re * index[lane])
                - rotated_re * (axis.im + axis_step.im * index[lane]);
            index[lane] += LANES as f32;
            sums[0][lane] += re;
            sums[1][lane] += im;
            sums[2][lane] += rotated_re;
            sums[3][lane] += rotated_im;
            sums[4][lane] += energy;
        }
        (*envelope, *quadrature) = (magnitude, across);
    }
    let [re, im, rotated_re, rotated_im, energy] = totals(&sums);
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
        let (input, rotation) = (Planes { re: &re, im: &im }, Planes { re: &cosine, im: &sine });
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
