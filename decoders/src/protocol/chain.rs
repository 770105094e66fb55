//! Joins the I-blocks exchanged with one card into APDUs.
//!
//! Block numbers alternate, so a number out of turn shows that a block was missed, and the same number with the same
//! bytes, with no progress in between, is a retransmission.

use std::mem;

use super::{Apdu, Block, BlockKind, Completeness, native};
use crate::Side;

/// The longest APDU of ISO/IEC 7816-4: header, extended Lc, 65,535 bytes and extended Le.
const LONGEST_APDU: usize = 4 + 3 + 65_535 + 2;

#[derive(Clone, Copy, Debug, PartialEq)]
struct Turn {
    from: Side,
    number: u8,
    chained: bool,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Chain {
    last: Option<Turn>,
    last_inf: Vec<u8>,
    /// The other side has acknowledged the last I-block, so there is no cause to send it again.
    acknowledged: bool,
    /// Damaged I-blocks since the last good one.
    damaged: usize,
    /// An acknowledgement was for a block that was not seen.
    missed: bool,
    after_nak: bool,
    open: Option<Apdu>,
    /// The last command was not an APDU.
    is_native: bool,
}

impl Chain {
    /// The state after activation, when the reader's block 0 comes next.
    pub(super) fn activated() -> Self {
        Self { last: Some(Turn { from: Side::Picc, number: 1, chained: false }), acknowledged: true, ..Self::default() }
    }

    /// Makes `block` the one in turn, since its number was made up and means nothing.
    pub(super) fn expect_whole_apdu(&mut self, from: Side, block: &Block) {
        let number = (block.pcb & 1) ^ u8::from(from == Side::Pcd);
        (self.last, self.acknowledged) = (Some(Turn { from: from.other(), number, chained: false }), true);
    }

    pub(super) fn note_damaged_block(&mut self) {
        self.damaged = self.damaged.saturating_add(1);
    }

    pub(super) fn is_retransmission(&self, from: Side, block: &Block) -> bool {
        block.kind() == BlockKind::Information
            && !self.acknowledged
            && self.last == Some(turn(from, block))
            && self.last_inf == block.inf
    }

    /// Takes a trusted block that is no retransmission, and returns the APDU that it ends.
    pub(super) fn push(&mut self, from: Side, block: &Block) -> Option<Apdu> {
        let follows_nak = mem::replace(&mut self.after_nak, block.kind() == BlockKind::Nak);
        match (block.kind(), self.last) {
            (BlockKind::Information, _) => return self.push_information(turn(from, block), &block.inf),
            (BlockKind::Ack, Some(last)) if last.from != from && last.chained => {
                // A card acknowledges with the block's number, a reader with the next one.
                let is_for_last = (block.number() == Some(last.number)) == (from == Side::Picc);
                self.missed |= self.acknowledged && !is_for_last;
                self.acknowledged |= is_for_last;
            }
            // Outside a chain, only the answer to R(NAK) is an R(ACK).
            (BlockKind::Ack, Some(last)) => {
                self.missed |= !follows_nak && last.from == Side::Picc && from == Side::Picc
            }
            _ => {}
        }
        None
    }

    fn push_information(&mut self, turn: Turn, inf: &[u8]) -> Option<Apdu> {
        let in_turn = self.last.replace(turn).is_some_and(|last| follows(last, turn)) & !mem::take(&mut self.missed);
        // Two lost blocks leave the numbers in turn.
        let surely_in_turn = (mem::take(&mut self.damaged) < 2) & in_turn;
        inf.clone_into(&mut self.last_inf);
        self.acknowledged = false;

        let open = self.open.take().filter(|apdu| apdu.from == turn.from);
        let completeness = match &open {
            Some(_) if !in_turn => Completeness::BlocksMissing,
            Some(apdu) if surely_in_turn || apdu.completeness != Completeness::Whole => apdu.completeness,
            None if surely_in_turn => Completeness::Whole,
            _ => Completeness::Unsure,
        };
        let mut apdu =
            open.unwrap_or(Apdu { from: turn.from, bytes: Vec::new(), blocks: 0, completeness, is_native: false });
        let room = LONGEST_APDU - apdu.bytes.len();
        apdu.completeness = if inf.len() > room { Completeness::TooLong } else { completeness };
        apdu.bytes.extend_from_slice(&inf[..inf.len().min(room)]);
        apdu.blocks = apdu.blocks.saturating_add(1);
        if turn.chained {
            self.open = Some(apdu);
            return None;
        }
        if turn.from == Side::Pcd {
            self.is_native = native::command_name(&apdu.bytes).is_some();
        }
        apdu.is_native = self.is_native && (turn.from == Side::Pcd || !native::is_refusal(&apdu.bytes));
        // An empty I-block only checks that the card is still there.
        (!apdu.bytes.is_empty()).then_some(apdu)
    }
}

fn turn(from: Side, block: &Block) -> Turn {
    Turn { from, number: block.pcb & 1, chained: block.is_chained() }
}

/// Whether `next` can come after `last` without a block of its own chain between them.
fn follows(last: Turn, next: Turn) -> bool {
    let is_answer = (last.from, next.from) == (Side::Pcd, Side::Picc);
    (!last.chained || last.from == next.from) && (last.number == next.number) == is_answer
}
