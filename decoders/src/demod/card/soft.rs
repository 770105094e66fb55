//! Soft values of a subcarrier, and where in them a burst begins.

use std::ops::Range;

use proxscope_dsp::{Slope, Trace};

use crate::demod::best_by;

/// Cycles that a burst must last to be detected: half a Manchester bit.
const SHORTEST: usize = 4;
/// Half cycles in which a burst's size is judged.
const OUTLOOK: usize = 96;
/// Standard deviations by which a burst stands out of the noise: a false alarm in 1000 places.
const SIGNIFICANT: f32 = 3.3;
/// Half bits either side that give a half bit its sign.
const SIGN_REACH: usize = 6;
/// The least share of a burst's amplitude that a frame starting with it has. Tuned.
const SAME_SENDER: f32 = 0.4;
/// A pause has less power than these shares of the noise's and of the burst's together. Tuned.
const PAUSE_POWER: [f32; 2] = [1.5, 0.1];
/// Half cycles over which a fade is measured, and the most by which one hides an end: most of a beat of 15 kHz,
/// which is what an RTL-SDR's direct sampling gives.
const FADE_WINDOW: usize = 16;
const LONGEST_FADE: f64 = 80.0;
/// A subcarrier fades if its least size is under this share of its greatest, and this many standard deviations below:
/// the range that noise alone gives the windows of a short frame.
const FADED: f32 = 0.6;
const SIGNIFICANT_FADE: f32 = 1.7;
/// An end with this share of the greatest size just inside it is a true edge, and not the flank of a fade. Tuned.
const ABRUPT: f32 = 0.75;

/// For each half cycle, the signed amplitude of the cycle that it begins.
pub(super) struct Soft {
    pub(super) values: Vec<f32>,
    /// The variance of the noise on a value.
    pub(super) noise: f32,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Burst {
    /// Its first edge, to within a few half cycles.
    pub(super) onset: usize,
    /// Its amplitude there.
    pub(super) amplitude: f32,
}

impl Burst {
    /// Whether a frame of this amplitude could have begun with it.
    pub(super) fn matches(self, amplitude: f32) -> bool {
        amplitude > SAME_SENDER * self.amplitude
    }
}

impl Soft {
    /// The area that confirms an edge: `clear` amplitudes, or in noise `noisy` times noise over amplitude.
    pub(super) fn edge_area(&self, [clear, noisy]: [f32; 2], amplitude: f32) -> f32 {
        (clear * amplitude).max(noisy * self.noise / amplitude)
    }

    /// Whether a value in `span` is too large for a subcarrier of `amplitude`: twice that, which no antenna's ringing
    /// reaches, and six standard deviations of the noise.
    pub(super) fn has_click(&self, span: std::ops::Range<f64>, amplitude: f32) -> bool {
        let largest = 2.0 * amplitude + 6.0 * self.noise.sqrt();
        self.trace().cut(span).values().iter().fold(false, |any, value| any | (value.abs() > largest))
    }

    /// The values, each placed at the middle of its cycle.
    pub(super) fn trace(&self) -> Trace<'_> {
        Trace::new(&self.values, 1.0)
    }

    /// The mean amplitude of `cycles` cycles from `edge`; zero where there are no values.
    #[inline]
    pub(super) fn level(&self, edge: usize, cycles: usize) -> f32 {
        match self.values.get(edge..edge + 2 * cycles) {
            Some(values) => values.as_chunks::<2>().0.iter().map(|pair| pair[0]).sum::<f32>() / cycles as f32,
            None => 0.0,
        }
    }

    /// The values with their signs set so that on-off keying is positive throughout. In a magnitude, the card's
    /// signal can fade through nothing and come back with the other sign.
    pub(super) fn rectified(&self) -> Self {
        let sums: Vec<f32> = self.values.chunks(2 * SHORTEST).map(|block| block.iter().sum()).collect();
        let mut values = self.values.clone();
        for (index, block) in values.chunks_mut(2 * SHORTEST).enumerate() {
            let nearby = &sums[index.saturating_sub(SIGN_REACH)..sums.len().min(index + SIGN_REACH + 1)];
            if nearby.iter().sum::<f32>() < 0.0 {
                block.iter_mut().for_each(|value| *value = -*value);
            }
        }
        Self { values, noise: self.noise }
    }

    /// Finds the first burst from `from` on, and inverts all values if it is negative.
    pub(super) fn next_burst(&mut self, from: usize) -> Option<Burst> {
        let size = |edge: usize| self.level(edge, SHORTEST).abs();
        let noticeable = SIGNIFICANT * (self.noise / SHORTEST as f32).sqrt();
        let first = (from..self.values.len()).find(|&edge| size(edge) > noticeable)?;
        let outlook = &self.values[first..self.values.len().min(first + OUTLOOK + 2 * SHORTEST - 1)];
        // Without its sign, a float's bits sort as it does, and integers are compared many at a time.
        let sum = |cycles: &[f32]| (cycles[0] + cycles[2] + cycles[4] + cycles[6]).abs().to_bits() as i32;
        let largest =
            f32::from_bits(outlook.windows(2 * SHORTEST).map(sum).max().unwrap_or(0) as u32) / SHORTEST as f32;
        let rising = (first..self.values.len()).find(|&edge| size(edge) > 0.5 * largest)?;
        let peak = best_by(rising..rising + 2 * SHORTEST, |&edge| size(edge))?;
        let amplitude = self.level(peak, SHORTEST);
        if amplitude < 0.0 {
            self.values.iter_mut().for_each(|value| *value = -*value);
        }
        let around = rising.saturating_sub(SHORTEST).max(from) as f64..(peak + SHORTEST) as f64;
        let onset = self.trace().edge_within(around, 0.5 * amplitude.abs(), Slope::Rising);
        Some(Burst { onset: onset.round() as usize, amplitude: amplitude.abs() })
    }

    /// The half cycles by which the subcarrier may reach beyond each end of `span`. Its ends are found at half its
    /// size, and one that fades can fall below that while it is still on.
    pub(super) fn faded_ends(&self, span: Range<usize>) -> [f64; 2] {
        let values = self.values.get(span).unwrap_or_default();
        let size = |window: &[f32]| window.iter().map(|value| value.abs()).sum::<f32>() / FADE_WINDOW as f32;
        let sizes = values.chunks_exact(FADE_WINDOW).map(size);
        let (least, most) = sizes.fold((f32::MAX, 0.0_f32), |(least, most), size| (least.min(size), most.max(size)));
        let fades = least < FADED * most && most - least > SIGNIFICANT_FADE * self.noise.sqrt();
        let ends = [values.chunks_exact(FADE_WINDOW).next(), values.rchunks_exact(FADE_WINDOW).next()];
        ends.map(|end| if fades && end.is_some_and(|end| size(end) < ABRUPT * most) { LONGEST_FADE } else { 0.0 })
    }

    /// Where the subcarrier first pauses after `burst`.
    pub(super) fn end_of(&self, burst: Burst) -> usize {
        let quiet = 2.0 * SHORTEST as f32 * (PAUSE_POWER[0] * self.noise + PAUSE_POWER[1] * burst.amplitude.powi(2));
        let from = (burst.onset + SHORTEST).min(self.values.len());
        let mut windows = self.values[from..].windows(2 * SHORTEST);
        let pause = windows.position(|window| window.iter().map(|value| value * value).sum::<f32>() < quiet);
        pause.map_or(self.values.len(), |offset| from + offset + 2)
    }
}
