//! The Lower Tester's state in one case, and how a correct card would answer.

use proxscope_decoders::protocol::build::{self, ACK, DESELECT, I_BLOCK, PARAMETERS};
use proxscope_decoders::protocol::{Block, BlockKind, Function, Rates};
use proxscope_decoders::{CardType, Frame, Periods};

use super::command::Command;
use super::emulated_card::EmulatedCard;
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
    pub(super) nad: Option<u8>,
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
    /// Whether a SELECT has named the whole UID, and whether HLTA or HLTB has since put the card into HALT.
    pub(super) is_selected: bool,
    pub(super) is_halted: bool,
    /// From the end of the last command to the start of the answer to it.
    pub(super) answer_delay: Periods,
}

impl LowerTester {
    pub(super) fn new(card_type: CardType) -> Self {
        let (emulated, rates, last, transfer, cid, open_bit, shift, is_selected, is_halted, answer_delay) =
            Default::default();
        Self {
            card_type,
            emulated,
            rates,
            last,
            transfer,
            cid,
            open_bit,
            shift,
            wtxm: 1,
            is_selected,
            is_halted,
            answer_delay,
        }
    }

    /// What `frame` asks of this card. In HALT, a REQA or REQB is meant for others. So is what reads as a block
    /// before the card is selected: a reader may poll for memory tags, whose commands do.
    pub(super) fn read(&self, frame: &Frame) -> Command {
        match Command::read(frame, self.card_type) {
            Command::Request { wakes_up: false } if self.is_halted => Command::Foreign { is_request: false },
            Command::Block(_) if self.cid.is_none() && !self.is_selected => Command::Foreign { is_request: false },
            command => command,
        }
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
            Command::Request { .. } if self.card_type == CardType::A => Some(Reply::Bare(self.emulated.atqa(), 0)),
            Command::Request { .. } => plain(self.emulated.atqb()),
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
