//! The block protocol: chaining, waiting time extensions and error recovery (ISO/IEC 14443-4, clauses 7 and 8).

use super::{ACTIVATION_FWI, Awaited, Failure, Outcome, Progress, ReaderMachine, sound_payload, timeout};
use crate::protocol::build::{self, ACK, DESELECT, NAK, WTX};
use crate::protocol::{Block, BlockKind, Name, Rates};
use crate::{Frame, Periods};

/// The PCB and the CRC.
const OVERHEAD: usize = 3;
/// How often an error is answered with an R-block, or an I-block is sent again, before the card is given up.
const RETRIES: u8 = 2;
const DESELECT_TRIES: u8 = 2;
/// The longest extended response, with its status.
const LONGEST_RESPONSE: usize = 65_538;
const MOST_EXTENSIONS: usize = 2000;

/// What activation has settled, and the block number.
#[derive(Clone, Copy, Debug)]
pub(super) struct Connection {
    pub(super) fsc: usize,
    pub(super) fwi: u8,
    pub(super) cid: Option<u8>,
    pub(super) nad: Option<u8>,
    pub(super) rates: Rates,
    pub(super) number: u8,
}

impl Connection {
    /// Whether `block` is well formed, and has our CID if we send one.
    pub(super) fn accepts(&self, block: &Block) -> bool {
        block.pcb_is_valid() && block.length_is_valid() && (self.cid.is_none() || block.cid() == self.cid)
    }
}

/// One command and its response.
#[derive(Clone, Debug, Default)]
pub(super) struct Transfer {
    command: Vec<u8>,
    /// The part of the command that is in the current I-block.
    part: std::ops::Range<usize>,
    response: Vec<u8>,
    response_blocks: usize,
    /// The extension in force. It lasts until a block is received, and a damaged frame is none.
    wtxm: Option<u8>,
    /// Transmission errors in a row.
    errors: u8,
    /// These two count since the exchange last moved on.
    resends: u8,
    extensions: usize,
}

impl ReaderMachine {
    /// Sends a command and collects its response. A card that breaks the protocol or stays mute is deselected.
    pub fn transmit(&mut self, apdu: &[u8]) -> Outcome {
        self.i_block(Transfer { command: apdu.to_vec(), ..Transfer::default() })
    }

    /// Deselects the active card.
    pub fn deselect(&mut self) -> Outcome {
        self.send_deselect(None, 1)
    }

    /// The bit rates in force.
    pub fn rates(&self) -> Rates {
        self.connection.map_or_else(Rates::default, |connection| connection.rates)
    }

    /// How long the reader waits for a block, if a card is active.
    pub fn block_timeout(&self) -> Option<Periods> {
        self.connection.map(|connection| timeout(connection.fwi, 1))
    }

    /// Keeps the block number in step with the `answer` to a block that the caller built itself.
    pub fn observe(&mut self, answer: &Frame) {
        if let (Some(connection), Some(block)) = (&mut self.connection, sound_payload(answer).and_then(Block::parse)) {
            let counts = block.pcb_is_valid() && block.kind() != BlockKind::Nak;
            connection.number ^= u8::from(counts && block.number() == Some(connection.number));
        }
    }

    pub(super) fn connection(&mut self) -> Result<&mut Connection, Failure> {
        self.connection.as_mut().ok_or(Failure::NotActive)
    }

    /// Sends as much of the command as fits, from the start of `transfer.part`.
    fn i_block(&mut self, mut transfer: Transfer) -> Outcome {
        let Connection { fsc, cid, nad, number, .. } = *self.connection()?;
        let (start, length) = (transfer.part.start, transfer.command.len());
        let nad = nad.filter(|_| start == 0);
        transfer.part.end = length.min(start + fsc - OVERHEAD - cid.iter().len() - nad.iter().len());
        let pcb = build::i_block(number, transfer.part.end < length);
        let inf = transfer.command[transfer.part.clone()].to_vec();
        self.block(Name::IBlock, pcb, nad, &inf, transfer)
    }

    fn block(&mut self, name: Name, pcb: u8, nad: Option<u8>, inf: &[u8], transfer: Transfer) -> Outcome {
        let Connection { cid, fwi, .. } = *self.connection()?;
        let timeout = timeout(fwi, transfer.wtxm.unwrap_or(1));
        self.command(name, &build::block(pcb, cid, nad, inf), timeout, Awaited::Block(transfer))
    }

