//! Which block may follow which (ISO/IEC 14443-4, 7.5): numbering, chaining, extensions and the NAD.
//!
//! Only an unbroken run of turns with one card is judged. Either device may have missed a frame that we heard, so every
//! form of error recovery is allowed. And after a block that was out of step, the other side is not held to its number.

use proxscope_decoders::Side;
use proxscope_decoders::protocol::{Block, BlockKind, Message};

use super::Charges;
use crate::Rule;

/// An I-block, an R-block or S(DESELECT).
#[derive(Clone, Copy, Debug)]
struct Turn {
    from: Side,
    kind: BlockKind,
    number: u8,
    chained: bool,
    /// Its number was seen to follow from the turn before.
    in_step: bool,
}

/// The run of turns so far.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Turns {
    card: Option<u64>,
    last: Option<Turn>,
    last_information: Option<Turn>,
    /// The multiplier that the card has just asked for.
    extension: Option<u8>,
    /// Whether the reader's current command began with a NAD.
    uses_nad: Option<bool>,
}

impl Turns {
    /// Judges a trusted frame, and returns the run with it. It `is_next` if it directly follows the other side's.
    pub(super) fn next(self, charges: &mut Charges<'_>, is_next: bool) -> Self {
        let card = charges.meaning.card.map(|card| card.key);
        let fresh = Self { card, ..Self::default() };
        let run = if is_next && self.card == card { self } else { fresh };
        match &charges.meaning.message {
            Message::Ats(_) | Message::AttribAnswer(_) => {
                // As if the card had just ended an answer with block 1.
                let last = Some(Turn {
                    from: Side::Picc,
                    kind: BlockKind::Information,
                    number: 1,
                    chained: false,
                    in_step: true,
                });
                Self { last, last_information: last, ..fresh }
            }
            Message::Pps(_) | Message::PpsAnswer(_) => run,
            Message::Block(block) if block.pcb_is_valid() && block.length_is_valid() => {
                let before = charges.count;
                charges.add_if(
                    is_next && (charges.frame.from, block.kind()) == (Side::Picc, BlockKind::Nak),
                    Rule::BlockSequence,
                    "is a block that only a reader may send",
                );
                let run = if charges.count == before { run.block(charges, block) } else { None };
                run.filter(|_| charges.count == before).unwrap_or(fresh)
            }
            _ => fresh,
        }
    }

    fn block(mut self, charges: &mut Charges<'_>, block: &Block) -> Option<Self> {
        let (from, extension) = (charges.frame.from, self.extension.take());
        let last = self.last.filter(|last| last.from != from);
        let mut turn =
            Turn { from, kind: block.kind(), number: block.pcb & 1, chained: block.is_chained(), in_step: false };
        match (from, turn.kind) {
            (_, BlockKind::Parameters) => return None,
            (Side::Picc, BlockKind::Wtx) if last.is_none_or(|last| last.kind != BlockKind::Deselect) => {
                return Some(Self { extension: block.wtxm(), ..self });
            }
            (Side::Pcd, BlockKind::Wtx) => {
                grant(charges, block.wtxm()?, extension, last);
                return extension.map(|_| self);
            }
            (Side::Pcd, BlockKind::Information) if extension.is_some() => {
                charges.add(Rule::BlockSequence, "comes where the card's S(WTX) needs an answer");
            }
            (Side::Pcd, _) => turn.in_step = last.is_some_and(|last| command(charges, last, turn)),
            (Side::Picc, _) => turn.in_step = last.is_some_and(|last| answer(charges, last, turn)),
        }
        if turn.kind == BlockKind::Information {
            self.nad(charges, turn, block.nad.is_some());
            self.last_information = Some(turn);
        }
        Some(Self { last: Some(turn), ..self })
    }

