//! Builds the payloads that the types of [`protocol`](super) parse: the bytes before the CRC.
//!
//! Nothing is checked, so that a test can send reserved values. Cascade levels count from 1.
//!
//! ```
//! use proxscope_decoders::protocol::{Block, Rats, build};
//!
//! assert_eq!(Rats::parse(&build::rats(8, 3)).map(|rats| rats.cid), Some(3));
//! let chained = build::block(build::i_block(1, true), Some(3), None, &[0x00, 0xA4]);
//! assert!(chained == [0x1B, 3, 0x00, 0xA4] && Block::parse(&chained).unwrap().is_chained());
//! ```

use super::type_a::bcc;
use super::uid::CASCADE_TAG;
use super::{RateSet, Rates};

/// The short frame REQA.
pub const REQA: u8 = 0x26;
/// The short frame WUPA.
pub const WUPA: u8 = 0x52;
/// HLTA.
pub const HLTA: [u8; 2] = [0x50, 0];

/// The PCB of an I-block, before a block number or flag is added.
pub const I_BLOCK: u8 = 0x02;
/// The chaining flag of an I-block's PCB.
pub const CHAINED: u8 = 0x10;
/// The PCB of R(ACK) with block number 0.
pub const ACK: u8 = 0xA2;
/// The PCB of R(NAK) with block number 0.
pub const NAK: u8 = 0xB2;
/// The PCB of S(DESELECT).
pub const DESELECT: u8 = 0xC2;
/// The PCB of S(WTX).
pub const WTX: u8 = 0xF2;
/// The PCB of S(PARAMETERS).
pub const PARAMETERS: u8 = 0xF0;

/// The INF of the S(PARAMETERS) that asks for the card's bit rates.
pub const RATE_REQUEST: [u8; 4] = [0xA0, 2, 0xA1, 0];
/// The INF of the S(PARAMETERS) that confirms a choice of bit rates.
pub const RATE_ACKNOWLEDGEMENT: [u8; 4] = [0xA0, 2, 0xA4, 0];

/// The four bytes of each cascade level of a UID of 4, 7 or 10 bytes.
pub fn cascade_levels(uid: &[u8]) -> impl Iterator<Item = [u8; 4]> {
    let (tagged, last) = uid.split_at(uid.len().saturating_sub(4));
    tagged.as_chunks().0.iter().map(|&[a, b, c]| [CASCADE_TAG, a, b, c]).chain(last.try_into())
}

/// The bytes of a cascade level, followed by their BCC.
pub fn with_bcc(bytes @ [a, b, c, d]: [u8; 4]) -> [u8; 5] {
    [a, b, c, d, bcc(bytes)]
}

/// SEL, the first byte of ANTICOLLISION and SELECT.
pub fn sel(level: u8) -> u8 {
    0x91 + 2 * (level & 3)
}

/// ANTICOLLISION with the first `known_bits` (at most 40) of `uid`. Send `16 + known_bits` bits of it, without a CRC.
pub fn anticollision(level: u8, uid: [u8; 5], known_bits: usize) -> Vec<u8> {
    let (whole, extra) = (known_bits.min(40) / 8, known_bits.min(40) % 8);
    let partial = (extra > 0).then(|| uid[whole] & ((1 << extra) - 1));
    [&[sel(level), ((2 + whole) << 4 | extra) as u8], &uid[..whole], partial.as_slice()].concat()
}

/// SELECT for the bytes of one cascade level.
pub fn select(level: u8, bytes: [u8; 4]) -> Vec<u8> {
    [&[sel(level), 0x70][..], &with_bcc(bytes)].concat()
}

/// RATS.
pub fn rats(fsdi: u8, cid: u8) -> Vec<u8> {
    vec![0xE0, fsdi << 4 | cid]
}

/// PPS with PPS1, for rates of up to fc/16.
pub fn pps(cid: u8, rates: Rates) -> Vec<u8> {
    vec![0xD0 | cid, 0x11, rates.nibble()]
}

/// REQB, or WUPB if it `wakes_up`, with 1, 2, 4, 8 or 16 `slots`.
pub fn request_b(afi: u8, wakes_up: bool, slots: u8) -> Vec<u8> {
    vec![0x05, afi, u8::from(wakes_up) << 3 | slots.max(1).ilog2() as u8]
}

/// The Slot-MARKER for `slot`, 2 to 16.
pub fn slot_marker(slot: u8) -> Vec<u8> {
    vec![slot.saturating_sub(1) << 4 | 5]
}

/// ATTRIB with the default TR0, TR1, SOF and EOF, for rates of up to fc/16.
pub fn attrib(pupi: [u8; 4], rates: Rates, fsdi: u8, protocol_type: u8, cid: u8) -> Vec<u8> {
    [&[0x1D][..], &pupi, &[0, rates.nibble() << 4 | fsdi, protocol_type, cid]].concat()
}

/// HLTB.
pub fn hltb(pupi: [u8; 4]) -> Vec<u8> {
    [&[0x50][..], &pupi].concat()
}

/// The PCB of an I-block.
pub fn i_block(number: u8, is_chained: bool) -> u8 {
    I_BLOCK | number | if is_chained { CHAINED } else { 0 }
}

/// A block. The PCB gains the flags that announce `cid` and `nad`.
pub fn block(pcb: u8, cid: Option<u8>, nad: Option<u8>, inf: &[u8]) -> Vec<u8> {
    let pcb = pcb | u8::from(cid.is_some()) << 3 | u8::from(nad.is_some()) << 2;
    [&[pcb], cid.as_slice(), nad.as_slice(), inf].concat()
}

/// The INF of the S(PARAMETERS) that offers these bit rates, coded as in a [`RateSet`].
pub fn rate_indication(pcd: u8, picc: u8) -> [u8; 12] {
    [0xA0, 10, 0xA2, 8, 0x80, 2, pcd, 0, 0x81, 2, picc, 0]
}

/// The INF of the S(PARAMETERS) that selects `rates`.
pub fn rate_activation(rates: Rates) -> [u8; 12] {
    [0xA0, 10, 0xA3, 8, 0x83, 2, RateSet::from(rates.pcd).0, 0, 0x84, 2, RateSet::from(rates.picc).0, 0]
}
