//! Which breaches a sniffer's own faults would explain.
//!
//! A log, or a capture near the noise, may lack frames and not show it. A breach within one frame stands if the frame has
//! a CRC and can be nothing else. One that takes an earlier frame to see stands only if nothing can be missing since.

use proxscope_decoders::protocol::{Block, Meaning, Message};
use proxscope_decoders::{Frame, Side};

use super::FrameCheck;
use crate::check::checker::recorder::Doubt;

fn is_clear(frame: &Frame) -> bool {
    frame.reception.is_some_and(|reception| reception.certain)
}

/// Why the frame may not be what it is named.
pub(super) fn about_name(frame: &Frame, meaning: &Meaning) -> Option<Doubt> {
    let Some(payload) = frame.payload() else { return (!is_clear(frame)).then_some(Doubt::PerhapsMisread) };
    let is_block = Block::parse(payload).is_some_and(|block| block.pcb_is_valid() && block.length_is_valid());
    // A card's frame is named by the command before it. One byte may be a SAK, or answer PPS, ATTRIB or HLTB.
    let names_itself = match &meaning.message {
        Message::Atqb(_) => true,
        Message::Ats(ats) => {
            !is_block && payload.len() > 1 || ats.is_well_formed() && matches!(ats.t0, Some(0x70..=0x7F))
        }
        Message::Block(block) => block.pcb_is_valid() || payload.len() > 1,
        _ => false,
    };
    (frame.from == Side::Picc && meaning.may_follow_missed && !names_itself).then_some(Doubt::PerhapsMissed)
}

impl FrameCheck<'_> {
    /// Runs checks that hold only if no frames are missing. If some `may_be_missing`, their findings are unmeasurable.
    pub(super) fn unless_missing<T>(&mut self, may_be_missing: bool, check: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.doubt;
        self.doubt = outer.or(may_be_missing.then_some(Doubt::PerhapsMissed));
        let outcome = check(self);
        self.doubt = outer;
        outcome
    }

    /// Runs checks that compare the frame with the one before it.
    pub(super) fn against_last(&mut self, check: impl FnOnce(&mut Self)) {
        self.unless_missing(self.meaning.may_follow_missed, check);
    }

    /// Runs checks that compare the frame with what was agreed. Another activation would have broken the turns.
    pub(super) fn against_activation(&mut self, check: impl FnOnce(&mut Self)) {
        self.unless_missing(!self.is_unbroken && !is_clear(self.frame), check);
    }
}
