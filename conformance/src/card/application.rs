//! The commands that a reference card understands.
//!
//! ```text
//! 80 10 00 00 Lc data   the CRC_A of the data, and 90 00
//! 80 20 P1 P2           P1P2 bytes that count up from 00, and 90 00
//! 80 30 00 00           90 00, after a waiting time extension
//! ```

use proxscope_decoders::CardType;
use rand::rngs::SmallRng;

use super::CardOptions;

const DONE: [u8; 2] = [0x90, 0x00];

#[derive(Clone, Debug, Default)]
pub(super) struct Application {}

impl Application {
    pub(super) fn is_slow(command: &[u8]) -> bool {
        command.starts_with(&[0x80, 0x30])
    }

    pub(super) fn run(&mut self, command: &[u8], _options: &CardOptions, _random: &mut SmallRng) -> Vec<u8> {
        match *command {
            [] => Vec::new(),
            [0x80, 0x10, 0, 0, length, ref data @ ..] if data.len() == usize::from(length) => {
                [CardType::A.crc(data), DONE].concat()
            }
            [0x80, 0x20, high, low] => (0..u16::from_be_bytes([high, low])).map(|n| n as u8).chain(DONE).collect(),
            [0x80, 0x30, 0, 0] => DONE.to_vec(),
            [_, 0xA4, _, _, ..] => vec![0x6A, 0x82],
            [_, _, _, _, ..] => vec![0x6D, 0x00],
            _ => vec![0x67, 0x00],
        }
    }
}
