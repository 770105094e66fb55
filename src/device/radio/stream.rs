//! The transmit stream. Whatever ends it, a panic or a signal too, it ends in silence.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use num_complex::Complex32;
use soapysdr::Direction::Tx;
use soapysdr::{ErrorCode, TxStream};

use super::setup::{CHANNEL, Tuned};
use crate::source::radio::TxQueue;

const TIMEOUT_US: i64 = 100_000;
const STUCK: Duration = Duration::from_secs(3);
/// The clock alone cannot tell a stuck radio from a computer that was busy or asleep.
const FAILED_WRITES_WHEN_STUCK: u32 = 20;
/// What a queue of our own choosing holds: enough for a host that is briefly busy.
const QUEUE_SECONDS: f64 = 0.016;
const SILENT_SAMPLES: usize = 4096;
const LAST_WRITES: usize = 8;

/// What the stream's thread shares with its owner.
#[derive(Default)]
pub(super) struct Flags {
    pub(super) stop: AtomicBool,
    pub(super) underruns: AtomicU64,
    /// The samples that the driver has taken.
    pub(super) written: AtomicU64,
}

impl Flags {
    pub(super) fn should_stop(&self) -> bool {
        self.stop.load(Ordering::Relaxed) || crate::signals::received()
    }
}

pub(super) struct TransmitStream {
    stream: TxStream<Complex32>,
    radio: Tuned,
    mtu: usize,
    /// How far into a buffer of that size the next sample goes.
    offset: usize,
}

impl TransmitStream {
    pub(super) fn open(radio: Tuned) -> Result<Self> {
        let args = match radio.driver.tx_queue {
            TxQueue::Fixed => String::new(),
            TxQueue::Buffers { count, .. } => format!("buffers={count}"),
            TxQueue::Samples => format!("bufferLength={:.0}", QUEUE_SECONDS * radio.rate.hz()),
        };
        let stream = radio.device.tx_stream_args(&[CHANNEL], args.as_str());
        let stream = stream.context("the radio has no CF32 transmit stream")?;
        Ok(Self { mtu: stream.mtu().unwrap_or(SILENT_SAMPLES).max(1), offset: 0, stream, radio })
    }

    /// Waits until the driver has taken all of `samples`, or `flags` say to stop.
    pub(super) fn write(&mut self, mut samples: &[Complex32], flags: &Flags) -> Result<()> {
        if !self.stream.active()
            && let Err(error) = self.stream.activate(None)
        {
            bail!("the radio cannot start transmitting ({:?}); check its cable and power", error.code);
        }
        let (began, mut failures, mut underruns) = (Instant::now(), 0, 0);
        while !samples.is_empty() && !flags.should_stop() {
            // A write that spans two buffers can time out with its first part taken, which would then go out twice.
            let part = &samples[..samples.len().min(self.mtu - self.offset)];
            match self.stream.write(&[part], None, false, TIMEOUT_US).map(|written| written.min(part.len())) {
                Ok(written @ 1..) => {
                    (samples, self.offset) = (&samples[written..], (self.offset + written) % self.mtu);
                    flags.written.fetch_add(written as u64, Ordering::Relaxed);
                }
                Err(error) if error.code == ErrorCode::Underflow => (failures, underruns) = (failures + 1, 1),
                Err(error) if error.code != ErrorCode::Timeout => {
                    bail!("the radio stopped transmitting ({:?}); check its cable and power", error.code)
                }
                _ => failures += 1,
            }
            let is_stuck = failures > FAILED_WRITES_WHEN_STUCK && began.elapsed() > STUCK;
            ensure!(!is_stuck, "the transmitter takes no more samples; check its cable and power");
        }
        let status = self.stream.read_status(&mut 0, &mut 0, &mut 0, 0);
        underruns += u64::from(status.is_err_and(|error| error.code == ErrorCode::Underflow));
        flags.underruns.fetch_add(underruns, Ordering::Relaxed);
        Ok(())
    }
}

impl Drop for TransmitStream {
    /// A radio may hold its last sample, or leak its oscillator, so stopping the stream is not enough.
    fn drop(&mut self) {
        if let Ok(range) = self.radio.device.gain_range(Tx, CHANNEL) {
            self.radio.device.set_gain(Tx, CHANNEL, range.minimum).ok();
        }
        if self.stream.active() {
            let silence = vec![Complex32::ZERO; SILENT_SAMPLES.min(self.mtu)];
            (0..LAST_WRITES).any(|_| matches!(self.stream.write(&[&silence], None, true, TIMEOUT_US), Ok(1..)));
            self.stream.deactivate(None).ok();
        }
    }
}
