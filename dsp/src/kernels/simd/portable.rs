//! Plain arrays, which the compiler maps to the target's baseline: SSE2 or NEON.

use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

use super::{LANES, Lanes, Simd, Vector};

#[derive(Clone, Copy)]
pub(in crate::kernels) struct Portable;

#[derive(Clone, Copy)]
pub(crate) struct Array(Lanes);

impl Simd for Portable {
    type Vector = Array;

    #[inline(always)]
    fn load(self, values: &Lanes) -> Array {
        Array(*values)
    }

    #[inline(always)]
    fn splat(self, value: f32) -> Array {
        Array([value; LANES])
    }

    #[inline(always)]
    fn load_pairs(self, pairs: &[i16; 2 * LANES]) -> (Array, Array) {
        let from = |first: usize| Array(from_fn(|lane| f32::from(pairs[first + lane]) * 65_536.0));
        Vector::unzip(from(0), from(LANES))
    }
}

macro_rules! lane_by_lane {
    ($($operator:ident::$method:ident),*) => {$(
        impl $operator for Array {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(from_fn(|lane| self.0[lane].$method(other.0[lane])))
            }
        }
    )*};
}
lane_by_lane!(Add::add, Sub::sub, Mul::mul);

impl Vector for Array {
    #[inline(always)]
    fn values(self) -> Lanes {
        self.0
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.map(f32::sqrt))
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(from_fn(|lane| if self.0[lane] < other.0[lane] { self.0[lane] } else { other.0[lane] }))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(from_fn(|lane| if self.0[lane] > other.0[lane] { self.0[lane] } else { other.0[lane] }))
    }

    #[inline(always)]
    fn largest(self) -> f32 {
        self.0.into_iter().fold(f32::NEG_INFINITY, f32::max)
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    #[inline(always)]
    fn negated_mul_add(self, factor: Self, term: Self) -> Self {
        term - self * factor
    }

    #[inline(always)]
    fn unzip(Self(low): Self, Self(high): Self) -> (Self, Self) {
        let from = |n: usize| {
            Self([low[n], low[n + 2], high[n], high[n + 2], low[n + 4], low[n + 6], high[n + 4], high[n + 6]])
        };
        (from(0), from(1))
    }

    /// Out of line, or the compiler vectorises the caller's loop across the sums instead of along the samples.
    #[inline(never)]
    fn totals(vectors: [Self; LANES]) -> Self {
        Self(vectors.map(|Self(v)| ((v[0] + v[2]) + (v[1] + v[3])) + ((v[4] + v[6]) + (v[5] + v[7]))))
    }
}
