//! Manchester on an on-off subcarrier: a Type A card at fc/128.
//!
//! ```text
//!   start = 1     0         1     collision    end
//!  |||||_____|_____||||||||||_____|||||||||||__________
//! ```
//!
//! A bit is whichever half has more subcarrier, which needs no threshold. Only the frame's ends do,
//! and they are placed by likelihood, leaning towards legal lengths and right parity.

use super::{CLEAR_BIT, CardReading};
use crate::demod::confidence::{Margins, settle_doubtful_bits};
use crate::demod::{LONGEST_FRAME, best_by, score};
use crate::parity::Unpacked;
use crate::{BitRate, CardType, Frame, FrameError, Side};

/// Half cycles in a bit.
pub(super) const BIT: usize = 16;
/// Bits before the one that was detected in which the start bit is looked for: within the look-back.
const LATEST_DETECTION: usize = 12;
/// The bits that give a frame's amplitude: the start bit and the shortest frame.
const OPENING_BITS: usize = 5;

// The frame's ends are placed by log-likelihood ratios, signal against silence, in nats. All tuned.
/// The frame is over when the bits since its likeliest end add up to this much for silence.
const SURELY_OVER: f32 = 16.0;
const LEGAL_LENGTH: f32 = 9.0;
/// For each parity error, and for all of them, since ciphertext has many.
const PARITY_ERROR: f32 = 2.5;
const ALL_PARITY_ERRORS: f32 = 8.0;
/// The search for the start bit goes back until a bit is surely silent, and on until one is surely sent.
const SURELY_SILENT: f32 = -6.0;
const SURELY_SENT: f32 = 5.0;
/// Only bits above this move the tracked amplitude.
const PERHAPS_SENT: f32 = -3.0;
/// About ln 2: a bit's size is the larger of two halves, which favours noise.
const LARGER_OF_TWO: f32 = 0.7;

// Sizes, all tuned.
/// The smallest bit, as a share of those before it, that is still taken as one.
const DEEPEST_FADE: f32 = 0.2;
/// In standard deviations of the noise: the least that a frame's bits, and a faded bit, are expected to be,
/// and the most that one bit counts for.
const SMALLEST_BIT: f32 = 3.0;
const SMALLEST_FADED_BIT: f32 = 4.3;
const LARGEST_BIT: f32 = 6.5;
/// How far each bit moves the tracked amplitude, below and above a signal-to-noise ratio of `FAST_TRACKING`.
const AMPLITUDE_GAINS: [f32; 2] = [0.15, 0.4];
const FAST_TRACKING: f32 = 50.0;
/// Over this share of the frame's outermost bit, what lies beyond it is signal.
const RESIDUE: f32 = 0.1;
/// Under this share of the next bit, a start bit is something else.
const SMALLEST_START_BIT: f32 = 0.4;

/// One bit's time, whether or not a card was sending.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Bit {
    /// Where it begins, in half cycles.
    pub(super) edge: f64,
    pub(super) value: bool,
    /// The difference between its halves.
    pub(super) margin: f32,
    pub(super) collided: bool,
    /// How far it is from silence.
    pub(super) size: f32,
}

/// Finds the frame in a row of bits.
pub(super) struct Framer<F> {
    /// The bit with a given index; silence beyond the last.
    pub(super) bit: F,
    /// The variance of the noise on a bit's size, and on its margin.
    pub(super) size_noise: f32,
    pub(super) margin_noise: f32,
    /// The low bits of the first byte that the reader has already sent.
    pub(super) skipped_bits: u8,
}

impl<F: Fn(usize) -> Bit> Framer<F> {
    /// The frame that bit `detected` is part of, or starts just after it. In noise or in a fade, that
    /// need not be the start bit.
    pub(super) fn frame_around(&self, detected: usize) -> Option<CardReading> {
        let size = |index: usize| (self.bit)(index).size;
        let amplitude_from = |index: usize| (index..index + OPENING_BITS).map(size).sum::<f32>() / OPENING_BITS as f32;
        let odds = |index: usize, start: usize| self.odds(size(index), amplitude_from(start));
        let earlier = (detected.saturating_sub(LATEST_DETECTION)..detected)
            .rev()
            .take_while(|&index| odds(index, index + 1) > SURELY_SILENT);
        let later = (detected + 1..=detected + OPENING_BITS).take_while(|&index| odds(index - 1, index) < SURELY_SENT);
        let readings = earlier
            .chain([detected])
            .chain(later)
            .filter_map(|start| self.read_from(start, amplitude_from(start.max(detected))));
        best_by(readings, |(odds, _)| *odds).map(|(_, reading)| reading)
    }

    /// The log odds that a bit of this size is one of a frame of `amplitude`, and not silence.
    /// Far above the noise, even a deeply faded bit is one.
    fn odds(&self, size: f32, amplitude: f32) -> f32 {
        let deviation = self.size_noise.sqrt();
        let smallest =
            amplitude.min((DEEPEST_FADE * amplitude).max(SMALLEST_FADED_BIT * deviation)).max(SMALLEST_BIT * deviation);
        let noise = self.size_noise.max((smallest / LARGEST_BIT).powi(2)).max(f32::MIN_POSITIVE);
        // Fades are gradual.
        let suddenness =
            if size < 0.5 * smallest { ((amplitude - smallest) / deviation).min(SURELY_OVER) } else { 0.0 };
        (size.min(smallest) - 0.5 * smallest) * smallest / noise - LARGER_OF_TWO - suddenness
    }

