//! A reader's commands as a script names them.

use proxscope_decoders::protocol::build::{self, ACK, CHAINED, DESELECT, I_BLOCK, NAK, PARAMETERS, WTX};
use proxscope_decoders::{BitRate, CardType};

use super::declaration::CommandId;
use super::expected::Answer;
use super::frame_options::{self, DIVISORS};
use crate::suite::scenario::{Phrase, words};
use crate::suite::tester::{Part, hex_byte};

const NAMES: &str = "REQA, WUPA, ANTICOLLISION, SELECT, HLTA, RATS, PPS, REQB, WUPB, SLOT, ATTRIB, HLTB, I, ACK, NAK, WTX, \
                     DESELECT, PARAMETERS or APDU";
const MOST_PARTS: usize = 8192;

#[derive(Clone, Debug)]
pub(super) enum Command {
    Raw(Vec<u8>),
    Short(u8),
    Anticollision { level: usize, split: Split, is_wrong: bool },
    Select { level: usize, is_wrong: bool },
    Hlta,
    Rats(Activation),
    Pps(BitRate),
    RequestB { wakes: bool, slots: u8, afi: Option<u8>, is_extended: bool },
    Slot(u8),
    Attrib { activation: Activation, rate: BitRate, is_wrong: bool },
    Hltb { is_wrong: bool },
    Block(BlockCommand),
}

