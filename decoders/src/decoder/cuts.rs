//! Marks the frames that touch a gap or an end of the capture, so that what is missing is not
//! charged to their sender.

use std::ops::Range;

use crate::demod::Reading;
use crate::signal::Signal;
use crate::{FrameError, Side};

// In etu.
/// A frame's first and last edges are only known to be so with this much signal beyond them.
const CLEARANCE: f64 = 3.0;
/// The longest guard time and an EOF, which may still have been to come.
const READER_EOF_CLEARANCE: f64 = 20.0;
const CARD_EOF_CLEARANCE: f64 = 13.0;
/// Low for longer than a character 00 is, so it is the EOF wherever it ends.
const SHORTEST_EOF: f64 = 9.5;
/// An edge closer than this to the end of the capture may be that end.
const EDGE_CLEARANCE: f64 = 0.5;

/// `captured` is where there were samples.
pub(super) fn mark(Reading { frame, span, closing, .. }: &mut Reading, captured: Range<f64>, signal: &Signal) {
    let etu = signal.samples(frame.rate.etu().0);
    if span.end + *closing > captured.end && frame.payload().is_none() {
        frame.errors = vec![FrameError::Truncated];
    }
    let (before, after) = ((span.start - captured.start) / etu, (captured.end - span.end) / etu);
    let has_right_crc = frame.payload().is_some();
    if let Some(parts) = frame.timing.as_mut().and_then(|timing| timing.characters.as_mut()).filter(|_| has_right_crc) {
        let latest_eof = signal.time(captured.end.min(span.end + etu) - SHORTEST_EOF * etu);
        if parts.eof_start.is_some_and(|eof| eof.at < latest_eof) {
            parts.eof_end = parts.eof_end.filter(|_| after > EDGE_CLEARANCE);
            return;
        }
    }
    let needed_after = match (frame.timing.as_ref().and_then(|timing| timing.characters.as_ref()), frame.from) {
        (None, _) => f64::NEG_INFINITY,
        (Some(parts), _) if parts.eof_end.is_some() => CLEARANCE,
        (_, Side::Pcd) => READER_EOF_CLEARANCE,
        (_, Side::Picc) => CARD_EOF_CLEARANCE,
    };
    if after < needed_after || !frame.is_intact() && before.min(after) < CLEARANCE {
        frame.mark(FrameError::Truncated);
    }
}
