//! Bytes from uncertain bits: the likeliest that pass their parity and CRC, if no others plausibly could.
//!
//! Each bit comes as its log-likelihood ratio, positive for a one. A wrong parity bit is mended by the byte's weakest
//! bit, and a wrong CRC by the cheapest few changes that keep the parity right.
//!
//! A CRC-16 finds every odd number of wrong bits, and any two. It misses 2^-15 of the other patterns. So the odds that a
//! right CRC misleads are 2^-15 of the summed odds of all patterns of four, six or more bits, and a frame is accepted only
//! if they are under one in a million. That bound holds however many candidates were tried.

use super::best_by;
use super::risk::{CRC_MISSES, MOST_RISK};
use crate::CardType;

/// A bit is changed only if its odds were under 1000 to 1, so that one which was clearly sent wrong stays wrong.
const DOUBTFUL: f32 = 7.0;
/// The cheapest changes, of which every combination is tried.
const CHANGES_TRIED: usize = 6;

/// The terms of x^16 + x^12 + x^5 + 1, in the order of sending: wrong bits that the CRC always misses.
const POLYNOMIAL: [usize; 4] = [0, 4, 11, 16];

/// Inverting one bit, or two in one byte.
struct Change {
    bits: [Option<usize>; 2],
    cost: f32,
}

/// The bytes that `ratios` spell: nine to a byte for Type A, the last being parity, and eight for Type B.
pub(super) fn decide(card_type: CardType, ratios: &[f32]) -> Option<Vec<u8>> {
    let mut word = Word { card_type, ratios, bits: ratios.iter().map(|&ratio| ratio > 0.0).collect() };
    word.mend_parity()?;
    word.mend_crc()?;
    (word.risk() < MOST_RISK).then(|| word.data())
}

struct Word<'a> {
    card_type: CardType,
    ratios: &'a [f32],
    bits: Vec<bool>,
}

