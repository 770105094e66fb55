//! A channel converted to floats in a temporary file, which is then read like any other.

use std::io::{BufWriter, Read, Seek, Write};

use tempfile::SpooledTempFile;

use super::channels::Choice;
use crate::convert::decode;
use crate::input::{Input, MAX_SPOOL_BYTES, no_room, spool};
use crate::samples::layout::{Extent, Gap, Layout};
use crate::{Container, Encoding, Origin, Problem, SampleFormat};

const MAX_SAMPLES: u64 = MAX_SPOOL_BYTES / 4;
const BLOCK_SAMPLES: u64 = 16_384;
/// Many instruments store the sample interval in single precision.
const INTERVAL_ERROR: f64 = 2e-7;

pub(super) struct Volts {
    file: BufWriter<SpooledTempFile>,
    count: u64,
    /// How many samples the file's headers have announced.
    promised: u64,
    gaps: Vec<Gap>,
}

/// How a stored number becomes volts: `gain × number + offset`.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub(super) format: SampleFormat,
    pub(super) gain: f64,
    pub(super) offset: f64,
}

impl Scale {
    pub(super) const FLOAT_VOLTS: Self = Self { format: SampleFormat::real(Encoding::F32), gain: 1.0, offset: 0.0 };

    /// `value` is as [`decode`] gives it: integers come as fractions of full scale, with zero in mid-range.
    fn volts(self, value: f32) -> f32 {
        let Self { format: SampleFormat { encoding, .. }, gain, offset } = self;
        let full_scale = if encoding.is_float() { 1.0 } else { 2f64.powi(encoding.bytes() as i32 * 8 - 1) };
        let middle = f64::from(matches!(encoding, Encoding::U8 | Encoding::U16 | Encoding::U32));
        ((f64::from(value) + middle) * full_scale * gain + offset) as f32
    }
}

impl Volts {
    pub(super) fn new() -> Self {
        Self { file: BufWriter::new(spool()), count: 0, promised: 0, gaps: Vec::new() }
    }

    pub(super) fn count(&self) -> u64 {
        self.count
    }

    pub(super) fn push(&mut self, volts: f32) -> Result<(), Problem> {
        if self.count == MAX_SAMPLES {
            return Err(Problem::invalid(format!("it has over {MAX_SAMPLES} samples; save a shorter trace")));
        }
        self.count += 1;
        self.file.write_all(&volts.to_le_bytes()).map_err(no_room)
    }

    /// Converts the next `count` samples of `source`, and returns whether it had them all.
    pub(super) fn copy(&mut self, source: &mut impl Read, count: u64, scale: Scale) -> Result<bool, Problem> {
        self.promised = self.promised.saturating_add(count);
        let (size, mut left, mut bytes, mut values) = (scale.format.bytes(), count, Vec::new(), Vec::new());
        while left > 0 {
            bytes.clear();
            source.take(left.min(BLOCK_SAMPLES) * size as u64).read_to_end(&mut bytes)?;
            values.resize(bytes.len() / size, 0.0);
            if values.is_empty() {
                break;
            }
            decode(scale.format, &mut bytes[..values.len() * size], &mut values);
            values.iter().try_for_each(|&value| self.push(scale.volts(value)))?;
            left -= values.len() as u64;
        }
        Ok(left == 0)
    }

    /// Begins a segment of a sequence or segmented acquisition.
    pub(super) fn start_segment(&mut self) {
        if self.gaps.last().map_or(0, |gap| gap.before) < self.count {
            self.gaps.push(Gap { before: self.count, lost: 0 });
        }
    }

    /// `interval` is the header's time from one sample to the next, in seconds.
    pub(super) fn finish(
        self,
        container: Container,
        interval: Option<f64>,
        choice: Choice,
    ) -> Result<(Input, Layout), Problem> {
        let mut file = self.file.into_inner().map_err(|error| no_room(error.into_error()))?;
        file.rewind()?;
        let segments = (!self.gaps.is_empty()).then(|| {
            format!("it has {} segments; the time between them is left out, and shown as gaps", self.gaps.len() + 1)
        });
        let layout = Layout {
            container,
            format: Origin::Header.says(Some(Scale::FLOAT_VOLTS.format)),
            rate: Origin::Header.says(interval.map(|seconds| super::round_rate(seconds.recip(), INTERVAL_ERROR))),
            volts: true,
            chosen: Some((choice.names, choice.place)),
            extents: vec![Extent { bytes: Some(self.count * 4), ..Extent::default() }],
            gaps: self.gaps,
            promised_bytes: Some(self.promised.saturating_mul(4)).filter(|&bytes| bytes > 0),
            warnings: choice.warning.into_iter().chain(segments).collect(),
            ..Layout::default()
        };
        Ok((Input::file(file, self.count * 4), layout))
    }
}

/// The warning for a channel whose values are in `unit`, unless that is volts or not stated.
pub(super) fn unit_warning(unit: &str) -> Option<String> {
    let is_volts = ["", "v", "volt", "volts"].contains(&unit.to_lowercase().as_str());
    (!is_volts).then(|| format!("the channel's unit is {unit}, and its values are taken for volts"))
}
