//! The events of a receiving radio, one at a time.

use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use crossbeam_channel::{RecvTimeoutError, Sender};
use proxscope_conformance::link::LinkError;
use proxscope_decoders::{Event, Periods, SampleRate, SampleTime};

use crate::device::interrupted;
use crate::pipeline::{Feed, Notice, Update};

const GLANCE: Duration = Duration::from_millis(50);
/// The decoder reports the signal's level this often, unless something keeps it busy.
const LEVEL_INTERVAL: Periods = Periods(678_000.0);
/// 0.3 s, within which most idle readers poll once.
const POLLING_CYCLE: Periods = Periods(4_068_000.0);
const LONGEST_SILENCE: Duration = Duration::from_secs(30);

pub(super) struct Receiver {
    feed: Option<Feed>,
    pub(super) rate: SampleRate,
    /// The time of the latest event.
    pub(super) position: Periods,
    /// Takes the place of standard error.
    pub(super) notices: Option<Sender<Notice>>,
}

impl Receiver {
    pub(super) fn new(feed: Feed) -> Self {
        Self { rate: feed.info.rate, feed: Some(feed), position: Periods(0.0), notices: None }
    }

    pub(super) fn time(&self, at: SampleTime) -> Periods {
        self.rate.periods_between(SampleTime::default(), at)
    }

    /// The next event, or `None` once `gives_up`.
    pub(super) fn next(&mut self, gives_up: impl Fn() -> bool) -> Result<Option<Event>, LinkError> {
        let began = Instant::now();
        while !gives_up() {
            interrupted()?;
            let update = self
                .feed
                .as_ref()
                .map_or(Err(RecvTimeoutError::Disconnected), |feed| feed.updates.recv_timeout(GLANCE));
            match update {
                Ok(Update::Observation(observation)) => {
                    self.position = self.time(observation.event.at());
                    return Ok(Some(observation.event));
                }
                Ok(Update::Notice(notice)) => match &self.notices {
                    Some(notices) => drop(notices.try_send(notice)),
                    None => crate::output::tell(&notice),
                },
                Ok(Update::Missed(_)) => {
                    return Ok(Some(Event::Gap { at: self.rate.time_at(self.position.seconds()), lost: 0 }));
                }
                Ok(Update::Jumped | Update::Tap(_)) => {}
                Err(RecvTimeoutError::Timeout) if began.elapsed() < LONGEST_SILENCE => {}
                Err(RecvTimeoutError::Timeout) => {
                    return Err(LinkError::Broken("the receiver hears endless interference; check its antenna".into()));
                }
                Err(RecvTimeoutError::Disconnected) => {
                    interrupted()?;
                    let error = self.finish().err().unwrap_or_else(|| anyhow!("the receiver has stopped"));
                    return Err(LinkError::Broken(format!("{error:#}")));
                }
            }
        }
        Ok(None)
    }

    /// Listens before we transmit, and warns of another reader, whose field would spoil ours.
    pub(super) fn listen_for_other_readers(&mut self) -> Result<(), LinkError> {
        let mut is_heard = false;
        while self.position < POLLING_CYCLE {
            is_heard |= match (self.next(|| false)?, &self.feed) {
                (Some(Event::Level(level)), Some(feed)) => feed.info.has_readers_carrier(&level),
                (Some(Event::Frame(frame)), _) => frame.is_intact(),
                _ => false,
            };
        }
        if is_heard {
            let text = "another reader's field is on, and will disturb ours; switch it off, or move it away";
            crate::output::tell(&Notice::Warning(text.into()));
        }
        Ok(())
    }

    /// At least the time that the waiting events span.
    pub(super) fn backlog(&self) -> Periods {
        LEVEL_INTERVAL * self.feed.as_ref().map_or(0, |feed| feed.updates.len()) as f64
    }

    /// Skips the backlog if nobody has listened for so long that events were left out.
    pub(super) fn catch_up(&mut self) -> Result<(), LinkError> {
        if self.feed.as_ref().is_some_and(|feed| feed.updates.is_full()) { self.skip_backlog() } else { Ok(()) }
    }

    /// Drops the waiting events, and the mark of any hole after them.
    pub(super) fn skip_backlog(&mut self) -> Result<(), LinkError> {
        (0..self.feed.as_ref().map_or(0, |feed| feed.updates.len() + 2)).try_for_each(|_| self.next(|| false).map(drop))
    }

    pub(super) fn finish(&mut self) -> Result<()> {
        let Some(feed) = self.feed.take() else { return Ok(()) };
        let (outcome, notices) = feed.finish()?;
        notices.iter().filter(|notice| matches!(notice, Notice::Warning(_))).for_each(crate::output::tell);
        outcome.error.map_or(Ok(()), Err)
    }
}

impl Drop for Receiver {
    fn drop(&mut self) {
        self.finish().ok();
    }
}
