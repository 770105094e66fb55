//! Marks the frames that touch a gap or an end of the capture, so that what is missing is not charged to their sender.

use proxscope_decoders::{CardType, Event, Frame, FrameError, SampleRate, SampleTime};

/// In etu. A frame's first and last edges are only known to be so with this much signal beyond them.
const CLEARANCE: f64 = 3.0;
/// In etu: the longest guard time and an EOF, which may still have been to come.
const EOF_CLEARANCE: f64 = 20.0;

/// Unbroken samples, on the capture's clock.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    pub(super) rate: SampleRate,
    pub(super) start: u64,
    /// `None` while it goes on.
    pub(super) end: Option<u64>,
}

impl Stretch {
    pub(super) fn mark(self, mut event: Event) -> Event {
        if let Event::Frame(frame) = &mut event
            && self.cuts(frame)
        {
            frame.mark(FrameError::Truncated);
        }
        event
    }

    fn cuts(self, frame: &Frame) -> bool {
        let etus = |from, to| self.rate.periods_between(from, to).0 / frame.rate.etu().0;
        let before = etus(SampleTime::at_sample(self.start), frame.start);
        let after = self.end.map_or(f64::INFINITY, |end| etus(frame.end, SampleTime::at_sample(end)));
        let has_eof = || frame.timing.as_ref().and_then(|timing| timing.characters.as_ref()?.eof_end).is_some();
        (!frame.is_intact() && before.min(after) < CLEARANCE)
            || (frame.card_type == CardType::B && after < if has_eof() { CLEARANCE } else { EOF_CLEARANCE })
    }
}
