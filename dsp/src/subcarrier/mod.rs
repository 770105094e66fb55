//! Recovers a subcarrier's clock and reads it half a cycle at a time.
//!
//! The matched filter is read four times in a cycle: in the middle of each half, and at each edge.
//! The difference of two halves is the cycle's in-phase value and the edges give its quadrature,
//! both independent of the carrier's level. Squaring removes on-off and phase keying alike, so one loop
//! serves every coding.

mod chips;
mod estimate;
mod fit;
mod tracking;

pub use chips::Chips;
pub use estimate::SubcarrierEstimate;
pub use fit::{FittedSubcarrier, SubcarrierFit};
pub use tracking::SubcarrierLoop;

use std::ops::Range;

use num_complex::Complex32;

use crate::Trace;

/// The weights with which envelope and quadrature add up to the load modulation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mix(pub [f32; 2]);

impl Mix {
    /// The envelope alone.
    pub const ENVELOPE: Self = Self([1.0, 0.0]);

    /// The mix that best shows a signal with the given power in each component and between them, over
    /// noise of the given variances. Its weights have unit length.
    pub fn strongest(power: [f32; 2], between: f32, noise: [f32; 2]) -> Self {
        let scale = (noise[0] / noise[1].max(f32::MIN_POSITIVE)).clamp(1e-4, 1e4).sqrt();
        let angle = 0.5 * (2.0 * between * scale).atan2(power[0] - power[1] * scale * scale);
        let (envelope, quadrature) = (angle.cos(), angle.sin() * scale);
        let length = envelope.hypot(quadrature);
        Self([envelope / length, quadrature / length])
    }

    /// The variance of the mix of independent components with the given variances.
    pub fn variance(self, variances: [f32; 2]) -> f32 {
        self.0[0] * self.0[0] * variances[0] + self.0[1] * self.0[1] * variances[1]
    }

    fn phasor(self, [along, across]: [Complex32; 2]) -> Complex32 {
        along * self.0[0] + across * self.0[1]
    }

    /// The mix of the components within `span`. It is kept in `scratch`, unless there is only an envelope.
    pub fn of<'a>(self, components: [Trace<'a>; 2], span: Range<f64>, scratch: &'a mut Vec<f32>) -> Trace<'a> {
        let [envelope, quadrature] = components.map(|component| component.cut(span.clone()));
        if quadrature.values().is_empty() {
            return envelope;
        }
        let pairs = envelope.values().iter().zip(quadrature.values());
        scratch.clear();
        scratch.extend(pairs.map(|(along, across)| self.0[0] * along + self.0[1] * across));
        Trace::new(scratch, envelope.start())
    }
}

/// The cycle in five quarter-spaced readings that start and end on an edge. Its angle is how early
/// the subcarrier is.
#[inline(always)]
fn cycle_phasor(readings: &[f32]) -> Complex32 {
    Complex32::new(readings[1] - readings[3], 0.5 * (readings[0] + readings[4]) - readings[2])
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::internal::HalfCycleFilter;
    use crate::kernels::test_values;

    #[test]
    fn phase_keying_is_read_from_the_quadrature_across_a_clock_error() {
        let (period, start) = (11.8 * 1.0006, 203.3);
        let bit = |cycle: usize| cycle < 60 || (cycle * cycle / 7).is_multiple_of(2);
        let wave = |n: usize| {
            let cycles = (n as f64 - start) / period;
            let sign = if bit(cycles as usize) { 1.0 } else { -1.0 };
            if cycles < 0.0 { 0.0 } else { sign * (TAU * cycles).sin() as f32 }
        };
        let envelope: Vec<f32> = test_values(60_000, 1).iter().map(|noise| 9.0 + 0.3 * noise).collect();
        let quadrature: Vec<f32> = test_values(60_000, 2).iter().enumerate().map(|(n, x)| wave(n) + 0.3 * x).collect();
        let components = [Trace::new(&envelope, 0.0), Trace::new(&quadrature, 0.0)];

        let filter = HalfCycleFilter::new(11.8);
        let estimate = SubcarrierEstimate::measure(&filter, components, 200.0, 48, [0.03; 2]);
        assert!(estimate.mix.0[1].abs() > 0.99);
        let mut tracking = SubcarrierLoop::new(&estimate, &filter, start - 2.0, 0.0);
        while tracking.needs(&filter) < 60_000.0 {
            tracking.step(&filter, components);
        }
        let chips = tracking.into_chips();
        let soft = chips.coherent(true);
        assert!((chips.position(8000.0) - (start + 4000.0 * period)).abs() < 0.5);
        assert!((0..5000).all(|cycle| (soft[2 * cycle] * soft[0] > 0.0) == bit(cycle)));
    }
}
