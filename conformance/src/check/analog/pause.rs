//! The pauses of a Type A reader up to fc/16.
//!
//! ```text
//!  ----.                        .-^-.___   100 %      at fc/128, levels count from zero;
//!  90 % \                      / 90 %                 above it, from the pause's lowest point,
//!        \                    / 60 %                  with 10 % for 5 % and t5 from 50 %
//!     5 % `._______________.-' 5 %
//!       |<------- t1 ------>|<t3>|
//!          |<----- t2 ----->|t4|
//! ```

use std::ops::Range;

use proxscope_decoders::BitRate;
use proxscope_dsp::Slope;
use proxscope_dsp::analog::{first_crossing, turning_points};

use super::edge::{Crossing, Edge};
use super::reading::{Estimate, Point, Pulse, Reading, Reason};
use super::view::{SIGMAS, Transition, View};
use crate::Rule;

const ON_DC: Reason = "the carrier lies on the receiver's DC offset, which looks the same as residual carrier; \
                       tune 100 kHz or more away from 13.56 MHz";
/// High enough on the edges that a bump on the way down does not end the pause.
const DETECTION_SHARE: f32 = 0.62;
/// A dip below the floor, too brief to survive averaging, counts as real up to this fraction of the carrier.
const BRIEFEST_DIP: f64 = 0.03;
/// A dip of more carrier periods than this is the field going off.
pub(super) const LONGEST_PAUSE: f64 = 100.0;

/// The fall and the rise of each pause.
fn find(view: &View<'_>) -> Vec<[Transition; 2]> {
    let transitions = view.transitions(DETECTION_SHARE);
    let pairs = transitions.windows(2).filter(|pair| pair[0].slope == Slope::Falling);
    let pauses = pairs.filter(|pair| pair[1].at - pair[0].at < LONGEST_PAUSE * view.period);
    pauses.map(|pair| [pair[0].clone(), pair[1].clone()]).collect()
}

