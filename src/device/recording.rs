//! `--record` on a simulated device: the channel's segments, joined into one recording.

use std::path::Path;

use anyhow::Result;
use proxscope_decoders::{CARRIER_HZ, Periods, SampleRate};
use proxscope_recordings::{Encoding, Error, RecordingSpec, SampleFormat, SampleWriter};

use super::channel::LEAD_IN;

/// A longer silence is saved as a gap.
const LONGEST_SILENCE_SECONDS: f64 = 0.025;
/// The last part of a segment's lead-in, which is not quiet: a band-limited edge starts early.
const EDGE: Periods = Periods(128.0);

pub(super) struct Recording {
    writer: SampleWriter,
    rate: SampleRate,
    /// Values that are not written yet, since the next segment may begin among them.
    held: Vec<f32>,
    /// Where the last block ended; one that begins elsewhere starts a segment.
    block_end: u64,
    error: Option<Error>,
}

impl Recording {
    pub(super) fn create(path: &Path, force: bool, rate: SampleRate) -> Result<Self> {
        let mut spec = RecordingSpec::new(rate, SampleFormat::iq(Encoding::I16));
        (spec.frequency, spec.hardware, spec.force) = (Some(CARRIER_HZ), Some("simulated".into()), force);
        let writer = SampleWriter::create(path, &spec)?;
        Ok(Self { writer, rate, held: Vec::new(), block_end: u64::MAX, error: None })
    }

    pub(super) fn push(&mut self, first: u64, values: &[f32]) {
        if self.error.is_none() {
            self.error = self.join(first, values).err();
        }
    }

    pub(super) fn finish(mut self) -> Result<()> {
        self.error.take().map_or_else(|| self.write_all_but(0), Err)?;
        Ok(self.writer.finish().map(drop)?)
    }

    fn join(&mut self, first: u64, values: &[f32]) -> Result<(), Error> {
        let quiet = 2 * self.rate.samples_in(LEAD_IN - EDGE) as usize;
        if std::mem::replace(&mut self.block_end, first + values.len() as u64 / 2) != first {
            self.held.truncate(2 * (first + quiet as u64 / 2).saturating_sub(self.writer.position()) as usize);
            let missing = first.saturating_sub(self.end());
            if missing as f64 > LONGEST_SILENCE_SECONDS * self.rate.hz() {
                self.write_all_but(0)?;
                self.writer.gap(missing);
            } else {
                self.held.extend(values[..quiet.min(values.len())].iter().cycle().take(2 * missing as usize));
            }
        }
        let overlap = 2 * self.end().saturating_sub(first) as usize;
        self.held.extend(values.get(overlap..).unwrap_or_default());
        self.write_all_but(quiet)
    }

    fn end(&self) -> u64 {
        self.writer.position() + self.held.len() as u64 / 2
    }

    fn write_all_but(&mut self, kept: usize) -> Result<(), Error> {
        let count = self.held.len().saturating_sub(kept);
        self.writer.write(self.held.drain(..count).as_slice())
    }
}
