//! Failures, each with the frames around it and a plot. Only a few of each rule are kept.

use std::collections::{BTreeMap, VecDeque};

use proxscope_decoders::protocol::{Meaning, Name};
use proxscope_decoders::{Event, Frame, SampleRate, Side};

use super::{Plot, signal};
use crate::{Finding, Rule, Verdict};

/// The first failures kept of each rule and side. The worst of the others is kept too.
pub(super) const FIRST_KEPT: usize = 10;
/// The frame at fault, and those before it.
const FRAMES_SHOWN: usize = 4;

#[derive(Clone, Debug)]
pub(super) struct Failure {
    pub(super) finding: Finding,
    /// The last is the one that the finding belongs to.
    pub(super) frames: Vec<(Frame, Meaning)>,
    pub(super) plot: Option<Plot>,
}

/// The failures of one rule and side.
#[derive(Clone, Debug, Default)]
pub(super) struct Failures {
    /// In order of time.
    pub(super) kept: Vec<Failure>,
    pub(super) count: u64,
}

impl Failures {
    pub(super) fn left_out(&self) -> u64 {
        self.count - self.kept.len() as u64
    }

    /// The index of the first of the worst.
    pub(super) fn worst(&self) -> usize {
        (0..self.kept.len()).fold(0, |worst, next| {
            if is_worse(&self.kept[next].finding, &self.kept[worst].finding) { next } else { worst }
        })
    }
}

fn is_worse(new: &Finding, old: &Finding) -> bool {
    match (new.measurement(), old.measurement()) {
        (Some(new), Some(old)) => new.is_worse_than(old),
        _ => new.is_failure() && !old.is_failure(),
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Evidence {
    recent: VecDeque<(Frame, Meaning)>,
    /// Whether the last event was the last of `recent`, so that findings belong to it.
    at_frame: bool,
    pub(super) failures: BTreeMap<(Rule, Side), Failures>,
}

impl Evidence {
    pub(super) fn observe(&mut self, event: &Event, meaning: Option<&Meaning>) {
        self.at_frame = false;
        match (event, meaning) {
            (Event::Frame(frame), Some(meaning)) => {
                if self.recent.len() == FRAMES_SHOWN {
                    self.recent.pop_front();
                }
                self.recent.push_back((Frame::clone(frame), meaning.clone()));
                self.at_frame = true;
            }
            (Event::Gap { .. }, _) => self.recent.clear(),
            _ => {}
        }
    }

    /// What the frame that findings now belong to is called.
    pub(super) fn last_name(&self) -> Option<Name> {
        self.recent.back().filter(|_| self.at_frame).map(|(_, meaning)| meaning.name())
    }

    pub(super) fn add(&mut self, finding: &Finding, rate: SampleRate) {
        if finding.verdict() != Verdict::Fail {
            return;
        }
        let failures = self.failures.entry((finding.rule(), finding.side())).or_default();
        failures.count += 1;
        if failures.kept.len() >= FIRST_KEPT {
            if !is_worse(finding, &failures.kept[failures.worst()].finding) {
                return;
            }
            failures.kept.truncate(FIRST_KEPT);
        }
        let recent = if self.at_frame { &*self.recent.make_contiguous() } else { &[] };
        let without_samples = |(mut frame, meaning): (Frame, Meaning)| {
            frame.waveform = None;
            (frame, meaning)
        };
        let (frames, plot) =
            (recent.iter().cloned().map(without_samples).collect(), signal::plot(finding, recent, rate));
        failures.kept.push(Failure { finding: finding.clone(), frames, plot });
    }
}
