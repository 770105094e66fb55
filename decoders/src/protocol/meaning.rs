//! What the session makes of one frame.

use super::{Apdu, Card, Field, Message, Name, Rates, Uid, fields, summary};
use crate::Frame;

/// A frame's place in the session. It holds no text: [`Self::summary`] and [`Self::fields`] build theirs on demand.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Meaning {
    /// What the frame says; only a guess unless `trusted`.
    pub message: Message,
    /// The bytes passed every check that this kind of frame carries.
    pub trusted: bool,
    /// The card that sent it or is addressed, as known before this frame. `None` for requests to all cards, for an
    /// ATQA or ATQB, and for a frame that cannot be put down to a card.
    pub card: Option<Card>,
    /// For a card's frame, the trusted reader frame that it answers. `None` also if it cannot be that frame's answer.
    pub answers: Option<Name>,
    /// Something since the last trusted frame could not be read, or there was no such frame.
    pub follows_loss: bool,
    /// Frames may have been missed without a trace just before it: it is from a log or near the noise, and there was time.
    pub may_follow_missed: bool,
    /// It is an I-block that was already sent.
    pub retransmission: bool,
    /// The UID that this frame completes or confirms.
    pub uid: Option<Uid>,
    /// The APDU that this frame ends.
    pub apdu: Option<Apdu>,
    /// The bit rates that apply after this frame, if it changed them.
    pub switched_to: Option<Rates>,
}

impl Meaning {
    /// What the frame is called.
    pub fn name(&self) -> Name {
        self.message.name()
    }

    /// What matters most in the frame, as one line of ASCII without the name. Empty if the name says it all.
    pub fn summary(&self) -> String {
        summary::of(self)
    }

    /// The fields that explain every byte of `frame`, the frame that this is the meaning of.
    pub fn fields(&self, frame: &Frame) -> Vec<Field> {
        fields::of(self, frame)
    }
}
