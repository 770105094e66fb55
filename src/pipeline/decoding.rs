//! The decoder thread. The recorder is fed from here, so a recording has the very gaps that the live run had.

use std::collections::VecDeque;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam_channel::Sender;
use proxscope_decoders::{Decoder, DecoderConfig, Event};
use proxscope_recordings::Block;

use super::outlet::{Message, Outlet};
use super::playback::Flow;
use super::pump::Pump;
use super::ring::{BLOCK_VALUES, Item, Mark, Reader, Writer};
use super::snapshots::Snapshotter;

/// A source that is silent for this long after a request to stop is stuck in a read, and is left behind.
const STOP_GRACE: Duration = Duration::from_millis(500);

pub(super) struct Decoding {
    pub(super) config: DecoderConfig,
    /// `None` while recording at a rate that cannot be decoded.
    pub(super) decoder: Option<Decoder>,
    pub(super) width: usize,
    pub(super) position: u64,
    pub(super) outlet: Outlet,
    /// Decoded, but held back while playback is paused.
    pub(super) events: VecDeque<Event>,
    pub(super) recorder: Option<Writer>,
    /// The samples that the run may still take, if it ends with a recording of limited size.
    pub(super) room: u64,
    /// The recorder must hear of violations before it sees the samples after them.
    pub(super) reports_progress: bool,
    pub(super) snapshotter: Option<Snapshotter>,
    pub(super) seeks: Sender<u64>,
    /// Seeks that the source has yet to carry out. Until it has, the ring holds samples from the old position.
    pub(super) open_seeks: usize,
}

impl Decoding {
    pub(super) fn run(mut self, mut ring: Reader, source: JoinHandle<Result<()>>) -> Result<()> {
        let source_ended = self.decode(&mut ring)?;
        drop(ring);
        self.finish()?;
        if source_ended { super::join(source) } else { Ok(()) }
    }

    /// Reads a file on this thread: handing its samples to another would cost more than reading them.
    pub(super) fn run_on_file(mut self, mut pump: Pump) -> Result<()> {
        let result = self.decode_file(&mut pump);
        pump.report();
        self.finish().and(result)
    }

    fn decode_file(&mut self, pump: &mut Pump) -> Result<()> {
        // Gaps with no sample between them are one gap, as they are in a ring.
        let mut gap = None::<u64>;
        while self.outlet.wait_until(self.position) == Flow::Go {
            if let (None, None, Some(decoder)) = (gap, &self.recorder, &mut self.decoder)
                && let Some(values) = pump.read_i16()?
            {
                decoder.push_i16(values).for_each(|event| self.outlet.push(event));
                self.advance((values.len() / self.width) as u64);
                continue;
            }
            let block = pump.read();
            if let Ok(Some(Block::Gap { lost })) = block {
                gap = Some(gap.unwrap_or(0).saturating_add(lost));
                continue;
            }
            gap.take().into_iter().for_each(|lost| self.skip(lost));
            let Some(Block::Samples(values)) = block? else { break };
            // A recorder that waits for verdicts must never be handed more than half its ring.
            for values in values.chunks(if self.reports_progress { BLOCK_VALUES } else { usize::MAX }) {
                self.take(values);
                self.events.drain(..).for_each(|event| self.outlet.push(event));
            }
        }
        Ok(())
    }

    fn finish(mut self) -> Result<()> {
        self.restart()?;
        self.events.drain(..).for_each(|event| self.outlet.push(event));
        self.outlet.flush();
        let dropped = self.dropped_by_recorder();
        if dropped > 0 {
            let remedy = "use a faster disk, a lower --rate or --on-violation";
            self.outlet
                .shared
                .warn_at_end(format!("the disk was too slow, and the recording lacks {dropped} samples; {remedy}"));
        }
        Ok(())
    }

