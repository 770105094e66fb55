//! Words and numbers as the panels show them.

use proxscope_conformance::{Finding, Measurement, TimeUnit};
pub(crate) use proxscope_decoders::text::{duration, hex, printable};
use proxscope_decoders::{BitRate, CARRIER_HZ, Side};
use unicode_truncate::UnicodeTruncateStr;

/// `text` cut to `width` columns, with an ellipsis where its end was.
pub(crate) fn clip(text: &str, width: usize) -> String {
    match text.unicode_truncate(width).0 {
        whole if whole.len() == text.len() || width == 0 => whole.to_owned(),
        _ => format!("{}…", text.unicode_truncate(width - 1).0),
    }
}

/// As [`clip`], keeping the end: that is where a path has its file name.
pub(crate) fn clip_start(text: &str, width: usize) -> String {
    match text.unicode_truncate_start(width).0 {
        whole if whole.len() == text.len() || width == 0 => whole.to_owned(),
        _ => format!("…{}", text.unicode_truncate_start(width - 1).0),
    }
}

pub(crate) fn wrap(text: &str, width: usize) -> Vec<String> {
    textwrap::wrap(text, width.max(1)).into_iter().map(Into::into).collect()
}

pub(crate) fn device(side: Side) -> &'static str {
    match side {
        Side::Pcd => "Reader",
        Side::Picc => "Card",
    }
}

/// A count in at most six columns.
pub(crate) fn count(count: u64) -> String {
    match count {
        ..1_000_000 => count.to_string(),
        1_000_000..999_950_000 => format!("{:.1}M", count as f64 / 1e6),
        _ => format!("{:.1}G", count as f64 / 1e9),
    }
}

/// "1 gap", "2 gaps".
pub(crate) fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", count(number), if number == 1 { "" } else { "s" })
}

/// Seconds in ten columns, as finely as fits.
pub(crate) fn moment(seconds: f64) -> String {
    let whole_digits = seconds.max(1.0).log10() as usize + 1;
    format!("{seconds:10.0$}", 9usize.saturating_sub(whole_digits).min(6))
}

/// In kbit/s.
pub(crate) fn bit_rate(rate: BitRate) -> String {
    format!("{:.0}", CARRIER_HZ / rate.etu().0 / 1e3)
}

pub(crate) fn megahertz(hertz: f64) -> String {
    format!("{} MHz", (hertz / 1e3).round() / 1e3 + 0.0)
}

/// A value without its unit, in at most eight columns.
pub(crate) fn number(value: f64) -> String {
    match value.abs() {
        ..100.0 => format!("{}", (value * 100.0).round() / 100.0 + 0.0),
        100.0..1e5 => format!("{}", (value * 10.0).round() / 10.0),
        1e5..1e7 => format!("{value:.0}"),
        _ => format!("{:.1}M", value / 1e6),
    }
}

/// The limits without their unit: `1172–1177.4`, `≥ 7000`.
pub(crate) fn limits(measurement: &Measurement, units: TimeUnit) -> String {
    let number = |limit| number(measurement.shown(units).number(limit));
    match (measurement.min.map(number), measurement.max.map(number)) {
        (Some(min), Some(max)) if min.starts_with('-') => format!("{min} to {max}"),
        (Some(min), Some(max)) => format!("{min}–{max}"),
        (Some(min), None) => format!("≥ {min}"),
        (None, Some(max)) => format!("≤ {max}"),
        (None, None) => String::new(),
    }
}

/// By how much a limit was missed: `24/fc too long`. `None` for a rule without values.
pub(crate) fn miss(finding: &Finding, units: TimeUnit) -> Option<String> {
    finding.measurement()?.shown(units).miss()
}

/// Who did what, with the clause.
pub(crate) fn explanation(finding: &Finding, units: TimeUnit) -> String {
    let sentence = finding.explanation_in(units);
    let is_cited = sentence.contains(finding.clause());
    printable(&if is_cited { sentence } else { format!("{} ({}).", sentence.trim_end_matches('.'), finding.clause()) })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clipping_counts_columns_not_bytes() {
        assert_eq!(clip("カード.wav", 6), "カー…");
        assert_eq!(clip_start("/long/path/a.wav", 7), "…/a.wav");
        assert_eq!((clip("abc", 3), clip("abc", 0)), ("abc".into(), String::new()));
    }

    #[test]
    fn a_moment_keeps_its_width_for_a_year() {
        assert_eq!([0.0011707, 3600.5, 31_536_000.0].map(moment), ["  0.001171", "3600.50000", "31536000.0"]);
    }
}