/// How much of the UID an anticollision frame holds.
#[derive(Clone, Copy, Debug)]
pub(super) enum Split {
    Bits(usize),
    /// Up to a bit of this value.
    After(bool),
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Activation {
    pub(super) cid: u8,
    pub(super) fsdi: u8,
    /// Chooses the frame size at which the response to command2 takes this many blocks.
    pub(super) blocks: Option<usize>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct BlockCommand {
    pub(super) pcb: u8,
    pub(super) number: Option<u8>,
    pub(super) cid: Cid,
    pub(super) nad: Option<u8>,
    pub(super) inf: Vec<u8>,
    pub(super) test: Option<CommandId>,
    pub(super) part: Part,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Cid {
    /// Only where it is needed.
    #[default]
    Usual,
    Absent,
    /// The card's own, if it supports one.
    Assigned,
    Given(u8),
}

impl BlockCommand {
    pub(super) fn new(pcb: u8, inf: &[u8]) -> Self {
        Self { pcb, inf: inf.to_vec(), ..Self::default() }
    }

    /// The S(WTX) that grants a request, addressed as the request was.
    pub(super) fn granting(cid: Option<u8>) -> Self {
        Self { cid: cid.map_or(Cid::Absent, Cid::Given), ..Self::new(WTX, &[]) }
    }

    fn parse(pcb: u8, phrase: &mut Phrase) -> Result<Self, String> {
        let cid = |word: &str| match word {
            "none" => Some(Cid::Absent),
            "assigned" => Some(Cid::Assigned),
            _ => word.parse().ok().filter(|&cid| cid < 16).map(Cid::Given),
        };
        let mut block = Self {
            cid: phrase.option("cid", "0 to 15, none or assigned", cid)?.unwrap_or_default(),
            ..Self::new(pcb, &[])
        };
        block.number = (pcb < DESELECT).then(|| phrase.block_number()).flatten();
        if pcb == I_BLOCK {
            block.pcb |= if phrase.flag("chained") { CHAINED } else { 0 };
            block.nad = phrase.option("nad", "a byte in hex", hex_byte)?;
            block.part = phrase.part(MOST_PARTS)?;
            block.test = phrase.next(CommandId::of_command);
        }
        if block.test.is_none() {
            block.inf = words::bytes(&phrase.rest())?;
        }
        Ok(block)
    }
}

impl Command {
    pub(super) const REQA: Self = Self::Short(build::REQA);
    pub(super) const WUPA: Self = Self::Short(build::WUPA);

    pub(super) fn reqb(slots: u8) -> Self {
        Self::RequestB { wakes: false, slots, afi: Some(0), is_extended: false }
    }

    /// `level` counts from 0.
    pub(super) fn anticollision(level: usize, known: usize, is_wrong: bool) -> Self {
        Self::Anticollision { level, split: Split::Bits(known), is_wrong }
    }

    pub(super) fn block(pcb: u8, inf: &[u8]) -> Self {
        Self::Block(BlockCommand::new(pcb, inf))
    }

    pub(super) fn parse(phrase: &mut Phrase) -> Result<Self, String> {
        let level = |phrase: &mut Phrase| phrase.number("level", 1..=3).map(|level| level.unwrap_or(1) - 1);
        let speed =
            |phrase: &mut Phrase| phrase.option("speed", DIVISORS, frame_options::rate).map(Option::unwrap_or_default);
        let Some(name) = phrase.next(|word| words::bytes(word).is_err().then(|| word.to_owned())) else {
            return words::bytes(&phrase.rest()).map(Self::Raw);
        };
        Ok(match name.as_str() {
            "REQA" => Self::REQA,
            "WUPA" => Self::WUPA,
            "ANTICOLLISION" => {
                let split = match phrase.number("after_bit", 0..=1)? {
                    Some(bit) => Split::After(bit == 1),
                    None => Split::Bits(phrase.number("known", 0..=32)?.unwrap_or(0)),
                };
                Self::Anticollision {
                    level: level(phrase)?,
                    split,
                    is_wrong: !matches!(split, Split::Bits(0)) && phrase.flag("wrong"),
                }
            }
            "SELECT" => Self::Select { level: level(phrase)?, is_wrong: phrase.flag("wrong") },
            "HLTA" => Self::Hlta,
            "RATS" => Self::Rats(Activation::parse(phrase)?),
            "PPS" => Self::Pps(
                Some(speed(phrase)?)
                    .filter(|rate| !rate.is_very_high())
                    .ok_or("PPS reaches only fc/16; use `speed`")?,
            ),
            "REQB" | "WUPB" => {
                let slots = |word: &str| word.parse().ok().filter(|slots| [1, 2, 4, 8, 16].contains(slots));
                let slots = phrase.option("slots", "1, 2, 4, 8 or 16", slots)?.unwrap_or(1);
                let afi = if phrase.flag("wrong") {
                    None
                } else {
                    phrase.option("afi", "a byte in hex", hex_byte)?.or(Some(0))
                };
                Self::RequestB { wakes: name == "WUPB", slots, afi, is_extended: phrase.flag("extended") }
            }
            "SLOT" => Self::Slot(
                phrase
                    .next(|word| word.parse().ok().filter(|slot| (2..=16).contains(slot)))
                    .ok_or("give a slot, 2 to 16")?,
            ),
            "ATTRIB" => Self::Attrib {
                activation: Activation::parse(phrase)?,
                rate: speed(phrase)?,
                is_wrong: phrase.flag("wrong"),
            },
            "HLTB" => Self::Hltb { is_wrong: phrase.flag("wrong") },
            _ => {
                let unknown = || format!("{name:?} is no step, routine or whole bytes in hex; commands are {NAMES}");
                Self::Block(BlockCommand::parse(pcb_named(&name).ok_or_else(unknown)?, phrase)?)
            }
        })
    }

    /// The answer that a card gives if it obeys, for the commands of selection and activation.
    pub(super) fn proper_answer(&self) -> Option<Answer> {
        Some(match self {
            Self::Anticollision { is_wrong: false, .. } => Answer::Uid,
            Self::Select { is_wrong: false, .. } => Answer::Sak,
            Self::Rats(_) => Answer::Ats,
            Self::Pps(_) => Answer::Pps,
            Self::RequestB { .. } | Self::Slot(_) => Answer::Atqb,
            Self::Attrib { is_wrong: false, .. } => Answer::Ata,
            _ => return None,
        })
    }

    pub(super) fn has_crc(&self) -> bool {
        !matches!(self, Self::Short(_) | Self::Anticollision { .. })
    }

    /// The type that it belongs to, if only one.
    pub(super) fn card_type(&self) -> Option<CardType> {
        match self {
            Self::Raw(_) | Self::Block(_) => None,
            Self::RequestB { .. } | Self::Slot(_) | Self::Attrib { .. } | Self::Hltb { .. } => Some(CardType::B),
            _ => Some(CardType::A),
        }
    }
}

pub(super) const BLOCKS: [(&str, u8); 6] =
    [("I", I_BLOCK), ("ACK", ACK), ("NAK", NAK), ("WTX", WTX), ("DESELECT", DESELECT), ("PARAMETERS", PARAMETERS)];

pub(super) fn pcb_named(name: &str) -> Option<u8> {
    BLOCKS.into_iter().find(|(known, _)| *known == name).map(|(_, pcb)| pcb)
}

impl Activation {
    fn parse(phrase: &mut Phrase) -> Result<Self, String> {
        let (cid, fsdi) = (phrase.number("cid", 0..=15)?.unwrap_or(0), phrase.number("fsdi", 0..=15)?.unwrap_or(0));
        Ok(Self { cid, fsdi, blocks: phrase.number("blocks", 0..=9)?.filter(|&blocks| blocks > 0) })
    }
}
