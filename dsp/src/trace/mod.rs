//! A stretch of samples, and its levels between fractional positions.

mod edges;

use std::ops::Range;

pub use edges::Slope;

/// Samples, and the position of the first. Every stretch asked for is cut to what is there.
///
/// ```
/// use proxscope_dsp::{Slope, Trace};
///
/// let trace = Trace::new(&[1.0, 1.0, 0.75, 0.25, 0.0, 0.0], 100.0);
/// assert_eq!(trace.edge_within(100.0..106.0, 0.5, Slope::Falling), 102.5);
/// assert_eq!(trace.mean(102.0..103.0), 0.5);
/// ```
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
        let mut to = integral(first);
        for (index, mean) in (0..).zip(&mut means) {
            let from = if width == step { to } else { integral(first + index * step) };
            to = integral(first + index * step + width);
            *mean = base + (to - from) * per_sample;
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
}

/// The whole part, or zero below that. By way of a signed integer, it takes a third of the instructions.
#[inline(always)]
fn whole(position: f64) -> usize {
    (position as i64).max(0) as usize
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

    pub(super) const RAMP: [f32; 8] = [1.0, 1.0, 1.0, 0.75, 0.25, 0.0, 0.0, 0.0];

    #[test]
    fn a_mean_counts_end_samples_in_part() {
        assert_eq!(Trace::new(&RAMP, 0.0).mean(3.0..4.0), 0.5);
        assert_eq!(Trace::new(&RAMP, 0.0).means(2.0, 1.0, 1.0), [0.875, 0.5, 0.125]);
        assert_eq!(Trace::new(&RAMP, 0.0).means(2.5, 2.0, 1.0), [0.75, 0.0]);
        assert_eq!(Trace::new(&RAMP, 0.0).lowest_mean(0.0..6.0, 2), Some(0.125));
    }

    #[test]
    fn the_quick_paths_match_plain_sums() {
        let values = crate::kernels::test_values(700, 1);
        let trace = Trace::new(&values, 0.0);
        for (step, width) in [(1.47, 2), (4.0, 5), (23.6, 24), (47.2, 48)] {
            for (index, mean) in trace.means::<10>(20.3, step, 0.8 * step).into_iter().enumerate() {
                let from = 20.3 + index as f64 * step;
                assert!((mean - trace.mean(from..from + 0.8 * step)).abs() < 1e-3, "step {step}");
            }
            let lowest = values[..203].windows(width).map(|window| window.iter().sum::<f32>()).fold(f32::MAX, f32::min);
            assert!((trace.lowest_mean(0.0..203.0, width).unwrap() - lowest / width as f32).abs() < 1e-4);
        }
        assert_eq!(trace.sharpened(5.0..50.0, 3, 0.4), trace.sharpened(0.0..50.0, 3, 0.4)[5..]);
        let squares: f32 = (0..64).map(|index| (values[index] - values[index + 9]).powi(2)).sum();
        assert!((trace.unlikeness(0.0..64.0, 9) - squares).abs() < 1e-3);
    }

    #[test]
    fn stretches_outside_the_samples_are_cut() {
        let trace = Trace::new(&RAMP, 0.0);
        assert_eq!((trace.mean(-9.0..-3.0), trace.mean(50.0..60.0), trace.variance(50.0..60.0)), (1.0, 0.0, 0.0));
        assert_eq!(Trace::new(&[], 0.0).mean(0.0..1.0), 0.0);
    }
}
