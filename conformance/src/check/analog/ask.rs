//! The ASK edges of a Type B reader, and of either type above fc/16.
//!
//! ```text
//!  ----.                     .-^-.__   high     m = (high - low) / (high + low)
//!  90 % \                   / 90 %              hf and hr are shares of the step
//!   10 % \    ___________.-' 10 %      low
//!         `-v'
//!      |tf|               |tr|
//! ```

use proxscope_decoders::BitRate;
use proxscope_dsp::Slope;
use proxscope_dsp::analog::turning_points;

use super::edge::{Crossing, Edge};
use super::reading::{Estimate, Point, Pulse, Reading, Reason};
use super::view::{SIGMAS, Transition, View, ordered};
use crate::Rule;

const ON_DC: Reason =
    "the carrier is weak and lies on the receiver's DC offset; tune 100 kHz or more away from 13.56 MHz";
/// An edge with this many carrier periods on either side is as good as any.
const AMPLE_ROOM: f64 = 100.0;
/// How far from its edge the index is drawn, in carrier periods.
const INDEX_DISTANCE: f64 = 24.0;
/// Smaller swings are ringing, not bits (E.6).
const SMALLEST_SWING: f64 = 0.2;

/// Reads the edges that have the most room to settle, which are those of the long pulses (E.7).
pub(super) fn measure(views: &[View<'_>], rate: BitRate) -> Vec<Pulse> {
    let found: Vec<Vec<Transition>> = views.iter().map(|view| view.transitions(0.5)).collect();
    let all = || found.iter().enumerate().flat_map(|(view, found)| found.iter().map(move |found| (view, found)));
    let mut pulses = Vec::new();
    let mut levels = None;
    for slope in [Slope::Falling, Slope::Rising] {
        let alike = || all().filter(|(_, transition)| transition.slope == slope);
        let room =
            |&(view, transition): &(usize, &Transition)| (transition.room() / views[view].period).min(AMPLE_ROOM);
        let most = alike().map(|edge| room(&edge)).fold(0.0, f64::max);
        for (index, transition) in alike().filter(|edge| room(edge) >= 0.9 * most) {
            let view = &views[index];
            let edge = Edge::new(
                view,
                transition,
                view.resting_level(transition.at, transition.low_end()),
                view.high_level(transition),
            );
            levels.get_or_insert((edge.low, edge.high));
            pulses.push(Pulse { view: index, span: transition.low_span(), readings: read(view, &edge) });
        }
    }
    if let Some((low, high)) = levels.filter(|_| rate.is_very_high()) {
        let pulse = |(index, view): (usize, &View<'_>)| {
            let reading = minimum_index(view, rate, low, high);
            let span = reading.ok().map(|reading| ordered(reading.between[0].at, reading.between[1].at))?;
            Some(Pulse { view: index, span, readings: vec![(Rule::BMMin, reading)] })
        };
        pulses.extend(views.iter().enumerate().filter_map(pulse));
    }
    pulses
}

fn read(view: &View<'_>, edge: &Edge<'_>) -> Vec<(Rule, Result<Reading, Reason>)> {
    let Transition { at, slope, .. } = *edge.transition;
    let (foot, top) = (edge.crossing(0.1), edge.crossing(0.9));
    let ((time, from, to), (ringing, level, sign)) = match slope {
        Slope::Falling => ((Rule::BTf, top, foot), (Rule::BHf, edge.low, -1.0)),
        Slope::Rising => ((Rule::BTr, foot, top), (Rule::BHr, edge.high, 1.0)),
    };
    let low = edge.transition.low_span();
    let middle =
        low.start.midpoint(low.end).clamp(at - INDEX_DISTANCE * view.period, at + INDEX_DISTANCE * view.period);
    vec![
        (Rule::BM, index(view, edge.low, edge.high, [middle; 2])),
        (time, edge.time(from, to)),
        (ringing, edge.excursion(edge.furthest(at, sign), level, f64::from(sign), edge.height())),
        (Rule::BMonotony, from.and_then(|from| Ok(reversal(view, edge, from, to?, sign)))),
    ]
}

/// The modulation index between two levels, which were seen at `places`.
fn index(view: &View<'_>, low: Estimate, high: Estimate, places: [f64; 2]) -> Result<Reading, Reason> {
    let sum = high.value + low.value;
    let m = (high.value - low.value) / sum;
    let from_levels = 2.0 * (low.value * high.uncertainty).hypot(high.value * low.uncertainty) / sum.powi(2);
    let from_dc = match view.receiver.dc {
        Some(dc) if dc > 0.5 => return Err(ON_DC),
        // An offset scales the index, and one that turns against the carrier also tilts the levels.
        Some(dc) => m * dc * (1.0 + m) / (1.0 - dc) + 2.0 * from_levels,
        None => 0.0,
    };
    let estimate = Estimate { value: 100.0 * m, uncertainty: 100.0 * (from_levels + from_dc + 0.004 * m) };
    let point = |at, level: Estimate| Point { at, level: level.value as f32 };
    Ok(Reading { estimate, between: [point(places[0], low), point(places[1], high)] })
}

/// The index of the smallest swing between bits, which short pulses do not finish (E.6).
fn minimum_index(view: &View<'_>, rate: BitRate, low: Estimate, high: Estimate) -> Result<Reading, Reason> {
    let (values, height) = (view.trace.values(), high.value - low.value);
    let noise = SIGMAS * f64::from(view.noise);
    let turns = turning_points(values, (SMALLEST_SWING * height).max(2.5 * noise) as f32);
    let share = |index: usize| (f64::from(values[index]) - low.value) / height;
    // The first turn may only be where the stretch was cut.
    let swings = turns
        .windows(2)
        .skip(1)
        .map(|pair| if values[pair[0]] < values[pair[1]] { [pair[0], pair[1]] } else { [pair[1], pair[0]] });
    // A swing that stays near one level is that level's ringing.
    let between_bits = swings.filter(|&[valley, peak]| share(valley) < 0.75 && share(peak) > 0.25);
    let smallest = between_bits.min_by(|a, b| (share(a[1]) - share(a[0])).total_cmp(&(share(b[1]) - share(b[0]))));
    let Some([valley, peak]) = smallest.filter(|&[valley, peak]| share(peak) - share(valley) < 1.0) else {
        let first = turns.first().map_or(0.0, |&index| index as f64);
        let mut settled = index(view, low, high, [view.trace.start() + first; 2])?;
        // Noise and the receiver's ringing both widen a swing, so they may hide one that falls short.
        settled.estimate.uncertainty +=
            settled.estimate.value * (2.0 * noise / height + 0.7 * view.receiver.blur / rate.etu().0);
        return Ok(settled);
    };
    let lost = 0.5 * height * view.receiver.blur / rate.etu().0;
    let level = |index: usize| Estimate { value: f64::from(values[index]), uncertainty: noise + lost };
    index(view, level(valley), level(peak), [valley, peak].map(|index| view.trace.start() + index as f64))
}

/// The furthest that the edge runs backwards between its 10 and 90 % points. What noise could do counts as none.
fn reversal(view: &View<'_>, edge: &Edge<'_>, from: Crossing, to: Crossing, sign: f32) -> Reading {
    let part = view.trace.cut(from.point.at..to.point.at);
    let (mut furthest, mut worst) = (from.point, [from.point; 2]);
    let setback = |[ahead, back]: [Point; 2]| f64::from(sign * (ahead.level - back.level)) / edge.height();
    for (n, &level) in part.values().iter().enumerate() {
        let point = Point { at: part.start() + n as f64, level };
        if setback([furthest, point]) < 0.0 {
            furthest = point;
        } else if setback([furthest, point]) > setback(worst) {
            worst = [furthest, point];
        }
    }
    let uncertainty = 2.0 * SIGMAS * f64::from(view.noise) / edge.height() + edge.ringing() + 0.005;
    let value = if setback(worst) > uncertainty / 2.0 { setback(worst) } else { 0.0 };
    Reading { estimate: Estimate { value: 100.0 * value, uncertainty: 100.0 * uncertainty }, between: worst }
}
