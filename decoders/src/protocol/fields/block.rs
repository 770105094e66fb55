//! The fields of blocks, and of the APDUs and parameters in them.

use super::Cursor;
use crate::Side;
use crate::protocol::native;
use crate::protocol::parameters::split_object;
use crate::protocol::text::{byte_count, list, when};
use crate::protocol::{Apdu, Block, BlockKind, Command, Framing, Function, RateSet};

const FOLLOWS: [&str; 2] = ["absent", "follows"];

pub(super) fn block(cursor: &mut Cursor, block: &Block, apdu: Option<&Apdu>, from: Side) {
    pcb(cursor, block.kind());
    if block.cid_byte.is_some() {
        power_level(cursor, from);
        cursor.rfu(2);
        cursor.cid();
    }
    if block.nad.is_some() {
        for label in ["NAD destination", "NAD source"] {
            cursor.rfu(1);
            cursor.bits(3, label, |node| format!("node {node}"));
        }
    }
    if block.kind() == BlockKind::Wtx {
        power_level(cursor, from);
        cursor.bits(6, "WTXM", |wtxm| if (1..=59).contains(&wtxm) { format!("{wtxm} x FWT") } else { "RFU".into() });
    } else if let Some(function) = block.parameters().and_then(|parameters| parameters.function) {
        parameters(cursor, function);
    } else if let Some(apdu) = apdu {
        end_of_apdu(cursor, apdu);
    }
    cursor.rest("INF");
}

fn pcb(cursor: &mut Cursor, kind: BlockKind) {
    cursor.choice(2, "block type", &["I-block", "RFU", "R-block", "S-block"]);
    match kind {
        BlockKind::Information => {
            cursor.fixed(1, "fixed", 0);
            cursor.choice(1, "chaining", &["last block", "more blocks follow"]);
        }
        BlockKind::Ack | BlockKind::Nak => {
            cursor.fixed(1, "fixed", 1);
            cursor.choice(1, "acknowledgement", &["ACK", "NAK"]);
        }
        BlockKind::Rfu => cursor.bits(2, "function", |_| "RFU"),
        _ => cursor.bits(2, "function", |_| kind.name()),
    }
    cursor.choice(1, "CID", &FOLLOWS);
    if kind == BlockKind::Information {
        cursor.choice(1, "NAD", &FOLLOWS);
    } else {
        cursor.fixed(1, "fixed", 0);
    }
    cursor.fixed(1, "fixed", u8::from(kind != BlockKind::Parameters));
    match kind {
        BlockKind::Information | BlockKind::Ack | BlockKind::Nak => cursor.bits(1, "block number", |number| number),
        _ => cursor.rfu(1),
    }
}

fn power_level(cursor: &mut Cursor, from: Side) {
    match from {
        Side::Pcd => cursor.fixed(2, "power level", 0),
        Side::Picc => cursor.choice(2, "power level", &["not indicated", "too low", "enough", "more than enough"]),
    }
}

fn end_of_apdu(cursor: &mut Cursor, apdu: &Apdu) {
    if let (true, 1, Some(&code)) = (apdu.is_native, apdu.blocks, apdu.bytes.first()) {
        match apdu.from {
            Side::Pcd => cursor.bytes(1, "native command", native::command_name(&apdu.bytes).unwrap_or_default()),
            Side::Picc => cursor.bytes(1, "native status", native::status(code)),
        }
    } else if let Some(parsed) = apdu.command().filter(|_| apdu.blocks == 1) {
        command(cursor, &parsed);
    } else if let (Some(status), Some(len)) = (apdu.status(), cursor.remaining().len().checked_sub(2)) {
        cursor.bytes(len, "response data", byte_count(len));
        cursor.bytes(2, "SW1-SW2", status.description().unwrap_or_default());
    } else if apdu.blocks > 1 {
        cursor.bytes(usize::MAX, "INF", format!("the end of: {apdu}"));
    }
}

fn command(cursor: &mut Cursor, command: &Command) {
    cursor.bytes(1, "CLA", if command.header[0] < 0x80 { "interindustry" } else { "proprietary" });
    cursor.bytes(1, "INS", command.name().unwrap_or_default());
    cursor.bytes(2, "P1-P2", "");
    if !command.data.is_empty() {
        cursor.bytes(if command.extended { 3 } else { 1 }, "Lc", byte_count(command.data.len()));
        cursor.bytes(command.data.len(), "command data", "");
    }
    if let Some(len) = command.expected_len {
        cursor.bytes(3, "Le", format!("up to {}", byte_count(len)));
    }
}

/// Explains a data object's tag and length, and returns its tag and value.
fn object_header<'a>(cursor: &mut Cursor<'a>, name: impl FnOnce(u8) -> String) -> Option<(u8, &'a [u8])> {
    let (tag, value, rest) = split_object(cursor.remaining())?;
    cursor.bytes(1, "tag", name(tag));
    cursor.bytes(cursor.remaining().len() - value.len() - rest.len(), "length", byte_count(value.len()));
    Some((tag, value))
}

fn parameters(cursor: &mut Cursor, function: Function) {
    object_header(cursor, |_| "parameters".into());
    object_header(cursor, |_| function.to_string());
    while let Some((tag, value)) = object_header(cursor, |tag| parameter(function, tag).0.into()) {
        let (_, explain) = parameter(function, tag);
        cursor.bytes(value.len(), "value", value.first().map(|&byte| explain(byte)).unwrap_or_default());
    }
}

/// What a tag names, and how the first byte of its value reads.
fn parameter(function: Function, tag: u8) -> (&'static str, fn(u8) -> String) {
    use Function::{FormatActivation, FormatIndication, RateActivation, RateIndication};
    let rates = |byte| RateSet(byte).to_string();
    let framing = |byte| Framing(byte).to_string();
    match (function, tag) {
        (RateIndication, 0x80) | (RateActivation, 0x83) => ("PCD bit rates", rates),
        (RateIndication, 0x81) | (RateActivation, 0x84) => ("PICC bit rates", rates),
        (FormatIndication, 0x80) | (FormatActivation, 0x84) => ("PCD frame format", formats),
        (FormatIndication, 0x81) | (FormatActivation, 0x85) => ("PICC frame format", formats),
        (FormatIndication, 0x82) | (FormatActivation, 0x86) => ("PCD framing options", framing),
        (RateIndication, 0x82) | (RateActivation, 0x85) | (FormatIndication, 0x83) | (FormatActivation, 0x87) => {
            ("PICC framing options", framing)
        }
        _ => ("unknown", |_| String::new()),
    }
}

fn formats(byte: u8) -> String {
    list([
        when(byte & 1 != 0, "standard"),
        when(byte & 2 != 0, "error correction"),
        when(byte >= 0x80, "same both ways"),
    ])
}
