//! Finds lost samples from a driver's timestamps and errors.
//!
//! Some drivers report a loss only as an error, some only as a jump in time, and some as both. The
//! `soapysdr` crate repeats the last timestamp when a read has none, so an unchanged one says nothing.

/// A driver's idea of its own rate may differ from what it reports by this much.
const RATE_TOLERANCE: f64 = 1e-5;
/// A longer jump is the clock being set.
const LONGEST_GAP_SECONDS: f64 = 3600.0;
/// Timestamps that go back this often, without a long good run, do not count samples.
const MOST_STEPS_BACK: u32 = 3;
const GOOD_RUN: u32 = 1000;

pub(super) struct Clock {
    rate: f64,
    last_stamp: i64,
    /// Samples since the block that had `last_stamp`; `None` if that is not known.
    since_stamp: Option<u64>,
    suspicion: Suspicion,
    steps_back: u32,
    good_run: u32,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Suspicion {
    None,
    /// The driver was silent, which loses nothing if its timestamps go on in step.
    Stalled,
    Lost,
}

impl Clock {
    pub(super) fn new(rate: f64) -> Self {
        Self { rate, last_stamp: 0, since_stamp: None, suspicion: Suspicion::None, steps_back: 0, good_run: 0 }
    }

    pub(super) fn note_loss(&mut self) {
        self.suspicion = Suspicion::Lost;
    }

    pub(super) fn note_stall(&mut self) {
        if self.suspicion == Suspicion::None {
            self.suspicion = Suspicion::Stalled;
        }
    }

    pub(super) fn is_trusted(&self) -> bool {
        self.steps_back < MOST_STEPS_BACK
    }

    /// Takes a block. Returns the gap before it, if there is one: 0 if its length is not known.
    pub(super) fn block(&mut self, stamp_ns: i64, samples: usize) -> Option<u64> {
        let suspicion = std::mem::replace(&mut self.suspicion, Suspicion::None);
        let unmeasured = (suspicion > Suspicion::None).then_some(0);
        if stamp_ns == self.last_stamp || !self.is_trusted() {
            self.since_stamp = self.since_stamp.filter(|_| unmeasured.is_none()).map(|since| since + samples as u64);
            return unmeasured;
        }
        let seconds = (i128::from(stamp_ns) - i128::from(self.last_stamp)) as f64 / 1e9;
        self.last_stamp = stamp_ns;
        let Some(expected) = self.since_stamp.replace(samples as u64) else { return unmeasured };
        let (missing, tolerance) = (seconds * self.rate - expected as f64, 0.5 + expected as f64 * RATE_TOLERANCE);
        if missing < -tolerance {
            (self.steps_back, self.good_run) = (self.steps_back + 1, 0);
            return Some(0);
        }
        if missing > tolerance {
            return Some(if seconds > LONGEST_GAP_SECONDS { 0 } else { missing.round() as u64 });
        }
        self.good_run = self.good_run.saturating_add(1);
        if self.good_run == GOOD_RUN {
            self.steps_back = 0;
        }
        (suspicion == Suspicion::Lost).then_some(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Blocks of 100 samples at 1 MS/s, stamped in microseconds.
    fn gaps(clock: &mut Clock, stamps: &[i64]) -> Vec<Option<u64>> {
        stamps.iter().map(|stamp| clock.block(stamp * 1000, 100)).collect()
    }

    #[test]
    fn a_jump_is_counted_and_stale_stamps_are_not_a_jump() {
        assert_eq!(
            gaps(&mut Clock::new(1e6), &[500, 600, 600, 600, 900, 1001]),
            [None, None, None, None, None, Some(1)]
        );
    }

    #[test]
    fn a_loss_that_cannot_be_measured_at_once_is_reported_once() {
        let mut clock = Clock::new(1e6);
        gaps(&mut clock, &[500]);
        clock.note_loss();
        assert_eq!(gaps(&mut clock, &[500, 5000, 5100]), [Some(0), None, None]);
    }

    #[test]
    fn a_stall_is_a_gap_unless_the_stamps_clear_it() {
        for (stamps, gap) in [([500, 600], None), ([0, 0], Some(0))] {
            let mut clock = Clock::new(1e6);
            gaps(&mut clock, &stamps[..1]);
            clock.note_stall();
            assert_eq!(gaps(&mut clock, &stamps[1..]), [gap]);
        }
    }

    #[test]
    fn jittering_stamps_are_given_up() {
        let mut clock = Clock::new(1e6);
        gaps(&mut clock, &[500, 590, 710, 790, 905, 990]);
        assert!(!clock.is_trusted());
        assert_eq!(gaps(&mut clock, &[1120, 1190]), [None, None]);
    }
}
