//! Measurements as people read them: in their choice of unit, and with no more digits than were measured.

use proxscope_decoders::Periods;

use super::finding::device;
use crate::{Finding, Measurement, Rule, Unit, Verdict};

/// The unit that times are shown in. Records always count carrier periods.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TimeUnit {
    /// 1/fc.
    #[default]
    CarrierPeriods,
    /// µs.
    Microseconds,
    /// Bit times, at the rate of the frame.
    Etu,
}

impl TimeUnit {
    /// `length` as a number in this unit, and the unit's name, for a frame at fc/`divisor`.
    pub fn convert(self, length: Periods, divisor: u32) -> (f64, &'static str) {
        match self {
            Self::CarrierPeriods => (length.0, "1/fc"),
            Self::Microseconds => (length.seconds() * 1e6, "µs"),
            Self::Etu => (length.0 / f64::from(divisor), "etu"),
        }
    }

    /// The delay before a frame at fc/`divisor`, to about a carrier period.
    pub fn delay(self, delay: Periods, divisor: u32) -> String {
        // Longer delays are easier to read in milliseconds.
        const LONGEST: f64 = 50_000.0;
        match (self, self.convert(delay, divisor)) {
            _ if delay.0.abs() >= LONGEST => proxscope_decoders::text::duration(delay.seconds()),
            (Self::CarrierPeriods, (number, _)) => format!("{number:.0}/fc"),
            (_, (number, name)) => format!("{number:.0$} {name}", usize::from(number.abs() < 1000.0)),
        }
    }
}

/// The wording of one measurement. [`Measurement::shown`] makes one.
#[derive(Clone, Copy, Debug)]
pub struct Shown<'a> {
    measurement: &'a Measurement,
    times: TimeUnit,
}

impl Measurement {
    /// Its wording, with times in `times`.
    pub fn shown(&self, times: TimeUnit) -> Shown<'_> {
        Shown { measurement: self, times }
    }
}

impl Finding {
    /// As [`Self::explanation`], with times in `times`.
    pub fn explanation_in(&self, times: TimeUnit) -> String {
        self.measurement().map_or_else(|| self.explanation(), |measurement| measurement.shown(times).explanation())
    }
}

/// The decimal places that show `value` to one figure, or to two if it begins with 1 or 2. Three at most.
fn places_of(value: f64) -> i32 {
    (-(value / 3.0).log10().floor()).min(3.0) as i32
}

/// Adding zero turns −0 into 0.
fn round_to(value: f64, places: i32) -> f64 {
    let scale = 10f64.powi(places.abs());
    (if places < 0 { (value / scale).round() * scale } else { (value * scale).round() / scale }) + 0.0
}

