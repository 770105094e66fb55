//! Levels and edges in a stretch of samples, at fractional positions.
//!
//! Edges are found from the running sum of each sample's distance to a threshold. That sum turns
//! where a step most likely is, however noisy single samples are, and on a clean edge it turns
//! exactly between the two samples that straddle the threshold. So nothing needs smoothing.

use std::ops::Range;

/// The direction of an edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slope {
    /// From above a threshold to below it.
    Falling,
    /// From below a threshold to above it.
    Rising,
}

impl Slope {
    fn sign(self) -> f32 {
        match self {
            Self::Falling => -1.0,
            Self::Rising => 1.0,
        }
    }
}

/// Samples, and the position of the first. Every stretch asked for is cut to what is there.
#[derive(Clone, Copy, Debug)]
pub struct Trace<'a> {
    values: &'a [f32],
    origin: f64,
}

impl<'a> Trace<'a> {
    /// `values`, the first of which is at `origin`.
    pub fn new(values: &'a [f32], origin: f64) -> Self {
        Self { values, origin }
    }

    /// The samples.
    pub fn values(&self) -> &'a [f32] {
        self.values
    }

    /// The position of the first sample.
    pub fn start(&self) -> f64 {
        self.origin
    }

    /// The position after the last sample.
    pub fn end(&self) -> f64 {
        self.origin + self.values.len() as f64
    }

    fn indices(&self, span: Range<f64>) -> Range<usize> {
        let index = |position: f64| ((position - self.origin + 0.999) as usize).min(self.values.len());
        let end = index(span.end);
        index(span.start).min(end)..end
    }

    /// The samples within `span`.
    pub fn cut(&self, span: Range<f64>) -> Self {
        let indices = self.indices(span);
        Self { origin: self.origin + indices.start as f64, values: &self.values[indices] }
    }

    /// The mean over `span`, with the samples at its ends counted in part.
    pub fn mean(&self, span: Range<f64>) -> f32 {
        let Some(last_index) = self.values.len().checked_sub(1) else { return 0.0 };
        let place = |position: f64| (position - self.origin + 0.5).max(0.0).min(self.values.len() as f64);
        let (from, to) = (place(span.start), place(span.end));
        let (first, last) = ((from as usize).min(last_index), (to as usize).min(last_index));
        if last <= first {
            return self.values[first];
        }
        let ends =
            self.values[first] * (first as f64 + 1.0 - from) as f32 + self.values[last] * (to - last as f64) as f32;
        (ends + sum(&self.values[first + 1..last], |value| value)) / (to - from) as f32
    }

    /// The means over `N` stretches of `step` in a row, from `from`.
    pub fn means<const N: usize>(&self, from: f64, step: f64) -> [f32; N] {
        let window = self.cut(from - 1.0..from + N as f64 * step + 1.0);
        let Some(&base) = window.values.first() else { return [0.0; N] };
        let mut running = 0.0;
        let before = |value: &f32| {
            running += value - base;
            (running - (value - base), value - base)
        };
        let sums: Vec<(f32, f32)> = window.values.iter().map(before).collect();
        let (first, step) = ((from - window.origin + 0.5) as f32, step as f32);
        let integral = |index: usize| {
            let place = first + index as f32 * step;
            let whole = (place as i32).clamp(0, sums.len() as i32 - 1);
            let (before, value) = sums[whole as usize];
            before + value * (place - whole as f32)
        };
        let mut last = integral(0);
        std::array::from_fn(|index| {
            base + (integral(index + 1) - std::mem::replace(&mut last, integral(index + 1))) / step
        })
    }

    /// The samples within `span`, each moved away from those `distance` either side by `strength`.
    /// That undoes the blur of slow edges, and leaves steady levels and lone edges where they are.
    pub fn sharpened(&self, span: Range<f64>, distance: usize, strength: f32) -> Vec<f32> {
        let sharpen = |index: usize| {
            let (before, after) = (index.saturating_sub(distance), (index + distance).min(self.values.len() - 1));
            self.values[index] + strength * (2.0 * self.values[index] - self.values[before] - self.values[after])
        };
        self.indices(span).map(sharpen).collect()
    }

    /// The variance of the samples within `span`.
    pub fn variance(&self, span: Range<f64>) -> f32 {
        let values = self.cut(span).values;
        let count = values.len().max(1) as f32;
        let mean = sum(values, |value| value) / count;
        sum(values, |value| (value - mean) * (value - mean)) / count
    }

    /// The covariance with `other` within `span`.
    pub fn covariance(&self, other: Self, span: Range<f64>) -> f32 {
        let (mean, other_mean) = (self.mean(span.clone()), other.mean(span.clone()));
        let pairs = self.cut(span.clone()).values.iter().zip(other.cut(span).values);
        let count = pairs.len().max(1) as f32;
        pairs.map(|(value, other)| (value - mean) * (other - other_mean)).sum::<f32>() / count
    }

    /// The lowest mean of `width` samples in a row within `span`.
    pub fn lowest_mean(&self, span: Range<f64>, width: usize) -> Option<f32> {
        let values = self.cut(span).values;
        let mut running: f32 = values.get(..width)?.iter().sum();
        let mut lowest = running;
        for (entering, leaving) in values[width..].iter().zip(values) {
            running += entering - leaving;
            lowest = lowest.min(running);
        }
        Some(lowest / width as f32)
    }

    /// The first edge in `span` after which the samples gather `evidence` beyond `threshold`.
    pub fn next_edge(&self, span: Range<f64>, threshold: f32, slope: Slope, evidence: f32) -> Option<f64> {
        let (indices, sign) = (self.indices(span), slope.sign());
        let (mut gathered, mut first_beyond) = (0.0, indices.start);
        for (index, &value) in indices.clone().zip(&self.values[indices]) {
            gathered += sign * (value - threshold);
            if gathered <= 0.0 {
                (gathered, first_beyond) = (0.0, index + 1);
            } else if gathered > evidence {
                return Some(self.crossing_before(first_beyond, threshold));
            }
        }
        None
    }

    /// The likeliest place of the one edge that `span` is known to hold.
    pub fn edge_within(&self, span: Range<f64>, threshold: f32, slope: Slope) -> f64 {
        let (indices, sign) = (self.indices(span), slope.sign());
        let (mut running, mut lowest, mut first_beyond) = (0.0, 0.0, indices.start);
        for (index, &value) in indices.clone().zip(&self.values[indices]) {
            running += sign * (value - threshold);
            if running < lowest {
                (lowest, first_beyond) = (running, index + 1);
            }
        }
        self.crossing_before(first_beyond, threshold)
    }

    fn crossing_before(&self, index: usize, threshold: f32) -> f64 {
        let fraction = match self.values.get(index.wrapping_sub(1)..=index) {
            Some(&[before, after]) if before != after => ((threshold - before) / (after - before)).clamp(0.0, 1.0),
            _ => 0.5,
        };
        self.origin + index as f64 - 1.0 + f64::from(fraction)
    }
}

