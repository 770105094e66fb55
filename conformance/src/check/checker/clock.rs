//! Converts sample counts into periods of the reader's own carrier, which is what both devices count.

use proxscope_decoders::{ClockRatio, Edge, Interval, Periods, SampleRate, SampleTime};

/// The carrier's ±7 kHz, and 100 ppm for the receiver's crystal.
const UNMEASURED: ClockRatio = ClockRatio { ratio: 1.0, uncertainty: 7e3 / 13.56e6 + 100e-6 };
/// How fast two crystals may drift apart as they warm, in each second.
const DRIFT: f64 = 5e-6;
/// Widens the carrier measurement's uncertainty: many delays share it, so one outlier would fail them all.
const SAFETY_FACTOR: f64 = 2.0;

#[derive(Clone, Debug)]
pub(super) struct Clock {
    rate: SampleRate,
    /// The best measurement of the carrier, and when it was made.
    best: Option<(ClockRatio, SampleTime)>,
}

impl Clock {
    pub(super) fn new(rate: SampleRate) -> Self {
        Self { rate, best: None }
    }

    /// Drops the measurement, since the next carrier may be another reader's.
    pub(super) fn forget(&mut self) {
        self.best = None;
    }

    pub(super) fn learn(&mut self, new: ClockRatio, at: SampleTime) {
        let uncertainty = SAFETY_FACTOR * new.uncertainty;
        let still_holds = |old: ClockRatio| {
            old.uncertainty < uncertainty && (old.ratio - new.ratio).abs() < old.uncertainty + uncertainty
        };
        if !self.measured(at).is_some_and(still_holds) {
            self.best = Some((new, at));
        }
    }

    /// To the nanosecond, as in a frame's record.
    pub(super) fn seconds(&self, at: SampleTime) -> f64 {
        (self.rate.seconds(at) * 1e9).round() / 1e9
    }

    pub(super) fn between(&self, from: Edge, to: Edge) -> Interval {
        let (nominal, clock) = (self.rate.periods_between(from.at, to.at), self.ratio(to.at));
        let edges = from.uncertainty.0.hypot(to.uncertainty.0);
        Interval { length: nominal * clock.ratio, uncertainty: Periods(edges.hypot(nominal.0 * clock.uncertainty)) }
    }

    /// Adds the carrier's frequency error to `interval`, which was measured as a deviation from the nominal `span`.
    pub(super) fn beside(&self, interval: Interval, span: Periods, at: SampleTime) -> Interval {
        let clock = self.ratio(at);
        let doubt = (span.0 + interval.length.0.abs()) * ((clock.ratio - 1.0).abs() + clock.uncertainty);
        Interval { uncertainty: Periods(interval.uncertainty.0.hypot(doubt)), ..interval }
    }

    fn measured(&self, at: SampleTime) -> Option<ClockRatio> {
        let (best, when) = self.best?;
        // Only a simulated clock is known exactly, and it does not drift.
        if best.uncertainty == 0.0 {
            return Some(best);
        }
        let age = self.rate.periods_between(when, at).seconds().abs();
        Some(ClockRatio { uncertainty: SAFETY_FACTOR * best.uncertainty + DRIFT * (1.0 + age), ..best })
    }

    fn ratio(&self, at: SampleTime) -> ClockRatio {
        let Some(measured) = self.measured(at) else { return UNMEASURED };
        let offset = (measured.ratio - 1.0).abs();
        if offset > measured.uncertainty {
            return measured;
        }
        // An offset that cannot be told from zero is not applied: it would only add noise.
        ClockRatio { ratio: 1.0, uncertainty: (offset + measured.uncertainty).min(UNMEASURED.uncertainty) }
    }
}
