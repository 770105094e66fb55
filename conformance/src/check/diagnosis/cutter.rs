//! Decides where one tap ends and the next begins.

use std::ops::Range;

use proxscope_decoders::protocol::Name;
use proxscope_decoders::{ActivityKind, CardType, Event, SampleRate, Side};

use super::exchange::{Exchange, Heard, Purpose};
use super::incident::Incident;
use super::reporter::{Reporter, SAME_STAY};
use super::review::Review;
use super::visit::{Ending, Visit};
use super::{Stage, Tap, conclusion};
use crate::Observation;

/// In seconds. A field that is off for this long has been reset; a shorter gap may be a dropout.
const FIELD_RESET: f64 = 4e-3;
/// How long the answer to a release is waited for.
const RELEASE_WAIT: f64 = 0.1;
/// Longer than the longest frame waiting time.
const GIVEN_UP: f64 = 6.0;

/// Finds the taps in a stream of observations, in bounded memory.
///
/// ```
/// use proxscope_conformance::Observation;
/// use proxscope_conformance::diagnosis::{Diagnosis, Outcome};
/// use proxscope_decoders::protocol::Session;
/// use proxscope_decoders::{BitRate, CardType, Event, Frame, SampleRate, Side};
///
/// let (mut session, mut diagnosis) = (Session::new(), Diagnosis::new(SampleRate::CARRIER));
/// for (from, block) in [(Side::Pcd, &[2, 0, 0x84, 0, 0, 0][..]), (Side::Picc, &[2, 0x90, 0]), (Side::Pcd, &[0xC2])] {
///     let event = Event::Frame(Frame::new(CardType::A, from, BitRate::FC_128, CardType::A.with_crc(block)).into());
///     let meaning = session.push(&event);
///     assert!(diagnosis.push(&Observation::new(event, meaning, Vec::new())).is_empty());
/// }
/// assert_eq!(diagnosis.finish(1.0)[0].outcome, Outcome::Completed);
/// ```
#[derive(Clone, Debug)]
pub struct Diagnosis {
    rate: SampleRate,
    visit: Option<Visit>,
    /// A retry in the part of a long visit that was dropped.
    early_retry: Option<Incident>,
    /// The last command outside a visit: an answer to it opens one.
    command: Option<Heard>,
    /// When the field went off and came back, until a command follows.
    field_off: Option<(f64, Option<f64>)>,
    reporter: Reporter,
}

impl Diagnosis {
    /// For events whose times count samples at `rate`.
    pub fn new(rate: SampleRate) -> Self {
        Self { rate, visit: None, early_retry: None, command: None, field_off: None, reporter: Reporter::default() }
    }

    /// Takes the next event with its findings, and returns the taps that are now over. Pass every event, in order.
    pub fn push(&mut self, observation: &Observation) -> Vec<Tap> {
        let now = self.rate.seconds(observation.event.at());
        self.pass_time(now);
        let last =
            self.visit.as_mut().and_then(|visit| visit.exchanges.last_mut()).filter(|_| self.field_off.is_none());
        match (&observation.event, &observation.meaning, last) {
            // A byte or two that fail their checks are more likely a glitch than a command.
            (Event::Frame(frame), Some(meaning), _)
                if frame.from == Side::Pcd && !meaning.trusted && frame.data.len() < 3 && frame.bits != 7 => {}
            (Event::Frame(frame), Some(meaning), _) => {
                let heard = Heard::new(frame, meaning, &observation.findings, self.rate);
                if frame.from == Side::Pcd { self.on_command(heard) } else { self.on_answer(heard) }
            }
            (&Event::Field { on, .. }, ..) => self.on_field(now, on),
            (Event::Gap { .. }, _, Some(last)) => last.has_gap = true,
            (Event::Activity(activity), _, Some(last)) if activity.kind == ActivityKind::Unknown => {
                last.add_noise(now..self.rate.seconds(activity.end));
                if last.may_be_unreadable_atqb() {
                    self.reporter.card_heard();
                }
            }
            (Event::Activity(activity), _, None) if activity.kind == ActivityKind::Unknown => {
                self.on_noise(now..self.rate.seconds(activity.end));
            }
            (Event::Level(level), _, Some(last)) if level.field_on && last.answer.is_none() => {
                last.lowest_carrier = last.lowest_carrier.map(|lowest| lowest.min(level.carrier));
            }
            _ => {}
        }
        if let Some(visit) = self.visit.as_mut().filter(|visit| visit.is_full()) {
            let review = Review::of(visit);
            let retry = review.recovered.as_ref().map(|run| Incident::of(visit, &review, run));
            self.early_retry = self.early_retry.take().or(retry);
            visit.drop_middle();
        }
        self.reporter.take()
    }

