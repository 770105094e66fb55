//! The loop that keeps the readings on the subcarrier's edges, and detects when it stops.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::chips::{CYCLES_IN_GROUP, Chips, READINGS_IN_GROUP};
use super::{Mix, SubcarrierEstimate, cycle_phasor};
use crate::Trace;
use crate::internal::HalfCycleFilter;

/// A second-order loop, stepped once a group, with a damping of 0.25 / (2 √0.01) = 1.25.
const PHASE_GAIN: f64 = 0.25;
const RATE_GAIN: f64 = 0.01;
/// Twice the tolerance of the carrier, which leaves as much again for the receiver's clock.
pub(super) const LARGEST_RATE_ERROR: f64 = 1e-3;
// All tuned.
/// A group is quiet when its power above the noise is under this share of the recent groups'.
const FADED: f32 = 0.12;
/// Or under this share of the noise.
const LOST_IN_NOISE: f32 = 0.6;
/// How far each group moves the tracked power.
const POWER_GAIN: f32 = 0.25;

/// Reads a subcarrier into [`Chips`], a group of cycles at a time.
#[derive(Clone, Debug)]
pub struct SubcarrierLoop {
    mix: Mix,
    mixed: Vec<f32>,
    chips: Chips,
    next_edge: f64,
    rate_error: f64,
    steer_from: f64,
    power: f32,
    noise: f32,
    quiet_groups: usize,
}

impl SubcarrierLoop {
    /// Starts at the first edge after `from`. It runs free until `steer_from`, so that it can be
    /// started in the silence before the subcarrier.
    pub fn new(estimate: &SubcarrierEstimate, filter: &HalfCycleFilter, from: f64, steer_from: f64) -> Self {
        let half = filter.period() / 2.0;
        Self {
            mix: estimate.mix,
            mixed: Vec::new(),
            chips: Chips::new(filter.period()),
            next_edge: estimate.edge + ((from - estimate.edge) / half).ceil() * half,
            rate_error: 0.0,
            steer_from,
            power: estimate.power,
            noise: estimate.noise,
            quiet_groups: 0,
        }
    }

    /// The position up to which the next step reads.
    pub fn needs(&self, filter: &HalfCycleFilter) -> f64 {
        self.next_edge + (CYCLES_IN_GROUP + 1) as f64 * filter.period() + filter.reach()
    }

    /// For how many cycles there has been no subcarrier.
    pub fn quiet_cycles(&self) -> usize {
        self.quiet_groups * CYCLES_IN_GROUP
    }

    /// How many cycles have been read.
    pub fn cycles(&self) -> usize {
        self.chips.halves().len() / 2
    }

    /// Reads one group.
    pub fn step(&mut self, filter: &HalfCycleFilter, components: [Trace<'_>; 2]) {
        let period = filter.period() * (1.0 + self.rate_error);
        let span = self.next_edge - filter.reach()..self.needs(filter);
        let mut readings = [0.0; READINGS_IN_GROUP + 1];
        filter.read(self.mix.of(components, span, &mut self.mixed), self.next_edge, period / 4.0, &mut readings);
        self.chips.push_group(self.next_edge, &readings[..READINGS_IN_GROUP]);
        self.next_edge += CYCLES_IN_GROUP as f64 * period;
        if self.next_edge < self.steer_from {
            return;
        }

        let (mut square, mut in_phase, mut across) = (Complex32::ZERO, 0.0, 0.0);
        for cycle in 0..CYCLES_IN_GROUP {
            let phasor = cycle_phasor(&readings[4 * cycle..]);
            square += phasor * phasor;
            in_phase += phasor.re * phasor.re;
            across += phasor.im * phasor.im;
        }
        let per_cycle = 1.0 / CYCLES_IN_GROUP as f32;
        let power = (in_phase * per_cycle - self.noise).max(across * per_cycle - 1.5 * self.noise);
        if power < (FADED * self.power).max(LOST_IN_NOISE * self.noise) || power <= 0.0 {
            self.quiet_groups += 1;
            return;
        }
        self.quiet_groups = 0;
        self.power += POWER_GAIN * (power.min(4.0 * self.power) - self.power);

        let early = f64::from(0.5 * square.im * per_cycle / (power.max(self.power) + self.noise)) / TAU;
        self.next_edge -= PHASE_GAIN * early * period;
        self.rate_error = (self.rate_error - RATE_GAIN * early / CYCLES_IN_GROUP as f64)
            .clamp(-LARGEST_RATE_ERROR, LARGEST_RATE_ERROR);
    }

    /// What has been read.
    pub fn into_chips(self) -> Chips {
        self.chips
    }
}
