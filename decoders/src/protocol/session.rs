//! Follows the conversation between a reader and its cards.

use super::card_table::CardTable;
use super::classify::{Context, classify};
use super::polling::Polling;
use super::spacing::Spacing;
use super::uid::Cascade;
use super::{Card, CardState, Meaning, Message, Name, Rates, update};
use crate::{ActivityKind, CardType, Event, Frame, SampleTime, Side};

/// A reader's frame that awaits its answer.
#[derive(Clone, Debug)]
struct Request {
    message: Message,
    card_type: CardType,
    trusted: bool,
    card: Option<u64>,
    /// Something unreadable has come since, perhaps its answer and the next request.
    is_doubtful: bool,
    start: SampleTime,
    end: SampleTime,
}

impl Request {
    /// Whether no other exchange can lie between this and `frame`. The request's own length is the only clock here.
    fn is_just_before(&self, frame: &Frame) -> bool {
        // An ATS is due within 14 lengths of a RATS. A log may drop frames unseen, but no two fit into 2 lengths.
        let lengths = if frame.reception.is_some() { 14.0 } else { 2.0 };
        let allowed = 0.0..lengths * self.end.samples_since(self.start);
        self.trusted && !self.is_doubtful && allowed.contains(&frame.start.samples_since(self.end))
    }
}

/// The state of a capture's conversation. Feed it every event, in order.
///
/// It learns only from trusted frames. A damaged frame makes unknown what it might have changed, and a gap or a change of
/// the field forgets every card. Its memory is bounded.
///
/// ```
/// use proxscope_decoders::protocol::Session;
/// use proxscope_decoders::{BitRate, CardType, Frame, Side};
///
/// let frame = |from, payload: &[u8]| Frame::new(CardType::A, from, BitRate::FC_128, CardType::A.with_crc(payload));
/// let mut session = Session::new();
/// session.push_frame(&frame(Side::Pcd, &[0x02, 0x00, 0x84, 0x00, 0x00, 0x08]));
/// let answer = session.push_frame(&frame(Side::Picc, &[0x02, 0x6D, 0x00]));
/// assert_eq!(answer.apdu.unwrap().to_string(), "SW 6d00 instruction not supported");
/// // The ATS was not seen, so nothing is assumed.
/// assert_eq!(session.card().unwrap().fwi, None);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Session {
    table: CardTable,
    request: Option<Request>,
    cascade: Cascade,
    enciphered: bool,
    data_follows: bool,
    nothing_lost: bool,
    polling: Polling,
    last_frame: Option<Spacing>,
    last_identified: Option<Card>,
}

impl Session {
    /// A session that knows nothing, for a capture that may start anywhere.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes the next event, and returns its meaning if it is a frame.
    pub fn push(&mut self, event: &Event) -> Option<Meaning> {
        match event {
            Event::Frame(frame) => return Some(self.push_frame(frame)),
            Event::Field { .. } => self.reset(true),
            // The field may have gone off in the gap, and another card have come.
            Event::Gap { .. } => self.reset(false),
            Event::Activity(activity) if activity.kind == ActivityKind::Unknown => self.note_loss(),
            Event::Activity(_) | Event::Level(_) | Event::OtherFrame(_) => {}
        }
        None
    }

    /// Takes the next event, which is `frame`.
    pub fn push_frame(&mut self, frame: &Frame) -> Meaning {
        if frame.from == Side::Pcd || self.request.as_ref().is_some_and(|request| request.card_type != frame.card_type)
        {
            let request = self.request.take();
            self.give_up_on(request.as_ref());
        }
        let mut meaning = self.read(frame);
        self.last_frame = Some(Spacing::of(frame));
        let key = if meaning.trusted { self.learn(frame, &mut meaning) } else { self.doubt(frame, &mut meaning) };
        if frame.from == Side::Pcd {
            let (message, trusted) = (meaning.message.clone(), meaning.trusted);
            let Frame { card_type, start, end, .. } = *frame;
            self.request = Some(Request { message, card_type, trusted, card: key, is_doubtful: false, start, end });
        }
        meaning
    }

    /// The card last addressed, as it is now.
    pub fn card(&self) -> Option<&Card> {
        self.table.cards().next_back()
    }

    /// The cards known in this field, the one last addressed first.
    pub fn cards(&self) -> impl Iterator<Item = &Card> {
        self.table.cards().rev()
    }

    /// The last card that was heard and whose UID or PUPI is known, even if it has gone since.
    pub fn last_identified(&self) -> Option<&Card> {
        self.last_identified.as_ref()
    }

    /// The bit rates agreed with the card last addressed, unless it has been halted.
    pub fn rates(&self) -> Option<Rates> {
        self.card().filter(|card| card.state != Some(CardState::Halted))?.rates
    }

