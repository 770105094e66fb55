//! Bytes and times as scripts write them.

use proxscope_decoders::protocol::parse_hex;
use proxscope_decoders::text::hex;
use proxscope_decoders::{CARRIER_HZ, Periods};

use crate::check::profile::with_points;

/// In seconds. Nothing in the protocol takes longer than 5.
const LONGEST_TIME: f64 = 60.0;
const MOST_BYTES_SHOWN: usize = 24;

/// Hex in any usual spelling.
pub(crate) fn bytes(text: &str) -> Result<Vec<u8>, String> {
    parse_hex(text).ok_or_else(|| format!("{text:?} is not whole bytes in hex, such as 00 A4"))
}

/// The start of `bytes`, for a message.
pub(crate) fn shown(bytes: &[u8]) -> String {
    match bytes.len() {
        0 => "no bytes".to_owned(),
        1..=MOST_BYTES_SHOWN => hex(bytes, " "),
        length => format!("{} ... ({length} bytes)", hex(&bytes[..MOST_BYTES_SHOWN], " ")),
    }
}

/// A number with `s`, `ms`, `us`, or `/fc`, which is also what no unit means.
pub(super) fn time(text: &str) -> Option<Periods> {
    let units = [
        ("/fc", 1.0),
        ("us", CARRIER_HZ / 1e6),
        ("µs", CARRIER_HZ / 1e6),
        ("ms", CARRIER_HZ / 1e3),
        ("s", CARRIER_HZ),
        ("", 1.0),
    ];
    let (number, scale) = units.iter().find_map(|(unit, scale)| Some((text.strip_suffix(unit)?, scale)))?;
    Some(Periods(with_points(number).parse::<f64>().ok()? * scale))
        .filter(|time| (0.0..=LONGEST_TIME).contains(&time.seconds()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_have_units_and_bounds() {
        assert_eq!(["5ms", "1172", "1172/fc"].map(time), [67_800.0, 1172.0, 1172.0].map(|time| Some(Periods(time))));
        assert_eq!(["-1", "NaN", "61s", "5 min", "1,172"].map(time), [None; 5]);
        assert_eq!(time("0,5ms"), time("0.5ms"));
    }

    #[test]
    fn half_a_byte_is_refused() {
        assert_eq!(bytes("00a4 0x04"), Ok(vec![0, 0xA4, 4]));
        assert!(bytes("0 0").is_err());
    }
}
