//! Recovers a subcarrier that is too weak for a tracking loop, by fitting its phase to the whole frame at once.
//!
//! Sums of four cycles are squared, which removes the keying. The strongest line among the squares gives the clock
//! error, and a moving average in both directions gives the phase that is left. The samples are then read again on
//! that grid.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::chips::{CYCLES_IN_GROUP, Chips, READINGS_IN_GROUP};
use super::estimate::{CYCLES_IN_BLOCK, block_phasor};
use super::tracking::LARGEST_RATE_ERROR;
use super::{Mix, SubcarrierEstimate};
use crate::Trace;
use crate::internal::HalfCycleFilter;

const BLOCKS_IN_GROUP: usize = CYCLES_IN_GROUP / CYCLES_IN_BLOCK;
/// Groups either side that give a group its phase: to 0.1 rad at the weakest level that can be read.
const PHASE_REACH: usize = 6;
/// The groups over which the end is detected. At that level, their power is 3 standard deviations or more above the bound.
const ENDING_GROUPS: usize = 24;
/// The subcarrier has ended under this share of its opening power.
const ENDED: f32 = 0.15;
/// A block this many times the mean power of signal and noise is a click or a reader's edge: probability under e^-12.
const IMPULSE: f32 = 12.0;
/// So many of those within the ending groups are a reader's frame.
const MOST_IMPULSES: usize = 4;

/// Collects a weak subcarrier, a group of cycles at a time.
#[derive(Clone, Debug)]
pub struct SubcarrierFit {
    opening: SubcarrierEstimate,
    from: f64,
    /// Each component's samples, and the position of the first.
    samples: [Vec<f32>; 2],
    origin: f64,
    /// Each block's phasor in each component; `None` for an impulse.
    blocks: Vec<Option<[Complex32; 2]>>,
    /// For each group, the mean square of its blocks.
    squares: Vec<Complex32>,
}

/// A subcarrier as read on its fitted grid.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FittedSubcarrier {
    /// Its readings.
    pub chips: Chips,
    /// The mix of the components that they are from.
    pub mix: Mix,
    /// The mean square of a block's in-phase value, where there is a subcarrier.
    pub power: f32,
    /// The variance of the noise on a cycle's in-phase value, as measured in quadrature to it.
    pub noise: f32,
}

impl SubcarrierFit {
    /// Starts at `from`, which may be before the subcarrier.
    pub fn new(opening: SubcarrierEstimate, from: f64) -> Self {
        Self { opening, from, samples: Default::default(), origin: 0.0, blocks: Vec::new(), squares: Vec::new() }
    }

    /// Where the next group begins.
    pub fn position(&self, filter: &HalfCycleFilter) -> f64 {
        self.from + (self.squares.len() * CYCLES_IN_GROUP) as f64 * filter.period()
    }

    /// The position up to which the next step reads.
    pub fn needs(&self, filter: &HalfCycleFilter) -> f64 {
        self.position(filter) + (CYCLES_IN_GROUP + 1) as f64 * filter.period() + filter.reach()
    }

