//! A first look at a stretch: is a subcarrier there, at what phase, and in which plane.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::{Mix, cycle_phasor};
use crate::{HalfCycleFilter, Trace};

/// Cycles summed before squaring. More would gain on noise, but lose on keyed phase.
const CYCLES_IN_BLOCK: usize = 4;

/// A block's power over the noise from which it shows the modulation's direction by itself.
const CLEAR: f32 = 100.0;

/// What a stretch shows of one subcarrier.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SubcarrierEstimate {
    /// The mix of the planes that shows it best.
    pub mix: Mix,
    /// The position of one of its edges.
    pub edge: f64,
    /// The mean square of a cycle's in-phase value, as far as it keeps one phase.
    pub power: f32,
    /// The variance of the noise on that value.
    pub noise: f32,
}

impl SubcarrierEstimate {
    /// Looks at `cycles` cycles from `from`. `noise` is each plane's variance, as if it were white.
    pub fn measure(
        filter: &HalfCycleFilter,
        planes: [Trace<'_>; 2],
        from: f64,
        cycles: usize,
        noise: [f32; 2],
    ) -> Self {
        let period = filter.period();
        let block = |plane: Trace<'_>, index: usize| -> Complex32 {
            let mut readings = [0.0; 4 * CYCLES_IN_BLOCK + 1];
            filter.read(plane, from + (index * CYCLES_IN_BLOCK) as f64 * period, period / 4.0, &mut readings);
            readings.windows(5).step_by(4).map(cycle_phasor).sum::<Complex32>() / CYCLES_IN_BLOCK as f32
        };
        let blocks: Vec<[Complex32; 2]> =
            (0..cycles / CYCLES_IN_BLOCK).map(|index| planes.map(|plane| block(plane, index))).collect();

        // Cards that collide agree on their start bit. Its direction shows them all; later bits may show one.
        let clear = CLEAR * 2.0 * filter.noise_gain() * noise[0].max(noise[1]) / CYCLES_IN_BLOCK as f32;
        let first_clear = blocks.iter().position(|block| block[0].norm_sqr() + block[1].norm_sqr() > clear);
        let opening = &blocks[..first_clear.map_or(blocks.len(), |first| blocks.len().min(first + 3))];
        let product = |a: usize, b: usize| opening.iter().map(|block| (block[a] * block[b].conj()).re).sum::<f32>();
        let mix = if planes[1].values().is_empty() {
            Mix::ENVELOPE
        } else {
            Mix::strongest([product(0, 0), product(1, 1)], product(0, 1), noise)
        };
        let squares = blocks.iter().map(|block| (block[0] * mix.0[0] + block[1] * mix.0[1]).powi(2));
        let mean_square = squares.sum::<Complex32>() / blocks.len().max(1) as f32;
        Self {
            mix,
            edge: from - f64::from(mean_square.arg()) / 2.0 / TAU * period,
            power: mean_square.norm(),
            noise: 2.0 * filter.noise_gain() * mix.variance(noise),
        }
    }
}
