//! Readings as people type them: `2.8`, `2,8 V`, `2800 mV ± 20`, `12.1; 11.8`.

use super::definition::Quantity;
use super::evidence::Value;
use crate::check::profile::with_points;

/// An ordinary meter's or oscilloscope's error, in percent.
const USUAL_ACCURACY: f64 = 2.0;
const PREFIXES: [(&str, f64); 8] =
    [("", 1.0), ("n", 1e-9), ("u", 1e-6), ("µ", 1e-6), ("μ", 1e-6), ("m", 1e-3), ("k", 1e3), ("M", 1e6)];

pub(super) fn yes_or_no(text: &str) -> Option<bool> {
    match text.to_lowercase().as_str() {
        "y" | "yes" | "true" => Some(true),
        "n" | "no" | "false" => Some(false),
        _ => None,
    }
}

/// One value for each of `quantities`.
pub(super) fn values(text: &str, quantities: &[&Quantity]) -> Option<Vec<Value>> {
    let parts: Vec<_> = match quantities.len() {
        1 => vec![text],
        _ if text.contains(';') => text.split(';').collect(),
        _ => text.split_whitespace().map(|part| part.trim_end_matches(',')).collect(),
    };
    (parts.len() == quantities.len()).then_some(())?;
    parts.into_iter().zip(quantities).map(|(part, quantity)| value(part, quantity)).collect()
}

fn value(text: &str, quantity: &Quantity) -> Option<Value> {
    let text = with_points(&text.replace("+/-", "±").replace("+-", "±").replace('−', "-"));
    let (value, doubt) = text.split_once('±').map_or((&text[..], None), |(value, doubt)| (value, Some(split(doubt))));
    let (number, unit) = split(value)?;
    // In `2800 ± 20 mV` the unit is that of both.
    let unit = match doubt {
        Some(Some((_, shared))) if unit.is_empty() && shared != "%" => shared,
        _ => unit,
    };
    let value = number * factor(unit, &quantity.unit)?;
    let uncertainty = match doubt {
        None => value.abs() * quantity.accuracy.unwrap_or(USUAL_ACCURACY) / 100.0,
        Some(doubt) => match doubt? {
            (percent, "%") if quantity.unit != "%" => value.abs() * percent / 100.0,
            (doubt, own) => doubt * factor(if own.is_empty() { unit } else { own }, &quantity.unit)?,
        },
    };
    // A meter that is connected the wrong way round must not pass an upper limit.
    let is_sound = (0.0..1e12).contains(&uncertainty) && value.abs() < 1e12 && (quantity.signed || value >= 0.0);
    is_sound.then(|| Value::new(quantity.take.as_ref().unwrap_or(&quantity.name), (value, uncertainty)))
}

/// The number, and what follows it.
fn split(text: &str) -> Option<(f64, &str)> {
    let text = text.trim();
    let (number, unit) = text.split_at(text.find(|c: char| !"0123456789.+-eE".contains(c)).unwrap_or(text.len()));
    Some((number.parse().ok()?, unit.trim()))
}

/// How many of `wanted` one `typed` is.
fn factor(typed: &str, wanted: &str) -> Option<f64> {
    let plain = |unit: &str| unit.replace("ohms", "Ω").replace("ohm", "Ω").replace("Ohm", "Ω").replace("deg", "°");
    let (typed, wanted) = (plain(typed), plain(wanted));
    if typed.is_empty() || typed == wanted || typed == wanted.to_lowercase() || wanted.strip_prefix('°') == Some(&typed)
    {
        return Some(1.0);
    }
    let scale =
        |unit: &str, base: &str| PREFIXES.iter().find(|one| unit.strip_prefix(one.0) == Some(base)).map(|one| one.1);
    ["V", "Ω", "Hz", "H", "A/m"].into_iter().find_map(|base| Some(scale(&typed, base)? / scale(&wanted, base)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str, unit: &str) -> Option<[f64; 2]> {
        let value = value(text, &Quantity { unit: unit.to_owned(), ..Quantity::default() })?;
        Some([value.value?, value.uncertainty].map(|number| (number * 1e6).round() / 1e6))
    }

    #[test]
    fn units_and_uncertainties_are_understood() {
        for text in ["2.5±0.05", "2,5", "2.5v", "2500 mV", "2500 +- 50 mV", "2.5 V +/- 50 mV", "25e-1 ± 2 %"] {
            assert_eq!(read(text, "V"), Some([2.5, 0.05]), "{text}");
        }
        assert_eq!((read("2.3 uH", "nH"), read("0.5 kohm", "Ω")), (Some([2300.0, 46.0]), Some([500.0, 10.0])));
    }

    #[test]
    fn what_could_be_misread_is_refused() {
        for text in ["", "-2.5", "2,500", "2.5 A/m", "2.5 Vpp", "2 5", "nan", "1e999", "2.5 ±", "2.5 ± -1", "1.csv"] {
            assert_eq!(read(text, "V"), None, "{text}");
        }
    }
}
