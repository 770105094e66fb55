//! What a receiver adds to a clean signal: gain, a tuning offset, a DC spike, noise and [distortions](Distortion).

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;

use crate::distortion::{Distortion, Stage};

/// A seeded model of a receiver, for simulations and tests. Set the fields that matter.
#[derive(Clone, Debug)]
pub struct ReceiverModel {
    /// What a carrier of 1 is received as.
    pub gain: Complex32,
    /// The carrier's frequency in the output, in cycles per sample.
    pub offset: f64,
    /// The constant added to every sample.
    pub dc: Complex32,
    /// The standard deviation of the noise in each of I and Q.
    pub noise: f32,
    turn: Complex64,
    stages: Vec<Stage>,
    random: SmallRng,
}

impl ReceiverModel {
    /// A perfect receiver, whose noise will follow from `seed`.
    pub fn new(seed: u64) -> Self {
        let random = SmallRng::seed_from_u64(seed);
        Self {
            gain: Complex32::ONE,
            offset: 0.0,
            dc: Complex32::ZERO,
            noise: 0.0,
            turn: Complex64::ONE,
            stages: Vec::new(),
            random,
        }
    }

    /// Adds `distortion`, which acts after the noise and after those added before it.
    pub fn distort(&mut self, distortion: Distortion) {
        self.stages.push(Stage::new(distortion, &mut self.random));
    }

    /// Turns the next clean samples into received ones.
    pub fn receive(&mut self, samples: &mut [Complex32]) {
        let (step, level) = (Complex64::cis(TAU * self.offset), self.gain.norm());
        for sample in samples {
            let noise = Complex32::new(self.random.sample(StandardNormal), self.random.sample(StandardNormal));
            let turn = Complex32::new(self.turn.re as f32, self.turn.im as f32);
            *sample = *sample * self.gain * turn + self.dc + noise * self.noise;
            for stage in &mut self.stages {
                *sample = stage.apply(*sample, level, self.offset, &mut self.random);
            }
            self.turn *= step;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn noise_has_the_level_asked_for() {
        let mut model = ReceiverModel::new(1);
        model.noise = 0.1;
        let mut samples = vec![Complex32::ZERO; 20_000];
        model.receive(&mut samples);
        let power = samples.iter().map(Complex32::norm_sqr).sum::<f32>() / 20_000.0;
        assert!((power / 0.02 - 1.0).abs() < 0.03);
    }
}
