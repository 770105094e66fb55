//! Vectors of eight values, on whatever the processor has.
//!
//! A kernel must be inlined whole into [`dispatch`] to get its instructions. So it and its helpers are
//! `#[inline(always)]`, and no vector operation goes inside a closure.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod portable;

use std::ops::{Add, Mul, Sub};

pub(super) use portable::Portable;

use super::{LANES, Lanes};

/// Proof that an instruction set is there.
pub(crate) trait Simd: Copy {
    type Vector: Vector;

    fn load(self, values: &Lanes) -> Self::Vector;

    fn splat(self, value: f32) -> Self::Vector;

    /// Eight pairs as [`Vector::unzip`] gives them, times 65,536.
    fn load_pairs(self, pairs: &[i16; 2 * LANES]) -> (Self::Vector, Self::Vector);
}

pub(crate) trait Vector: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {
    fn values(self) -> Lanes;

    fn sqrt(self) -> Self;

    /// Lane by lane. No value may be NaN.
    fn min(self, other: Self) -> Self;

    fn max(self, other: Self) -> Self;

    /// The largest lane.
    fn largest(self) -> f32;

    /// `self * factor + term`, rounded once or twice, whichever is quicker.
    fn mul_add(self, factor: Self, term: Self) -> Self;

    /// `term - self * factor`, likewise.
    fn negated_mul_add(self, factor: Self, term: Self) -> Self;

    /// The first and the second values of eight pairs, each in the order 0 1 4 5 2 3 6 7, which takes one instruction.
    fn unzip(low: Self, high: Self) -> (Self, Self);

    /// The sum of each vector. Eight at once cost little more than one.
    fn totals(vectors: [Self; LANES]) -> Self;
}

/// A closure that could be called twice is called through a shim, which need not be inlined.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
pub(super) fn once<T>(work: impl FnOnce() -> T) -> impl FnOnce() -> T {
    work
}

/// Calls a kernel with the best [`Simd`] as its first argument.
macro_rules! dispatch {
    ($kernel:ident($($argument:expr),*)) => {
        'chosen: {
            #[cfg(target_arch = "x86_64")]
            if let Some(simd) = pulp::x86::V3::try_new() {
                break 'chosen simd.vectorize($crate::kernels::simd::once(
                    #[inline(always)]
                    || $kernel(simd, $($argument),*),
                ));
            }
            break 'chosen $kernel($crate::kernels::simd::Portable, $($argument),*);
        }
    };
}
pub(super) use dispatch;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernels::{lanes, test_values};

    #[inline(always)]
    fn every_operation<S: Simd>(simd: S, rows: &[Lanes]) -> [Lanes; 7] {
        let mut vectors = [simd.splat(0.0); LANES];
        for (vector, row) in vectors.iter_mut().zip(rows) {
            *vector = simd.load(row);
        }
        let [a, b, c, ..] = vectors;
        let (first, second) = Vector::unzip(a, b);
        let (re, im) = simd.load_pairs(&[i16::MIN, 1, -2, 3, 4, -5, 6, 7, -8, 9, 10, -11, 12, 13, -14, i16::MAX]);
        [
            (a * b - c + simd.splat(2.0)).sqrt().values(),
            (a.min(b).max(c) + simd.splat(a.largest())).values(),
            first.values(),
            re.values(),
            im.values(),
            second.values(),
            Vector::totals(vectors).values(),
        ]
    }

    #[test]
    fn this_processor_gives_the_bits_of_the_portable_code() {
        let values = test_values(64, 1);
        assert_eq!(dispatch!(every_operation(lanes(&values))), every_operation(Portable, lanes(&values)));
    }
}
