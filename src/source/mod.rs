//! Where samples and frames come from: a file, a pipe, a radio or the simulator.

mod args;
pub(crate) mod demo;
mod file;
mod listing;
mod options;
#[cfg_attr(not(feature = "soapy"), path = "no_radio.rs")]
pub(crate) mod radio;
mod radio_args;
mod real_if;

use std::ops::Range;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use proxscope_conformance::analog::Capture;
use proxscope_decoders::{CARRIER_HZ, Decoder, DecoderConfig, Level, SampleKind, SampleRate};
use proxscope_recordings::{Block, RecordingSpec};

pub(crate) use self::args::{FormatArgs, SourceArgs, parse_duration, parse_frequency};
pub(crate) use self::file::FrameLog;
pub(crate) use self::listing::Listing;
pub use self::options::SourceOptions;
pub(crate) use self::radio_args::{GainChoice, GainScale, RadioArgs, parse_signed_hz};

/// An open source, not yet started.
pub(crate) struct Source {
    pub(crate) info: SourceInfo,
    pub(crate) content: Content,
    pub(crate) gain: Option<Arc<dyn Gain>>,
}

pub(crate) enum Content {
    /// Samples, and how to record them without loss.
    Samples(Box<dyn SampleSource>, Box<RecordingSpec>),
    Frames(Box<FrameLog>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SourceKind {
    File,
    Pipe,
    #[cfg_attr(not(feature = "soapy"), allow(dead_code))]
    Radio,
    Simulator,
}

/// What is known of a source before it starts.
#[derive(Clone, Debug)]
pub(crate) struct SourceInfo {
    /// As the user gave it; it may hold any character.
    pub(crate) name: String,
    pub(crate) kind: SourceKind,
    /// The clock of its events: the sample rate, or for a frame log one tick for each carrier period.
    pub(crate) rate: SampleRate,
    /// Whether samples are IQ; `None` for a frame log.
    pub(crate) iq: Option<bool>,
    /// The centre frequency at the antenna, in hertz.
    pub(crate) frequency: Option<f64>,
    /// A radio's analog bandwidth, in hertz.
    pub(crate) bandwidth: Option<f64>,
    /// Samples are volts, so reaching ±1 is not clipping.
    pub(crate) volts: bool,
    /// The ticks that will be played; it ends at `u64::MAX` if the end is not known.
    pub(crate) span: Range<u64>,
    /// Another way to tune this radio, to try if there is no carrier.
    pub(crate) tuning_hint: Option<String>,
    /// What may keep this radio from hearing on any tuning.
    pub(crate) setup_hint: Option<&'static str>,
    /// The converter of an RTL-SDR that samples the antenna directly, I or Q.
    pub(crate) direct_sampling: Option<char>,
    /// A radio's gain; `None` if none acts on the signal.
    pub(crate) gain: Option<GainScale>,
    /// The most that a radio can sample at, in hertz.
    pub(crate) highest_rate: Option<f64>,
    /// How a radio was set up.
    pub(crate) notes: Vec<String>,
    pub(crate) warnings: Vec<String>,
}

impl SourceInfo {
    pub(crate) fn new(name: &str, kind: SourceKind, rate: SampleRate) -> Self {
        Self {
            name: name.to_owned(),
            kind,
            rate,
            iq: Some(true),
            frequency: None,
            bandwidth: None,
            volts: false,
            span: 0..u64::MAX,
            tuning_hint: None,
            setup_hint: None,
            direct_sampling: None,
            gain: None,
            highest_rate: None,
            notes: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// What the waveform measurements need to know.
    pub(crate) fn capture(&self) -> Capture {
        let kind = self.iq.map(|iq| if iq { SampleKind::Iq } else { SampleKind::Real });
        let mut capture = Capture::new(self.rate, kind, self.frequency);
        (capture.filter, capture.volts) = (self.bandwidth, self.volts);
        capture
    }

    /// Refuses a sample rate at which nothing can be decoded.
    pub(crate) fn check_rate(&self) -> Result<()> {
        Decoder::new(DecoderConfig::new(self.rate, SampleKind::Real)).map(drop).context(self.name.clone())
    }

    /// Whether `level` shows a carrier where a reader's would be, and not some other station.
    pub(crate) fn has_readers_carrier(&self, level: &Level) -> bool {
        // A reader's 7 kHz, and 100 ppm for the radio's crystal.
        const TOLERANCE: f64 = 7e3 / CARRIER_HZ + 100e-6;
        let multiple = level.offset_hz.zip(self.frequency).map(|(offset, centre)| (centre + offset) / CARRIER_HZ);
        level.field_on && multiple.is_some_and(|multiple| (multiple / multiple.round() - 1.0).abs() < TOLERANCE)
    }

    pub(crate) fn is_log(&self) -> bool {
        self.iq.is_none()
    }

    pub(crate) fn can_seek(&self) -> bool {
        self.kind == SourceKind::File
    }
}

/// A stream of samples and gaps.
pub(crate) trait SampleSource: Send {
    /// What comes next, or `None` at the end. A block may be empty.
    fn read(&mut self) -> Result<Option<Block<'_>>>;

    /// The next samples, if they are at hand as 16-bit integers. Where it gives `None`, go on with [`Self::read`].
    fn read_i16(&mut self) -> Result<Option<&[i16]>> {
        Ok(None)
    }

    fn seek(&mut self, _sample: u64) -> Result<()> {
        bail!("only a file can seek")
    }

    /// What the user should hear of at once.
    fn news(&mut self) -> Option<String> {
        None
    }

    /// What reading has brought to light.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}

/// A radio's overall gain on its [`GainScale`], which can be changed while it runs.
pub(crate) trait Gain: Send + Sync {
    fn get(&self) -> Result<f64>;

    /// Sets the nearest gain that the radio has, and returns it.
    fn set(&self, gain: f64) -> Result<f64>;
}

impl Source {
    pub(crate) fn open(args: &SourceArgs) -> Result<Self> {
        let address = args.source.to_str().and_then(|name| name.split_once(':'));
        let is_radio = matches!(address, Some(("soapy", _)));
        ensure!(is_radio || args.radio == RadioArgs::default(), "the flags under Radio in --help need a soapy: source");
        let source = match address {
            Some(("soapy", address)) => radio::open(address, args),
            Some(("sim", name)) if name.split(',').next() == Some("demo") => demo::open(args, name),
            Some(("sim", other)) => bail!("there is no simulated source {other:?}; try {}", demo::NAME),
            _ => file::open(args),
        }?;
        if args.real_if { real_if::mix_down(source) } else { Ok(source) }
    }
}
