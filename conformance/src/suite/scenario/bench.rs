//! The link, with the passive checker attached.

use proxscope_decoders::protocol::{Meaning, Message, Session};
use proxscope_decoders::{BitRate, CardType, Event, Frame, Periods, SampleRate, SampleTime, Side, Transmission};

use super::Stop;
use super::evidence::{Attempt, Violation, describe, withhold};
use crate::link::{Field, Link, LinkError, Terminal};
use crate::{Checker, Finding, Measurement, Observation, Profile, Rule};

/// The times that a front end makes, and a protocol stack has no say in.
const FRAMING: [Rule; 7] =
    [Rule::BSofLow, Rule::BSofHigh, Rule::BEof, Rule::BEgt, Rule::BBitBoundary, Rule::BTr1, Rule::BSubcarrierOff];
const NOT_MEASURED: &str =
    "proxscope chose this time, not the program; a reply can give a `delay`, but the framing needs a radio";

/// The result of listening.
#[derive(Clone, Debug, Default)]
pub(crate) struct Received {
    /// The other side's frame, if one followed the tester's last.
    pub(crate) frame: Option<Frame>,
    /// What that frame is, or `no answer`, for a message.
    pub(crate) description: String,
    /// Whether the tester's own frame was seen on the air.
    pub(crate) saw_own_frame: bool,
    /// From the end of the frame before, to the start of the other side's.
    pub(crate) delay: Option<Periods>,
    /// Whether the reader under test switched its field.
    pub(crate) saw_field_change: bool,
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
    /// The device is a protocol stack, though the link does not say so.
    pub(crate) is_stack_only: bool,
}

impl<'a> Bench<'a> {
    /// A bench for a tester that plays `side`.
    pub(crate) fn new(link: &'a mut dyn Link, side: Side, profile: Profile) -> Self {
        let checker = Checker::new(profile, link.rate());
        let (session, last_change, latest, exact_delay, attempt) = Default::default();
        Self { link, side, session, checker, last_change, latest, exact_delay, attempt, is_stack_only: false }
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
        let (mut heard, mut doubt, mut delay, first) = (Received::default(), None, None, self.attempt.observed.len());
        for mut event in events.into_iter().filter(|event| !matches!(event, Event::Level(_))) {
            let mut meaning = self.session.push(&event);
            let findings = self.judge(&event, meaning.as_ref());
            match &mut event {
                Event::Frame(frame) if frame.from == self.side => {
                    delay = self.last_change.map(|last| self.link.rate().periods_between(last, frame.start));
                    (heard.frame, heard.saw_own_frame, self.last_change) = (None, true, Some(frame.end));
                    doubt.take_if(|doubt| *doubt != LOST);
                }
                Event::Frame(frame) => {
                    let is_clear = frame.is_intact() || frame.reception.is_none_or(|signal| signal.certain);
                    doubt = doubt.filter(|&doubt| doubt == LOST).or((!is_clear).then_some(WEAK));
                    heard.delay = self.last_change.map(|last| self.link.rate().periods_between(last, frame.start));
                    (heard.frame, self.last_change) = (Some(Frame::clone(frame)), Some(frame.end));
                    if self.attempt.is_private {
                        withhold(frame, meaning.as_mut());
                    }
                    heard.description = describe(frame, meaning.as_ref());
                }
                // What went before belongs to an earlier case.
                Event::Field { at, .. } if self.side == Side::Pcd => {
                    (heard, doubt, self.last_change) = (Received::default(), None, Some(*at));
                    self.attempt.drop_failures(first);
                }
                Event::Field { at, .. } => (heard.saw_field_change, self.last_change) = (true, Some(*at)),
                Event::Gap { .. } => (doubt, self.last_change) = (Some(LOST), None),
                Event::Activity(_) if heard.saw_own_frame && heard.frame.is_none() => doubt = doubt.or(Some(WEAK)),
                _ => {}
            }
            self.keep(Observation { event, meaning, findings });
        }
        if let Some(doubt) = doubt {
            self.attempt.drop_failures(first);
            return Err(Stop::Spoiled(doubt.to_owned()));
        }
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

    /// See [`Link::terminal`].
    pub(crate) fn terminal(&mut self) -> Option<&mut dyn Terminal> {
        self.link.terminal()
    }

    /// Keeps what the card sends in the rest of this case out of results and reports.
    pub(crate) fn withhold_data(&mut self) {
        self.attempt.is_private = true;
    }

    /// What has been on the air in this case.
    pub(crate) fn observed(&self) -> &[Observation] {
        &self.attempt.observed
    }

    /// Adds a remark to the scenario's result.
    pub(crate) fn note(&mut self, note: impl Into<String>) {
        self.attempt.notes.push(note.into());
    }

    /// Records that the device's last frame broke `rule`. The case goes on.
    pub(crate) fn violation(&mut self, rule: Rule, expected: &str) {
        let Some((frame, meaning)) = self.attempt.last_frame(self.side.other()) else { return };
        let (seen, received) = (self.attempt.observed.len(), describe(frame, meaning));
        let cause = format!("expected {expected}, got {received}");
        self.attempt.violations.push(Violation { seen, rule, expected: expected.to_owned(), received, cause });
    }

    /// Takes the device's last frame for a proprietary one, to which no rule applies.
    pub(crate) fn accept_proprietary(&mut self) {
        let last = self.attempt.observed.iter_mut().rfind(|observed| matches!(observed.event, Event::Frame(_)));
        last.into_iter().for_each(|observed| observed.findings.clear());
    }

    /// Whether the device shapes its own frames. A protocol stack gives only bytes and delays.
    pub(crate) fn has_front_end(&self) -> bool {
        !self.is_stack_only && self.link.measures(Rule::BBitBoundary)
    }

    fn judge(&mut self, event: &Event, meaning: Option<&Meaning>) -> Vec<Finding> {
        let timed = self.across_own_damage(event, meaning);
        let (meaning, has_front_end) = (timed.as_ref().or(meaning), self.has_front_end());
        // The card's timing table has a row for the TR2 that it was given.
        let is_given_tr2 = |one: &Finding| one.rule() == Rule::BTr2 && !one.is_failure() && has_front_end;
        let is_kept = |one: &Finding| one.side() != self.side || is_given_tr2(one);
        let is_own_value = |rule| !self.link.measures(rule) || !has_front_end && FRAMING.contains(&rule);
        let without_own_value = |finding| match finding {
            Finding::Measurement(one) if is_own_value(one.rule) => {
                Measurement { value: None, uncertainty: None, ..one }.withhold(NOT_MEASURED).into()
            }
            other => other,
        };
        self.checker.push(event, meaning).filter(is_kept).map(without_own_value).collect()
    }

    /// The checker measures no time across a damaged frame. But the tester's own damaged answer ends where it seems to,
    /// so this gives it, and the reader's next frame, a meaning under which the reader's delay counts.
    fn across_own_damage(&self, event: &Event, meaning: Option<&Meaning>) -> Option<Meaning> {
        let is_own_damage = |event: &Event| {
            matches!(event, Event::Frame(frame) if frame.from == Side::Picc && !frame.is_intact())
                && self.side == Side::Picc
        };
        let follows_it = self.attempt.observed.last().is_some_and(|last| is_own_damage(&last.event));
        let mut meaning = meaning.filter(|_| follows_it || is_own_damage(event))?.clone();
        match is_own_damage(event) {
            true => (meaning.trusted, meaning.message) = (true, Message::Unknown),
            false => meaning.follows_loss = false,
        }
        Some(meaning)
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
