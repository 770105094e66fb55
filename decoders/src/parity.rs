//! Type A bytes as bits on the air: least significant first, each whole byte followed by odd parity.
//!
//! ```text
//! standard   b1..b8 P  b1..b8 P
//! short      b1..b7                    also the reader's part of a split byte: no parity
//! answer to       b4..b8 P  b1..b8 P   the first parity bit covers bits sent by both sides,
//! a split                              and is ignored
//! ```

use crate::{Frame, FrameError};

pub(crate) fn odd_parity(byte: u8) -> bool {
    byte.count_ones().is_multiple_of(2)
}

/// Bytes recovered from bits on the air.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Unpacked {
    pub(crate) data: Vec<u8>,
    pub(crate) bits: usize,
    pub(crate) skipped_bits: u8,
    pub(crate) parity_errors: usize,
}

impl Unpacked {
    pub(crate) fn new(air: &[bool], skipped_bits: u8) -> Self {
        let mut unpacked = Self { skipped_bits, ..Self::default() };
        let (mut rest, mut first_bit) = (air, usize::from(skipped_bits));
        while !rest.is_empty() {
            let (sent, after) = rest.split_at(rest.len().min(8 - first_bit));
            let byte = sent.iter().rev().fold(0, |byte, &bit| byte << 1 | u8::from(bit)) << first_bit;
            let parity_missing = after.is_empty() && sent.len() == 8;
            let parity_wrong = first_bit == 0 && after.first().is_some_and(|&parity| parity != odd_parity(byte));
            unpacked.parity_errors += usize::from(parity_missing || parity_wrong);
            unpacked.data.push(byte);
            unpacked.bits += sent.len();
            (rest, first_bit) = (after.get(1..).unwrap_or_default(), 0);
        }
        unpacked
    }

    /// Puts the bytes into `frame`.
    pub(crate) fn fill(self, frame: &mut Frame) {
        (frame.data, frame.bits, frame.skipped_bits) = (self.data, self.bits, self.skipped_bits);
        if self.parity_errors > 0 {
            frame.mark(FrameError::Parity);
        }
    }
}

/// The bits on the air for `bits` bits of `data`, with the parity of the bytes in `spoiled` inverted.
pub(crate) fn pack(data: &[u8], bits: usize, skipped_bits: u8, spoiled: &[usize]) -> Vec<bool> {
    let first = usize::from(skipped_bits);
    let mut air = Vec::with_capacity(data.len() * 9);
    for position in first..(first + bits).min(data.len() * 8) {
        let (index, bit) = (position / 8, position % 8);
        air.push(data[index] >> bit & 1 == 1);
        if bit == 7 {
            air.push(odd_parity(data[index]) != spoiled.contains(&index));
        }
    }
    air
}

#[cfg(test)]
mod tests {
    use super::*;

    fn air(text: &str) -> Vec<bool> {
        text.chars().filter(|c| *c != ' ').map(|c| c == '1').collect()
    }

    #[test]
    fn bytes_go_out_low_bit_first_with_odd_parity() {
        assert_eq!(pack(&[0x93, 0x20], 16, 0, &[]), air("11001001 1 00000100 0"));
        assert_eq!(pack(&[0x26], 7, 0, &[]), air("0110010"));
    }

    #[test]
    fn the_first_parity_bit_of_a_split_answer_is_ignored() {
        let unpacked = Unpacked::new(&air("10111 0 00101001 0"), 3);
        assert_eq!(unpacked, Unpacked { data: vec![0xE8, 0x94], bits: 13, skipped_bits: 3, parity_errors: 0 });
    }

    #[test]
    fn wrong_and_missing_parity_bits_are_counted() {
        assert_eq!(Unpacked::new(&air("11001001 0 00000100"), 0).parity_errors, 2);
    }
}
