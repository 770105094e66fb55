//! Looks for a weak card at intervals while a command waits for its answer.
//!
//! The detector sums a subcarrier over eight bits. These looks sum it over 32, which finds a card that is 4 dB weaker,
//! and costs too much to do all the time.

use std::ops::Range;

use super::Scanner;
use crate::decoder::attempt::Attempt;
use crate::demod::Reading;
use crate::{CARRIER_HZ, Event, Side};

// In carrier periods.
/// Within the look-back, so that one look begins before the answer does.
const INTERVAL: f64 = 1536.0;
/// The frame waiting time of FWI 8, which few cards exceed.
const LONGEST_WAIT: f64 = 0.078 * CARRIER_HZ;

impl Scanner {
    /// Where to look after `reading`, from the first look to the last. Only answers with a CRC can be read that way.
    pub(super) fn answer_window(&self, Reading { frame, span, .. }: &Reading) -> Option<Range<f64>> {
        (frame.from == Side::Pcd && frame.payload().is_some())
            .then(|| span.end + self.signal.samples(INTERVAL)..span.end + self.signal.samples(LONGEST_WAIT))
    }

    /// Looks if that is due. Returns whether the measured cells are now out of date.
    #[inline(always)]
    pub(super) fn look_for_answer(&mut self, events: &mut Vec<Event>) -> bool {
        let position = self.position as f64;
        let Some(window) = self.awaited.take_if(|window| window.start <= position) else { return false };
        self.awaited = Some(position + self.signal.samples(INTERVAL)..window.end).filter(|rest| !rest.is_empty());
        // That keeps the squelch open.
        self.last_trigger = position;
        if self.doubtful.is_some() {
            return false;
        }
        self.attempt = Some(Attempt::scheduled(&self.context(), position, self.detector.cell_length() as f64));
        !self.advance_attempt(events) || self.position as f64 != position
    }
}
