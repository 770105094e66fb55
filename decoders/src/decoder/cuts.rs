//! Marks the frames that touch a gap or an end of the capture, so that what is missing is not
//! charged to their sender.

use std::ops::Range;

use crate::demod::Reading;
use crate::{FrameError, Side};

// In etu.
/// A frame's first and last edges are only known to be so with this much signal beyond them.
const CLEARANCE: f64 = 3.0;
/// The longest guard time and an EOF, which may still have been to come.
const READER_EOF_CLEARANCE: f64 = 20.0;
const CARD_EOF_CLEARANCE: f64 = 13.0;

/// `captured` is where there were samples, and `etu` the length of one of the frame's bits.
pub(super) fn mark(Reading { frame, span, closing, .. }: &mut Reading, captured: Range<f64>, etu: f64) {
    if span.end + *closing > captured.end && frame.payload().is_none() {
        frame.errors = vec![FrameError::Truncated];
    }
    let (before, after) = ((span.start - captured.start) / etu, (captured.end - span.end) / etu);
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
