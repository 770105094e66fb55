//! The bytes of a command, for the card as it is now.

use proxscope_decoders::protocol::frame_size;

use super::CardTester;
use super::command::{Activation, BlockCommand, Cid, Command, Split};
use super::declaration::CommandId;
use crate::link::coding::{self, ACK, CHAINED, DESELECT, WTX, rate_nibble, select_code};
use crate::suite::scenario::{Bench, Stop};

impl CardTester {
    /// The bytes before the CRC, and how many bits of them to send if not all.
    pub(super) fn encode(&mut self, bench: &Bench<'_>, command: &Command) -> Result<(Vec<u8>, Option<usize>), Stop> {
        let known = self.card();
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
            Command::Select { level, is_wrong } => {
                [&[select_code(level), 0x70], &flipped(&known.uid[level][..4], is_wrong)[..], &known.uid[level][4..]]
                    .concat()
            }
            Command::Hlta => vec![0x50, 0],
            Command::Rats(activation) => vec![0xE0, self.fsdi(activation)? << 4 | activation.cid],
            Command::Pps(rate) => vec![0xD0 | self.state.cid, 0x11, rate_nibble(self.choose_rates(bench, rate)?)],
            Command::RequestB { wakes, slots, afi } => {
                vec![0x05, afi.unwrap_or_else(|| self.unmatched_afi()), u8::from(wakes) << 3 | slots.ilog2() as u8]
            }
            Command::Slot(slot) => vec![(slot - 1) << 4 | 5],
            Command::Attrib { activation, rate, is_wrong } => {
                let rates = if rate.is_very_high() { 0 } else { rate_nibble(self.choose_rates(bench, rate)?) };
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
        let assigned = self.card().offer.is_some_and(|offer| offer.cid).then_some(self.state.cid);
        let cid = match block.cid {
            Cid::Usual => assigned.filter(|&cid| cid != 0),
            Cid::Absent => None,
            Cid::Assigned => assigned,
            Cid::Given(cid) => Some(cid),
        };
        let whole = match block.test {
            Some(test) => self.test_bytes(test)?,
            None if block.pcb == WTX && block.inf.is_empty() => vec![self.state.wtxm],
            None => block.inf.clone(),
        };
        let (part, parts) = (block.part, block.part.count);
        if parts > whole.len().max(1) {
            return Err(Stop::NotRun(format!("the command is too short for {parts} blocks; declare a longer one")));
        }
        let inf = part.of(&whole);
        let number = block.number.map_or(self.state.number, |number| number ^ self.state.first_number);
        let pcb =
            block.pcb | if part.is_chained() { CHAINED } else { 0 } | if block.pcb < DESELECT { number } else { 0 };
        let bytes = coding::block(pcb, cid, block.nad, inf);
        if let Some(offer) = self.card().offer.filter(|offer| block.test.is_some() && bytes.len() + 2 > offer.fsc) {
            return Err(Stop::NotRun(format!(
                "the command does not fit the card's frames of {} bytes; declare a shorter one",
                offer.fsc
            )));
        }
        if block.pcb < ACK {
            self.state.number = number;
            self.state.awaits_nad = block.nad.is_some() || self.state.awaits_nad && !part.is_first();
            self.state.response.clear();
        }
        Ok(bytes)
    }

    fn fsdi(&self, activation: Activation) -> Result<u8, Stop> {
        let Some(blocks) = activation.blocks else { return Ok(activation.fsdi) };
        let length =
            self.response_length(CommandId::Two)?.ok_or(Stop::failed("a card that can be activated", "none"))?;
        // With a CID and without.
        let fits = |code: &u8| [3, 4].iter().all(|overhead| length.div_ceil(frame_size(*code) - overhead) == blocks);
        (0..=12).find(fits).ok_or_else(|| {
            Stop::NotRun(format!(
                "no frame size cuts the {length}-byte response to command2 into {blocks} blocks; 27 to 36 bytes suit"
            ))
        })
    }

    /// A sub-family that few cards are likely to have.
    fn unmatched_afi(&self) -> u8 {
        let is_own = self.card().atqb.is_some_and(|atqb| atqb.application_data[0] == 0x57);
        self.declaration.unmatched_afi.unwrap_or(if is_own { 0x67 } else { 0x57 })
    }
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
    let head = [select_code(level), coding::nvb(16 + known)];
    Ok(([&head, &uid[..known.div_ceil(8)]].concat(), Some(16 + known)))
}
