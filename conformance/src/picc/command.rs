//! A reader's commands by name, and their bytes.

use proxscope_decoders::protocol::frame_size;
use proxscope_decoders::{BitRate, CardType};

use super::CardTester;
use super::bends::{self, DIVISORS};
use super::declaration::Test;
use crate::scenario::{Bench, Phrase, Stop, words};
use crate::tester::Part;

const NAMES: &str = "REQA, WUPA, ANTICOLLISION, SELECT, HLTA, RATS, PPS, REQB, WUPB, SLOT, ATTRIB, HLTB, I, ACK, NAK, WTX, \
                     DESELECT, PARAMETERS or APDU";
const MOST_PARTS: usize = 8192;
/// The PCBs, without a number, a CID or a NAD.
pub(super) const I_BLOCK: u8 = 0x02;
pub(super) const ACK: u8 = 0xA2;
pub(super) const NAK: u8 = 0xB2;
pub(super) const DESELECT: u8 = 0xC2;
pub(super) const WTX: u8 = 0xF2;
pub(super) const PARAMETERS: u8 = 0xF0;

#[derive(Clone, Debug)]
pub(super) enum Command {
    Raw(Vec<u8>),
    Short(u8),
    Anticollision { level: usize, split: Split, is_wrong: bool },
    Select { level: usize, is_wrong: bool },
    Hlta,
    Rats(Activation),
    Pps(BitRate),
    RequestB { wakes: bool, slots: u8, afi: Option<u8> },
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
    cid: u8,
    fsdi: u8,
    /// Chooses the frame size at which the response to command2 takes this many blocks.
    blocks: Option<usize>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct BlockCommand {
    pcb: u8,
    number: Option<u8>,
    cid: Cid,
    nad: Option<u8>,
    inf: Vec<u8>,
    test: Option<Test>,
    part: Part,
}

#[derive(Clone, Copy, Debug, Default)]
enum Cid {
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
            block.pcb |= u8::from(phrase.flag("chained")) << 4;
            block.nad = phrase.option("nad", "a byte in hex", byte)?;
            block.part = phrase.part(MOST_PARTS)?;
            block.test = phrase.next(Test::of_command);
        }
        if block.test.is_none() {
            block.inf = words::bytes(&phrase.rest())?;
        }
        Ok(block)
    }
}

fn byte(word: &str) -> Option<u8> {
    u8::from_str_radix(word, 16).ok().filter(|_| word.len() == 2)
}

