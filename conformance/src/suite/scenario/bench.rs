//! The link, with the passive checker attached.

use proxscope_decoders::protocol::{Meaning, Session};
use proxscope_decoders::{BitRate, CardType, Event, Frame, Periods, SampleRate, SampleTime, Side, Transmission};

use super::words::shown;
use super::{Failure, Stop};
use crate::link::{Field, Link, LinkError};
use crate::{Checker, Finding, Observation, Profile, Rule};

const FRAMES_SHOWN: usize = 6;

/// The result of listening.
#[derive(Clone, Debug, Default)]
pub(crate) struct Received {
    /// The other side's frame, if one followed the tester's last.
    pub(crate) frame: Option<Frame>,
    /// What that frame is, or `no answer`, for a message.
    pub(crate) description: String,
    /// Whether the tester's own frame was seen on the air.
    pub(crate) saw_own_frame: bool,
}

/// The record of one attempt at a case.
#[derive(Debug, Default)]
pub(super) struct Attempt {
    pub(super) observed: Vec<Observation>,
    /// The first binding rule that the device broke.
    pub(super) breach: Option<Finding>,
    pub(super) not_run: Option<String>,
    pub(super) notes: Vec<String>,
}

/// The [`Link`] that a tester sends and listens through. Every frame on it is checked and kept as evidence.
pub(crate) struct Bench<'a> {
    link: &'a mut dyn Link,
    side: Side,
    session: Session,
    checker: Checker,
    /// The end of the last frame or the last change of the field, unless samples were lost since.
    last_change: Option<SampleTime>,
    latest: SampleTime,
    exact_delay: Option<Periods>,
    pub(super) attempt: Attempt,
}

impl<'a> Bench<'a> {
    /// A bench for a tester that plays `side`.
    pub(crate) fn new(link: &'a mut dyn Link, side: Side, profile: Profile) -> Self {
        let checker = Checker::new(profile, link.rate());
        let (session, last_change, latest, exact_delay, attempt) = Default::default();
        Self { link, side, session, checker, last_change, latest, exact_delay, attempt }
    }

    /// See [`Link::set_field`].
    pub(crate) fn set_field(&mut self, field: Field) -> Result<(), Stop> {
        self.link.set_field(field).map_err(|error| self.on_link_error(error))
    }

    /// See [`Link::wait`].
    pub(crate) fn wait(&mut self, time: Periods) -> Result<(), Stop> {
        self.link.wait(time).map_err(|error| self.on_link_error(error))
    }

    /// See [`Link::carries`].
    pub(crate) fn carries(&self, card_type: CardType, from: Side, rate: BitRate) -> Result<(), Stop> {
        Ok(self.link.carries(card_type, from, rate)?)
    }

    /// Sends `frame` after `delay` or later.
    pub(crate) fn send(&mut self, delay: Periods, frame: &Transmission) -> Result<(), Stop> {
        self.exact_delay = None;
        self.link.send(delay, frame).map_err(|error| self.on_link_error(error))
    }

    /// See [`Link::collide`].
    pub(crate) fn collide(&mut self, delay: Periods, frames: [&Transmission; 2]) -> Result<(), Stop> {
        self.link.collide(delay, frames).map_err(|error| self.on_link_error(error))
    }

    /// See [`Link::rate`].
    pub(crate) fn rate(&self) -> SampleRate {
        self.link.rate()
    }

    /// Sends `frame` when `delay` is the point of the test: if it goes out later, the case cannot pass.
    pub(crate) fn send_exactly(&mut self, delay: Periods, frame: &Transmission) -> Result<(), Stop> {
        self.send(delay, frame).inspect(|()| self.exact_delay = Some(delay))
    }

    /// See [`Link::listen`]. A frame too weak or damaged to be sure of is [`Stop::Spoiled`].
    pub(crate) fn listen(&mut self, timeout: Periods) -> Result<Received, Stop> {
        let events = self.link.listen(timeout).map_err(|error| self.on_link_error(error))?;
        let (mut heard, mut doubt, mut delay, mut breach) = (Received::default(), None, None, None);
        for event in events.into_iter().filter(|event| !matches!(event, Event::Level(_))) {
            let meaning = self.session.push(&event);
            let findings = self.judge(&event, meaning.as_ref());
            breach = breach.or_else(|| findings.iter().find(|finding| finding.is_failure()).cloned());
            match &event {
                Event::Frame(frame) if frame.from == self.side => {
                    delay = self.last_change.map(|last| self.link.rate().periods_between(last, frame.start));
                    (heard.frame, heard.saw_own_frame, self.last_change) = (None, true, Some(frame.end));
                    doubt.take_if(|doubt| *doubt != LOST);
                }
                Event::Frame(frame) => {
                    let is_clear = frame.is_intact() || frame.reception.is_none_or(|signal| signal.certain);
                    doubt = doubt.filter(|&doubt| doubt == LOST).or((!is_clear).then_some(WEAK));
                    heard.description = describe(frame, meaning.as_ref());
                    (heard.frame, self.last_change) = (Some(Frame::clone(frame)), Some(frame.end));
                }
                // What went before belongs to an earlier case.
                Event::Field { at, .. } if self.side == Side::Pcd => {
                    (heard, doubt, breach, self.last_change) = (Received::default(), None, None, Some(*at));
                }
                Event::Field { at, .. } => self.last_change = Some(*at),
                Event::Gap { .. } => (doubt, self.last_change) = (Some(LOST), None),
                Event::Activity(_) if heard.saw_own_frame && heard.frame.is_none() => doubt = doubt.or(Some(WEAK)),
                _ => {}
            }
            self.keep(Observation { event, meaning, findings });
        }
        if let Some(doubt) = doubt {
            return Err(Stop::Spoiled(doubt.to_owned()));
        }
        self.attempt.breach = self.attempt.breach.take().or(breach);
        self.check_delay(delay)?;
        if heard.frame.is_none() {
            "no answer".clone_into(&mut heard.description);
        }
        Ok(heard)
    }

