//! Whether frames can have been missed between two that were heard.

use crate::{CardType, Frame, SampleTime};

/// A command and its answer have three bytes each, and the three delays around them last over two bytes at any rate.
const SHORTEST_EXCHANGE_BYTES: f64 = 8.0;

/// What is needed of a frame to compare it with the next. A session has no sample rate, so frames measure time.
#[derive(Clone, Copy, Debug)]
pub(super) struct Spacing {
    start: SampleTime,
    end: SampleTime,
    /// About how long a byte took; 0 if that is not known.
    byte_time: f64,
    /// It stood well clear of the noise, so a frame beside it would have left some trace.
    is_clear: bool,
}

impl Spacing {
    pub(super) fn of(frame: &Frame) -> Self {
        // The start bit, or TR1, SOF and EOF.
        let framing = if frame.card_type == CardType::A { 0.3 } else { 4.0 };
        let byte_time = frame.end.samples_since(frame.start) / (frame.data.len() as f64 + framing);
        Self {
            start: frame.start,
            end: frame.end,
            byte_time: if frame.is_intact() { byte_time } else { 0.0 },
            is_clear: frame.reception.is_some_and(|reception| reception.certain),
        }
    }

    /// Whether an exchange may lie unseen between this frame and `next`.
    pub(super) fn may_hide_exchange(self, next: Self) -> bool {
        let too_short = 0.0..SHORTEST_EXCHANGE_BYTES * self.byte_time.min(next.byte_time);
        !(self.is_clear && next.is_clear || too_short.contains(&next.start.samples_since(self.end)))
    }
}