/// Sums in lanes, since one running sum would make each addition wait for the last.
#[inline(always)]
fn sum(values: &[f32], term: impl Fn(f32) -> f32) -> f32 {
    let (groups, rest) = values.as_chunks::<4>();
    let mut sums = [0.0; 4];
    for group in groups {
        sums = std::array::from_fn(|lane| sums[lane] + term(group[lane]));
    }
    rest.iter().fold((sums[0] + sums[2]) + (sums[1] + sums[3]), |sum, &value| sum + term(value))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernels::test_values;

    const RAMP: [f32; 8] = [1.0, 1.0, 1.0, 0.75, 0.25, 0.0, 0.0, 0.0];

    #[test]
    fn a_clean_edge_is_found_between_samples() {
        let trace = Trace::new(&RAMP, 100.0);
        assert_eq!(trace.next_edge(0.0..200.0, 0.5, Slope::Falling, 0.5), Some(103.5));
        assert_eq!(trace.edge_within(101.0..107.0, 0.375, Slope::Falling), 103.75);
        assert_eq!(trace.next_edge(104.0..200.0, 0.5, Slope::Rising, 0.5), None);
    }

    #[test]
    fn an_edge_is_found_in_noise_that_crosses_the_threshold() {
        let step = |(n, noise): (usize, f32)| f32::from(n >= 300) + noise;
        let values: Vec<f32> = test_values(600, 9).into_iter().enumerate().map(step).collect();
        let edge = Trace::new(&values, 0.0).next_edge(0.0..600.0, 0.5, Slope::Rising, 6.0).unwrap();
        assert!((edge - 299.5).abs() < 4.0, "{edge}");
    }

    #[test]
    fn a_mean_counts_end_samples_in_part() {
        assert_eq!(Trace::new(&RAMP, 0.0).mean(3.0..4.0), 0.5);
        assert_eq!(Trace::new(&RAMP, 0.0).means(2.0, 1.0), [0.875, 0.5, 0.125]);
        assert_eq!(Trace::new(&RAMP, 0.0).lowest_mean(0.0..6.0, 2), Some(0.125));
    }

    #[test]
    fn stretches_outside_the_samples_are_cut() {
        let trace = Trace::new(&RAMP, 0.0);
        assert_eq!((trace.mean(-9.0..-3.0), trace.mean(50.0..60.0), trace.variance(50.0..60.0)), (1.0, 0.0, 0.0));
        assert_eq!(Trace::new(&[], 0.0).mean(0.0..1.0), 0.0);
    }
}