impl Command {
    pub(super) fn parse(phrase: &mut Phrase) -> Result<Self, String> {
        let level = |phrase: &mut Phrase| phrase.number("level", 1..=3).map(|level| level.unwrap_or(1) - 1);
        let speed = |phrase: &mut Phrase| phrase.option("speed", DIVISORS, bends::rate).map(Option::unwrap_or_default);
        let Some(name) = phrase.next(|word| words::bytes(word).is_err().then(|| word.to_owned())) else {
            return words::bytes(&phrase.rest()).map(Self::Raw);
        };
        Ok(match name.as_str() {
            "REQA" => Self::Short(0x26),
            "WUPA" => Self::Short(0x52),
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
                let afi =
                    if phrase.flag("wrong") { None } else { phrase.option("afi", "a byte in hex", byte)?.or(Some(0)) };
                Self::RequestB { wakes: name == "WUPB", slots, afi }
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

pub(super) fn pcb_named(name: &str) -> Option<u8> {
    let names =
        [("I", I_BLOCK), ("ACK", ACK), ("NAK", NAK), ("WTX", WTX), ("DESELECT", DESELECT), ("PARAMETERS", PARAMETERS)];
    names.into_iter().find(|(known, _)| *known == name).map(|(_, pcb)| pcb)
}

impl Activation {
    fn parse(phrase: &mut Phrase) -> Result<Self, String> {
        let (cid, fsdi) = (phrase.number("cid", 0..=15)?.unwrap_or(0), phrase.number("fsdi", 0..=15)?.unwrap_or(0));
        Ok(Self { cid, fsdi, blocks: phrase.number("blocks", 0..=9)?.filter(|&blocks| blocks > 0) })
    }
}

impl CardTester {
    /// The bytes before the CRC, and how many bits of them to send if not all.
    pub(super) fn encode(&mut self, bench: &Bench<'_>, command: &Command) -> Result<(Vec<u8>, Option<usize>), Stop> {
        let known = self.known();
        let flipped = |bytes: &[u8], is_wrong: bool| {
            bytes.iter().map(|&byte| if is_wrong { !byte } else { byte }).collect::<Vec<_>>()
        };
        let pupi = |is_wrong| flipped(&known.atqb.map_or([0; 4], |atqb| atqb.pupi), is_wrong);
        let bytes = match *command {
            Command::Raw(ref bytes) => bytes.clone(),
            Command::Short(code) => return Ok((vec![code], Some(7))),
            Command::Anticollision { level, split, is_wrong } => {
                return anticollision(level, known.uid[level], split, is_wrong);
            }
            // Inverting four bytes leaves their BCC right.
            Command::Select { level, is_wrong } => [
                &[0x93 + 2 * level as u8, 0x70],
                &flipped(&known.uid[level][..4], is_wrong)[..],
                &known.uid[level][4..],
            ]
            .concat(),
            Command::Hlta => vec![0x50, 0],
            Command::Rats(activation) => vec![0xE0, self.fsdi(activation)? << 4 | activation.cid],
            Command::Pps(rate) => vec![0xD0 | self.now.cid, 0x11, self.rate_codes(bench, rate)?],
            Command::RequestB { wakes, slots, afi } => {
                vec![0x05, afi.unwrap_or_else(|| self.unmatched_afi()), u8::from(wakes) << 3 | slots.ilog2() as u8]
            }
            Command::Slot(slot) => vec![(slot - 1) << 4 | 5],
            Command::Attrib { activation, rate, is_wrong } => {
                let rates = if rate.is_very_high() { 0 } else { self.rate_codes(bench, rate)? };
                let protocol = known.atqb.map_or(1, |atqb| atqb.protocol_type() & 1);
                [&[0x1D], &pupi(is_wrong)[..], &[0, rates << 4 | self.fsdi(activation)?, protocol, activation.cid]]
                    .concat()
            }
            Command::Hltb { is_wrong } => [&[0x50], &pupi(is_wrong)[..]].concat(),
            Command::Block(ref block) => self.encode_block(block)?,
        };
        Ok((bytes, None))
    }

    fn encode_block(&mut self, block: &BlockCommand) -> Result<Vec<u8>, Stop> {
        let assigned = self.known().offer.is_some_and(|offer| offer.cid).then_some(self.now.cid);
        let cid = match block.cid {
            Cid::Usual => assigned.filter(|&cid| cid != 0),
            Cid::Absent => None,
            Cid::Assigned => assigned,
            Cid::Given(cid) => Some(cid),
        };
        let whole = match block.test {
            Some(test) => self.test_bytes(test)?,
            None if block.pcb == WTX && block.inf.is_empty() => vec![self.now.wtxm],
            None => block.inf.clone(),
        };
        let (part, parts) = (block.part, block.part.count);
        if parts > whole.len().max(1) {
            return Err(Stop::NotRun(format!("the command is too short for {parts} blocks; declare a longer one")));
        }
        let inf = part.of(&whole);
        let number = block.number.map_or(self.now.number, |number| number ^ self.now.first_number);
        let flags =
            u8::from(part.is_chained()) << 4 | u8::from(cid.is_some()) << 3 | u8::from(block.nad.is_some()) << 2;
        let pcb = block.pcb | flags | if block.pcb < DESELECT { number } else { 0 };
        let bytes: Vec<u8> = [pcb].into_iter().chain(cid).chain(block.nad).chain(inf.iter().copied()).collect();
        if let Some(offer) = self.known().offer.filter(|offer| block.test.is_some() && bytes.len() + 2 > offer.fsc) {
            return Err(Stop::NotRun(format!(
                "the command does not fit the card's frames of {} bytes; declare a shorter one",
                offer.fsc
            )));
        }
        if block.pcb < ACK {
            self.now.number = number;
            self.now.awaits_nad = block.nad.is_some() || self.now.awaits_nad && !part.is_first();
            self.now.response.clear();
        }
        Ok(bytes)
    }

    fn fsdi(&self, activation: Activation) -> Result<u8, Stop> {
        let Some(blocks) = activation.blocks else { return Ok(activation.fsdi) };
        let length = self.response_length(Test::Two)?.ok_or(Stop::failed("a card that can be activated", "none"))?;
        // With a CID and without.
        let fits = |code: &u8| [3, 4].iter().all(|overhead| length.div_ceil(frame_size(*code) - overhead) == blocks);
        (0..=12).find(fits).ok_or_else(|| {
            Stop::NotRun(format!(
                "no frame size cuts the {length}-byte response to command2 into {blocks} blocks; 27 to 36 bytes suit"
            ))
        })
    }

    /// The two rates as PPS and ATTRIB code them.
    fn rate_codes(&self, bench: &Bench<'_>, rate: BitRate) -> Result<u8, Stop> {
        let rates = self.choose_rates(bench, rate)?;
        Ok(doublings(rates.picc) << 2 | doublings(rates.pcd))
    }

    /// A sub-family that few cards are likely to have.
    fn unmatched_afi(&self) -> u8 {
        let is_own = self.known().atqb.is_some_and(|atqb| atqb.application_data[0] == 0x57);
        self.declaration.unmatched_afi.unwrap_or(if is_own { 0x67 } else { 0x57 })
    }
}

pub(super) fn doublings(rate: BitRate) -> u8 {
    (128 / rate.divisor()).ilog2() as u8
}

fn anticollision(
    level: usize,
    mut uid: [u8; 5],
    split: Split,
    is_wrong: bool,
) -> Result<(Vec<u8>, Option<usize>), Stop> {
    let known = match split {
        Split::Bits(known) => known,
        // Inside a byte if possible, so that no parity bit comes last.
        Split::After(value) => {
            let ends_so = |known: &usize| (uid[(known - 1) / 8] >> ((known - 1) % 8) & 1 == 1) == value;
            let found = (1..=32).rev().filter(ends_so).min_by_key(|known| known % 8 == 0);
            found.ok_or(Stop::NotApplicable(format!("the UID has no bit that is {}", u8::from(value))))?
        }
    };
    if is_wrong {
        uid[(known - 1) / 8] ^= 1 << ((known - 1) % 8);
    }
    uid[known / 8] &= (1 << (known % 8)) - 1;
    let head = [0x93 + 2 * level as u8, ((2 + known / 8) * 16 + known % 8) as u8];
    Ok(([&head, &uid[..known.div_ceil(8)]].concat(), Some(16 + known)))
}
