//! The commands that a reference card understands: three of its own, and those of an ePassport.
//!
//! ```text
//! 80 10 00 00 Lc data   the CRC_A of the data, and 90 00
//! 80 20 P1 P2           P1P2 bytes that count up from 00, and 90 00
//! 80 30 00 00           90 00, after a waiting time extension
//! ```

use proxscope_decoders::CardType;
use rand::Rng;
use rand::rngs::SmallRng;

use super::CardOptions;
use super::specimen::Document;
use crate::link::bac::{Channel, Keys, SELECT_APPLICATION, SPECIMEN, Token};

const DONE: [u8; 2] = [0x90, 0x00];
const REFUSED: [u8; 2] = [0x63, 0x00];
const BAD_SECURE_MESSAGING: [u8; 2] = [0x69, 0x88];

#[derive(Clone, Debug, Default)]
pub(super) struct Application {
    is_passport_selected: bool,
    /// The content of the selected file.
    file: Option<Vec<u8>>,
    challenge: Option<[u8; 8]>,
    channel: Option<Channel>,
}

impl Application {
    pub(super) fn is_slow(command: &[u8]) -> bool {
        command.starts_with(&[0x80, 0x30])
    }

    pub(super) fn run(&mut self, command: &[u8], options: &CardOptions, random: &mut SmallRng) -> Vec<u8> {
        // Any plain command ends secure messaging.
        let Some(mut channel) = self.channel.take().filter(|_| command.first() == Some(&0x0C)) else {
            return self.run_plain(command, !options.bac, options.document, random);
        };
        let Some(command) = channel.unwrap_command(command) else { return BAD_SECURE_MESSAGING.to_vec() };
        let response = channel.wrap_response(&self.run_plain(&command, true, options.document, random));
        self.channel = Some(channel);
        response
    }

    fn run_plain(&mut self, command: &[u8], has_access: bool, document: Document, random: &mut SmallRng) -> Vec<u8> {
        let counting = |length: u16| (0..length).map(|byte| byte as u8).chain(DONE).collect();
        match *command {
            [] => Vec::new(),
            [0x80, 0x10, 0, 0, length, ref data @ ..] if data.len() == usize::from(length) => {
                [CardType::A.crc(data), DONE].concat()
            }
            [0x80, 0x20, high, low] => counting(u16::from_be_bytes([high, low])),
            [0x80, 0x30, 0, 0] => DONE.to_vec(),
            [0, 0xA4, 2, _, 2, high, low] if self.is_passport_selected => {
                self.file = document.file([high, low]);
                if self.file.is_some() { DONE.to_vec() } else { vec![0x6A, 0x82] }
            }
            [0, 0xA4, _, _, ..] => {
                self.file = None;
                self.is_passport_selected = command == SELECT_APPLICATION;
                if self.is_passport_selected { DONE.to_vec() } else { vec![0x6A, 0x82] }
            }
            [0, 0x84, 0, 0, 8] => [&self.challenge.insert(random.random())[..], &DONE].concat(),
            [0, 0x82, 0, 0, 40, ref sealed @ .., 40] => self.authenticate(sealed, random).unwrap_or(REFUSED.to_vec()),
            [0, 0xB0 | 0x88, _, _, ..] if !(self.is_passport_selected && has_access) => vec![0x69, 0x82],
            [0, 0xB0, high, low, length] => {
                let length = if length == 0 { 256 } else { length.into() };
                // A read by short identifier, as in L.7, gets bytes that count up.
                let Some(file) = self.file.as_ref().filter(|_| high < 0x80) else { return counting(length) };
                match file.get(u16::from_be_bytes([high, low]).into()..) {
                    Some(rest @ [_, ..]) => [&rest[..rest.len().min(length.into())], &DONE].concat(),
                    _ => vec![0x6B, 0x00],
                }
            }
            [0, 0x88, 0, 0, 8, ref rest @ ..] if rest.len() >= 8 => [document.sign(&rest[..8]), DONE.to_vec()].concat(),
            [_, _, _, _, ..] => vec![0x6D, 0x00],
            _ => vec![0x67, 0x00],
        }
    }

    fn authenticate(&mut self, sealed: &[u8], random: &mut SmallRng) -> Option<Vec<u8>> {
        let (keys, challenge) = (Keys::of_document(SPECIMEN), self.challenge.take()?);
        let reader = keys.open(sealed)?;
        let own: Token = [&challenge, &reader[..8], &random.random::<[u8; 16]>()].concat().try_into().ok()?;
        self.channel = Some(Channel::agree(&reader, &own)?);
        Some([keys.seal(&own), DONE.to_vec()].concat())
    }
}
