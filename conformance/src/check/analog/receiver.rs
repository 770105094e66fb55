//! What an instrument does to a waveform, and so which figures it can show.

use proxscope_decoders::{BitRate, CARRIER_HZ};

use super::reading::Signalling;
use crate::Rule;

/// A filter's 10 to 90 % time multiplied by its bandwidth, for a steep filter.
const RISE_TIME_BANDWIDTH: f64 = 0.5;

/// Bounds on an instrument's faults.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Receiver {
    /// Its own 10 to 90 % time, in carrier periods.
    pub(crate) blur: f64,
    /// The most that its DC offset is taken to be, as a fraction of the carrier, if it lies under the carrier.
    pub(crate) dc: Option<f64>,
}

impl Receiver {
    /// The chain of Annex E. The limits apply to what it shows, so it has no faults by definition.
    pub(crate) const REFERENCE: Self = Self { blur: 0.0, dc: None };

    /// The rise time of a filter that keeps `bandwidth` hertz either side of the carrier.
    pub(crate) fn rise_time_of(bandwidth: f64) -> f64 {
        RISE_TIME_BANDWIDTH * CARRIER_HZ / bandwidth.max(1.0)
    }
}

/// The band of Annex E's filter, in hertz (E.3.1 and E.3.2).
pub(super) fn reference_band(rate: BitRate) -> f64 {
    if rate.is_very_high() { 15e6 } else { 10e6 }
}

/// The slowest rise time, in carrier periods, that an instrument may have and still show `rule`.
///
/// It is a third to a half of the standard's figure, which keeps the uncertainty well under the range
/// that is allowed.
pub(super) fn max_rise_time(rule: Rule, signalling: Signalling) -> f64 {
    use Rule::*;
    let etu = signalling.rate.etu().0;
    let by_rate = |figures: &[f64]| figures[((128.0 / etu).log2() as usize).min(figures.len() - 1)];
    let edge = by_rate(&[8.0, 7.0, 5.5, 4.0, 3.0, 2.0, 1.5]);
    match rule {
        AT1 | AResidual => by_rate(&[9.0, 5.5, 2.7, 1.3]),
        AT2 | AT5 => by_rate(&[4.5, 3.5, 2.0, 1.0]),
        AT3 => 4.0,
        AT4 => 3.0,
        AT6 => by_rate(&[4.0, 4.0, 2.7, 1.3]),
        AOvershoot | AUndershoot | AMonotony => by_rate(&[3.0, 3.0, 2.7, 1.3]),
        BM => 2.0 * etu,
        BMMin => 0.4 * etu,
        BTf | BTr => edge,
        _ => edge.min(3.0),
    }
}
