//! Decides where one tap ends and the next begins.

use std::ops::Range;

use proxscope_decoders::protocol::{Name, Uid};
use proxscope_decoders::{ActivityKind, CardType, Event, SampleRate, Side};

use super::exchange::{Exchange, Heard, Purpose};
use super::incident::Incident;
use super::review::Review;
use super::visit::{Ending, Visit};
use super::{Cause, Outcome, Stage, Tap, conclusion};
use crate::Observation;

/// So many unanswered requests in a row mean that the card has gone, as in EMV's removal procedure.
const UNANSWERED_WHEN_GONE: u32 = 3;
/// In seconds. A field that is off for this long has been reset; a shorter gap may be a dropout.
const FIELD_RESET: f64 = 4e-3;
/// How long the answer to a release is waited for.
const RELEASE_WAIT: f64 = 0.1;
/// Visits this near each other are taken for the same card lying on the reader.
const SAME_STAY: f64 = 2.0;
/// Longer than the longest frame waiting time.
const GIVEN_UP: f64 = 6.0;

/// The last tap, while its card may still be in the field.
#[derive(Clone, Copy, Debug)]
struct Stay {
    card_type: CardType,
    uid: Option<Uid>,
    has_failed: bool,
    field_was_reset: bool,
    last_seen: f64,
}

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
    /// Requests in a row, of the last card's type, that nothing has answered.
    unanswered: u32,
    stay: Option<Stay>,
    /// The stay that the open visit continues.
    continued: Option<Stay>,
    /// A tap whose card fell silent, and how it ended. The polling after it may show why.
    silent: Option<(Tap, Ending)>,
    count: u64,
    finished: Vec<Tap>,
}

impl Diagnosis {
    /// For events whose times count samples at `rate`.
    pub fn new(rate: SampleRate) -> Self {
        Self {
            rate,
            visit: None,
            early_retry: None,
            command: None,
            field_off: None,
            unanswered: 0,
            stay: None,
            continued: None,
            silent: None,
            count: 0,
            finished: Vec::new(),
        }
    }

    /// Takes the next event with its findings, and returns the taps that are now over. Pass every event, in order.
    pub fn push(&mut self, observation: &Observation) -> Vec<Tap> {
        let now = self.rate.seconds(observation.event.at());
        self.pass_time(now);
        let last =
            self.visit.as_mut().and_then(|visit| visit.exchanges.last_mut()).filter(|_| self.field_off.is_none());
        match (&observation.event, &observation.meaning, last) {
            (Event::Frame(frame), Some(meaning), _) => {
                let heard = Heard::new(frame, meaning, &observation.findings, self.rate);
                if frame.from == Side::Pcd { self.on_command(heard) } else { self.on_answer(heard) }
            }
            (&Event::Field { on, .. }, ..) => self.on_field(now, on),
            (Event::Gap { .. }, _, Some(last)) => last.has_gap = true,
            (Event::Activity(activity), _, Some(last))
                if activity.kind == ActivityKind::Unknown && last.intact_answer().is_none() =>
            {
                last.noise = Some(now..self.rate.seconds(activity.end));
                self.unanswered = if last.may_be_unreadable_atqb() { 0 } else { self.unanswered };
            }
            (Event::Activity(activity), _, None) if activity.kind == ActivityKind::Unknown => {
                self.on_noise(now..self.rate.seconds(activity.end));
            }
            (Event::Level(level), _, Some(last)) if level.field_on && last.answer.is_none() => {
                last.lowest_carrier = last.lowest_carrier.map(|lowest| lowest.min(level.carrier));
            }
            _ => {}
        }
        std::mem::take(&mut self.finished)
    }

    /// The capture ends at `seconds`. Returns the remaining taps.
    pub fn finish(&mut self, seconds: f64) -> Vec<Tap> {
        self.pass_time(seconds);
        match self.field_off {
            Some((off, _)) => self.close(Ending::FieldOff, off),
            None => self.close(Ending::CaptureEnd, seconds),
        }
        self.settle_silence(None);
        std::mem::take(&mut self.finished)
    }

    fn pass_time(&mut self, now: f64) {
        if self.silent.as_ref().is_some_and(|(tap, _)| now - tap.end > SAME_STAY) {
            self.settle_silence(None);
        }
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
        self.stay.iter_mut().for_each(|stay| stay.field_was_reset = true);
        // A card that is still in the block protocol ignores requests, so only those after a reset count.
        if let Some((_, ending)) = self.silent.as_mut().filter(|(_, ending)| *ending != Ending::FieldOff) {
            (*ending, self.unanswered) = (Ending::FieldOff, 0);
        }
        self.command = None;
    }

