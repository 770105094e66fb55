//! Who is sending, in which signalling, and how fast.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{CARRIER_HZ, Periods};

/// The two signalling schemes of ISO/IEC 14443.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum CardType {
    /// Type A.
    A,
    /// Type B.
    B,
}

impl fmt::Display for CardType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::A => "A",
            Self::B => "B",
        })
    }
}

/// An end of the link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Side {
    /// The reader.
    Pcd,
    /// The card.
    Picc,
}

impl Side {
    /// The opposite end.
    pub fn other(self) -> Self {
        match self {
            Self::Pcd => Self::Picc,
            Self::Picc => Self::Pcd,
        }
    }
}

impl fmt::Display for Side {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Pcd => "PCD",
            Self::Picc => "PICC",
        })
    }
}

/// A bit rate of fc/128 to fc/2. Faster rates compare greater.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BitRate {
    doublings: u8,
}

impl BitRate {
    /// 106 kbit/s, the rate of activation.
    pub const FC_128: Self = Self { doublings: 0 };
    /// 212 kbit/s.
    pub const FC_64: Self = Self { doublings: 1 };
    /// 424 kbit/s.
    pub const FC_32: Self = Self { doublings: 2 };
    /// 848 kbit/s.
    pub const FC_16: Self = Self { doublings: 3 };
    /// 1.70 Mbit/s.
    pub const FC_8: Self = Self { doublings: 4 };
    /// 3.39 Mbit/s.
    pub const FC_4: Self = Self { doublings: 5 };
    /// 6.78 Mbit/s.
    pub const FC_2: Self = Self { doublings: 6 };
    /// Every rate, slowest first: the order of the rate codes in PPS, ATTRIB and S(PARAMETERS).
    pub const ALL: [Self; 7] =
        [Self::FC_128, Self::FC_64, Self::FC_32, Self::FC_16, Self::FC_8, Self::FC_4, Self::FC_2];

    /// The rate fc/`divisor`, if there is one.
    pub fn from_divisor(divisor: u32) -> Option<Self> {
        Self::ALL.into_iter().find(|rate| rate.divisor() == divisor)
    }

    /// The N of fc/N.
    pub fn divisor(self) -> u32 {
        128 >> self.doublings
    }

    /// The length of a bit.
    pub fn etu(self) -> Periods {
        Periods(f64::from(self.divisor()))
    }

    /// Whether this is fc/8, fc/4 or fc/2.
    pub fn is_very_high(self) -> bool {
        self > Self::FC_16
    }

    /// The length of one cycle of a card's subcarrier at this rate.
    pub fn subcarrier_period(self) -> Periods {
        Periods(f64::from(self.divisor().min(16)))
    }

    /// The lowest IQ or magnitude sample rate, in hertz, that carries such frames.
    pub fn min_sample_rate(self, card_type: CardType, from: Side) -> f64 {
        let bits_per_second = CARRIER_HZ / self.etu().0;
        match (card_type, from) {
            // Even without its subcarrier, a Type A card shows as dips at this rate.
            (CardType::A, _) if self == Self::FC_128 => 0.7e6,
            (CardType::A, Side::Pcd) if !self.is_very_high() => 4.7 * bits_per_second,
            (_, Side::Pcd) => (2.35 * bits_per_second).max(0.7e6),
            (_, Side::Picc) => (2.9 * bits_per_second).max(2e6),
        }
    }
}

impl fmt::Display for BitRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("fc/{}", self.divisor()))
    }
}
