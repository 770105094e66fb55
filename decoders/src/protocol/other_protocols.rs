//! Protocols that use Type A or Type B frames, and are no part of ISO/IEC 14443.

use super::classify::{Context, body};
use super::text::{byte_count, hex, list};
use super::{Message, Name};
use crate::{BitRate, CardType, Frame, Side};

/// The ATQA of an NFC Forum Type 1 Tag, first byte first.
pub(crate) const TYPE_1_ATQA: [u8; 2] = [0x00, 0x0C];
const INNOVATRON_WAKE_UP: [u8; 4] = [0x01, 0x0B, 0x3F, 0x80];

pub(super) fn classify(frame: &Frame, context: &Context) -> Option<Message> {
    let (body, is_type_a) = (body(frame), frame.card_type == CardType::A);
    let asked = context.request.map(Message::name);
    let name = match frame.from {
        _ if is_type_a && is_nfc_dep(body) => Name::NfcDep,
        Side::Pcd if is_ecp(body) => Name::Ecp,
        _ if is_type_a => return type_1(frame, context).map(|name| Message::OtherProtocol(name, frame.data.clone())),
        Side::Pcd if is_innovatron(body) && (!context.in_protocol() || body == INNOVATRON_WAKE_UP) => Name::Innovatron,
        Side::Picc
            if is_innovatron(body) && (asked == Some(Name::Innovatron) || asked.is_none() && body[1] == 0x07) =>
        {
            Name::Innovatron
        }
        _ => return None,
    };
    Some(Message::OtherProtocol(name, body.to_vec()))
}

/// A reader sends a Type 1 Tag a short frame, and then each further byte as a frame. Both sides use CRC_B.
fn type_1(frame: &Frame, context: &Context) -> Option<Name> {
    let has_crc_b = frame.payload().is_none() && CardType::B.strip_crc(&frame.data).is_some();
    let is_command = type_1_command(*frame.data.first()?).is_some();
    let follows_command = matches!(context.request.map(Message::name), Some(Name::Type1Command | Name::Type1Operand));
    match (frame.from, frame.bits) {
        _ if frame.rate != BitRate::FC_128 => None,
        (Side::Pcd, 7) => (is_command && context.at_type_1_tag()).then_some(Name::Type1Command),
        (Side::Pcd, 8) => {
            (context.at_type_1_tag() && frame.data != [0x26] && frame.data != [0x52]).then_some(Name::Type1Operand)
        }
        // The Proxmark3 client joins a command's frames.
        (Side::Pcd, _) => (is_command && has_crc_b).then_some(Name::Type1Command),
        (Side::Picc, _) => (has_crc_b || follows_command && frame.data.len() > 2).then_some(Name::Type1Answer),
    }
}

/// `F0 LEN D4|D5 code ...`. S(PARAMETERS) has a length where this has D4 or D5, and no length is written so.
fn is_nfc_dep(body: &[u8]) -> bool {
    matches!(body, [0xF0, _, 0xD4 | 0xD5, 0x00..=0x0B, ..])
}

/// Apple's Enhanced Contactless Polling. `6A` is no PCB.
fn is_ecp(body: &[u8]) -> bool {
    matches!(body, [0x6A, 0x01, _, _, _] | [0x6A, 0x02, _, _, _, ..])
}

/// Innovatron (Type B'): the card's address, which is 1 in practice, and a command.
fn is_innovatron(body: &[u8]) -> bool {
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

fn type_1_command(code: u8) -> Option<&'static str> {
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
