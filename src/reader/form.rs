//! The flags that bend a reader's frames away from their usual form.

use anyhow::{Context, Result, ensure};
use clap::Args;
use proxscope_conformance::link::Bend;
use proxscope_decoders::{CardType, Periods, Transmission};
use proxscope_recordings::parse_seconds;

/// Ten minutes.
pub(super) const LONGEST_TIME: f64 = 600.0 * 13.56e6;

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Shape")]
pub(crate) struct Form {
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

impl Form {
    fn bends(&mut self) -> [(&'static str, Bend, &mut Option<f64>); 11] {
        [
            ("pause", Bend::Pause, &mut self.pause),
            ("fall", Bend::Fall, &mut self.fall),
            ("rise", Bend::Rise, &mut self.rise),
            ("overshoot", Bend::Overshoot, &mut self.overshoot),
            ("residual", Bend::Residual, &mut self.residual),
            ("index", Bend::Index, &mut self.index),
            ("sof-low", Bend::SofLow, &mut self.sof_low),
            ("sof-high", Bend::SofHigh, &mut self.sof_high),
            ("eof", Bend::Eof, &mut self.eof),
            ("egt", Bend::Egt, &mut self.egt),
            ("etu", Bend::Etu, &mut self.etu),
        ]
    }

    /// The flags that were given, other than `--delay`.
    fn given(&self) -> impl Iterator<Item = (&'static str, Bend, f64)> {
        self.clone().bends().map(|(name, bend, value)| Some((name, bend, (*value)?))).into_iter().flatten()
    }

    /// This form with the flag `name` set to `value`.
    pub(crate) fn with(&self, name: &str, value: f64) -> Result<Self> {
        let mut form = self.clone();
        if name == "delay" {
            return Ok(Self { delay: Some(value), ..form });
        }
        let names = form.bends().map(|(name, ..)| name).join(", ");
        let flag = form.bends().into_iter().find(|(known, ..)| *known == name);
        *flag.with_context(|| format!("there is no shape {name:?}; there are {names}, delay"))?.2 = Some(value);
        Ok(form)
    }

    /// Refuses what is out of range, and what would silently not show in a frame such as `example`.
    pub(crate) fn check(&self, example: &Transmission) -> Result<()> {
        for (name, bend, value) in self.given() {
            let (range, applies) = (bend.range(), bend.get(example).is_some());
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

    pub(crate) fn bend(&self, frame: &mut Transmission) {
        self.given().for_each(|(_, bend, value)| bend.set(frame, value));
    }
}

/// A bare number as it is, and a time with a unit in carrier periods.
pub(crate) fn parse_periods(text: &str) -> Result<f64, String> {
    let bare = text.trim().trim_end_matches("/fc").parse().ok();
    let periods = bare.or_else(|| parse_seconds(text).ok().map(|seconds| Periods::from_seconds(seconds).0));
    let wanted = "give carrier periods, or a time such as 2ms, of at most 10min";
    periods.filter(|periods| (0.0..=LONGEST_TIME).contains(periods)).ok_or(wanted.into())
}