impl Word<'_> {
    fn has_parity(&self) -> bool {
        self.card_type == CardType::A
    }

    fn byte_length(&self) -> usize {
        8 + usize::from(self.has_parity())
    }

    fn data(&self) -> Vec<u8> {
        let byte = |bits: &[bool]| bits[..8].iter().rev().fold(0, |byte, &bit| byte << 1 | u8::from(bit));
        self.bits.chunks_exact(self.byte_length()).map(byte).collect()
    }

    /// The log odds against inverting a bit; negative if it has been inverted.
    fn cost(&self, bit: usize) -> f32 {
        if self.bits[bit] { self.ratios[bit] } else { -self.ratios[bit] }
    }

    fn invert(&mut self, change: &Change) {
        change.bits.iter().flatten().for_each(|&bit| self.bits[bit] = !self.bits[bit]);
    }

    fn mend_parity(&mut self) -> Option<()> {
        for byte in (0..self.bits.len() / 9).map(|byte| 9 * byte..9 * byte + 9) {
            if self.has_parity() && self.bits[byte.clone()].iter().filter(|&&bit| bit).count().is_multiple_of(2) {
                let weakest = best_by(byte, |&bit| -self.cost(bit)).filter(|&bit| self.cost(bit) < DOUBTFUL)?;
                self.bits[weakest] = !self.bits[weakest];
            }
        }
        Some(())
    }

    /// How the CRC differs from the right one. It is linear in the bits.
    fn syndrome(&self) -> Option<u16> {
        let data = self.data();
        let (payload, &crc) = data.split_last_chunk().filter(|(payload, _)| !payload.is_empty())?;
        Some(u16::from_le_bytes(self.card_type.crc(payload)) ^ u16::from_le_bytes(crc))
    }

    fn cheapest_changes(&self) -> Vec<Change> {
        let doubtful: Vec<usize> = (0..self.bits.len()).filter(|&bit| self.cost(bit) < DOUBTFUL).collect();
        let mut changes = Vec::new();
        for (index, &bit) in doubtful.iter().enumerate() {
            if self.has_parity() {
                let partners = doubtful[index + 1..].iter().take_while(|&other| other / 9 == bit / 9);
                let pair = |&other| Change { bits: [Some(bit), Some(other)], cost: self.cost(bit) + self.cost(other) };
                changes.extend(partners.map(pair));
            } else {
                changes.push(Change { bits: [Some(bit), None], cost: self.cost(bit) });
            }
        }
        changes.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        changes.truncate(CHANGES_TRIED);
        changes
    }

    fn mend_crc(&mut self) -> Option<()> {
        let syndrome = self.syndrome()?;
        if syndrome == 0 {
            return Some(());
        }
        // Combination n holds the changes whose bits are set in n.
        let (changes, mut combinations) = (self.cheapest_changes(), vec![(syndrome, 0.0)]);
        for change in &changes {
            self.invert(change);
            let effect = self.syndrome()? ^ syndrome;
            self.invert(change);
            for index in 0..combinations.len() {
                combinations.push((combinations[index].0 ^ effect, combinations[index].1 + change.cost));
            }
        }
        let right = (0..combinations.len()).filter(|&index| combinations[index].0 == 0);
        let chosen = best_by(right, |&index| -combinations[index].1)?;
        (0..changes.len()).filter(|index| chosen >> index & 1 == 1).for_each(|index| self.invert(&changes[index]));
        Some(())
    }

    /// The odds that other bits were sent, which pass the same checks.
    fn risk(&self) -> f64 {
        // The summed odds of the patterns with 0, 1, 2 and 3 wrong data bits, and with an even and an odd number more.
        let mut patterns = [1.0, 0.0, 0.0, 0.0, 0.0, 0.0];
        let odds = |bit: usize| f64::from((-self.cost(bit)).exp());
        let one_more = |[a, b, c, d, even, odd]: [f64; 6]| [0.0, a, b, c, d + odd, even];
        let sum = |a: [f64; 6], b: [f64; 6], weight: f64| std::array::from_fn(|index| a[index] + weight * b[index]);
        for first in (0..self.bits.len() / self.byte_length()).map(|byte| byte * self.byte_length()) {
            // By the number of wrong bits within this byte. An odd number needs a wrong parity bit as well.
            let (mut even, mut odd) = (patterns, [0.0; 6]);
            for odds in (first..first + 8).map(odds) {
                (even, odd) = (sum(even, one_more(odd), odds), sum(odd, one_more(even), odds));
            }
            patterns = sum(even, odd, if self.has_parity() { odds(first + 8) } else { 1.0 });
        }
        // In a short frame without parity, the polynomial's own pattern is far more than its share of those.
        let places = if self.has_parity() { 0 } else { self.bits.len().saturating_sub(16) };
        let polynomial = |first: usize| POLYNOMIAL.iter().map(|term| odds(first + term)).product::<f64>();
        CRC_MISSES * patterns[4] + (0..places).map(polynomial).sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parity::pack;

    fn ratios(card_type: CardType, data: &[u8], size: f32) -> Vec<f32> {
        let bits = pack(data, 8 * data.len(), 0, &[]).into_iter().enumerate();
        let sent = bits.filter(|(index, _)| card_type == CardType::A || index % 9 < 8);
        sent.map(|(_, bit)| if bit { size } else { -size }).collect()
    }

    #[test]
    fn doubtful_bits_are_mended_and_clear_ones_are_not() {
        for card_type in [CardType::A, CardType::B] {
            let data = card_type.with_crc(&[0x02, 0x90, 0x00, 0x5A]);
            for (wrong, share, is_mended) in [(&[3][..], 0.1, true), (&[10, 12, 30], 0.1, true), (&[3], 0.5, false)] {
                let mut ratios = ratios(card_type, &data, 20.0);
                wrong.iter().for_each(|&bit| ratios[bit] *= -share);
                assert_eq!(decide(card_type, &ratios), is_mended.then(|| data.clone()), "{card_type} {wrong:?}");
            }
        }
    }

    #[test]
    fn a_right_crc_is_not_believed_among_many_doubtful_bits() {
        for card_type in [CardType::A, CardType::B] {
            let data = card_type.with_crc(&[0x37; 16]);
            assert_eq!(decide(card_type, &ratios(card_type, &data, 6.0)), Some(data.clone()));
            assert_eq!(decide(card_type, &ratios(card_type, &data, 1.5)), None);
        }
    }
}
