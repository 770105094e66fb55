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
use crate::link::bac::Channel;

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
    /// Updates the state from an answer. `None` if the answer could not be parsed.
    pub(super) fn learn(&mut self, command: &Command, exchange: &Exchange) -> Option<()> {
        let frame = exchange.intact_answer().filter(|frame| frame.card_type == self.state.card_type)?;
        self.card_mut().has_answered = true;
        self.state.last_answer = Some(frame.data.clone());
        let sent = &exchange.sent[..];
        match command {
            Command::Short(_) => self.card_mut().levels = Some((Atqa::parse(&frame.data)?.uid_len()? / 3) as u8),
            &Command::Anticollision { level, .. } => {
                self.card_mut().uid[level] = Anticollision::parse(sent, exchange.bits)?.completed_by(&frame.data)?;
                self.state.is_uid_fresh[level] = true;
            }
            Command::Select { .. } => self.card_mut().part4 = Some(Sak(*frame.payload()?.first()?).supports_part4()?),
            Command::Rats(_) => {
                self.card_mut().offer = Some(ProtocolInfo::of_ats(&Ats::parse(frame.payload()?)?));
                self.activated(sent[1] & 15, sent[1] >> 4, Rates::default());
            }
            Command::Pps(_) => self.state.rates = Pps::parse(sent)?.rates(),
            Command::RequestB { .. } | Command::Slot(_) => {
                let (atqb, known) = (Atqb::parse(frame.payload()?)?, self.card_mut());
                (known.atqb, known.part4, known.offer) =
                    (Some(atqb), Some(atqb.supports_part4()), Some(ProtocolInfo::of_atqb(&atqb)));
            }
            Command::Attrib { .. } => {
                Attrib::parse(sent).map(|attrib| self.activated(attrib.cid(), attrib.fsdi(), attrib.rates()))?
            }
            Command::Block(_) => self.learn_block(exchange.block()?),
            Command::Raw(_) | Command::Hlta | Command::Hltb { .. } => {}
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