    fn on_command(&mut self, command: Heard) {
        let (card_type, purpose) = (command.frame.card_type, command.is_intact().then(|| command.purpose()));
        let is_request = purpose == Some(Purpose::Request);
        let is_poll = is_request && command.meaning.name() != Name::SlotMarker;
        let is_own = self.visit.as_ref().map(|visit| visit.card_type).or(self.stay.map(|stay| stay.card_type))
            == Some(card_type);
        self.close_before(&command, is_own, is_poll);
        if is_own && is_poll {
            if self.unanswered >= UNANSWERED_WHEN_GONE {
                self.close(Ending::CardGone, command.start);
                self.settle_silence(Some(false));
                self.stay = None;
            }
            self.unanswered += 1;
        }
        match &mut self.visit {
            Some(visit) if is_own && !(is_request && visit.stage >= Stage::Activated) => {
                self.command = None;
                self.unanswered = if is_request || purpose == Some(Purpose::Release) { self.unanswered } else { 0 };
                visit.add_command(command);
                if visit.is_full() {
                    let review = Review::of(visit);
                    let retry = review.recovered.as_ref().map(|run| Incident::of(visit, &review, run));
                    self.early_retry = self.early_retry.take().or(retry);
                    visit.drop_middle();
                }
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
        self.unanswered = 0;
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
        self.settle_silence((is_polled && self.stay.is_some_and(|stay| stay.card_type == card_type)).then_some(true));
        self.continued = self.stay.filter(|stay| stay.card_type == card_type && now - stay.last_seen < SAME_STAY);
        (self.visit, self.unanswered) = (Some(Visit::new(card_type, Exchange::new(command))), 0);
    }

    fn close(&mut self, ending: Ending, at: f64) {
        let Some(mut visit) = self.visit.take() else { return };
        (visit.ending, visit.closed_at) = (if is_released(&visit) { Ending::Released } else { ending }, at);
        let Some(tap) = conclusion::tap(&visit, self.early_retry.take(), self.rate) else { return };
        let mut stay = Stay {
            card_type: tap.card_type,
            uid: tap.uid,
            has_failed: tap.outcome == Outcome::Failed,
            field_was_reset: ending == Ending::FieldOff,
            last_seen: tap.end,
        };
        match self.continued.take().filter(|earlier| is_presence_check(&visit, earlier)) {
            Some(earlier) => (stay.uid, stay.has_failed) = (earlier.uid, earlier.has_failed),
            None if tap.outcome == Outcome::Failed && tap.cause == Some(Cause::CardSilent) => {
                let is_in_protocol = visit.frames().next_back().is_some_and(|last| last.purpose() == Purpose::Block);
                let can_show_reset = is_in_protocol || ending != Ending::Polling;
                self.silent = Some((tap, if can_show_reset { ending } else { Ending::Idle }));
            }
            None => self.report(tap),
        }
        self.stay = Some(stay);
    }

    /// Reports the tap whose card fell silent. `is_answered` is whether the polling after it found a card.
    fn settle_silence(&mut self, is_answered: Option<bool>) {
        let Some((mut tap, ending)) = self.silent.take() else { return };
        let found = match (is_answered, ending) {
            (Some(true), Ending::Polling) => {
                Some((Cause::CardReset, "Then it answered a request, which it does only after a reset."))
            }
            (Some(true), _) => None,
            (_, Ending::FieldOff) if self.unanswered >= UNANSWERED_WHEN_GONE => {
                Some((Cause::CardLeft, "It did not answer the polling after a field reset either."))
            }
            _ => None,
        };
        if let Some((cause, sentence)) = found {
            (tap.cause, tap.explanation) = (Some(cause), format!("{} {sentence}", tap.explanation));
        }
        self.report(tap);
    }

    fn report(&mut self, tap: Tap) {
        self.count += 1;
        self.finished.push(Tap { number: self.count, ..tap });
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

/// Whether `visit` only checks that the card of the tap before is still there.
fn is_presence_check(visit: &Visit, earlier: &Stay) -> bool {
    let is_same_card = visit.uid.is_some() && visit.uid == earlier.uid;
    if visit.is_only_polled() {
        // A reader that resets its field on a card that keeps answering has not heard it.
        let is_halted = visit.exchanges.iter().any(|one| one.purpose() == Some(Purpose::Release));
        let is_waited_out = !earlier.field_was_reset || visit.ending != Ending::FieldOff || is_halted;
        return !visit.has_second_card && (is_same_card || is_waited_out && !earlier.has_failed);
    }
    let has_no_work = visit
        .frames()
        .all(|one| one.frame.from == Side::Picc || !matches!(one.purpose(), Purpose::Block | Purpose::Other));
    has_no_work && !earlier.field_was_reset && !earlier.has_failed && (is_same_card || visit.uid.is_none())
}
