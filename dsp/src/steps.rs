//! Pulse shaping: a signal as a sum of band-limited steps at exact, fractional times.
//!
//! Only the samples near a step cost anything, and no edge aliases at any sample rate.

use std::collections::VecDeque;
use std::f64::consts::PI;
use std::sync::Arc;

use num_complex::Complex32;

use crate::fir::low_pass;

const FRACTIONS: usize = 32;
/// The band kept, as in a receiver whose filter closes just below half its sample rate.
const CUTOFF: f64 = 0.45;
const FILTER_REACH: f64 = 10.0;
/// The share of a raised-cosine edge that lies between 10 and 90 %.
const RISE_SHARE: f64 = 0.590_334;

/// The course of a step from 0 to 1.
#[derive(Clone, Debug)]
pub struct StepShape {
    ramp: f64,
    /// Samples before the step's middle at which the table starts.
    lead: f64,
    table: Vec<f32>,
}

impl StepShape {
    /// A raised-cosine edge that takes `rise` samples from 10 to 90 %, then swings `overshoot` of its
    /// height past the end and back.
    pub fn new(rise: f64, overshoot: f64) -> Self {
        let ramp = (rise / RISE_SHARE).clamp(1e-3, 1e4);
        let ringing = 4.0 * ramp;
        let ideal = |t: f64| match t + ramp / 2.0 {
            t if t < 0.0 => 0.0,
            t if t < ramp => 0.5 - 0.5 * (PI * t / ramp).cos(),
            t if t < ramp + ringing => 1.0 + overshoot * (PI * (t - ramp) / ringing).sin().powi(2),
            _ => 1.0,
        };
        Self::band_limited(ramp, if overshoot == 0.0 { 0.0 } else { ringing }, ideal)
    }

    /// A straight edge that takes `length` samples in all: one segment of a waveform that is drawn point by point.
    pub fn straight(length: f64) -> Self {
        let ramp = length.clamp(1e-3, 1e4);
        Self::band_limited(ramp, 0.0, |t| (t / ramp + 0.5).clamp(0.0, 1.0))
    }

    fn band_limited(ramp: f64, ringing: f64, ideal: impl Fn(f64) -> f64) -> Self {
        let lead = ramp / 2.0 + FILTER_REACH;
        let length = 2.0 * lead + ringing;
        let offsets = (0..2 * FILTER_REACH as usize * 16).map(|n| (n as f64 + 0.5) / 16.0 - FILTER_REACH);
        let filter: Vec<(f64, f64)> = offsets.map(|t| (t, low_pass(t, CUTOFF, FILTER_REACH))).collect();
        let gain: f64 = filter.iter().map(|(_, tap)| tap).sum();
        let filtered = |t: f64| filter.iter().map(|(offset, tap)| tap * ideal(t - offset)).sum::<f64>() / gain;
        let points = (length * FRACTIONS as f64) as usize + 2;
        Self { ramp, lead, table: (0..points).map(|n| filtered(n as f64 / FRACTIONS as f64 - lead) as f32).collect() }
    }

    /// When, counted from its middle, a raised-cosine edge has covered `share` of its height.
    pub fn time_at(&self, share: f64) -> f64 {
        self.ramp * ((1.0 - 2.0 * share).acos() / PI - 0.5)
    }

    fn at(&self, since_table_start: f64) -> Option<f32> {
        let place = since_table_start * FRACTIONS as f64;
        let &[before, after] = self.table.get(place as usize..)?.first_chunk()?;
        Some(before + (after - before) * (place - place as usize as f64) as f32)
    }
}

#[derive(Clone, Debug)]
struct Transition {
    begins: f64,
    height: Complex32,
    shape: Arc<StepShape>,
}

/// Steps waiting to be turned into samples.
#[derive(Clone, Debug, Default)]
pub struct StepTrain {
    level: Complex32,
    next_sample: u64,
    steps: VecDeque<Transition>,
}

impl StepTrain {
    /// A signal that starts at `level`.
    pub fn new(level: Complex32) -> Self {
        Self { level, ..Self::default() }
    }

    /// The index of the next sample to be rendered.
    pub fn next_sample(&self) -> u64 {
        self.next_sample
    }

    /// Adds a step of `height` with its middle at `at`.
    pub fn add(&mut self, at: f64, height: Complex32, shape: &Arc<StepShape>) {
        let step = Transition { begins: at - shape.lead, height, shape: Arc::clone(shape) };
        self.steps.insert(self.steps.partition_point(|other| other.begins <= step.begins), step);
    }

    /// Fills `output` with the next samples.
    pub fn render(&mut self, output: &mut [Complex32]) {
        let (first, end) = (self.next_sample as f64, (self.next_sample + output.len() as u64) as f64);
        output.fill(Complex32::ZERO);
        // A step joins the level at the sample where its table ends.
        let mut settled: Vec<(usize, Complex32)> = Vec::new();
        let mut unfinished = Vec::new();
        while let Some(step) =
            self.steps.front().is_some_and(|step| step.begins < end).then(|| self.steps.pop_front()).flatten()
        {
            let from = (step.begins - first).ceil().max(0.0) as usize;
            let mut shares =
                (from..output.len()).map(|index| (index, step.shape.at(first + index as f64 - step.begins)));
            let ended =
                shares.find(|&(index, share)| share.map(|share| output[index] += step.height * share).is_none());
            match ended {
                Some((index, _)) => settled.push((index, step.height)),
                None => unfinished.push(step),
            }
        }
        unfinished.into_iter().rev().for_each(|step| self.steps.push_front(step));

        settled.sort_by_key(|&(index, _)| index);
        let mut from = 0;
        for (index, height) in settled.into_iter().chain([(output.len(), Complex32::ZERO)]) {
            output[from..index].iter_mut().for_each(|value| *value += self.level);
            self.level += height;
            from = index;
        }
        self.next_sample += output.len() as u64;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Slope, Trace};

    fn rendered(shape: StepShape, block: usize) -> Vec<f32> {
        let mut train = StepTrain::new(Complex32::ZERO);
        train.add(50.3, Complex32::ONE, &Arc::new(shape));
        let mut output = vec![Complex32::ZERO; 200];
        output.chunks_mut(block).for_each(|block| train.render(block));
        output.iter().map(|value| value.re).collect()
    }

    #[test]
    fn a_step_has_the_time_rise_and_overshoot_asked_for() {
        let values = rendered(StepShape::new(8.0, 0.1), 200);
        let crossing = |level| Trace::new(&values, 0.0).edge_within(0.0..200.0, level, Slope::Rising);
        assert!((crossing(0.5) - 50.3).abs() < 0.02);
        assert!((crossing(0.9) - crossing(0.1) - 8.0).abs() < 0.15);
        assert!((values.iter().copied().fold(0.0, f32::max) - 1.1).abs() < 0.005);
        assert_eq!(values[199], 1.0);
    }

    #[test]
    fn blocks_do_not_show() {
        assert_eq!(rendered(StepShape::new(1.0, 0.0), 7), rendered(StepShape::new(1.0, 0.0), 200));
    }
}
