//! What is read off a pulse, before any limit is applied.

use std::ops::Range;

use crate::Rule;
use proxscope_decoders::{BitRate, CardType, Frame};

/// A reader's way of modulating.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Signalling {
    /// Type A or B.
    pub card_type: CardType,
    /// The bit rate.
    pub rate: BitRate,
}

impl Signalling {
    pub(super) fn of(frame: &Frame) -> Self {
        Self { card_type: frame.card_type, rate: frame.rate }
    }

    /// Above fc/16, Type A modulates as Type B does.
    pub(super) fn has_pauses(self) -> bool {
        self.card_type == CardType::A && !self.rate.is_very_high()
    }

    /// What the standard measures of it.
    pub(super) fn rules(self) -> &'static [Rule] {
        use Rule::*;
        match self.has_pauses() {
            true if self.rate == BitRate::FC_128 => {
                &[AT1, AT2, AT3, AT4, AResidual, AOvershoot, AUndershoot, AMonotony]
            }
            true => &[AT1, AT5, AT6, AResidual, AOvershoot, AMonotony],
            false if self.rate.is_very_high() => &[BM, BMMin, BTf, BTr, BHf, BHr, BMonotony],
            false => &[BM, BTf, BTr, BHf, BHr, BMonotony],
        }
    }
}

impl std::fmt::Display for Signalling {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Type {} at {}", self.card_type, self.rate)
    }
}

/// A value, and how far off it may be.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Estimate {
    pub(crate) value: f64,
    pub(crate) uncertainty: f64,
}

/// A place on the envelope: a position in its samples, and a level in its units.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Point {
    pub(crate) at: f64,
    pub(crate) level: f32,
}

/// A rule's value, and the two points that it was read between.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Reading {
    pub(crate) estimate: Estimate,
    pub(crate) between: [Point; 2],
}

/// Why a rule has no value.
pub(crate) type Reason = &'static str;

/// What was read off one pause, or one edge of a step.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pulse {
    /// Which of the stretches measured together it lies in.
    pub(crate) view: usize,
    /// From the middle of its fall to the middle of its rise, in the envelope's samples.
    pub(crate) span: Range<f64>,
    pub(crate) readings: Vec<(Rule, Result<Reading, Reason>)>,
}

impl Pulse {
    pub(crate) fn get(&self, rule: Rule) -> Option<Result<Reading, Reason>> {
        self.readings.iter().find(|(known, _)| *known == rule).map(|(_, reading)| *reading)
    }
}
