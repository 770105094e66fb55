//! What the Lower Tester requires of a reader's commands in every scenario.

use proxscope_decoders::protocol::{Block, BlockKind, Function, frame_size};
use proxscope_decoders::{CardType, Frame};

use super::command::Command;
use super::emulated_card::PUPI;
use super::lower_tester::LowerTester;
use crate::Rule;
use crate::suite::scenario::Bench;

impl LowerTester {
    /// The error says what was expected. A wrong CID, NAD or frame size goes to `bench` instead, and the case goes on.
    pub(super) fn validate(&mut self, bench: &mut Bench<'_>, frame: &Frame, command: &Command) -> Result<(), String> {
        match command {
            Command::Foreign { .. } | Command::Unreadable => Ok(()),
            Command::Request { .. } => {
                (self.rates, self.cid, self.open_bit, self.shift, self.is_selected, self.is_halted) =
                    Default::default();
                Ok(())
            }
            _ if frame.rate != self.rates.pcd => Err(format!("a frame at {}", self.rates.pcd)),
            Command::Anticollision(asked) => {
                require(asked.nvb_is_right(), "an NVB that counts the bits sent")?;
                let [a, b, c, d, _] = asked.known;
                self.follow_uid(asked.level, [a, b, c, d], asked.known_bits)
            }
            Command::Select(select) => {
                require(select.bcc_is_right(), "SELECT with the right BCC")?;
                self.is_selected = usize::from(select.level) == self.emulated.levels.len();
                self.follow_uid(select.level, select.bytes, 32)
            }
            Command::Rats(rats) => {
                self.cid = Some(rats.cid);
                Ok(())
            }
            Command::Pps(pps) => {
                require(Some(pps.cid) == self.cid || pps.cid == 0 && !self.emulated.cid, "PPS with the CID of RATS")?;
                require(self.emulated.offers(pps.rates(), false), "bit rates that the ATS offers")
            }
            Command::Attrib(attrib) => {
                self.cid = Some(attrib.cid());
                require(attrib.pupi == PUPI, "ATTRIB with the card's PUPI")?;
                if !self.emulated.cid && attrib.cid() != 0 {
                    bench.violation(Rule::BlockCid, "CID 0 for a card without CID");
                }
                require(self.emulated.offers(attrib.rates(), false), "bit rates that the ATQB offers")
            }
            Command::Halt => {
                self.is_halted = self.is_selected || self.card_type == CardType::B;
                Ok(())
            }
            Command::Block(block) => self.validate_block(bench, frame, block),
        }
    }

    fn follow_uid(&mut self, level: u8, bytes: [u8; 4], bits: usize) -> Result<(), String> {
        let own = self.emulated.levels.get_mut(usize::from(level) - 1).ok_or("no further cascade level")?;
        let sent = u32::from_le_bytes(bytes);
        if let Some(open) = self.open_bit.take() {
            require(bits == open + 1, &format!("the {open} bits before the collision, and one more"))?;
            *own = *own & !(1 << open) | sent & 1 << open;
        }
        require((*own ^ sent).trailing_zeros() as usize >= bits.min(32), "the bits of the card's UID")
    }

    fn validate_block(&mut self, bench: &mut Bench<'_>, frame: &Frame, block: &Block) -> Result<(), String> {
        require(self.cid.is_some() || block.kind() == BlockKind::Deselect, "RATS before any block")?;
        // Without an ATS, the reader cannot know whether the card takes a CID.
        let may_omit = block.kind() == BlockKind::Deselect && self.transfer.command.is_empty();
        match (self.emulated.cid, self.cid, block.cid()) {
            (false, _, Some(_)) => bench.violation(Rule::BlockCid, "a block without CID"),
            (true, Some(cid), sent) if sent.unwrap_or(0) != cid && !(may_omit && sent.is_none()) => {
                bench.violation(Rule::BlockCid, &format!("a block with CID {cid}"));
            }
            _ => {}
        }
        // The passive checker skips these once it has lost track of the card's state, as after S(DESELECT).
        if !block.pcb_is_valid() {
            bench.violation(Rule::BlockPcb, "a PCB that the standard defines");
        } else if !block.length_is_valid() {
            bench.violation(Rule::BlockLength, "an INF of the length that the PCB calls for");
        }
        let size = frame_size(self.emulated.fsci);
        if frame.data.len() > size && block.kind() != BlockKind::Parameters {
            bench.violation(Rule::FrameSize, &format!("at most {size} bytes"));
        }
        if block.nad.is_some() && !self.emulated.nad {
            bench.violation(Rule::BlockNad, "a block without NAD");
        }
        match (block.kind(), block.parameters().filter(|_| self.emulated.parameters.is_some())) {
            (BlockKind::Information, _) if !self.is_presence_check(block) => self.collect(bench, block),
            (_, Some(asked)) if asked.function == Some(Function::RateActivation) => {
                let is_offered = asked.selected_rates().is_some_and(|rates| self.emulated.offers(rates, true));
                let has_second_byte =
                    block.inf.windows(4).any(|object| matches!(object, [0x83 | 0x84, 2, _, 1..=0xFF]));
                require(is_offered && !has_second_byte, "one bit rate for each direction, of those offered")
            }
            _ => Ok(()),
        }
    }

    fn collect(&mut self, bench: &mut Bench<'_>, block: &Block) -> Result<(), String> {
        let (transfer, number) = (&mut self.transfer, block.pcb & 1);
        let start = transfer.piece.map_or(0, |(last, start, end)| if last == number { start } else { end });
        let end = start + block.inf.len();
        if start > 0 && block.nad.is_some() {
            bench.violation(Rule::BlockNad, "a NAD only in the first block of a chain");
        }
        require(transfer.command.get(start..end) == Some(&block.inf), "the next bytes of the Upper Tester's command")?;
        require(
            transfer.piece.is_none_or(|(last, _, before)| last != number || before == end),
            "the same I-block again",
        )?;
        require(block.is_chained() || end == transfer.command.len(), "a chained block, as the command goes on")?;
        transfer.piece = Some((number, start, end));
        transfer.nad = transfer.nad.or(block.nad);
        Ok(())
    }
}

fn require(holds: bool, due: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(due.to_owned()) }
}