    pub(super) fn on_block(&mut self, answer: Option<&[u8]>, mut transfer: Transfer) -> Outcome {
        let connection @ Connection { number, .. } = *self.connection()?;
        let is_receiving = transfer.response_blocks > 0;
        let Some(block) = answer.and_then(Block::parse) else {
            transfer.errors += 1;
            return match is_receiving {
                _ if transfer.errors > RETRIES => Err(Failure::Mute("a block, even when asked again")),
                true => self.block(Name::RAck, ACK | number, None, &[], transfer),
                false => self.block(Name::RNak, NAK | number, None, &[], transfer),
            };
        };
        (transfer.errors, transfer.wtxm) = (0, block.wtxm());
        let (is_current, has_more) = (block.number() == Some(number), transfer.part.end < transfer.command.len());
        match block.kind() {
            _ if !connection.accepts(&block) => Err(Failure::UnexpectedBlock(block.pcb)),
            BlockKind::Wtx => self.grant_extension(transfer),
            BlockKind::Ack if !is_receiving && !is_current && transfer.resends == RETRIES => {
                Err(Failure::Mute("a block, even when it was sent again"))
            }
            BlockKind::Ack if !is_receiving && !is_current => {
                self.i_block(Transfer { resends: transfer.resends + 1, ..transfer })
            }
            BlockKind::Ack if has_more => {
                self.connection()?.number ^= 1;
                self.i_block(Transfer { part: transfer.part.end..0, resends: 0, extensions: 0, ..transfer })
            }
            BlockKind::Information if is_current && !has_more => self.receive(&block, transfer),
            _ => Err(Failure::UnexpectedBlock(block.pcb)),
        }
    }

    fn grant_extension(&mut self, transfer: Transfer) -> Outcome {
        match transfer.wtxm.unwrap_or(0) {
            _ if transfer.extensions == MOST_EXTENSIONS => Err(Failure::TooManyExtensions(MOST_EXTENSIONS)),
            wtxm @ 1..=59 => {
                self.block(Name::SWtx, WTX, None, &[wtxm], Transfer { extensions: transfer.extensions + 1, ..transfer })
            }
            wtxm => Err(Failure::ReservedWtxm(wtxm)),
        }
    }

    fn receive(&mut self, block: &Block, mut transfer: Transfer) -> Outcome {
        self.connection()?.number ^= 1;
        transfer.response.extend(&block.inf);
        (transfer.response_blocks, transfer.extensions) = (transfer.response_blocks + 1, 0);
        if transfer.response.len().max(transfer.response_blocks) > LONGEST_RESPONSE {
            Err(Failure::ResponseTooLong(LONGEST_RESPONSE))
        } else if block.is_chained() {
            let ack = ACK | self.connection()?.number;
            self.block(Name::RAck, ack, None, &[], transfer)
        } else {
            Ok(Progress::Done(transfer.response))
        }
    }

    /// Deselects the card, and then fails with `cause`.
    pub(super) fn abandon(&mut self, cause: Failure) -> Outcome {
        self.send_deselect(Some(cause), 1)
    }

    fn send_deselect(&mut self, cause: Option<Failure>, tries: u8) -> Outcome {
        let block = build::block(DESELECT, self.connection()?.cid, None, &[]);
        self.command(Name::SDeselect, &block, timeout(ACTIVATION_FWI, 1), Awaited::Deselect { cause, tries })
    }

    pub(super) fn on_deselect(&mut self, answer: Option<&[u8]>, cause: Option<Failure>, tries: u8) -> Outcome {
        let (connection, block) = (*self.connection()?, answer.and_then(Block::parse));
        let is_answered = block.is_some_and(|block| connection.accepts(&block) && block.kind() == BlockKind::Deselect);
        if !is_answered && tries < DESELECT_TRIES {
            return self.send_deselect(cause, tries + 1);
        }
        self.connection = None;
        cause.or((!is_answered).then_some(Failure::Mute("S(DESELECT)"))).map_or(Ok(Progress::Done(Vec::new())), Err)
    }
}
