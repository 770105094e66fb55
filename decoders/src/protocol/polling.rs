//! Whether the reader is looking for cards.

use super::{Message, Name};
use crate::Side;

/// What has happened since the last block. A log does not show the field going off, so a request is the only sign that
/// an active card may have gone.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Polling {
    #[default]
    NoRequest,
    Unanswered,
    Answered,
}

impl Polling {
    /// The state after the trusted `message`.
    pub(super) fn after(self, from: Side, message: &Message) -> Self {
        match message {
            Message::Reqa | Message::Wupa | Message::RequestB(_) => Self::Unanswered,
            Message::OtherProtocol(Name::Ecp | Name::Innovatron, _) if from == Side::Pcd => Self::Unanswered,
            Message::Memory(command, _) if command.is_request() => Self::Unanswered,
            Message::Block(_) | Message::Ats(_) | Message::Pps(_) | Message::AttribAnswer(_) => Self::NoRequest,
            // The reader has heard an answer that we have not.
            Message::Anticollision(_) | Message::Select(_) | Message::Rats(_) | Message::Attrib(_) => Self::Answered,
            _ if from == Side::Picc && self == Self::Unanswered => Self::Answered,
            _ => self,
        }
    }
}
