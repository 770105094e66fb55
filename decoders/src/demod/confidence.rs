//! How sure a frame's bit decisions were.

use crate::parity::Unpacked;
use crate::{CardType, Reception};

/// The weakest bit of a certain frame is this many standard deviations from the threshold, so noise would have
/// had to move a wrong one by twice that: probability 1e-9.
const CERTAIN_DEVIATIONS: f32 = 3.0;
/// And this share of the mean bit, since distortion grows with the signal. Tuned.
const CERTAIN_SHARE: f32 = 0.05;
/// The least share of the mean bit that every bit of an even frame has. Tuned.
const EVEN_SHARE: f32 = 0.4;
/// A bit within this many standard deviations of the threshold could be either. Tuned.
const DOUBTFUL_DEVIATIONS: f32 = 1.5;
/// The 95 % bound on a step's likeliest place in white noise, in samples for each unit of noise over step².
const CHANGE_POINT_BOUND: f64 = 11.0;

/// The distances of a frame's bits from the decision threshold.
#[derive(Clone, Copy, Debug)]
pub(super) struct Margins {
    sum: f32,
    count: u32,
    smallest: f32,
    largest: f32,
}

impl Default for Margins {
    fn default() -> Self {
        Self { sum: 0.0, count: 0, smallest: f32::INFINITY, largest: 0.0 }
    }
}

impl Margins {
    pub(super) fn add(&mut self, margin: f32) {
        self.sum += margin;
        self.count += 1;
        self.smallest = if margin < self.smallest { margin } else { self.smallest };
        self.largest = if margin > self.largest { margin } else { self.largest };
    }

    /// Whether no bit is much weaker than the rest.
    pub(super) fn are_even(&self) -> bool {
        self.smallest > EVEN_SHARE * self.mean()
    }

    /// Makes the frame uncertain, for a reason that the margins do not show.
    pub(super) fn doubt(&mut self) {
        self.smallest = 0.0;
    }

    pub(super) fn mean(&self) -> f32 {
        self.sum / self.count.max(1) as f32
    }

    /// `noise` is the variance of one margin; `swing` is the modulation's, from peak to peak.
    pub(super) fn reception(&self, noise: f32, carrier: f32, swing: f32) -> Reception {
        let (mean, noise) = (self.mean(), noise.max(f32::MIN_POSITIVE));
        let snr = mean * mean / noise;
        let certain = self.smallest > (CERTAIN_DEVIATIONS * noise.sqrt()).max(CERTAIN_SHARE * mean);
        let depth = swing / carrier.max(swing).max(f32::MIN_POSITIVE);
        let even = self.are_even() && self.largest < (2.0 - EVEN_SHARE) * mean;
        Reception { even, ..Reception::new(carrier, depth, 10.0 * snr.clamp(1e-3, 1e9).log10(), certain) }
    }
}

/// Decides bits that noise left open by their byte's parity, if the CRC then agrees. A bit that was
/// clearly sent wrong stays wrong, so that the sender's fault is reported.
pub(super) fn settle_doubtful_bits(air: &mut [bool], margin: impl Fn(usize) -> f32, noise: f32) {
    let mut settled = air.to_vec();
    for (byte, bits) in settled.as_chunks_mut::<9>().0.iter_mut().enumerate() {
        if bits.iter().filter(|&&bit| bit).count().is_multiple_of(2) {
            let weakest = (0..9).min_by(|a, b| margin(9 * byte + a).total_cmp(&margin(9 * byte + b))).unwrap_or(0);
            if margin(9 * byte + weakest).powi(2) > DOUBTFUL_DEVIATIONS.powi(2) * noise {
                return;
            }
            bits[weakest] = !bits[weakest];
        }
    }
    if settled != air && CardType::A.strip_crc(&Unpacked::new(&settled, 0).data).is_some() {
        air.copy_from_slice(&settled);
    }
}

/// The 95 % bound on an edge found by its running sum, in samples: `step` high, `rise` samples
/// long, in white noise of variance `noise`.
pub(super) fn edge_noise(noise: f32, step: f32, rise: f64) -> f64 {
    let ratio = f64::from(noise / (step * step).max(f32::MIN_POSITIVE));
    // Little noise moves the crossing along the slope; much noise moves it to other samples.
    2.0 * ratio.sqrt() * rise + CHANGE_POINT_BOUND * ratio
}
