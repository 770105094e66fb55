//! Quantities as people type them.

/// A value on the command line that could not be understood.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ParseError(pub(crate) String);

/// A frequency or a sample rate in hertz, from `10M`, `13.56MHz`, `2400k`, `2.4 MS/s` or `1e7`.
///
/// ```
/// assert_eq!(proxscope_recordings::parse_hz("13.56MHz"), Ok(13_560_000.0));
/// ```
pub fn parse_hz(text: &str) -> Result<f64, ParseError> {
    parse(text, "a frequency or rate such as 13.56MHz, 10M or 2400k", |unit| {
        let prefix = ["hz", "sps", "sa/s", "s/s"].iter().find_map(|name| unit.strip_suffix(name)).unwrap_or(unit);
        Some((1.0, thousands(prefix)? * 3))
    })
}

/// A duration in seconds, from `1.5`, `20ms`, `500us`, `10min` or `8h`.
pub fn parse_seconds(text: &str) -> Result<f64, ParseError> {
    parse(text, "a duration such as 1.5s, 20ms, 10min or 8h", |unit| match unit {
        "ns" => Some((1.0, -9)),
        "us" | "µs" | "μs" => Some((1.0, -6)),
        "ms" => Some((1.0, -3)),
        "" | "s" | "sec" => Some((1.0, 0)),
        "m" | "min" => Some((60.0, 0)),
        "h" => Some((3600.0, 0)),
        "d" => Some((86400.0, 0)),
        _ => None,
    })
}

/// A size in bytes, from `500M`, `2GB` (powers of 1000) or `4GiB` (powers of 1024).
pub fn parse_bytes(text: &str) -> Result<u64, ParseError> {
    let bytes = parse(text, "a size such as 500MB or 4GiB", |unit| {
        let prefix = unit.strip_suffix('b').unwrap_or(unit);
        match prefix.strip_suffix('i') {
            Some(binary) => Some((1024f64.powi(thousands(binary)?), 0)),
            None => Some((1.0, thousands(prefix)? * 3)),
        }
    })?;
    Ok(bytes.round() as u64)
}

fn thousands(prefix: &str) -> Option<i32> {
    ["", "k", "m", "g", "t"].iter().position(|&known| known == prefix).map(|power| power as i32)
}

/// `scale` turns a lower-case unit into a factor and a power of ten.
fn parse(text: &str, expected: &str, scale: impl Fn(&str) -> Option<(f64, i32)>) -> Result<f64, ParseError> {
    let lower = text.trim().to_lowercase();
    let (number, unit) = lower.split_at(lower.rfind(|c: char| c.is_ascii_digit()).map_or(0, |last| last + 1));
    if number.split_once(',').is_some_and(|(whole, rest)| whole != "0" && rest.len() == 3) {
        return Err(ParseError(format!("the comma in {text:?} could mark decimals or thousands; use a point or none")));
    }
    let value = || {
        let (factor, power) = scale(unit.trim())?;
        let number: f64 = number.replace(',', ".").parse().ok()?;
        // Scaling the text keeps 13.56M exact, where a product would be rounded twice.
        let scaled = format!("{number}e{power}").parse::<f64>().ok()? * factor;
        (scaled.is_finite() && scaled >= 0.0).then_some(scaled)
    };
    value().ok_or_else(|| ParseError(format!("{text:?} is not {expected}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reads_frequencies_and_rates() {
        let cases = [("10M", 1e7), ("2400k", 2.4e6), ("2.4 MS/s", 2.4e6), ("1e7", 1e7), ("13,56mhz", 13.56e6)];
        for (text, hz) in cases {
            assert_eq!(parse_hz(text), Ok(hz), "{text}");
        }
    }

    #[test]
    fn refuses_what_is_not_a_plain_quantity() {
        for text in ["", "M", "-1M", "nan", "inf", "1e999", "10Q", "2,400k", "1,000,000", "é1"] {
            assert!(parse_hz(text).is_err(), "{text}");
        }
    }

    #[test]
    fn reads_durations_and_sizes() {
        assert_eq!(["20ms", "500µs", "10min", "1.5"].map(parse_seconds), [0.02, 0.0005, 600.0, 1.5].map(Ok));
        assert_eq!(["500M", "2GB", "4GiB", "7"].map(parse_bytes), [500_000_000, 2_000_000_000, 4 << 30, 7].map(Ok));
    }
}
