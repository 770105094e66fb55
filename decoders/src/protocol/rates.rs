//! Bit rates as they are offered and selected.

use std::fmt;

use crate::{BitRate, Side};

/// A bit rate for each direction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rates {
    /// What the reader sends at.
    pub pcd: BitRate,
    /// What the card sends at.
    pub picc: BitRate,
}

impl Rates {
    /// From the two-bit codes of PPS and ATTRIB: the card's in b4b3, the reader's in b2b1.
    pub fn from_nibble(nibble: u8) -> Self {
        Self { pcd: BitRate::ALL[usize::from(nibble & 3)], picc: BitRate::ALL[usize::from(nibble >> 2 & 3)] }
    }

    /// The inverse of [`from_nibble`](Self::from_nibble), for rates of up to fc/16.
    pub(crate) fn nibble(self) -> u8 {
        let code = |rate| RateSet::from(rate).0.ilog2() as u8;
        code(self.picc) << 2 | code(self.pcd)
    }

    /// The rate at which `side` sends.
    pub fn of(self, side: Side) -> BitRate {
        match side {
            Side::Pcd => self.pcd,
            Side::Picc => self.picc,
        }
    }
}

impl fmt::Display for Rates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.pcd == self.picc {
            write!(f, "{} both ways", self.pcd)
        } else {
            write!(f, "PCD {}, PICC {}", self.pcd, self.picc)
        }
    }
}

/// A set of bit rates, coded as in S(PARAMETERS): b1 is fc/128 and b7 is fc/2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RateSet(pub u8);

impl RateSet {
    /// Its rates, slowest first.
    pub fn iter(self) -> impl Iterator<Item = BitRate> {
        BitRate::ALL.into_iter().enumerate().filter(move |(bit, _)| self.0 >> bit & 1 == 1).map(|(_, rate)| rate)
    }

    /// Whether it holds `rate`.
    pub fn contains(self, rate: BitRate) -> bool {
        self.iter().any(|member| member == rate)
    }

    /// Its rate, if exactly one bit is set.
    pub fn single(self) -> Option<BitRate> {
        self.iter().next().filter(|_| self.0.is_power_of_two())
    }
}

impl From<BitRate> for RateSet {
    fn from(rate: BitRate) -> Self {
        Self((128 / rate.divisor()) as u8)
    }
}

impl fmt::Display for RateSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let divisors: Vec<_> = self.iter().map(|rate| rate.divisor().to_string()).collect();
        if divisors.is_empty() { f.write_str("none") } else { write!(f, "fc/{}", divisors.join(" /")) }
    }
}

/// The bit rates that a card says it can use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OfferedRates {
    /// Those at which the reader may send.
    pub pcd: RateSet,
    /// Those at which the card can send.
    pub picc: RateSet,
    /// Both directions must use the same one.
    pub same_both_ways: bool,
}

impl OfferedRates {
    /// From TA(1) of the ATS, or the first protocol info byte of the ATQB. With the RFU bit b4 set, only fc/128.
    pub fn from_capability(byte: u8) -> Self {
        let byte = if byte & 0x08 == 0 { byte } else { 0 };
        Self {
            pcd: RateSet((byte & 7) << 1 | 1),
            picc: RateSet((byte >> 4 & 7) << 1 | 1),
            same_both_ways: byte >= 0x80,
        }
    }

    /// The rates at which `side` may send.
    pub fn of(self, side: Side) -> RateSet {
        match side {
            Side::Pcd => self.pcd,
            Side::Picc => self.picc,
        }
    }

    /// Whether `rates` is among the offered combinations.
    pub fn allows(self, rates: Rates) -> bool {
        self.pcd.contains(rates.pcd)
            && self.picc.contains(rates.picc)
            && (!self.same_both_ways || rates.pcd == rates.picc)
    }
}

impl fmt::Display for OfferedRates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.pcd == self.picc, self.same_both_ways) {
            (true, false) => write!(f, "{}", self.pcd),
            (true, true) => write!(f, "{} (same both ways)", self.pcd),
            (false, false) => write!(f, "PCD {}, PICC {}", self.pcd, self.picc),
            (false, true) => write!(f, "PCD {}, PICC {} (same both ways)", self.pcd, self.picc),
        }
    }
}
