//! Where the standard puts the ends of a Type A pause: near the top of its fall, and at the foot of
//! its rise.
//!
//! Those points drown in noise and in the receiver's own ringing. So each edge is timed at half
//! height and followed along its slope, after taking out the part of the slope that is the
//! receiver's.

use proxscope_dsp::Slope;

use super::dip::Dip;
use crate::demod::Context;
use crate::{BitRate, Edge};

/// The time a receiver takes from 20 to 60 % of a perfect step, in independent samples.
const RECEIVER_RISE: f64 = 0.52;
/// From the 5 % point to half height, in 20 to 60 % times: 0.93 for an exponential edge and 1.32
/// for a raised cosine.
const FROM_5_PERCENT: f64 = 1.15;
/// The same from the 10 % point: 0.85 and 1.10.
const FROM_10_PERCENT: f64 = 0.98;
/// The uncertainty from an edge's shape, as a share of the distance followed: it covers both shapes above.
const SHAPE_BOUND: f64 = 0.25;

/// In carrier periods. A harmonic grows as a power of the field, which hides the foot of an edge.
const HARMONIC_BOUND: f64 = 4.5;
/// In independent samples: the slope that the receiver's own can hide.
const RECEIVER_BOUND: f64 = 0.4;

/// A pause, by its half-height crossings and its place on the grid of half bits.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pause {
    pub(super) fall: f64,
    pub(super) rise: f64,
    pub(super) slot: usize,
}

impl Pause {
    pub(super) fn centre(&self) -> f64 {
        0.5 * (self.fall + self.rise)
    }
}

pub(super) fn start(context: &Context<'_>, first: &Dip) -> Edge {
    let lead = FROM_10_PERCENT * own_rise(context, slope_time(context, first, first.fall, Slope::Falling));
    context.signal.edge(first.fall - lead, uncertainty(context, first, lead, 1))
}

/// The end of the last of `pauses`. All of them are averaged, since they share a grid and a shape.
pub(super) fn end(context: &Context<'_>, levels: &Dip, pauses: &[Pause], half_bit: f64, rate: BitRate) -> Edge {
    let last_slot = pauses.last().map_or(0, |last| last.slot);
    let mean = |value: &dyn Fn(&Pause) -> f64| pauses.iter().map(value).sum::<f64>() / pauses.len() as f64;
    let rise = mean(&|pause| pause.rise + (last_slot - pause.slot) as f64 * half_bit);
    let slope = mean(&|pause| slope_time(context, levels, pause.rise, Slope::Rising));
    let lead = own_rise(context, slope) * if rate == BitRate::FC_128 { FROM_5_PERCENT } else { FROM_10_PERCENT };
    // A reader whose bits are not quite nominal has left the grid by its last pause.
    let last_rise = pauses.last().map_or(rise, |last| last.rise);
    let bound = uncertainty(context, levels, lead, pauses.len());
    let rise = if (rise - last_rise).abs() > 2.0 * levels.edge_uncertainty(context) { last_rise } else { rise };
    context.signal.edge(rise - lead, bound)
}

/// The time that the edge at `middle` takes from 20 to 60 % of its way.
fn slope_time(context: &Context<'_>, dip: &Dip, middle: f64, slope: Slope) -> f64 {
    let reach = (0.5 * dip.width()).max(2.0);
    let crossing = |share: f32| {
        let level = dip.low + dip.depth() * if slope == Slope::Rising { share } else { 1.0 - share };
        context.signal.envelope().edge_within(middle - reach..middle + reach, level, slope)
    };
    crossing(0.6) - crossing(0.2)
}

fn own_rise(context: &Context<'_>, measured: f64) -> f64 {
    (measured.powi(2) - (RECEIVER_RISE * context.signal.resolution()).powi(2)).max(0.0).sqrt()
}

fn uncertainty(context: &Context<'_>, dip: &Dip, lead: f64, edges: usize) -> f64 {
    let harmonic = if context.on_harmonic { context.signal.samples(HARMONIC_BOUND) } else { 0.0 };
    let hidden_slope = (RECEIVER_BOUND * context.signal.resolution()).hypot(harmonic);
    (2.0 * dip.edge_uncertainty(context) / (edges as f64).sqrt()).hypot(SHAPE_BOUND * lead).hypot(hidden_slope)
}
