//! A segment of the envelope with its carrier level and noise, and the edges in it.

use std::ops::Range;

use proxscope_dsp::analog::{most_frequent, transitions};
use proxscope_dsp::{Slope, Trace};

use super::reading::{Estimate, Point};
use super::receiver::Receiver;

/// Standard deviations of noise that an uncertainty allows for. More than the two of a 95 % bound,
/// since a long capture has very many frames and one stray value would fail the reader.
pub(super) const SIGMAS: f64 = 3.0;
/// How far from an edge its levels are taken, in carrier periods, so that drift does not enter.
const REACH: f64 = 192.0;
/// A state shorter than this, in carrier periods, may not have settled.
const SETTLED: f64 = 24.0;
/// The finest histogram bin, as a fraction of the carrier.
pub(super) const FINEST_BIN: f32 = 0.001;

/// An envelope, smoothed as E.5 asks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct View<'a> {
    pub(crate) trace: Trace<'a>,
    /// Samples in a carrier period.
    pub(crate) period: f64,
    /// The unmodulated level.
    pub(crate) carrier: f32,
    /// The standard deviation of the noise.
    pub(crate) noise: f32,
    pub(crate) receiver: Receiver,
}

/// Where the envelope passes from one state to the other.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Transition {
    pub(super) at: f64,
    pub(super) slope: Slope,
    /// The level at `at`.
    pub(super) middle: f32,
    /// From the transition before to the one after, or to the ends of the trace.
    pub(super) around: Range<f64>,
}

impl Transition {
    /// The far end of the high state.
    pub(super) fn high_end(&self) -> f64 {
        if self.slope == Slope::Falling { self.around.start } else { self.around.end }
    }

    /// The far end of the low state.
    pub(super) fn low_end(&self) -> f64 {
        if self.slope == Slope::Falling { self.around.end } else { self.around.start }
    }

    /// The low state.
    pub(super) fn low_span(&self) -> Range<f64> {
        ordered(self.at, self.low_end())
    }

    /// The length of the shorter of its two states.
    pub(super) fn room(&self) -> f64 {
        (self.at - self.around.start).min(self.around.end - self.at)
    }
}

impl View<'_> {
    /// The transitions through the level that is `share` of the way up from the deepest dip. There
    /// are none if that dip could be noise.
    pub(super) fn transitions(&self, share: f32) -> Vec<Transition> {
        let whole = self.trace.start()..self.trace.end();
        let floor = self.trace.lowest_mean(whole, (2.0 * self.period).ceil() as usize).unwrap_or(self.carrier);
        let depth = self.carrier - floor;
        if depth < (7.0 * self.noise).max(0.015 * self.carrier) {
            return Vec::new();
        }
        let middle = floor + share * depth;
        let found = transitions(self.trace, middle, 0.2 * depth);
        let place = |n: usize, end: f64| found.get(n).map_or(end, |&(at, _)| at);
        let around = |n: usize| place(n.wrapping_sub(1), self.trace.start())..place(n + 1, self.trace.end() - 1.0);
        found.iter().enumerate().map(|(n, &(at, slope))| Transition { at, slope, middle, around: around(n) }).collect()
    }

    /// The level on which the envelope rests between the edge at `edge` and `end`.
    pub(super) fn resting_level(&self, edge: f64, end: f64) -> Estimate {
        let length = (end - edge).clamp(-REACH * self.period, REACH * self.period);
        let part = |from: f64, to: f64| ordered(edge + from * length, edge + to * length);
        let values = self.trace.cut(part(0.1, 0.9)).values();
        let late = self.trace.mean(part(0.5, 0.75));
        let level = most_frequent(values, (1.5 * self.noise).max(FINEST_BIN * self.carrier)).unwrap_or(late);
        let independent = (0.5 * length.abs() / self.period / self.receiver.blur.max(1.5)).max(1.0);
        // A level that still moves shows as a difference between the two ways of taking it.
        let uncertainty = SIGMAS * f64::from(self.noise) / independent.sqrt() + f64::from((level - late).abs());
        Estimate { value: f64::from(level), uncertainty }
    }

    /// The high level beside `transition`, or the carrier's if that state is too short to settle.
    pub(super) fn high_level(&self, transition: &Transition) -> Estimate {
        if (transition.high_end() - transition.at).abs() >= SETTLED * self.period {
            return self.resting_level(transition.at, transition.high_end());
        }
        let drift = self.receiver.dc.map_or(0.0, |dc| 0.05 * dc) * f64::from(self.carrier);
        Estimate { value: f64::from(self.carrier), uncertainty: f64::from(self.noise) + drift }
    }

    /// The highest (`sign` 1) or lowest (−1) point in `span`, after averaging over `periods`.
    pub(super) fn extreme(&self, span: Range<f64>, periods: f64, sign: f32) -> Point {
        let half = periods * self.period / 2.0;
        let point = |at: f64| Point { at, level: self.trace.mean(at - half..at + half) };
        let places = (span.start.ceil() as i64..=span.end as i64).map(|at| point(at as f64));
        places.max_by(|a, b| (sign * a.level).total_cmp(&(sign * b.level))).unwrap_or_else(|| point(span.start))
    }
}

pub(super) fn ordered(a: f64, b: f64) -> Range<f64> {
    a.min(b)..a.max(b)
}
