//! A frame of another air technology than Types A and B.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{FrameError, SampleTime, Side};

/// An NFC-F or NFC-V frame. Only frame logs give these, and no rule of ISO/IEC 14443 applies to them.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct OtherFrame {
    /// The first modulation.
    pub start: SampleTime,
    /// The last modulation.
    pub end: SampleTime,
    /// Its signalling.
    pub technology: Technology,
    /// Its sender.
    pub from: Side,
    /// The bytes, with the CRC. An NFC-F frame begins with LEN.
    pub data: Vec<u8>,
    /// What is wrong with it.
    pub errors: Vec<FrameError>,
    /// What it is called, such as `Inventory` or `iCLASS ACTALL`.
    pub name: String,
}

impl OtherFrame {
    /// A faultless frame at time zero.
    pub fn new(technology: Technology, from: Side, data: Vec<u8>, name: String) -> Self {
        let (start, end) = Default::default();
        Self { start, end, technology, from, data, errors: Vec::new(), name }
    }
}

/// The signalling of an [`OtherFrame`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Technology {
    /// NFC-F (FeliCa).
    #[serde(rename = "F")]
    NfcF,
    /// NFC-V (ISO/IEC 15693), which iCLASS uses too.
    #[serde(rename = "V")]
    NfcV,
}

impl fmt::Display for Technology {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::NfcF => "NFC-F",
            Self::NfcV => "NFC-V",
        })
    }
}
