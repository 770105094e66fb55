//! The bytes of a command, for the card as it is now.

use proxscope_decoders::protocol::build::{self, ACK, CHAINED, DESELECT, WTX};
use proxscope_decoders::protocol::{Rates, frame_size};

use super::CardTester;
use super::command::{Activation, BlockCommand, Cid, Command, Split};
use super::declaration::CommandId;
use crate::suite::scenario::{Bench, Stop};

/// The bit of PARAM by which a request allows the extended ATQB.
const EXTENDED_ATQB: u8 = 0x10;

impl CardTester {
    /// The bytes before the CRC, and how many bits of them to send if not all.
    pub(super) fn encode(&mut self, bench: &Bench<'_>, command: &Command) -> Result<(Vec<u8>, Option<usize>), Stop> {
        let card = self.card();
        // Inverting four bytes leaves their BCC right.
        let named = |bytes: [u8; 4], is_wrong: bool| if is_wrong { bytes.map(|byte| !byte) } else { bytes };
        let pupi = |is_wrong| named(card.atqb.map_or([0; 4], |atqb| atqb.pupi), is_wrong);
        let bytes = match *command {
            Command::Raw(ref bytes) => bytes.clone(),
            Command::Short(code) => return Ok((vec![code], Some(7))),
            Command::Anticollision { level, split, is_wrong } => {
                return anticollision(level, card.uid[level], split, is_wrong);
            }
            Command::Select { level, is_wrong } => {
                let [a, b, c, d, _] = card.uid[level];
                build::select(level as u8 + 1, named([a, b, c, d], is_wrong))
            }
            Command::Hlta => build::HLTA.to_vec(),
            Command::Rats(activation) => build::rats(self.fsdi(activation)?, activation.cid),
            Command::Pps(rate) => build::pps(self.state.cid, self.choose_rates(bench, rate)?),
            Command::RequestB { wakes, slots, afi, is_extended } => {
                let mut request = build::request_b(afi.unwrap_or_else(|| self.unmatched_afi()), wakes, slots);
                request[2] |= if is_extended { EXTENDED_ATQB } else { 0 };
                self.state.allows_extended_atqb = is_extended;
                request
            }
            Command::Slot(slot) => build::slot_marker(slot),
            Command::Attrib { activation, rate, is_wrong } => {
                let rates = if rate.is_very_high() { Rates::default() } else { self.choose_rates(bench, rate)? };
                let protocol = card.atqb.map_or(1, |atqb| atqb.protocol_type() & 1);
                build::attrib(pupi(is_wrong), rates, self.fsdi(activation)?, protocol, activation.cid)
            }
            Command::Hltb { is_wrong } => build::hltb(pupi(is_wrong)),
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
        let bytes = build::block(pcb, cid, block.nad, inf);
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
            if !inf.is_empty() {
                self.state.history = self.state.history.with(block.test);
            }
            self.state.has_chained |= part.is_chained();
        }
        Ok(bytes)
    }

    fn fsdi(&self, activation: Activation) -> Result<u8, Stop> {
        let Some(blocks) = activation.blocks else { return Ok(activation.fsdi) };
        let unknown = || Stop::NotRun("the response to command2 could not be learnt; declare it".to_owned());
        let length = self.response(CommandId::Two)?.ok_or_else(unknown)?.len();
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
    Ok((build::anticollision(level as u8 + 1, uid, known), Some(16 + known)))
}
