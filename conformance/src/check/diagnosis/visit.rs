//! Everything heard during one tap.

use proxscope_decoders::protocol::{BlockKind, Message, Name, Uid, delay};
use proxscope_decoders::{BitRate, CardType, Periods};

use super::Stage;
use super::exchange::{Exchange, Heard, Purpose};

/// A card may lie on a reader for days, so only the start and the latest part of a tap are kept.
const MOST_EXCHANGES: usize = 1024;
const FIRST_KEPT: usize = 128;
/// The time for an answer to a Type A selection command, to a Type B request, and to RATS or PPS.
const SELECTION_WAIT: Periods = Periods(1236.0);
const ATQB_WAIT: Periods = Periods(7296.0);
const ACTIVATION_WAIT: Periods = Periods(65_536.0);
/// NFC Forum's time for a Type 2 Tag's READ.
const MEMORY_WAIT: Periods = Periods(64_410.0);

/// Why a visit was closed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Ending {
    /// By HLTA, HLTB or S(DESELECT).
    Released,
    FieldOff,
    /// The reader went back to polling.
    Polling,
    /// Requests go unanswered.
    CardGone,
    /// Nothing more was sent.
    Idle,
    CaptureEnd,
}

#[derive(Clone, Debug)]
pub(super) struct Visit {
    pub(super) card_type: CardType,
    pub(super) exchanges: Vec<Exchange>,
    pub(super) uid: Option<Uid>,
    pub(super) stage: Stage,
    /// Application commands that were answered.
    pub(super) commands: u64,
    /// Another card answered too.
    pub(super) has_second_card: bool,
    /// The session forgets this when the field dips.
    pub(super) fwi: Option<u8>,
    pub(super) ending: Ending,
    /// When it was closed, in seconds.
    pub(super) closed_at: f64,
}

impl Visit {
    pub(super) fn new(card_type: CardType, first: Exchange) -> Self {
        Self {
            card_type,
            exchanges: vec![first],
            uid: None,
            stage: Stage::Answered,
            commands: 0,
            has_second_card: false,
            fwi: None,
            ending: Ending::CaptureEnd,
            closed_at: 0.0,
        }
    }

    pub(super) fn add_command(&mut self, command: Heard) {
        // A command shows how far the card has come, even if the sniffer cannot hear the card.
        let shown = match command.meaning.name() {
            Name::Rats => Stage::Selected,
            Name::Pps | Name::IBlock => Stage::Activated,
            _ => Stage::Answered,
        };
        if command.is_intact() {
            self.stage = self.stage.max(shown);
            self.uid = self.uid.or(command.meaning.card.and_then(|card| card.uid));
        }
        self.exchanges.push(Exchange::new(Some(command)));
    }

    pub(super) fn add_answer(&mut self, answer: Heard) {
        if answer.is_intact() {
            self.learn(&answer);
            let Some(last) = self.exchanges.last_mut() else { return };
            let fits = answer.meaning.answers.is_some()
                || last.field_off.is_some()
                || last.purpose().is_none_or(|purpose| purpose == Purpose::Other);
            if last.intact_answer().is_some() || !fits {
                last.has_gap = true;
                self.exchanges.push(Exchange::default());
            }
        }
        self.exchanges.last_mut().into_iter().for_each(|last| last.add_answer(answer.clone()));
    }

    fn learn(&mut self, answer: &Heard) {
        let (meaning, mut uid) = (&answer.meaning, answer.meaning.uid);
        let shown = match &meaning.message {
            Message::Atqb(atqb) => {
                let is_same_field = self.exchanges.iter().rev().take(17).all(|one| one.field_off.is_none());
                (uid, self.fwi) = (Some(atqb.pupi.into()), Some(atqb.fwi()));
                self.has_second_card |= is_same_field && self.uid.is_some_and(|known| Some(known) != uid);
                Stage::Answered
            }
            Message::Ats(ats) => {
                self.fwi = Some(ats.fwi());
                Stage::Activated
            }
            Message::Sak(sak) if sak.uid_is_complete() => Stage::Selected,
            Message::AttribAnswer(_) | Message::PpsAnswer(_) => Stage::Activated,
            Message::Block(block) if block.kind() != BlockKind::Information => Stage::Activated,
            Message::Block(_) | Message::Data(_) | Message::Nibble(_) | Message::Nonce(_) | Message::Enciphered => {
                let is_whole = answer.block().is_none_or(|block| !block.is_chained() && !block.inf.is_empty());
                self.commands += u64::from(is_whole && !meaning.retransmission);
                Stage::Application
            }
            _ => Stage::Answered,
        };
        (self.stage, self.uid) = (self.stage.max(shown), uid.or(self.uid));
    }

    pub(super) fn is_full(&self) -> bool {
        self.exchanges.len() >= MOST_EXCHANGES
    }

    pub(super) fn drop_middle(&mut self) {
        self.exchanges.drain(FIRST_KEPT..MOST_EXCHANGES - FIRST_KEPT);
        self.exchanges[FIRST_KEPT - 1].has_gap = true;
    }

    pub(super) fn frames(&self) -> impl DoubleEndedIterator<Item = &Heard> {
        self.exchanges.iter().flat_map(Exchange::frames)
    }

    /// The end of the last frame.
    pub(super) fn last_time(&self) -> f64 {
        self.frames().next_back().map_or(0.0, |last| last.end)
    }

    /// Whether the reader has done no more than poll and halt.
    pub(super) fn is_only_polled(&self) -> bool {
        let polls = |one: &Exchange| matches!(one.purpose(), None | Some(Purpose::Request | Purpose::Release));
        self.stage == Stage::Answered && self.exchanges.iter().all(polls)
    }

    /// When the reader next acted after exchange `index`.
    pub(super) fn next_action(&self, index: usize) -> f64 {
        self.exchanges.get(index + 1).and_then(|next| next.frames().next()).map_or(self.closed_at, |next| next.start)
    }

    /// How many seconds the card may take over `command`; `None` if the capture does not show it.
    pub(super) fn waiting_time(&self, command: &Heard) -> Option<f64> {
        let wait = match (command.purpose(), self.card_type) {
            (Purpose::Request | Purpose::Selection(_), CardType::A) => SELECTION_WAIT,
            (Purpose::Request, _) => ATQB_WAIT,
            (Purpose::Activation, CardType::A) => ACTIVATION_WAIT,
            (Purpose::Other, _) => MEMORY_WAIT,
            _ => {
                let wtxm = command.block().and_then(|block| block.wtxm()).unwrap_or(1).clamp(1, 59);
                delay::fwt(self.fwi?, wtxm)
            }
        };
        Some(wait.seconds())
    }

    /// The bit rate of exchange `index`, if it is the first above fc/128 after the tap began at fc/128.
    pub(super) fn new_rate(&self, index: usize) -> Option<BitRate> {
        let (before, now) = (&self.exchanges[..index], &self.exchanges[index]);
        let is_slow = |one: &Exchange| one.frames().all(|heard| heard.frame.rate == BitRate::FC_128);
        let agreed = before.last()?.intact_answer()?.meaning.switched_to.map(|rates| rates.pcd.max(rates.picc));
        let seen = now.frames().map(|heard| heard.frame.rate).max().filter(|_| before.iter().all(is_slow));
        agreed.or(seen).filter(|&rate| rate != BitRate::FC_128)
    }
}
