//! The flags that bend a reader's frames away from their usual form.

use std::ops::RangeInclusive;

use anyhow::{Context, Result, ensure};
use clap::Args;
use proxscope_decoders::{CardType, Periods, Transmission};
use proxscope_recordings::parse_seconds;

/// Ten minutes.
const LONGEST_TIME: f64 = 600.0 * 13.56e6;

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
    fn details(&mut self) -> [(&'static str, &mut Option<f64>, RangeInclusive<f64>); 12] {
        [
            ("pause", &mut self.pause, 0.5..=128.0),
            ("fall", &mut self.fall, 0.1..=128.0),
            ("rise", &mut self.rise, 0.1..=128.0),
            ("overshoot", &mut self.overshoot, 0.0..=50.0),
            ("residual", &mut self.residual, 0.0..=100.0),
            ("index", &mut self.index, 0.0..=100.0),
            ("sof-low", &mut self.sof_low, 0.0..=100.0),
            ("sof-high", &mut self.sof_high, 0.0..=100.0),
            ("eof", &mut self.eof, 0.0..=100.0),
            ("egt", &mut self.egt, 0.0..=100.0),
            ("etu", &mut self.etu, 1.0..=256.0),
            ("delay", &mut self.delay, 0.0..=LONGEST_TIME),
        ]
    }

    /// This form with the flag `name` set to `value`.
    pub(crate) fn with(&self, name: &str, value: f64) -> Result<Self> {
        let mut form = self.clone();
        let names = form.details().map(|(name, ..)| name).join(", ");
        let detail = form.details().into_iter().find(|(known, ..)| *known == name);
        *detail.with_context(|| format!("there is no shape {name:?}; there are {names}"))?.1 = Some(value);
        Ok(form)
    }

    /// Refuses what is out of range, and what would silently not show in a frame such as `example`.
    pub(crate) fn check(&self, example: &Transmission) -> Result<()> {
        for (name, value, range) in self.clone().details() {
            let Some(value) = value else { continue };
            ensure!(range.contains(value), "--{name} goes from {} to {}, not {value}", range.start(), range.end());
            let applies = match name {
                "pause" | "residual" => example.characters.is_none(),
                "index" | "sof-low" | "sof-high" | "eof" | "egt" => example.characters.is_some(),
                _ => true,
            };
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
        let Transmission { shape, pause, etu, characters, .. } = frame;
        for (field, value) in [(pause, self.pause), (etu, self.etu), (&mut shape.fall, self.fall)] {
            *field = value.map_or(*field, Periods);
        }
        shape.rise = self.rise.map_or(shape.rise, Periods);
        shape.overshoot = self.overshoot.map_or(shape.overshoot, |percent| percent / 100.0);
        let Some(framing) = characters else {
            shape.depth = self.residual.map_or(shape.depth, |percent| 1.0 - percent / 100.0);
            return;
        };
        self.index.into_iter().for_each(|percent| shape.set_modulation_index(percent / 100.0));
        framing.sof = framing.sof.map(|(low, high)| (self.sof_low.unwrap_or(low), self.sof_high.unwrap_or(high)));
        (framing.eof, framing.egt) = (self.eof.or(framing.eof), self.egt.unwrap_or(framing.egt));
    }
}

/// A bare number as it is, and a time with a unit in carrier periods.
pub(crate) fn parse_periods(text: &str) -> Result<f64, String> {
    let bare = text.trim().trim_end_matches("/fc").parse().ok();
    let periods = bare.or_else(|| parse_seconds(text).ok().map(|seconds| Periods::from_seconds(seconds).0));
    let wanted = "give carrier periods, or a time such as 2ms, of at most 10min";
    periods.filter(|periods| (0.0..=LONGEST_TIME).contains(periods)).ok_or(wanted.into())
}
