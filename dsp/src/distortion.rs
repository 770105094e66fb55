//! What real antennas and receivers do to a signal, for simulations and tests.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};
use rand::Rng;
use rand::rngs::SmallRng;
use rand_distr::StandardNormal;

/// One thing that a [`ReceiverModel`](crate::ReceiverModel) does to the samples. Amplitudes are shares of the carrier.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Distortion {
    /// A station, a spur or a second carrier.
    Tone {
        /// Its distance from the carrier.
        frequency: f64,
        /// Its mean amplitude.
        amplitude: f32,
        /// The frequency and the depth of its amplitude modulation.
        audio: (f64, f32),
    },
    /// Amplitude modulation of the carrier, from the reader's supply.
    Ripple {
        /// Its frequency.
        frequency: f64,
        /// Its depth.
        depth: f32,
    },
    /// Impulses of random phase, which halve with each sample.
    Clicks {
        /// The mean samples between two.
        interval: f64,
        /// The largest.
        amplitude: f32,
    },
    /// Bursts of Gaussian noise.
    NoiseBursts {
        /// The mean samples between two.
        interval: f64,
        /// The samples in each.
        length: u32,
        /// The standard deviation in each of I and Q.
        amplitude: f32,
    },
    /// A gain that jumps between its own value and one step either side.
    GainSteps {
        /// The mean samples between two jumps.
        interval: f64,
        /// One step.
        decibels: f32,
    },
    /// A limit on I and on Q.
    Clipping(f32),
    /// A first-order high-pass filter with this corner frequency: DC correction, or a capacitor. It starts settled.
    HighPass(f64),
}

/// A distortion with its state.
#[derive(Clone, Debug)]
pub(crate) struct Stage {
    distortion: Distortion,
    sample: u64,
    phase: f64,
    /// A click's tail, or what the high-pass filter takes off.
    memory: Complex32,
    /// The gain in steps, or the samples left of a burst.
    count: i64,
}

impl Stage {
    pub(crate) fn new(distortion: Distortion, random: &mut SmallRng) -> Self {
        Self { distortion, sample: 0, phase: random.random(), memory: Complex32::ZERO, count: 0 }
    }

    /// Distorts the next sample of a signal whose carrier has `level` and lies at `offset`.
    pub(crate) fn apply(&mut self, value: Complex32, level: f32, offset: f64, random: &mut SmallRng) -> Complex32 {
        let (sample, phase) = (self.sample as f64, self.phase);
        let wave = |frequency: f64| {
            let value = Complex64::cis(TAU * (frequency * sample + phase));
            Complex32::new(value.re as f32, value.im as f32)
        };
        let mut happens = |interval: f64| random.random::<f64>() * interval < 1.0;
        self.sample += 1;
        match self.distortion {
            Distortion::Tone { frequency, amplitude, audio: (pitch, depth) } => {
                value + wave(offset + frequency) * (level * amplitude * (1.0 + depth * wave(pitch).re))
            }
            Distortion::Ripple { frequency, depth } => value * (1.0 + depth * wave(frequency).re),
            Distortion::Clicks { interval, amplitude } => {
                self.memory *= 0.5;
                if happens(interval) {
                    let size = level * amplitude * random.random_range(0.1..1.0);
                    self.memory += Complex32::from_polar(size, random.random_range(0.0..TAU as f32));
                }
                value + self.memory
            }
            Distortion::NoiseBursts { interval, length, amplitude } => {
                self.count = if happens(interval) { length.into() } else { self.count - 1 };
                let noise = Complex32::new(random.sample(StandardNormal), random.sample(StandardNormal));
                value + noise * if self.count > 0 { level * amplitude } else { 0.0 }
            }
            Distortion::GainSteps { interval, decibels } => {
                if happens(interval) {
                    self.count = random.random_range(-1..=1);
                }
                value * 10f32.powf(self.count as f32 * decibels / 20.0)
            }
            Distortion::Clipping(share) => {
                let rail = (share * level).abs();
                Complex32::new(value.re.min(rail).max(-rail), value.im.min(rail).max(-rail))
            }
            Distortion::HighPass(corner) => {
                if sample == 0.0 {
                    self.memory = value / Complex32::new(1.0, (offset / corner) as f32);
                }
                let passed = value - self.memory;
                self.memory += passed * (1.0 - (-TAU * corner).exp()) as f32;
                passed
            }
        }
    }
}
