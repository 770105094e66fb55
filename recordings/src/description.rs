//! What is known of a recording, and how.

use std::fmt;
use std::time::SystemTime;

use proxscope_decoders::SampleRate;

use crate::{Problem, SampleFormat};

/// What the user says of a recording. It outranks what the file says.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Overrides {
    /// `--rate`, in samples a second.
    pub rate: Option<f64>,
    /// `--freq`, the centre frequency in hertz.
    pub frequency: Option<f64>,
    /// `--sample-format`.
    pub format: Option<SampleFormat>,
    /// `--channel`: a name, or a number counted from 1.
    pub channel: Option<String>,
}

/// Where a fact came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Origin {
    /// An [`Overrides`] field.
    Flag,
    /// The file's header.
    Header,
    /// SigMF metadata.
    Metadata,
    /// The file's name.
    Name,
    /// The times of a trace's rows.
    TimeColumn,
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Flag => "command line",
            Self::Header => "header",
            Self::Metadata => "metadata",
            Self::Name => "file name",
            Self::TimeColumn => "time column",
        })
    }
}

/// A fact and its source.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Known<T> {
    /// The fact.
    pub value: T,
    /// Its source.
    pub origin: Origin,
}

impl Origin {
    pub(crate) fn says<T>(self, value: Option<T>) -> Option<Known<T>> {
        value.map(|value| Known { value, origin: self })
    }
}

/// The kinds of file that hold samples.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Container {
    /// A `.sigmf-meta` and `.sigmf-data` pair.
    #[default]
    Sigmf,
    /// WAV or RF64.
    Wav,
    /// Samples and nothing else.
    Raw,
    /// An oscilloscope's text export. It and the kinds below are read, never written.
    ScopeCsv,
    /// A Keysight or Agilent oscilloscope's `.bin`.
    KeysightBin,
    /// A Rigol oscilloscope's `.bin`.
    RigolBin,
    /// A LeCroy oscilloscope's `.trc`.
    LecroyTrc,
    /// A Tektronix oscilloscope's `.isf`.
    TektronixIsf,
    /// A sigrok session, `.sr`.
    Sigrok,
    /// A `.sigmf` archive.
    SigmfArchive,
    /// SDRangel's `.sdriq`.
    Sdriq,
    /// A Proxmark3's `.pm3`.
    ProxmarkWaveform,
}

impl fmt::Display for Container {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Sigmf => "SigMF",
            Self::Wav => "WAV",
            Self::Raw => "raw samples",
            Self::ScopeCsv => "oscilloscope CSV",
            Self::KeysightBin => "Keysight trace (.bin)",
            Self::RigolBin => "Rigol trace (.bin)",
            Self::LecroyTrc => "LeCroy trace (.trc)",
            Self::TektronixIsf => "Tektronix trace (.isf)",
            Self::Sigrok => "sigrok session",
            Self::SigmfArchive => "SigMF archive",
            Self::Sdriq => "SDRangel recording",
            Self::ProxmarkWaveform => "Proxmark3 waveform",
        })
    }
}

/// What was understood of a recording. It displays as the lines of `info`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Description {
    /// The kind of file.
    pub container: Container,
    /// How samples are stored, and whether they are IQ.
    pub format: Known<SampleFormat>,
    /// Samples in each second.
    pub rate: Known<SampleRate>,
    /// The centre frequency in hertz.
    pub frequency: Option<Known<f64>>,
    /// Values are volts. They have no full scale, so reaching ±1 is not clipping.
    pub volts: bool,
    /// The width of the radio's analog filter, in hertz.
    pub bandwidth: Option<f64>,
    /// The radio and its settings, as the file has them; it may hold any character.
    pub hardware: Option<String>,
    /// When the first sample was taken.
    pub started: Option<SystemTime>,
    /// The names of the channels, where there is a choice or they have names.
    pub channels: Vec<String>,
    /// Which of `channels` is read.
    pub channel: usize,
    /// How many samples are stored; `None` for a pipe.
    pub samples: Option<u64>,
    /// How many gaps the metadata lists.
    pub gaps: usize,
    /// How many samples are missing in those gaps.
    pub lost: u64,
    /// What the user should know before trusting the result.
    pub warnings: Vec<String>,
}

impl Description {
    /// The length on the capture's clock, in samples and with the gaps; `None` for a pipe.
    pub fn span(&self) -> Option<u64> {
        self.samples.map(|samples| samples.saturating_add(self.lost))
    }

    /// [`Self::span`] in seconds.
    pub fn seconds(&self) -> Option<f64> {
        self.span().map(|span| span as f64 / self.rate.value.hz())
    }
}

impl fmt::Display for Description {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "File       {}", self.container)?;
        let kind = if self.format.value.iq { "IQ" } else { "real" };
        match self.volts {
            true => writeln!(f, "Samples    {kind}, in volts")?,
            false => writeln!(f, "Samples    {kind}, {} (from the {})", self.format.value, self.format.origin)?,
        }
        writeln!(f, "Rate       {} (from the {})", self.rate.value, self.rate.origin)?;
        match self.frequency {
            Some(Known { value, origin }) => writeln!(f, "Frequency  {} MHz (from the {origin})", value / 1e6)?,
            None if self.volts => {}
            None => writeln!(f, "Frequency  not stated; --freq supplies it")?,
        }
        if let Some(channel) = self.channels.get(self.channel) {
            writeln!(f, "Channel    {channel} (of {})", self.channels.join(", "))?;
        }
        match self.samples.zip(self.seconds()) {
            Some((samples, seconds)) => write!(f, "Length     {samples} samples, {} s", (seconds * 1e9).round() / 1e9)?,
            None => write!(f, "Length     not known until the stream ends")?,
        }
        if self.gaps > 0 {
            write!(f, "\nGaps       {}, with {} samples missing", self.gaps, self.lost)?;
        }
        self.warnings.iter().try_for_each(|warning| write!(f, "\nWarning    {warning}"))
    }
}

/// Refuses rates that no instrument has.
pub(crate) fn checked_rate(rate: Known<f64>) -> Result<Known<SampleRate>, Problem> {
    let Known { value: hz, origin } = rate;
    origin.says(SampleRate::new(hz).filter(|_| (1.0..=1e13).contains(&hz))).ok_or_else(|| {
        Problem::needs(format!("the {origin} gives a sample rate of {hz:e}, outside 1 S/s to 10 TS/s"), "a true --rate")
    })
}
