//! Measuring and subtracting a windowed tone.

use super::simd::{Simd, Vector, dispatch};
use super::{LANES, lanes};

/// The products of `values` less `mean` with `cosine` and with `sine`.
pub(crate) fn correlate_tone(values: &[f32], mean: f32, cosine: &[f32], sine: &[f32]) -> [f32; 2] {
    dispatch!(correlate(values, mean, cosine, sine))
}

#[inline(always)]
fn correlate<S: Simd>(simd: S, values: &[f32], mean: f32, cosine: &[f32], sine: &[f32]) -> [f32; 2] {
    let (mut with_cosine, mut with_sine) = (simd.splat(0.0), simd.splat(0.0));
    for ((values, cosine), sine) in lanes(values).iter().zip(lanes(cosine)).zip(lanes(sine)) {
        let value = simd.load(values) - simd.splat(mean);
        (with_cosine, with_sine) = (with_cosine + value * simd.load(cosine), with_sine + value * simd.load(sine));
    }
    [with_cosine.values().iter().sum(), with_sine.values().iter().sum()]
}

/// Adds `cosine` and `sine`, each times its weight, to `output`.
pub(crate) fn add_tone(output: &mut [f32], weights: [f32; 2], cosine: &[f32], sine: &[f32]) {
    dispatch!(add(output, weights, cosine, sine));
}

#[inline(always)]
fn add<S: Simd>(simd: S, output: &mut [f32], [a, b]: [f32; 2], cosine: &[f32], sine: &[f32]) {
    for ((output, cosine), sine) in output.as_chunks_mut::<LANES>().0.iter_mut().zip(lanes(cosine)).zip(lanes(sine)) {
        *output = (simd.load(output) + simd.splat(a) * simd.load(cosine) + simd.splat(b) * simd.load(sine)).values();
    }
}
