//! A card's identifier, and how it is put together from cascade levels.

use std::fmt;

use super::text::hex;

/// The first byte of a cascade level that is not the last.
pub(super) const CASCADE_TAG: u8 = 0x88;

/// A Type A UID of 4, 7 or 10 bytes, or a Type B PUPI. It prints as hex.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Uid {
    bytes: [u8; 10],
    len: usize,
}

impl Uid {
    /// Its bytes, without cascade tags.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..self.len]
    }
}

impl From<[u8; 4]> for Uid {
    fn from([a, b, c, d]: [u8; 4]) -> Self {
        Self { bytes: [a, b, c, d, 0, 0, 0, 0, 0, 0], len: 4 }
    }
}

impl fmt::Display for Uid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&hex(self.as_bytes()))
    }
}

/// The cascade levels seen since the last request.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cascade([Option<[u8; 4]>; 3]);

impl Cascade {
    /// Records `level` (1 to 3). The levels after it belonged to an earlier choice of card.
    pub(super) fn set(&mut self, level: u8, bytes: [u8; 4]) {
        for (slot, number) in self.0.iter_mut().zip(1..).filter(|&(_, number)| number >= level) {
            *slot = (number == level).then_some(bytes);
        }
    }

    /// The UID that ends at `level`, if every level was seen.
    pub(super) fn uid_ending_at(&self, level: u8) -> Option<Uid> {
        let mut uid = Uid { bytes: [0; 10], len: 0 };
        for (bytes, number) in self.0.iter().zip(1..=level) {
            let part = &bytes.as_ref()?[usize::from(number < level)..];
            uid.bytes[uid.len..][..part.len()].copy_from_slice(part);
            uid.len += part.len();
        }
        Some(uid)
    }
}
