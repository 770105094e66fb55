//! The fourth-order Butterworth band-pass of ISO/IEC 10373-6, E.3.
//!
//! "Fourth order" counts the band-pass's own poles: it is a second-order low-pass moved to the band,
//! and applied once, forwards. It is given as the analog filter's frequency response, so that a trace
//! gives the same result at any sample rate.

use std::f64::consts::{SQRT_2, TAU};

use num_complex::Complex64;

/// A band-pass around a carrier.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BandPass {
    centre: f64,
    width: f64,
}

impl BandPass {
    /// A filter that is 3 dB down at `width / 2` either side of `centre`.
    pub fn new(centre: f64, width: f64) -> Self {
        Self { centre, width }
    }

    /// The middle of the band.
    pub fn centre(&self) -> f64 {
        self.centre
    }

    /// The gain and phase at a positive `frequency`.
    pub fn response(&self, frequency: f64) -> Complex64 {
        let resonance_squared = self.centre.powi(2) - self.width.powi(2) / 4.0;
        let detuning = (frequency.powi(2) - resonance_squared) / (frequency * self.width);
        Complex64::new(1.0 - detuning.powi(2), SQRT_2 * detuning).inv()
    }

    /// How much later an envelope comes out than it went in.
    pub fn delay(&self) -> f64 {
        let step = self.width * 1e-4;
        (self.response(self.centre - step) / self.response(self.centre + step)).arg() / (2.0 * TAU * step)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_band_edges_are_3_db_down_and_the_skirts_fall_by_40_db_a_decade() {
        let filter = BandPass::new(13.56, 10.0);
        let decibels = |frequency| 20.0 * filter.response(frequency).norm().log10();
        assert!(decibels(13.56).abs() < 0.01);
        assert!((decibels(8.56) + 3.01).abs() < 0.01 && (decibels(18.56) + 3.01).abs() < 0.01);
        assert!((decibels(1000.0) - decibels(10_000.0) - 40.0).abs() < 0.01);
    }
}
