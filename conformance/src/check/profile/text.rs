//! The text of a profile, as editors save it.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Reads UTF-8, UTF-16 or Western Windows text, with any byte-order mark and any line ends.
pub(super) fn decode(bytes: &[u8]) -> Result<String, String> {
    let encoding = match (Encoding::for_bom(bytes), bytes) {
        (Some((marked, _)), _) => marked,
        (None, [1..=127, 0, ..]) => UTF_16LE,
        (None, [0, 1..=127, ..]) => UTF_16BE,
        _ if looks_western(bytes) => WINDOWS_1252,
        _ => UTF_8,
    };
    let text = encoding.decode(bytes).0;
    let text = text.trim_end_matches(['\x1a', '\0']).replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    let is_garbled = |line: &str| line.contains(char::REPLACEMENT_CHARACTER) && !line.trim_start().starts_with('#');
    match text.lines().position(is_garbled) {
        Some(index) => Err(format!("line {}: this is not {} text; save the file as UTF-8", index + 1, encoding.name())),
        // Text copied from a web page has no-break spaces.
        None => Ok(text.replace('\u{a0}', " ")),
    }
}

/// No character is UTF-8 beyond ASCII, and the other bytes stand alone or in pairs, as accents do. Other scripts come in runs.
fn looks_western(bytes: &[u8]) -> bool {
    bytes.utf8_chunks().all(|chunk| chunk.valid().is_ascii())
        && !bytes.windows(3).any(|run| run.iter().all(|byte| !byte.is_ascii()))
}

/// `text` with its decimal commas as points. One that could also part thousands is left, to be refused.
pub(crate) fn with_points(text: &str) -> String {
    let mut parts = text.split(',');
    parts.next().map_or_else(String::new, |first| {
        parts.fold(first.to_owned(), |before, part| {
            let decimals = part.bytes().take_while(u8::is_ascii_digit).count();
            let is_decimal = before.ends_with(|c: char| c.is_ascii_digit()) && !matches!(decimals, 0 | 3);
            before + if is_decimal { "." } else { "," } + part
        })
    })
}
