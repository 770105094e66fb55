//! Steering a run from another thread.

use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use crossbeam_channel::Sender;

use super::RecordRequest;
use super::playback::Command;
use super::recorder::{Order, RecorderHandle};
use super::shared::{Shared, Status};
use crate::source::{Gain, SourceInfo, SourceKind};

/// Each call returns at once. An error says why the source cannot do that; what goes wrong later
/// comes as a [`Notice`](super::Notice).
#[derive(Clone)]
pub(crate) struct Controls {
    info: Arc<SourceInfo>,
    shared: Arc<Shared>,
    commands: Sender<Command>,
    recorder: Option<RecorderHandle>,
    gain: Option<Arc<dyn Gain>>,
}

impl Controls {
    pub(super) fn new(
        info: &SourceInfo,
        shared: Arc<Shared>,
        commands: Sender<Command>,
        recorder: Option<RecorderHandle>,
        gain: Option<Arc<dyn Gain>>,
    ) -> Self {
        Self { info: Arc::new(info.clone()), shared, commands, recorder, gain }
    }

    /// Ends the run in good order, as Ctrl-C does.
    pub(crate) fn stop(&self) {
        self.shared.stop();
    }

    /// Whether the run has been asked to end, by [`Self::stop`] or by a signal, or has ended.
    pub(crate) fn is_stopped(&self) -> bool {
        self.shared.is_stopped()
    }

    pub(crate) fn status(&self) -> Status {
        self.shared.status().clone()
    }

    /// How far decoding has come, in seconds of capture time.
    pub(crate) fn position(&self) -> f64 {
        self.shared.position() as f64 / self.info.rate.hz()
    }

    /// A radio's gain.
    pub(crate) fn gain(&self) -> Option<&dyn Gain> {
        self.gain.as_deref()
    }

    pub(crate) fn gain_is_in_steps(&self) -> bool {
        self.info.gain.is_some_and(|scale| scale.decibels_per_step.is_some())
    }

    pub(crate) fn pause(&self, paused: bool) -> Result<()> {
        self.command(Command::Pause(paused))
    }

    /// Against real time; `None` is as fast as possible.
    pub(crate) fn set_speed(&self, speed: Option<f64>) -> Result<()> {
        ensure!(speed.is_none_or(|speed| speed > 0.0 && speed.is_finite()), "the speed must be above zero");
        self.command(Command::Speed(speed))
    }

    /// Plays up to the next frame, and pauses.
    pub(crate) fn step(&self) -> Result<()> {
        self.command(Command::NextFrame)
    }

    /// Goes on from `seconds` of capture time with a new session. It ends any recording.
    pub(crate) fn seek(&self, seconds: f64) -> Result<()> {
        ensure!(self.info.can_seek(), "only a file can seek");
        let tick = (seconds * self.info.rate.hz()) as u64;
        self.command(Command::Seek(tick.min(self.info.span.end)))
    }

    pub(crate) fn start_recording(&self, request: RecordRequest) -> Result<()> {
        self.record(Order::Start(RecordRequest { around_violations: None, ..request }))
    }

    pub(crate) fn stop_recording(&self) -> Result<()> {
        self.record(Order::Stop)
    }

    /// Saves the latest `seconds`, or as many as 64 MB hold: 1.6 s of 16-bit IQ at 10 MS/s.
    pub(crate) fn save_last(&self, seconds: f64, request: RecordRequest) -> Result<()> {
        self.record(Order::SaveLast(seconds, request))
    }

    pub(super) fn order(&self, order: Order) {
        self.record(order).ok();
    }

    fn record(&self, order: Order) -> Result<()> {
        self.recorder.as_ref().map(|recorder| recorder.send(order)).context("this source has no samples to record")
    }

    fn command(&self, command: Command) -> Result<()> {
        ensure!(self.info.kind != SourceKind::Radio, "a radio cannot be held back; record it, and play the file");
        self.commands.send(command).ok().context("the source has ended")
    }
}
