//! Choosing a set-up from what a radio says it can do. Nothing here touches a radio.

use std::fmt;

use anyhow::{Context, Result, ensure};
use proxscope_decoders::CARRIER_HZ;
use soapysdr::Range;

use super::drivers::Driver;
use crate::source::SourceArgs;

/// An RTL-SDR's ADC runs at 28.8 MHz.
const RTL_SDR_DIRECT_LIMIT_HZ: f64 = 14.4e6;
/// Clear of the DC spike, and of a card's sidebands at 848 kHz.
const LARGEST_OFFSET_HZ: f64 = 300e3;
/// A reader drives its coil with a square wave, so the odd harmonics are the strong ones.
pub(super) const HARMONICS: [u32; 8] = [1, 3, 2, 5, 4, 7, 6, 9];
/// A filter that passes less of the sample rate than this is widened.
pub(super) const NARROWEST_FILTER: f64 = 0.7;
pub(super) const DIRECT_SAMPLING: &str = "direct_samp";
/// The RTL-SDR's two converters. The Blog V3 wires Q to its antenna, and home-made changes often take I.
pub(super) const I_BRANCH: &str = "1";
pub(super) const Q_BRANCH: &str = "2";

/// What a radio can do on one channel.
pub(super) struct Abilities {
    pub(super) driver: &'static Driver,
    pub(super) frequencies: Vec<Range>,
    pub(super) rates: Vec<Range>,
    pub(super) antennas: Vec<String>,
    /// It has the RTL-SDR's setting that bypasses the tuner.
    pub(super) has_direct_sampling: bool,
    /// It is an RTL-SDR Blog V4, which has an upconverter inside.
    pub(super) is_blog_v4: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Plan {
    pub(super) rate: f64,
    /// The centre frequency at the antenna, before any upconverter.
    pub(super) centre: f64,
    pub(super) direct_sampling: bool,
    pub(super) antenna: Option<String>,
}

impl Plan {
    /// What the flags ask for, and a working choice for all that they leave open.
    pub(super) fn choose(radio: &Abilities, args: &SourceArgs) -> Result<Self> {
        let rate = args.layout.rate.unwrap_or_else(|| radio.preferred_rate());
        let rates = describe(&radio.rates, "MS/s");
        ensure!(
            rate > 0.0 && covers(&radio.rates, rate),
            "it cannot sample at {}; --rate may be {rates}",
            mega(rate, "MS/s")
        );

        let upconverter = args.radio.upconverter.unwrap_or(0.0);
        let asked = args.radio.settings.iter().rfind(|(key, _)| key == DIRECT_SAMPLING).map(|(_, value)| value != "0");
        let route = |centre: f64| {
            let by_tuner = asked != Some(true) && covers(&radio.frequencies, centre + upconverter);
            let is_low = centre + upconverter < RTL_SDR_DIRECT_LIMIT_HZ;
            let direct = asked.unwrap_or(radio.has_direct_sampling && is_low);
            (by_tuner || direct).then_some((centre, !by_tuner))
        };
        let offset = args.radio.offset.unwrap_or((rate / 24.0).min(LARGEST_OFFSET_HZ).round());
        ensure!(offset.abs() < rate / 2.0, "that --offset puts the carrier outside the band of {}", mega(rate, "MHz"));
        let near = |harmonic: u32| f64::from(harmonic) * CARRIER_HZ - offset;
        let candidates = match (args.layout.freq, args.radio.harmonic) {
            (Some(centre), _) => vec![centre],
            (_, Some(harmonic)) => vec![near(harmonic)],
            _ => HARMONICS.map(near).into(),
        };
        let (centre, direct_sampling) = candidates.iter().copied().find_map(route).with_context(|| {
            let (wanted, range) = (mega(candidates[0] + upconverter, "MHz"), describe(&radio.frequencies, "MHz"));
            let remedy = radio.driver.hf_advice.unwrap_or("choose a --harmonic in that range, or use an --upconverter");
            format!("it cannot tune to {wanted}, only {range}; {remedy}")
        })?;
        Ok(Self { rate, centre, direct_sampling, antenna: radio.antenna(args.radio.antenna.as_deref())? })
    }

    /// The multiple of 13.56 MHz nearest to the centre.
    pub(super) fn harmonic(&self) -> u32 {
        ((self.centre / CARRIER_HZ).round() as u32).max(1)
    }

    /// The carrier's distance from the centre.
    pub(super) fn offset(&self) -> f64 {
        f64::from(self.harmonic()) * CARRIER_HZ - self.centre
    }

    /// What else to try if this hears no carrier.
    pub(super) fn alternative(&self, radio: &Abilities) -> Option<String> {
        if self.direct_sampling {
            return Some(
                "try --harmonic 3 or 2: only some RTL-SDRs, such as the Blog V3, are wired for direct sampling".into(),
            );
        }
        if radio.is_blog_v4 {
            return radio.setup_hint().map(String::from);
        }
        let is_other = |&harmonic: &u32| harmonic != self.harmonic();
        let reached = |&harmonic: &u32| covers(&radio.frequencies, f64::from(harmonic) * CARRIER_HZ);
        HARMONICS.into_iter().filter(is_other).find(reached).map(|harmonic| format!("try --harmonic {harmonic}"))
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&mega(f64::from(self.harmonic()) * CARRIER_HZ, "MHz"))?;
        if self.harmonic() > 1 {
            write!(f, " (harmonic {})", self.harmonic())?;
        }
        let route = if self.direct_sampling { " by direct sampling" } else { "" };
        write!(f, "{route}, tuned to {}, {}", mega(self.centre, "MHz"), mega(self.rate, "MS/s"))
    }
}