    /// Reads one group.
    pub fn step(&mut self, filter: &HalfCycleFilter, components: [Trace<'_>; 2]) {
        let (start, end) = (self.position(filter), self.needs(filter));
        if self.squares.is_empty() {
            self.origin = components[0].cut(start - filter.reach()..end).start();
        }
        let mut readings = [[0.0; READINGS_IN_GROUP + 1]; 2];
        for ((component, samples), readings) in components.iter().zip(&mut self.samples).zip(&mut readings) {
            samples.extend(component.cut(self.origin + samples.len() as f64..end).values());
            filter.read(*component, start, filter.period() / 4.0, readings);
        }
        let usual = self.opening.power + 2.0 * self.opening.noise / CYCLES_IN_BLOCK as f32;
        let mut square = Complex32::ZERO;
        for block in 0..BLOCKS_IN_GROUP {
            let phasors = readings.each_ref().map(|readings| block_phasor(&readings[4 * CYCLES_IN_BLOCK * block..]));
            let mixed = self.opening.mix.phasor(phasors);
            let is_usual = mixed.norm_sqr() < IMPULSE * usual;
            square += if is_usual { mixed * mixed } else { Complex32::ZERO };
            self.blocks.push(is_usual.then_some(phasors));
        }
        self.squares.push(square / BLOCKS_IN_GROUP as f32);
    }

    /// Whether the last groups hold no subcarrier, or something much stronger.
    pub fn has_ended(&self) -> bool {
        let Some(last) = self.squares.last_chunk::<ENDING_GROUPS>() else { return false };
        let impulses = self.blocks.iter().rev().take(ENDING_GROUPS * BLOCKS_IN_GROUP).filter(|block| block.is_none());
        last.iter().sum::<Complex32>().norm() < ENDED * ENDING_GROUPS as f32 * self.opening.power
            || impulses.count() >= MOST_IMPULSES
    }

    /// Reads all that was collected on the fitted grid.
    pub fn finish(&self, filter: &HalfCycleFilter) -> FittedSubcarrier {
        let (turn, phases) = self.phases();
        let (mut power, mut between, mut noise, mut weight) = ([0.0; 2], 0.0, [0.0; 2], f32::MIN_POSITIVE);
        for (blocks, &(phase, strength)) in self.blocks.chunks(BLOCKS_IN_GROUP).zip(&phases) {
            let back = Complex32::cis(-phase as f32);
            for [a, b] in blocks.iter().flatten().map(|phasors| phasors.map(|phasor| phasor * back)) {
                // Noise has no phase, so it leaves these products no bias.
                power = [power[0] + strength * (a * a).re, power[1] + strength * (b * b).re];
                between += strength * (a * b).re;
                noise = [noise[0] + strength * a.im * a.im, noise[1] + strength * b.im * b.im];
                weight += strength;
            }
        }
        let mix = if self.samples[1].is_empty() { Mix::ENVELOPE } else { Mix::strongest(power, between, noise) };

        let mut mixed = Vec::new();
        let components = self.samples.each_ref().map(|samples| Trace::new(samples, self.origin));
        let mixed = mix.of(components, self.origin..components[0].end(), &mut mixed);
        let period = filter.period() * (1.0 - turn / TAU / CYCLES_IN_GROUP as f64);
        let (mut chips, mut readings) = (Chips::new(filter.period()), [0.0; READINGS_IN_GROUP]);
        for (group, (phase, _)) in phases.iter().enumerate() {
            // A group's phase is that of its middle.
            let cycles = (group * CYCLES_IN_GROUP) as f64 - (phase - 0.5 * turn) / TAU;
            let start = self.from + cycles * filter.period();
            filter.read(mixed, start, period / 4.0, &mut readings);
            chips.push_group(start, &readings);
        }
        let power = (mix.variance(power) + 2.0 * mix.0[0] * mix.0[1] * between) / weight;
        FittedSubcarrier { chips, mix, power, noise: CYCLES_IN_BLOCK as f32 * mix.variance(noise) / weight }
    }

    /// How far the phase turns in a group, and each group's unwrapped phase with the subcarrier's strength there.
    fn phases(&self) -> (f64, Vec<(f64, f32)>) {
        let turned = |turn: f64| {
            let step = Complex32::cis(-2.0 * turn as f32);
            let rotation = std::iter::successors(Some(Complex32::ONE), move |value| Some(value * step));
            self.squares.iter().zip(rotation).map(|(square, rotation)| square * rotation)
        };
        // Neighbouring candidates differ by a quarter turn of the squares over the frame.
        let spacing = TAU / 8.0 / self.squares.len().max(1) as f64;
        let steps = (TAU * LARGEST_RATE_ERROR * CYCLES_IN_GROUP as f64 / spacing) as i32;
        let lines = (-steps..=steps).map(|step| f64::from(step) * spacing).map(|turn| (turn, turned(turn).sum()));
        let (turn, line): (f64, Complex32) =
            lines.max_by(|a: &(f64, Complex32), b| a.1.norm_sqr().total_cmp(&b.1.norm_sqr())).unwrap_or_default();

        let steady: Vec<Complex32> = turned(turn).collect();
        let (mut last, mut angle) = (Complex32::ONE, 0.0);
        let phase = |group: usize| {
            let nearby = &steady[group.saturating_sub(PHASE_REACH)..steady.len().min(group + PHASE_REACH + 1)];
            let local = nearby.iter().sum::<Complex32>() / (2 * PHASE_REACH + 1) as f32;
            // The line holds the phase where there is no subcarrier.
            let square = local + line / steady.len() as f32;
            angle += f64::from((square * std::mem::replace(&mut last, square).conj()).arg());
            (0.5 * angle + turn * group as f64, local.norm())
        };
        (turn, (0..steady.len()).map(phase).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernels::test_values;

    #[test]
    fn the_grid_follows_a_subcarrier_far_below_the_noise_across_a_clock_error() {
        let (period, start) = (11.8 * 1.0007, 203.3);
        let wave = |n: usize| {
            let cycles = (n as f64 - start) / period;
            let sign = if ((cycles as usize / 8).pow(2) / 7).is_multiple_of(2) { 0.25 } else { -0.25 };
            sign * (TAU * cycles).sin() as f32
        };
        let envelope: Vec<f32> = test_values(20_000, 1).iter().map(|noise| 9.0 + noise).collect();
        let quadrature: Vec<f32> = test_values(20_000, 2).iter().enumerate().map(|(n, x)| wave(n) + x).collect();
        let components = [Trace::new(&envelope, 0.0), Trace::new(&quadrature, 0.0)];

        let filter = HalfCycleFilter::new(11.8);
        let mut fit =
            SubcarrierFit::new(SubcarrierEstimate::measure(&filter, components, 200.0, 256, [0.33; 2]), 200.0);
        while fit.needs(&filter) < 20_000.0 {
            fit.step(&filter, components);
            assert!(!fit.has_ended());
        }
        let fitted = fit.finish(&filter);
        assert!(fitted.mix.0[1].abs() > 0.98);
        let halves = |edge: usize| (fitted.chips.position(edge as f64) - start) / period * 2.0;
        assert!((0..3000).step_by(50).all(|edge| (halves(edge) - edge as f64 - halves(0).round()).abs() < 0.15));
    }
}
