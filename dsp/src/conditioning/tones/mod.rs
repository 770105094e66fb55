//! Cancels steady tones: stations and spurs beside the carrier, and ripple on it.
//!
//! With the envelope as the real part and the quadrature as the imaginary, a station is one complex tone and ripple is
//! a pair. Each tone is measured in overlapping Hann windows and subtracted with the same window. That is a notch
//! of up to ±10 kHz, wide enough for a station's audio, and narrower for a steady tone or while frames disturb it.

mod search;

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use num_complex::{Complex32, Complex64};

use super::{Components, Scale, mean, variance};
use crate::kernels::{add_tone, correlate_tone};
use search::{Line, ToneSearch};

/// Half a window, in carrier periods: 32 µs. What an edge leaks into a tone is gone before the earliest answer, 75 µs on.
const HOP: f64 = 432.0;
const MOST_TONES: usize = 48;
/// In cycles for each hop. Two tones closer than this share one window's main lobe, and would be subtracted twice.
const CLOSEST: f64 = 0.7;
/// The share of the other signals' power that leaks into a tone's measurement: the notch over a card's bandwidth,
/// and ten times that at the lines that modulation has.
const LEAKAGE: f32 = 0.05;
const LEAKAGE_AT_LINES: f32 = 0.5;
/// In cycles for each carrier period: a reader's lines lie below 340 kHz, and a card's within 27 kHz of fc/16.
const READER_LINES: f64 = 0.025;
const CARD_LINE: Range<f64> = 0.0605..0.0645;
/// A tone's squared change in one hop, over its power, is taken to be at least this: a frequency that is 70 Hz off.
const LEAST_WANDER: f32 = 2e-4;
/// A tone learns nothing about itself while the other signals have this many times its power.
const DROWNED: f32 = 4.0;
/// For each hop, the gain of the frequency loop and of the mean power: time constants of about 0.5 ms.
const LOOP_GAIN: f32 = 1.0 / 16.0;
/// A tone that has faded to this share of the power it was found with (-17 dB) is dropped.
const FADED: f32 = 0.02;
/// In cycles for each hop, the drift from which a tone's tables are made anew.
const RETUNE: f64 = 0.01;
/// A weaker tone than this share of the carrier is cancelled, but too small to name.
const NOTABLE: f32 = 0.003;

#[derive(Clone, Debug)]
struct Tone {
    frequency: f64,
    /// The windowed cosine and sine, and the frequency that they were made for.
    tables: [Vec<f32>; 2],
    tuned_to: f64,
    /// At the start of the last window; `None` before the first.
    amplitude: Option<Complex32>,
    power: f32,
    /// The mean squared change in a hop, beyond the turn that its frequency explains.
    wander: f32,
    hops: f32,
    leakage: f32,
    line: Line,
}

impl Tone {
    fn new(line: Line, hop: usize, scale: Scale) -> Self {
        let (frequency, power) = (line.frequency, line.amplitude.powi(2));
        let cycles = frequency.abs() * scale.period;
        let leakage = if cycles < READER_LINES || CARD_LINE.contains(&cycles) { LEAKAGE_AT_LINES } else { LEAKAGE };
        let (tables, wander) = (Default::default(), power);
        let mut tone =
            Self { frequency, tables, tuned_to: 0.0, amplitude: None, power, wander, hops: 1.0, leakage, line };
        tone.tune(hop);
        tone
    }

    fn tune(&mut self, hop: usize) {
        let window = |n: usize| 0.5 - 0.5 * (PI * n as f64 / hop as f64).cos();
        let taps = (0..2 * hop).map(|n| Complex64::from_polar(window(n), TAU * self.frequency * n as f64));
        (self.tables, self.tuned_to) =
            (<(_, _)>::into(taps.map(|tap| (tap.re as f32, tap.im as f32)).unzip()), self.frequency);
    }

    fn turn(&self, hop: usize) -> Complex32 {
        Complex32::cis((TAU * (self.frequency * hop as f64).fract()) as f32)
    }

    fn measure(&self, [envelope, quadrature]: [&[f32]; 2], means: [f32; 2]) -> Complex32 {
        let [cosine, sine] = &self.tables;
        let ([a, b], [c, d]) =
            (correlate_tone(envelope, means[0], cosine, sine), correlate_tone(quadrature, means[1], cosine, sine));
        // A real signal shows half of a tone at each sign of its frequency.
        Complex32::new(a + d, c - b) * if quadrature.is_empty() { 4.0 } else { 2.0 } / cosine.len() as f32
    }

    /// Moves on by a hop, towards `measured` as far as the `other` signals' power allows: a Kalman filter's gain.
    fn follow(&mut self, measured: Complex32, other: f32, hop: usize) {
        let (predicted, leak) = (self.amplitude.map_or(measured, |last| last * self.turn(hop)), self.leakage * other);
        let gain = self.wander / (self.wander + leak).max(f32::MIN_POSITIVE);
        let amplitude = predicted + (measured - predicted) * gain;
        if other < DROWNED * self.line.amplitude.powi(2) || gain > 0.5 {
            self.hops += 1.0;
            let rate = LOOP_GAIN.max(1.0 / self.hops);
            let phase_error = (amplitude * predicted.conj()).im / self.power.max(predicted.norm_sqr());
            self.frequency += f64::from(LOOP_GAIN * phase_error.clamp(-1.0, 1.0)) / TAU / hop as f64;
            self.power += LOOP_GAIN * (measured.norm_sqr() - self.power);
            let change = ((measured - predicted).norm_sqr() - leak).max(0.0);
            self.wander = (self.wander + rate * gain * (change - self.wander)).max(LEAST_WANDER * self.power);
        }
        self.amplitude = Some(amplitude);
        if (self.frequency - self.tuned_to).abs() * hop as f64 > RETUNE {
            self.tune(hop);
        }
    }

    /// Adds the windowed tone to `sums`, from the window's sample `from`.
    fn add_to(&self, sums: &mut [Vec<f32>; 2], amplitude: Complex32, from: usize) {
        let [cosine, sine] = self.tables.each_ref().map(|table| &table[from..]);
        add_tone(&mut sums[0], [amplitude.re, -amplitude.im], cosine, sine);
        add_tone(&mut sums[1], [amplitude.im, amplitude.re], cosine, sine);
    }
}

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
    /// The receiver's own spike, at `dc`, does not count.
    pub fn found(&self, dc: Option<f64>) -> (bool, bool) {
        let is_dc = |tone: &Tone| dc.is_some_and(|dc| is_near(std::slice::from_ref(tone), dc, self.hop));
        let notable = self.tones.iter().filter(|tone| tone.power > (NOTABLE * self.level).powi(2) && !is_dc(tone));
        notable.fold((false, false), |(one, both), tone| (one | tone.line.one_sided, both | !tone.line.one_sided))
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
        (variance(&envelope) + variance(&quadrature), canceller.found(None))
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
