//! Walks through a tap's exchanges, and groups those that went wrong into runs.

use proxscope_decoders::protocol::{BlockKind, Message, Name};
use proxscope_decoders::{FrameError, Periods};

use super::exchange::{Exchange, Heard, Purpose, Reply};
use super::presence;
use super::reaction::{self, Reaction};
use super::visit::{Ending, Visit};

/// Readers poll twice, or read a UID and stop, on purpose. So many in a row are not on purpose.
const REPEATS_THAT_COUNT: usize = 3;
/// No reader asks for one block more often than this (NFC Forum Digital 1.0 allows 2 to 5 retries).
const MOST_RETRIES: usize = 5;
/// Below this signal-to-noise ratio the sniffer loses a frame now and then: one bit in 400 is wrong at 9 dB.
const FAINT_DB: f32 = 9.0;
/// The least time in which a card can answer and the reader act on it: two frame delays and three bytes.
const QUICKEST_TURN: Periods = Periods(2.0 * 1172.0 + 28.0 * 128.0);

/// What went wrong in one exchange.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Symptom {
    /// The reader asked again for an intact answer.
    AskedAgain,
    /// The reader did not go on from an intact answer.
    Ignored,
    Damaged,
    Silence,
}

/// Exchanges that went wrong with no progress between them.
#[derive(Clone, Debug, Default)]
pub(super) struct Run {
    pub(super) symptoms: Vec<(usize, Symptom)>,
    /// Ordinary behaviour, or a frame that the sniffer missed, cannot explain it.
    pub(super) is_firm: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Review {
    /// The first run that the tap got over.
    pub(super) recovered: Option<Run>,
    /// The run that the tap ended in. It is empty if the tap ended well.
    pub(super) last: Run,
    /// Answers that the reader took and the sniffer did not hear intact, and those that both heard.
    pub(super) missed: u64,
    pub(super) heard: u64,
    pub(super) presence_checks: u64,
    /// The capture does not show how the last command ended.
    pub(super) is_in_doubt: bool,
    /// Even the best answer was barely above the noise.
    is_faint: bool,
    is_checking_presence: bool,
}

impl Review {
    pub(super) fn of(visit: &Visit) -> Self {
        let answers = visit.exchanges.iter().filter_map(|one| one.intact_answer()?.frame.reception);
        let is_faint = answers.map(|reception| reception.snr_db).reduce(f32::max).is_some_and(|best| best < FAINT_DB);
        let mut review = Self { is_faint, ..Self::default() };
        for index in 0..visit.exchanges.len() {
            review.take(visit, index);
        }
        let may_hide_command =
            |last: &Exchange| (last.has_gap || last.has_unread_sequel) && last.purpose() != Some(Purpose::Release);
        review.is_in_doubt |= !review.last.is_firm && visit.exchanges.last().is_some_and(may_hide_command);
        review
    }

    /// Whether silence in the capture shows that the card was silent.
    pub(super) fn hears_card(&self) -> bool {
        self.heard > 8 * self.missed && !self.is_faint
    }

    fn take(&mut self, visit: &Visit, index: usize) {
        let (exchange, reaction) = (&visit.exchanges[index], reaction::to(&visit.exchanges, index));
        let (reply, is_last) = (exchange.reply(), index + 1 == visit.exchanges.len());
        self.heard += u64::from(reply == Reply::Intact);
        if exchange.purpose() == Some(Purpose::Release) || self.is_presence_check(visit, index) {
            return;
        }
        let is_cut = is_last && visit.ending == Ending::CaptureEnd;
        let is_released = visit.exchanges.get(index + 1).is_some_and(|next| next.purpose() == Some(Purpose::Release));
        match (reaction, reply) {
            (Reaction::Accepted, _) => {
                self.missed += u64::from(reply != Reply::Intact && !has_collision(exchange));
                self.progress(visit, index);
            }
            _ if exchange.purpose() == Some(Purpose::Request) => self.request(exchange, index, is_released || is_cut),
            (Reaction::Unknown, Reply::Intact) => self.progress(visit, index),
            (Reaction::Unknown, _) => self.is_in_doubt = true,
            _ if reports_lost_command(exchange) => {}
            (_, Reply::Intact) if is_cut && !matches!(self.last.symptoms.last(), Some((_, Symptom::AskedAgain))) => {
                self.progress(visit, index)
            }
            _ if is_cut => {}
            (Reaction::Retried, Reply::Intact) => self.asked_again(visit, index),
            (Reaction::Left, Reply::Intact) => self.left_answer(visit, index, is_released),
            (_, Reply::Damaged) => {
                let is_certain = |answer: &Heard| answer.frame.reception.is_some_and(|reception| reception.certain);
                let is_cut_off = is_last && visit.ending == Ending::FieldOff && is_cut_off(visit, exchange);
                let is_firm = has_collision(exchange) || is_cut_off || exchange.answer.as_ref().is_some_and(is_certain);
                self.add(index, Symptom::Damaged, is_firm || reaction == Reaction::Retried);
            }
            (_, Reply::Silence) => self.silence(visit, index, reaction, is_released),
        }
    }

