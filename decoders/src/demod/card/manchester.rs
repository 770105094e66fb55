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
use super::burst::{Burst, Soft};
use crate::demod::LONGEST_FRAME;
use crate::demod::confidence::Margins;
use crate::parity::Unpacked;
use crate::{BitRate, CardType, Frame, FrameError, Side};

const CYCLES_IN_HALF: usize = 4;
/// Half cycles in a bit.
const BIT: usize = 16;
// Natural logarithms of odds.
/// The frame is surely over when the bits since its likeliest end are this unlikely.
const SURELY_OVER: f32 = 14.0;
const LEGAL_LENGTH: f32 = 7.0;
const PARITY_ERROR: f32 = 2.5;
/// The weaker half of a collided bit, beside the stronger.
const COLLISION_SHARE: f32 = 0.3;

#[derive(Clone, Copy)]
struct Bit {
    edge: usize,
    value: bool,
    margin: f32,
    collided: bool,
    /// How far its subcarrier is above nothing.
    size: f32,
}

struct Reader<'a> {
    soft: &'a Soft,
    /// The variance of the noise on half a bit.
    noise: f32,
    skipped_bits: u8,
}

pub(super) fn read(soft: &Soft, burst: Burst, skipped_bits: u8) -> Option<CardReading> {
    let reader = Reader { soft, noise: soft.noise / CYCLES_IN_HALF as f32, skipped_bits };
    let grid = reader.bit_grid(burst);
    let amplitude = (0..5).map(|bit| reader.bit(grid + bit * BIT).size).sum::<f32>() / 5.0;
    if amplitude < 0.4 * burst.amplitude {
        return None;
    }
    // In noise, the burst that was noticed need not be the start bit.
    let is_present = |edge: &usize| reader.odds(reader.bit(*edge).size, amplitude) > -6.0;
    let earlier = (1..=8).map_while(|bits| grid.checked_sub(bits * BIT)).take_while(is_present);
    let later = (1..=2)
        .map(|bits| grid + bits * BIT)
        .take_while(|edge| reader.odds(reader.bit(edge - BIT).size, amplitude) < 10.0);
    let readings = earlier.chain([grid]).chain(later).filter_map(|start| reader.read_from(start, amplitude));
    readings.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, reading)| reading)
}

