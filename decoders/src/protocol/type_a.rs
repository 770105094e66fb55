//! Type A initialisation and anticollision (ISO/IEC 14443-3, clause 6).

use super::uid::CASCADE_TAG;

/// The cascade level, 1 to 3, that a SEL byte names.
pub(super) fn cascade_level(sel: u8) -> Option<u8> {
    matches!(sel, 0x93 | 0x95 | 0x97).then(|| (sel - 0x91) / 2)
}

pub(super) fn bcc(bytes: [u8; 4]) -> u8 {
    bytes.into_iter().fold(0, |sum, byte| sum ^ byte)
}

/// The answer to REQA or WUPA; b1 is the lowest bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Atqa(pub u16);

impl Atqa {
    /// From its two bytes.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        Some(Self(u16::from_le_bytes(bytes.try_into().ok()?)))
    }

    /// The length of the UID in bytes; `None` for the RFU code.
    pub fn uid_len(self) -> Option<usize> {
        [4, 7, 10].get(usize::from(self.0 >> 6 & 3)).copied()
    }

    /// b5 to b1, of which a card sets one.
    pub fn anticollision_bits(self) -> u8 {
        self.0.to_le_bytes()[0] & 0x1F
    }

    /// b16 to b13 and b6, in place.
    pub fn rfu_bits(self) -> u16 {
        self.0 & 0xF020
    }
}

/// `SEL NVB` and the start of a UID, without CRC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Anticollision {
    /// The cascade level, 1 to 3.
    pub level: u8,
    /// The length that the frame claims: whole bytes in the high nibble, further bits in the low one.
    pub nvb: u8,
    /// The UID and BCC bits that were sent; the others are zero.
    pub known: [u8; 5],
    /// How many bits were really sent after NVB.
    pub known_bits: usize,
}

impl Anticollision {
    /// From the bytes of a frame that is `bits` long.
    pub fn parse(bytes: &[u8], bits: usize) -> Option<Self> {
        let [sel, nvb, start @ ..] = bytes else { return None };
        let mut known = [0; 5];
        known.get_mut(..start.len())?.copy_from_slice(start);
        let known_bits = bits.checked_sub(16).filter(|&bits| bits < 40 && bits.div_ceil(8) == start.len())?;
        Some(Self { level: cascade_level(*sel)?, nvb: *nvb, known, known_bits })
    }

    /// Whether NVB gives the frame's real length.
    pub fn nvb_is_right(&self) -> bool {
        usize::from(self.nvb) == (2 + self.known_bits / 8) * 16 + self.known_bits % 8
    }

    /// The four UID bytes and BCC, if `answer` has the length that completes them.
    pub fn completed_by(&self, answer: &[u8]) -> Option<[u8; 5]> {
        let mut whole = self.known;
        let rest = whole.get_mut(self.known_bits / 8..).filter(|rest| rest.len() == answer.len())?;
        rest.iter_mut().zip(answer).for_each(|(known, answered)| *known |= answered);
        Some(whole)
    }
}

/// A card's answer to ANTICOLLISION.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct UidAnswer {
    /// The cascade level, if the request was seen.
    pub level: Option<u8>,
    /// The level's four bytes and BCC, with the bits that the reader sent, if all are known.
    pub whole: Option<[u8; 5]>,
}

impl UidAnswer {
    /// The level's four bytes, if the BCC confirms them.
    pub fn checked(&self) -> Option<[u8; 4]> {
        let [bytes @ .., check] = self.whole?;
        (bcc(bytes) == check).then_some(bytes)
    }
}

/// `SEL 70`, one cascade level of a UID, and its BCC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Select {
    /// The cascade level, 1 to 3.
    pub level: u8,
    /// The level's bytes, with the cascade tag if there is one.
    pub bytes: [u8; 4],
    /// The check byte as sent.
    pub bcc: u8,
}

impl Select {
    /// From the bytes before the CRC.
    pub fn parse(payload: &[u8]) -> Option<Self> {
        let &[sel, 0x70, a, b, c, d, bcc] = payload else { return None };
        Some(Self { level: cascade_level(sel)?, bytes: [a, b, c, d], bcc })
    }

    /// Whether the check byte fits.
    pub fn bcc_is_right(&self) -> bool {
        bcc(self.bytes) == self.bcc
    }

    /// Whether the bytes announce a further level.
    pub fn has_cascade_tag(&self) -> bool {
        self.level < 3 && self.bytes[0] == CASCADE_TAG
    }
}

/// The answer to SELECT.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Sak(pub u8);

impl Sak {
    /// Whether this was the last cascade level.
    pub fn uid_is_complete(self) -> bool {
        self.0 & 0x04 == 0
    }

    /// Whether the card speaks ISO/IEC 14443-4; only the last level's SAK tells.
    pub fn supports_part4(self) -> Option<bool> {
        self.uid_is_complete().then_some(self.0 & 0x20 != 0)
    }
}
