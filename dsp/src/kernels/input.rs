//! Taking samples in: values that no receiver produces become zero, and clipping is counted.

use super::simd::{Simd, dispatch};

/// The top code of an 8-bit converter is 127/128.
const FULL_SCALE: f32 = 0.99;
/// Above this, sums of squares could overflow.
const LARGEST: f32 = 1e12;

/// Whether every value is under full scale. Without its sign, a float's bits sort as it does, with
/// NaN last.
#[inline(always)]
fn all_in_range(values: &[f32]) -> bool {
    values.iter().fold(0, |largest, value| (value.to_bits() as i32 & i32::MAX).max(largest))
        < FULL_SCALE.to_bits() as i32
}

/// Zeroes what is unusable, and counts what is clipped.
#[inline(always)]
fn clean(_: impl Simd, values: &mut [f32]) -> u32 {
    if all_in_range(values) {
        return 0;
    }
    values.iter_mut().filter(|value| value.is_nan() || value.abs() >= LARGEST).for_each(|value| *value = 0.0);
    values.iter().map(|value| u32::from((FULL_SCALE..=1.0).contains(&value.abs()))).sum()
}

/// Appends `input` to `output`. Returns how many values were at full scale.
pub fn append_real(input: &[f32], output: &mut Vec<f32>) -> u32 {
    let from = output.len();
    output.extend_from_slice(input);
    dispatch!(clean(&mut output[from..]))
}

/// Appends `input` to `output`, with full scale as 1.
pub fn append_i16(input: &[i16], output: &mut Vec<f32>) {
    dispatch!(scale(input, output));
}

#[inline(always)]
fn scale(_: impl Simd, input: &[i16], output: &mut Vec<f32>) {
    output.extend(input.iter().map(|&value| f32::from(value) / 32_768.0));
}

/// Replaces `re` and `im` by the halves of interleaved `input`. Returns how many values were at
/// full scale.
pub fn split_iq(input: &[f32], re: &mut Vec<f32>, im: &mut Vec<f32>) -> u32 {
    let pairs = input.as_chunks::<2>().0;
    re.resize(pairs.len(), 0.0);
    im.resize(pairs.len(), 0.0);
    dispatch!(split(pairs, re, im))
}

#[inline(always)]
fn split(simd: impl Simd, pairs: &[[f32; 2]], re: &mut [f32], im: &mut [f32]) -> u32 {
    for ((pair, re), im) in pairs.iter().zip(re.iter_mut()).zip(im.iter_mut()) {
        (*re, *im) = (pair[0], pair[1]);
    }
    clean(simd, re) + clean(simd, im)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernels::test_values;

    #[test]
    fn both_match_a_scalar_reference_at_any_length() {
        for length in [0, 2, 14, 16, 250, 1002] {
            let input = test_values(length, 1);
            let clipped = input.iter().filter(|value| value.abs() >= 0.99).count() as u32;
            let (mut real, mut re, mut im) = (Vec::new(), Vec::new(), Vec::new());
            assert_eq!(append_real(&input, &mut real), clipped);
            assert_eq!(split_iq(&input, &mut re, &mut im), clipped);
            assert_eq!(real, input);
            assert_eq!(re.iter().zip(&im).flat_map(|(&re, &im)| [re, im]).collect::<Vec<_>>(), input);
        }
    }

    #[test]
    fn impossible_values_become_zero() {
        let mut output = Vec::new();
        append_real(&[f32::NAN, f32::INFINITY, -1e30, 0.5], &mut output);
        assert_eq!(output, [0.0, 0.0, 0.0, 0.5]);
    }
}
