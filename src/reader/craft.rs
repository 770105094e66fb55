//! Frames as a user writes them: bytes in hex, or a command's name.

use anyhow::{Context, Result, bail, ensure};
use proxscope_decoders::protocol::{self, Atqb};
use proxscope_decoders::{BitRate, CardType, Frame, Side, Transmission};

/// Twice the longest that the standard allows.
pub(super) const MOST_BYTES: usize = 8192;
/// The longest extended command.
const LONGEST_APDU: usize = 65_544;

/// A command that has a name. Its bytes are `before`, the card's identifier if it takes one, and `after`.
#[derive(Debug)]
pub(crate) struct Named {
    name: &'static str,
    /// `None` for a block, which either type has, at any rate.
    card_type: Option<CardType>,
    before: &'static [u8],
    takes_id: bool,
    after: &'static [u8],
    has_crc: bool,
}

const fn named(name: &'static str, card_type: CardType, before: &'static [u8]) -> Named {
    Named { name, card_type: Some(card_type), before, takes_id: false, after: &[], has_crc: true }
}

const NAMED: [Named; 15] = [
    Named { has_crc: false, ..named("REQA", CardType::A, &[0x26]) },
    Named { has_crc: false, ..named("WUPA", CardType::A, &[0x52]) },
    Named { has_crc: false, ..named("ANTICOLLISION", CardType::A, &[0x93, 0x20]) },
    Named { has_crc: false, ..named("ANTICOLLISION2", CardType::A, &[0x95, 0x20]) },
    Named { has_crc: false, ..named("ANTICOLLISION3", CardType::A, &[0x97, 0x20]) },
    Named { takes_id: true, ..named("SELECT", CardType::A, &[0x93, 0x70]) },
    Named { takes_id: true, ..named("SELECT2", CardType::A, &[0x95, 0x70]) },
    Named { takes_id: true, ..named("SELECT3", CardType::A, &[0x97, 0x70]) },
    named("HLTA", CardType::A, &[0x50, 0]),
    named("RATS", CardType::A, &[0xE0, 0x80]),
    named("REQB", CardType::B, &[0x05, 0, 0]),
    named("WUPB", CardType::B, &[0x05, 0, 8]),
    Named { takes_id: true, after: &[0, 8, 1, 0], ..named("ATTRIB", CardType::B, &[0x1D]) },
    Named { takes_id: true, ..named("HLTB", CardType::B, &[0x50]) },
    Named { card_type: None, ..named("DESELECT", CardType::A, &[0xC2]) },
];

#[derive(Clone, Debug)]
pub(crate) enum Written {
    Bytes(Vec<u8>),
    Named(&'static Named),
}

impl Written {
    pub(crate) fn parse(text: &str) -> Result<Self, String> {
        if let Some(named) = NAMED.iter().find(|named| named.name.eq_ignore_ascii_case(text.trim())) {
            return Ok(Self::Named(named));
        }
        let names = NAMED.map(|named| named.name).join(", ");
        let wanted = || format!("give 1 to {MOST_BYTES} whole bytes in hex, or one of {names}");
        parse_hex(text).filter(|bytes| bytes.len() <= MOST_BYTES).map(Self::Bytes).ok_or_else(wanted)
    }
}

pub(crate) fn parse_apdu(text: &str) -> Result<Vec<u8>, String> {
    parse_hex(text)
        .filter(|bytes| bytes.len() <= LONGEST_APDU)
        .ok_or(format!("give 1 to {LONGEST_APDU} whole bytes in hex"))
}

fn parse_hex(text: &str) -> Option<Vec<u8>> {
    protocol::parse_hex(text).filter(|bytes| !bytes.is_empty())
}

/// Turns what is written into frames.
#[derive(Clone, Debug)]
pub(crate) struct Crafter {
    pub(crate) card_type: CardType,
    pub(crate) rate: BitRate,
    /// Whether bytes in hex get a CRC.
    pub(crate) adds_crc: bool,
    /// How many bits of bytes in hex to send.
    pub(crate) bits: Option<usize>,
    /// The last cascade level with its BCC, or the PUPI, that the card has sent.
    pub(crate) id: Option<Vec<u8>>,
}

impl Crafter {
    /// The frame, and whether it ends in a CRC.
    pub(crate) fn craft(&self, written: &Written) -> Result<(Transmission, bool)> {
        let new = |rate, payload: &[u8], has_crc| {
            let data = if has_crc { self.card_type.with_crc(payload) } else { payload.to_vec() };
            (Transmission::new(self.card_type, Side::Pcd, rate, data), has_crc)
        };
        match written {
            Written::Bytes(bytes) => {
                let (mut frame, has_crc) = new(self.rate, bytes, self.adds_crc);
                let (bits, most) = (self.bits.unwrap_or(frame.bits), frame.bits);
                ensure!((1..=most).contains(&bits), "--bits must be 1 to {most} for a frame of that length");
                ensure!(bits == most || frame.characters.is_none(), "--bits is for Type A frames up to fc/16");
                frame.bits = bits;
                Ok((frame, has_crc))
            }
            Written::Named(Named { name, card_type: Some(other), .. }) if *other != self.card_type => {
                bail!("{name} is a Type {other} command, and this is Type {}", self.card_type)
            }
            Written::Named(Named { before: [command], has_crc: false, .. }) => {
                Ok((Transmission::short(*command), false))
            }
            Written::Named(Named { name, card_type, before, takes_id, after, has_crc }) => {
                let id = if *takes_id { self.id.as_deref() } else { Some(&[][..]) };
                let id = id.with_context(|| {
                    format!("{name} needs the card's identifier, and no answer has given it; write the frame in hex")
                })?;
                Ok(new(card_type.map_or(self.rate, |_| BitRate::FC_128), &[before, id, after].concat(), *has_crc))
            }
        }
    }

    pub(crate) fn learn(&mut self, answer: &Frame) {
        let id = match answer.card_type {
            CardType::A => Some(answer.data.clone())
                .filter(|data| data.len() == 5 && data.iter().fold(0, |sum, byte| sum ^ byte) == 0),
            CardType::B => answer.payload().and_then(Atqb::parse).map(|atqb| atqb.pupi.to_vec()),
        };
        self.id = id.filter(|_| answer.is_intact()).or(self.id.take());
    }
}
