//! The form of a block (ISO/IEC 14443-4, 7.1), for a card that is known to be in the block protocol.

use proxscope_decoders::Side;
use proxscope_decoders::protocol::{Block, BlockKind, Function, Message};

use super::FrameCheck;
use super::fields::is_block;
use crate::Rule;

/// `before` is the other side's frame that this one directly follows.
pub(super) fn check(checked: &mut FrameCheck<'_>, before: Option<&Message>) {
    match &checked.meaning.message {
        Message::Block(block) if !block.pcb_is_valid() => {
            checked
                .add(Rule::BlockPcb, format_args!("has the PCB {:02x}, which the standard does not define", block.pcb));
        }
        Message::Block(block) => {
            contents(checked, block);
            addresses(checked, block, before);
        }
        &Message::Malformed(name) if is_block(name) => {
            checked.add(Rule::BlockLength, "ends before the CID or NAD that its PCB announces");
        }
        _ => {}
    }
}

fn contents(checked: &mut FrameCheck<'_>, block: &Block) {
    match (block.kind(), &block.inf[..]) {
        (kind, inf) if !block.length_is_valid() => {
            let proper = u8::from(kind == BlockKind::Wtx);
            checked.add(Rule::BlockLength, format_args!("has an INF of length {}, which must be {proper}", inf.len()));
        }
        (BlockKind::Wtx, &[byte]) => {
            checked.reserved_value("WTXM", byte & 0x3F, |wtxm| !(1..=59).contains(&wtxm));
            checked.reserved_bits("INF", byte, power_level_bits(checked));
        }
        (BlockKind::Parameters, _) => match block.parameters() {
            None => checked.add(Rule::FrameFormat, "does not hold one well-formed object with the tag a0"),
            Some(parameters) => {
                let is_vague =
                    parameters.function == Some(Function::RateActivation) && parameters.selected_rates().is_none();
                checked.add_if(is_vague, Rule::FrameFormat, "does not select exactly one bit rate for each direction");
            }
        },
        _ => {}
    }
}

/// Only a card may state a power level, so in a reader's frame those bits are reserved.
fn power_level_bits(checked: &FrameCheck<'_>) -> u8 {
    if checked.frame.from == Side::Pcd { 0xC0 } else { 0 }
}

fn addresses(checked: &mut FrameCheck<'_>, block: &Block, before: Option<&Message>) {
    if let Some(byte) = block.cid_byte {
        checked.reserved_bits("the CID byte", byte, 0x30 | power_level_bits(checked));
        checked.not_fifteen("the CID", byte & 15);
    }
    checked.reserved_bits("the NAD", block.nad.unwrap_or(0), 0x88);
    match (checked.frame.from, checked.meaning.card, before) {
        (Side::Pcd, Some(card), _) => {
            let is_refused = |field: Option<u8>, supported| field.is_some() && supported == Some(false);
            let (cid, nad) = (is_refused(block.cid_byte, card.supports_cid), is_refused(block.nad, card.supports_nad));
            checked.against_activation(|checked| {
                checked.add_if(cid, Rule::BlockCid, "carries a CID, which the card does not support");
                checked.add_if(nad, Rule::BlockNad, "carries a NAD, which the card does not support");
            });
        }
        (Side::Picc, Some(card), Some(Message::Block(command))) if command.cid() != block.cid() => {
            let [own, asked] =
                [block, command].map(|block| block.cid().map_or("no CID".into(), |cid| format!("CID {cid}")));
            let what = match card.supports_cid {
                Some(false) if block.cid().is_none() => format!("answers a block with {asked}, which it must ignore"),
                _ => format!("has {own}, and answers a block with {asked}"),
            };
            checked.against_last(|checked| checked.add(Rule::BlockCid, what));
        }
        _ => {}
    }
}