    fn reset(&mut self, nothing_lost: bool) {
        self.table.forget(|_| true);
        let table = std::mem::take(&mut self.table);
        *self = Self { table, nothing_lost, last_identified: self.last_identified, ..Self::default() };
    }

    fn note_loss(&mut self) {
        self.nothing_lost = false;
        if let Some(request) = &mut self.request {
            request.is_doubtful = true;
        }
    }

    fn give_up_on(&mut self, request: Option<&Request>) {
        if let Some(Request { message, card: Some(key), .. }) = request
            && let Some(entry) = self.table.get_mut(*key)
        {
            update::unanswered(&mut entry.card, message);
        }
    }

    fn read(&self, frame: &Frame) -> Meaning {
        let context = Context {
            request: self.request.as_ref().map(|request| &request.message),
            is_prompt: self.request.as_ref().is_some_and(|request| request.is_just_before(frame)),
            card: self.table.latest_of(frame.card_type),
            enciphered: self.enciphered,
            data_follows: self.data_follows,
            polling: self.polling,
        };
        let crc_is_right = frame.payload().is_some();
        let message = classify(frame, crc_is_right, &context);
        let is_checked = match &message {
            Message::Enciphered => false,
            // One byte with no CRC is more likely noise than a card's mistake.
            Message::Malformed(_) if frame.data.len() < 2 => false,
            // A bare subcarrier reads as ones, and ff ff happens to be the CRC_B of ff ff.
            _ if frame.card_type == CardType::B && frame.data == [0xFF; 4] => false,
            Message::Uid(answer) => answer.checked().is_some(),
            _ => crc_is_right || !message.has_crc(),
        };
        Meaning {
            message,
            trusted: is_checked && frame.is_intact(),
            card: None,
            answers: self.request.as_ref().filter(|request| request.trusted).map(|request| request.message.name()),
            follows_loss: !self.nothing_lost,
            may_follow_missed: self.last_frame.is_some_and(|last| last.may_hide_exchange(Spacing::of(frame))),
            retransmission: false,
            uid: None,
            apdu: None,
            switched_to: None,
        }
    }

    /// Applies a trusted frame, and returns the key of its card.
    fn learn(&mut self, frame: &Frame, meaning: &mut Meaning) -> Option<u64> {
        let mut request = self.request.take();
        if request.as_ref().is_some_and(|request| !is_answer(request, &meaning.message, &self.table)) {
            meaning.answers = None;
            self.give_up_on(request.take().as_ref());
        }
        let asked = request.as_ref().filter(|request| request.trusted);
        self.nothing_lost = true;
        self.polling = self.polling.after(frame.from, &meaning.message);
        self.enciphered = matches!(meaning.message, Message::Nonce(_));
        self.data_follows = meaning.name() == Name::Ack
            && matches!(asked, Some(Request { message: Message::Memory(command, _), .. }) if command.has_second_part());

        let key = self.address(frame, &meaning.message, request.as_ref().and_then(|request| request.card))?;
        let entry = self.table.get_mut(key)?;
        let may_have_switched_unseen = meaning.follows_loss || entry.card.state != Some(CardState::Protocol);
        if matches!(meaning.message, Message::Block(_)) && may_have_switched_unseen && entry.card.disagrees_with(frame)
        {
            entry.card.forget_link();
        }
        meaning.card = Some(entry.card).filter(|_| !matches!(meaning.message, Message::Atqa(_) | Message::Atqb(_)));
        update::apply(entry, &mut self.cascade, frame, asked.map(|request| &request.message), meaning);
        if frame.from == Side::Picc && entry.card.uid.is_some() {
            self.last_identified = Some(entry.card);
        }
        if !matches!(meaning.message, Message::Block(_)) {
            self.table.forget_duplicates_of(key);
        }
        Some(key)
    }