    /// Returns whether the source thread has ended.
    fn decode(&mut self, ring: &mut Reader) -> Result<bool> {
        let mut silent_since_stop = None;
        loop {
            match if self.open_seeks > 0 { Flow::Go } else { self.outlet.wait_until(self.position) } {
                Flow::Go => {}
                Flow::Seek(sample) => self.seek(sample),
                Flow::Stop => return Ok(false),
            }
            if let Some(event) = self.events.pop_front() {
                self.outlet.push(event);
                continue;
            }
            let stride = (self.outlet.playback.stride() * self.config.rate.hz()).ceil() as u64;
            match ring.next(if self.open_seeks > 0 { u64::MAX } else { stride }) {
                Item::Mark(Mark::Jump(sample)) => self.jump(sample)?,
                Item::Samples(_) | Item::Mark(_) if self.open_seeks > 0 => {}
                Item::Samples(values) => self.take(values),
                Item::Mark(Mark::Gap(lost)) => self.skip(lost),
                Item::Mark(Mark::End) => self.end()?,
                Item::Closed => return Ok(true),
                Item::Empty => {
                    self.outlet.flush();
                    let stopped = self.outlet.shared.is_stopped();
                    if stopped && silent_since_stop.get_or_insert_with(Instant::now).elapsed() > STOP_GRACE {
                        return Ok(false);
                    }
                    ring.wait();
                }
            }
        }
    }

    fn take(&mut self, values: &[f32]) {
        let samples = self.room.min((values.len() / self.width) as u64);
        let (values, dropped_before) = (&values[..samples as usize * self.width], self.dropped_by_recorder());
        if self.reports_progress {
            self.outlet.send(Message::Decoded(self.position));
        }
        self.recorder.iter_mut().for_each(|recorder| recorder.push(values));
        let dropped = self.dropped_by_recorder() - dropped_before;
        if dropped_before == 0 && dropped > 0 {
            self.outlet.shared.warn("the disk is not keeping up, so the recording has gaps".into());
        }
        self.room -= samples - dropped;
        if self.room == 0 {
            self.outlet.shared.stop();
        }
        if let Some(snapshotter) = &mut self.snapshotter {
            snapshotter.push(self.position, values);
        }
        self.events.extend(self.decoder.iter_mut().flat_map(|decoder| decoder.push(values)));
        self.advance(samples);
    }

    fn dropped_by_recorder(&self) -> u64 {
        self.recorder.as_ref().map_or(0, Writer::dropped)
    }

    fn skip(&mut self, lost: u64) {
        if self.room == 0 {
            return;
        }
        self.pass_on(Mark::Gap(lost));
        self.events.extend(self.decoder.iter_mut().flat_map(|decoder| decoder.skip(lost)));
        self.advance(lost);
    }

    fn advance(&mut self, samples: u64) {
        self.position = self.position.saturating_add(samples);
        self.outlet.shared.set_position(self.position);
    }

    fn seek(&mut self, sample: u64) {
        self.events.clear();
        self.open_seeks += usize::from(self.seeks.send(sample).is_ok());
    }

    fn jump(&mut self, sample: u64) -> Result<()> {
        self.open_seeks -= 1;
        self.position = sample;
        self.advance(0);
        self.restart()?;
        self.events.clear();
        self.pass_on(Mark::Jump(sample));
        self.outlet.send(Message::Jumped(sample));
        Ok(())
    }

    fn end(&mut self) -> Result<()> {
        self.restart()?;
        self.events.drain(..).for_each(|event| self.outlet.push(event));
        self.outlet.send(Message::Ended);
        Ok(())
    }

    /// Takes the decoder's last events, and starts a new one here.
    fn restart(&mut self) -> Result<()> {
        self.config.first_sample = self.position;
        if let Some(decoder) = &mut self.decoder {
            self.events.extend(std::mem::replace(decoder, Decoder::new(self.config)?).finish());
        }
        Ok(())
    }

    fn pass_on(&mut self, mark: Mark) {
        if let Some(recorder) = &mut self.recorder {
            recorder.mark(mark);
        }
        if let Some(snapshotter) = &mut self.snapshotter {
            snapshotter.restart();
        }
    }
}
