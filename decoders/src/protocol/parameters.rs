//! The information field of S(PARAMETERS): `A0 len (function len (tag len value)*)`, in BER-TLV.

use std::fmt;

use super::text::{list, when};
use super::{OfferedRates, RateSet, Rates};
use crate::Side;

/// What an S(PARAMETERS) block does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Function {
    /// A1: the reader asks which bit rates the card has.
    RateRequest,
    /// A2: the card lists them.
    RateIndication,
    /// A3: the reader selects.
    RateActivation,
    /// A4: the card agrees, and the rates apply after this block.
    RateAcknowledgement,
    /// A5: the reader asks which frame formats the card has.
    FormatRequest,
    /// A6: the card lists them.
    FormatIndication,
    /// A7: the reader selects.
    FormatActivation,
    /// A8: the card agrees.
    FormatAcknowledgement,
    /// Any other tag.
    Other(u8),
}

impl Function {
    fn from_tag(tag: u8) -> Self {
        match tag {
            0xA1 => Self::RateRequest,
            0xA2 => Self::RateIndication,
            0xA3 => Self::RateActivation,
            0xA4 => Self::RateAcknowledgement,
            0xA5 => Self::FormatRequest,
            0xA6 => Self::FormatIndication,
            0xA7 => Self::FormatActivation,
            0xA8 => Self::FormatAcknowledgement,
            _ => Self::Other(tag),
        }
    }
}

impl fmt::Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::RateRequest => "bit rate request",
            Self::RateIndication => "bit rate indication",
            Self::RateActivation => "bit rate activation",
            Self::RateAcknowledgement => "bit rate acknowledgement",
            Self::FormatRequest => "frame format request",
            Self::FormatIndication => "frame format indication",
            Self::FormatActivation => "frame format activation",
            Self::FormatAcknowledgement => "frame format acknowledgement",
            Self::Other(tag) => return write!(f, "function {tag:02x}"),
        })
    }
}

/// Framing options; 0 is ordinary framing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Framing(pub u8);

impl Framing {
    /// Characters have no start and stop bits.
    fn omits_start_and_stop(self) -> bool {
        self.0 & 1 != 0
    }

    /// Frames have no SOF and EOF.
    pub fn omits_sof_and_eof(self) -> bool {
        self.0 & 2 != 0
    }

    /// Frames with error correction have no SYNC.
    fn omits_sync(self) -> bool {
        self.0 & 4 != 0
    }
}

impl fmt::Display for Framing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&list([
            when(self.0 == 0, "ordinary framing"),
            when(self.omits_start_and_stop(), "no start and stop bits"),
            when(self.omits_sof_and_eof(), "no SOF and EOF"),
            when(self.omits_sync(), "no SYNC"),
            when(self.0 > 7, "RFU bits set"),
        ]))
    }
}

/// One data object inside a function.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parameter {
    /// Its tag, whose meaning depends on the function.
    pub tag: u8,
    /// Its value.
    pub value: Vec<u8>,
}

/// The contents of an S(PARAMETERS) block.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parameters {
    /// `None` for an empty block, which only asks or tells whether S(PARAMETERS) is supported.
    pub function: Option<Function>,
    /// The function's data objects, in order.
    pub items: Vec<Parameter>,
}

/// The first data object's tag and value, and the bytes after it.
pub(super) fn split_object(bytes: &[u8]) -> Option<(u8, &[u8], &[u8])> {
    let (tag, len, rest) = match bytes {
        [tag, len @ 0..=0x7F, rest @ ..] | [tag, 0x81, len, rest @ ..] => (*tag, usize::from(*len), rest),
        [tag, 0x82, high, low, rest @ ..] => (*tag, usize::from(u16::from_be_bytes([*high, *low])), rest),
        _ => return None,
    };
    rest.split_at_checked(len).map(|(value, rest)| (tag, value, rest))
}

impl Parameters {
    /// From a block's INF. `None` unless the lengths add up.
    pub fn parse(inf: &[u8]) -> Option<Self> {
        if matches!(inf, [] | [0xA0, 0]) {
            return Some(Self::default());
        }
        let (0xA0, wrapped, []) = split_object(inf)? else { return None };
        let (function, mut objects, []) = split_object(wrapped)? else { return None };
        let mut items = Vec::new();
        while !objects.is_empty() {
            let (tag, value, rest) = split_object(objects)?;
            items.push(Parameter { tag, value: value.to_vec() });
            objects = rest;
        }
        Some(Self { function: Some(Function::from_tag(function)), items })
    }

    fn first_byte(&self, function: Function, tag: u8) -> Option<u8> {
        let item = self.items.iter().find(|item| item.tag == tag).filter(|_| self.function == Some(function))?;
        item.value.first().copied()
    }

    /// The rates in a bit rate indication.
    pub fn offered_rates(&self) -> Option<OfferedRates> {
        let [pcd, picc] = [0x80, 0x81].map(|tag| self.first_byte(Function::RateIndication, tag).map(RateSet));
        Some(OfferedRates { pcd: pcd?, picc: picc?, same_both_ways: false })
    }

    /// The rates in a bit rate activation, if it names exactly one for each direction.
    pub fn selected_rates(&self) -> Option<Rates> {
        let [pcd, picc] = [0x83, 0x84].map(|tag| RateSet(self.first_byte(Function::RateActivation, tag)?).single());
        Some(Rates { pcd: pcd?, picc: picc? })
    }

    /// The framing options that an indication offers for frames from `side`.
    pub(super) fn offered_framing(&self, side: Side) -> Option<Framing> {
        self.framing(side, (Function::RateIndication, 0x82), (Function::FormatIndication, 0x82))
    }

    /// The framing options that an activation selects for frames from `side`.
    pub(super) fn selected_framing(&self, side: Side) -> Option<Framing> {
        self.framing(side, (Function::RateActivation, 0x85), (Function::FormatActivation, 0x86))
    }

    /// The rate functions have one tag, for the card; the format functions have the reader's and then the card's.
    fn framing(&self, side: Side, rate: (Function, u8), format: (Function, u8)) -> Option<Framing> {
        match side {
            Side::Pcd => self.first_byte(format.0, format.1),
            Side::Picc => self.first_byte(rate.0, rate.1).or(self.first_byte(format.0, format.1 + 1)),
        }
        .map(Framing)
    }
}
