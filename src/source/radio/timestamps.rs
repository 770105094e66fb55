//! Finds lost samples from a driver's timestamps and errors.
//!
//! Some drivers report a loss only as an error, some only as a jump in time, and some as both. The
//! `soapysdr` crate repeats the last timestamp when a read has none, so an unchanged one says nothing.

use super::drivers::Timestamps;

/// A driver's idea of its own rate may differ from what it reports by this much.
const RATE_TOLERANCE: f64 = 1e-5;
/// A longer jump is the clock being set.
const LONGEST_GAP_SECONDS: f64 = 3600.0;
/// Timestamps that go back this often, without a long good run, do not count samples.
const MOST_STEPS_BACK: u32 = 3;
const GOOD_RUN: u32 = 1000;

pub(super) struct TimestampCheck {
    kind: Timestamps,
    rate: f64,
    last_stamp: i64,
    /// Samples since the block that had `last_stamp`; `None` if that is not known.
    since_stamp: Option<u64>,
    is_after_error: bool,
    /// How many times too fast software timestamps have run so far.
    speed: Option<f64>,
    steps_back: u32,
    good_run: u32,
}

impl TimestampCheck {
    pub(super) fn new(kind: Timestamps, rate: f64) -> Self {
        Self {
            kind,
            rate,
            last_stamp: 0,
            since_stamp: None,
            is_after_error: false,
            speed: None,
            steps_back: 0,
            good_run: 0,
        }
    }

    /// The driver has said that samples were lost.
    pub(super) fn note_loss(&mut self) {
        self.is_after_error = true;
    }

    pub(super) fn is_given_up(&self) -> bool {
        self.steps_back >= MOST_STEPS_BACK
    }

    pub(super) fn shows_every_loss(&self) -> bool {
        self.kind == Timestamps::Hardware && !self.is_given_up()
    }

    /// Takes a block. Returns the gap before it, if there is one: 0 if its length is not known.
    pub(super) fn block(&mut self, stamp_ns: i64, samples: usize) -> Option<u64> {
        let unmeasured = std::mem::take(&mut self.is_after_error).then_some(0);
        if stamp_ns == self.last_stamp || self.kind == Timestamps::None || self.is_given_up() {
            self.since_stamp = self.since_stamp.filter(|_| unmeasured.is_none()).map(|since| since + samples as u64);
            return unmeasured;
        }
        let seconds = (i128::from(stamp_ns) - i128::from(self.last_stamp)) as f64 / 1e9;
        self.last_stamp = stamp_ns;
        let Some(expected) = self.since_stamp.replace(samples as u64) else { return unmeasured };
        let (counted, expected) = (seconds * self.rate, expected as f64);
        let gap = match self.kind {
            Timestamps::Software => self.software_gap(counted, expected, unmeasured.is_some()),
            _ => self.jump(counted - expected, expected),
        };
        gap.map(|lost| if seconds > LONGEST_GAP_SECONDS { 0 } else { lost }).or(unmeasured)
    }

    fn jump(&mut self, missing: f64, expected: f64) -> Option<u64> {
        if missing < -tolerance(expected) {
            (self.steps_back, self.good_run) = (self.steps_back + 1, 0);
            return Some(0);
        }
        if missing > tolerance(expected) {
            return Some(missing.round() as u64);
        }
        self.good_run = self.good_run.saturating_add(1);
        if self.good_run == GOOD_RUN {
            self.steps_back = 0;
        }
        None
    }

    /// They can only measure an overflow that the driver reports, and only if they have run evenly until then.
    fn software_gap(&mut self, counted: f64, expected: f64, has_overflowed: bool) -> Option<u64> {
        if has_overflowed {
            return self.speed.map(|speed| (counted / speed - expected).round().max(0.0) as u64);
        }
        let speed = *self.speed.get_or_insert((counted / expected).round().max(1.0));
        if (counted / speed - expected).abs() > tolerance(expected) {
            self.kind = Timestamps::None;
        }
        None
    }
}

fn tolerance(samples: f64) -> f64 {
    0.5 + samples * RATE_TOLERANCE
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Blocks of 100 samples at 1 MS/s, stamped in microseconds.
    fn gaps(check: &mut TimestampCheck, stamps: &[i64]) -> Vec<Option<u64>> {
        stamps.iter().map(|stamp| check.block(stamp * 1000, 100)).collect()
    }

    #[test]
    fn a_jump_is_counted_and_stale_stamps_are_not_a_jump() {
        assert_eq!(
            gaps(&mut TimestampCheck::new(Timestamps::Hardware, 1e6), &[500, 600, 600, 600, 900, 1001]),
            [None, None, None, None, None, Some(1)]
        );
    }

    #[test]
    fn a_loss_that_cannot_be_measured_at_once_is_reported_once() {
        let mut check = TimestampCheck::new(Timestamps::Hardware, 1e6);
        gaps(&mut check, &[500]);
        check.note_loss();
        assert_eq!(gaps(&mut check, &[500, 5000, 5100]), [Some(0), None, None]);
    }

    #[test]
    fn jittering_stamps_are_given_up() {
        let mut check = TimestampCheck::new(Timestamps::Hardware, 1e6);
        gaps(&mut check, &[500, 590, 710, 790, 905, 990]);
        assert!(check.is_given_up() && !check.shows_every_loss());
        assert_eq!(gaps(&mut check, &[1120, 1190]), [None, None]);
    }

    #[test]
    fn software_stamps_measure_an_overflow_whether_they_count_samples_or_bytes() {
        for speed in [1, 2] {
            let mut check = TimestampCheck::new(Timestamps::Software, 1e6);
            assert_eq!(gaps(&mut check, &[100, 200, 300].map(|stamp| stamp * speed)), [None; 3]);
            check.note_loss();
            assert_eq!(gaps(&mut check, &[900, 1000].map(|stamp| stamp * speed)), [Some(500), None]);
        }
    }

    #[test]
    fn uneven_software_stamps_make_no_gap_and_measure_none() {
        let mut check = TimestampCheck::new(Timestamps::Software, 1e6);
        assert_eq!(gaps(&mut check, &[100, 200, 600, 700]), [None; 4]);
        check.note_loss();
        assert_eq!(gaps(&mut check, &[2000]), [Some(0)]);
    }
}
