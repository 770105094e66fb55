//! Bytes as people write them.

/// Bytes in hex, run together or parted by spaces, colons or commas, with or without `0x`.
///
/// `None` for anything else, and for half a byte: only after `0x` may a byte have one digit.
///
/// ```
/// use proxscope_decoders::protocol::parse_hex;
///
/// for text in ["00a404", "00 A4 04", "00:a4:04", "0x00A404", "0x0, 0xA4, 0x4"] {
///     assert_eq!(parse_hex(text), Some(vec![0x00, 0xA4, 0x04]));
/// }
/// assert_eq!(parse_hex("0 a4"), None);
/// ```
pub fn parse_hex(text: &str) -> Option<Vec<u8>> {
    let mut bytes = Vec::with_capacity(text.len() / 2);
    for word in text.split(|c: char| c.is_whitespace() || c == ':' || c == ',') {
        match word.as_bytes() {
            [b'0', b'x' | b'X'] => return None,
            [b'0', b'x' | b'X', only] => bytes.push(digit(*only)?),
            [b'0', b'x' | b'X', digits @ ..] | digits => {
                let (pairs, []) = digits.as_chunks() else { return None };
                for &[high, low] in pairs {
                    bytes.push(digit(high)? << 4 | digit(low)?);
                }
            }
        }
    }
    Some(bytes)
}

fn digit(character: u8) -> Option<u8> {
    char::from(character).to_digit(16).map(|value| value as u8)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_blank_parts_bytes() {
        assert_eq!(parse_hex(" 93\t20\u{a0}0X7f\r\n"), Some(vec![0x93, 0x20, 0x7F]));
        assert_eq!(parse_hex(""), Some(Vec::new()));
    }

    #[test]
    fn nothing_is_guessed() {
        for text in ["9", "932", "9 3", "0x", "0x932", "10x20", "+1", "9g", "é1", "93h"] {
            assert_eq!(parse_hex(text), None, "{text}");
        }
    }
}
