//! Why the reader gives up.

use crate::BitRate;
use crate::protocol::OfferedRates;

/// Why an operation of a [`ReaderMachine`](super::ReaderMachine) failed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Failure {
    /// Nothing answered the request.
    #[error("no card answered")]
    NoCard,
    /// This command got no answer.
    #[error("the card did not answer {0}")]
    Mute(&'static str),
    /// This command got an answer that cannot be used.
    #[error("the answer to {0} is damaged or malformed; is there only one card in the field?")]
    Damaged(&'static str),
    /// The third SAK says that the UID goes on.
    #[error("the card's SAK asks for a fourth cascade level")]
    UidTooLong,
    /// The card lacks CID or NAD support.
    #[error("the card does not support a {0}")]
    Unsupported(&'static str),
    /// The card lacks this bit rate, and has those.
    #[error("the card does not offer {0} in both directions; it offers {1}")]
    RateNotOffered(BitRate, OfferedRates),
    /// A block with this PCB is malformed or out of turn.
    #[error("the card broke the block protocol with a block whose PCB is {0:02x}")]
    UnexpectedBlock(u8),
    /// An S(WTX) has this multiplier, which is reserved.
    #[error("the card asked for more time with the reserved WTXM {0}; 1 to 59 are allowed")]
    ReservedWtxm(u8),
    /// One block got this many S(WTX).
    #[error("the card asked for more time {0} times")]
    TooManyExtensions(usize),
    /// A response grew past this many bytes or blocks.
    #[error("the card's chained response did not end within {0} bytes")]
    ResponseTooLong(usize),
    /// There is no card to activate.
    #[error("no card that speaks ISO/IEC 14443-4 has just been sensed")]
    NotSensed,
    /// There is no card to send a block to.
    #[error("no card is active; sense and activate one first")]
    NotActive,
    /// No operation is under way.
    #[error("the reader was not waiting for an answer")]
    NotWaiting,
}
