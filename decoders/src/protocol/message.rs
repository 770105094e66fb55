//! A frame's bytes, parsed.

use super::{
    Anticollision, Atqa, Atqb, Ats, Attrib, AttribAnswer, Block, MemoryCommand, Name, Pps, Rates, Rats, RequestB, Sak,
    Select, UidAnswer,
};

/// What a frame says, with every bit as it was received.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Message {
    /// REQA.
    Reqa,
    /// WUPA.
    Wupa,
    /// Any other 7-bit command.
    ShortFrame(u8),
    /// ATQA.
    Atqa(Atqa),
    /// ANTICOLLISION.
    Anticollision(Anticollision),
    /// The answer to ANTICOLLISION.
    Uid(UidAnswer),
    /// SELECT.
    Select(Select),
    /// SAK.
    Sak(Sak),
    /// HLTA, with its second byte, which should be 0.
    Hlta(u8),
    /// RATS.
    Rats(Rats),
    /// ATS.
    Ats(Ats),
    /// PPS.
    Pps(Pps),
    /// The answer to PPS, with its one byte.
    PpsAnswer(u8),
    /// REQB or WUPB.
    RequestB(RequestB),
    /// Slot-MARKER, with its slot, 2 to 16.
    SlotMarker(u8),
    /// ATQB.
    Atqb(Atqb),
    /// ATTRIB.
    Attrib(Attrib),
    /// The answer to ATTRIB.
    AttribAnswer(AttribAnswer),
    /// HLTB, with its PUPI.
    Hltb([u8; 4]),
    /// The answer to HLTB, with its one byte, which should be 0.
    HltbAnswer(u8),
    /// An I-block, R-block or S-block.
    Block(Block),
    /// A memory card's command, with its arguments.
    Memory(MemoryCommand, Vec<u8>),
    /// A MIFARE Classic card's challenge.
    Nonce([u8; 4]),
    /// A memory card's 4-bit answer: A is ACK, the others are NAK.
    Nibble(u8),
    /// Data to or from a memory card.
    Data(Vec<u8>),
    /// Anything after a MIFARE Classic authentication.
    Enciphered,
    /// A frame that its first byte or its place names, but whose length is wrong.
    Malformed(Name),
    /// None of the others.
    Unknown,
    /// A frame of a protocol outside ISO/IEC 14443, with its bytes before any CRC of its type.
    OtherProtocol(Name, Vec<u8>),
}

impl Message {
    /// What it is called.
    pub fn name(&self) -> Name {
        match self {
            Self::Reqa => Name::Reqa,
            Self::Wupa => Name::Wupa,
            Self::ShortFrame(_) => Name::ShortFrame,
            Self::Atqa(_) => Name::Atqa,
            Self::Anticollision(_) => Name::Anticollision,
            Self::Uid(_) => Name::Uid,
            Self::Select(_) => Name::Select,
            Self::Sak(_) => Name::Sak,
            Self::Hlta(_) => Name::Hlta,
            Self::Rats(_) => Name::Rats,
            Self::Ats(_) => Name::Ats,
            Self::Pps(_) => Name::Pps,
            Self::PpsAnswer(_) => Name::PpsAnswer,
            Self::RequestB(request) if request.wakes_up() => Name::Wupb,
            Self::RequestB(_) => Name::Reqb,
            Self::SlotMarker(_) => Name::SlotMarker,
            Self::Atqb(_) => Name::Atqb,
            Self::Attrib(_) => Name::Attrib,
            Self::AttribAnswer(_) => Name::AttribAnswer,
            Self::Hltb(_) => Name::Hltb,
            Self::HltbAnswer(_) => Name::HltbAnswer,
            Self::Block(block) => block.kind().name(),
            Self::Memory(command, _) => Name::Memory(*command),
            Self::Nonce(_) => Name::Nonce,
            Self::Nibble(0xA) => Name::Ack,
            Self::Nibble(_) => Name::Nak,
            Self::Data(_) => Name::Data,
            Self::Enciphered => Name::Enciphered,
            Self::Malformed(name) | Self::OtherProtocol(name, _) => *name,
            Self::Unknown => Name::Unknown,
        }
    }

    /// The bit rates that a PPS, ATTRIB or S(PARAMETERS) activation asks for.
    pub fn requested_rates(&self) -> Option<Rates> {
        match self {
            Self::Pps(pps) => Some(pps.rates()),
            Self::Attrib(attrib) => Some(attrib.rates()),
            Self::Block(block) => block.parameters()?.selected_rates(),
            _ => None,
        }
    }

    /// Whether a frame of this kind ends in a CRC that can be checked.
    pub fn has_crc(&self) -> bool {
        use Name::{Ack, Anticollision, Atqa, Enciphered, Nak, Nonce, Reqa, ShortFrame, Uid, Wupa};
        !matches!(self.name(), Reqa | Wupa | ShortFrame | Atqa | Anticollision | Uid | Nonce | Ack | Nak | Enciphered)
            && !matches!(self.name(), Name::Type1Command | Name::Type1Operand | Name::Type1Answer)
    }

    /// What a short frame is, if phones or test tools are known to send it while they poll.
    pub fn polling_use(&self) -> Option<&'static str> {
        if let Self::ShortFrame(code) = *self { super::other_protocols::polling_short_frame(code) } else { None }
    }
}
