//! What is known of a recording before its first sample.

use std::time::{Duration, SystemTime};

use proxscope_decoders::SampleRate;

use crate::samples::sigmf::Capture;
use crate::{Description, SampleFormat};

/// What a new recording is to hold.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RecordingSpec {
    /// Samples in each second.
    pub rate: SampleRate,
    /// The source's format. It is stored so, or in the nearest that loses nothing, unless the
    /// file's extension names a format.
    pub format: SampleFormat,
    /// The centre frequency in hertz.
    pub frequency: Option<f64>,
    /// Values are volts, with no full scale.
    pub volts: bool,
    /// The width of the radio's analog filter, in hertz.
    pub bandwidth: Option<f64>,
    /// When the first sample was taken.
    pub started: Option<SystemTime>,
    /// The radio and its settings.
    pub hardware: Option<String>,
    /// `--force`: replace files that exist.
    pub force: bool,
}

impl RecordingSpec {
    /// A recording of which nothing else is known, and which replaces nothing.
    pub fn new(rate: SampleRate, format: SampleFormat) -> Self {
        Self {
            rate,
            format,
            frequency: None,
            volts: false,
            bandwidth: None,
            started: None,
            hardware: None,
            force: false,
        }
    }

    /// A recording like `source`, for cutting or converting it.
    pub fn like(source: &Description) -> Self {
        let frequency = source.frequency.map(|known| known.value);
        let Description { volts, bandwidth, started, .. } = *source;
        Self {
            frequency,
            volts,
            bandwidth,
            started,
            hardware: source.hardware.clone(),
            ..Self::new(source.rate.value, source.format.value)
        }
    }

    /// The SigMF capture that begins at stored sample `stored`, which is `position` on the capture's clock.
    pub(super) fn capture(&self, stored: u64, position: u64, lost: Option<u64>) -> Capture {
        let elapsed = Duration::try_from_secs_f64(position as f64 / self.rate.hz()).ok();
        // RFC 3339 as written here runs from 1970 to 9999.
        let writable = SystemTime::UNIX_EPOCH..SystemTime::UNIX_EPOCH + Duration::from_secs(253_402_300_800);
        let time = self.started.zip(elapsed).and_then(|(start, elapsed)| start.checked_add(elapsed));
        Capture {
            sample_start: stored,
            global_index: Some(position),
            frequency: self.frequency,
            datetime: time
                .filter(|time| writable.contains(time))
                .map(|time| humantime::format_rfc3339_micros(time).to_string()),
            header_bytes: 0,
            lost,
        }
    }
}
