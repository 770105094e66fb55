//! Protocols that use Type A or Type B frames, and are no part of ISO/IEC 14443.

use super::Name;
use super::text::{byte_count, hex, list};

/// The ATQA of an NFC Forum Type 1 Tag, first byte first.
pub(crate) const TYPE_1_ATQA: [u8; 2] = [0x00, 0x0C];
pub(super) const INNOVATRON_WAKE_UP: [u8; 4] = [0x01, 0x0B, 0x3F, 0x80];

/// `F0 LEN D4|D5 code ...`. S(PARAMETERS) has a length where this has D4 or D5, and no length is written so.
pub(super) fn is_nfc_dep(body: &[u8]) -> bool {
    matches!(body, [0xF0, _, 0xD4 | 0xD5, 0x00..=0x0B, ..])
}

/// Apple's Enhanced Contactless Polling. `6A` is no PCB.
pub(super) fn is_ecp(body: &[u8]) -> bool {
    matches!(body, [0x6A, 0x01, _, _, _] | [0x6A, 0x02, _, _, _, ..])
}

/// Innovatron (Type B'): the card's address, which is 1 in practice, and a command.
pub(super) fn is_innovatron(body: &[u8]) -> bool {
    matches!(body, [0x01, _, ..])
}

/// What a short frame is in the polling loops of phones and test tools.
pub(super) fn polling_short_frame(code: u8) -> Option<&'static str> {
    Some(match code {
        0x7A..=0x7D => "Apple MagSafe wake-up",
        0x20 | 0x40 => "probe for a card with a writable UID",
        0x02 | 0x06 | 0x50 | 0x70 => "Android polling-loop annotation",
        _ => return None,
    })
}

/// One line about a frame.
pub(super) fn summary(name: Name, body: &[u8]) -> String {
    match (name, body) {
        (Name::NfcDep, [_, length, _, code, rest @ ..]) => list([
            Some(nfc_dep_command(*code).into()),
            rest.first().filter(|_| matches!(code, 6 | 7)).map(|&pfb| nfc_dep_pdu(pfb)),
            (usize::from(*length) + 1 != body.len()).then(|| "LEN is not its length".into()),
        ]),
        (Name::Ecp, [_, 1, terminal @ ..]) => format!("Apple, version 1, TCI {}", hex(terminal)),
        (Name::Ecp, [_, _, _, kind, _, data @ ..]) => {
            let terminal = data.get(..3).map(|terminal| format!("TCI {}", hex(terminal)));
            list([Some(format!("Apple, version 2, {}", ecp_kind(*kind))), terminal])
        }
        (Name::Type1Command, [code, ..]) => type_1_command(*code).unwrap_or_default().into(),
        (Name::Innovatron, [_, 0x0B, ..]) => "APGEN".into(),
        (Name::Innovatron, [_, 0x07, ..]) => "REPGEN".into(),
        (Name::Innovatron, [_, 0x0F, ..]) => "ATTRIB".into(),
        (Name::Innovatron, [_, 0x03]) => "DISC".into(),
        (Name::Type1Operand, _) => String::new(),
        _ => byte_count(body.len()),
    }
}

pub(super) fn nfc_dep_command(code: u8) -> &'static str {
    const NAMES: [&str; 12] = [
        "ATR_REQ", "ATR_RES", "WUP_REQ", "WUP_RES", "PSL_REQ", "PSL_RES", "DEP_REQ", "DEP_RES", "DSL_REQ", "DSL_RES",
        "RLS_REQ", "RLS_RES",
    ];
    NAMES.get(usize::from(code)).unwrap_or(&"")
}

fn nfc_dep_pdu(pfb: u8) -> String {
    match pfb >> 4 {
        0x0 => format!("data, packet {}", pfb & 3),
        0x1 => format!("data, packet {}, chaining", pfb & 3),
        0x4 => format!("ACK, packet {}", pfb & 3),
        0x5 => format!("NACK, packet {}", pfb & 3),
        0x8 => "attention".into(),
        0x9 => "RTOX".into(),
        _ => format!("PFB {pfb:02x}"),
    }
}

pub(super) fn ecp_kind(code: u8) -> &'static str {
    match code {
        0x00 => "to be ignored",
        0x01 => "transit",
        0x02 => "access",
        0x03 => "identity",
        0x05 => "AirDrop or NameDrop",
        _ => "unknown kind",
    }
}

pub(super) fn type_1_command(code: u8) -> Option<&'static str> {
    Some(match code {
        0x78 => "RID",
        0x00 => "RALL",
        0x01 => "READ",
        0x53 => "WRITE-E",
        0x1A => "WRITE-NE",
        0x10 => "RSEG",
        0x02 => "READ8",
        0x54 => "WRITE-E8",
        0x1B => "WRITE-NE8",
        _ => return None,
    })
}