    /// The capture ends at `seconds`. Returns the remaining taps.
    pub fn finish(&mut self, seconds: f64) -> Vec<Tap> {
        self.pass_time(seconds);
        match self.field_off {
            Some((off, _)) => self.close(Ending::FieldOff, off),
            None => self.close(Ending::CaptureEnd, seconds),
        }
        self.reporter.flush();
        self.reporter.take()
    }

    fn pass_time(&mut self, now: f64) {
        self.reporter.pass_time(now);
        let Some(visit) = &self.visit else { return };
        let (idle, last) = (now - visit.last_time(), visit.exchanges.last());
        match self.field_off {
            Some((off, _)) if idle > SAME_STAY => self.close(Ending::FieldOff, off),
            Some((off, None)) if now - off > FIELD_RESET && !awaits_selection(visit) => {
                self.close(Ending::FieldOff, off)
            }
            Some(_) => {}
            None if idle > RELEASE_WAIT && is_released(visit) => self.close(Ending::Released, now),
            // An active card may be left waiting for as long as the reader likes.
            None if idle > GIVEN_UP
                && (visit.stage == Stage::Answered || last.is_some_and(|last| last.answer.is_none())) =>
            {
                self.close(Ending::Idle, now);
            }
            None => {}
        }
    }

    fn on_field(&mut self, now: f64, on: bool) {
        self.field_off = match (self.field_off, on) {
            (Some((off, _)), _) => Some((off, on.then_some(now))),
            (None, _) => (!on).then_some((now, None)),
        };
        self.reporter.field_changed();
        self.command = None;
    }

    fn on_command(&mut self, command: Heard) {
        let (card_type, purpose) = (command.frame.card_type, command.is_intact().then(|| command.purpose()));
        let is_request = purpose == Some(Purpose::Request);
        let is_poll = is_request && command.meaning.name() != Name::SlotMarker;
        let is_own = self.visit.as_ref().map(|visit| visit.card_type).or(self.reporter.card_type()) == Some(card_type);
        self.close_before(&command, is_own, is_poll);
        if is_own && is_poll {
            if self.reporter.is_card_gone() {
                self.close(Ending::CardGone, command.start);
            }
            self.reporter.polled();
        }
        match &mut self.visit {
            Some(visit) if is_own && !(is_request && visit.stage >= Stage::Activated) => {
                self.command = None;
                if !is_request && purpose != Some(Purpose::Release) {
                    self.reporter.card_heard();
                }
                visit.add_command(command);
            }
            // These are sent only to a card, whether the sniffer hears it or not.
            None if matches!(purpose, Some(Purpose::Selection(_) | Purpose::Activation | Purpose::Block)) => {
                self.open(card_type, command.start);
                self.visit.iter_mut().for_each(|visit| visit.add_command(command.clone()));
            }
            _ => self.command = Some(command),
        }
    }

