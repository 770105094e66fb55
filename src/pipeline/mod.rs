//! The threads between a source and its results.
//!
//! ```text
//! source --ring--> decoder --channel--> session, checks --> sink
//!                     \--ring--> recorder <--annotations--/
//! ```
//!
//! A radio never waits: what does not fit a ring becomes a counted gap. Any other source waits.
//! A file that is neither paced nor steered needs no ring: the decoder thread reads it.

mod analysis;
mod controls;
mod dc_spike;
mod decoding;
mod feed;
mod outlet;
mod playback;
mod pump;
mod recorder;
mod replay;
mod ring;
mod shared;
mod snapshots;
mod start;
mod tally;
#[cfg(test)]
mod tests;

use std::io;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use crossbeam_channel::{Receiver, RecvTimeoutError};
pub(crate) use proxscope_conformance::Observation;
use proxscope_conformance::diagnosis::{Tap, Taps};
use proxscope_conformance::{Profile, Summary};

use self::analysis::Analysis;

pub(crate) use self::controls::Controls;
pub(crate) use self::feed::{Feed, Update};
use self::outlet::Message;
use self::recorder::Order;
pub(crate) use self::recorder::{RecordRequest, Saved};
pub(crate) use self::shared::Notice;
use self::shared::Shared;
pub(crate) use self::snapshots::Snapshot;
pub(crate) use self::tally::Tally;
use crate::source::SourceInfo;

/// How often a sink hears from a pipeline that has no events for it.
const TICK: Duration = Duration::from_millis(50);

/// How to run a source.
#[derive(Clone, Debug, Default)]
pub(crate) struct Options {
    /// Against real time; `None` is as fast as possible.
    pub(crate) speed: Option<f64>,
    pub(crate) record: Option<RecordRequest>,
    /// The limits to judge by. Without them there are no findings, though a recording still has the violations of `iso`.
    pub(crate) profile: Option<Profile>,
    /// Sinks get frames without identifiers, application data or waveforms.
    pub(crate) redact: bool,
    /// Frames carry their waveforms.
    pub(crate) waveforms: bool,
    /// Serves a dashboard: raw samples are copied out and the latest kept, recording can start at any
    /// time, and a file stays open at its end for a seek.
    pub(crate) interactive: bool,
    /// Signals belong to the program that uses the library, and are not caught.
    pub(crate) in_library: bool,
}

/// Where the results of a pipeline go.
pub(crate) trait Sink {
    fn observe(&mut self, observation: Observation) -> Result<()>;

    /// A tap is over. There are taps only with a profile.
    fn tap(&mut self, _tap: &Tap) -> Result<()> {
        Ok(())
    }

    fn notice(&mut self, _notice: Notice) {}

    /// Nothing more is ready, and decoding has come to `position` on the capture's clock.
    fn idle(&mut self, _position: u64) -> Result<()> {
        Ok(())
    }

    /// Playback goes on from another place, with a new session.
    fn jumped(&mut self) {}
}

/// How a run ended.
pub(crate) struct Outcome {
    pub(crate) tally: Tally,
    pub(crate) summary: Summary,
    pub(crate) taps: Taps,
    /// The recording that the run was for.
    pub(crate) saved: Option<Saved>,
    /// What was said about the signal and the source, if the sink kept it.
    pub(crate) warnings: Vec<String>,
    /// What cut it short. The rest of the outcome holds for what came before.
    pub(crate) error: Option<anyhow::Error>,
}

/// A source that is being decoded.
pub(crate) struct Pipeline {
    info: SourceInfo,
    shared: Arc<Shared>,
    controls: Controls,
    analysis: Analysis,
    messages: Receiver<Message>,
    notices: Receiver<Notice>,
    snapshots: Receiver<Snapshot>,
    decoder: JoinHandle<Result<()>>,
    recorder: Option<JoinHandle<Result<Option<Saved>>>>,
}

impl Pipeline {
    pub(crate) fn controls(&self) -> Controls {
        self.controls.clone()
    }

    /// Follows the session and runs the checks on this thread, until the source ends or is stopped.
    pub(crate) fn run(mut self, sink: &mut dyn Sink) -> Outcome {
        let followed = self.follow(sink);
        let finished = self.analysis.finish(self.shared.position(), sink);
        self.shared.stop();
        self.controls.order(Order::Finish);
        drop(self.messages);
        // The thread of a piped log may be stuck in a read, and holds nothing that needs closing.
        let is_stuck = self.info.is_log() && !matches!(followed, Ok(true));
        let decoded = if is_stuck { Ok(()) } else { join(self.decoder) };
        let (saved, unsaved) = match self.recorder.map_or(Ok(None), join) {
            Ok(saved) => (saved, None),
            Err(error) => (None, Some(error)),
        };
        self.shared.send_closing_warnings();
        self.notices.try_iter().for_each(|notice| sink.notice(notice));
        let flushed = sink.idle(self.shared.position());
        let mut errors = [unsaved, decoded.err(), followed.err(), finished.err(), flushed.err()].into_iter().flatten();
        let error = errors.next();
        for also in errors.filter(|also| !is_closed_pipe(also)).map(|also| format!("{also:#}")) {
            if error.as_ref().is_some_and(|first| format!("{first:#}") != also) {
                sink.notice(Notice::Warning(also));
            }
        }
        let Analysis { tally, summary, taps, .. } = self.analysis;
        Outcome { tally, summary, taps, saved, warnings: Vec::new(), error }
    }

    /// Returns whether the decoder thread has ended.
    fn follow(&mut self, sink: &mut dyn Sink) -> Result<bool> {
        loop {
            match self.messages.recv_timeout(TICK) {
                Ok(Message::Ended) => {
                    self.shared.send_closing_warnings();
                    self.analysis.take(Message::Ended, self.shared.position(), sink)?;
                }
                Ok(message) => self.analysis.take(message, self.shared.position(), sink)?,
                Err(RecvTimeoutError::Timeout) if self.info.is_log() && self.shared.is_stopped() => return Ok(false),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(true),
            }
            if self.messages.is_empty() {
                self.notices.try_iter().for_each(|notice| sink.notice(notice));
                sink.idle(self.shared.position())?;
            }
        }
    }
}

/// Whether the program that read our output has gone, which is no cause for a message.
pub(crate) fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
        || error.downcast_ref::<proxscope_recordings::Error>().is_some_and(|error| error.is_broken_pipe())
}

fn spawn<T: Send + 'static>(name: &str, work: impl FnOnce() -> T + Send + 'static) -> Result<JoinHandle<T>> {
    thread::Builder::new().name(name.into()).spawn(work).with_context(|| format!("cannot start the {name} thread"))
}

fn join<T>(thread: JoinHandle<Result<T>>) -> Result<T> {
    let name = thread.thread().name().unwrap_or_default().to_owned();
    thread.join().map_err(|_| anyhow!("the {name} thread crashed; this is a bug in proxscope"))?
}