    /// Lets the case go on, so that it may still fail, but keeps it from passing.
    pub(crate) fn mark_not_run(&mut self, reason: impl Into<String>) {
        self.attempt.not_run.get_or_insert(reason.into());
    }

    /// Adds a remark to the scenario's result.
    pub(crate) fn note(&mut self, note: impl Into<String>) {
        self.attempt.notes.push(note.into());
    }

    /// The tester's last frame, for a message.
    pub(crate) fn last_sent(&self) -> String {
        let own = self.attempt.observed.iter().rev().find_map(|observed| match &observed.event {
            Event::Frame(frame) if frame.from == self.side => Some(describe(frame, observed.meaning.as_ref())),
            _ => None,
        });
        own.unwrap_or_else(|| "the command".to_owned())
    }

    /// A failure at this moment, with the frames that led to it.
    pub(super) fn failure(&self, case: &str, step: &str, expected: String, received: String) -> Failure {
        let line = |observed: &Observation| match &observed.event {
            Event::Frame(frame) => Some(format!("{:<4} {}", frame.from, describe(frame, observed.meaning.as_ref()))),
            _ => None,
        };
        let mut exchange: Vec<_> = self.attempt.observed.iter().rev().filter_map(line).take(FRAMES_SHOWN).collect();
        exchange.reverse();
        let at = self.link.rate().seconds(self.latest);
        Failure { case: case.to_owned(), step: step.to_owned(), expected, received, at, exchange }
    }

    fn judge(&mut self, event: &Event, meaning: Option<&Meaning>) -> Vec<Finding> {
        // The card's timing table has a row for the TR2 that it was given.
        let is_kept = |one: &Finding| one.side() != self.side || one.rule() == Rule::BTr2 && !one.is_failure();
        self.checker.push(event, meaning).filter(is_kept).collect()
    }

    fn keep(&mut self, mut observed: Observation) {
        self.latest = observed.event.at();
        // A case may have thousands of frames, and only a failure is ever plotted.
        if let (Event::Frame(frame), false) = (&mut observed.event, observed.findings.iter().any(Finding::is_failure)) {
            frame.waveform = None;
        }
        self.attempt.observed.push(observed);
    }

    fn check_delay(&mut self, achieved: Option<Periods>) -> Result<(), Stop> {
        let Some(wanted) = self.exact_delay.take() else { return Ok(()) };
        let (tolerance, micros) = (32.0 + wanted.0 / 200.0, |time: Periods| time.seconds() * 1e6);
        let miss =
            |got| format!("the device sent after {:.0} µs, and the test needs {:.0} µs", micros(got), micros(wanted));
        match achieved {
            Some(achieved) if (wanted - achieved).0 > tolerance => return Err(Stop::Spoiled(miss(achieved))),
            Some(achieved) if (achieved - wanted).0 > tolerance => self.mark_not_run(miss(achieved)),
            Some(_) => {}
            None => self.mark_not_run("the delay of the tester's own frame could not be measured"),
        }
        Ok(())
    }

    /// After an underrun frames may be missing, so the checker is told of a gap.
    fn on_link_error(&mut self, error: LinkError) -> Stop {
        if matches!(error, LinkError::Spoiled(_)) {
            let gap = Event::Gap { at: self.latest, lost: 0 };
            self.session.push(&gap);
            self.judge(&gap, None);
            self.last_change = None;
        }
        error.into()
    }
}

const LOST: &str = "samples were lost";
const WEAK: &str = "the answer was too weak or too noisy to read; improve the coupling or the receiver's gain";

fn describe(frame: &Frame, meaning: Option<&Meaning>) -> String {
    let name = meaning.map_or("frame", |meaning| meaning.name().as_str());
    let mut remarks: Vec<_> = frame.errors.iter().map(|error| format!("{error} error")).collect();
    remarks.extend((!frame.bits.is_multiple_of(8)).then(|| format!("{} bits", frame.bits)));
    remarks.extend((frame.rate != BitRate::FC_128).then(|| frame.rate.to_string()));
    let remarks = if remarks.is_empty() { String::new() } else { format!(" ({})", remarks.join(", ")) };
    format!("{name} {}{remarks}", shown(&frame.data))
}