impl Reader<'_> {
    fn halves(&self, edge: usize) -> (f32, f32) {
        (self.soft.level(edge, CYCLES_IN_HALF), self.soft.level(edge + BIT / 2, CYCLES_IN_HALF))
    }

    fn contrast(&self, edge: usize) -> f32 {
        let (first, second) = self.halves(edge);
        (first - second).abs()
    }

    fn bit(&self, edge: usize) -> Bit {
        let (first, second) = self.halves(edge);
        // Another card's subcarrier may have any phase. The cycle next to the other half is left out.
        let (inner_first, inner_second) =
            (self.soft.level(edge + 1, 3).abs(), self.soft.level(edge + BIT / 2 + 1, 3).abs());
        let weaker = inner_first.min(inner_second);
        let collided = weaker > COLLISION_SHARE * inner_first.max(inner_second) && weaker * weaker > 30.0 * self.noise;
        let size = if collided { first.abs() + second.abs() } else { first.max(second) };
        Bit { edge, value: first > second, margin: (first - second).abs(), collided, size }
    }

    /// The log odds that a bit of this size is one of a frame of `amplitude`, and not silence.
    fn odds(&self, size: f32, amplitude: f32) -> f32 {
        let noise = self.noise.max((0.15 * amplitude).powi(2)).max(f32::MIN_POSITIVE);
        (size.min(amplitude) - 0.5 * amplitude) * amplitude / noise - 0.7
    }

    /// The bit boundary nearest the burst's onset.
    fn bit_grid(&self, burst: Burst) -> usize {
        let bits = ((self.soft.values.len().saturating_sub(burst.onset)) / BIT).min(19);
        let fit =
            |edge: usize| (0..bits).map(|bit| self.contrast(edge + bit * BIT).min(2.0 * burst.amplitude)).sum::<f32>();
        // A clean onset is the start bit's, even if every bit is a one and the other grid fits too.
        let reach = if burst.amplitude.powi(2) > 100.0 * self.noise { 2 } else { BIT / 2 + 2 };
        let edges = burst.onset.saturating_sub(reach)..=burst.onset + reach.min(BIT / 2 - 3);
        edges.map(|edge| (edge, fit(edge))).max_by(|a, b| a.1.total_cmp(&b.1)).map_or(burst.onset, |best| best.0)
    }

    fn is_legal_length(&self, air_bits: usize) -> bool {
        air_bits > 0 && (air_bits + usize::from(self.skipped_bits)).is_multiple_of(9) || air_bits == 4
    }

    /// The bits from the start bit to the likeliest end, and the log odds for them.
    fn bits_from(&self, mut edge: usize, mut amplitude: f32) -> (Vec<Bit>, f32) {
        let (mut bits, mut odds, mut highest, mut best) = (Vec::new(), 0.0, 0.0f32, (0, f32::MIN));
        let mut lateness = 0.0;
        while odds > highest - SURELY_OVER && bits.len() <= 9 * LONGEST_FRAME {
            let bit = self.bit(edge);
            let bit_odds = self.odds(bit.size, amplitude);
            odds += bit_odds;
            highest = highest.max(odds);
            let score = odds + if self.is_legal_length(bits.len()) { LEGAL_LENGTH } else { 0.0 };
            bits.push(bit);
            if score > best.1 {
                best = (bits.len(), score);
            }
            if bit_odds > 0.0 {
                let gain = if amplitude * amplitude > 50.0 * self.noise { 0.4 } else { 0.1 };
                amplitude += gain * (bit.size.min(1.5 * amplitude) - amplitude);
            }
            // Dips bring no subcarrier to lock to, so the grid has to follow the bits themselves.
            lateness += self.contrast(edge + 1) - self.contrast(edge.saturating_sub(1));
            edge += BIT;
            if lateness.abs() > 3.0 * amplitude {
                (edge, lateness) = (if lateness > 0.0 { edge + 1 } else { edge - 1 }, 0.0);
            }
        }
        bits.truncate(best.0);
        (bits, best.1)
    }

    fn read_from(&self, start: usize, amplitude: f32) -> Option<(f32, CardReading)> {
        let start_bit = self.bit(start);
        if !start_bit.value || start_bit.collided {
            return None;
        }
        let (bits, odds) = self.bits_from(start, amplitude);
        let (last, data_bits) =
            (*bits.last()?, bits.get(1..).filter(|data| data.len() >= 4 || self.is_legal_length(data.len()))?);
        let air: Vec<bool> = data_bits.iter().map(|bit| bit.value).collect();
        let unpacked =
            Unpacked::new(&air, if self.is_legal_length(air.len()) && air.len() != 4 { self.skipped_bits } else { 0 });
        let (data_count, skipped, parity_errors) =
            (unpacked.bits, usize::from(unpacked.skipped_bits), unpacked.parity_errors);
        let mut frame = Frame::new(CardType::A, Side::Picc, BitRate::FC_128, Vec::new());
        unpacked.fill(&mut frame);

        // After a split, the first parity bit may differ between cards that agree on the data.
        let position = |index: usize| (index + skipped) / 9 * 8 + (index + skipped) % 9;
        let is_data = |index: usize| (index + skipped) % 9 < 8;
        frame.collision_at = (0..air.len()).find(|&index| data_bits[index].collided && is_data(index)).map(position);
        if frame.collision_at.is_some() {
            frame.errors = vec![FrameError::Collision];
        }

        let mut margins = Margins::default();
        bits.iter().filter(|bit| !bit.collided).for_each(|bit| margins.add(bit.margin));
        let collided = bits.iter().filter(|bit| bit.collided).count();
        let is_clear = margins.mean().powi(2) > 40.0 * self.noise;
        let doubt = if is_clear { 0.0 } else { 10.0 } + if self.is_legal_length(air.len()) { 0.0 } else { 8.0 };
        let evidence = data_count as f32 - 1.2 * collided as f32 - doubt;

        // A burst ends with its last loaded half cycle. A slip of one is only that same ambiguity.
        let slip = (last.edge as f64 - (start + data_bits.len() * BIT) as f64) / 2.0;
        let end = (start + data_bits.len() * BIT + if last.value && !last.collided { 7 } else { 15 }) as f64
            + 2.0 * slip.trunc();
        let reading = CardReading::new(frame, start as f64..end, amplitude, margins, 2.0 * self.noise, evidence);
        Some((odds - (PARITY_ERROR * parity_errors as f32).min(8.0), reading))
    }
}