    fn is_presence_check(&mut self, visit: &Visit, index: usize) -> bool {
        let Some(command) = visit.exchanges[index].intact_command() else { return false };
        let before = index.checked_sub(1).map(|before| &visit.exchanges[before]);
        self.is_checking_presence =
            self.last.symptoms.is_empty() && presence::is_check(command, before, self.is_checking_presence);
        self.presence_checks += u64::from(self.is_checking_presence);
        self.is_checking_presence
    }

    fn add(&mut self, index: usize, symptom: Symptom, is_firm: bool) {
        self.last.symptoms.push((index, symptom));
        self.last.is_firm |= is_firm || self.last.symptoms.len() >= REPEATS_THAT_COUNT;
    }

    fn progress(&mut self, visit: &Visit, index: usize) {
        let failed_rank = self.last.symptoms.iter().map(|&(failed, _)| visit.exchanges[failed].rank()).max();
        if failed_rank.is_none_or(|failed| failed <= visit.exchanges[index].rank()) {
            let run = std::mem::take(&mut self.last);
            self.recovered = self.recovered.take().or(run.is_firm.then_some(run));
            self.is_in_doubt = false;
        }
    }

    fn request(&mut self, exchange: &Exchange, index: usize, is_excused: bool) {
        match (exchange.reply(), &exchange.answer) {
            (_, None) if !exchange.may_be_unreadable_atqb() => {}
            _ if has_collision(exchange) && !exchange.has_gap => self.add(index, Symptom::Damaged, !is_excused),
            _ if is_excused || exchange.has_gap => {}
            // The other slots of the same request come first.
            _ if exchange.intact_command().is_some_and(opens_slots) => {}
            (Reply::Intact, _) => self.add(index, Symptom::Ignored, false),
            _ => self.add(index, Symptom::Damaged, false),
        }
        // Many readers find a card, reset the field, and only then select it.
        if exchange.field_off.is_some() && !self.last.is_firm {
            self.last.symptoms.clear();
        }
    }

    fn asked_again(&mut self, visit: &Visit, index: usize) {
        // One kind of presence check asks for the last I-block again. Only its pace tells it from a retry.
        let exchange = &visit.exchanges[index];
        let is_response = !exchange.is_unfinished() && exchange.frames().any(|one| one.is(BlockKind::Information));
        let pause = exchange.answer.as_ref().map_or(0.0, |answer| visit.next_action(index) - answer.end);
        let allowed = exchange.command.as_ref().and_then(|command| visit.waiting_time(command));
        let is_slow = allowed.is_some_and(|allowed| pause > 2.0 * allowed);
        if is_response && pause >= presence::INTERVAL && (is_slow || self.last.symptoms.len() >= MOST_RETRIES) {
            self.is_in_doubt = self.last.symptoms.is_empty() && visit.exchanges.len() - index <= REPEATS_THAT_COUNT + 1;
            self.last = Run::default();
        } else {
            self.add(index, Symptom::AskedAgain, true);
        }
    }

