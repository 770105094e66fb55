//! Tells ISO/IEC 15693, iCLASS and FeliCa frames in a log from Types A and B, and names them.
//!
//! A Proxmark3 trace does not say what was sniffed, and ISO/IEC 15693 has Type B's CRC. So a command must show its
//! protocol by its form, and later frames belong to that protocol until one is plainly of Type A or B.

use crc::{Algorithm, CRC_16_KERMIT, CRC_16_XMODEM, Crc};
use proxscope_decoders::{CardType, FrameError, OtherFrame, Side, Technology};

use super::bare::{BareFrame, evident_type};

const FELICA_SYNC: [u8; 2] = [0xb2, 0x4d];
const FELICA_CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_XMODEM);
/// The register starts at e012, which is given here with its bits reversed.
const ICLASS_CRC: Crc<u16> = Crc::<u16>::new(&Algorithm { init: 0x4807, check: 0x5cbf, ..CRC_16_KERMIT });

#[derive(Clone, Copy, PartialEq)]
enum Protocol {
    Iso15693,
    Iclass,
    Felica,
}

#[derive(Default)]
pub(super) struct OtherProtocols {
    /// That of the last frame.
    current: Option<Protocol>,
    /// The last command's name, while it is unanswered.
    command: Option<&'static str>,
}

impl OtherProtocols {
    /// The frame at time zero, unless it is of Type A or B. `last_type` is that of the last frame that was.
    pub(super) fn identify(&mut self, bare: &BareFrame, last_type: Option<CardType>) -> Option<OtherFrame> {
        let before = self.current;
        self.current = self.protocol_of(bare, last_type);
        let protocol = self.current?;
        let data = bare.data.strip_prefix(&FELICA_SYNC).filter(|_| protocol == Protocol::Felica).unwrap_or(&bare.data);
        let asked = self.command.take().filter(|_| before == self.current);
        let command = match (protocol, bare.from) {
            (Protocol::Felica, _) => data.get(1).and_then(|code| felica_command(code & !1)),
            (_, Side::Picc) => asked,
            (Protocol::Iso15693, _) => data.get(1).and_then(|&code| iso15693_command(code)),
            (Protocol::Iclass, _) => iclass_command(data),
        };
        self.command = command.filter(|_| bare.from == Side::Pcd);
        let (technology, prefix, has_right_crc) = match protocol {
            Protocol::Iso15693 => (Technology::NfcV, "", CardType::B.strip_crc(data).is_some()),
            Protocol::Iclass => (Technology::NfcV, "iCLASS ", iclass_crc_is_right(bare.from, data).unwrap_or(true)),
            Protocol::Felica => (Technology::NfcF, "", felica_crc_is_right(data)),
        };
        let name = match (command, bare.from) {
            (Some(command), Side::Pcd) => format!("{prefix}{command}"),
            (Some(command), Side::Picc) => format!("{prefix}{command} answer"),
            (None, Side::Pcd) => format!("{prefix}command"),
            (None, Side::Picc) => format!("{prefix}answer"),
        };
        let mut frame = OtherFrame::new(technology, bare.from, data.to_vec(), name);
        frame.errors = (!has_right_crc).then_some(FrameError::Crc).into_iter().chain(bare.errors.clone()).collect();
        Some(frame)
    }

    fn protocol_of(&self, bare: &BareFrame, last_type: Option<CardType>) -> Option<Protocol> {
        let (data, is_command) = (&bare.data[..], bare.from == Side::Pcd);
        match (bare.card_type, bare.technology) {
            (Some(_), _) => return None,
            (_, Some(Technology::NfcF)) => return Some(Protocol::Felica),
            _ if bare.crc_dropped => return None,
            _ if data.strip_prefix(&FELICA_SYNC).is_some_and(felica_crc_is_right) => return Some(Protocol::Felica),
            _ => {}
        }
        let is_vicinity =
            bare.technology.is_some() || matches!(self.current, Some(Protocol::Iso15693 | Protocol::Iclass));
        let payload = CardType::B.strip_crc(data);
        match payload {
            Some(request) if is_command && is_iso15693(request, is_vicinity, last_type) => Some(Protocol::Iso15693),
            None if is_command && is_iclass(data, is_vicinity || last_type.is_none()) => Some(Protocol::Iclass),
            _ if bare.technology.is_some() => {
                self.current.filter(|&last| last == Protocol::Iclass).or(Some(Protocol::Iso15693))
            }
            // Any command that is left with a right CRC_B is of Type B, but answers look alike.
            Some(answer) if !is_command && is_vicinity && answer.first() != Some(&0x50) => self.current,
            None if !is_command && is_vicinity && CardType::A.strip_crc(data).is_none() => self.current,
            _ => self.current.filter(|_| evident_type(bare).is_none()),
        }
    }
}

