//! The transmit stream. Whatever ends it, a panic or a signal too, it ends in silence.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use num_complex::Complex32;
use soapysdr::Direction::Tx;
use soapysdr::{ErrorCode, TxStream};

use super::setup::{CHANNEL, Tuned};

const TIMEOUT_US: i64 = 100_000;
const STUCK: Duration = Duration::from_secs(10);
/// The clock alone cannot tell a stuck radio from a computer that was busy or asleep.
const FAILED_WRITES_WHEN_STUCK: u32 = 50;
const SILENT_SAMPLES: usize = 4096;
const LAST_WRITES: usize = 8;

/// What the stream's thread shares with its owner.
#[derive(Default)]
pub(super) struct Flags {
    pub(super) stop: AtomicBool,
    pub(super) underruns: AtomicU64,
}

impl Flags {
    pub(super) fn should_stop(&self) -> bool {
        self.stop.load(Ordering::Relaxed) || crate::signals::received()
    }
}

pub(super) struct Outlet {
    stream: TxStream<Complex32>,
    radio: Tuned,
    mtu: usize,
}

impl Outlet {
    pub(super) fn open(radio: Tuned) -> Result<Self> {
        let stream = radio.device.tx_stream(&[CHANNEL]).context("the radio has no CF32 transmit stream")?;
        Ok(Self { mtu: stream.mtu().unwrap_or(SILENT_SAMPLES).max(1), stream, radio })
    }

    /// Waits until the driver has taken all of `samples`, or `flags` say to stop.
    pub(super) fn write(&mut self, mut samples: &[Complex32], flags: &Flags) -> Result<()> {
        if !self.stream.active() {
            self.stream.activate(None).context("the radio cannot start transmitting")?;
        }
        let (began, mut failures, mut underruns) = (Instant::now(), 0, 0);
        while !samples.is_empty() && !flags.should_stop() {
            match self.stream.write(&[&samples[..self.mtu.min(samples.len())]], None, false, TIMEOUT_US) {
                Ok(written @ 1..) => samples = &samples[written.min(samples.len())..],
                Err(error) if error.code == ErrorCode::Underflow => (failures, underruns) = (failures + 1, 1),
                Err(error) if error.code != ErrorCode::Timeout => {
                    bail!("the radio stopped transmitting ({:?}); check its cable and power", error.code)
                }
                _ => failures += 1,
            }
            let is_stuck = failures > FAILED_WRITES_WHEN_STUCK && began.elapsed() > STUCK;
            ensure!(!is_stuck, "the radio takes no more samples; check its cable and power");
        }
        let status = self.stream.read_status(&mut 0, &mut 0, &mut 0, 0);
        underruns += u64::from(status.is_err_and(|error| error.code == ErrorCode::Underflow));
        flags.underruns.fetch_add(underruns, Ordering::Relaxed);
        Ok(())
    }
}

impl Drop for Outlet {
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
