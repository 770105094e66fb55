//! Times and overshoot on one edge, each with its uncertainty.
//!
//! A crossing's uncertainty has two parts. Noise and errors in the levels move the threshold, and
//! the edge itself shows how far that moves the crossing: little on a steep edge, much on a slow tail.
//! The receiver's bandwidth spreads an edge outwards from its middle, the more the faster the edge is.

use proxscope_dsp::Slope;
use proxscope_dsp::analog::first_crossing;

use super::reading::{Estimate, Point, Reading, Reason};
use super::view::{SIGMAS, Transition, View};

const NOISY: Reason = "the noise is too strong beside the modulation; move the antenna closer";
const UNFINISHED: Reason = "the envelope does not reach the level that this time is measured at";
/// How far a steep receiver filter swings past the end of a perfect step.
const RECEIVER_RINGING: f64 = 0.16;
/// How much two correct implementations of Annex E may differ, in carrier periods.
const METHOD_SPREAD: f64 = 0.1;
/// How long after an edge its ringing is looked for, in carrier periods.
const RINGING_PERIODS: f64 = 40.0;

/// A transition with its levels.
pub(super) struct Edge<'a> {
    view: &'a View<'a>,
    pub(super) transition: &'a Transition,
    pub(super) low: Estimate,
    pub(super) high: Estimate,
    /// The share of its 10 to 90 % time that may be the receiver's.
    sharpness: f64,
}

/// Where an edge passes a level.
#[derive(Clone, Copy, Debug)]
pub(super) struct Crossing {
    pub(super) point: Point,
    /// How far noise and level errors may have moved it, in samples.
    pub(super) scatter: f64,
    /// How much later than its true place the receiver's bandwidth may have put it, in samples.
    smear: f64,
}

impl<'a> Edge<'a> {
    pub(super) fn new(view: &'a View<'a>, transition: &'a Transition, low: Estimate, high: Estimate) -> Self {
        let mut edge = Self { view, transition, low, high, sharpness: 1.0 };
        // Ringing comes from the steep part, so a slow tail must not make the edge look gentle.
        if let (Some(foot), Some(top)) = (edge.place_of(0.3), edge.place_of(0.7)) {
            edge.sharpness = (view.receiver.blur * view.period / (2.3 * (top - foot).abs()).max(1e-9)).min(1.0);
        }
        edge
    }

    pub(super) fn height(&self) -> f64 {
        self.high.value - self.low.value
    }

    pub(super) fn level(&self, share: f64) -> f32 {
        (self.low.value + share * self.height()) as f32
    }

    /// The crossing nearest to the edge's middle.
    fn place_of(&self, share: f64) -> Option<f64> {
        let (level, transition) = (self.level(share), self.transition);
        match level >= transition.middle {
            true => first_crossing(self.view.trace, transition.at, transition.high_end(), level, Slope::Rising),
            false => first_crossing(self.view.trace, transition.at, transition.low_end(), level, Slope::Falling),
        }
    }

    /// How far the level at `share` may be off, as a share of the height.
    pub(super) fn doubt(&self, share: f64) -> f64 {
        let levels = (share * self.high.uncertainty).hypot((1.0 - share) * self.low.uncertainty);
        levels.hypot(SIGMAS * f64::from(self.view.noise)) / self.height()
    }

    /// The receiver's own ringing on this edge, as a share of the height.
    pub(super) fn ringing(&self) -> f64 {
        RECEIVER_RINGING * self.sharpness.powi(2)
    }

    /// Where the edge is `share` of the way from its low level to its high one.
    pub(super) fn crossing(&self, share: f64) -> Result<Crossing, Reason> {
        let doubt = self.doubt(share);
        if !(0.0..=0.25).contains(&doubt) {
            return Err(NOISY);
        }
        let at = self.place_of(share).ok_or(UNFINISHED)?;
        let outwards = (share - 0.5).signum();
        let moved = |by: f64| self.place_of(share + outwards * by).map(|place| (place - at).abs());
        let inner = moved(-doubt).unwrap_or_default();
        // Beyond the edge's end there is only noise to cross, so the tail is judged by what precedes it.
        let within_edge = (0.0..1.0).contains(&(share + outwards * doubt));
        let outer = moved(doubt).filter(|_| within_edge).unwrap_or(2.5 * inner);
        let later = if self.transition.slope == Slope::Rising { outwards } else { -outwards };
        let spread = (0.15 + 1.2 * (share - 0.5).abs()) * self.sharpness.sqrt();
        let smear = later * spread * self.view.receiver.blur * self.view.period;
        // The receiver's ringing may have held the envelope short of the level for a while.
        let held = moved(-self.ringing().min((share - 0.5).abs())).unwrap_or_default() - smear.abs();
        Ok(Crossing { point: Point { at, level: self.level(share) }, scatter: inner.max(outer).max(held), smear })
    }

    /// The time from one crossing to another, which may be on another edge.
    pub(super) fn time(&self, from: Result<Crossing, Reason>, to: Result<Crossing, Reason>) -> Result<Reading, Reason> {
        let (from, to, period) = (from?, to?, self.view.period);
        // Two crossings that are smeared the same way partly cancel.
        let smear = (to.smear - from.smear).abs().max(from.smear.abs()).max(to.smear.abs());
        let uncertainty = (from.scatter.hypot(to.scatter) + smear) / period + METHOD_SPREAD;
        let estimate = Estimate { value: (to.point.at - from.point.at) / period, uncertainty };
        Ok(Reading { estimate, between: [from.point, to.point] })
    }

    /// The furthest point of the ringing after the edge, averaged over three periods (E.8).
    pub(super) fn furthest(&self, from: f64, sign: f32) -> Point {
        let Transition { at, around, .. } = self.transition;
        let end = (at + RINGING_PERIODS * self.view.period).min(at + 0.7 * (around.end - at));
        self.view.extreme(from..end, 3.0, sign)
    }

    /// How far `point` lies above (`sign` 1) or below (−1) `level`, in percent of `unit`.
    pub(super) fn excursion(&self, point: Point, level: Estimate, sign: f64, unit: f64) -> Result<Reading, Reason> {
        let share = (sign * (f64::from(point.level) - level.value) / unit).max(0.0);
        let blur = self.view.receiver.blur;
        let averaging = (blur / 3.0).clamp(0.4, 1.0);
        let noise = (1.2 * SIGMAS * f64::from(self.view.noise) * averaging.sqrt()).hypot(level.uncertainty) / unit;
        if !(0.0..=0.1).contains(&noise) {
            return Err(NOISY);
        }
        // The receiver may have added ringing of its own, or smoothed some of the reader's away.
        let added = self.ringing() * (blur / 3.0).min(1.0) * self.height() / unit;
        let scaled = share * (0.02 + 0.15 * blur + self.view.receiver.dc.unwrap_or(0.0));
        let estimate = Estimate { value: 100.0 * share, uncertainty: 100.0 * (noise + added + scaled) + 0.1 };
        Ok(Reading { estimate, between: [Point { level: level.value as f32, ..point }, point] })
    }
}