    /// The card that a trusted message belongs to. `asked` is the card that its request went to.
    fn address(&mut self, frame: &Frame, message: &Message, asked: Option<u64>) -> Option<u64> {
        let card_type = frame.card_type;
        let is_starting = |card: &Card| card.cid.is_none() && card.state != Some(CardState::Halted);
        let is_unselected = |card: &Card| is_starting(card) && card.sak.is_none();
        let is_inactive = |card: &Card| !matches!(card.state, Some(CardState::Protocol | CardState::Halted));
        Some(match (message, asked) {
            (Message::Reqa | Message::Wupa, _) => {
                self.cascade = Cascade::default();
                self.table.forget(|card| card.card_type == CardType::A && is_starting(card));
                return None;
            }
            (Message::RequestB(_) | Message::SlotMarker(_) | Message::ShortFrame(_), _) => return None,
            (Message::OtherProtocol(Name::Ecp | Name::PollingFrame | Name::Innovatron, _), _) => return None,
            (Message::Atqa(_) | Message::Atqb(_), _) => self.add_newcomer(card_type),
            (_, Some(key)) => key,
            (Message::Anticollision(_) | Message::Uid(_) | Message::Select(_) | Message::Sak(_), _) => {
                if !self.table.latest_of(card_type).is_some_and(is_unselected) {
                    self.cascade = Cascade::default();
                }
                self.table.latest_or_new(card_type, is_unselected)
            }
            (Message::Rats(_) | Message::Ats(_), _) => self.table.latest_or_new(card_type, is_inactive),
            (Message::Attrib(attrib), _) => self.table.by_pupi(attrib.pupi),
            (Message::Hltb(pupi), _) => self.table.by_pupi(*pupi),
            (Message::AttribAnswer(_), _) => self.table.add(card_type),
            (Message::HltbAnswer(_), _) => return None,
            (Message::Pps(pps), _) => self.table.by_cid(card_type, Some(pps.cid)),
            (Message::PpsAnswer(ppss), _) => self.table.by_cid(card_type, Some(ppss & 15)),
            (Message::Block(block), _) => self.table.by_cid(card_type, block.cid()),
            _ => self.table.latest_of(card_type)?.key,
        })
    }

    /// Adds a card that has answered a request. Blocks without a CID may now be for it, so an earlier card that took
    /// them can no longer be told from it.
    fn add_newcomer(&mut self, card_type: CardType) -> u64 {
        self.table.forget(|card| {
            let takes_bare_blocks = card.cid == Some(0) || (card.cid.is_some() && card.supports_cid == Some(false));
            card.card_type == card_type && takes_bare_blocks && card.state != Some(CardState::Halted)
        });
        if card_type == CardType::A {
            self.cascade = Cascade::default();
        }
        self.table.add(card_type)
    }

    /// Makes unknown what an untrusted frame may have changed. It returns no card, because its address may be wrong.
    fn doubt(&mut self, frame: &Frame, meaning: &mut Meaning) -> Option<u64> {
        // A card's damaged frame may be noise before its answer, so the request stays open.
        self.note_loss();
        let asked = self.request.as_ref().and_then(|request| request.card);
        meaning.card = asked.and_then(|key| self.table.get_mut(key)).map(|entry| entry.card);
        let name = meaning.name();
        if frame.from == Side::Pcd && matches!(name, Name::Reqa | Name::Wupa | Name::Select) {
            self.cascade = Cascade::default();
        }
        self.data_follows = false;
        let key = asked.or(self.table.latest_of(frame.card_type).map(|card| card.key))?;
        let entry = self.table.get_mut(key)?;
        match (name, frame.from) {
            (Name::IBlock, _) => entry.chain.note_damaged_block(),
            (Name::Pps | Name::SParameters, Side::Pcd) => entry.card.forget_link(),
            (Name::Rats | Name::Hlta | Name::Hltb | Name::SDeselect, Side::Pcd) => entry.card.state = None,
            _ => {}
        }
        entry.card.requested_wtxm = None;
        if frame.from == Side::Pcd {
            entry.card.wtxm = None;
        }
        None
    }
}

/// Whether `answer` is of a kind that `request` calls for. If not, the frames between them were missed.
fn is_answer(request: &Request, answer: &Message, table: &CardTable) -> bool {
    match (&request.message, answer) {
        (Message::Block(sent), Message::Block(block)) => {
            // A card that answers with the wrong CID is still the card asked, unless a request may have been lost.
            let is_taken =
                table.cards().any(|card| Some(card.key) != request.card && card.cid == block.cid().or(Some(0)));
            let is_same_card = sent.cid() == block.cid() || !(request.is_doubtful || is_taken);
            is_same_card && (sent.kind().name() == Name::SParameters) == (answer.name() == Name::SParameters)
        }
        (sent, _) => matches!(
            (sent.name(), answer.name()),
            (Name::Reqa | Name::Wupa | Name::ShortFrame, Name::Atqa)
                | (Name::Reqb | Name::Wupb | Name::SlotMarker, Name::Atqb)
                | (Name::Anticollision, Name::Uid)
                | (Name::Select, Name::Sak)
                | (Name::Rats, Name::Ats)
                | (Name::Pps, Name::PpsAnswer)
                | (Name::Attrib, Name::AttribAnswer)
                | (Name::Hltb, Name::HltbAnswer)
                | (Name::Memory(_) | Name::Data | Name::Hlta | Name::Unknown, Name::Ack | Name::Nak | Name::Unknown)
                | (Name::Memory(_), Name::Data | Name::Nonce)
                | (Name::NfcDep, Name::NfcDep)
                | (Name::Innovatron, Name::Innovatron)
                | (Name::Type1Command | Name::Type1Operand, Name::Type1Answer)
        ),
    }
}
