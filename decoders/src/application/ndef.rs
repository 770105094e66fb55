//! The files of an NFC Forum Type 4 Tag.
//!
//! ```text
//! record: MB ME CF SR IL TNF(3) | type length | payload length (1 if SR, else 4) | [id length] | type | id | payload
//! ```

use super::Line;
use crate::text::{counted, hex, printable};

/// What the first byte of a URI record stands for, as far as it is common.
const URI_PREFIXES: [&str; 7] = ["", "http://www.", "https://www.", "http://", "https://", "tel:", "mailto:"];

pub(super) fn capabilities(bytes: &[u8]) -> Option<Vec<Line>> {
    let &[0, 0x0F..=0xFF, version, r1, r0, w1, w0, 4, 6, f1, f0, s1, s0, read, write, ..] = bytes else { return None };
    let size = |high, low| counted(u16::from_be_bytes([high, low]).into(), "byte");
    let access = |code| match code {
        0x00 => "free",
        0xFF => "never",
        _ => "proprietary",
    };
    Some(vec![
        Line::new(0, "capability container", &format!("version {}.{}", version >> 4, version & 15)),
        Line::new(1, "longest read and write", &format!("{}, {}", size(r1, r0), size(w1, w0))),
        Line::new(
            1,
            "NDEF file",
            &format!("{}, {}, read {}, write {}", hex(&[f1, f0], ""), size(s1, s0), access(read), access(write)),
        ),
    ])
}

/// `bytes` from `offset` of the NDEF file, whose first two bytes are the message's length. `None` unless they hold it all.
pub(super) fn file(bytes: &[u8], offset: u16) -> Option<Vec<Line>> {
    match (offset, bytes) {
        (0, &[high, low]) => {
            Some(vec![Line::new(0, "NDEF length", &counted(u16::from_be_bytes([high, low]).into(), "byte"))])
        }
        (0, [_, _, message @ ..]) | (2, message) => records(message),
        _ => None,
    }
}

fn records(mut bytes: &[u8]) -> Option<Vec<Line>> {
    bytes.first().filter(|&flags| flags & 0x80 != 0)?;
    let mut lines = vec![Line::new(0, "NDEF message", "")];
    loop {
        let &[flags, type_length] = bytes.split_off(..2)? else { return None };
        let mut number =
            |digits| Some(bytes.split_off(..digits)?.iter().fold(0, |sum, &digit| sum << 8 | usize::from(digit)));
        let (length, id_length) =
            (number(if flags & 0x10 != 0 { 1 } else { 4 })?, number(usize::from(flags & 0x08 != 0))?);
        let (kind, _id) = (bytes.split_off(..type_length.into())?, bytes.split_off(..id_length)?);
        lines.push(record(flags & 7, kind, bytes.split_off(..length)?));
        if flags & 0x40 != 0 {
            return Some(lines);
        }
    }
}

fn record(format: u8, kind: &[u8], payload: &[u8]) -> Line {
    let text = |bytes| printable(&String::from_utf8_lossy(bytes));
    let typed = format!("\"{}\", {}", text(kind), counted(payload.len() as u64, "byte"));
    let (name, value) = match (format, kind, payload) {
        (0, ..) => ("empty record", String::new()),
        (1, b"T", [status @ 0..=0x3F, rest @ ..]) if rest.len() >= usize::from(*status) => {
            let (language, words) = rest.split_at(usize::from(*status));
            ("text", format!("\"{}\" ({})", text(words), text(language)))
        }
        (1, b"U", [prefix, rest @ ..]) => match URI_PREFIXES.get(usize::from(*prefix)) {
            Some(prefix) => ("URI", format!("\"{prefix}{}\"", text(rest))),
            None => ("URI", format!("\"{}\" after prefix {prefix:02x}", text(rest))),
        },
        (1, b"Sp", _) => ("smart poster", typed),
        (1, ..) => ("well-known record", typed),
        (2, ..) => ("media record", typed),
        (4, ..) => ("external record", typed),
        _ => ("record", typed),
    };
    Line::new(1, name, &value)
}
