//! The options that change a frame's CRC, timing or waveform.

use proxscope_decoders::{BitRate, CardType, Periods, Transmission};

use crate::link::SignalParameter;
use crate::suite::scenario::Phrase;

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
pub(super) struct FrameOptions {
    pub(super) card_type: Option<CardType>,
    pub(super) rate: Option<BitRate>,
    pub(super) crc: Crc,
    pub(super) bits: Option<usize>,
    pub(super) bad_parity: Option<usize>,
    pub(super) delay: Option<Delay>,
    pub(super) timeout: Option<Periods>,
    shape: Vec<(SignalParameter, f64)>,
}

const SHAPE_OPTIONS: [(&str, SignalParameter); 16] = [
    ("pause", SignalParameter::Pause),
    ("fall", SignalParameter::Fall),
    ("rise", SignalParameter::Rise),
    ("etu", SignalParameter::Etu),
    ("overshoot", SignalParameter::Overshoot),
    ("residual", SignalParameter::Residual),
    ("m", SignalParameter::Index),
    ("sof_low", SignalParameter::SofLow),
    ("sof_high", SignalParameter::SofHigh),
    ("eof", SignalParameter::Eof),
    ("egt", SignalParameter::Egt),
    ("t2", SignalParameter::T2),
    ("t3", SignalParameter::T3),
    ("t4", SignalParameter::T4),
    ("t5", SignalParameter::T5),
    ("t6", SignalParameter::T6),
];

pub(super) const DIVISORS: &str = "128, 64, 32, 16, 8, 4 or 2";

pub(super) fn rate(divisor: &str) -> Option<BitRate> {
    BitRate::from_divisor(divisor.parse().ok()?)
}

/// Takes the option `type` out of `phrase`.
pub(super) fn card_type(phrase: &mut Phrase) -> Result<Option<CardType>, String> {
    let named =
        |name: &str| [CardType::A, CardType::B].into_iter().find(|one| name.eq_ignore_ascii_case(&one.to_string()));
    phrase.option("type", "A or B", named)
}

impl FrameOptions {
    /// Takes only the options of the waveform out of `phrase`.
    pub(super) fn parse_shape(phrase: &mut Phrase) -> Result<Self, String> {
        let mut shape = Vec::new();
        for (key, parameter) in SHAPE_OPTIONS {
            shape.extend(phrase.number(key, parameter.range())?.map(|value| (parameter, value)));
        }
        Ok(Self { shape, ..Self::default() })
    }

    pub(super) fn parse(phrase: &mut Phrase) -> Result<Self, String> {
        Ok(Self {
            card_type: card_type(phrase)?,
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

    /// Whether the frame may be too far out of specification for the tester's own receiver.
    pub(super) fn is_unusual(&self) -> bool {
        !self.shape.is_empty() || self.bits.is_some()
    }

    /// Sets the waveform. A detail that the frame's coding lacks is left out.
    pub(super) fn shape(&self, frame: &mut Transmission) {
        self.shape.iter().for_each(|&(parameter, value)| parameter.set(frame, value));
    }
}
