//! Cross tests of readers and cards, by clause 11 of the NMDA specification 2.0: how often activation (T1) and
//! commands (T2) succeed.
//!
//! An answer counts if the sniffer heard it, or if the reader went on as only one that had heard it would. An attempt
//! that lost samples or the end of the capture cut short does not count at all.

use std::collections::BTreeMap;

use proxscope_decoders::protocol::{Block, BlockKind, Meaning, Message};
use proxscope_decoders::{CardType, Event, Frame, Side};
use serde::{Deserialize, Serialize};

use crate::suite::scenario::ScenarioVerdict;

/// 11.2.4 asks for ten attempts. Its "more than 9 out of 10" is read as nine or more.
const ATTEMPTS: u64 = 10;

/// Attempts, and how many of them succeeded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Score {
    /// How many were made.
    pub attempts: u64,
    /// How many succeeded.
    pub successes: u64,
}

impl Score {
    /// With too few attempts it is `not_run`, unless more have failed than ten would allow.
    fn verdict(self) -> ScenarioVerdict {
        match (self.attempts - self.successes) * ATTEMPTS > self.attempts.max(ATTEMPTS) {
            true => ScenarioVerdict::Fail,
            false if self.attempts < ATTEMPTS => ScenarioVerdict::NotRun,
            false => ScenarioVerdict::Pass,
        }
    }

    /// Adds one attempt.
    pub fn count(&mut self, is_success: bool) {
        self.add(Self { attempts: 1, successes: is_success.into() });
    }

    fn add(&mut self, more: Self) {
        self.attempts += more.attempts;
        self.successes += more.successes.min(more.attempts);
    }
}

/// The verdict on one test at one position.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Outcome {
    /// For T2, of all commands together.
    #[serde(flatten)]
    pub score: Score,
    /// Pass, fail or not run.
    pub verdict: ScenarioVerdict,
    /// Why, for all but a pass.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
}

impl Outcome {
    /// `score` is the whole, and `weakest` the part of it that decides.
    fn new(score: Score, weakest: Score, what: &str) -> Self {
        let (verdict, Score { attempts, successes }) = (weakest.verdict(), weakest);
        let reason = match verdict {
            ScenarioVerdict::Pass => None,
            ScenarioVerdict::Fail => Some(format!("{what} succeeded {successes} times in {attempts}")),
            _ => Some(format!("{what} was tried {attempts} of the {ATTEMPTS} times needed")),
        };
        Self { score, verdict, reason }
    }
}

/// A command whose response is not complete yet.
#[derive(Clone, Copy, Debug)]
struct Pending {
    instruction: u8,
    /// The reader's current block number.
    number: u8,
    is_chaining: bool,
}

/// Counts the attempts in the captures of one reader and one card at one position.
///
/// ```
/// use proxscope_conformance::cross::Counter;
/// use proxscope_decoders::protocol::Session;
/// use proxscope_decoders::{BitRate, CardType, Event, Frame, Side};
///
/// let request = Frame::new(CardType::B, Side::Pcd, BitRate::FC_128, CardType::B.with_crc(&[0x05, 0, 0]));
/// let (request, mut session, mut counter) = (Event::Frame(Box::new(request)), Session::new(), Counter::default());
/// (0..10).for_each(|_| counter.push(&request, session.push(&request).as_ref()));
/// assert_eq!(counter.activation(None).reason.unwrap(), "the card answered none of 10 requests");
/// ```
#[derive(Clone, Debug, Default)]
pub struct Counter {
    activations: Score,
    commands: BTreeMap<u8, Score>,
    requests: u64,
    /// The successful activations of each identifier, for the first few.
    cards: BTreeMap<Vec<u8>, u64>,
    /// The type of the activation under way, and whether its last command has been sent.
    activating: Option<(CardType, bool)>,
    follows_request: bool,
    pending: Option<Pending>,
}

impl Counter {
    /// Takes the next event, with its meaning.
    pub fn push(&mut self, event: &Event, meaning: Option<&Meaning>) {
        let before = self.activations.successes;
        match (event, meaning) {
            (Event::Frame(frame), Some(meaning)) if frame.from == Side::Picc => self.answer(frame, meaning),
            (Event::Frame(frame), Some(meaning)) if meaning.trusted => self.command(frame, meaning),
            (Event::Field { on: false, .. }, _) => {
                self.end_activation(false);
                self.end_command(false);
            }
            (Event::Gap { .. } | Event::Frame(_), _) => self.break_off(),
            _ => {}
        }
        let id = meaning.and_then(|meaning| meaning.card?.uid);
        if let Some(id) = id.filter(|_| self.activations.successes > before && self.cards.len() <= 2) {
            *self.cards.entry(id.as_bytes().to_vec()).or_default() += 1;
        }
    }

    /// Forgets the attempts under way, as at the end of a capture.
    pub fn break_off(&mut self) {
        (self.activating, self.pending, self.follows_request) = (None, None, false);
    }

