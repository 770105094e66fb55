//! A first look at a stretch: is a subcarrier there, at what phase, and in which component.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::{Mix, cycle_phasor};
use crate::Trace;
use crate::internal::HalfCycleFilter;

/// Cycles summed before squaring. More would gain on noise, but lose on keyed phase.
pub(super) const CYCLES_IN_BLOCK: usize = 4;
const READINGS_IN_BLOCK: usize = 4 * CYCLES_IN_BLOCK;

/// A block's power over the noise from which it shows the modulation's direction by itself, to 0.1 rad.
const CLEAR: f32 = 100.0;

/// What a stretch shows of one subcarrier.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct SubcarrierEstimate {
    /// The mix of the components that shows it best.
    pub mix: Mix,
    /// The position of one of its edges.
    pub edge: f64,
    /// The mean square of a cycle's in-phase value, as far as it keeps one phase.
    pub power: f32,
    /// The variance of the noise on that value.
    pub noise: f32,
}

impl SubcarrierEstimate {
    /// Looks at `cycles` cycles from `from`. `noise` is each component's variance, as if it were white.
    pub fn measure(
        filter: &HalfCycleFilter,
        components: [Trace<'_>; 2],
        from: f64,
        cycles: usize,
        noise: [f32; 2],
    ) -> Self {
        let period = filter.period();
        let mut blocks = vec![[Complex32::ZERO; 2]; cycles / CYCLES_IN_BLOCK];
        let mut readings = vec![0.0; blocks.len() * READINGS_IN_BLOCK + 1];
        for (index, component) in
            components.into_iter().enumerate().filter(|(_, component)| !component.values().is_empty())
        {
            filter.read(component, from, period / 4.0, &mut readings);
            for (block, readings) in
                blocks.iter_mut().zip(readings.windows(READINGS_IN_BLOCK + 1).step_by(READINGS_IN_BLOCK))
            {
                block[index] = block_phasor(readings);
            }
        }

        // Cards that collide agree on their start bit. Its direction shows them all; later bits may show one.
        let clear = CLEAR * 2.0 * filter.noise_gain() * noise[0].max(noise[1]) / CYCLES_IN_BLOCK as f32;
        let first_clear = blocks.iter().position(|block| block[0].norm_sqr() + block[1].norm_sqr() > clear);
        let opening = &blocks[..first_clear.map_or(blocks.len(), |first| blocks.len().min(first + 3))];
        let product = |a: usize, b: usize| opening.iter().map(|block| (block[a] * block[b].conj()).re).sum::<f32>();
        let mix = if components[1].values().is_empty() {
            Mix::ENVELOPE
        } else {
            Mix::strongest([product(0, 0), product(1, 1)], product(0, 1), noise)
        };
        let squares = blocks.iter().map(|&block| mix.phasor(block).powi(2));
        let mean_square = squares.sum::<Complex32>() / blocks.len().max(1) as f32;
        Self {
            mix,
            edge: from - f64::from(mean_square.arg()) / 2.0 / TAU * period,
            power: mean_square.norm(),
            noise: 2.0 * filter.noise_gain() * mix.variance(noise),
        }
    }
}

/// The mean phasor of the block that `readings` begin with.
#[inline(always)]
pub(super) fn block_phasor(readings: &[f32]) -> Complex32 {
    (0..CYCLES_IN_BLOCK).map(|cycle| cycle_phasor(&readings[4 * cycle..])).sum::<Complex32>() / CYCLES_IN_BLOCK as f32
}
