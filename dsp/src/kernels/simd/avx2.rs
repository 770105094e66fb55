//! x86-64 with AVX2 and FMA. `pulp` makes its instructions safe to call.

use std::arch::x86_64::__m256;
use std::ops::{Add, Mul, Sub};

use pulp::x86::V3;

use super::{LANES, Lanes, Simd, Vector};

#[derive(Clone, Copy)]
pub(crate) struct Register(V3, __m256);

impl Simd for V3 {
    type Vector = Register;

    #[inline(always)]
    fn load(self, values: &Lanes) -> Register {
        Register(self, pulp::cast(*values))
    }

    #[inline(always)]
    fn splat(self, value: f32) -> Register {
        Register(self, self.avx._mm256_set1_ps(value))
    }

    #[inline(always)]
    fn load_pairs(self, pairs: &[i16; 2 * LANES]) -> (Register, Register) {
        let pairs = self.avx2._mm256_permute4x64_epi64::<0b11_01_10_00>(pulp::cast(*pairs));
        let first = self.avx2._mm256_slli_epi32::<16>(pairs);
        let second = self.avx2._mm256_and_si256(pairs, self.avx._mm256_set1_epi32(-1 << 16));
        (Register(self, self.avx._mm256_cvtepi32_ps(first)), Register(self, self.avx._mm256_cvtepi32_ps(second)))
    }
}

macro_rules! by_instruction {
    ($($operator:ident::$method:ident = $instruction:ident),*) => {$(
        impl $operator for Register {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.avx.$instruction(self.1, other.1))
            }
        }
    )*};
}
by_instruction!(Add::add = _mm256_add_ps, Sub::sub = _mm256_sub_ps, Mul::mul = _mm256_mul_ps);

impl Register {
    #[inline(always)]
    fn shuffled<const CHOICE: i32>(self, other: Self) -> Self {
        Self(self.0, self.0.avx._mm256_shuffle_ps::<CHOICE>(self.1, other.1))
    }

    /// In each half: two sums of two lanes for `self`, interleaved with those for `other`.
    #[inline(always)]
    fn folded_once(self, other: Self) -> Self {
        let Self(simd, own) = self;
        Self(simd, simd.avx._mm256_unpacklo_ps(own, other.1)) + Self(simd, simd.avx._mm256_unpackhi_ps(own, other.1))
    }

    /// In each half: the sums of four lanes, for four vectors.
    #[inline(always)]
    fn folded_twice([a, b, c, d]: [Self; 4]) -> Self {
        let (first, second) = (a.folded_once(b), c.folded_once(d));
        first.shuffled::<0b01_00_01_00>(second) + first.shuffled::<0b11_10_11_10>(second)
    }
}

impl Vector for Register {
    #[inline(always)]
    fn values(self) -> Lanes {
        pulp::cast(self.1)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0, self.0.avx._mm256_sqrt_ps(self.1))
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(self.0, self.0.avx._mm256_min_ps(self.1, other.1))
    }

    #[inline(always)]
    fn max(self, other: Self) -> Self {
        Self(self.0, self.0.avx._mm256_max_ps(self.1, other.1))
    }

    #[inline(always)]
    fn largest(self) -> f32 {
        let four = self.max(Self(self.0, self.0.avx._mm256_permute2f128_ps::<1>(self.1, self.1)));
        let two = four.max(four.shuffled::<0b01_00_11_10>(four));
        two.max(two.shuffled::<0b10_11_00_01>(two)).values()[0]
    }

    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0, self.0.fma._mm256_fmadd_ps(self.1, factor.1, term.1))
    }

    #[inline(always)]
    fn negated_mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0, self.0.fma._mm256_fnmadd_ps(self.1, factor.1, term.1))
    }

    #[inline(always)]
    fn unzip(low: Self, high: Self) -> (Self, Self) {
        (low.shuffled::<0b10_00_10_00>(high), low.shuffled::<0b11_01_11_01>(high))
    }

    #[inline(always)]
    fn totals([a, b, c, d, e, f, g, h]: [Self; LANES]) -> Self {
        let (Self(simd, first), Self(_, second)) = (Self::folded_twice([a, b, c, d]), Self::folded_twice([e, f, g, h]));
        Self(simd, simd.avx._mm256_permute2f128_ps::<0x20>(first, second))
            + Self(simd, simd.avx._mm256_permute2f128_ps::<0x31>(first, second))
    }
}
