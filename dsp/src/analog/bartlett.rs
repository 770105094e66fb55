//! One frequency of a Fourier transform under a Bartlett window (ISO/IEC 10373-6, Annex F).

use std::f64::consts::TAU;

use num_complex::Complex64;

/// A triangular window tuned to one frequency, scaled so that a sine gives its peak amplitude.
#[derive(Clone, Debug)]
pub struct Bartlett {
    frequency: f64,
    weights: Vec<Complex64>,
}

impl Bartlett {
    /// A window of exactly `length` samples. The length need not be whole, which keeps the window's
    /// nulls on the carrier at any sample rate.
    pub fn new(length: f64, frequency: f64) -> Self {
        let reach = (length / 2.0) as i64;
        let height = |n: i64| 1.0 - 2.0 * n.abs() as f64 / length;
        let gain = 2.0 / (-reach..=reach).map(height).sum::<f64>();
        let weight = |n: i64| Complex64::from_polar(gain * height(n), -TAU * frequency * n as f64);
        Self { frequency, weights: (-reach..=reach).map(weight).collect() }
    }

    /// The amplitude, and the phase at sample 0, with the window on `centre`; `None` if it does not fit.
    pub fn at(&self, samples: &[f32], centre: usize) -> Option<Complex64> {
        let window = samples.get(centre.checked_sub(self.weights.len() / 2)?..)?.get(..self.weights.len())?;
        let sum: Complex64 = window.iter().zip(&self.weights).map(|(&value, weight)| weight * f64::from(value)).sum();
        Some(sum * Complex64::cis(-TAU * (self.frequency * centre as f64).fract()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sideband_is_measured_beside_a_carrier_a_hundred_times_stronger() {
        let (carrier, subcarrier) = (0.02712, 0.02712 / 16.0);
        let sample = |n: f64| (TAU * carrier * n).cos() + 0.01 * (TAU * (carrier + subcarrier) * n + 1.0).cos();
        let samples: Vec<f32> = (0..5000).map(|n| sample(f64::from(n)) as f32).collect();
        let window = |frequency| Bartlett::new(6.0 / subcarrier, frequency);
        let upper = window(carrier + subcarrier).at(&samples, 2345).unwrap();
        assert!((upper - Complex64::from_polar(0.01, 1.0)).norm() < 1e-5);
        assert!(window(carrier - subcarrier).at(&samples, 2345).unwrap().norm() < 1e-5);
        assert_eq!([100, 4900].map(|centre| window(carrier).at(&samples, centre)), [None, None]);
    }
}