    fn nad(&mut self, charges: &mut Charges<'_>, turn: Turn, has_nad: bool) {
        let Some(last) = self.last_information.filter(|_| turn.in_step) else { return self.uses_nad = None };
        let is_continued = last.from == turn.from && last.chained && last.number != turn.number;
        charges.add_if(is_continued && has_nad, Rule::BlockNad, "carries a NAD, which only a chain's first block may");
        match (last.from == turn.from || last.chained, turn.from, self.uses_nad) {
            (false, Side::Pcd, _) => self.uses_nad = Some(has_nad),
            (false, Side::Picc, Some(true)) => {
                charges.add_if(!has_nad, Rule::BlockNad, "has no NAD, and the command had one")
            }
            (false, Side::Picc, Some(false)) => {
                charges.add_if(has_nad, Rule::BlockNad, "has a NAD, and the command had none")
            }
            // A reader may put another command in the place of one that the card never got.
            (true, Side::Pcd, _) if !is_continued => self.uses_nad = None,
            _ => {}
        }
    }
}

fn grant(charges: &mut Charges<'_>, granted: u8, asked: Option<u8>, last: Option<Turn>) {
    match asked {
        Some(asked @ 1..=59) => {
            charges.add_if(
                granted != asked,
                Rule::BlockWtx,
                format_args!("grants WTXM {granted}, and the card asked for {asked}"),
            );
        }
        Some(_) => {}
        None => charges.add_if(last.is_some(), Rule::BlockSequence, "answers no S(WTX) from the card"),
    }
}

/// Judges the reader's turn after the card's, and returns whether it is in step.
fn command(charges: &mut Charges<'_>, last: Turn, turn: Turn) -> bool {
    let is_toggled = turn.number != last.number;
    match (last.kind, turn.kind) {
        (BlockKind::Information | BlockKind::Ack, _) if !last.in_step => return is_toggled,
        (_, BlockKind::Information) if last.chained => {
            charges.add(Rule::BlockChaining, "breaks into the card's chain, which needs an R(ACK)");
        }
        (BlockKind::Information | BlockKind::Ack, BlockKind::Information) => wrong_number(charges, !is_toggled, turn),
        (_, BlockKind::Nak) if last.chained && is_toggled => {
            charges.add(Rule::BlockChaining, "comes in the card's chain, where only R(ACK) may");
        }
        (BlockKind::Information, BlockKind::Ack) if !last.chained && is_toggled => {
            charges.add(Rule::BlockChaining, "asks for more, and the card is not chaining");
        }
        _ => {}
    }
    is_toggled
}

/// Judges the card's turn after the reader's, and returns whether it is in step.
fn answer(charges: &mut Charges<'_>, last: Turn, turn: Turn) -> bool {
    let is_same = turn.number == last.number;
    match (last.kind, turn.kind) {
        (BlockKind::Deselect, BlockKind::Deselect) => {}
        (BlockKind::Deselect, _) => charges.add(Rule::BlockSequence, "answers S(DESELECT), which needs the same back"),
        (_, BlockKind::Deselect) => charges.add(Rule::BlockSequence, "was not asked for"),
        (_, BlockKind::Information) if last.chained => {
            charges.add(Rule::BlockChaining, "answers a chained I-block, which needs an R(ACK)");
        }
        (BlockKind::Information, BlockKind::Ack) if !last.chained => {
            charges.add(Rule::BlockChaining, "answers an I-block that is not chained");
        }
        // A card toggles on every I-block whatever its number, so it follows a reader that is out of step.
        (BlockKind::Information, _) => wrong_number(charges, last.in_step && !is_same, turn),
        (BlockKind::Nak, BlockKind::Ack) => return true,
        _ => wrong_number(charges, !is_same, turn),
    }
    is_same
}

fn wrong_number(charges: &mut Charges<'_>, is_wrong: bool, turn: Turn) {
    charges.add_if(
        is_wrong,
        Rule::BlockNumber,
        format_args!("has block number {}, where {} is due", turn.number, turn.number ^ 1),
    );
}
