//! The fields of Type A initialisation and activation.

use super::Cursor;
use crate::Frame;
use crate::protocol::text::{byte_count, hex, list};
use crate::protocol::type_a::bcc;
use crate::protocol::uid::CASCADE_TAG;
use crate::protocol::{Anticollision, Ats, Select, UidAnswer};

pub(super) fn atqa(cursor: &mut Cursor) {
    cursor.choice(2, "UID size", &["single, 4 bytes", "double, 7 bytes", "triple, 10 bytes"]);
    cursor.rfu(1);
    cursor.bits(
        5,
        "anticollision",
        |bits| if bits.is_power_of_two() { "bit frame" } else { "not exactly one bit set" },
    );
    cursor.rfu(4);
    cursor.bits(4, "proprietary", |_| "");
}

fn sel_and_nvb(cursor: &mut Cursor, level: u8) {
    cursor.bytes(1, "SEL", format!("cascade level {level}"));
    cursor.bits(4, "NVB bytes", |count| format!("{count} whole bytes, with SEL and NVB"));
    cursor.bits(4, "NVB bits", |count| format!("{count} further bits"));
}

pub(super) fn anticollision(cursor: &mut Cursor, request: &Anticollision) {
    sel_and_nvb(cursor, request.level);
    cursor.bytes(5, "UID", format!("the first {} bits", request.known_bits));
}

fn check_byte(cursor: &mut Cursor, whole: Option<[u8; 5]>) {
    let verdict = match whole {
        Some([bytes @ .., check]) if bcc(bytes) == check => "right".into(),
        Some([bytes @ .., _]) => format!("these bytes need {:02x}", bcc(bytes)),
        None => "cannot be checked".into(),
    };
    cursor.bytes(1, "BCC", verdict);
}

/// The four bytes of a cascade level.
fn level_bytes(cursor: &mut Cursor, level: Option<u8>, note: &str) {
    match cursor.remaining().first() {
        Some(&CASCADE_TAG) if level != Some(3) => {
            cursor.bytes(1, "cascade tag", "another level follows");
            cursor.bytes(3, "UID", note);
        }
        Some(0x08) if level == Some(1) && note.is_empty() => cursor.bytes(4, "UID", "random"),
        _ => cursor.bytes(4, "UID", note),
    }
}

pub(super) fn uid_answer(cursor: &mut Cursor, answer: &UidAnswer, frame: &Frame) {
    let collision = frame.collision_at.map(|bit| format!("cards collide at byte {} b{}", bit / 8, bit % 8 + 1));
    if frame.data.len() == 5 && frame.skipped_bits == 0 {
        level_bytes(cursor, answer.level, &collision.unwrap_or_default());
    } else {
        let joined = answer.whole.map(|whole| format!("{} with the reader's bits", hex(&whole[..4])));
        cursor.bytes(frame.data.len().saturating_sub(1), "UID", list([joined, collision]));
    }
    check_byte(cursor, answer.whole);
}

pub(super) fn select(cursor: &mut Cursor, select: &Select) {
    let [a, b, c, d] = select.bytes;
    sel_and_nvb(cursor, select.level);
    level_bytes(cursor, Some(select.level), "");
    check_byte(cursor, Some([a, b, c, d, select.bcc]));
}

pub(super) fn sak(cursor: &mut Cursor) {
    cursor.bits(2, "proprietary", |_| "");
    if cursor.remaining().first().is_some_and(|sak| sak & 0x04 == 0) {
        cursor.support("ISO/IEC 14443-4");
    } else {
        cursor.bits(1, "ISO/IEC 14443-4", |_| "says nothing until the UID is complete");
    }
    cursor.bits(2, "proprietary", |_| "");
    cursor.choice(1, "cascade", &["UID complete", "UID not complete"]);
    cursor.bits(2, "proprietary", |_| "");
}

pub(super) fn rats(cursor: &mut Cursor) {
    cursor.bytes(1, "command", "RATS");
    cursor.frame_size("FSDI");
    cursor.cid();
}

pub(super) fn ats(cursor: &mut Cursor, ats: &Ats) {
    cursor.bytes(1, "TL", format!("{} before the CRC", byte_count(usize::from(ats.tl))));
    cursor.rfu(1);
    for label in ["TC(1)", "TB(1)", "TA(1)"] {
        cursor.choice(1, label, &["absent", "present"]);
    }
    cursor.frame_size("FSCI");
    if ats.ta.is_some() {
        cursor.offered_rates();
    }
    if ats.tb.is_some() {
        cursor.fwi();
        cursor.sfgi();
    }
    if ats.tc.is_some() {
        cursor.rfu(6);
        cursor.support("CID");
        cursor.support("NAD");
    }
    cursor.rest("historical bytes");
}

/// PPS, or its answer, which is its first byte.
pub(super) fn pps(cursor: &mut Cursor) {
    cursor.fixed(4, "PPSS", 0xD);
    cursor.cid();
    cursor.rfu(3);
    cursor.choice(1, "PPS1", &["absent", "present"]);
    cursor.fixed(4, "fixed", 1);
    cursor.rfu(4);
    cursor.selected_rates();
}
