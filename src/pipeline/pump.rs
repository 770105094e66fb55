//! The source thread: it moves samples into the ring, and does nothing else.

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
    pub(super) ring: Writer,
    pub(super) width: usize,
    /// The samples still to come, on the capture's clock.
    pub(super) span: Range<u64>,
    /// Present if the end of the source is not the end of the run, since a seek may follow.
    pub(super) seeks: Option<Receiver<u64>>,
    pub(super) shared: Arc<Shared>,
}

impl Pump {
    pub(super) fn run(mut self) -> Result<()> {
        loop {
            let result = self.play();
            self.report();
            let Some(seeks) = self.seeks.clone() else { return result };
            if let Err(error) = &result {
                self.shared.warn_at_end(format!("{error:#}"));
            }
            self.ring.mark(Mark::End);
            let Ok(sample) = seeks.recv() else { return result };
            self.seek(sample)?;
        }
    }

    fn play(&mut self) -> Result<()> {
        while !self.shared.is_stopped() && self.ring.is_read() {
            if let Some(sample) = self.seeks.as_ref().and_then(|seeks| seeks.try_recv().ok()) {
                self.seek(sample)?;
            }
            let room = self.span.end - self.span.start;
            // A file is read past its last sample, which is when it tells that it was cut off.
            self.span.start += match self.source.read()? {
                _ if room == 0 => break,
                Some(Block::Samples(values)) => {
                    let samples = room.min((values.len() / self.width) as u64);
                    self.ring.push(&values[..samples as usize * self.width]);
                    samples
                }
                Some(Block::Gap { lost }) => {
                    self.ring.gap(lost.min(room));
                    lost.min(room)
                }
                None => break,
            };
            self.source.news().into_iter().for_each(|news| self.shared.warn(news));
        }
        Ok(())
    }

    fn seek(&mut self, sample: u64) -> Result<()> {
        self.span.start = sample.min(self.span.end);
        self.source.seek(self.span.start)?;
        self.ring.mark(Mark::Jump(self.span.start));
        Ok(())
    }

    fn report(&self) {
        self.source.warnings().into_iter().for_each(|warning| self.shared.warn_at_end(warning));
        if self.ring.dropped() > 0 {
            self.shared.warn_at_end(format!(
                "decoding or its output fell behind the radio, and {} samples were dropped; lower --rate, or send \
                 the output to a file",
                self.ring.dropped()
            ));
        }
    }
}
