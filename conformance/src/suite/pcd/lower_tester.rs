//! The Lower Tester's state in one case: what it checks in every command, and how a correct card would answer.

use proxscope_decoders::protocol::build::{self, ACK, DESELECT, I_BLOCK, PARAMETERS};
use proxscope_decoders::protocol::{Block, BlockKind, Function, Rates, frame_size};
use proxscope_decoders::{CardType, Frame};

use super::command::Command;
use super::emulated_card::{EmulatedCard, PUPI};
use crate::suite::tester::Part;

/// Of the response to each APDU.
pub(super) const RESPONSE_BYTES: usize = 9;

/// What the tester sends.
#[derive(Clone, Debug)]
pub(super) enum Reply {
    /// Bytes without a CRC, less the low bits of the first that the reader has sent.
    Bare(Vec<u8>, u8),
    /// Bytes and their CRC, and the bit rates that follow them.
    Checked(Vec<u8>, Option<Rates>),
}

/// An APDU on its way.
#[derive(Clone, Debug, Default)]
pub(super) struct Transfer {
    pub(super) command: Vec<u8>,
    pub(super) response: Vec<u8>,
    /// The number of the last I-block, and where in the command its INF starts and ends.
    pub(super) piece: Option<(u8, usize, usize)>,
    nad: Option<u8>,
}

impl Transfer {
    /// READ BINARY, or UPDATE BINARY if it is to be longer. The response differs each time, so a stale one shows.
    pub(super) fn new(bytes: usize, serial: u8) -> Self {
        let mut command = match bytes {
            ..=5 => vec![0x00, 0xB0, 0x00, 0x00, 0x07],
            6..=260 => vec![0x00, 0xD6, 0x00, 0x00, (bytes - 5) as u8],
            _ => [&[0x00, 0xD6, 0x00, 0x00, 0x00][..], &(bytes as u16 - 7).to_be_bytes()].concat(),
        };
        command.extend((command.len()..bytes).map(|index| (index % 251) as u8));
        let response: [u8; RESPONSE_BYTES] = [serial, 2, 3, 4, 5, 6, 7, 0x90, 0x00];
        Self { command, response: response.to_vec(), piece: None, nad: None }
    }

    pub(super) fn has_arrived(&self) -> bool {
        self.piece.map_or(0, |(_, _, end)| end) == self.command.len()
    }
}

#[derive(Clone, Debug)]
pub(super) struct LowerTester {
    pub(super) card_type: CardType,
    pub(super) emulated: EmulatedCard,
    pub(super) rates: Rates,
    pub(super) last: Option<(Frame, Command)>,
    pub(super) transfer: Transfer,
    /// The CID that the reader assigned.
    pub(super) cid: Option<u8>,
    /// A bit of the UID at which two cards collided, so that the reader chooses its value.
    pub(super) open_bit: Option<usize>,
    /// 1 after an odd number of empty I-blocks, which shift the block numbers of a script.
    pub(super) shift: u8,
    pub(super) wtxm: u8,
}

impl LowerTester {
    pub(super) fn new(card_type: CardType) -> Self {
        let (emulated, rates, last, transfer, cid, open_bit, shift) = Default::default();
        Self { card_type, emulated, rates, last, transfer, cid, open_bit, shift, wtxm: 1 }
    }

