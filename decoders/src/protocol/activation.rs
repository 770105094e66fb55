//! Activation of a Type A card: RATS, ATS and PPS (ISO/IEC 14443-4, clause 5).

use super::{OfferedRates, Rates};

/// The frame size in bytes for an FSDI, FSCI or Type B code. The RFU codes D to F read as C.
pub fn frame_size(code: u8) -> usize {
    [16, 24, 32, 40, 48, 64, 96, 128, 256, 512, 1024, 2048, 4096][usize::from(code.min(12))]
}

/// The FWI that a receiver acts on: the RFU value 15 reads as 4.
pub(super) fn effective_fwi(code: u8) -> u8 {
    if code == 15 { 4 } else { code }
}

/// The SFGI that a receiver acts on: the RFU value 15 reads as 0.
pub(super) fn effective_sfgi(code: u8) -> u8 {
    if code == 15 { 0 } else { code }
}

/// `E0`, then FSDI and CID.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Rats {
    /// The code of the longest frame that the reader takes.
    pub fsdi: u8,
    /// The number given to the card; 15 is RFU.
    pub cid: u8,
}

impl Rats {
    /// From the bytes before the CRC.
    pub fn parse(payload: &[u8]) -> Option<Self> {
        let &[0xE0, parameter] = payload else { return None };
        Some(Self { fsdi: parameter >> 4, cid: parameter & 15 })
    }
}

/// `TL [T0 [TA] [TB] [TC] historical bytes]`. The methods give the default for an absent byte, and RFU codes as sent.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ats {
    /// The length that the ATS claims.
    pub tl: u8,
    /// The format byte.
    pub t0: Option<u8>,
    /// Bit rates.
    pub ta: Option<u8>,
    /// FWI and SFGI.
    pub tb: Option<u8>,
    /// CID and NAD support.
    pub tc: Option<u8>,
    /// Whatever follows.
    pub historical: Vec<u8>,
}

impl Ats {
    /// From the bytes before the CRC, however many TL claims.
    pub fn parse(payload: &[u8]) -> Option<Self> {
        let mut bytes = payload.iter().copied();
        let (tl, t0) = (bytes.next()?, bytes.next());
        let [ta, tb, tc] = [0x10, 0x20, 0x40].map(|flag| t0.filter(|t0| t0 & flag != 0).and_then(|_| bytes.next()));
        Some(Self { tl, t0, ta, tb, tc, historical: bytes.collect() })
    }

    /// Whether TL is the real length, and every byte that T0 announces is there.
    pub fn is_well_formed(&self) -> bool {
        let interface = [self.ta, self.tb, self.tc].iter().flatten().count();
        let announced = (self.t0.unwrap_or(0) & 0x70).count_ones() as usize;
        interface == announced && usize::from(self.tl) == 1 + self.t0.iter().count() + interface + self.historical.len()
    }

    /// The code of the longest frame that the card takes.
    pub fn fsci(&self) -> u8 {
        self.t0.map_or(2, |t0| t0 & 15)
    }

    /// The bit rates that PPS may select.
    pub fn offered_rates(&self) -> OfferedRates {
        OfferedRates::from_capability(self.ta.unwrap_or(0))
    }

    /// The frame waiting time integer.
    pub fn fwi(&self) -> u8 {
        self.tb.map_or(4, |tb| tb >> 4)
    }

    /// The start-up frame guard time integer.
    pub fn sfgi(&self) -> u8 {
        self.tb.map_or(0, |tb| tb & 15)
    }

    /// Whether blocks may carry a CID.
    pub fn supports_cid(&self) -> bool {
        self.tc.is_none_or(|tc| tc & 2 != 0)
    }

    /// Whether blocks may carry a NAD.
    pub fn supports_nad(&self) -> bool {
        self.tc.is_some_and(|tc| tc & 1 != 0)
    }
}

/// `PPSS PPS0 [PPS1]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Pps {
    /// The card addressed.
    pub cid: u8,
    /// `11` if PPS1 follows, else `01`.
    pub pps0: u8,
    /// The bit rates.
    pub pps1: Option<u8>,
}

impl Pps {
    /// From the bytes before the CRC.
    pub fn parse(payload: &[u8]) -> Option<Self> {
        let [ppss @ 0xD0..=0xDF, pps0, rest @ ..] = payload else { return None };
        (rest.len() <= 1).then(|| Self { cid: ppss & 15, pps0: *pps0, pps1: rest.first().copied() })
    }

    /// The rates asked for.
    pub fn rates(self) -> Rates {
        Rates::from_nibble(self.pps1.unwrap_or(0))
    }
}
