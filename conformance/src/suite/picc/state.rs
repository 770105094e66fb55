//! The tester's protocol state since the last reset, and how each answer changes it.

use proxscope_decoders::protocol::{
    Anticollision, Atqa, Atqb, Ats, Attrib, Block, BlockKind, Pps, Rates, Sak, delay, frame_size,
};
use proxscope_decoders::{CardType, Periods};

use super::CardTester;
use super::card_info::ProtocolInfo;
use super::command::Command;
use super::compare::is_information;
use super::declaration::CommandId;
use super::exchange::Exchange;
use super::frame_options::FrameOptions;
use super::responses::History;
use crate::Rule;
use crate::link::bac::Channel;
use crate::suite::scenario::Bench;

const CASCADE_TAG: u8 = 0x88;

#[derive(Clone, Debug)]
pub(super) struct ReaderState {
    pub(super) card_type: CardType,
    pub(super) strength: Option<f64>,
    pub(super) options: FrameOptions,
    pub(super) is_field_on: bool,
    pub(super) has_had_field: bool,
    /// The cascade levels read since power-up, which even a random UID may no longer change.
    pub(super) is_uid_fresh: [bool; 3],
    pub(super) rates: Rates,
    /// SFGT, if the last frame calls for it.
    pub(super) guard: Periods,
    pub(super) cid: u8,
    pub(super) fsd: usize,
    pub(super) number: u8,
    /// The block number that a script calls 0. Setting up for a test command may have used an odd number of blocks.
    pub(super) first_number: u8,
    pub(super) wtxm: u8,
    /// Whether the card's next I-block must carry a NAD.
    pub(super) awaits_nad: bool,
    pub(super) response: Vec<u8>,
    pub(super) last_block: Option<Block>,
    /// The last answer with its CRC.
    pub(super) last_answer: Option<Vec<u8>>,
    pub(super) prepared: Option<(CommandId, Vec<u8>)>,
    pub(super) allows_extended_atqb: bool,
    pub(super) history: History,
    /// The tester has chained a test command.
    pub(super) has_chained: bool,
    pub(super) channel: Option<Channel>,
}

impl ReaderState {
    pub(super) fn new(card_type: CardType) -> Self {
        Self {
            card_type,
            strength: None,
            options: FrameOptions::default(),
            is_field_on: false,
            has_had_field: false,
            is_uid_fresh: [false; 3],
            rates: Rates::default(),
            guard: Periods(0.0),
            cid: 0,
            fsd: frame_size(12),
            number: 0,
            first_number: 0,
            wtxm: 1,
            awaits_nad: false,
            response: Vec::new(),
            last_block: None,
            last_answer: None,
            prepared: None,
            allows_extended_atqb: false,
            history: History::Empty,
            has_chained: false,
            channel: None,
        }
    }

    /// Only the tester's own settings survive a field reset.
    pub(super) fn after_reset(&self) -> Self {
        Self {
            strength: self.strength,
            options: self.options.clone(),
            has_had_field: true,
            ..Self::new(self.card_type)
        }
    }
}

impl CardTester {
    /// Updates the state from an answer. `None` if it was not the one that belongs to the command: junk teaches
    /// nothing. What a card is, such as its UID size, is taken from its first answer and then stands.
    pub(super) fn learn(&mut self, bench: &mut Bench<'_>, command: &Command, exchange: &Exchange) -> Option<()> {
        let frame = exchange.intact_answer().filter(|frame| frame.card_type == self.state.card_type)?;
        self.card_mut().has_answered = true;
        self.state.last_answer = Some(frame.data.clone());
        if let Some(proper) = command.proper_answer() {
            self.compare(bench, exchange, &proper).ok()?;
        }
        let sent = &exchange.sent[..];
        match command {
            Command::Short(_) => {
                let levels = Atqa::parse(&frame.data).filter(|_| frame.bits == 16)?.uid_len()? / 3;
                self.card_mut().levels.get_or_insert(levels as u8);
            }
            &Command::Anticollision { level, is_wrong: false, .. } => {
                let bytes = Anticollision::parse(sent, exchange.bits)?.completed_by(&frame.data)?;
                self.card_mut().uid[level] = bytes;
                if !std::mem::replace(&mut self.state.is_uid_fresh[level], true) {
                    check_cascade_tag(bench, bytes[0], level + 1, self.card().levels?.into());
                }
            }
            Command::Select { is_wrong: false, .. } => {
                self.card_mut().part4.get_or_insert(Sak(*frame.payload()?.first()?).supports_part4()?);
            }
            Command::Rats(_) => {
                self.card_mut().offer = Some(ProtocolInfo::of_ats(&Ats::parse(frame.payload()?)?));
                self.activated(sent[1] & 15, sent[1] >> 4, Rates::default());
            }
            Command::Pps(_) => self.state.rates = Pps::parse(sent)?.rates(),
            Command::RequestB { .. } | Command::Slot(_) => {
                let (atqb, card) = (Atqb::parse(frame.payload()?)?, self.card_mut());
                (card.atqb, card.offer) = (Some(atqb), Some(ProtocolInfo::of_atqb(&atqb)));
                card.part4.get_or_insert(atqb.supports_part4());
            }
            Command::Attrib { is_wrong: false, .. } => {
                Attrib::parse(sent).map(|attrib| self.activated(attrib.cid(), attrib.fsdi(), attrib.rates()))?
            }
            Command::Block(_) => self.learn_block(exchange.block()?),
            Command::Raw(_) => self.state.history = History::Mixed,
            _ => {}
        }
        Some(())
    }

    fn activated(&mut self, cid: u8, fsdi: u8, rates: Rates) {
        let sfgi = self.card().offer.map_or(0, |offer| offer.sfgi);
        let state = &mut self.state;
        (state.cid, state.fsd, state.rates, state.number, state.first_number) = (cid, frame_size(fsdi), rates, 0, 0);
        state.guard = delay::sfgt_with_margin(sfgi);
    }

    fn learn_block(&mut self, block: Block) {
        let state = &mut self.state;
        match block.kind() {
            BlockKind::Information | BlockKind::Ack if block.number() == Some(state.number) => {
                state.number ^= 1;
                state.response.extend(&block.inf);
                state.awaits_nad &= !is_information(&block);
            }
            BlockKind::Wtx => state.wtxm = block.wtxm().unwrap_or(1),
            BlockKind::Deselect => state.rates = Rates::default(),
            _ => {}
        }
        state.last_block = Some(block);
    }
}

/// The tag opens each level but the last. It is barred as uid0 of a single UID and uid3 of a double one, where a reader
/// would take it for the tag (ISO/IEC 10373-6, Table 1; ISO/IEC 14443-3, 6.4.4).
fn check_cascade_tag(bench: &mut Bench<'_>, first_byte: u8, level: usize, levels: usize) {
    if level < levels && first_byte != CASCADE_TAG {
        bench.violation(Rule::FrameFormat, "the cascade tag 88 first, as the UID goes on");
    } else if level == levels && levels < 3 && first_byte == CASCADE_TAG {
        bench.violation(Rule::FrameFormat, "a last UID level that does not begin with the cascade tag 88");
    }
}
