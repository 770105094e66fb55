//! The flags that override how a radio is set up.
#![cfg_attr(not(feature = "soapy"), allow(dead_code))]

use clap::Args;
use proxscope_recordings::parse_hz;

pub(super) const HIGHEST_HARMONIC: u32 = 15;

#[derive(Args, Clone, Debug, Default, PartialEq)]
#[command(next_help_heading = "Radio")]
pub(crate) struct RadioArgs {
    /// Gain in dB or steps, such as 30; by stage, such as LNA=16,VGA=20; or auto [default: about a third of the range]
    #[arg(long, value_name = "DB", value_parser = parse_gain, allow_hyphen_values = true)]
    pub(crate) gain: Option<GainChoice>,

    /// Listen on this multiple of 13.56 MHz [default: the first of 1, 3, 2, 5, 4, 7, 6, 9 that the radio reaches]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=i64::from(HIGHEST_HARMONIC)), conflicts_with = "freq")]
    pub(super) harmonic: Option<u32>,

    /// Tune this far below the carrier, to keep it off the DC spike [default: 1/24 of the rate, at most 300k]
    #[arg(long, value_name = "HZ", value_parser = parse_signed_hz, allow_hyphen_values = true, conflicts_with = "freq")]
    pub(super) offset: Option<f64>,

    /// Antenna port, as `proxscope devices` names it [default: the driver's, or LNAL or LNAW on a LimeSDR]
    #[arg(long, value_name = "NAME")]
    pub(super) antenna: Option<String>,

    /// Analog bandwidth, such as 8M [default: about the sample rate]
    #[arg(long, value_name = "HZ", value_parser = parse_hz)]
    pub(super) bandwidth: Option<f64>,

    /// How fast the radio's clock runs, in parts per million [default: 0]
    #[arg(long, value_parser = parse_ppm, allow_hyphen_values = true)]
    pub(super) ppm: Option<f64>,

    /// What an upconverter adds to every frequency, such as 125M [default: 0]
    #[arg(long, value_name = "HZ", value_parser = parse_signed_hz, allow_hyphen_values = true)]
    pub(super) upconverter: Option<f64>,

    /// A driver setting, such as direct_samp=2; may be repeated
    #[arg(long = "setting", value_name = "KEY=VALUE", value_parser = parse_pair)]
    pub(super) settings: Vec<(String, String)>,

    /// If the radio is unplugged, wait for it and go on after a gap
    #[arg(long)]
    pub(crate) reconnect: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum GainChoice {
    Automatic,
    Overall(f64),
    Stages(Vec<(String, f64)>),
}

impl super::SourceArgs {
    /// The flags that set a radio up in this way again.
    pub(crate) fn radio_flags(&self) -> Vec<String> {
        let (radio, text) = (&self.radio, |number: Option<f64>| number.map(|number| number.to_string()));
        let gain = radio.gain.as_ref().map(|gain| match gain {
            GainChoice::Automatic => "auto".into(),
            GainChoice::Overall(gain) => gain.to_string(),
            GainChoice::Stages(stages) => {
                stages.iter().map(|(name, gain)| format!("{name}={gain}")).collect::<Vec<_>>().join(",")
            }
        });
        let flags = [
            ("--harmonic", text(radio.harmonic.map(f64::from))),
            ("--gain", gain),
            ("--rate", text(self.layout.rate)),
            ("--channel", self.layout.channel.clone()),
            ("--offset", text(radio.offset)),
            ("--antenna", radio.antenna.clone()),
            ("--bandwidth", text(radio.bandwidth)),
            ("--ppm", text(radio.ppm)),
            ("--upconverter", text(radio.upconverter)),
        ];
        let settings = radio.settings.iter().map(|(key, value)| ("--setting", Some(format!("{key}={value}"))));
        flags.into_iter().chain(settings).filter_map(|(flag, value)| Some([flag.into(), value?])).flatten().collect()
    }
}

/// The figures that a radio's `--gain` takes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct GainScale {
    pub(crate) lowest: f64,
    pub(crate) highest: f64,
    /// If they count steps and not decibels: about how many each is worth.
    pub(crate) decibels_per_step: Option<f64>,
}

impl GainScale {
    pub(crate) fn unit(&self) -> &'static str {
        if self.decibels_per_step.is_some() { "steps" } else { "dB" }
    }
}

fn parse_gain(text: &str) -> Result<GainChoice, String> {
    let decibels = |text: &str| {
        let number = text.to_lowercase().trim_end_matches("db").trim().parse().ok();
        number.filter(|number: &f64| number.is_finite()).ok_or("give decibels, as in 30 or LNA=16,VGA=20, or auto")
    };
    let stage = |text| parse_pair(text).and_then(|(name, value)| Ok((name, decibels(&value)?)));
    match text.trim() {
        "auto" => Ok(GainChoice::Automatic),
        stages if stages.contains('=') => {
            stages.split(',').map(stage).collect::<Result<_, _>>().map(GainChoice::Stages)
        }
        overall => Ok(GainChoice::Overall(decibels(overall)?)),
    }
}

pub(crate) fn parse_signed_hz(text: &str) -> Result<f64, String> {
    let (sign, size) = text.trim().strip_prefix('-').map_or((1.0, text), |size| (-1.0, size));
    parse_hz(size).map(|hz| sign * hz).map_err(|error| error.to_string())
}

fn parse_ppm(text: &str) -> Result<f64, String> {
    text.trim().parse().ok().filter(|ppm: &f64| ppm.abs() <= 1000.0).ok_or("give a number from -1000 to 1000".into())
}

pub(super) fn parse_pair(text: &str) -> Result<(String, String), String> {
    let pair = text.split_once('=').filter(|(key, _)| !key.trim().is_empty());
    pair.map(|(key, value)| (key.trim().into(), value.trim().into())).ok_or(format!("{text:?} is not KEY=VALUE"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gain_is_a_figure_or_stages() {
        assert_eq!(parse_gain("-3.5 dB"), Ok(GainChoice::Overall(-3.5)));
        assert_eq!(
            parse_gain("LNA=16, VGA=2"),
            Ok(GainChoice::Stages(vec![("LNA".into(), 16.0), ("VGA".into(), 2.0)]))
        );
        assert!(["", "nan", "LNA=", "LNA=1,2"].iter().all(|text| parse_gain(text).is_err()));
    }
}
