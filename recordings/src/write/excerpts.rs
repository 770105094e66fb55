//! Saving only the samples around chosen events, with a pre-trigger buffer.

use std::collections::VecDeque;
use std::ops::Range;

use crate::{Annotation, Error, SampleWriter, Written};

/// Holds the latest samples back, and writes those that [`Self::keep`] asks for. What is left out
/// becomes a gap, so every kept sample has its original time.
pub struct ExcerptWriter {
    writer: SampleWriter,
    /// How many samples are held back.
    reach: u64,
    held: VecDeque<Held>,
    held_samples: u64,
    position: u64,
    /// In order and without overlaps.
    wanted: VecDeque<Range<u64>>,
    annotations: VecDeque<Annotation>,
    /// The end of the last sample written.
    kept_up_to: u64,
}

struct Held {
    start: u64,
    values: Vec<f32>,
    after_gap: bool,
}

impl ExcerptWriter {
    /// `reach` is how many samples back [`Self::keep`] can go: the time wanted before a violation,
    /// plus the delay until one is reported. Each costs 4 bytes of memory, or 8 for IQ.
    pub fn new(writer: SampleWriter, reach: u64) -> Self {
        let position = writer.position();
        let (held, wanted, annotations) = Default::default();
        Self { writer, reach, held, held_samples: 0, position, wanted, annotations, kept_up_to: 0 }
    }

    /// The size of the samples written so far.
    pub fn bytes_written(&self) -> u64 {
        self.writer.bytes_written()
    }

    /// Takes the next samples.
    pub fn write(&mut self, values: &[f32]) -> Result<(), Error> {
        let count = self.samples_in(values);
        self.held.push_back(Held { start: self.position, values: values.to_vec(), after_gap: false });
        self.position = self.position.saturating_add(count);
        self.held_samples += count;
        while self.held.front().is_some_and(|oldest| self.held_samples - self.samples_in(&oldest.values) >= self.reach)
        {
            self.release_oldest()?;
        }
        Ok(())
    }

    /// Notes that `lost` samples are missing here; 0 if how many is not known.
    pub fn gap(&mut self, lost: u64) {
        self.position = self.position.saturating_add(lost);
        // A source that gives nothing but gaps must not fill the memory.
        if self.held.back().is_some_and(|latest| latest.after_gap) {
            self.held.pop_back();
        }
        self.held.push_back(Held { start: self.position, values: Vec::new(), after_gap: true });
    }

    /// Asks for `samples` on the capture's clock, past or to come. They are written as they fall
    /// out of reach, or by [`Self::finish`].
    pub fn keep(&mut self, mut samples: Range<u64>) {
        self.wanted.retain(|other| {
            let apart = other.end < samples.start || samples.end < other.start;
            if !apart {
                samples = samples.start.min(other.start)..samples.end.max(other.end);
            }
            apart
        });
        self.wanted.insert(self.wanted.partition_point(|other| other.start < samples.start), samples);
    }

    /// As [`SampleWriter::annotate`]. Only those on kept samples are stored.
    pub fn annotate(&mut self, annotation: Annotation) {
        self.annotations.push_back(annotation);
    }

    /// Writes what is wanted of the samples still held, and completes the recording.
    pub fn finish(mut self) -> Result<Written, Error> {
        while !self.held.is_empty() {
            self.release_oldest()?;
        }
        self.release_annotations(u64::MAX)?;
        self.writer.finish()
    }

    fn samples_in(&self, values: &[f32]) -> u64 {
        (values.len() / self.writer.format().values()) as u64
    }

    fn release_oldest(&mut self) -> Result<(), Error> {
        let Some(Held { start, values, after_gap }) = self.held.pop_front() else { return Ok(()) };
        let count = self.samples_in(&values);
        let (end, width) = (start.saturating_add(count), self.writer.format().values());
        self.held_samples -= count;
        if after_gap {
            self.writer.gap(0);
        }
        let overlaps = self.wanted.iter().map(|wanted| wanted.start.max(start)..wanted.end.min(end));
        for kept in overlaps.filter(|kept| !kept.is_empty()) {
            if kept.start > self.writer.position() {
                self.writer.gap(kept.start - self.writer.position());
            }
            self.writer.write(&values[(kept.start - start) as usize * width..(kept.end - start) as usize * width])?;
            self.kept_up_to = kept.end;
        }
        self.wanted.retain(|wanted| wanted.end > end);
        self.release_annotations(end)
    }

    /// Passes on those that end by `end`, unless nothing was kept from their start on.
    fn release_annotations(&mut self, end: u64) -> Result<(), Error> {
        while self.annotations.front().is_some_and(|oldest| oldest.samples.end <= end) {
            if let Some(kept) = self.annotations.pop_front().filter(|oldest| oldest.samples.start < self.kept_up_to) {
                self.writer.annotate(kept)?;
            }
        }
        Ok(())
    }
}
