//! Where a recording's samples lie, and what each source of facts says of them.

use std::path::PathBuf;
use std::time::SystemTime;

use crate::description::checked_rate;
use crate::scope::channels;
use crate::{Container, Description, Known, Origin, Overrides, Problem, SampleFormat};

/// A run of sample bytes.
#[derive(Clone, Debug, Default)]
pub(crate) struct Extent {
    /// Its file, where the recording has several.
    pub(crate) path: Option<PathBuf>,
    pub(crate) offset: u64,
    /// `None` runs to the end of a pipe.
    pub(crate) bytes: Option<u64>,
}

/// `lost` samples are missing before stored sample `before`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Gap {
    pub(crate) before: u64,
    pub(crate) lost: u64,
}

#[derive(Debug, Default)]
pub(crate) struct Layout {
    pub(crate) container: Container,
    pub(crate) format: Option<Known<SampleFormat>>,
    /// What brings values to full scale, where they do not fill their words.
    pub(crate) gain: Option<f32>,
    pub(crate) rate: Option<Known<f64>>,
    pub(crate) frequency: Option<Known<f64>>,
    pub(crate) volts: bool,
    pub(crate) bandwidth: Option<f64>,
    pub(crate) hardware: Option<String>,
    pub(crate) started: Option<SystemTime>,
    /// The channels that are interleaved in the file; 0 counts as 1.
    pub(crate) channel_count: usize,
    /// Channel names and the one chosen, where the format has already made the choice.
    pub(crate) chosen: Option<(Vec<String>, usize)>,
    pub(crate) extents: Vec<Extent>,
    pub(crate) gaps: Vec<Gap>,
    /// How many sample bytes the file claims to have.
    pub(crate) promised_bytes: Option<u64>,
    pub(crate) warnings: Vec<String>,
}

impl Layout {
    /// Takes each fact from the flags, or else from the file.
    pub(crate) fn describe(&mut self, overrides: &Overrides) -> Result<Description, Problem> {
        // These are read from a converted copy, to which the flag cannot apply.
        let is_converted = self.chosen.is_some() || self.container == Container::ProxmarkWaveform;
        if is_converted && overrides.format.is_some() {
            self.warnings.push("--sample-format is ignored, since the file says how its samples are stored".into());
        }
        let format = Origin::Flag.says(overrides.format.filter(|_| !is_converted)).or(self.format);
        let rate = Origin::Flag.says(overrides.rate).or(self.rate);
        let (Some(format), Some(rate)) = (format, rate) else {
            return Err(missing(format.is_none(), rate.is_none()));
        };
        if let Some(stated) = self.rate.filter(|stated| (stated.value / rate.value - 1.0).abs() > 1e-3) {
            self.warnings.push(format!("--rate replaces the {} S/s of the {}", stated.value, stated.origin));
        }
        if let Some(stated) = self.format.filter(|stated| stated.value.encoding != format.value.encoding) {
            self.warnings.push(format!("--sample-format replaces the {} of the {}", stated.value, stated.origin));
        }
        let (channels, channel) = self.channels(overrides)?;
        Ok(Description {
            container: self.container,
            format,
            rate: checked_rate(rate)?,
            frequency: Origin::Flag.says(overrides.frequency).or(self.frequency),
            volts: self.volts,
            bandwidth: self.bandwidth,
            hardware: self.hardware.take(),
            started: self.started,
            channels,
            channel,
            samples: None,
            gaps: self.gaps.len(),
            lost: self.gaps.iter().fold(0, |lost, gap| gap.lost.saturating_add(lost)),
            warnings: std::mem::take(&mut self.warnings),
        })
    }

    fn channels(&mut self, overrides: &Overrides) -> Result<(Vec<String>, usize), Problem> {
        if let Some(chosen) = self.chosen.take() {
            return Ok(chosen);
        }
        let names: Vec<String> = (1..=self.channel_count.max(1)).map(|number| number.to_string()).collect();
        let channel = match &overrides.channel {
            Some(wanted) => channels::find(&names, wanted)?,
            None if self.channel_count > 1 => {
                return Err(Problem::needs(format!("it has {} channels", self.channel_count), "--channel"));
            }
            None => 0,
        };
        Ok((if self.channel_count > 1 { names } else { Vec::new() }, channel))
    }
}

fn missing(format: bool, rate: bool) -> Problem {
    const FORMATS: &str = "rtl_sdr writes cu8, hackrf_transfer cs8, GNU Radio cf32";
    match (format, rate) {
        (true, true) => Problem::needs(
            format!("no header or name says what it holds; if it is raw samples ({FORMATS})"),
            "--sample-format and --rate",
        ),
        (true, false) => {
            Problem::needs(format!("nothing says how its samples are stored ({FORMATS})"), "--sample-format")
        }
        (false, _) => Problem::needs("nothing in it says its sample rate", "--rate"),
    }
}
