//! Pause, speed, step and seek. Only the decoder is held back; a file source then blocks on the full ring.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError};

use super::shared::Shared;

const LONGEST_WAIT: Duration = Duration::from_millis(50);
/// Playback further behind than this goes on from where it is, and does not race to catch up.
const LONGEST_LAG_SECONDS: f64 = 0.5;
/// The wall time that one block may span when paced, so that slow playback is smooth.
const BLOCK_SECONDS: f64 = 0.005;
/// The capture time that one block spans in a step, so that it ends close to its frame.
const STEP_SECONDS: f64 = 0.0002;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Command {
    Pause(bool),
    Speed(Option<f64>),
    /// Plays to the next frame, and pauses.
    NextFrame,
    /// To this tick of the capture's clock.
    Seek(u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flow {
    Go,
    Seek(u64),
    Stop,
}

pub(super) struct Playback {
    commands: Receiver<Command>,
    shared: Arc<Shared>,
    speed: Option<f64>,
    paused: bool,
    stepping: bool,
    /// A moment of the wall clock and the capture's time at it.
    anchor: Option<(Instant, f64)>,
}

impl Playback {
    pub(super) fn new(commands: Receiver<Command>, shared: Arc<Shared>, speed: Option<f64>) -> Self {
        shared.status().speed = speed;
        Self { commands, shared, speed, paused: false, stepping: false, anchor: None }
    }

    /// Whether playback is paced or paused.
    pub(super) fn is_holding(&self) -> bool {
        self.speed.is_some() || self.paused
    }

    /// The most capture time to decode before asking again, in seconds.
    pub(super) fn stride(&self) -> f64 {
        if self.stepping { STEP_SECONDS } else { self.speed.map_or(f64::INFINITY, |speed| speed * BLOCK_SECONDS) }
    }

    /// Waits until `seconds` of capture time is due.
    pub(super) fn wait_until(&mut self, seconds: f64) -> Flow {
        loop {
            let wait = self.time_until(seconds);
            if !wait.is_zero() && self.shared.is_stopped() {
                return Flow::Stop;
            }
            let command = match wait.is_zero() {
                true => self.commands.try_recv().map_err(|_| RecvTimeoutError::Timeout),
                false => self.commands.recv_timeout(wait),
            };
            match command {
                Ok(Command::Seek(tick)) => {
                    self.anchor = None;
                    return Flow::Seek(tick);
                }
                Ok(command) => self.obey(command),
                Err(RecvTimeoutError::Disconnected) => return Flow::Stop,
                Err(RecvTimeoutError::Timeout) if wait.is_zero() => return Flow::Go,
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
    }

    /// Ends a step.
    pub(super) fn frame_passed(&mut self) {
        self.stepping = false;
    }

    fn obey(&mut self, command: Command) {
        match command {
            Command::Pause(paused) => (self.paused, self.stepping) = (paused, false),
            Command::Speed(speed) => self.speed = speed,
            Command::NextFrame => (self.paused, self.stepping) = (true, true),
            Command::Seek(_) => {}
        }
        self.anchor = None;
        let mut status = self.shared.status();
        (status.paused, status.speed) = (self.paused, self.speed);
    }

    fn time_until(&mut self, seconds: f64) -> Duration {
        if self.paused {
            return if self.stepping { Duration::ZERO } else { LONGEST_WAIT };
        }
        let Some(speed) = self.speed else { return Duration::ZERO };
        let (since, from) = *self.anchor.get_or_insert_with(|| (Instant::now(), seconds));
        let early = (seconds - from) / speed - since.elapsed().as_secs_f64();
        if early < -LONGEST_LAG_SECONDS {
            self.anchor = None;
        }
        Duration::from_secs_f64(early.clamp(0.0, LONGEST_WAIT.as_secs_f64()))
    }
}
