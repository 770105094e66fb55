//! SigMF metadata, and the layout that it describes.

mod schema;

use std::io::{BufReader, Read};
use std::path::{Path, PathBuf};

pub(crate) use self::schema::{Capture, Extension, Global, MAX_CAPTURES, Metadata};
use super::layout::{Extent, Gap, Layout};
use crate::input::Input;
use crate::{Container, Origin, Overrides, Problem, SampleFormat, text};

pub(crate) const META: &str = "sigmf-meta";
pub(crate) const DATA: &str = "sigmf-data";
/// The most that a WAV file's metadata chunk may hold.
pub(crate) const MAX_METADATA_BYTES: u64 = 256 << 20;
const MAX_CHANNELS: usize = 1024;

/// Where the metadata of a WAV or raw file lies.
pub(crate) fn sidecar_path(path: &Path) -> PathBuf {
    with_suffix(path, META)
}

pub(crate) fn with_suffix(path: &Path, extension: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(format!(".{extension}"));
    name.into()
}

impl Metadata {
    pub(crate) fn load(path: &Path) -> Result<Self, Problem> {
        let unreadable = |error| Problem::invalid(format!("cannot read the metadata in {}: {error}", path.display()));
        Self::parse(BufReader::new(text::repaired(Input::open(path).map_err(unreadable)?)?))
    }

    pub(crate) fn parse(json: impl Read) -> Result<Self, Problem> {
        let metadata: Self = serde_json::from_reader(json)
            .map_err(|error| Problem::invalid(format!("its SigMF metadata is damaged: {error}")))?;
        let ours = metadata.global.extensions.iter().find(|extension| extension.name == "proxscope");
        match ours.map(|extension| &extension.version) {
            Some(version) if !version.starts_with("1.") => {
                Err(Problem::invalid(format!("its metadata is of version {version}; update proxscope to read it")))
            }
            _ => Ok(metadata),
        }
    }

    /// The file of samples that belongs to the metadata at `path`. It is always in the same folder.
    pub(crate) fn data_path(&self, path: &Path) -> PathBuf {
        let name = self.global.dataset.as_deref().and_then(|name| Path::new(name).file_name());
        name.map_or_else(|| path.with_extension(DATA), |name| path.with_file_name(name))
    }

    /// The layout of a file of `length` bytes that holds only what the metadata describes.
    pub(crate) fn layout(&self, length: Option<u64>, overrides: &Overrides) -> Result<Layout, Problem> {
        let stated = self.global.datatype.parse::<SampleFormat>().ok();
        let Some(format) = overrides.format.or(stated) else {
            return Err(Problem::needs(
                format!("core:datatype {:?} is unknown", self.global.datatype),
                "--sample-format",
            ));
        };
        let channel_count = self.global.channels.map_or(1, |count| count.try_into().unwrap_or(usize::MAX));
        if !(1..=MAX_CHANNELS).contains(&channel_count) {
            return Err(Problem::invalid(format!(
                "core:num_channels is {channel_count}; it must be 1 to {MAX_CHANNELS}"
            )));
        }
        let container = if self.global.dataset.is_some() { Container::Raw } else { Container::Sigmf };
        let mut layout =
            Layout { container, format: Origin::Metadata.says(stated), channel_count, ..Layout::default() };
        let end = length.map(|length| length.saturating_sub(self.global.trailing_bytes));
        layout.extents = self.extents((format.bytes() * channel_count) as u64, end);
        self.apply(&mut layout)?;
        Ok(layout)
    }

    /// Adds the rate, the frequency and the gaps to `layout`.
    pub(crate) fn apply(&self, layout: &mut Layout) -> Result<(), Problem> {
        if !self.captures.is_sorted_by_key(|capture| capture.sample_start) {
            return Err(Problem::invalid("its SigMF captures are not in order of core:sample_start; sort them"));
        }
        let frequency = self.captures.first().and_then(|capture| capture.frequency);
        if self.captures.iter().any(|capture| capture.frequency.is_some_and(|hz| Some(hz) != frequency)) {
            layout.warnings.push("the radio was retuned during it; the frequency shown is the first".into());
        }
        layout.rate = Origin::Metadata.says(self.global.sample_rate).or(layout.rate);
        layout.frequency = Origin::Metadata.says(frequency).or(layout.frequency);
        layout.volts = self.global.volts;
        layout.bandwidth = self.global.bandwidth.filter(|&hz| hz > 0.0);
        layout.hardware = self.global.hardware.clone();
        let first = self.captures.first().filter(|first| first.lost.is_none() && self.first_sample(first) == 0);
        layout.started = first.and_then(|first| humantime::parse_rfc3339_weak(first.datetime.as_ref()?).ok());
        layout.promised_bytes = self.global.data_bytes.or(layout.promised_bytes);
        let previous = std::iter::once(None).chain(self.captures.iter().map(Some));
        let gaps = self.captures.iter().zip(previous).filter_map(|(capture, previous)| {
            let lost = capture.lost.or_else(|| capture.lost_since(previous?, self.global.sample_rate))?;
            Some(Gap { before: self.first_sample(capture), lost })
        });
        layout.gaps = gaps.collect();
        Ok(())
    }

    /// Some writers count captures from `core:offset`, as they should, and some from 0.
    fn first_sample(&self, capture: &Capture) -> u64 {
        let counted_from_offset = self.captures.first().is_some_and(|first| first.sample_start >= self.global.offset);
        capture.sample_start.saturating_sub(if counted_from_offset { self.global.offset } else { 0 })
    }

    /// The runs of samples between the captures' headers, in a file whose samples stop at `end`.
    fn extents(&self, stride: u64, end: Option<u64>) -> Vec<Extent> {
        let extent = |offset: u64, bytes: Option<u64>| {
            let available = end.map(|end| end.saturating_sub(offset));
            Extent { path: None, offset, bytes: [bytes, available].into_iter().flatten().min() }
        };
        let (mut extents, mut offset, mut sample) = (Vec::new(), 0u64, 0);
        for capture in self.captures.iter().filter(|capture| capture.header_bytes > 0) {
            let bytes = self.first_sample(capture).saturating_sub(sample).saturating_mul(stride);
            extents.push(extent(offset, Some(bytes)));
            offset = offset.saturating_add(bytes).saturating_add(capture.header_bytes);
            sample = self.first_sample(capture);
        }
        extents.push(extent(offset, None));
        extents
    }
}

impl Capture {
    /// The samples missing between `previous` and this, or `None` if this follows straight on.
    fn lost_since(&self, previous: &Self, rate: Option<f64>) -> Option<u64> {
        let stored = self.sample_start - previous.sample_start;
        let retuned = self.frequency.is_some() && self.frequency != previous.frequency;
        let time = |capture: &Self| humantime::parse_rfc3339_weak(capture.datetime.as_deref()?).ok();
        let elapsed = match (self.global_index, time(self).zip(time(previous)).zip(rate)) {
            (Some(index), _) => index.saturating_sub(previous.global_index.unwrap_or(previous.sample_start)),
            (None, Some(((now, then), rate))) => {
                let elapsed = now.duration_since(then).unwrap_or_default().as_secs_f64() * rate;
                // Times are commonly written to the microsecond.
                if (elapsed - stored as f64).abs() <= rate * 1e-6 { stored } else { elapsed.round() as u64 }
            }
            (None, None) => stored,
        };
        (elapsed != stored || retuned).then(|| elapsed.saturating_sub(stored))
    }
}
