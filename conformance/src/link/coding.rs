//! Codings of ISO/IEC 14443-3 and -4 that the testers and the reference devices write.

use proxscope_decoders::protocol::Rates;
use proxscope_decoders::{BitRate, Periods};

/// The PCBs, without a number, a CID or a NAD.
pub(crate) const I_BLOCK: u8 = 0x02;
pub(crate) const ACK: u8 = 0xA2;
pub(crate) const NAK: u8 = 0xB2;
pub(crate) const DESELECT: u8 = 0xC2;
pub(crate) const WTX: u8 = 0xF2;
pub(crate) const PARAMETERS: u8 = 0xF0;
pub(crate) const CHAINED: u8 = 0x10;

/// The INF of the S(PARAMETERS) that asks for the card's bit rates, and of the one that confirms a choice.
pub(crate) const RATE_REQUEST: [u8; 4] = [0xA0, 2, 0xA1, 0];
pub(crate) const RATE_ACKNOWLEDGEMENT: [u8; 4] = [0xA0, 2, 0xA4, 0];

const CASCADE_TAG: u8 = 0x88;

/// A block's payload. The PCB gains the bits that announce `cid` and `nad`.
pub(crate) fn block(pcb: u8, cid: Option<u8>, nad: Option<u8>, inf: &[u8]) -> Vec<u8> {
    let pcb = pcb | u8::from(cid.is_some()) << 3 | u8::from(nad.is_some()) << 2;
    [&[pcb], cid.as_slice(), nad.as_slice(), inf].concat()
}

/// The PCB of an I-block.
pub(crate) fn i_block(number: u8, is_chained: bool) -> u8 {
    I_BLOCK | number | if is_chained { CHAINED } else { 0 }
}

/// The INF that offers these sets of bit rates, to the card and from it.
pub(crate) fn rate_indication(pcd: u8, picc: u8) -> [u8; 12] {
    [0xA0, 10, 0xA2, 8, 0x80, 2, pcd, 0, 0x81, 2, picc, 0]
}

/// The INF that chooses `rates`.
pub(crate) fn rate_activation(rates: Rates) -> [u8; 12] {
    [0xA0, 10, 0xA3, 8, 0x83, 2, 1 << doublings(rates.pcd), 0, 0x84, 2, 1 << doublings(rates.picc), 0]
}

/// Rates of up to fc/16, as PPS and ATTRIB code them.
pub(crate) fn rate_nibble(rates: Rates) -> u8 {
    doublings(rates.picc) << 2 | doublings(rates.pcd)
}

pub(crate) fn rates_of_nibble(nibble: u8) -> Rates {
    Rates { pcd: BitRate::ALL[usize::from(nibble & 3)], picc: BitRate::ALL[usize::from(nibble >> 2 & 3)] }
}

fn doublings(rate: BitRate) -> u8 {
    (128 / rate.divisor()).ilog2() as u8
}

/// FWT for an FWI with an extension, or SFGT for an SFGI. None is longer than that of 14.
pub(crate) fn waiting_time(exponent: u8, wtxm: u8) -> Periods {
    Periods((f64::from(4096u32 << exponent) * f64::from(wtxm)).min(f64::from(4096u32 << 14)))
}

/// The first moment at which a Type A card may answer at fc/128, after a command at `rate`.
pub(crate) fn first_answer_slot(rate: BitRate, last_bit: bool) -> Periods {
    Periods(1108.0 + rate.etu().0 * (1.0 + f64::from(last_bit)) / 2.0)
}

/// The four bytes of each cascade level of a UID of 4, 7 or 10 bytes.
pub(crate) fn cascade_levels(uid: &[u8]) -> impl Iterator<Item = [u8; 4]> {
    let (tagged, last) = uid.split_at(uid.len() - 4);
    tagged.chunks(3).map(|bytes| [CASCADE_TAG, bytes[0], bytes[1], bytes[2]]).chain(last.try_into())
}

pub(crate) fn with_bcc([a, b, c, d]: [u8; 4]) -> [u8; 5] {
    [a, b, c, d, a ^ b ^ c ^ d]
}

/// The first byte of ANTICOLLISION and SELECT at a level counted from 0.
pub(crate) fn select_code(level: usize) -> u8 {
    0x93 + 2 * level as u8
}

/// The NVB of a frame of `bits` in all.
pub(crate) fn nvb(bits: usize) -> u8 {
    (bits / 8 * 16 + bits % 8) as u8
}
