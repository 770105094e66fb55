//! The details of a reader's waveform that a test may change.

use std::ops::RangeInclusive;

use proxscope_decoders::{BitRate, Periods, Shape, Transmission};

/// One detail of a reader's frame, in the unit that scripts and the command line give it in.
///
/// ```
/// use proxscope_conformance::link::SignalParameter;
/// use proxscope_decoders::Transmission;
///
/// let mut request = Transmission::short(0x26);
/// SignalParameter::Pause.set(&mut request, 45.0);
/// assert_eq!((SignalParameter::Pause.get(&request), SignalParameter::Egt.get(&request)), (Some(45.0), None));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SignalParameter {
    /// t1 of a pause, in 1/fc.
    Pause,
    /// Falling edges from 90 to 10 %, in 1/fc.
    Fall,
    /// Rising edges from 10 to 90 %, in 1/fc.
    Rise,
    /// The length of a bit, in 1/fc.
    Etu,
    /// The overshoot of each edge, in percent of its height.
    Overshoot,
    /// The carrier that is left in a pause, in percent.
    Residual,
    /// The modulation index of a frame of characters, in percent.
    Index,
    /// The low part of the SOF, in etu.
    SofLow,
    /// The high part of the SOF, in etu.
    SofHigh,
    /// The EOF, in etu.
    Eof,
    /// The extra guard time between characters, in etu.
    Egt,
    /// t2 of a pause at fc/128, in 1/fc. This and the next four have the pause drawn point by point.
    T2,
    /// t3 of a pause at fc/128, in 1/fc.
    T3,
    /// t4 of a pause at fc/128, in 1/fc.
    T4,
    /// t5 of a pause at fc/64 to fc/16, in 1/fc.
    T5,
    /// t6 of a pause at fc/64 to fc/16, in 1/fc.
    T6,
}

impl SignalParameter {
    /// Every one.
    pub const ALL: &[Self] = {
        use SignalParameter::*;
        &[Pause, Fall, Rise, Etu, Overshoot, Residual, Index, SofLow, SofHigh, Eof, Egt, T2, T3, T4, T5, T6]
    };

    /// The values that may be sent, which go far beyond the standard's.
    pub fn range(self) -> RangeInclusive<f64> {
        match self {
            Self::Pause => 0.5..=128.0,
            Self::Fall | Self::Rise | Self::T2 | Self::T3 | Self::T4 | Self::T5 | Self::T6 => 0.1..=128.0,
            Self::Etu => 1.0..=256.0,
            Self::Overshoot => 0.0..=50.0,
            Self::Residual | Self::Index | Self::SofLow | Self::SofHigh | Self::Eof | Self::Egt => 0.0..=100.0,
        }
    }

    /// Its value in `frame`, or `None` if the frame's coding lacks it or it is one of t2 to t6 and not set.
    pub fn get(self, frame: &Transmission) -> Option<f64> {
        let mut shape = frame.shape;
        match (self, frame.characters) {
            (Self::Fall, _) => Some(shape.fall.0),
            (Self::Rise, _) => Some(shape.rise.0),
            (Self::Etu, _) => Some(frame.etu.0),
            (Self::Overshoot, _) => Some(100.0 * shape.overshoot),
            (Self::Pause, None) => Some(frame.pause.0),
            (Self::Residual, None) => Some(100.0 * (1.0 - shape.depth)),
            (Self::Index, Some(_)) => Some(100.0 * shape.depth / (2.0 - shape.depth)),
            (Self::SofLow, Some(framing)) => framing.sof.map(|(low, _)| low),
            (Self::SofHigh, Some(framing)) => framing.sof.map(|(_, high)| high),
            (Self::Eof, Some(framing)) => framing.eof,
            (Self::Egt, Some(framing)) => Some(framing.egt),
            (_, None) => self.pause_time(frame.rate, &mut shape)?.map(|time| time.0),
            _ => None,
        }
    }

    /// Changes it in `frame`, unless the frame's coding lacks it.
    pub fn set(self, frame: &mut Transmission, value: f64) {
        match (self, &mut frame.characters) {
            (Self::Fall, _) => frame.shape.fall = Periods(value),
            (Self::Rise, _) => frame.shape.rise = Periods(value),
            (Self::Etu, _) => frame.etu = Periods(value),
            (Self::Overshoot, _) => frame.shape.overshoot = value / 100.0,
            (Self::Pause, None) => frame.pause = Periods(value),
            (Self::Residual, None) => frame.shape.depth = 1.0 - value / 100.0,
            (Self::Index, Some(_)) => frame.shape.set_modulation_index(value / 100.0),
            (Self::SofLow, Some(framing)) => framing.sof = framing.sof.map(|(_, high)| (value, high)),
            (Self::SofHigh, Some(framing)) => framing.sof = framing.sof.map(|(low, _)| (low, value)),
            (Self::Eof, Some(framing)) => framing.eof = framing.eof.map(|_| value),
            (Self::Egt, Some(framing)) => framing.egt = value,
            (_, None) => {
                self.pause_time(frame.rate, &mut frame.shape).into_iter().for_each(|time| *time = Some(Periods(value)))
            }
            _ => {}
        }
    }

    fn pause_time(self, rate: BitRate, shape: &mut Shape) -> Option<&mut Option<Periods>> {
        match (self, rate == BitRate::FC_128) {
            (Self::T2, true) | (Self::T5, false) => Some(&mut shape.low_time),
            (Self::T3, true) | (Self::T6, false) => Some(&mut shape.rise_time),
            (Self::T4, true) => Some(&mut shape.t4),
            _ => None,
        }
    }
}
