//! The loops that touch every sample.
//!
//! Each is written once over [`simd::Simd`], and runs on AVX2 where the processor has it. All but
//! `idle`, which only opens the squelch, give the same bits on every machine.

mod cells;
mod correlate;
mod extremes;
mod idle;
mod input;
mod rotate;
mod simd;
mod tones;

pub use cells::CellGroup;
pub(crate) use cells::cell_groups;
pub(crate) use correlate::{FRACTIONS, dot_at_points, dot_strided};
pub(crate) use extremes::{largest_change, ranges};
pub(crate) use idle::{IdleStats, IqValue, Taps, idle_stats};
pub use input::{append_i16, append_real, split_iq};
pub(crate) use rotate::{BlockSums, SplitIq, envelope_and_quadrature};
pub(crate) use tones::{add_tone, correlate_tone};

pub(crate) const LANES: usize = 8;
pub(crate) type Lanes = [f32; LANES];

#[inline(always)]
fn lanes(values: &[f32]) -> &[Lanes] {
    values.as_chunks().0
}

#[cfg(test)]
pub(crate) fn test_values(count: usize, seed: u64) -> Vec<f32> {
    use rand::{Rng, SeedableRng};
    let mut random = rand::rngs::SmallRng::seed_from_u64(seed);
    (0..count).map(|_| random.random_range(-1.0..1.0)).collect()
}
