//! The envelope of a carrier: band-pass, Hilbert transform and magnitude (ISO/IEC 10373-6, E.3 to E.5).
//!
//! One Fourier transform does all three. The spectrum is weighted by the filter and its negative half
//! is dropped, which leaves the analytic signal. The inverse transform's size sets the output's rate.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};
use rustfft::FftPlanner;

use super::BandPass;
use crate::Trace;

/// Carrier periods in a transform, unless the trace is shorter.
const BLOCK_PERIODS: f64 = 1024.0;
/// The output has at least this many values in a carrier period, and under twice as many.
const VALUES_IN_PERIOD: f64 = 8.0;

/// A carrier's peak amplitude over time.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Envelope {
    /// The amplitudes. The first lies at the first sample.
    pub values: Vec<f32>,
    /// Samples from one value to the next.
    pub stride: f64,
}

impl Envelope {
    /// Carrier periods at either end in which the filter still rings from the cut.
    pub const SETTLING_PERIODS: f64 = 6.0;

    /// The envelope of what `band` passes of `samples`, without the filter's delay.
    pub fn of(samples: &[f32], band: BandPass) -> Self {
        let period = 1.0 / band.centre();
        let wanted = (BLOCK_PERIODS * period).min(1.5 * samples.len() as f64).max(128.0 * period);
        let size = (wanted as usize).next_power_of_two();
        let output_size = ((size as f64 / period * VALUES_IN_PERIOD) as usize).next_power_of_two();
        let stride = size as f64 / output_size as f64;
        let weights = weights(band, size, output_size.min(size / 2));
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(output_size));
        let mean = (samples.iter().map(|&value| f64::from(value)).sum::<f64>() / samples.len().max(1) as f64) as f32;

        // An eighth at each end of a block is spoilt by the wrap-around, so blocks overlap by that.
        let (mut values, mut block) = (Vec::new(), Vec::new());
        for first in (0..samples.len()).step_by(size / 8 * 6) {
            let sample = |n: usize| samples.get((first + n).wrapping_sub(size / 8)).map_or(0.0, |value| value - mean);
            block.clear();
            block.extend((0..size).map(|n| Complex32::from(sample(n))));
            forward.process(&mut block);
            block.truncate(weights.len());
            block.iter_mut().zip(&weights).for_each(|(bin, weight)| *bin *= weight);
            block.resize(output_size, Complex32::ZERO);
            inverse.process(&mut block);
            values.extend(block[output_size / 8..output_size / 8 * 7].iter().map(|value| value.norm()));
        }
        values.truncate((samples.len() as f64 / stride) as usize);
        Self { values, stride }
    }
}

/// What each of the first `count` bins is multiplied by, for a gain of 1 at the carrier.
fn weights(band: BandPass, size: usize, count: usize) -> Vec<Complex32> {
    let (gain, delay) = (2.0 / size as f64 / band.response(band.centre()).norm(), band.delay());
    let weight = |bin: usize| {
        let frequency = bin as f64 / size as f64;
        // An abrupt end at half the sample rate would ring far into the block.
        let taper = ((0.5 - frequency) / 0.05).min(1.0);
        let weight = band.response(frequency) * Complex64::cis(TAU * frequency * delay) * gain * taper;
        Complex32::new(weight.re as f32, weight.im as f32)
    };
    std::iter::once(Complex32::ZERO).chain((1..count).map(weight)).collect()
}

/// The mean over `width` samples around each of `values`. The width need not be whole.
pub fn moving_average(values: &[f32], width: f64) -> Vec<f32> {
    let trace = Trace::new(values, 0.0);
    (0..values.len()).map(|n| trace.mean(n as f64 - width / 2.0..n as f64 + width / 2.0)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_envelope_follows_the_amplitude_across_blocks_without_dc_harmonics_or_delay() {
        for period in [3.7, 7.4, 36.9, 184.0] {
            let amplitude = |n: f64| 1.0 + 0.5 * (TAU * n / period / 50.0).sin();
            let harmonic = if period > 10.0 { 0.02 } else { 0.0 };
            let sample =
                |n: f64| 0.7 + amplitude(n) * (TAU * n / period).cos() + harmonic * (3.0 * TAU * n / period).cos();
            let samples: Vec<f32> = (0..(3000.0 * period) as usize).map(|n| sample(n as f64) as f32).collect();
            let Envelope { values, stride } = Envelope::of(&samples, BandPass::new(1.0 / period, 0.74 / period));
            let settling = (Envelope::SETTLING_PERIODS * period / stride) as usize;
            assert!(values.len() > 23_000);
            for (n, &value) in values.iter().enumerate().take(values.len() - settling).skip(settling) {
                assert!((f64::from(value) - amplitude(n as f64 * stride)).abs() < 0.004, "{value} at {n}, {period}");
            }
        }
    }

    #[test]
    fn an_average_over_a_fractional_width_counts_its_ends_in_part() {
        assert_eq!(moving_average(&[0.0, 0.0, 4.0, 0.0, 0.0], 2.0), [0.0, 1.0, 2.0, 1.0, 0.0]);
    }
}
