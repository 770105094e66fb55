//! A pipeline on a thread of its own, for a display that draws at its own pace.

use std::thread::JoinHandle;

use anyhow::Result;
use crossbeam_channel::{Receiver, Sender, TrySendError, bounded};
use proxscope_conformance::diagnosis::Tap;

use super::{Controls, Notice, Observation, Outcome, Pipeline, Sink, Snapshot, join, spawn};
use crate::source::{SourceInfo, SourceKind};

/// A second of the busiest traffic. Their waveforms are what takes the memory.
const UPDATES: usize = 1024;

#[derive(Debug)]
pub(crate) enum Update {
    Observation(Box<Observation>),
    Tap(Box<Tap>),
    Notice(Notice),
    /// Playback goes on from another place, with a new session.
    Jumped,
    /// So many updates were left out here because the display was behind a radio. Decoding,
    /// checks and recording had them all.
    Missed(u64),
}

pub(crate) struct Feed {
    pub(crate) info: SourceInfo,
    pub(crate) controls: Controls,
    /// Disconnected when the run is over. A radio never waits for it; any other source does, so
    /// that nothing of a recording is missed.
    pub(crate) updates: Receiver<Update>,
    /// The next is captured only once the last has been received.
    pub(crate) snapshots: Receiver<Snapshot>,
    thread: JoinHandle<Result<Outcome>>,
}

impl Feed {
    /// Stops the run, and waits until its files are finished. Also returns the notices not yet taken.
    pub(crate) fn finish(self) -> Result<(Outcome, Vec<Notice>)> {
        self.controls.stop();
        let notices = self.updates.iter().filter_map(|update| match update {
            Update::Notice(notice) => Some(notice),
            _ => None,
        });
        let notices = notices.collect();
        Ok((join(self.thread)?, notices))
    }
}

impl Pipeline {
    /// Runs on a new thread. `also` sees everything first, on that thread: it is for frame logs.
    pub(crate) fn feed(self, also: impl Sink + Send + 'static) -> Result<Feed> {
        let (sender, updates) = bounded(UPDATES);
        let (info, controls, snapshots) = (self.info.clone(), self.controls.clone(), self.snapshots.clone());
        let mut sink = Forward { also, sender, may_wait: info.kind != SourceKind::Radio, missed: 0 };
        let thread = spawn("checks", move || Ok(self.run(&mut sink)))?;
        Ok(Feed { info, controls, updates, snapshots, thread })
    }
}

struct Forward<S> {
    also: S,
    sender: Sender<Update>,
    may_wait: bool,
    missed: u64,
}

impl<S> Forward<S> {
    fn send(&mut self, update: Update) {
        if self.may_wait {
            return drop(self.sender.send(update));
        }
        self.report_missed();
        if self.missed > 0 || matches!(self.sender.try_send(update), Err(TrySendError::Full(_))) {
            self.missed += 1;
        }
    }

    fn report_missed(&mut self) {
        if self.missed > 0 && self.sender.try_send(Update::Missed(self.missed)).is_ok() {
            self.missed = 0;
        }
    }
}

impl<S: Sink> Sink for Forward<S> {
    fn observe(&mut self, observation: Observation) -> Result<()> {
        self.also.observe(observation.clone())?;
        self.send(Update::Observation(Box::new(observation)));
        Ok(())
    }

    fn tap(&mut self, tap: &Tap) -> Result<()> {
        self.also.tap(tap)?;
        self.send(Update::Tap(tap.clone().into()));
        Ok(())
    }

    fn notice(&mut self, notice: Notice) {
        self.also.notice(notice.clone());
        self.send(Update::Notice(notice));
    }

    fn idle(&mut self, position: u64) -> Result<()> {
        self.report_missed();
        self.also.idle(position)
    }

    fn jumped(&mut self) {
        self.also.jumped();
        self.send(Update::Jumped);
    }
}
