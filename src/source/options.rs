//! How a program opens a source: the command line's flags, as values.

use std::path::Path;

use anyhow::{Result, ensure};
use proxscope_recordings::SampleFormat;

use super::radio_args::{GainChoice, HIGHEST_HARMONIC};
use super::{FormatArgs, SourceArgs};

/// How to set up a radio, or what a file does not say of itself. `None` leaves the choice that the commands make.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SourceOptions {
    /// Samples in a second.
    pub rate: Option<f64>,
    /// The centre frequency, in hertz.
    pub frequency: Option<f64>,
    /// The layout of raw samples.
    pub sample_format: Option<SampleFormat>,
    /// A file's channel, by name or by number from 1; or a radio's, by number from 0.
    pub channel: Option<String>,
    /// Where to begin in a recording, in seconds.
    pub start: Option<f64>,
    /// After how many seconds of signal to stop.
    pub duration: Option<f64>,
    /// A radio's overall gain, as `--gain` takes it.
    pub gain: Option<f64>,
    /// The multiple of 13.56 MHz that a radio listens on, in place of a `frequency`.
    pub harmonic: Option<u32>,
    /// A radio's antenna port.
    pub antenna: Option<String>,
    /// Driver settings, such as `("direct_samp", "2")`.
    pub settings: Vec<(String, String)>,
}

impl SourceOptions {
    pub(crate) fn args(&self, source: &Path) -> Result<SourceArgs> {
        let Self { rate, frequency, sample_format, channel, start, duration, gain, harmonic, antenna, settings } =
            self.clone();
        for (name, value) in [("rate", rate), ("frequency", frequency), ("duration", duration)] {
            ensure!(value.is_none_or(|value| value > 0.0 && value.is_finite()), "the {name} must be above zero");
        }
        ensure!(start.is_none_or(|start| start >= 0.0 && start.is_finite()), "the start must be zero or later");
        ensure!(gain.is_none_or(f64::is_finite), "the gain must be a finite number");
        ensure!(
            harmonic.is_none_or(|harmonic| (1..=HIGHEST_HARMONIC).contains(&harmonic) && frequency.is_none()),
            "give either a harmonic from 1 to {HIGHEST_HARMONIC} or a frequency"
        );
        let layout = FormatArgs { rate, freq: frequency, sample_format, channel };
        let mut args = SourceArgs { source: source.to_owned(), layout, start, duration, ..SourceArgs::default() };
        (args.radio.gain, args.radio.harmonic) = (gain.map(GainChoice::Overall), harmonic);
        (args.radio.antenna, args.radio.settings) = (antenna, settings);
        Ok(args)
    }
}
