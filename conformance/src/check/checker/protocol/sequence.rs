//! Which block may follow which (ISO/IEC 14443-4, 7.5): numbering, chaining, extensions and the NAD.
//!
//! Only a gapless exchange with one card is checked. Either device may have missed a frame that we heard, so every form
//! of error recovery is allowed. After a block with an unexpected number, the next block's number is not checked.

use proxscope_decoders::Side;
use proxscope_decoders::protocol::{Block, BlockKind, Message};

use super::FrameCheck;
use crate::Rule;

/// An I-block, an R-block or S(DESELECT).
#[derive(Clone, Copy, Debug)]
struct SeenBlock {
    from: Side,
    kind: BlockKind,
    number: u8,
    chained: bool,
    /// Its number is the one expected after the previous block.
    in_step: bool,
}

/// The exchange so far.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sequence {
    card: Option<u64>,
    last: Option<SeenBlock>,
    last_information: Option<SeenBlock>,
    /// The multiplier that the card has just asked for.
    extension: Option<u8>,
    /// Whether the reader's current command began with a NAD.
    uses_nad: Option<bool>,
    /// Frames may be missing since `last`, and since the run began.
    may_lack_since_last: bool,
    may_lack_any: bool,
}

impl Sequence {
    /// Judges a trusted frame, and returns the run with it. It `is_next` if it directly follows the other side's.
    pub(super) fn next(self, checked: &mut FrameCheck<'_>, is_next: bool) -> Self {
        let card = checked.meaning.card.map(|card| card.key);
        let fresh = Self { card, ..Self::default() };
        let mut run = if is_next && self.card == card { self } else { fresh };
        run.may_lack_since_last |= checked.meaning.may_follow_missed;
        run.may_lack_any |= checked.meaning.may_follow_missed;
        match &checked.meaning.message {
            Message::Ats(_) | Message::AttribAnswer(_) => {
                // As if the card had just ended an answer with block 1.
                let last = Some(SeenBlock {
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
                let before = checked.count;
                checked.add_if(
                    is_next && (checked.frame.from, block.kind()) == (Side::Picc, BlockKind::Nak),
                    Rule::BlockSequence,
                    "is a block that only a reader may send",
                );
                let judge =
                    |checked: &mut FrameCheck<'_>| (checked.count == before).then(|| run.block(checked, block))?;
                let run = checked.unless_missing(run.may_lack_since_last, judge);
                run.filter(|_| checked.count == before).unwrap_or(fresh)
            }
            _ => fresh,
        }
    }

    fn block(mut self, checked: &mut FrameCheck<'_>, block: &Block) -> Option<Self> {
        let (from, extension) = (checked.frame.from, self.extension.take());
        let last = self.last.filter(|last| last.from != from);
        let mut turn =
            SeenBlock { from, kind: block.kind(), number: block.pcb & 1, chained: block.is_chained(), in_step: false };
        match (from, turn.kind) {
            (_, BlockKind::Parameters) => return None,
            (Side::Picc, BlockKind::Wtx) if last.is_none_or(|last| last.kind != BlockKind::Deselect) => {
                return Some(Self { extension: block.wtxm(), ..self });
            }
            (Side::Pcd, BlockKind::Wtx) => {
                grant(checked, block.wtxm()?, extension, last);
                return extension.map(|_| self);
            }
            (Side::Pcd, BlockKind::Information) if extension.is_some() => {
                checked.add(Rule::BlockSequence, "comes where the card's S(WTX) needs an answer");
            }
            (Side::Pcd, _) => turn.in_step = last.is_some_and(|last| command(checked, last, turn)),
            (Side::Picc, _) => turn.in_step = last.is_some_and(|last| answer(checked, last, turn)),
        }
        if turn.kind == BlockKind::Information {
            checked.unless_missing(self.may_lack_any, |checked| self.nad(checked, turn, block.nad.is_some()));
            self.last_information = Some(turn);
        }
        Some(Self { last: Some(turn), may_lack_since_last: false, ..self })
    }

    fn nad(&mut self, checked: &mut FrameCheck<'_>, turn: SeenBlock, has_nad: bool) {
        let Some(last) = self.last_information.filter(|_| turn.in_step) else { return self.uses_nad = None };
        let is_continued = last.from == turn.from && last.chained && last.number != turn.number;
        checked.add_if(is_continued && has_nad, Rule::BlockNad, "carries a NAD, which only a chain's first block may");
        match (last.from == turn.from || last.chained, turn.from, self.uses_nad) {
            (false, Side::Pcd, _) => self.uses_nad = Some(has_nad),
            (false, Side::Picc, Some(true)) => {
                checked.add_if(!has_nad, Rule::BlockNad, "has no NAD, and the command had one")
            }
            (false, Side::Picc, Some(false)) => {
                checked.add_if(has_nad, Rule::BlockNad, "has a NAD, and the command had none")
            }
            // A reader may put another command in the place of one that the card never got.
            (true, Side::Pcd, _) if !is_continued => self.uses_nad = None,
            _ => {}
        }
    }
}

fn grant(checked: &mut FrameCheck<'_>, granted: u8, asked: Option<u8>, last: Option<SeenBlock>) {
    match asked {
        Some(asked @ 1..=59) => {
            checked.add_if(
                granted != asked,
                Rule::BlockWtx,
                format_args!("grants WTXM {granted}, and the card asked for {asked}"),
            );
        }
        Some(_) => {}
        None => checked.add_if(last.is_some(), Rule::BlockSequence, "answers no S(WTX) from the card"),
    }
}

/// Judges the reader's turn after the card's, and returns whether it is in step.
fn command(checked: &mut FrameCheck<'_>, last: SeenBlock, turn: SeenBlock) -> bool {
    let is_toggled = turn.number != last.number;
    match (last.kind, turn.kind) {
        (BlockKind::Information | BlockKind::Ack, _) if !last.in_step => return is_toggled,
        (_, BlockKind::Information) if last.chained => {
            checked.add(Rule::BlockChaining, "breaks into the card's chain, which needs an R(ACK)");
        }
        (BlockKind::Information | BlockKind::Ack, BlockKind::Information) => wrong_number(checked, !is_toggled, turn),
        (_, BlockKind::Nak) if last.chained && is_toggled => {
            checked.add(Rule::BlockChaining, "comes in the card's chain, where only R(ACK) may");
        }
        (BlockKind::Information, BlockKind::Ack) if !last.chained && is_toggled => {
            checked.add(Rule::BlockChaining, "asks for more, and the card is not chaining");
        }
        _ => {}
    }
    is_toggled
}

/// Judges the card's turn after the reader's, and returns whether it is in step.
fn answer(checked: &mut FrameCheck<'_>, last: SeenBlock, turn: SeenBlock) -> bool {
    let is_same = turn.number == last.number;
    match (last.kind, turn.kind) {
        (BlockKind::Deselect, BlockKind::Deselect) => {}
        (BlockKind::Deselect, _) => checked.add(Rule::BlockSequence, "answers S(DESELECT), which needs the same back"),
        (_, BlockKind::Deselect) => checked.add(Rule::BlockSequence, "was not asked for"),
        (_, BlockKind::Information) if last.chained => {
            checked.add(Rule::BlockChaining, "answers a chained I-block, which needs an R(ACK)");
        }
        (BlockKind::Information, BlockKind::Ack) if !last.chained => {
            checked.add(Rule::BlockChaining, "answers an I-block that is not chained");
        }
        // A card toggles on every I-block whatever its number, so it follows a reader that is out of step.
        (BlockKind::Information, _) => wrong_number(checked, last.in_step && !is_same, turn),
        (BlockKind::Nak, BlockKind::Ack) => return true,
        _ => wrong_number(checked, !is_same, turn),
    }
    is_same
}

fn wrong_number(checked: &mut FrameCheck<'_>, is_wrong: bool, turn: SeenBlock) {
    checked.add_if(
        is_wrong,
        Rule::BlockNumber,
        format_args!("has block number {}, where {} is due", turn.number, turn.number ^ 1),
    );
}