    fn is_legal_length(&self, air_bits: usize) -> bool {
        air_bits > 0 && (air_bits + usize::from(self.skipped_bits)).is_multiple_of(9) || air_bits == 4
    }

    /// The bits from the start bit to the likeliest end, and the log odds for them.
    fn bits_from(&self, start: usize, mut amplitude: f32) -> (Vec<Bit>, f32) {
        let (mut bits, mut odds, mut highest, mut best) = (Vec::new(), 0.0, 0.0f32, (0, f32::MIN));
        while odds > highest - SURELY_OVER && bits.len() <= 9 * LONGEST_FRAME {
            let bit = (self.bit)(start + bits.len());
            let bit_odds = self.odds(bit.size, amplitude);
            odds += bit_odds;
            highest = highest.max(odds);
            let total = odds + if self.is_legal_length(bits.len()) { LEGAL_LENGTH } else { 0.0 };
            bits.push(bit);
            if total > best.1 {
                best = (bits.len(), total);
            }
            if bit_odds > PERHAPS_SENT {
                let gain = AMPLITUDE_GAINS[usize::from(amplitude * amplitude > FAST_TRACKING * self.size_noise)];
                amplitude += gain * (bit.size.min(1.5 * amplitude) - amplitude);
            }
        }
        bits.truncate(best.0);
        (bits, best.1)
    }

    fn read_from(&self, start: usize, amplitude: f32) -> Option<(f32, CardReading)> {
        let start_bit = (self.bit)(start);
        if !start_bit.value || start_bit.collided {
            return None;
        }
        let (bits, odds) = self.bits_from(start, amplitude);
        let (last, sent) = (*bits.last()?, &bits[1..]);
        let is_legal = self.is_legal_length(sent.len());
        if sent.len() < 4 && !is_legal {
            return None;
        }
        let mut air: Vec<bool> = sent.iter().map(|bit| bit.value).collect();
        settle_doubtful_bits(&mut air, |index| sent[index].margin, self.margin_noise);
        let is_split = (air.len() + usize::from(self.skipped_bits)).is_multiple_of(9) || air.len() > 9;
        let unpacked = Unpacked::new(&air, if is_split { self.skipped_bits } else { 0 });
        let parity_errors = unpacked.parity_errors as f32;
        let mut frame = Frame::new(CardType::A, Side::Picc, BitRate::FC_128, Vec::new());
        unpacked.fill(&mut frame);
        mark_collision(&mut frame, sent);

        let mut margins = Margins::default();
        bits.iter().filter(|bit| !bit.collided).for_each(|bit| margins.add(bit.margin));
        // A signal that goes on beyond either end may be the same frame, past a fade.
        let mut after: Vec<f32> = (1..8).map(|bit| (self.bit)(start + bits.len() + bit).size).collect();
        after.sort_by(f32::total_cmp);
        let is_signal = |size: f32, beside: Bit| size > (2.0 * self.size_noise.sqrt()).max(RESIDUE * beside.size);
        let before = start.checked_sub(2).map(|index| (self.bit)(index).size.min((self.bit)(index + 1).size));
        if is_signal(after[3], last) || before.is_none_or(|size| is_signal(size, start_bit)) {
            margins.doubt();
        }
        let collided = bits.iter().filter(|bit| bit.collided).count() as f32;
        let is_clear = margins.mean().powi(2) > CLEAR_BIT * self.margin_noise;
        let noise_cost =
            if is_clear { 0.0 } else { score::NEAR_NOISE + score::PARITY_ERROR_NEAR_NOISE * parity_errors };
        let cost = noise_cost + if is_legal { 0.0 } else { score::ILLEGAL_LENGTH };
        let holes =
            bits.windows(2).filter(|pair| is_clear && pair[1].size < 0.5 * DEEPEST_FADE * pair[0].size).count() as f32;
        let count = frame.bits as f32;
        let score = count - score::COLLIDED_BIT * collided.min(count) - score::MISSING_BIT * holes - cost;

        // A burst ends with its last loaded half cycle.
        let end = last.edge + if last.value && !last.collided { 7.0 } else { 15.0 };
        let reading = CardReading::new(frame, start_bit.edge..end, amplitude, margins, self.margin_noise, score);
        let false_start =
            if start_bit.size < SMALLEST_START_BIT * sent[0].size && is_clear { SURELY_OVER } else { 0.0 };
        Some((odds - false_start - (PARITY_ERROR * parity_errors).min(ALL_PARITY_ERRORS), reading))
    }
}

/// Parity bits are ignored: after a split, the first may differ between cards that agree on the data.
fn mark_collision(frame: &mut Frame, sent: &[Bit]) {
    let places = (usize::from(frame.skipped_bits)..).zip(sent);
    frame.collision_at =
        places.filter(|(place, bit)| bit.collided && place % 9 < 8).map(|(place, _)| place - place / 9).next();
    if frame.collision_at.is_some() {
        frame.errors = vec![FrameError::Collision];
    }
}
