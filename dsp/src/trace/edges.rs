//! Edges, at fractional positions.
//!
//! They are found from the running sum of each sample's distance to a threshold. That sum turns
//! where a step most likely is, however noisy single samples are, and on a clean edge it turns
//! exactly between the two samples that straddle the threshold. So nothing needs smoothing.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::Trace;

/// The direction of an edge.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slope {
    /// From above a threshold to below it.
    Falling,
    /// From below a threshold to above it.
    Rising,
}

impl Slope {
    #[inline]
    fn sign(self) -> f32 {
        select_unpredictable(self == Self::Rising, 1.0, -1.0)
    }
}

impl Trace<'_> {
    /// The first edge in `span` after which the samples gather `evidence` beyond `threshold`.
    pub fn next_edge(&self, span: Range<f64>, threshold: f32, slope: Slope, evidence: f32) -> Option<f64> {
        let (indices, sign) = (self.indices(span), slope.sign());
        let (values, beyond) = (&self.values[..indices.end], |value: f32| sign * (value - threshold));
        let mut first_beyond = indices.start;
        loop {
            first_beyond += first_where(values.get(first_beyond..)?, |value| beyond(value) > 0.0)?;
            let mut gathered = 0.0;
            let length = values[first_beyond..].iter().position(|&value| {
                gathered += beyond(value);
                gathered <= 0.0 || gathered > evidence
            })?;
            if gathered > 0.0 {
                return Some(self.crossing_before(first_beyond, threshold));
            }
            first_beyond += length + 1;
        }
    }

    /// The likeliest place of the one edge that `span` is known to hold.
    #[inline]
    pub fn edge_within(&self, span: Range<f64>, threshold: f32, slope: Slope) -> f64 {
        let (indices, sign) = (self.indices(span), slope.sign());
        let (mut running, mut lowest, mut first_beyond) = (0.0, 0.0, indices.start);
        for (index, &value) in indices.clone().zip(&self.values[indices]) {
            running += sign * (value - threshold);
            first_beyond = select_unpredictable(running < lowest, index + 1, first_beyond);
            lowest = if running < lowest { running } else { lowest };
        }
        self.crossing_before(first_beyond, threshold)
    }

    #[inline]
    fn crossing_before(&self, index: usize, threshold: f32) -> f64 {
        let fraction = match self.values.get(index.wrapping_sub(1)..=index) {
            Some(&[before, after]) if before != after => ((threshold - before) / (after - before)).clamp(0.0, 1.0),
            _ => 0.5,
        };
        self.origin + index as f64 - 1.0 + f64::from(fraction)
    }
}

/// Passes over eight values at a time while none of them is wanted.
#[inline(always)]
fn first_where(values: &[f32], is_wanted: impl Fn(f32) -> bool) -> Option<usize> {
    let has_none = |group: &&[f32; 8]| !group.iter().fold(false, |any, &value| any | is_wanted(value));
    let passed = 8 * values.as_chunks().0.iter().take_while(has_none).count();
    Some(passed + values[passed..].iter().position(|&value| is_wanted(value))?)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernels::test_values;
    use crate::trace::tests::RAMP;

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
}
