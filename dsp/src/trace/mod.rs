//! Levels and edges in a stretch of samples, at fractional positions.
//!
//! Edges are found from the running sum of each sample's distance to a threshold. That sum turns
//! where a step most likely is, however noisy single samples are, and on a clean edge it turns
//! exactly between the two samples that straddle the threshold. So nothing needs smoothing.

use std::hint::select_unpredictable;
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

    #[inline]
    fn indices(&self, span: Range<f64>) -> Range<usize> {
        let index = |position: f64| whole(position - self.origin + 0.999).min(self.values.len());
        let end = index(span.end);
        index(span.start).min(end)..end
    }

    /// The samples within `span`.
    #[inline]
    pub fn cut(&self, span: Range<f64>) -> Self {
        let indices = self.indices(span);
        Self { origin: self.origin + indices.start as f64, values: &self.values[indices] }
    }

    /// The mean over `span`, with the samples at its ends counted in part.
    pub fn mean(&self, span: Range<f64>) -> f32 {
        let Some(last_index) = self.values.len().checked_sub(1) else { return 0.0 };
        let place = |position: f64| (position - self.origin + 0.5).clamp(0.0, self.values.len() as f64);
        let (from, to) = (place(span.start), place(span.end));
        let (first, last) = (whole(from).min(last_index), whole(to).min(last_index));
        if last <= first {
            return self.values[first];
        }
        let ends =
            self.values[first] * (first as f64 + 1.0 - from) as f32 + self.values[last] * (to - last as f64) as f32;
        (ends + sum(&self.values[first + 1..last], |value| value)) / (to - from) as f32
    }

    /// The means over `N` stretches of `length`, which start at `from` and `step` apart.
    pub fn means<const N: usize>(&self, from: f64, step: f64, length: f64) -> [f32; N] {
        let reach = (N - 1) as f64 * step + length + 1.0;
        let window = self.cut(from - 1.0..from + reach);
        match reach + 2.0 {
            _ if window.values.is_empty() || !(0.1..=step).contains(&length) => {}
            ..64.0 => return window.means_by_running_sum::<N, 64>(from, step, length),
            ..256.0 => return window.means_by_running_sum::<N, 256>(from, step, length),
            _ => {}
        }
        std::array::from_fn(|index| {
            let start = from + index as f64 * step;
            self.mean(start..start + length)
        })
    }

    /// Quicker for short stretches, since nothing branches. There must be fewer than `ROOM` samples.
    fn means_by_running_sum<const N: usize, const ROOM: usize>(&self, from: f64, step: f64, length: f64) -> [f32; N] {
        const ONE: f64 = 65_536.0;
        let base = self.values[0];
        let (mut sums, mut running) = ([0.0; ROOM], 0.0);
        for (sum, value) in sums[1..].iter_mut().zip(self.values) {
            running += value - base;
            *sum = running;
        }
        let integral = |place: i32| {
            let index = (place >> 16).clamp(0, self.values.len() as i32 - 1);
            let (before, after) = (sums[index as usize % ROOM], sums[(index + 1) as usize % ROOM]);
            before + (after - before) * ((place - (index << 16)) as f32 / ONE as f32)
        };
        let [first, step, width] = [from - self.origin + 0.5, step, length].map(|samples| (samples * ONE) as i32);
        let (mut means, per_sample) = ([0.0; N], ONE as f32 / width as f32);
        for (index, mean) in (0..).zip(&mut means) {
            *mean = base + (integral(first + index * step + width) - integral(first + index * step)) * per_sample;
        }
        means
    }

    /// The samples within `span`, each moved away from those `distance` either side by `strength`.
    /// That undoes the blur of slow edges, and leaves steady levels and lone edges where they are.
    pub fn sharpened(&self, span: Range<f64>, distance: usize, strength: f32) -> Vec<f32> {
        let sharpen = |before: f32, value: f32, after: f32| value + strength * (2.0 * value - before - after);
        let (values, indices) = (self.values, self.indices(span));
        if indices.start >= distance && indices.end + distance <= values.len() {
            let neighbours = values[indices.start - distance..].iter().zip(&values[indices.start + distance..]);
            let rows = values[indices].iter().zip(neighbours);
            return rows.map(|(&value, (&before, &after))| sharpen(before, value, after)).collect();
        }
        let nearest = |index: usize| values[index.min(values.len() - 1)];
        indices.map(|at| sharpen(nearest(at.saturating_sub(distance)), values[at], nearest(at + distance))).collect()
    }

    /// The variance of the samples within `span`.
    pub fn variance(&self, span: Range<f64>) -> f32 {
        let values = self.cut(span).values;
        let count = values.len().max(1) as f32;
        let mean = sum(values, |value| value) / count;
        sum(values, |value| (value - mean) * (value - mean)) / count
    }

    /// The summed squares of how much the samples within `span` differ from those `lag` later.
    pub fn unlikeness(&self, span: Range<f64>, lag: usize) -> f32 {
        let indices = self.indices(span);
        let later = self.values.get(indices.start + lag..).unwrap_or_default();
        let mut sums = [0.0; 8];
        for (now, later) in self.values[indices].as_chunks::<8>().0.iter().zip(later.as_chunks::<8>().0) {
            sums = std::array::from_fn(|lane| sums[lane] + (now[lane] - later[lane]).powi(2));
        }
        sums.iter().sum()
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
        let mut running = sum(values.get(..width)?, |value| value);
        let mut lowest = [running; 4];
        // Four places at a time, so that only every fourth addition waits for another.
        let (entering, rest) = values[width..].as_chunks::<4>();
        for (entering, leaving) in entering.iter().zip(values.as_chunks::<4>().0) {
            let [a, b, c, d] = std::array::from_fn(|lane| entering[lane] - leaving[lane]);
            let sums = [a, a + b, a + b + c, (a + b) + (c + d)].map(|change| running + change);
            lowest = std::array::from_fn(|lane| if sums[lane] < lowest[lane] { sums[lane] } else { lowest[lane] });
            running = sums[3];
        }
        for (entering, leaving) in rest.iter().zip(&values[4 * entering.len()..]) {
            running += entering - leaving;
            lowest[0] = lowest[0].min(running);
        }
        Some(lowest[0].min(lowest[1]).min(lowest[2].min(lowest[3])) / width as f32)
    }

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

