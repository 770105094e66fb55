//! Ends the reading of a card's frame that never ends.
//!
//! Noise that has grown since it was measured, or a tone, can pass for a subcarrier as long as the longest frame
//! lasts, and the signal is not kept that long. A card is silent while its reader speaks, so a reader's dip ends it.

use super::{LONGEST_HISTORY, Scanner};
use crate::demod::Searched;

// In carrier periods.
/// Two bits, over which a card's modulation has a steady mean.
const STEP: f64 = 256.0;
/// Steps that are looked at after each chunk, among the oldest that are kept: the longest chunk and a SOF, twice.
const STEPS: usize = 56;
/// The dip as a share of the level. The least legal index gives 0.15, and pauses 0.2 or more.
const DIP: f32 = 0.11;

impl Scanner {
    pub(super) fn end_endless_card(&mut self) {
        let Some(attempt) = self.attempt.as_ref().filter(|attempt| attempt.is_reading_card()) else { return };
        let step = self.signal.samples(STEP);
        let from = self.signal.end() - self.signal.samples(LONGEST_HISTORY) + STEPS as f64 * step;
        if from < attempt.trigger().start {
            return;
        }
        let means = self.signal.envelope().means::<STEPS>(from, step, step);
        let Some(fall) = means.windows(3).position(|three| three[2] < (1.0 - DIP) * three[0]) else { return };
        if means[fall..].windows(3).any(|three| three[0] < (1.0 - DIP) * three[2]) {
            (self.attempt, self.position) = (None, self.position.max((from - STEPS as f64 / 2.0 * step) as u64));
            self.no_card_before = [from + fall as f64 * step; Searched::KINDS];
            self.learn_noise();
        }
    }
}
