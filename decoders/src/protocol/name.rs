//! The names of frames.

use std::fmt;

use super::MemoryCommand;

/// What a frame is called. Scripts depend on the spelling, so it never changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Name {
    /// Type A request.
    Reqa,
    /// Type A wake-up.
    Wupa,
    /// Any other 7-bit command.
    ShortFrame,
    /// Answer to a Type A request.
    Atqa,
    /// Request for the rest of a UID.
    Anticollision,
    /// Answer to ANTICOLLISION.
    Uid,
    /// Selection of one cascade level.
    Select,
    /// Answer to SELECT.
    Sak,
    /// Type A halt.
    Hlta,
    /// Request for the ATS.
    Rats,
    /// Answer to RATS.
    Ats,
    /// Request for other bit rates.
    Pps,
    /// Answer to PPS.
    PpsAnswer,
    /// Type B request.
    Reqb,
    /// Type B wake-up.
    Wupb,
    /// Start of a Type B time slot.
    SlotMarker,
    /// Answer to a Type B request.
    Atqb,
    /// Type B selection.
    Attrib,
    /// Answer to ATTRIB.
    AttribAnswer,
    /// Type B halt.
    Hltb,
    /// Answer to HLTB.
    HltbAnswer,
    /// Application data.
    IBlock,
    /// Positive acknowledgement.
    RAck,
    /// Negative acknowledgement.
    RNak,
    /// Waiting time extension.
    SWtx,
    /// End of the block protocol.
    SDeselect,
    /// Negotiation of bit rates and framing.
    SParameters,
    /// A memory card's command.
    Memory(MemoryCommand),
    /// A MIFARE Classic card's challenge.
    Nonce,
    /// A memory card's 4-bit acknowledgement.
    Ack,
    /// A memory card's 4-bit refusal.
    Nak,
    /// Data to or from a memory card.
    Data,
    /// Anything after a MIFARE Classic authentication.
    Enciphered,
    /// None of the others.
    Unknown,
    /// Any frame of NFC-DEP, the peer-to-peer protocol.
    NfcDep,
    /// Apple's Enhanced Contactless Polling.
    Ecp,
    /// Any other frame that a reader sends between unanswered requests.
    PollingFrame,
    /// A command to an NFC Forum Type 1 Tag, or its first byte.
    Type1Command,
    /// A later byte of that command, which is a frame of its own.
    Type1Operand,
    /// A Type 1 Tag's answer.
    Type1Answer,
    /// Any frame of Innovatron's protocol, Type B'.
    Innovatron,
}

impl Name {
    /// The name as it is printed.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Reqa => "REQA",
            Self::Wupa => "WUPA",
            Self::ShortFrame => "short frame",
            Self::Atqa => "ATQA",
            Self::Anticollision => "ANTICOLLISION",
            Self::Uid => "UID",
            Self::Select => "SELECT",
            Self::Sak => "SAK",
            Self::Hlta => "HLTA",
            Self::Rats => "RATS",
            Self::Ats => "ATS",
            Self::Pps => "PPS",
            Self::PpsAnswer => "PPS answer",
            Self::Reqb => "REQB",
            Self::Wupb => "WUPB",
            Self::SlotMarker => "Slot-MARKER",
            Self::Atqb => "ATQB",
            Self::Attrib => "ATTRIB",
            Self::AttribAnswer => "ATTRIB answer",
            Self::Hltb => "HLTB",
            Self::HltbAnswer => "HLTB answer",
            Self::IBlock => "I-block",
            Self::RAck => "R(ACK)",
            Self::RNak => "R(NAK)",
            Self::SWtx => "S(WTX)",
            Self::SDeselect => "S(DESELECT)",
            Self::SParameters => "S(PARAMETERS)",
            Self::Memory(command) => command.name(),
            Self::Nonce => "NONCE",
            Self::Ack => "ACK",
            Self::Nak => "NAK",
            Self::Data => "DATA",
            Self::Enciphered => "enciphered",
            Self::Unknown => "unknown",
            Self::NfcDep => "NFC-DEP",
            Self::Ecp => "ECP",
            Self::PollingFrame => "polling frame",
            Self::Type1Command => "Type 1 command",
            Self::Type1Operand => "Type 1 operand",
            Self::Type1Answer => "Type 1 answer",
            Self::Innovatron => "Innovatron",
        }
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}
