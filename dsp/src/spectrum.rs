//! Power spectra for display, by Welch's method: windowed segments, averaged.
//!
//! The Blackman-Harris window keeps its leakage 92 dB down, so a card's sidebands show beside a
//! carrier that is far stronger. A full-scale complex tone reads 0 dB.

use std::f32::consts::TAU;
use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

const BLACKMAN_HARRIS: [f32; 4] = [0.358_75, -0.488_29, 0.141_28, -0.011_68];
/// What silence reads as: -200 dB.
const LEAST_POWER: f32 = 1e-20;

/// Turns stretches of samples into spectra of a fixed number of bins.
pub struct Analyser {
    fft: Arc<dyn Fft<f32>>,
    window: Vec<f32>,
}

impl Analyser {
    /// An analyser whose segments are `size` samples long, and at least 8.
    pub fn new(size: usize) -> Self {
        let size = size.max(8);
        let weight = |index: usize| {
            let turn = TAU * index as f32 / size as f32;
            let sum: f32 = BLACKMAN_HARRIS.iter().zip(0u8..).map(|(term, k)| term * (turn * f32::from(k)).cos()).sum();
            sum / (BLACKMAN_HARRIS[0] * size as f32)
        };
        Self { fft: FftPlanner::new().plan_fft_forward(size), window: (0..size).map(weight).collect() }
    }

    /// Decibels from -0.5 cycles per sample up, of interleaved I and Q. `None` without a whole segment.
    pub fn iq(&self, values: &[f32]) -> Option<Vec<f32>> {
        let mut bins = self.average(values.chunks_exact(2).map(|pair| Complex32::new(pair[0], pair[1])).collect())?;
        bins.rotate_right(self.window.len() / 2);
        Some(bins)
    }

    /// Decibels from 0 to 0.5 cycles per sample, of real values. `None` without a whole segment.
    pub fn real(&self, values: &[f32]) -> Option<Vec<f32>> {
        let mut bins = self.average(values.iter().map(Complex32::from).collect())?;
        bins.truncate(self.window.len() / 2);
        Some(bins)
    }

    fn average(&self, mut samples: Vec<Complex32>) -> Option<Vec<f32>> {
        let size = self.window.len();
        let segments = Some(samples.len() / size).filter(|&segments| segments > 0)?;
        samples.truncate(segments * size);
        for (sample, weight) in samples.iter_mut().zip(self.window.iter().cycle()) {
            *sample = if sample.is_finite() { *sample * weight } else { Complex32::ZERO };
        }
        self.fft.process(&mut samples);
        let mut power = vec![0.0; size];
        for segment in samples.chunks_exact(size) {
            power.iter_mut().zip(segment).for_each(|(sum, bin)| *sum += bin.norm_sqr());
        }
        Some(power.iter().map(|sum| 10.0 * (sum / segments as f32).clamp(LEAST_POWER, f32::MAX).log10()).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn tones(parts: &[(f64, f64)]) -> Vec<f32> {
        let at = |n: u32| {
            let tone = |&(height, cycles): &(f64, f64)| {
                num_complex::Complex64::from_polar(height, std::f64::consts::TAU * cycles * f64::from(n))
            };
            parts.iter().map(tone).sum::<num_complex::Complex64>()
        };
        (0..4096).map(at).flat_map(|sample| [sample.re as f32, sample.im as f32]).collect()
    }

    #[test]
    fn a_tone_reads_its_level_on_its_own_side() {
        let bins = Analyser::new(256).iq(&tones(&[(0.1, -0.25)])).unwrap();
        assert!((bins[64] + 20.0).abs() < 0.01, "{}", bins[64]);
        assert!(bins[192] < -120.0);
    }

    #[test]
    fn a_sideband_shows_70_db_below_a_carrier_between_bins() {
        let bins = Analyser::new(256).iq(&tones(&[(1.0, 0.5 / 256.0), (3.162e-4, 0.125)])).unwrap();
        assert!((bins[160] + 70.0).abs() < 1.0, "{}", bins[160]);
        assert!(bins[150] < -90.0);
    }

    #[test]
    fn real_values_give_the_upper_half() {
        let bins = Analyser::new(256).real(&[1.0; 300]).unwrap();
        assert_eq!(bins.len(), 128);
        assert!(bins[0].abs() < 0.01 && bins[20] < -100.0);
    }

    #[test]
    fn short_or_broken_input_gives_no_nonsense() {
        assert_eq!(Analyser::new(256).real(&[1.0; 255]), None);
        assert!(Analyser::new(256).real(&[f32::NAN; 256]).unwrap().iter().all(|bin| bin.is_finite()));
    }
}