impl Abilities {
    /// What may keep it from hearing on any tuning.
    pub(super) fn setup_hint(&self) -> Option<&'static str> {
        let old_library = "update librtlsdr: a Blog V4 needs version 2.0 or later, and Debian 12 has 0.6";
        if self.is_blog_v4 { Some(old_library) } else { self.driver.hf_advice }
    }

    pub(super) fn highest_rate(&self) -> Option<f64> {
        self.rates.iter().map(|range| range.maximum).reduce(f64::max)
    }

    /// The lowest that reaches the preferred rate, or else the highest.
    fn preferred_rate(&self) -> f64 {
        let wanted = self.driver.preferred_rate;
        let at_least = |range: &Range| match (wanted - range.minimum).max(0.0) {
            distance if range.step > 0.0 => range.minimum + (distance / range.step).ceil() * range.step,
            distance => range.minimum + distance,
        };
        let enough = self.rates.iter().filter(|range| range.maximum >= wanted);
        enough
            .map(|range| at_least(range).min(range.maximum))
            .reduce(f64::min)
            .or(self.highest_rate())
            .unwrap_or(wanted)
    }

    fn antenna(&self, wanted: Option<&str>) -> Result<Option<String>> {
        let find = |wanted: &str| self.antennas.iter().find(|name| name.eq_ignore_ascii_case(wanted)).cloned();
        match wanted {
            Some(wanted) => find(wanted)
                .map(Some)
                .with_context(|| format!("it has no antenna {wanted}; --antenna may be {}", self.antennas.join(", "))),
            None => Ok(self.driver.antennas.iter().find_map(|name| find(name))),
        }
    }
}

/// A driver that lists no range is taken at its word later, when the value is read back.
fn covers(ranges: &[Range], value: f64) -> bool {
    ranges.is_empty() || ranges.iter().any(|range| (range.minimum - 0.5..=range.maximum + 0.5).contains(&value))
}

/// The filter for a band of `hz`, where the radio lists only some: the widest below, unless that is far too narrow.
pub(crate) fn filter_for(offered: &[Range], hz: f64) -> f64 {
    if offered.iter().any(|range| range.minimum < range.maximum) {
        return hz.max(offered.iter().map(|range| range.minimum).fold(f64::INFINITY, f64::min));
    }
    let widths = || offered.iter().map(|range| range.minimum);
    let below = widths().filter(|width| (NARROWEST_FILTER * hz..hz).contains(width)).reduce(f64::max);
    below.or_else(|| widths().filter(|&width| width >= hz).reduce(f64::min)).or(widths().reduce(f64::max)).unwrap_or(hz)
}

pub(super) fn mega(hz: f64, unit: &str) -> String {
    format!("{} {unit}", hz.round() / 1e6)
}

/// "2.5, 10 MS/s" or "24 to 1764 MHz".
pub(super) fn describe(ranges: &[Range], unit: &str) -> String {
    let each = |range: &Range| match (range.minimum.round() / 1e6, range.maximum.round() / 1e6) {
        (low, high) if low == high => low.to_string(),
        (low, high) => format!("{low} to {high}"),
    };
    format!("{} {unit}", ranges.iter().map(each).collect::<Vec<_>>().join(", "))
}

#[cfg(test)]
mod tests {
    use super::super::drivers::Identity;
    use super::*;

    fn plan(frequencies: (f64, f64), rates: &[(f64, f64, f64)]) -> Result<Plan> {
        let range = |&(minimum, maximum, step): &(f64, f64, f64)| Range { minimum, maximum, step };
        let frequencies = vec![range(&(frequencies.0, frequencies.1, 0.0))];
        let (driver, rates) = (Identity::default().driver(), rates.iter().map(range).collect());
        let radio = Abilities {
            driver,
            frequencies,
            rates,
            antennas: Vec::new(),
            has_direct_sampling: false,
            is_blog_v4: false,
        };
        Plan::choose(&radio, &SourceArgs::default())
    }

    #[test]
    fn the_rate_is_the_lowest_that_is_enough_or_else_the_highest() {
        let rate = |rates: &[(f64, f64, f64)]| plan((0.0, 1e9), rates).unwrap().rate;
        assert_eq!(rate(&[(3e6, 3e6, 0.0), (6e6, 6e6, 0.0)]), 6e6);
        assert_eq!(rate(&[(25e6, 25e6, 0.0), (12.5e6, 12.5e6, 0.0), (5e6, 5e6, 0.0)]), 12.5e6);
        assert_eq!(rate(&[(1e6, 61e6, 4e6)]), 13e6);
        assert_eq!(rate(&[]), 10e6);
    }

    #[test]
    fn the_filter_is_one_that_the_radio_has() {
        let offered = [1.536e6, 5e6, 8e6, 10e6].map(|hz| Range { minimum: hz, maximum: hz, step: 0.0 });
        assert_eq!([10e6, 3e6, 1e6, 20e6].map(|hz| filter_for(&offered, hz)), [8e6, 5e6, 1.536e6, 10e6]);
        let any = [Range { minimum: 5e6, maximum: 40e6, step: 0.0 }];
        assert_eq!([filter_for(&any, 3e6), filter_for(&any, 10e6), filter_for(&[], 10e6)], [5e6, 10e6, 10e6]);
    }

    #[test]
    fn a_radio_that_reaches_no_harmonic_is_told_so() {
        assert_eq!(plan((50e6, 2e9), &[]).unwrap().harmonic(), 5);
        assert_eq!(plan((70e6, 6e9), &[]).unwrap().harmonic(), 7);
        assert!(plan((300e6, 3.8e9), &[]).unwrap_err().to_string().contains("only 300 to 3800 MHz"));
    }
}
