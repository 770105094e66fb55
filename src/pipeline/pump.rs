//! Moves samples out of a source, and does nothing else.

use std::ops::Range;
use std::sync::Arc;

use anyhow::Result;
use crossbeam_channel::Receiver;
use proxscope_recordings::Block;

use super::ring::{Mark, Writer};
use super::shared::Shared;
use crate::source::SampleSource;

pub(super) struct Pump {
    pub(super) source: Box<dyn SampleSource>,
    pub(super) width: usize,
    /// The samples still to come, on the capture's clock.
    pub(super) span: Range<u64>,
    pub(super) shared: Arc<Shared>,
}

impl Pump {
    /// The source thread. With `seeks`, the end of the source is not the end of the run.
    pub(super) fn fill(mut self, mut ring: Writer, seeks: Option<Receiver<u64>>) -> Result<()> {
        loop {
            let result = self.play(&mut ring, seeks.as_ref());
            self.report();
            if ring.dropped() > 0 {
                self.shared.warn_at_end(format!(
                    "decoding or its output fell behind the radio, and {} samples were dropped; lower --rate, or send \
                     the output to a file",
                    ring.dropped()
                ));
            }
            let Some(seeks) = &seeks else { return result };
            if let Err(error) = &result {
                self.shared.warn_at_end(format!("{error:#}"));
            }
            ring.mark(Mark::End);
            let Ok(sample) = seeks.recv() else { return result };
            self.seek(sample, &mut ring)?;
        }
    }

    /// What comes next, or `None` at the end or after a request to stop.
    pub(super) fn read(&mut self) -> Result<Option<Block<'_>>> {
        self.source.news().into_iter().for_each(|news| self.shared.warn(news));
        if self.shared.is_stopped() {
            return Ok(None);
        }
        let room = self.span.end - self.span.start;
        // A file is read past its last sample, which is when it tells that it was cut off.
        let (block, samples) = match self.source.read()?.filter(|_| room > 0) {
            Some(Block::Samples(values)) => {
                let samples = room.min((values.len() / self.width) as u64);
                (Block::Samples(&values[..samples as usize * self.width]), samples)
            }
            Some(Block::Gap { lost }) => (Block::Gap { lost: lost.min(room) }, lost.min(room)),
            None => return Ok(None),
        };
        self.span.start += samples;
        Ok(Some(block))
    }

    /// See [`SampleSource::read_i16`].
    pub(super) fn read_i16(&mut self) -> Result<Option<&[i16]>> {
        let room = self.span.end - self.span.start;
        if room == 0 || self.shared.is_stopped() {
            return Ok(None);
        }
        let Some(values) = self.source.read_i16()? else { return Ok(None) };
        let samples = room.min((values.len() / self.width) as u64);
        self.span.start += samples;
        Ok(Some(&values[..samples as usize * self.width]))
    }

    /// Passes on the source's warnings.
    pub(super) fn report(&self) {
        self.source.warnings().into_iter().for_each(|warning| self.shared.warn_at_end(warning));
    }

    fn play(&mut self, ring: &mut Writer, seeks: Option<&Receiver<u64>>) -> Result<()> {
        while ring.is_read() {
            if let Some(sample) = seeks.and_then(|seeks| seeks.try_recv().ok()) {
                self.seek(sample, ring)?;
            }
            match self.read()? {
                Some(Block::Samples(values)) => ring.push(values),
                Some(Block::Gap { lost }) => ring.gap(lost),
                None => break,
            }
        }
        Ok(())
    }

    fn seek(&mut self, sample: u64, ring: &mut Writer) -> Result<()> {
        self.span.start = sample.min(self.span.end);
        self.source.seek(self.span.start)?;
        ring.mark(Mark::Jump(self.span.start));
        Ok(())
    }
}
