//! Tries each coding in turn on one trigger, until one gives an intact frame.

use std::ops::Range;

use crate::demod::{Coding, Demodulator, Progress, Reading, Scene, Trigger};
use crate::verify::is_request;

pub(super) struct Attempt {
    trigger: Trigger,
    untried: &'static [Coding],
    running: Option<Box<dyn Demodulator>>,
    /// Other modulation was already going on, so only a frame that proves itself counts.
    in_other_activity: bool,
    outcome: Outcome,
}

#[derive(Default)]
pub(super) struct Outcome {
    pub(super) best: Option<Reading>,
    /// A stretch in which no card's frame starts, and whether it held a lasting subcarrier.
    pub(super) no_card: Option<(Range<f64>, bool)>,
}

impl Attempt {
    pub(super) fn new(trigger: Trigger, in_other_activity: bool) -> Self {
        Self { trigger, untried: &Coding::ALL, running: None, in_other_activity, outcome: Outcome::default() }
    }

    pub(super) fn trigger(&self) -> Trigger {
        self.trigger
    }

    /// Goes on as far as the signal reaches. Returns the outcome once there is one.
    pub(super) fn advance(&mut self, scene: &Scene<'_>) -> Option<Outcome> {
        loop {
            let Some(running) = &mut self.running else {
                let trigger_is_kept = self.trigger.start >= scene.signal.envelope().start();
                let Some((coding, rest)) = self.untried.split_first().filter(|_| trigger_is_kept) else { break };
                (self.running, self.untried) = (coding.acquire(scene, self.trigger), rest);
                continue;
            };
            match running.advance(scene) {
                Progress::NeedsSamples => return None,
                Progress::Rejected => {}
                Progress::NoCard { span, lasting } => self.outcome.no_card = Some((span, lasting)),
                Progress::Read(reading) => self.consider(scene, *reading),
            }
            self.running = None;
        }
        Some(std::mem::take(&mut self.outcome))
    }

    fn consider(&mut self, scene: &Scene<'_>, mut reading: Reading) {
        scene.verifier.check(&mut reading.frame);
        let frame = &reading.frame;
        let proves_itself = frame.payload().is_some() || frame.is_intact() && (frame.bits > 8 || is_request(frame));
        if proves_itself {
            self.untried = &[];
            self.outcome.best = Some(reading);
        } else if reading.evidence >= if self.in_other_activity { Reading::CONVINCING } else { Reading::PLAUSIBLE }
            && self.outcome.best.as_ref().is_none_or(|best| reading.evidence > best.evidence)
        {
            self.outcome.best = Some(reading);
        }
    }
}
