//! Tests raw IQ for an unmodulated carrier, at a fraction of the cost of tracking it.
//!
//! The frequency and the DC stay as the tracker left them, so drift fails the test just as modulation does.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::{Complex32, Complex64};

use super::{BLOCKS_IN_CHUNK, CarrierTracker};
use crate::kernels::{IdleStats, IqValue, LANES, Taps, idle_stats};

const CELLS_IN_BLOCK: usize = 2;
const GROUPS_IN_CHUNK: usize = BLOCKS_IN_CHUNK * CELLS_IN_BLOCK / LANES;

/// The limits within which a carrier counts as idle. A cell is half of the tracker's block.
#[derive(Clone, Debug)]
pub struct IdleLimits {
    /// Of the magnitude of a cell's mean.
    pub level: Range<f32>,
    /// Of a cell's variance, along the carrier and across it together.
    pub variance: f32,
    /// Of the tone's power along the carrier and across it, over 8 cells and over 16. White noise
    /// gives it a mean equal to its variance.
    pub tone: [f32; 2],
}

/// Tells whether chunks of interleaved IQ hold an idle carrier and nothing else.
#[derive(Clone, Debug)]
pub struct IdleDetector {
    taps: Vec<Taps>,
    dc: Complex32,
    limits: IdleLimits,
    /// How a steady tone's phase moves on from one group of cells to the next.
    turn: Complex32,
    last_tones: [Complex32; 2],
}

impl IdleDetector {
    /// Takes over from `tracker`, watching for a tone of `frequency` too.
    pub fn new(tracker: &CarrierTracker, frequency: f64, limits: IdleLimits) -> Self {
        let length = tracker.chunk_length() / GROUPS_IN_CHUNK;
        let wave = |frequency: f64| {
            let step = Complex64::cis(-TAU * frequency);
            let values = std::iter::successors(Some(Complex64::ONE), |value| Some(value * step)).take(length);
            values.map(|value| Complex32::new(value.re as f32, value.im as f32)).collect::<Vec<_>>()
        };
        let (rotation, mut tone) = (wave(tracker.frequency), wave(frequency));
        let mean = tone.iter().sum::<Complex32>() / length as f32;
        tone.iter_mut().for_each(|value| *value = (*value - mean) / (length as f32).sqrt());
        let taps = rotation.as_chunks().0.iter().zip(tone.as_chunks().0).map(|(a, b)| Taps::new(a, b)).collect();
        let turn = Complex32::cis((TAU * (frequency * length as f64).fract()) as f32);
        Self { taps, dc: tracker.dc.value(), limits, turn, last_tones: Default::default() }
    }

    /// Takes the next of the tracker's chunks. Values that are not numbers are never idle.
    pub fn is_idle(&mut self, chunk: &[f32]) -> bool {
        self.check(chunk)
    }

    /// The same for integers, with the same answer.
    pub fn is_idle_i16(&mut self, chunk: &[i16]) -> bool {
        self.check(chunk)
    }

    fn check(&mut self, chunk: &[impl IqValue]) -> bool {
        let mut groups = [IdleStats::default(); GROUPS_IN_CHUNK];
        idle_stats(chunk, self.dc, &self.taps, &mut groups);
        groups.iter().all(|group| self.cells_are_idle(group) && self.has_no_tone(group))
    }

    fn cells_are_idle(&self, group: &IdleStats) -> bool {
        let [lowest, highest] = [self.limits.level.start, self.limits.level.end].map(|level| level * level.abs());
        group.powers.iter().zip(&group.variances).fold(true, |idle, (&power, &variance)| {
            idle & (power >= lowest) & (power <= highest) & (variance <= self.limits.variance)
        })
    }

    fn has_no_tone(&mut self, &IdleStats { carrier, tones: [re, im], .. }: &IdleStats) -> bool {
        let axis = super::unit(carrier);
        let tones = [re * axis.re + im * axis.im, im * axis.re - re * axis.im];
        let last = std::mem::replace(&mut self.last_tones, tones);
        (0..2).all(|part| {
            let over_two_groups = 0.5 * (last[part] * self.turn + tones[part]).norm_sqr();
            tones[part].norm_sqr() <= self.limits.tone[part] && over_two_groups <= self.limits.tone[part]
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TONE: f64 = 0.0847;

    fn is_idle(modulation: impl Fn(usize) -> Complex64) -> bool {
        let mut tracker = CarrierTracker::new(96, super::super::tests::SCALE);
        tracker.tune(0.06);
        let samples = (0..tracker.chunk_length()).map(|n| modulation(n) * Complex64::cis(1.0 + TAU * 0.06 * n as f64));
        let chunk: Vec<f32> = samples.flat_map(|sample| [sample.re as f32, sample.im as f32]).collect();
        IdleDetector::new(&tracker, TONE, IdleLimits { level: 0.98..1.02, variance: 1e-4, tone: [1e-2, 1e-4] })
            .is_idle(&chunk)
    }

    #[test]
    fn a_dip_a_change_of_level_and_a_bad_value_are_not_idle() {
        assert!(is_idle(|_| Complex64::ONE));
        assert!(!is_idle(|n| if n == 2000 { 0.9 } else { 1.0 }.into()));
        assert!(!is_idle(|_| 0.97.into()));
        assert!(!is_idle(|n| if n == 3071 { f64::NAN } else { 1.0 }.into()));
    }

    #[test]
    fn a_tone_is_judged_in_its_own_component_and_adds_up_over_two_groups() {
        // Its power is 7.8e-5 in one group, and twice that in two.
        let tone = |n: usize| 9e-4 * (TAU * TONE * n as f64).cos();
        assert!(is_idle(|n| Complex64::new(1.0 + tone(n), 0.0)));
        assert!(!is_idle(|n| Complex64::new(1.0, tone(n))));
    }
}
