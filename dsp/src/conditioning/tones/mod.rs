//! Cancels steady tones: stations and spurs beside the carrier, and ripple on it.
//!
//! With the envelope as the real part and the quadrature as the imaginary, a station is one complex tone and ripple is
//! a pair. Each tone is measured in overlapping Hann windows and subtracted with the same window. That is a notch
//! of up to ±10 kHz, wide enough for a station's audio, and narrower for a steady tone or while frames disturb it.

mod search;
mod tone;

use num_complex::Complex32;

use super::{Components, Scale, mean, variance};
use search::ToneSearch;
use tone::Tone;

/// Half a window, in carrier periods: 32 µs. What an edge leaks into a tone is gone before the earliest answer, 75 µs on.
const HOP: f64 = 432.0;
const MOST_TONES: usize = 48;
/// In cycles for each hop. Two tones closer than this share one window's main lobe, and would be subtracted twice.
const CLOSEST: f64 = 0.7;
/// A tone that has faded to this share of the power it was found with (-17 dB) is dropped.
const FADED: f32 = 0.02;
/// Under this share of the level, in a pause or with the field off, there is no carrier for a tone to beat with.
const NO_CARRIER: f32 = 0.2;
/// A weaker tone than this share of the carrier is cancelled, but too small to name.
const NOTABLE: f32 = 0.003;

/// A streaming canceller, which works in place.
pub struct ToneCanceller {
    hop: usize,
    search: ToneSearch,
    tones: Vec<Tone>,
    /// What is to be subtracted from the next window's samples.
    sums: [Vec<f32>; 2],
    level: f32,
}

impl ToneCanceller {
    /// A canceller that knows no tone yet.
    pub fn new(scale: Scale) -> Self {
        let hop = scale.lanes(HOP);
        let sums = [vec![0.0; 2 * hop], vec![0.0; 2 * hop]];
        Self { hop, search: ToneSearch::new(scale), tones: Vec::new(), sums, level: 0.0 }
    }

    /// Notes that `count` samples were left out, so the tones' phases are no longer known.
    pub fn skip(&mut self, count: u64) {
        self.search.skip(count);
        self.tones.iter_mut().for_each(|tone| tone.amplitude = None);
        self.sums.iter_mut().for_each(|sums| sums.fill(0.0));
    }

    /// Whether a notable tone is being cancelled that lies on one side of the carrier, and one that lies on both.
    /// The receiver's own spike, at `dc`, does not count, nor do the spurs under one `step` that quantisation makes.
    pub fn found(&self, dc: Option<f64>, step: f32) -> (bool, bool) {
        let is_dc = |tone: &Tone| dc.is_some_and(|dc| is_near(std::slice::from_ref(tone), dc, self.hop));
        let notable =
            self.tones.iter().filter(|tone| tone.power > (NOTABLE * self.level).max(step).powi(2) && !is_dc(tone));
        notable.fold((false, false), |(one, both), tone| (one | tone.line.one_sided, both | !tone.line.one_sided))
    }

    /// Whether a notable tone lies so close to fc/16 that cancelling it can take a card's unkeyed subcarrier too.
    pub fn is_at_subcarrier(&self) -> bool {
        self.tones.iter().any(|tone| tone.is_at_subcarrier && tone.power > (NOTABLE * self.level).powi(2))
    }

