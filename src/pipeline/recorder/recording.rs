//! One recording, from its start to its finish.

use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::Result;
use indicatif::DecimalBytes;
use proxscope_decoders::SampleRate;
use proxscope_decoders::text::{counted, duration};
use proxscope_recordings::{Annotation, ExcerptWriter, RecordingSpec, SampleFormat, SampleWriter};

/// A violation is known only when its frame has ended, and the longest frame takes 0.4 s.
const LONGEST_FRAME_SECONDS: f64 = 0.45;
/// At high sample rates, memory bounds that allowance.
const LONGEST_FRAME_SAMPLES: u64 = 8_000_000;

/// What to record.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct RecordRequest {
    pub(crate) path: PathBuf,
    pub(crate) force: bool,
    pub(crate) max_bytes: Option<u64>,
    /// Keep only so many seconds before and after each violation.
    pub(crate) around_violations: Option<(f64, f64)>,
    /// The run ends when the recording does.
    pub(crate) ends_run: bool,
}

/// A finished recording.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Saved {
    pub(crate) paths: Vec<PathBuf>,
    pub(crate) samples: u64,
    pub(crate) seconds: f64,
    pub(crate) bytes: u64,
    pub(crate) gaps: usize,
    pub(crate) warnings: Vec<String>,
}

impl std::fmt::Display for Saved {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let path = self.paths.first().map_or(Path::new(""), PathBuf::as_path).display();
        write!(f, "Saved {} ({}", duration(self.seconds), DecimalBytes(self.bytes))?;
        if self.gaps > 0 {
            write!(f, ", {}", counted(self.gaps as u64, "gap"))?;
        }
        write!(f, ") to {path}")
    }
}

enum Writer {
    Whole(Box<SampleWriter>),
    Excerpts { writer: Box<ExcerptWriter>, before: u64, after: u64 },
}

pub(super) struct Recording {
    pub(super) request: RecordRequest,
    writer: Writer,
    format: SampleFormat,
    rate: SampleRate,
    /// Where the recording begins and has come to, on the capture's clock.
    span: Range<u64>,
}

impl Recording {
    pub(super) fn create(request: RecordRequest, spec: &RecordingSpec, start: u64) -> Result<Self> {
        let mut spec = spec.clone();
        spec.force = request.force;
        let writer = SampleWriter::create(&request.path, &spec)?;
        let (format, samples) = (writer.format(), |seconds: f64| (seconds * spec.rate.hz()) as u64);
        let writer = match request.around_violations {
            None => Writer::Whole(Box::new(writer)),
            Some((before, after)) => {
                let reach = samples(before) + samples(LONGEST_FRAME_SECONDS).min(LONGEST_FRAME_SAMPLES);
                let writer = Box::new(ExcerptWriter::new(writer, reach));
                Writer::Excerpts { writer, before: samples(before), after: samples(after) }
            }
        };
        Ok(Self { request, writer, format, rate: spec.rate, span: start..start })
    }

    pub(super) fn position(&self) -> u64 {
        self.span.end
    }

    pub(super) fn bytes(&self) -> u64 {
        match &self.writer {
            Writer::Whole(writer) => writer.bytes_written(),
            Writer::Excerpts { writer, .. } => writer.bytes_written(),
        }
    }

    /// How many more samples the limit on size allows.
    pub(super) fn room(&self) -> u64 {
        self.request.max_bytes.map_or(u64::MAX, |max| max.saturating_sub(self.bytes()) / self.format.bytes() as u64)
    }

    pub(super) fn write(&mut self, values: &[f32]) -> Result<()> {
        let samples = (values.len() / self.format.values()) as u64;
        self.span.end = self.span.end.saturating_add(samples);
        let fitting = self.room().min(samples) as usize * self.format.values();
        Ok(match &mut self.writer {
            Writer::Whole(writer) => writer.write(&values[..fitting]),
            Writer::Excerpts { writer, .. } => writer.write(values),
        }?)
    }

    pub(super) fn gap(&mut self, lost: u64) {
        self.span.end = self.span.end.saturating_add(lost);
        match &mut self.writer {
            Writer::Whole(writer) => writer.gap(lost),
            Writer::Excerpts { writer, .. } => writer.gap(lost),
        }
    }

    pub(super) fn annotate(&mut self, mut annotation: Annotation) -> Result<()> {
        if annotation.samples.start < self.span.start {
            return Ok(());
        }
        annotation.samples = self.own(annotation.samples);
        match &mut self.writer {
            Writer::Whole(writer) => writer.annotate(annotation)?,
            Writer::Excerpts { writer, .. } => writer.annotate(annotation),
        }
        Ok(())
    }

    pub(super) fn violation(&mut self, samples: Range<u64>) {
        let Range { start, end } = self.own(samples);
        if let Writer::Excerpts { writer, before, after } = &mut self.writer {
            writer.keep(start.saturating_sub(*before)..end.saturating_add(*after));
        }
    }

    pub(super) fn finish(self) -> Result<Saved> {
        let mut written = match self.writer {
            Writer::Whole(writer) => writer.finish(),
            Writer::Excerpts { writer, .. } => writer.finish(),
        }?;
        if written.samples == 0 && self.request.around_violations.is_some() {
            written.warnings.push("no binding rule was broken, so the recording is empty".into());
        }
        Ok(Saved {
            seconds: written.samples as f64 / self.rate.hz(),
            bytes: written.samples * self.format.bytes() as u64,
            samples: written.samples,
            gaps: written.gaps,
            paths: written.paths,
            warnings: written.warnings,
        })
    }

    /// From the capture's clock to the recording's.
    fn own(&self, samples: Range<u64>) -> Range<u64> {
        samples.start.saturating_sub(self.span.start)..samples.end.saturating_sub(self.span.start)
    }
}