    /// Checks what every scenario requires of a command. The error says what was expected.
    pub(super) fn validate(&mut self, frame: &Frame, command: &Command) -> Result<(), String> {
        match command {
            Command::Foreign { .. } | Command::Unreadable => Ok(()),
            Command::Request => {
                (self.rates, self.cid, self.open_bit, self.shift) = Default::default();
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
                require(self.emulated.cid || attrib.cid() == 0, "CID 0 for a card without CID")?;
                require(self.emulated.offers(attrib.rates(), false), "bit rates that the ATQB offers")
            }
            Command::Halt => Ok(()),
            Command::Block(block) => self.validate_block(frame, block),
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

    fn validate_block(&mut self, frame: &Frame, block: &Block) -> Result<(), String> {
        // Without an ATS, the reader cannot know whether the card takes a CID.
        let may_omit = block.kind() == BlockKind::Deselect && self.transfer.command.is_empty();
        match (self.emulated.cid, self.cid, block.cid()) {
            (false, _, sent) => require(sent.is_none(), "a block without CID")?,
            (true, Some(cid), sent) if sent.unwrap_or(0) != cid && !(may_omit && sent.is_none()) => {
                return Err(format!("a block with CID {cid}"));
            }
            _ => {}
        }
        let size = frame_size(self.emulated.fsci);
        require(frame.data.len() <= size || block.kind() == BlockKind::Parameters, &format!("at most {size} bytes"))?;
        require(block.nad.is_none() || self.emulated.nad, "a block without NAD")?;
        match (block.kind(), block.parameters().filter(|_| self.emulated.parameters.is_some())) {
            (BlockKind::Information, _) if !self.is_presence_check(block) => self.collect(block),
            (_, Some(asked)) if asked.function == Some(Function::RateActivation) => {
                let is_offered = asked.selected_rates().is_some_and(|rates| self.emulated.offers(rates, true));
                require(is_offered, "one bit rate for each direction, of those offered")
            }
            _ => Ok(()),
        }
    }

    fn collect(&mut self, block: &Block) -> Result<(), String> {
        let (transfer, number) = (&mut self.transfer, block.pcb & 1);
        let start = transfer.piece.map_or(0, |(last, start, end)| if last == number { start } else { end });
        let end = start + block.inf.len();
        require(transfer.command.get(start..end) == Some(&block.inf), "the next bytes of the Upper Tester's command")?;
        require(block.is_chained() || end == transfer.command.len(), "a chained block, as the command goes on")?;
        require(start == 0 || block.nad.is_none(), "a NAD only in the first block of a chain")?;
        transfer.piece = Some((number, start, end));
        transfer.nad = transfer.nad.or(block.nad);
        Ok(())
    }

    /// An empty I-block or an R(NAK) between commands (ISO/IEC 14443-4, 7.5.5).
    pub(super) fn is_presence_check(&self, block: &Block) -> bool {
        let is_empty = block.kind() == BlockKind::Information && block.inf.is_empty() && !block.is_chained();
        self.transfer.piece.is_none() && (is_empty || block.kind() == BlockKind::Nak)
    }

    /// A sound card's answer to the last command.
    pub(super) fn correct_reply(&mut self) -> Option<Reply> {
        let plain = |bytes| Some(Reply::Checked(bytes, None));
        match self.last.clone()?.1 {
            Command::Request if self.card_type == CardType::A => Some(Reply::Bare(self.emulated.atqa(), 0)),
            Command::Request => plain(self.emulated.atqb()),
            Command::Anticollision(asked) => {
                let bytes = self.emulated.levels.get(usize::from(asked.level) - 1)?.to_le_bytes();
                let whole = build::with_bcc(bytes);
                Some(Reply::Bare(whole.get(asked.known_bits / 8..)?.to_vec(), (asked.known_bits % 8) as u8))
            }
            Command::Select(select) if usize::from(select.level) < self.emulated.levels.len() => plain(vec![0x04]),
            Command::Select(_) => plain(vec![0x20]),
            Command::Rats(_) => plain(self.emulated.ats()),
            Command::Pps(pps) => Some(Reply::Checked(vec![0xD0 | pps.cid], Some(pps.rates()))),
            Command::Attrib(attrib) => Some(Reply::Checked(vec![attrib.cid()], Some(attrib.rates()))),
            Command::Halt if self.card_type == CardType::B => plain(vec![0]),
            Command::Block(block) => self.answer_block(&block),
            _ => None,
        }
    }

    fn answer_block(&mut self, block: &Block) -> Option<Reply> {
        let number = block.pcb & 1;
        match block.kind() {
            BlockKind::Information if self.is_presence_check(block) => {
                self.shift ^= 1;
                Some(self.block(I_BLOCK | number, &[]))
            }
            BlockKind::Nak if self.is_presence_check(block) => Some(self.block(ACK | number ^ 1, &[])),
            BlockKind::Information if block.is_chained() => Some(self.block(ACK | number, &[])),
            BlockKind::Information => Some(self.response(number, Part::default())),
            BlockKind::Deselect => Some(self.block(DESELECT, &[])),
            BlockKind::Parameters => {
                let ([pcd, picc], asked) = (self.emulated.parameters?, block.parameters()?);
                let inf: &[u8] = match asked.function {
                    Some(Function::RateRequest) => &build::rate_indication(pcd, picc),
                    Some(Function::RateActivation) => &build::RATE_ACKNOWLEDGEMENT,
                    _ => &[0xA0, 0],
                };
                Some(Reply::Checked(build::block(PARAMETERS, block.cid(), None, inf), asked.selected_rates()))
            }
            _ => None,
        }
    }

    /// One I-block of the response.
    pub(super) fn response(&self, number: u8, part: Part) -> Reply {
        let nad = self.transfer.nad.filter(|_| part.is_first()).map(|nad| nad.rotate_left(4));
        let (pcb, inf) = (build::i_block(number, part.is_chained()), part.of(&self.transfer.response));
        Reply::Checked(build::block(pcb, self.cid_asked(), nad, inf), None)
    }

    pub(super) fn block(&self, pcb: u8, inf: &[u8]) -> Reply {
        Reply::Checked(build::block(pcb, self.cid_asked(), None, inf), None)
    }

    /// The CID in the reader's last block, which the answer repeats.
    fn cid_asked(&self) -> Option<u8> {
        if let Some((_, Command::Block(block))) = &self.last { block.cid() } else { None }
    }
}

fn require(holds: bool, due: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(due.to_owned()) }
}