    /// Takes the samples that are not final yet, and returns how many of them now are: all, if they are the `last`.
    pub fn process(&mut self, mut signal: Components<'_>, last: bool) -> usize {
        let (hop, length) = (self.hop, signal[0].len());
        if !last && self.search.is_waiting(length) {
            return 0;
        }
        if let Some((level, lines)) =
            self.search.look([signal[0], signal[1]], |frequency| is_near(&self.tones, frequency, hop))
        {
            self.level = level;
            for line in lines {
                if self.tones.len() < MOST_TONES && !is_near(&self.tones, line.frequency, hop) {
                    self.tones.push(Tone::new(line, hop, self.search.scale));
                }
            }
        }
        let mut done = 0;
        while done < length && (last || done + 2 * hop <= length) && !self.tones.is_empty() {
            self.add_window(signal.each_ref().map(|values| values.get(done..done + 2 * hop).unwrap_or_default()));
            for sums in &mut self.sums {
                for (sum, &value) in sums[..hop].iter_mut().zip(&signal[0][done..]) {
                    *sum = if value < NO_CARRIER * self.level { 0.0 } else { *sum };
                }
            }
            for (values, sums) in signal.iter_mut().zip(&mut self.sums) {
                values.iter_mut().skip(done).zip(&sums[..hop]).for_each(|(value, sum)| *value -= sum);
                sums.copy_within(hop.., 0);
                sums[hop..].fill(0.0);
            }
            done += hop;
        }
        let done = if self.tones.is_empty() { length } else { done.min(length) };
        self.search.skip(done as u64);
        done
    }

    /// Without samples, the tones go on as they were.
    fn add_window(&mut self, window: [&[f32]; 2]) {
        let means = window.map(mean);
        let mut measured = [Complex32::ZERO; MOST_TONES];
        self.tones.iter().zip(&mut measured).for_each(|(tone, measured)| *measured = tone.measure(window, means));
        let scale = if window[1].is_empty() { 2.0 } else { 1.0 };
        let all = scale * (variance(window[0]) + variance(window[1]));
        let other = (all - measured.iter().map(Complex32::norm_sqr).sum::<f32>()).max(0.0);
        for (tone, measured) in self.tones.iter_mut().zip(measured) {
            if tone.amplitude.is_none() {
                tone.add_to(&mut self.sums, measured * tone.turn(self.hop).conj(), self.hop);
            }
            tone.follow(measured, if window[0].is_empty() { f32::MAX } else { other }, self.hop);
            tone.add_to(&mut self.sums, tone.amplitude.unwrap_or_default(), 0);
        }
        self.tones
            .retain(|tone| tone.power > FADED * tone.line.amplitude.powi(2) && self.search.covers(tone.frequency));
        if self.tones.is_empty() {
            self.skip(0);
        }
    }
}

fn is_near(tones: &[Tone], frequency: f64, hop: usize) -> bool {
    tones.iter().any(|tone| (tone.frequency - frequency).abs() * (hop as f64) < CLOSEST)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use num_complex::Complex64;

    use super::*;
    use crate::kernels::test_values;

    /// The variance that is left of `added` on a carrier of 1, and what was found.
    fn cancel(added: impl Fn(f64) -> Complex64) -> (f32, (bool, bool)) {
        let noisy =
            |(n, noise): (usize, f32)| (added(n as f64).re as f32 + 1.0 + 1e-3 * noise, added(n as f64).im as f32);
        let (mut envelope, mut quadrature): (Vec<f32>, Vec<f32>) =
            test_values(20_000, 1).into_iter().enumerate().map(noisy).unzip();
        let mut canceller = ToneCanceller::new(Scale { period: 0.7375, resolution: 1.0 });
        assert_eq!(canceller.process([&mut envelope, &mut quadrature], true), 20_000);
        (variance(&envelope) + variance(&quadrature), canceller.found(None, 0.0))
    }

    #[test]
    fn a_modulated_station_and_ripple_lose_25_db() {
        let station = cancel(|n| Complex64::from_polar(0.05 * (1.0 + 0.5 * (TAU * 1e-4 * n).sin()), -TAU * 0.0713 * n));
        assert!(station.0 < 0.003 * 0.05 * 0.05 && station.1 == (true, false), "{station:?}");
        let ripple = cancel(|n| (0.05 * (TAU * 0.0451 * n).cos()).into());
        assert!(ripple.0 < 0.003 * 0.05 * 0.05 / 2.0 && ripple.1 == (false, true), "{ripple:?}");
    }

    #[test]
    fn a_subcarrier_stays() {
        let (left, found) = cancel(|n| (0.02 * (TAU * 0.08475 * n).cos()).into());
        assert!(left > 0.99 * 0.02 * 0.02 / 2.0 && found == (false, false));
    }
}