    /// Closes the visit if `command` is no part of it.
    fn close_before(&mut self, command: &Heard, is_own: bool, is_poll: bool) {
        let field_off = self.field_off.take();
        let Some(visit) = &mut self.visit else { return };
        let goes_on = is_own && command.is_intact() && command.purpose() == Purpose::Block;
        match field_off {
            Some((off, on)) if goes_on && !is_released(visit) || awaits_selection(visit) => {
                visit
                    .exchanges
                    .last_mut()
                    .into_iter()
                    .for_each(|last| last.field_off = Some(off..on.unwrap_or(command.start)));
            }
            Some((off, _)) => self.close(Ending::FieldOff, off),
            None if is_released(visit) => self.close(Ending::Released, command.start),
            None if !is_own
                && command.is_intact()
                && matches!(command.purpose(), Purpose::Selection(_) | Purpose::Activation) =>
            {
                self.close(Ending::Polling, command.start);
            }
            // Up to activation, polling again is a retry within the same tap.
            None if is_own && is_poll && is_past_selection(visit) => self.close(Ending::Polling, command.start),
            None => {}
        }
    }

    fn on_answer(&mut self, answer: Heard) {
        let card_type = answer.frame.card_type;
        if self.visit.as_ref().is_none_or(|visit| visit.card_type != card_type || self.command.is_some()) {
            let is_asked = self
                .command
                .as_ref()
                .is_some_and(|command| command.is_intact() && command.frame.card_type == card_type);
            if answer.purpose() == Purpose::Release
                || answer.meaning.name() == Name::HltbAnswer
                || !(answer.is_intact() || is_asked && self.visit.is_none())
            {
                return;
            }
            // A card of the other type answers while the first waits to be selected.
            let first = self.visit.take_if(|visit| {
                visit.is_only_polled() && visit.exchanges.iter().any(|one| one.intact_answer().is_some())
            });
            self.close(Ending::Polling, answer.start);
            self.open(card_type, answer.start);
            if let (Some(visit), Some(mut first)) = (&mut self.visit, first) {
                first.exchanges.retain(|one| one.answer.is_some());
                visit.has_second_card = first.exchanges.last().is_some_and(|last| last.field_off.is_none());
                visit.exchanges.splice(..0, first.exchanges.pop());
            }
        }
        self.reporter.card_heard();
        self.visit.iter_mut().for_each(|visit| visit.add_answer(answer.clone()));
    }

    fn on_noise(&mut self, noise: Range<f64>) {
        let exchange = Exchange { noise: Some(noise.clone()), ..Exchange::new(self.command.clone()) };
        if self.visit.is_none() && exchange.may_be_unreadable_atqb() {
            self.open(CardType::B, noise.start);
            self.visit = Some(Visit::new(CardType::B, exchange));
        }
    }

    fn open(&mut self, card_type: CardType, now: f64) {
        let command = self.command.take().filter(|command| command.frame.card_type == card_type);
        let is_polled = command.as_ref().is_some_and(|command| command.purpose() == Purpose::Request);
        self.reporter.visit_began(card_type, now, is_polled);
        self.visit = Some(Visit::new(card_type, Exchange::new(command)));
    }

    fn close(&mut self, ending: Ending, at: f64) {
        let Some(mut visit) = self.visit.take() else { return };
        (visit.ending, visit.closed_at) = (if is_released(&visit) { Ending::Released } else { ending }, at);
        if let Some(tap) = conclusion::tap(&visit, self.early_retry.take(), self.rate) {
            self.reporter.visit_ended(&visit, tap, ending == Ending::FieldOff);
        }
    }
}

fn is_past_selection(visit: &Visit) -> bool {
    let is_answered = visit.exchanges.last().is_some_and(|last| last.answer.is_some());
    visit.stage > Stage::Selected || visit.stage == Stage::Selected && is_answered
}

/// A halt straight after a request is part of polling.
fn is_released(visit: &Visit) -> bool {
    visit.exchanges.last().is_some_and(|last| last.purpose() == Some(Purpose::Release)) && !visit.is_only_polled()
}

/// Whether the visit goes on across a field reset: the card has only been found, and nothing has gone wrong.
fn awaits_selection(visit: &Visit) -> bool {
    if !visit.is_only_polled() || visit.has_second_card {
        return false;
    }
    !Review::of(&Visit { ending: Ending::FieldOff, ..visit.clone() }).last.is_firm
}
