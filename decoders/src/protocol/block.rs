//! The blocks of ISO/IEC 14443-4, clause 7: `PCB [CID] [NAD] [INF]`.
//!
//! ```text
//!            b8 b7 b6 b5    b4  b3  b2 b1
//! I-block     0  0  0 chain CID NAD  1 number
//! R-block     1  0  1 NAK   CID  0   1 number
//! DESELECT    1  1  0  0    CID  0   1  0
//! WTX         1  1  1  1    CID  0   1  0
//! PARAMETERS  1  1  1  1    CID  0   0  0
//! ```

use super::{Name, Parameters};

/// What a PCB makes of its block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BlockKind {
    /// An I-block.
    Information,
    /// R(ACK).
    Ack,
    /// R(NAK).
    Nak,
    /// S(DESELECT).
    Deselect,
    /// S(WTX).
    Wtx,
    /// S(PARAMETERS).
    Parameters,
    /// A block type or S-block type that the standard does not define.
    Rfu,
}

/// One block, whether or not it keeps the rules.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Block {
    /// The protocol control byte.
    pub pcb: u8,
    /// The CID byte: b8b7 power level, b6b5 RFU, b4 to b1 CID.
    pub cid_byte: Option<u8>,
    /// The node address.
    pub nad: Option<u8>,
    /// The information field.
    pub inf: Vec<u8>,
}

impl Block {
    /// From the bytes before the CRC. `None` if a CID or NAD that the PCB announces is missing.
    pub fn parse(payload: &[u8]) -> Option<Self> {
        let mut bytes = payload.iter().copied();
        let pcb = bytes.next()?;
        let cid_byte = if pcb & 0x08 != 0 { Some(bytes.next()?) } else { None };
        let nad = if pcb & 0xC4 == 0x04 { Some(bytes.next()?) } else { None };
        Some(Self { pcb, cid_byte, nad, inf: bytes.collect() })
    }

    /// Its kind, whatever the fixed bits say.
    pub fn kind(&self) -> BlockKind {
        BlockKind::of(self.pcb)
    }

    /// Whether the PCB is one that the standard defines, fixed bits included.
    pub fn pcb_is_valid(&self) -> bool {
        pcb_is_valid(self.pcb)
    }

    /// Whether INF has a length that this kind of block can have.
    pub fn length_is_valid(&self) -> bool {
        match self.kind() {
            BlockKind::Ack | BlockKind::Nak | BlockKind::Deselect => self.inf.is_empty(),
            BlockKind::Wtx => self.inf.len() == 1,
            BlockKind::Information | BlockKind::Parameters | BlockKind::Rfu => true,
        }
    }

    /// The block number of an I-block or R-block.
    pub fn number(&self) -> Option<u8> {
        matches!(self.kind(), BlockKind::Information | BlockKind::Ack | BlockKind::Nak).then_some(self.pcb & 1)
    }

    /// Whether it is an I-block with more to follow.
    pub fn is_chained(&self) -> bool {
        self.pcb & 0xD0 == 0x10
    }

    /// The card addressed.
    pub fn cid(&self) -> Option<u8> {
        self.cid_byte.map(|byte| byte & 15)
    }

    /// The multiplier of an S(WTX).
    pub fn wtxm(&self) -> Option<u8> {
        self.inf.first().filter(|_| self.kind() == BlockKind::Wtx).map(|byte| byte & 0x3F)
    }

    /// The contents of an S(PARAMETERS), if they are well formed.
    pub fn parameters(&self) -> Option<Parameters> {
        (self.kind() == BlockKind::Parameters).then(|| Parameters::parse(&self.inf))?
    }
}

pub(super) fn pcb_is_valid(pcb: u8) -> bool {
    pcb & 0xE2 == 0x02 || pcb & 0xE6 == 0xA2 || matches!(pcb & !0x08, 0xC2 | 0xF2 | 0xF0)
}

impl BlockKind {
    pub(super) fn of(pcb: u8) -> Self {
        match pcb >> 4 {
            0..=3 => Self::Information,
            0x8 | 0xA => Self::Ack,
            0x9 | 0xB => Self::Nak,
            0xC => Self::Deselect,
            0xF if pcb & 2 != 0 => Self::Wtx,
            0xF => Self::Parameters,
            _ => Self::Rfu,
        }
    }

    pub(super) fn name(self) -> Name {
        match self {
            Self::Information => Name::IBlock,
            Self::Ack => Name::RAck,
            Self::Nak => Name::RNak,
            Self::Deselect => Name::SDeselect,
            Self::Wtx => Name::SWtx,
            Self::Parameters => Name::SParameters,
            Self::Rfu => Name::Unknown,
        }
    }
}