    fn left_answer(&mut self, visit: &Visit, index: usize, is_released: bool) {
        let exchange = &visit.exchanges[index];
        let is_uid = exchange.answer.as_ref().is_some_and(|answer| answer.meaning.name() == Name::Uid);
        match self.last.symptoms.last() {
            _ if exchange.is_unfinished() => self.add(index, Symptom::Ignored, true),
            _ if is_uid && !is_released => self.add(index, Symptom::Ignored, false),
            Some(&(before, Symptom::AskedAgain)) => {
                // Did it take this copy? A reader that did acts sooner than one that waits out its timeout again.
                let wait = |index: usize| {
                    visit.exchanges[index].answer.as_ref().map_or(0.0, |answer| visit.next_action(index) - answer.end)
                };
                let (share, retries) = (wait(index) / wait(before), self.last.symptoms.len());
                let has_timed_out = wait(before) > QUICKEST_TURN.seconds() && (0.7..1.5).contains(&share);
                if has_timed_out || retries > 1 && share >= 0.7 {
                    self.add(index, Symptom::AskedAgain, true);
                } else if is_released || retries == 1 && share < 1.5 {
                    self.progress(visit, index);
                } else {
                    self.is_in_doubt = true;
                }
            }
            _ => {
                self.progress(visit, index);
                // A reader that missed the ATS or the answer to ATTRIB also leaves, but only after its timeout.
                let activation = exchange.intact_command().filter(|command| command.purpose() == Purpose::Activation);
                let wait = activation
                    .and_then(|command| Some((visit.next_action(index) - command.end, visit.waiting_time(command)?)));
                self.is_in_doubt |= wait.is_some_and(|(wait, allowed)| wait >= allowed);
            }
        }
    }

    fn silence(&mut self, visit: &Visit, index: usize, reaction: Reaction, is_released: bool) {
        let Some(command) = &visit.exchanges[index].command else { return };
        let wait = visit.next_action(index) - command.end;
        let is_overdue = visit.waiting_time(command).is_some_and(|allowed| wait > allowed + QUICKEST_TURN.seconds());
        // Readers try commands to find out what a card is, and a card that does not know one stays silent.
        let is_probe = match &command.meaning.message {
            Message::Memory(memory, _) => !["READ", "FAST_READ", "WRITE"].contains(&memory.name()),
            Message::Rats(_) => command.meaning.card.is_some_and(|card| card.supports_part4 == Some(false)),
            // Four bytes may be an enciphered HLTA.
            Message::Enciphered if command.frame.data.len() == 4 => return,
            _ => command.purpose() == Purpose::Other || command.is(BlockKind::Parameters),
        };
        let is_cut_short = visit.ending == Ending::FieldOff && is_cut_off(visit, &visit.exchanges[index]);
        if is_cut_short && index + 1 == visit.exchanges.len() {
            return self.add(index, Symptom::Silence, true);
        }
        if is_probe || !command.is_intact() && command.failures.is_empty() {
            self.is_in_doubt = true;
            return;
        }
        // A release in good time may follow an answer that the sniffer missed.
        let may_be_answered = !self.hears_card() || is_released && !is_overdue && wait > QUICKEST_TURN.seconds();
        self.add(index, Symptom::Silence, reaction == Reaction::Retried || !may_be_answered);
    }
}

pub(super) fn has_collision(exchange: &Exchange) -> bool {
    exchange.answer.as_ref().is_some_and(|answer| answer.has(FrameError::Collision))
}

/// Whether either side was still sending when the visit was closed.
pub(super) fn is_cut_off(visit: &Visit, exchange: &Exchange) -> bool {
    let end = exchange.answer.as_ref().map(|answer| answer.end).or(exchange
        .noise
        .as_ref()
        .map(|noise| noise.end)
        .filter(|_| exchange.reply() == Reply::Damaged));
    let end = end.or(exchange.command.as_ref().filter(|command| !command.is_intact()).map(|command| command.end));
    end.is_some_and(|end| visit.closed_at - end < Periods(1172.0).seconds())
}

/// An R(ACK) with the other block number: the card says that it never got the I-block.
pub(super) fn reports_lost_command(exchange: &Exchange) -> bool {
    let number = |heard: Option<&Heard>, kind| heard.filter(|heard| heard.is(kind))?.block()?.number();
    let numbers =
        number(exchange.intact_command(), BlockKind::Nak).zip(number(exchange.intact_answer(), BlockKind::Ack));
    numbers.is_some_and(|(asked, answered)| asked != answered)
}

fn opens_slots(command: &Heard) -> bool {
    matches!(command.meaning.message, Message::RequestB(request) if request.slots() != Some(1))
}
