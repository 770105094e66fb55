//! A Type A pause as straight lines through the points that define its times (ISO/IEC 14443-2, 8.1.2).
//!
//! ```text
//!  ---.                      .--^--     fc/128: levels count from zero, and the marks are 5, 60 and 90 %.
//! 90 % \                   _/ 90 %      Above it: levels count from the floor; t5 runs from 50 % falling
//!       \                 / 60 %        to 10 % rising, and t6 from there to 90 %.
//!    5 % `._____________.' 5 %
//!      |<------ t1 ---->|<-t3>|
//!         |<---- t2 --->|t4|
//! ```

use super::Transmission;
use crate::BitRate;

/// The shortest segment, in carrier periods. Times that contradict each other are moved this far apart.
const SHORTEST: f64 = 0.1;

/// The corners of one pause: carrier periods from the start of t1, and the share of the modulation depth reached.
/// `None` unless the frame has pauses and gives one of their times.
pub(super) fn corners(frame: &Transmission) -> Option<Vec<(f64, f64)>> {
    let (shape, t1, is_slowest) = (frame.shape, frame.pause.0, frame.rate == BitRate::FC_128);
    shape.low_time.or(shape.rise_time).or(shape.t4).filter(|_| frame.has_pauses())?;
    // A floor above the 5 % mark leaves t2 undefined; the marks then sit in proportion, just above the floor.
    let scale = if is_slowest { shape.depth.max(0.952) } else { 1.0 };
    let [top, middle, foot] = if is_slowest { [0.1, 0.4, 0.95].map(|share| share / scale) } else { [0.1, 0.5, 0.9] };
    let low_mark = if is_slowest { foot } else { middle };

    let fall = shape.low_time.map_or(shape.fall.0 * (low_mark - top) / 0.8, |low| t1 - low.0);
    let fall = fall.min(t1 - 3.0 * SHORTEST).max(SHORTEST);
    let rise = shape.rise_time.map_or(shape.rise.0, |rise| rise.0).max(2.0 * SHORTEST);
    let knee = shape.t4.filter(|_| is_slowest).map_or(rise * (foot - middle) / (foot - top), |t4| t4.0);
    let knee = knee.min(rise - SHORTEST).max(SHORTEST);

    // Each edge keeps its slope beyond the marks where there is room, so that a band limit does not move them.
    let (fall_pace, knee_pace, top_pace) =
        (fall / (low_mark - top), knee / (foot - middle), (rise - knee) / (middle - top));
    let leaves_floor = t1 - (knee_pace * (1.0 - foot)).min((t1 - fall) / 3.0);
    let reaches_floor = fall + (fall_pace * (1.0 - low_mark)).min(0.8 * (leaves_floor - fall));
    let peak = t1 + rise + top_pace * (top + shape.overshoot);
    let mut corners = vec![
        (-fall_pace * top, 0.0),
        (fall, low_mark),
        (reaches_floor, 1.0),
        (leaves_floor, 1.0),
        (t1 + knee, middle),
        (peak, -shape.overshoot),
    ];
    if shape.overshoot > 0.0 {
        let hold = frame.etu.0 / 16.0;
        corners.extend([(peak + hold, -shape.overshoot), (peak + 2.0 * hold, 0.0)]);
    }
    corners.insert(4, (t1, foot));
    Some(corners)
}
