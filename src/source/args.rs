//! The flags that name a source and say what it does not.

use std::ops::Range;
use std::path::PathBuf;

use clap::Args;
use proxscope_decoders::SampleRate;
use proxscope_recordings::{Overrides, SampleFormat, parse_hz, parse_seconds};

use super::RadioArgs;

/// What a file may not say of itself. For a radio, what to set.
#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Source")]
pub(crate) struct FormatArgs {
    /// Sample rate, such as 10M or 2400k [default: what the file says]
    #[arg(long, value_parser = parse_hz)]
    pub(crate) rate: Option<f64>,

    /// Centre frequency, such as 13.56MHz [default: what the file says]
    #[arg(long, value_name = "HZ", value_parser = parse_frequency)]
    pub(crate) freq: Option<f64>,

    /// Layout of raw samples: cu8, cs8, cs16 or cf32 for IQ, rs16 or rf32 for real, ...
    #[arg(long, value_name = "FORMAT")]
    pub(crate) sample_format: Option<SampleFormat>,

    /// Read this channel of the file: its name, or its number from 1
    #[arg(long, value_name = "NAME|N")]
    pub(crate) channel: Option<String>,
}

impl FormatArgs {
    pub(crate) fn overrides(&self) -> Overrides {
        let mut overrides = Overrides::default();
        (overrides.rate, overrides.frequency) = (self.rate, self.freq);
        (overrides.format, overrides.channel) = (self.sample_format, self.channel.clone());
        overrides
    }
}

#[derive(Args, Clone, Debug, Default)]
#[command(
    mut_arg("rate", |arg| arg.help("Sample rate, such as 10M or 2400k [default: the file's; for a radio, 10M or near]")),
    mut_arg("freq", |arg| arg.help("Centre frequency, such as 13.56MHz [default: the file's; for a radio, see --offset]")),
    mut_arg("sample_format", |arg| arg.help("Layout of raw samples: cu8, cs16, rf32, ...; for a radio, cs8, cs16 or cf32")),
    mut_arg("channel", |arg| arg.help("Channel of a file (name, or number from 1) or of a radio (number from 0)")),
)]
pub(crate) struct SourceArgs {
    /// A recording or frame log, - for standard input, soapy:driver=NAME, or sim:demo
    #[arg(help_heading = None::<&str>)]
    pub(crate) source: PathBuf,

    #[command(flatten)]
    pub(crate) layout: FormatArgs,

    /// Real samples hold a band around a quarter of their rate, as from airspy_rx
    #[arg(long)]
    pub(crate) real_if: bool,

    /// Begin this far into a recording, such as 1.5s
    #[arg(long, value_name = "TIME", value_parser = parse_seconds)]
    pub(crate) start: Option<f64>,

    /// Stop after this much signal, such as 20ms or 8h [default: no limit]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    pub(crate) duration: Option<f64>,

    /// Play at this multiple of real time, such as 1 or 0.01 [default: as fast as possible]
    #[arg(long, value_name = "FACTOR", value_parser = parse_speed)]
    pub(crate) speed: Option<f64>,

    #[command(flatten)]
    pub(crate) radio: RadioArgs,

    #[arg(skip)]
    pub(crate) endless_demo: bool,
}

impl SourceArgs {
    /// The ticks of a clock at `rate` that `--start` and `--duration` ask for.
    pub(super) fn span(&self, rate: SampleRate) -> Range<u64> {
        let ticks = |seconds: f64| (seconds * rate.hz()).round() as u64;
        let start = self.start.map_or(0, ticks);
        start..self.duration.map_or(u64::MAX, |duration| start.saturating_add(ticks(duration).max(1)))
    }
}

pub(crate) fn parse_frequency(text: &str) -> Result<f64, String> {
    let hz = parse_hz(text).map_err(|error| error.to_string())?;
    if hz > 0.0 && hz < 1e5 { Err("a bare number is in hertz; give a unit, as in 13.56MHz".into()) } else { Ok(hz) }
}

pub(crate) fn parse_duration(text: &str) -> Result<f64, String> {
    let seconds = parse_seconds(text).map_err(|error| error.to_string())?;
    if seconds > 0.0 { Ok(seconds) } else { Err("it must be above zero; leave it out for no limit".into()) }
}

fn parse_speed(text: &str) -> Result<f64, String> {
    let speed = text.trim().trim_end_matches('x').replace(',', ".").parse().ok();
    speed.filter(|speed| (1e-6..=1e6).contains(speed)).ok_or("give a factor from 0.000001 to 1000000".into())
}
