//! The filter matched to half a cycle of a subcarrier, readable at any fractional position.

use std::f64::consts::PI;

use crate::Trace;
use crate::fir::{low_pass, unit_gain};
use crate::kernels::{FRACTIONS, LANES, dot_at_points};

const POINTS_IN_HALF_CYCLE: usize = 24;

/// A half sine, spread over whole samples for each fraction of a sample.
#[derive(Clone, Debug)]
pub struct HalfCycleFilter {
    period: f64,
    width: usize,
    table: Vec<f32>,
    noise_gain: f32,
}

impl HalfCycleFilter {
    /// The filter for a subcarrier of `period` samples.
    pub fn new(period: f64) -> Self {
        // With few samples in a cycle, the subcarrier's image is close and takes a longer sinc.
        let reach = if period < 7.0 { 6.0 } else { 1.0 };
        let width = ((period / 2.0 + 2.0 * reach).ceil() as usize).next_multiple_of(LANES);
        let response = move |t: f64| -> f64 {
            let points = (0..POINTS_IN_HALF_CYCLE).map(|n| (n as f64 + 0.5) / POINTS_IN_HALF_CYCLE as f64 - 0.5);
            if period > POINTS_IN_HALF_CYCLE as f64 {
                return if t.abs() < period / 4.0 { (2.0 * PI * t / period).cos() } else { 0.0 };
            }
            points.map(|x| (PI * x).cos() * low_pass(t - x * period / 2.0, 0.5, reach)).sum()
        };
        let row = |row: usize| {
            let centre = (width / 2 - 1) as f64 + (row as f64 + 0.5) / FRACTIONS as f64;
            unit_gain((0..width).map(move |tap| response(tap as f64 - centre)))
        };
        let table: Vec<f32> = (0..FRACTIONS).flat_map(row).collect();
        let noise_gain = table.iter().map(|tap| tap * tap).sum::<f32>() / FRACTIONS as f32;
        Self { period, width, table, noise_gain }
    }

    /// The subcarrier's period.
    pub fn period(&self) -> f64 {
        self.period
    }

    /// The samples that the filter reads beyond a position.
    pub fn reach(&self) -> f64 {
        (self.width / 2 + 1) as f64
    }

    /// The variance that white noise of variance 1 leaves in an output.
    pub(crate) fn noise_gain(&self) -> f32 {
        self.noise_gain
    }

    /// Fills `output` with the filter centred at `first`, `first + step` and so on.
    pub fn read(&self, trace: Trace<'_>, first: f64, step: f64, output: &mut [f32]) {
        let first = first - trace.start() - (self.width / 2 - 1) as f64;
        dot_at_points(trace.values(), &self.table, self.width, first, step, output);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn peaks_read_the_same_wherever_they_fall_between_samples() {
        for period in [2.95, 5.9, 11.8, 72.5] {
            let wave: Vec<f32> = (0..2000).map(|n| 3.0 + (2.0 * PI * f64::from(n) / period).cos() as f32).collect();
            let mut peaks = [0.0; 20];
            HalfCycleFilter::new(period).read(Trace::new(&wave, 0.0), 4.0 * period, period, &mut peaks);
            assert!(peaks.iter().all(|peak| (peak - 3.0 - PI as f32 / 4.0).abs() < 0.04), "{period}: {peaks:?}");
        }
    }
}
