//! The state of the conversation since the last reset, and how each answer moves it on.

use proxscope_decoders::protocol::{
    Anticollision, Atqa, Atqb, Ats, Attrib, Block, BlockKind, Pps, Rates, Sak, frame_size,
};
use proxscope_decoders::{CardType, Periods};

use super::CardTester;
use super::bends::Bends;
use super::command::Command;
use super::compare::is_information;
use super::declaration::CommandId;
use super::exchange::Exchange;
use super::known::Offer;
use crate::link::bac::Channel;

#[derive(Clone, Debug)]
pub(super) struct Conversation {
    pub(super) card_type: CardType,
    pub(super) strength: Option<f64>,
    pub(super) bends: Bends,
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

impl Conversation {
    pub(super) fn new(card_type: CardType) -> Self {
        Self {
            card_type,
            strength: None,
            bends: Bends::default(),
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

    /// Only the tester's own settings outlast the field.
    pub(super) fn after_reset(&self) -> Self {
        Self { strength: self.strength, bends: self.bends.clone(), has_had_field: true, ..Self::new(self.card_type) }
    }
}

impl CardTester {
    /// `None` if the answer had nothing more to tell.
    pub(super) fn learn(&mut self, command: &Command, exchange: &Exchange) -> Option<()> {
        let frame = exchange.intact_answer().filter(|frame| frame.card_type == self.talk.card_type)?;
        self.known_mut().has_answered = true;
        self.talk.last_answer = Some(frame.data.clone());
        let sent = &exchange.sent[..];
        match command {
            Command::Short(_) => self.known_mut().levels = Some((Atqa::parse(&frame.data)?.uid_len()? / 3) as u8),
            &Command::Anticollision { level, .. } => {
                self.known_mut().uid[level] = Anticollision::parse(sent, exchange.bits)?.completed_by(&frame.data)?;
                self.talk.is_uid_fresh[level] = true;
            }
            Command::Select { .. } => self.known_mut().part4 = Some(Sak(*frame.payload()?.first()?).supports_part4()?),
            Command::Rats(_) => {
                self.known_mut().offer = Some(Offer::of_ats(&Ats::parse(frame.payload()?)?));
                self.activated(sent[1] & 15, sent[1] >> 4, Rates::default());
            }
            Command::Pps(_) => self.talk.rates = Pps::parse(sent)?.rates(),
            Command::RequestB { .. } | Command::Slot(_) => {
                let (atqb, known) = (Atqb::parse(frame.payload()?)?, self.known_mut());
                (known.atqb, known.part4, known.offer) =
                    (Some(atqb), Some(atqb.supports_part4()), Some(Offer::of_atqb(&atqb)));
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
        let sfgi = self.known().offer.map(|offer| offer.sfgi).filter(|sfgi| (1..15).contains(sfgi));
        let talk = &mut self.talk;
        (talk.cid, talk.fsd, talk.rates, talk.number, talk.first_number) = (cid, frame_size(fsdi), rates, 0, 0);
        talk.guard = Periods(sfgi.map_or(0.0, |sfgi| f64::from((4096 + 384) << sfgi)));
    }

    fn learn_block(&mut self, block: Block) {
        let talk = &mut self.talk;
        match block.kind() {
            BlockKind::Information | BlockKind::Ack if block.number() == Some(talk.number) => {
                talk.number ^= 1;
                talk.response.extend(&block.inf);
                talk.awaits_nad &= !is_information(&block);
            }
            BlockKind::Wtx => talk.wtxm = block.wtxm().unwrap_or(1),
            BlockKind::Deselect => talk.rates = Rates::default(),
            _ => {}
        }
        talk.last_block = Some(block);
    }
}
