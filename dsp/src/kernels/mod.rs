//! The loops that touch every sample.
//!
//! Each is written over fixed lanes, which the compiler turns into vector instructions, and is
//! built once for AVX2 and once for the target's baseline (SSE2, NEON); the choice is made at run
//! time. None fuses or reorders arithmetic, so every machine gives the same bits.

mod correlate;
mod input;
mod rotate;

pub(crate) use correlate::{CellSums, FRACTIONS, cell_sums, dot_at_points, dot_strided};
pub use input::{append_real, split_iq};
pub(crate) use rotate::{BlockSums, Planes, envelope_and_quadrature};

pub(crate) const LANES: usize = 8;
type Lanes = [f32; LANES];

#[inline(always)]
fn lanes(values: &[f32]) -> &[Lanes] {
    values.as_chunks().0
}

#[inline(always)]
fn total(v: Lanes) -> f32 {
    let half = [v[0] + v[4], v[1] + v[5], v[2] + v[6], v[3] + v[7]];
    (half[0] + half[2]) + (half[1] + half[3])
}

/// Sums each of `sums`. Out of line, because inlined it tempts the compiler to vectorise the
/// caller's loop across the sums instead of along the samples.
#[inline(never)]
fn totals<const N: usize>(sums: &[Lanes; N]) -> [f32; N] {
    std::array::from_fn(|n| total(sums[n]))
}

#[cfg(test)]
pub(crate) fn test_values(count: usize, seed: u64) -> Vec<f32> {
    use rand::{Rng, SeedableRng};
    let mut random = rand::rngs::SmallRng::seed_from_u64(seed);
    (0..count).map(|_| random.random_range(-1.0..1.0)).collect()
}