impl Shown<'_> {
    /// `value`, which is in the measurement's unit, as a number in the unit shown.
    pub fn number(&self, value: f64) -> f64 {
        self.converted(value).0
    }

    /// The name of the unit shown.
    pub fn unit(&self) -> &'static str {
        self.converted(0.0).1
    }

    fn converted(&self, value: f64) -> (f64, &'static str) {
        match self.measurement.unit {
            Unit::Periods => self.times.convert(Periods(value), self.measurement.divisor),
            unit => (value, unit.as_str()),
        }
    }

    fn text(&self, value: f64, places: i32) -> String {
        match (round_to(self.number(value), places), self.unit()) {
            (number, "1/fc") => format!("{number}/fc"),
            (number, unit) => format!("{number} {unit}"),
        }
    }

    /// A value that has no uncertainty, such as a limit.
    pub fn exact(&self, value: f64) -> String {
        match self.measurement.unit {
            Unit::Periods if self.times != TimeUnit::CarrierPeriods => {
                self.text(value, 2 + i32::from(self.number(value).abs() < 20.0))
            }
            unit => unit.show(value),
        }
    }

    /// A value, rounded to `uncertainty`.
    pub fn rounded(&self, value: f64, uncertainty: Option<f64>) -> String {
        match uncertainty.filter(|&uncertainty| uncertainty > 0.0) {
            Some(uncertainty) => self.text(value, places_of(self.number(uncertainty))),
            None => self.exact(value),
        }
    }

    /// The value, if it has one: `1173.3/fc`.
    pub fn value(&self) -> Option<String> {
        Some(self.rounded(self.measurement.value?, self.measurement.uncertainty))
    }

    /// The uncertainty: `0.7/fc`.
    pub fn uncertainty(&self) -> String {
        self.rounded(self.measurement.uncertainty.unwrap_or(0.0), self.measurement.uncertainty)
    }

    /// The limits in words: `1172/fc to 1177.4/fc`, `at least 7000/fc`.
    pub fn limits(&self) -> String {
        match [self.measurement.min, self.measurement.max].map(|limit| limit.map(|limit| self.exact(limit))) {
            [Some(min), Some(max)] => format!("{min} to {max}"),
            [Some(min), None] => format!("at least {min}"),
            [None, Some(max)] => format!("at most {max}"),
            [None, None] => "unknown".to_owned(),
        }
    }

    /// By how much it is outside its limits, if it is: `24/fc too long`.
    pub fn miss(&self) -> Option<String> {
        let one = self.measurement;
        let (value, margin) = (one.value?, one.margin().filter(|_| one.verdict != Verdict::Pass)?);
        let is_length = one.unit == Unit::Periods && one.rule != Rule::BBitBoundary;
        let way = match (is_length, one.min.is_some_and(|min| value < min)) {
            (true, true) => "short",
            (true, false) => "long",
            (false, true) => "low",
            (false, false) => "high",
        };
        // A miss within the uncertainty must not round to nothing.
        Some(format!(
            "{} too {way}",
            self.rounded(-margin, one.uncertainty.map(|uncertainty| uncertainty.min(-margin)))
        ))
    }

    /// One plain sentence on who kept or broke what, and by how much.
    pub fn explanation(&self) -> String {
        let one = self.measurement;
        let subject = format!("The {}'s {}", device(one.from), one.rule.title());
        let (Some(value), Some(_), false) = (self.value(), one.margin(), one.verdict == Verdict::Unmeasurable) else {
            return format!("{subject} cannot be judged: {}.", one.reason.as_deref().unwrap_or("it has no limit"));
        };
        let miss = self.miss().unwrap_or_default();
        let outcome = match one.verdict {
            Verdict::Pass => ", which passes".to_owned(),
            Verdict::Marginal => format!(", which is {miss}, but that is within the uncertainty"),
            _ => format!(", which is {miss}"),
        };
        let (uncertainty, limit) = (self.uncertainty(), if one.advisory { "advisory limit" } else { "limit" });
        format!("{subject} is {value} ± {uncertainty}{outcome}: the {limit} is {} ({}).", self.limits(), one.clause)
    }
}

#[cfg(test)]
mod tests {
    use proxscope_decoders::{BitRate, CardType, Side};

    use super::*;
    use crate::{Profile, Situation};

    fn shown(value: f64, uncertainty: f64, times: TimeUnit) -> String {
        let situation = Situation::new(CardType::B, Side::Pcd, BitRate::FC_64);
        let measurement = Profile::default().judge(Rule::BEof, 0.0, &situation, value, uncertainty).unwrap();
        let shown = measurement.shown(times);
        format!("{} ± {}, {}", shown.value().unwrap(), shown.uncertainty(), shown.miss().unwrap_or(shown.limits()))
    }

    #[test]
    fn a_value_has_no_more_digits_than_its_uncertainty() {
        let periods = |value, uncertainty| shown(value, uncertainty, TimeUnit::CarrierPeriods);
        assert_eq!(periods(672.348, 1.32), "672.3/fc ± 1.3/fc, 640/fc to 708/fc");
        assert_eq!(periods(672.348, 0.71), "672.3/fc ± 0.7/fc, 640/fc to 708/fc");
        assert_eq!(periods(672.348, 4.4), "672/fc ± 4/fc, 640/fc to 708/fc");
        assert_eq!(periods(1234.5, 62.0), "1230/fc ± 60/fc, 530/fc too long");
        assert_eq!(periods(639.6, 4.4), "640/fc ± 4/fc, 0.4/fc too short");
    }

    #[test]
    fn an_etu_is_that_of_the_frame() {
        assert_eq!(shown(672.0, 3.2, TimeUnit::Etu), "10.5 etu ± 0.05 etu, 10 etu to 11.063 etu");
        assert_eq!(shown(678.0, 6.78, TimeUnit::Microseconds), "50 µs ± 0.5 µs, 47.2 µs to 52.21 µs");
    }
}
