//! The flags that change the waveform and delay of a reader's frames.

use anyhow::{Context, Result, ensure};
use clap::Args;
use proxscope_conformance::link::SignalParameter;
use proxscope_decoders::{CardType, Periods, Transmission};
use proxscope_recordings::parse_seconds;

/// Ten minutes.
pub(super) const LONGEST_TIME: f64 = 600.0 * 13.56e6;

#[derive(Args, Clone, Debug, Default, PartialEq)]
#[command(next_help_heading = "Shape")]
pub(crate) struct ShapeArgs {
    /// Width of a Type A pause, t1, in carrier periods
    #[arg(long, value_name = "PERIODS")]
    pause: Option<f64>,

    /// Falling edges, from 90 to 10 %
    #[arg(long, value_name = "PERIODS")]
    fall: Option<f64>,

    /// Rising edges, from 10 to 90 %
    #[arg(long, value_name = "PERIODS")]
    rise: Option<f64>,

    /// Overshoot of each edge, against its height
    #[arg(long, value_name = "PERCENT")]
    overshoot: Option<f64>,

    /// Carrier that is left in a pause
    #[arg(long, value_name = "PERCENT")]
    residual: Option<f64>,

    /// Modulation index of Type B, and of Type A above fc/16
    #[arg(long, value_name = "PERCENT")]
    index: Option<f64>,

    /// Low part of the SOF
    #[arg(long, value_name = "ETU")]
    sof_low: Option<f64>,

    /// High part of the SOF
    #[arg(long, value_name = "ETU")]
    sof_high: Option<f64>,

    /// Length of the EOF
    #[arg(long, value_name = "ETU")]
    eof: Option<f64>,

    /// Extra guard time between characters
    #[arg(long, value_name = "ETU")]
    egt: Option<f64>,

    /// Length of a bit
    #[arg(long, value_name = "PERIODS")]
    etu: Option<f64>,

    /// Time since the frame before: carrier periods, or with a unit, as in 2ms
    #[arg(long, value_name = "TIME", value_parser = parse_periods)]
    delay: Option<f64>,
}

impl ShapeArgs {
    fn parameters(&mut self) -> [(&'static str, SignalParameter, &mut Option<f64>); 11] {
        [
            ("pause", SignalParameter::Pause, &mut self.pause),
            ("fall", SignalParameter::Fall, &mut self.fall),
            ("rise", SignalParameter::Rise, &mut self.rise),
            ("overshoot", SignalParameter::Overshoot, &mut self.overshoot),
            ("residual", SignalParameter::Residual, &mut self.residual),
            ("index", SignalParameter::Index, &mut self.index),
            ("sof-low", SignalParameter::SofLow, &mut self.sof_low),
            ("sof-high", SignalParameter::SofHigh, &mut self.sof_high),
            ("eof", SignalParameter::Eof, &mut self.eof),
            ("egt", SignalParameter::Egt, &mut self.egt),
            ("etu", SignalParameter::Etu, &mut self.etu),
        ]
    }

    /// The flags that were given, other than `--delay`.
    fn given(&self) -> impl Iterator<Item = (&'static str, SignalParameter, f64)> {
        self.clone()
            .parameters()
            .map(|(name, parameter, value)| Some((name, parameter, (*value)?)))
            .into_iter()
            .flatten()
    }

    /// This shape with the flag `name` set to `value`.
    pub(crate) fn with(&self, name: &str, value: f64) -> Result<Self> {
        let mut shape = self.clone();
        if name == "delay" {
            return Ok(Self { delay: Some(value), ..shape });
        }
        let names = shape.parameters().map(|(name, ..)| name).join(", ");
        let flag = shape.parameters().into_iter().find(|(known, ..)| *known == name);
        *flag.with_context(|| format!("there is no shape {name:?}; there are {names}, delay"))?.2 = Some(value);
        Ok(shape)
    }

    /// Refuses what is out of range, and flags that do not apply to a frame such as `example`.
    pub(crate) fn check(&self, example: &Transmission) -> Result<()> {
        for (name, parameter, value) in self.given() {
            let (range, applies) = (parameter.range(), parameter.get(example).is_some());
            ensure!(range.contains(&value), "--{name} goes from {} to {}, not {value}", range.start(), range.end());
            ensure!(applies, "--{name} does not apply to Type {} frames at {}", example.card_type, example.rate);
        }
        let overlaps = self.pause.is_some_and(|pause| pause >= self.etu.unwrap_or(example.etu.0));
        ensure!(example.card_type == CardType::B || !overlaps, "--pause must be shorter than a bit");
        Ok(())
    }

    pub(crate) fn delay(&self) -> Option<Periods> {
        self.delay.map(Periods)
    }

    pub(crate) fn apply(&self, frame: &mut Transmission) {
        self.given().for_each(|(_, parameter, value)| parameter.set(frame, value));
    }
}

/// Carrier periods, from a bare number or from a time with a unit.
pub(crate) fn parse_periods(text: &str) -> Result<f64, String> {
    let bare = text.trim().trim_end_matches("/fc").parse().ok();
    let periods = bare.or_else(|| parse_seconds(text).ok().map(|seconds| Periods::from_seconds(seconds).0));
    let wanted = "give carrier periods, or a time such as 2ms, of at most 10min";
    periods.filter(|periods| (0.0..=LONGEST_TIME).contains(periods)).ok_or(wanted.into())
}