    /// T1. `made` is how many attempts the operator made, since one that the card never answers leaves no trace.
    pub fn activation(&self, made: Option<u64>) -> Outcome {
        let score = Score { attempts: self.activations.attempts.max(made.unwrap_or(0)), ..self.activations };
        if score.attempts == 0 && self.requests >= ATTEMPTS && self.commands.is_empty() {
            let reason = Some(format!("the card answered none of {} requests", self.requests));
            return Outcome { score, verdict: ScenarioVerdict::Fail, reason };
        }
        Outcome::new(score, score, "activation")
    }

    /// T1 for two cards at once (11.4), of which the one that was activated less often decides. The retries of their
    /// anticollision are no failures, so without `made` the attempts are the other card's activations.
    pub fn activation_of_pair(&self, made: Option<u64>) -> Outcome {
        let counts: Vec<_> = self.cards.values().copied().collect();
        let (fewer, more) = match counts[..] {
            [] if self.activations.successes == 0 => return self.activation(made),
            [only] => (0, only),
            [one, other] => (one.min(other), one.max(other)),
            _ => {
                let reason = Some("the two cards cannot be told apart without two fixed identifiers".to_owned());
                return Outcome { score: self.activations, verdict: ScenarioVerdict::NotRun, reason };
            }
        };
        let attempts = made.unwrap_or(more).max(fewer);
        let score = Score { attempts, successes: fewer };
        Outcome::new(score, score, "the activation of one of the two cards")
    }

    /// Adds attempts that were counted by whoever made them. `commands` are by their instruction.
    pub fn add(&mut self, activations: Score, commands: &BTreeMap<u8, Score>) {
        self.activations.add(activations);
        commands.iter().for_each(|(&instruction, &score)| self.commands.entry(instruction).or_default().add(score));
    }

    /// T2, which every instruction must pass on its own. A response counts whatever its status word.
    pub fn commands(&self) -> Outcome {
        let sum = |part: fn(&Score) -> u64| self.commands.values().map(part).sum();
        let score = Score { attempts: sum(|one| one.attempts), successes: sum(|one| one.successes) };
        let with = |verdict| self.commands.iter().find(|(_, score)| score.verdict() == verdict);
        match with(ScenarioVerdict::Fail).or(with(ScenarioVerdict::NotRun)) {
            Some((instruction, &weakest)) => Outcome::new(score, weakest, &format!("INS {instruction:02x}")),
            None => Outcome::new(score, score, "a command"),
        }
    }

    fn answer(&mut self, frame: &Frame, meaning: &Meaning) {
        if std::mem::take(&mut self.follows_request) {
            self.activating.get_or_insert((frame.card_type, false));
        }
        match &meaning.message {
            _ if !meaning.trusted => {}
            Message::Sak(sak) if sak.uid_is_complete() => self.end_activation(true),
            Message::AttribAnswer(_) => self.end_activation(true),
            Message::Block(block) if block.kind() == BlockKind::Information && !block.is_chained() => {
                self.end_command(true);
            }
            _ => {}
        }
    }

    fn command(&mut self, frame: &Frame, meaning: &Meaning) {
        self.follows_request = false;
        match &meaning.message {
            Message::Reqa | Message::Wupa | Message::RequestB(_) => {
                (self.requests, self.follows_request) = (self.requests + 1, true);
                if self.activating.is_some_and(|(card_type, _)| card_type == frame.card_type) {
                    self.end_activation(false);
                }
                self.end_command(false);
            }
            Message::SlotMarker(_) => self.follows_request = true,
            Message::Anticollision(_) => self.activating = Some((CardType::A, false)),
            Message::Select(select) => self.activating = Some((CardType::A, !select.has_cascade_tag())),
            Message::Attrib(_) => self.activating = Some((CardType::B, true)),
            // The reader was only looking for a card.
            Message::Hlta(_) | Message::Hltb(_) => self.activating = None,
            Message::Rats(_) | Message::Memory(..) if self.is_selecting() => self.end_activation(true),
            Message::Block(block) => self.block(block, meaning.retransmission),
            _ => {}
        }
    }

    fn is_selecting(&self) -> bool {
        self.activating.is_some_and(|(_, is_last)| is_last)
    }

    fn block(&mut self, block: &Block, is_retransmission: bool) {
        let number = block.pcb & 1;
        match (block.kind(), &mut self.pending) {
            (BlockKind::Deselect, _) => self.end_command(false),
            (BlockKind::Ack, Some(pending)) => pending.number = number,
            (BlockKind::Nak, Some(pending)) if pending.number != number => self.end_command(true),
            (BlockKind::Information, Some(pending)) if pending.is_chaining || pending.number == number => {
                (pending.number, pending.is_chaining) = (number, block.is_chained());
            }
            (BlockKind::Information, _) => {
                self.end_command(true);
                if self.is_selecting() {
                    self.end_activation(true);
                }
                let instruction = block.inf.get(1).or(block.inf.first()).filter(|_| !is_retransmission);
                let is_chaining = block.is_chained();
                self.pending = instruction.map(|&instruction| Pending { instruction, number, is_chaining });
            }
            _ => {}
        }
    }

    fn end_activation(&mut self, is_success: bool) {
        if self.activating.take().is_some() {
            self.activations.count(is_success);
        }
    }

    fn end_command(&mut self, is_success: bool) {
        if let Some(pending) = self.pending.take() {
            self.commands.entry(pending.instruction).or_default().count(is_success);
        }
    }
}
