//! Manchester on an on-off subcarrier: a Type A card at fc/128.
//!
//! ```text
//!   start = 1     0         1     collision    end
//!  |||||_____|_____||||||||||_____|||||||||||__________
//! ```
//!
//! A bit is whichever half has more subcarrier, which needs no threshold. Only the frame's ends do,
//! and they are placed by likelihood, leaning towards legal lengths and right parity.

use super::CardReading;
use crate::demod::LONGEST_FRAME;
use crate::demod::confidence::{Margins, settle_doubtful_bits};
use crate::parity::Unpacked;
use crate::{BitRate, CardType, Frame, FrameError, Side};

/// Half cycles in a bit.
pub(super) const BIT: usize = 16;
// Natural logarithms of odds.
/// The frame is surely over when the bits since its likeliest end are this unlikely.
const SURELY_OVER: f32 = 16.0;
const LEGAL_LENGTH: f32 = 9.0;
const PARITY_ERROR: f32 = 2.5;
/// The smallest bit beside those before it that is sure to be taken as one.
const DEEPEST_FADE: f32 = 0.2;
/// Bits before the one that was noticed in which the start bit is looked for.
const LATEST_NOTICE: usize = 12;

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
    /// The frame that bit `noticed` is part of, or starts just after it. In noise or in a fade, that
    /// need not be the start bit.
    pub(super) fn frame_around(&self, noticed: usize) -> Option<CardReading> {
        let size = |index: usize| (self.bit)(index).size;
        let amplitude_from = |index: usize| (index..index + 5).map(size).sum::<f32>() / 5.0;
        let odds = |index: usize, start: usize| self.odds(size(index), amplitude_from(start));
        let earlier =
            (noticed.saturating_sub(LATEST_NOTICE)..noticed).rev().take_while(|&index| odds(index, index + 1) > -6.0);
        let later = (noticed + 1..=noticed + 5).take_while(|&index| odds(index - 1, index) < 5.0);
        let readings = earlier
            .chain([noticed])
            .chain(later)
            .filter_map(|start| self.read_from(start, amplitude_from(start.max(noticed))));
        readings.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, reading)| reading)
    }

    /// The log odds that a bit of this size is one of a frame of `amplitude`, and not silence.
    /// Far above the noise, even a deeply faded bit is one.
    fn odds(&self, size: f32, amplitude: f32) -> f32 {
        let deviation = self.size_noise.sqrt();
        let smallest = amplitude.min((DEEPEST_FADE * amplitude).max(4.3 * deviation)).max(3.0 * deviation);
        let noise = self.size_noise.max((smallest / 6.5).powi(2)).max(f32::MIN_POSITIVE);
        // Fades are gradual.
        let suddenness =
            if size < 0.5 * smallest { ((amplitude - smallest) / deviation).min(SURELY_OVER) } else { 0.0 };
        (size.min(smallest) - 0.5 * smallest) * smallest / noise - 0.7 - suddenness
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
            let score = odds + if self.is_legal_length(bits.len()) { LEGAL_LENGTH } else { 0.0 };
            bits.push(bit);
            if score > best.1 {
                best = (bits.len(), score);
            }
            if bit_odds > -3.0 {
                let gain = if amplitude * amplitude > 50.0 * self.size_noise { 0.4 } else { 0.15 };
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
        let is_signal = |size: f32, beside: Bit| size > (2.0 * self.size_noise.sqrt()).max(0.1 * beside.size);
        let before = start.checked_sub(2).map(|index| (self.bit)(index).size.min((self.bit)(index + 1).size));
        if is_signal(after[3], last) || before.is_none_or(|size| is_signal(size, start_bit)) {
            margins.doubt();
        }
        let collided = bits.iter().filter(|bit| bit.collided).count() as f32;
        let is_clear = margins.mean().powi(2) > 25.0 * self.margin_noise;
        let doubt = if is_clear { 0.0 } else { 10.0 + 3.0 * parity_errors } + if is_legal { 0.0 } else { 8.0 };
        let holes =
            bits.windows(2).filter(|pair| is_clear && pair[1].size < 0.5 * DEEPEST_FADE * pair[0].size).count() as f32;
        let evidence = frame.bits as f32 - 0.5 * collided.min(frame.bits as f32) - 12.0 * holes - doubt;

        // A burst ends with its last loaded half cycle.
        let end = last.edge + if last.value && !last.collided { 7.0 } else { 15.0 };
        let reading = CardReading::new(frame, start_bit.edge..end, amplitude, margins, self.margin_noise, evidence);
        let false_start = if start_bit.size < 0.4 * sent[0].size && is_clear { SURELY_OVER } else { 0.0 };
        Some((odds - false_start - (PARITY_ERROR * parity_errors).min(8.0), reading))
    }
}

/// Parity bits are passed over: after a split, the first may differ between cards that agree on the data.
fn mark_collision(frame: &mut Frame, sent: &[Bit]) {
    let places = (usize::from(frame.skipped_bits)..).zip(sent);
    frame.collision_at =
        places.filter(|(place, bit)| bit.collided && place % 9 < 8).map(|(place, _)| place - place / 9).next();
    if frame.collision_at.is_some() {
        frame.errors = vec![FrameError::Collision];
    }
}
