//! Time as the capture counts it (samples) and as the protocol counts it (carrier periods).

use std::fmt;
use std::ops::{Add, Mul, Sub};

use serde::{Deserialize, Serialize};

/// The nominal carrier frequency, fc.
pub const CARRIER_HZ: f64 = 13_560_000.0;

/// A duration in carrier periods, 1/fc.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd, Serialize, Deserialize)]
pub struct Periods(pub f64);

impl Periods {
    /// The periods that `seconds` hold at the nominal carrier frequency.
    pub fn from_seconds(seconds: f64) -> Self {
        Self(seconds * CARRIER_HZ)
    }

    /// This duration at the nominal carrier frequency.
    pub fn seconds(self) -> f64 {
        self.0 / CARRIER_HZ
    }
}

impl Add for Periods {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Periods {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Mul<f64> for Periods {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self(self.0 * factor)
    }
}

/// A moment, as samples since the first one. The fraction is kept apart so that it stays
/// as fine after a year as after a second.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct SampleTime {
    whole: u64,
    fraction: u32,
}

impl SampleTime {
    const FRACTION_STEPS: f64 = (1u64 << 32) as f64;

    /// The moment of sample `index`.
    pub fn at_sample(index: u64) -> Self {
        Self { whole: index, fraction: 0 }
    }

    /// The last sample at or before this moment.
    pub fn sample(self) -> u64 {
        self.whole
    }

    /// This moment moved by `samples`, stopping at the first sample.
    pub fn offset(self, samples: f64) -> Self {
        let moved = f64::from(self.fraction) / Self::FRACTION_STEPS + samples;
        let carry = moved.floor();
        match self.whole.checked_add_signed(carry as i64) {
            Some(whole) => Self { whole, fraction: ((moved - carry) * Self::FRACTION_STEPS) as u32 },
            None if carry < 0.0 => Self::default(),
            None => Self::at_sample(u64::MAX),
        }
    }

    /// Samples from `earlier` to this moment; negative if `earlier` is later.
    pub fn samples_since(self, earlier: Self) -> f64 {
        let whole = i128::from(self.whole) - i128::from(earlier.whole);
        whole as f64 + (f64::from(self.fraction) - f64::from(earlier.fraction)) / Self::FRACTION_STEPS
    }
}

/// Samples in each second: the link between [`SampleTime`], seconds and [`Periods`].
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct SampleRate(f64);

impl SampleRate {
    /// One tick for each carrier period: the clock of sources that have no samples.
    pub const CARRIER: Self = Self(CARRIER_HZ);

    /// `None` unless `hz` is positive and finite.
    pub fn new(hz: f64) -> Option<Self> {
        (hz.is_finite() && hz > 0.0).then_some(Self(hz))
    }

    /// Samples in each second.
    pub fn hz(self) -> f64 {
        self.0
    }

    /// Seconds from the first sample to `time`.
    pub fn seconds(self, time: SampleTime) -> f64 {
        time.samples_since(SampleTime::default()) / self.0
    }

    /// The moment `seconds` after the first sample.
    pub fn time_at(self, seconds: f64) -> SampleTime {
        SampleTime::default().offset(seconds * self.0)
    }

    /// Nominal carrier periods from `from` to `to`.
    pub fn periods_between(self, from: SampleTime, to: SampleTime) -> Periods {
        Periods::from_seconds(to.samples_since(from) / self.0)
    }

    /// The samples that `duration` spans.
    pub fn samples_in(self, duration: Periods) -> f64 {
        duration.seconds() * self.0
    }

    /// The moment `duration` after `time`.
    pub fn after(self, time: SampleTime, duration: Periods) -> SampleTime {
        time.offset(self.samples_in(duration))
    }
}

impl fmt::Display for SampleRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (scale, unit) = match self.0 {
            1e9.. => (1e9, "GS/s"),
            1e5.. => (1e6, "MS/s"),
            1e3.. => (1e3, "kS/s"),
            _ => (1.0, "S/s"),
        };
        write!(f, "{} {unit}", (self.0 / scale * 1e6).round() / 1e6)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fraction_of_a_sample_survives_years_of_samples() {
        let late = SampleTime::at_sample(1 << 55);
        assert!((late.offset(10.001).samples_since(late) - 10.001).abs() < 1e-9);
        assert!((late.offset(-0.25).samples_since(late) + 0.25).abs() < 1e-9);
    }

    #[test]
    fn time_stops_at_the_first_sample() {
        assert_eq!(SampleTime::at_sample(3).offset(-7.5), SampleTime::default());
    }

    #[test]
    fn a_rate_must_be_a_positive_number() {
        assert!([0.0, -1.0, f64::NAN, f64::INFINITY].iter().all(|&hz| SampleRate::new(hz).is_none()));
        assert_eq!(SampleRate::new(2.4e6).unwrap().to_string(), "2.4 MS/s");
    }
}