/// Whether `request`, which had a right CRC, has the flags and the form of an ISO/IEC 15693 request.
fn is_iso15693(request: &[u8], is_expected: bool, last_type: Option<CardType>) -> bool {
    const INVENTORY: u8 = 0x04;
    const AFI: u8 = 0x10;
    const ADDRESSED: u8 = 0x20;
    let [flags @ ..0x80, code, ref rest @ ..] = *request else { return false };
    if flags & INVENTORY != 0 {
        let mask = rest.get(usize::from(flags & AFI != 0)..).and_then(<[u8]>::split_first);
        let fits = mask.is_some_and(|(&bits, mask)| usize::from(bits).div_ceil(8) == mask.len());
        // 05 01 00 is a REQB.
        return code == 0x01 && fits && (flags != 0x05 || is_expected) || is_expected && code >= 0xa0 && flags != 0x1d;
    }
    // A UID goes low byte first, and its top byte is e0. In a custom command the maker's code comes before it.
    let has_uid = flags & ADDRESSED != 0 && rest.get(7 + usize::from(code >= 0xa0)) == Some(&0xe0);
    // These would be I-blocks too short for an APDU.
    let is_read = flags & !0x40 == 0x02 && matches!((code, rest.len()), (0x2b, 0) | (0x20, 1) | (0x23, 2));
    let is_known = iso15693_command(code).is_some() && flags != 0x50;
    is_known && (has_uid || is_expected || is_read && last_type != Some(CardType::B))
}

/// A command without a CRC could be a sniffer's noise, so it counts only where iCLASS `is_likely`.
fn is_iclass(command: &[u8], is_likely: bool) -> bool {
    let is_distinct = matches!(command, [0x0a | 0x0c] | [0x88 | 0x18, _]) || command.len() == 9 && command[0] == 0x81;
    iclass_command(command).is_some() && iclass_crc_is_right(Side::Pcd, command).unwrap_or(is_likely && is_distinct)
}

/// `None` for a frame that has no CRC. That of a command leaves out its first byte.
fn iclass_crc_is_right(from: Side, frame: &[u8]) -> Option<bool> {
    let covered = match (from, frame.len()) {
        (Side::Pcd, 4 | 12) => &frame[1..],
        (Side::Picc, 10 | 34) => frame,
        _ => return None,
    };
    covered.split_last_chunk().map(|(bytes, crc)| ICLASS_CRC.checksum(bytes).to_le_bytes() == *crc)
}

fn felica_crc_is_right(frame: &[u8]) -> bool {
    frame
        .split_last_chunk()
        .is_some_and(|(bytes, crc)| !bytes.is_empty() && FELICA_CRC.checksum(bytes).to_be_bytes() == *crc)
}

fn iso15693_command(code: u8) -> Option<&'static str> {
    Some(match code {
        0x01 => "Inventory",
        0x02 => "Stay quiet",
        0x20 => "Read single block",
        0x21 => "Write single block",
        0x22 => "Lock block",
        0x23 => "Read multiple blocks",
        0x24 => "Write multiple blocks",
        0x25 => "Select",
        0x26 => "Reset to ready",
        0x27 => "Write AFI",
        0x28 => "Lock AFI",
        0x29 => "Write DSFID",
        0x2a => "Lock DSFID",
        0x2b => "Get system information",
        0x2c => "Get block security status",
        0x30..=0x3c => "Extended command",
        0xa0..=0xdf => "Custom command",
        0xe0.. => "Proprietary command",
        _ => return None,
    })
}

/// The code is the low half of the first byte.
fn iclass_command(frame: &[u8]) -> Option<&'static str> {
    Some(match (frame.first()? & 0x0f, frame.len()) {
        (0x0, 1) => "HALT",
        (0x1, 9) => "SELECT",
        (0x4, 4) => "PAGESEL",
        (0x5, 9) => "CHECK",
        (0x6, 4) => "READ4",
        (0x7, 12 | 14) => "UPDATE",
        (0x8, 2) => "READCHECK",
        (0xa, 1) => "ACTALL",
        (0xc, 1) => "IDENTIFY",
        (0xc, 4) => "READ",
        _ => return None,
    })
}

/// An answer's code is one more than its command's.
fn felica_command(code: u8) -> Option<&'static str> {
    Some(match code {
        0x00 => "Polling",
        0x02 | 0x32 => "Request service",
        0x04 => "Request response",
        0x06 => "Read without encryption",
        0x08 => "Write without encryption",
        0x0a => "Search service code",
        0x0c => "Request system code",
        0x10 | 0x40 => "Authentication 1",
        0x12 | 0x42 => "Authentication 2",
        0x14 | 0x44 => "Read",
        0x16 | 0x46 => "Write",
        0xd4 => "NFC-DEP",
        _ => return None,
    })
}
