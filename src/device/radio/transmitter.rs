//! An unbroken stream of samples, into which frames are placed to the sample.
//!
//! ```text
//! actions ---> modulator thread --full blocks--> stream thread --> radio
//!                  ^------------empty blocks--------'
//! ```
//!
//! Shaping a frame may take milliseconds, which the blocks in between bridge.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::{Builder, JoinHandle};
use std::time::Duration;

use anyhow::{Result, anyhow};
use crossbeam_channel::{Receiver, Sender, bounded, select};
use num_complex::Complex32;
use proxscope_decoders::{Modulator, Periods, Transmission};

use super::setup::Tuned;
use super::stream::{Flags, TransmitStream};
use crate::device::CARRIER_LEVEL;
use crate::source::radio::TxQueue;

const BLOCK_SECONDS: f64 = 0.002;
/// They delay every frame, so there are few where the driver's own queue bridges a busy moment.
const BLOCKS: usize = 12;
const BLOCKS_BEFORE_A_QUEUE: usize = 2;
/// More than any driver's queue holds, once shortened. When it has taken this much, the radio is running.
const PROOF_OF_LIFE_SECONDS: f64 = 0.05;
const POLL: Duration = Duration::from_millis(1);
/// The slowest edge reaches less far ahead of itself than this.
const MARGIN: Periods = Periods(512.0);

pub(super) enum Action {
    Field(bool),
    Wait(Periods),
    Send(Periods, Box<Transmission>),
}

pub(super) struct Batch {
    pub(super) actions: Vec<Action>,
    /// When the other side's last frame ended, on the transmitter's clock. A time to come means now.
    pub(super) other_ended: Periods,
}

/// Where a batch went, on the transmitter's clock.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Placement {
    pub(super) now: Periods,
    pub(super) last_frame: Periods,
    pub(super) end: Periods,
}

pub(super) struct Transmitter {
    pub(super) radio: Tuned,
    flags: Arc<Flags>,
    batches: Sender<Batch>,
    placements: Receiver<Placement>,
    stream: Option<JoinHandle<Result<()>>>,
}

impl Transmitter {
    pub(super) fn start(radio: Tuned) -> Result<Self> {
        let (mut samples_out, flags) = (TransmitStream::open(radio.clone())?, Arc::new(Flags::default()));
        let ((batches, queued), (placed, placements)) = (bounded(1), bounded(1));
        let ((filled, full), (emptied, empty)) = (bounded(BLOCKS), bounded(BLOCKS));
        let block = vec![Complex32::ZERO; (radio.rate.hz() * BLOCK_SECONDS).ceil() as usize];
        let blocks = if radio.driver.tx_queue == TxQueue::Fixed { BLOCKS } else { BLOCKS_BEFORE_A_QUEUE };
        (0..blocks).try_for_each(|_| filled.send(block.clone()))?;

        let mut schedule = Schedule::new(Modulator::new(radio.rate, false));
        Builder::new().name("modulator".into()).spawn(move || -> Option<()> {
            loop {
                select! {
                    recv(queued) -> batch => placed.send(schedule.place(batch.ok()?)).ok()?,
                    recv(empty) -> block => filled.send(schedule.render(block.ok()?)).ok()?,
                }
            }
        })?;
        let shared = Arc::clone(&flags);
        let stream = Builder::new().name("transmit".into()).spawn(move || {
            for block in full.iter().take_while(|_| !shared.should_stop()) {
                samples_out.write(&block, &shared)?;
                emptied.send(block).ok();
            }
            Ok(())
        })?;
        Ok(Self { radio, flags, batches, placements, stream: Some(stream) })
    }

    /// `None` if the stream has ended.
    pub(super) fn place(&self, batch: Batch) -> Option<Placement> {
        self.batches.send(batch).ok().and_then(|()| self.placements.recv().ok())
    }

    /// Waits until the radio has shown that it is taking samples. Returns false if the stream has ended instead.
    pub(super) fn is_running(&self) -> bool {
        let written = || self.flags.written.load(Ordering::Relaxed);
        let enough = written() + (PROOF_OF_LIFE_SECONDS * self.radio.rate.hz()) as u64;
        while written() < enough && !self.has_ended() {
            std::thread::sleep(POLL);
        }
        !self.has_ended()
    }

    pub(super) fn underruns(&self) -> u64 {
        self.flags.underruns.load(Ordering::Relaxed)
    }

    pub(super) fn has_ended(&self) -> bool {
        self.stream.as_ref().is_none_or(JoinHandle::is_finished)
    }

    /// Returns once the field is off, with whatever had gone wrong.
    pub(super) fn stop(&mut self) -> Result<()> {
        self.flags.stop.store(true, Ordering::Relaxed);
        let crashed = |_| Err(anyhow!("the transmit thread crashed; this is a bug in proxscope"));
        self.stream.take().map_or(Ok(()), |stream| stream.join().unwrap_or_else(crashed))
    }
}

impl Drop for Transmitter {
    fn drop(&mut self) {
        self.stop().ok();
    }
}

struct Schedule {
    modulator: Modulator,
    field_on: bool,
    end: Periods,
    /// The end of the last frame, or the last change of the field.
    last_change: Periods,
}

impl Schedule {
    fn new(modulator: Modulator) -> Self {
        Self { modulator, field_on: false, end: Periods(0.0), last_change: Periods(0.0) }
    }

    fn place(&mut self, batch: Batch) -> Placement {
        let (now, mut last_frame) = (self.modulator.now(), Periods(0.0));
        self.end = Periods(self.end.0.max((now + MARGIN).0));
        self.last_change = Periods(self.last_change.0.max(batch.other_ended.0.min(now.0)));
        for action in batch.actions {
            match action {
                Action::Wait(time) => self.end = self.end + time,
                Action::Field(on) => {
                    self.modulator.switch_field(self.end, on);
                    (self.field_on, self.last_change) = (on, self.end);
                }
                Action::Send(delay, frame) => {
                    last_frame = Periods(self.end.0.max((self.last_change + delay).0));
                    // Without a field, the pauses would come out as bursts of carrier.
                    self.end = if self.field_on {
                        self.modulator.send(last_frame, &frame)
                    } else {
                        last_frame + frame.duration()
                    };
                    self.last_change = self.end;
                }
            }
        }
        Placement { now, last_frame, end: self.end }
    }

    fn render(&mut self, mut block: Vec<Complex32>) -> Vec<Complex32> {
        self.modulator.render(&mut block);
        block
            .iter_mut()
            .for_each(|sample| (sample.re, sample.im) = (sample.re * CARRIER_LEVEL, sample.im * CARRIER_LEVEL));
        block
    }
}

#[cfg(test)]
mod tests {
    use proxscope_decoders::SampleRate;

    use super::*;

    #[test]
    fn a_frame_keeps_its_delay_or_goes_as_soon_as_it_can() {
        let mut schedule = Schedule::new(Modulator::new(SampleRate::CARRIER, false));
        let request = |delay| Action::Send(Periods(delay), Box::new(Transmission::short(0x26)));
        let mut place = |actions, other_ended, samples| {
            let placement = schedule.place(Batch { actions, other_ended: Periods(other_ended) });
            schedule.render(vec![Complex32::ZERO; samples]);
            placement.last_frame.0.round()
        };
        assert_eq!(place(vec![Action::Field(true), request(1000.0)], 0.0, 10_000), MARGIN.0 + 1000.0);
        assert_eq!(place(vec![request(9000.0)], 5000.0, 20_000), 14_000.0);
        assert_eq!(place(vec![request(1172.0)], 20_000.0, 0), 30_000.0 + MARGIN.0);
    }
}
