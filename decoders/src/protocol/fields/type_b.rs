//! The fields of Type B initialisation and activation.

use super::Cursor;
use crate::protocol::{Atqb, RequestB};

const MIN_TR2: [&str; 4] = ["10 etu + 32/fs", "10 etu + 128/fs", "10 etu + 256/fs", "10 etu + 512/fs"];
/// The NFC Forum's "advanced protocol features".
const ADVANCED_FEATURES: [&str; 2] = ["not supported", "supported (NFC Forum; RFU in ISO/IEC 14443)"];

fn family(afi: u8) -> &'static str {
    match afi >> 4 {
        0 if afi == 0 => "all families",
        0 => "proprietary sub-family",
        1 => "transport",
        2 => "financial",
        3 => "identification",
        4 => "telecommunication",
        5 => "medical",
        6 => "multimedia",
        7 => "gaming",
        8 => "data storage",
        0xE => "travel documents",
        _ => "RFU",
    }
}

pub(super) fn request(cursor: &mut Cursor, request: RequestB) {
    cursor.bytes(1, "APf", "REQB or WUPB");
    cursor.bytes(1, "AFI", family(request.afi));
    cursor.rfu(2);
    cursor.choice(1, "advanced features", &ADVANCED_FEATURES);
    cursor.support("extended ATQB");
    cursor.choice(1, "command", &["REQB, to idle cards", "WUPB, to idle and halted cards"]);
    cursor.choice(3, "slots", &["1", "2", "4", "8", "16"]);
}

pub(super) fn slot_marker(cursor: &mut Cursor) {
    cursor.bits(4, "slot", |code| code + 1);
    cursor.bits(4, "command", |_| "Slot-MARKER");
}

/// A frame's code and the PUPI after it.
pub(super) fn addressed(cursor: &mut Cursor, name: &str) {
    cursor.bytes(1, "code", name);
    cursor.bytes(4, "PUPI", "");
}

fn protocol_type(cursor: &mut Cursor) {
    cursor.rfu(1);
    cursor.choice(2, "minimum TR2", &MIN_TR2);
    cursor.support("ISO/IEC 14443-4");
}

pub(super) fn atqb(cursor: &mut Cursor, atqb: &Atqb) {
    addressed(cursor, "ATQB");
    if atqb.adc() & 1 == 1 {
        cursor.bytes(1, "AFI", family(atqb.application_data[0]));
        cursor.bytes(2, "CRC_B(AID)", "");
        cursor.bits(4, "applications", |count| format!("{count} of this family"));
        cursor.bits(4, "applications", |count| format!("{count} in all"));
    } else {
        cursor.bytes(4, "application data", "proprietary");
    }
    cursor.offered_rates();
    cursor.frame_size("FSCI");
    protocol_type(cursor);
    cursor.fwi();
    cursor.bits(2, "ADC", |code| {
        let coding = if code & 1 == 0 { "proprietary application data" } else { "AFI, CRC_B(AID) and counts" };
        if code & 2 == 0 { coding.into() } else { format!("{coding}; advanced features {}", ADVANCED_FEATURES[1]) }
    });
    cursor.support("NAD");
    cursor.support("CID");
    cursor.sfgi();
    cursor.rfu(4);
}

pub(super) fn attrib(cursor: &mut Cursor) {
    addressed(cursor, "ATTRIB");
    cursor.choice(2, "minimum TR0", &["default, 64/fs", "48/fs at fc/128", "16/fs at fc/128"]);
    cursor.choice(2, "minimum TR1", &["default, 80/fs", "64/fs at fc/128", "16/fs at fc/128"]);
    cursor.choice(1, "EOF", &["required", "not required"]);
    cursor.choice(1, "SOF", &["required", "not required"]);
    cursor.rfu(2);
    cursor.selected_rates();
    cursor.frame_size("FSDI");
    cursor.rfu(4);
    protocol_type(cursor);
    cursor.rfu(4);
    cursor.cid();
    cursor.rest("higher-layer INF");
}

pub(super) fn attrib_answer(cursor: &mut Cursor) {
    cursor.bits(4, "MBLI", |mbli| match mbli {
        0 => "buffer length not stated".into(),
        _ => format!("buffer of {} x FSC", 1_u32 << (mbli - 1)),
    });
    cursor.cid();
    cursor.rest("higher-layer answer");
}
