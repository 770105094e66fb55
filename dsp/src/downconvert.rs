//! From real samples of a carrier to IQ: mix it down to zero and filter off its mirror image.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::Ratio;
use crate::internal::Resampler;

/// A streaming mixer and decimator.
#[derive(Clone, Debug)]
pub struct Downconverter {
    step: Complex64,
    oscillator: Complex64,
    ratio: Ratio,
    filters: [Resampler; 2],
    mixed: [Vec<f32>; 2],
    dc: Option<f64>,
}

impl Downconverter {
    /// For a carrier at `frequency`, which may be above half the sample rate, keeping up to
    /// `bandwidth` either side of it and one sample in `decimation`.
    pub fn new(frequency: f64, bandwidth: f64, decimation: usize) -> Self {
        let image_distance = (2.0 * frequency - (2.0 * frequency).round()).abs();
        let cutoff = bandwidth.min(0.45 * image_distance).max(bandwidth / 50.0);
        let ratio = Ratio::Down { factor: decimation, cutoff };
        Self {
            step: Complex64::cis(-TAU * frequency),
            oscillator: Complex64::ONE,
            ratio,
            filters: [Resampler::new(ratio), Resampler::new(ratio)],
            mixed: Default::default(),
            dc: None,
        }
    }

    /// The change of rate, and the band that is kept.
    pub fn ratio(&self) -> Ratio {
        self.ratio
    }

    /// Takes `input` and appends the IQ samples that it completes, at the carrier's peak amplitude.
    pub fn process(&mut self, input: &[f32], re: &mut Vec<f32>, im: &mut Vec<f32>) {
        let mean = input.iter().map(|&value| f64::from(value)).sum::<f64>() / input.len().max(1) as f64;
        let dc = self.dc.map_or(mean, |dc| dc + 0.1 * (mean - dc));
        self.dc = Some(dc);
        self.mixed.iter_mut().for_each(Vec::clear);
        for &value in input {
            let mixed = self.oscillator * (2.0 * (f64::from(value) - dc));
            self.mixed[0].push(mixed.re as f32);
            self.mixed[1].push(mixed.im as f32);
            self.oscillator *= self.step;
        }
        self.oscillator /= self.oscillator.norm();
        self.filters[0].process(&self.mixed[0], re);
        self.filters[1].process(&self.mixed[1], im);
    }

    /// The share of the varying part of `input` that is a carrier within `tolerance` of `frequency`.
    pub fn carrier_share(input: &[f32], frequency: f64, tolerance: f64) -> f64 {
        let segment = ((0.1 / tolerance) as usize).clamp(32, input.len().max(32));
        let step = Complex64::cis(-TAU * frequency);
        let (mut carrier, mut all) = (0.0, f64::MIN_POSITIVE);
        for values in input.chunks_exact(segment) {
            let mean = values.iter().map(|&value| f64::from(value)).sum::<f64>() / segment as f64;
            let (mut oscillator, mut sum) = (Complex64::ONE, Complex64::ZERO);
            for value in values.iter().map(|&value| f64::from(value) - mean) {
                sum += oscillator * value;
                all += value * value;
                oscillator *= step;
            }
            carrier += 2.0 * sum.norm_sqr() / segment as f64;
        }
        carrier / all
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernels::test_values;

    fn carrier(frequency: f64) -> Vec<f32> {
        (0..8000).map(|n| (0.3 + 0.5 * (TAU * frequency * f64::from(n) + 1.0).cos()) as f32).collect()
    }

    #[test]
    fn a_carrier_becomes_its_amplitude_even_when_undersampled() {
        for (frequency, bandwidth, decimation) in [(0.0271, 0.02, 16), (1.356, 1.0, 1)] {
            let (mut re, mut im) = (Vec::new(), Vec::new());
            Downconverter::new(frequency, bandwidth, decimation).process(&carrier(frequency), &mut re, &mut im);
            assert!(re.len() > 400);
            assert!(re.iter().zip(&im).skip(30).all(|(re, im)| (re.hypot(*im) - 0.5).abs() < 0.01));
        }
    }

    #[test]
    fn a_carrier_is_told_from_noise() {
        assert!(Downconverter::carrier_share(&carrier(0.0271), 0.0271, 1e-4) > 0.9);
        assert!(Downconverter::carrier_share(&test_values(8000, 1), 0.0271, 1e-4) < 0.1);
    }
}