/// Reads the first `most` pauses of each view.
pub(super) fn measure(views: &[View<'_>], rate: BitRate, most: usize) -> Vec<Pulse> {
    let pulses = |(index, view)| {
        let pulse = move |[fall, rise]: [Transition; 2]| Pulse {
            view: index,
            span: fall.at..rise.at,
            readings: read(view, rate, &fall, &rise),
        };
        find(view).into_iter().take(most).map(pulse)
    };
    views.iter().enumerate().flat_map(pulses).collect()
}

fn read(view: &View<'_>, rate: BitRate, fall: &Transition, rise: &Transition) -> Vec<(Rule, Result<Reading, Reason>)> {
    let high = view.high_level(fall);
    let lowest = view.extreme(fall.at..rise.at, 0.0, -1.0);
    let low = if rate == BitRate::FC_128 {
        zero_level(view, fall, rise)
    } else {
        lowest_level(view, lowest, fall.at..rise.at)
    };
    let (fall, rise) = (Edge::new(view, fall, low, high), Edge::new(view, rise, low, high));
    let foot = if rate == BitRate::FC_128 { 0.05 } else { 0.1 };
    let lost_in_dc =
        |reason| if view.receiver.dc.is_some() && low.uncertainty > 0.2 * high.value { ON_DC } else { reason };
    let (start, end) = (fall.crossing(0.9), rise.crossing(foot).map_err(lost_in_dc));
    let peak = rise.furthest(rise.transition.at, 1.0);
    let mut readings = vec![
        (Rule::AT1, rise.time(start, end)),
        (Rule::AResidual, residual(view, rate, lowest, [&fall, &rise])),
        (Rule::AOvershoot, rise.excursion(peak, high, 1.0, high.value)),
        (Rule::AMonotony, start.map(|start| bump(view, &fall, start, lowest, foot))),
    ];
    if rate == BitRate::FC_128 {
        // A rise that never gets to the carrier's level has no ringing to swing back.
        let trough = if f64::from(peak.level) > high.value {
            rise.furthest(peak.at, -1.0)
        } else {
            Point { level: high.value as f32, ..peak }
        };
        readings.extend([
            (Rule::AT2, rise.time(fall.crossing(foot), end)),
            (Rule::AT3, rise.time(end, rise.crossing(0.9))),
            (Rule::AT4, rise.time(end, rise.crossing(0.6))),
            (Rule::AUndershoot, rise.excursion(trough, high, -1.0, high.value)),
        ]);
    } else {
        readings.push((Rule::AT5, rise.time(fall.crossing(0.5), end)));
        readings.push((Rule::AT6, rise.time(end, rise.crossing(0.9))));
    }
    readings
}

/// What the envelope shows when there is no field. On DC, that is taken to be the pause's floor.
fn zero_level(view: &View<'_>, fall: &Transition, rise: &Transition) -> Estimate {
    let floor = view.receiver.dc.map_or(0.0, |_| view.resting_level(fall.at, rise.at).value);
    // Against the carrier's phase, the offset makes the envelope dip to zero and come back.
    Estimate { value: floor, uncertainty: 2.0 * floor }
}

fn lowest_level(view: &View<'_>, lowest: Point, span: Range<f64>) -> Estimate {
    let dc = view.receiver.dc.map_or(0.0, |dc| dc * f64::from(view.carrier));
    // Only an envelope that comes near zero is bent by an offset; otherwise it is just moved.
    let bend = (dc - f64::from(lowest.level)).clamp(0.0, 0.05 * f64::from(view.carrier));
    // Against the carrier's phase it folds the floor upwards, and the lowest point is then on an edge.
    let quarter = (span.end - span.start) / 4.0;
    let floor = view.trace.mean(span.start + quarter..span.end - quarter);
    let fold = if f64::from(lowest.level) < dc { 1.5 * f64::from(floor - lowest.level) } else { 0.0 };
    Estimate { value: f64::from(lowest.level), uncertainty: (SIGMAS * f64::from(view.noise)).hypot(bend.max(fold)) }
}

fn residual(view: &View<'_>, rate: BitRate, lowest: Point, [fall, rise]: [&Edge<'_>; 2]) -> Result<Reading, Reason> {
    let (span, high) = (fall.transition.low_span(), fall.high);
    // A receiver's ringing has a period of twice its rise time, and dies away from the edges. Where the pause is
    // long enough, it is averaged out. What the field may still fall by beyond that part is added.
    let (ring, clearance) = (2.0 * view.receiver.blur, 3.0 * view.receiver.blur * view.period);
    let (floor, ringing_left) = match span.end - span.start > 2.0 * clearance {
        true => (view.extreme(span.start + clearance..span.end - clearance, ring, -1.0), 0.12),
        false => (lowest, 1.0),
    };
    let below = |point: Point| f64::from(floor.level - point.level).max(0.0) / high.value;
    let unseen = below(view.extreme(span.clone(), ring, -1.0)).max(below(lowest).min(BRIEFEST_DIP));
    let share = f64::from(floor.level) / high.value;
    let dc = match view.receiver.dc {
        None => 0.0,
        // Residual carrier and offset would have to cancel for so low a floor to be false.
        Some(_) if rate == BitRate::FC_128 && view.resting_level(span.start, span.end).value < 0.05 * high.value => {
            share + 0.02
        }
        Some(_) => return Err(ON_DC),
    };
    let noise = (1.2 * SIGMAS * f64::from(view.noise)).hypot(share * high.uncertainty) / high.value;
    let ringing = ringing_left * fall.ringing().max(rise.ringing()) * (1.0 - share);
    let estimate = Estimate { value: 100.0 * share, uncertainty: 100.0 * (noise + dc + ringing + unseen) + 0.1 };
    Ok(Reading { estimate, between: [Point { level: 0.0, ..floor }, floor] })
}

/// The longest time from a local maximum on the way down back to when the fall passed its level.
fn bump(view: &View<'_>, fall: &Edge<'_>, start: Crossing, lowest: Point, foot: f64) -> Reading {
    let descent = view.trace.cut(start.point.at..lowest.at + 1.0);
    let slack = ((2.0 * fall.doubt(0.0) + fall.ringing()).max(0.005) * fall.height()) as f32;
    let read = |index: usize| {
        let peak = Point { at: descent.start() + index as f64, level: descent.values()[index] };
        let falls_to = |from, level| first_crossing(view.trace, from, lowest.at, level, Slope::Falling);
        let passed = falls_to(start.point.at, peak.level)?;
        let early = falls_to(start.point.at, peak.level + slack / 2.0).map_or(0.0, |at| passed - at);
        let late = falls_to(peak.at, peak.level - slack / 2.0).map_or(0.0, |at| at - peak.at);
        let uncertainty = early.hypot(late) / view.period + view.receiver.blur;
        let estimate = Estimate { value: (peak.at - passed) / view.period, uncertainty };
        Some(Reading { estimate, between: [Point { at: passed, ..peak }, peak] })
    };
    let peaks = turning_points(descent.values(), slack).into_iter().step_by(2).skip(1);
    let bumps = peaks.filter(|&index| descent.values()[index] > fall.level(foot) + slack / 2.0).filter_map(read);
    let none = Reading {
        estimate: Estimate { value: 0.0, uncertainty: view.receiver.blur.max(0.1) },
        between: [start.point; 2],
    };
    bumps.max_by(|a, b| a.estimate.value.total_cmp(&b.estimate.value)).unwrap_or(none)
}
