//! NRZ-L with a start bit and parity: the other reading of a Type A reader above fc/16.
//!
//! ```text
//! ‾‾‾[ SOF ]‾\_/ b1 .. b8 P  b1 .. b8 P [ EOF ]‾‾‾
//! ```
//!
//! Nothing in this framing gives the rate, and an idle line reads as bytes of FF. So each rate is
//! tried, and only a right CRC makes a frame.

use proxscope_dsp::Slope;

use super::dip::Dip;
use super::nrz::FEWEST_SAMPLES;
use crate::demod::confidence::Margins;
use crate::demod::{Context, Demodulator, LONGEST_FRAME, Progress, Reading, Rejection, has_either_crc};
use crate::parity::odd_parity;
use crate::{BitRate, CardType, Frame, Side, Timing};

/// Idle bytes after a right CRC that show it was not chance.
const CLOSING_BYTES: usize = 3;
// All tuned.
/// How far the first dip may be from a whole number of bits.
const WIDTH_TOLERANCE: f64 = 0.3;
/// How far each edge moves the bit clock.
const CLOCK_GAIN: f64 = 0.1;
/// The rms of a line that keeps one level, as a share of the depth; random bits have 0.5.
const IDLE_RMS: f32 = 0.3;

struct Guess {
    rate: BitRate,
    etu: f64,
    /// Where the next byte begins.
    at: f64,
    data: Vec<u8>,
    /// The length and end of the frame, if it ends at a recent right CRC.
    complete: Option<(usize, f64)>,
    /// The length before the present run of FF.
    before_idle: usize,
    margins: Margins,
}

pub(in crate::demod) struct ParityNrz {
    dip: Dip,
    guesses: Vec<Guess>,
}

impl ParityNrz {
    pub(in crate::demod) fn acquire(context: &Context<'_>, dip: Dip) -> Result<Self, Rejection> {
        let guess = |rate: BitRate| {
            let etu = context.signal.samples(rate.etu().0);
            let bits_low = dip.width() / etu;
            // A start bit with up to eight zeros, or else a SOF.
            let start = match bits_low {
                0.7..9.4 => Some(dip.fall).filter(|_| (bits_low - bits_low.round()).abs() < WIDTH_TOLERANCE),
                9.4..12.0 => {
                    let sof_high = dip.rise + etu..dip.rise + 5.0 * etu;
                    context.signal.envelope().next_edge(
                        sof_high,
                        dip.threshold(),
                        Slope::Falling,
                        dip.edge_area(context, etu),
                    )
                }
                _ => None,
            };
            let at = start.filter(|_| etu >= FEWEST_SAMPLES * context.signal.resolution())? + etu;
            Some(Guess { rate, etu, at, data: Vec::new(), complete: None, before_idle: 0, margins: Margins::default() })
        };
        let guesses: Vec<Guess> = [BitRate::FC_2, BitRate::FC_4, BitRate::FC_8].into_iter().filter_map(guess).collect();
        (!guesses.is_empty()).then_some(Self { dip, guesses }).ok_or(Rejection::NoOpening)
    }
}

impl Guess {
    /// Reads a byte. Returns whether there may be more.
    fn step(&mut self, context: &Context<'_>, dip: &Dip) -> bool {
        let (envelope, mut word) = (context.signal.envelope(), 0u16);
        for bit in 0..9 {
            let level = envelope.mean(self.at + 0.1 * self.etu..self.at + 0.9 * self.etu) - dip.threshold();
            self.margins.add(level.abs());
            word |= u16::from(level > 0.0) << bit;
            if bit > 0 && (word >> bit ^ word >> (bit - 1)) & 1 == 1 {
                let (slope, reach) = (if level > 0.0 { Slope::Rising } else { Slope::Falling }, 0.5 * self.etu + 0.25);
                self.at += CLOCK_GAIN
                    * (envelope.edge_within(self.at - reach..self.at + reach, dip.threshold(), slope) - self.at);
            }
            self.at += self.etu;
        }
        let (byte, parity_is_right) = (word as u8, odd_parity(word as u8) == (word >> 8 == 1));
        self.data.push(byte);
        if byte != 0xFF && parity_is_right {
            (self.before_idle, self.complete) = (self.data.len(), None);
        }
        // The last parity bit may be inverted, as a card's is; and a CRC may itself end in FF.
        if self.data.len() <= self.before_idle + 2
            && (byte == 0xFF || !parity_is_right || self.next_is_idle(context, dip))
        {
            self.complete = self.complete.or(has_either_crc(&self.data).then_some((self.data.len(), self.at)));
        }
        let closed = self.complete.is_some_and(|(length, _)| self.data.len() >= length + CLOSING_BYTES);
        parity_is_right && !closed && self.before_idle > 0 && self.data.len() < LONGEST_FRAME
    }

    /// Whether the line keeps one level for the next byte: idle, or an EOF.
    fn next_is_idle(&self, context: &Context<'_>, dip: &Dip) -> bool {
        context.signal.envelope().variance(self.at + self.etu..self.at + 8.0 * self.etu)
            < (IDLE_RMS * dip.depth()).powi(2)
    }

    fn finish(mut self, context: &Context<'_>, dip: &Dip) -> Option<Reading> {
        let (length, end) = self.complete?;
        self.data.truncate(length);
        let mut frame = Frame::new(CardType::A, Side::Pcd, self.rate, self.data);
        frame.reception =
            Some(self.margins.reception(context.white_noise()[0] / self.etu as f32, dip.high, dip.depth()));
        let edge = |position| context.signal.edge(position, dip.edge_uncertainty(context));
        let timing = Timing::new(edge(dip.fall), edge(end));
        Some(Reading::new(frame, timing, dip.fall..end + 12.0 * self.etu, 0.0, 8.0 * length as f32))
    }
}

impl Demodulator for ParityNrz {
    fn advance(&mut self, context: &Context<'_>) -> Progress {
        while let Some(guess) = self.guesses.last_mut() {
            if guess.at + 20.0 * guess.etu > context.signal.end() {
                return Progress::NeedsSamples;
            }
            if !guess.step(context, &self.dip)
                && let Some(reading) = self.guesses.pop().and_then(|guess| guess.finish(context, &self.dip))
            {
                return Ok(reading).into();
            }
        }
        Progress::Rejected(Rejection::NoOpening)
    }
}
