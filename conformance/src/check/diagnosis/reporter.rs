//! Numbers the taps, and uses what follows a tap: the polling shows whether its card has reset, left, or stays.

use proxscope_decoders::protocol::{BlockKind, Uid};
use proxscope_decoders::{CardType, Side};

use super::exchange::Purpose;
use super::visit::{Ending, Visit};
use super::{Cause, Outcome, Tap};

/// So many unanswered requests in a row mean that the card has gone, as in EMV's removal procedure.
const UNANSWERED_WHEN_GONE: u32 = 3;
/// Visits within this many seconds of each other are taken for the same card lying on the reader.
pub(super) const SAME_STAY: f64 = 2.0;

/// The last tap, while its card may still be in the field.
#[derive(Clone, Copy, Debug)]
struct Stay {
    card_type: CardType,
    uid: Option<Uid>,
    has_failed: bool,
    field_was_reset: bool,
    last_seen: f64,
}

/// What a silent card should do at the next request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Expected {
    /// It is still in the block protocol, so it should ignore it.
    Silence,
    /// The field was reset, so it should answer.
    Answer,
    Either,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Reporter {
    /// Requests in a row, of the last card's type, that nothing has answered.
    unanswered: u32,
    stay: Option<Stay>,
    /// The stay that the open visit continues.
    continued: Option<Stay>,
    /// A tap whose card fell silent. It is held back until the polling has shown why.
    silent: Option<(Tap, Expected)>,
    count: u64,
    finished: Vec<Tap>,
}

impl Reporter {
    /// The taps that are over since the last call.
    pub(super) fn take(&mut self) -> Vec<Tap> {
        std::mem::take(&mut self.finished)
    }

    pub(super) fn card_type(&self) -> Option<CardType> {
        self.stay.map(|stay| stay.card_type)
    }

    pub(super) fn is_card_gone(&self) -> bool {
        self.unanswered >= UNANSWERED_WHEN_GONE
    }

    pub(super) fn card_heard(&mut self) {
        self.unanswered = 0;
    }

    /// Counts a request, which is unanswered until [`Self::card_heard`].
    pub(super) fn polled(&mut self) {
        if self.is_card_gone() {
            self.flush();
            self.stay = None;
        }
        self.unanswered = self.unanswered.saturating_add(1);
    }

    pub(super) fn pass_time(&mut self, now: f64) {
        if self.silent.as_ref().is_some_and(|(tap, _)| now - tap.end > SAME_STAY) {
            self.flush();
        }
    }

    pub(super) fn field_changed(&mut self) {
        self.stay.iter_mut().for_each(|stay| stay.field_was_reset = true);
        if let Some((_, expected)) = self.silent.as_mut().filter(|(_, expected)| *expected != Expected::Answer) {
            (*expected, self.unanswered) = (Expected::Answer, 0);
        }
    }

    /// `is_polled` says that the visit begins with the answer to a request.
    pub(super) fn visit_began(&mut self, card_type: CardType, now: f64, is_polled: bool) {
        match self.silent.take() {
            Some((tap, Expected::Silence)) if is_polled && tap.card_type == card_type => {
                self.report_as(tap, Cause::CardReset, "Then it answered a request, which it does only after a reset.");
            }
            other => other.into_iter().for_each(|(tap, _)| self.report(tap)),
        }
        self.continued = self.stay.filter(|stay| stay.card_type == card_type && now - stay.last_seen < SAME_STAY);
        self.unanswered = 0;
    }

    pub(super) fn visit_ended(&mut self, visit: &Visit, tap: Tap, field_was_reset: bool) {
        let has_failed = tap.outcome == Outcome::Failed;
        let mut stay = Stay { card_type: tap.card_type, uid: tap.uid, has_failed, field_was_reset, last_seen: tap.end };
        match self.continued.take().filter(|earlier| is_presence_check(visit, has_failed, earlier)) {
            Some(earlier) => (stay.uid, stay.has_failed) = (earlier.uid, earlier.has_failed),
            None if has_failed && tap.cause == Some(Cause::CardSilent) => {
                let last = visit.frames().next_back().filter(|last| last.frame.from == Side::Pcd);
                let is_in_protocol =
                    last.is_some_and(|last| last.purpose() == Purpose::Block || last.is(BlockKind::Deselect));
                let expected = match (field_was_reset, is_in_protocol) {
                    (true, _) => Expected::Answer,
                    (_, true) => Expected::Silence,
                    _ => Expected::Either,
                };
                self.silent = Some((tap, expected));
            }
            None => self.report(tap),
        }
        self.stay = Some(stay);
    }

    /// Reports the tap that is held back, by what has been seen so far.
    pub(super) fn flush(&mut self) {
        match self.silent.take() {
            Some((tap, Expected::Answer)) if self.is_card_gone() => {
                self.report_as(tap, Cause::CardLeft, "It did not answer the polling after a field reset either.");
            }
            other => other.into_iter().for_each(|(tap, _)| self.report(tap)),
        }
    }

    fn report_as(&mut self, tap: Tap, cause: Cause, sentence: &str) {
        self.report(Tap { cause: Some(cause), explanation: format!("{} {sentence}", tap.explanation), ..tap });
    }

    fn report(&mut self, tap: Tap) {
        self.count += 1;
        self.finished.push(Tap { number: self.count, ..tap });
    }
}

/// Whether `visit` only checks that the card of the tap before is still there.
fn is_presence_check(visit: &Visit, has_failed: bool, earlier: &Stay) -> bool {
    let is_same_card = visit.uid.is_some() && visit.uid == earlier.uid;
    let has = |purpose| visit.exchanges.iter().any(|one| one.purpose() == Some(purpose));
    if visit.is_only_polled() {
        // A reader that resets its field on a card that keeps answering has not heard it.
        let is_given_up = has_failed && earlier.field_was_reset && visit.ending == Ending::FieldOff;
        return !visit.has_second_card
            && !is_given_up
            && (is_same_card || has(Purpose::Release) || !earlier.has_failed);
    }
    // Some readers select the card again. A log does not show field resets, so a failed activation always counts.
    let has_work = has(Purpose::Block) || has(Purpose::Other) || has_failed && has(Purpose::Activation);
    !has_work && !earlier.field_was_reset && !earlier.has_failed && (is_same_card || visit.uid.is_none())
}
