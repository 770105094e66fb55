//! Type B initialisation and anticollision (ISO/IEC 14443-3, clause 7). Methods give RFU codes as they were sent.

use super::{OfferedRates, Rates};

/// REQB or WUPB: `05 AFI PARAM`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RequestB {
    /// The application family that should answer; 0 for all.
    pub afi: u8,
    /// Slots and options; b8 to b6 are RFU.
    pub param: u8,
}

impl RequestB {
    /// From the bytes before the CRC.
    pub fn parse(payload: &[u8]) -> Option<Self> {
        let &[0x05, afi, param] = payload else { return None };
        Some(Self { afi, param })
    }

    /// Whether it is WUPB.
    pub(super) fn wakes_up(self) -> bool {
        self.param & 0x08 != 0
    }

    /// Whether the reader takes an extended ATQB.
    pub fn accepts_extended_atqb(self) -> bool {
        self.param & 0x10 != 0
    }

    /// The number of slots; `None` for an RFU code.
    pub fn slots(self) -> Option<u8> {
        (self.param & 7 <= 4).then(|| 1 << (self.param & 7))
    }
}

/// `50`, PUPI, application data and protocol info.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Atqb {
    /// The card's identifier.
    pub pupi: [u8; 4],
    /// Coded as the ADC bits of the protocol info say.
    pub application_data: [u8; 4],
    /// Bit rates; frame size and protocol type; FWI, ADC and frame options.
    pub protocol_info: [u8; 3],
    /// The fourth protocol info byte of an extended ATQB.
    pub extension: Option<u8>,
}

impl Atqb {
    /// From the bytes before the CRC.
    pub fn parse(payload: &[u8]) -> Option<Self> {
        let (&pupi, rest) = payload.strip_prefix(&[0x50])?.split_first_chunk()?;
        let (&application_data, rest) = rest.split_first_chunk()?;
        let (&protocol_info, rest) = rest.split_first_chunk()?;
        (rest.len() <= 1).then(|| Self { pupi, application_data, protocol_info, extension: rest.first().copied() })
    }

    /// The bit rates that ATTRIB may select.
    pub fn offered_rates(&self) -> OfferedRates {
        OfferedRates::from_capability(self.protocol_info[0])
    }

    /// The code of the longest frame that the card takes.
    pub fn fsci(&self) -> u8 {
        self.protocol_info[1] >> 4
    }

    /// The protocol type: b4 RFU, b3b2 minimum TR2, b1 ISO/IEC 14443-4.
    pub fn protocol_type(&self) -> u8 {
        self.protocol_info[1] & 15
    }

    /// Whether the card speaks ISO/IEC 14443-4.
    pub fn supports_part4(&self) -> bool {
        self.protocol_type() & 1 != 0
    }

    /// The code of the minimum TR2.
    pub fn min_tr2_code(&self) -> u8 {
        self.protocol_type() >> 1 & 3
    }

    /// The frame waiting time integer.
    pub fn fwi(&self) -> u8 {
        self.protocol_info[2] >> 4
    }

    /// The coding of the application data: 0 proprietary, 1 AFI, CRC_B(AID) and counts.
    pub(super) fn adc(&self) -> u8 {
        self.protocol_info[2] >> 2 & 3
    }

    /// Whether blocks may carry a NAD.
    pub fn supports_nad(&self) -> bool {
        self.protocol_info[2] & 2 != 0
    }

    /// Whether blocks may carry a CID.
    pub fn supports_cid(&self) -> bool {
        self.protocol_info[2] & 1 != 0
    }

    /// The start-up frame guard time integer; 0 unless the ATQB is extended.
    pub fn sfgi(&self) -> u8 {
        self.extension.map_or(0, |byte| byte >> 4)
    }
}

/// `1D`, PUPI, Param 1 to 4, and data for a higher layer.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Attrib {
    /// The card addressed.
    pub pupi: [u8; 4],
    /// Param 1 to 4.
    pub params: [u8; 4],
    /// Data for a higher layer.
    pub inf: Vec<u8>,
}

impl Attrib {
    /// From the bytes before the CRC.
    pub fn parse(payload: &[u8]) -> Option<Self> {
        let (&pupi, rest) = payload.strip_prefix(&[0x1D])?.split_first_chunk()?;
        let (&params, inf) = rest.split_first_chunk()?;
        Some(Self { pupi, params, inf: inf.to_vec() })
    }

    /// The code of the minimum TR0.
    pub fn min_tr0_code(&self) -> u8 {
        self.params[0] >> 6
    }

    /// The code of the minimum TR1.
    pub fn min_tr1_code(&self) -> u8 {
        self.params[0] >> 4 & 3
    }

    /// Whether the card may leave out EOF.
    pub fn eof_optional(&self) -> bool {
        self.params[0] & 0x08 != 0
    }

    /// Whether the card may leave out SOF.
    pub fn sof_optional(&self) -> bool {
        self.params[0] & 0x04 != 0
    }

    /// The rates that apply after the answer.
    pub fn rates(&self) -> Rates {
        Rates::from_nibble(self.params[1] >> 4)
    }

    /// The code of the longest frame that the reader takes.
    pub fn fsdi(&self) -> u8 {
        self.params[1] & 15
    }

    /// Whether the reader confirms ISO/IEC 14443-4.
    pub(super) fn confirms_part4(&self) -> bool {
        self.params[2] & 1 != 0
    }

    /// The number given to the card; 15 is RFU.
    pub fn cid(&self) -> u8 {
        self.params[3] & 15
    }
}

/// MBLI and CID, then a higher layer's answer.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct AttribAnswer {
    /// The card buffers FSC × 2^(MBLI − 1) bytes of a chain; 0 if it does not say.
    pub mbli: u8,
    /// The CID, or 0 from a card without CID support.
    pub cid: u8,
    /// A higher layer's answer.
    pub inf: Vec<u8>,
}

impl AttribAnswer {
    /// From the bytes before the CRC.
    pub fn parse(payload: &[u8]) -> Option<Self> {
        let (first, inf) = payload.split_first()?;
        Some(Self { mbli: first >> 4, cid: first & 15, inf: inf.to_vec() })
    }
}