/// The whole part, or zero below that. By way of a signed integer, it takes a third of the instructions.
#[inline(always)]
fn whole(position: f64) -> usize {
    (position as i64).max(0) as usize
}

/// Passes over eight values at a time while none of them is wanted.
#[inline(always)]
fn first_where(values: &[f32], is_wanted: impl Fn(f32) -> bool) -> Option<usize> {
    let has_none = |group: &&[f32; 8]| !group.iter().fold(false, |any, &value| any | is_wanted(value));
    let passed = 8 * values.as_chunks().0.iter().take_while(has_none).count();
    Some(passed + values[passed..].iter().position(|&value| is_wanted(value))?)
}

/// Sums in lanes, since one running sum would make each addition wait for the last.
#[inline(always)]
fn sum(values: &[f32], term: impl Fn(f32) -> f32) -> f32 {
    let (groups, rest) = values.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for group in groups {
        sums = std::array::from_fn(|lane| sums[lane] + term(group[lane]));
    }
    let half: [f32; 4] = std::array::from_fn(|lane| sums[lane] + sums[lane + 4]);
    rest.iter().fold((half[0] + half[2]) + (half[1] + half[3]), |sum, &value| sum + term(value))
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
        assert_eq!(Trace::new(&RAMP, 0.0).means(2.0, 1.0, 1.0), [0.875, 0.5, 0.125]);
        assert_eq!(Trace::new(&RAMP, 0.0).means(2.5, 2.0, 1.0), [0.75, 0.0]);
        assert_eq!(Trace::new(&RAMP, 0.0).lowest_mean(0.0..6.0, 2), Some(0.125));
    }

    #[test]
    fn stretches_outside_the_samples_are_cut() {
        let trace = Trace::new(&RAMP, 0.0);
        assert_eq!((trace.mean(-9.0..-3.0), trace.mean(50.0..60.0), trace.variance(50.0..60.0)), (1.0, 0.0, 0.0));
        assert_eq!(Trace::new(&[], 0.0).mean(0.0..1.0), 0.0);
    }
}
