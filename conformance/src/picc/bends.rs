//! The options that bend a frame away from its usual form.

use proxscope_decoders::{BitRate, CardType, Periods, Transmission};

use crate::scenario::Phrase;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Crc {
    #[default]
    Usual,
    Wrong,
    Absent,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Delay {
    Exactly(Periods),
    /// The least that the ATQB allows.
    Tr2,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Bends {
    pub(super) card_type: Option<CardType>,
    pub(super) rate: Option<BitRate>,
    pub(super) crc: Crc,
    pub(super) bits: Option<usize>,
    pub(super) bad_parity: Option<usize>,
    pub(super) delay: Option<Delay>,
    pub(super) timeout: Option<Periods>,
    shape: Vec<(Detail, f64)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Detail {
    Pause,
    Fall,
    Rise,
    Etu,
    Overshoot,
    Residual,
    Index,
    SofLow,
    SofHigh,
    Eof,
    Egt,
}

/// Each with its range: in 1/fc, in percent, and in etu.
const DETAILS: [(&str, Detail, f64, f64); 11] = [
    ("pause", Detail::Pause, 0.5, 128.0),
    ("fall", Detail::Fall, 0.1, 128.0),
    ("rise", Detail::Rise, 0.1, 128.0),
    ("etu", Detail::Etu, 1.0, 256.0),
    ("overshoot", Detail::Overshoot, 0.0, 50.0),
    ("residual", Detail::Residual, 0.0, 100.0),
    ("m", Detail::Index, 0.0, 100.0),
    ("sof_low", Detail::SofLow, 0.0, 100.0),
    ("sof_high", Detail::SofHigh, 0.0, 100.0),
    ("eof", Detail::Eof, 0.0, 100.0),
    ("egt", Detail::Egt, 0.0, 100.0),
];

pub(super) const DIVISORS: &str = "128, 64, 32, 16, 8, 4 or 2";

pub(super) fn rate(divisor: &str) -> Option<BitRate> {
    BitRate::from_divisor(divisor.parse().ok()?)
}

impl Bends {
    /// Takes only the options of the waveform out of `phrase`.
    pub(super) fn parse_shape(phrase: &mut Phrase) -> Result<Self, String> {
        let mut shape = Vec::new();
        for (key, detail, least, most) in DETAILS {
            shape.extend(phrase.number(key, least..=most)?.map(|value| (detail, value)));
        }
        Ok(Self { shape, ..Self::default() })
    }

    pub(super) fn parse(phrase: &mut Phrase) -> Result<Self, String> {
        let card_type = |name: &str| {
            [("A", CardType::A), ("B", CardType::B)].into_iter().find(|(known, _)| name.eq_ignore_ascii_case(known))
        };
        Ok(Self {
            card_type: phrase.option("type", "A or B", card_type)?.map(|(_, card_type)| card_type),
            rate: phrase.option("divisor", DIVISORS, rate)?,
            crc: match () {
                () if phrase.flag("bad_crc") => Crc::Wrong,
                () if phrase.flag("no_crc") => Crc::Absent,
                () => Crc::Usual,
            },
            bits: phrase.number("bits", 1..=1 << 16)?,
            bad_parity: phrase.number("bad_parity", 0..=1 << 13)?,
            delay: if phrase.flag("at_tr2") { Some(Delay::Tr2) } else { phrase.time("delay")?.map(Delay::Exactly) },
            timeout: phrase.time("timeout")?,
            ..Self::parse_shape(phrase)?
        })
    }

    /// Whether the frame may be too odd for the tester's own receiver.
    pub(super) fn is_odd(&self) -> bool {
        !self.shape.is_empty() || self.bits.is_some()
    }

    /// Sets the waveform. A detail that the frame's coding lacks is left out.
    pub(super) fn shape(&self, frame: &mut Transmission) {
        for &(detail, value) in &self.shape {
            match (detail, &mut frame.characters) {
                (Detail::Pause, _) => frame.pause = Periods(value),
                (Detail::Fall, _) => frame.shape.fall = Periods(value),
                (Detail::Rise, _) => frame.shape.rise = Periods(value),
                (Detail::Etu, _) => frame.etu = Periods(value),
                (Detail::Overshoot, _) => frame.shape.overshoot = value / 100.0,
                (Detail::Residual, None) => frame.shape.depth = 1.0 - value / 100.0,
                (Detail::Index, Some(_)) => frame.shape.set_modulation_index(value / 100.0),
                (Detail::SofLow, Some(framing)) => framing.sof = framing.sof.map(|(_, high)| (value, high)),
                (Detail::SofHigh, Some(framing)) => framing.sof = framing.sof.map(|(low, _)| (low, value)),
                (Detail::Eof, Some(framing)) => framing.eof = Some(value),
                (Detail::Egt, Some(framing)) => framing.egt = value,
                _ => {}
            }
        }
    }
}
