//! Tries each coding in turn on one trigger, until one gives an intact frame.

use crate::demod::{Coding, Demodulator, NoCard, Progress, Reading, Scene, Trigger};
use crate::verify::is_request;
use crate::{BitRate, FrameError, Side};

/// Below this, a frame that fails its checks could as well be noise.
const FAINTEST_DB: f32 = 6.0;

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
    pub(super) no_card: Vec<NoCard>,
}

impl Attempt {
    pub(super) fn new(trigger: Trigger, in_other_activity: bool) -> Self {
        let untried = if in_other_activity { Coding::QUICK } else { Coding::ALL };
        Self { trigger, untried, running: None, in_other_activity, outcome: Outcome::default() }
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
                Progress::NoCard(no_card) => self.outcome.no_card.push(no_card),
                Progress::Read(reading) => self.consider(scene, *reading),
            }
            self.running = None;
        }
        Some(std::mem::take(&mut self.outcome))
    }

    fn consider(&mut self, scene: &Scene<'_>, mut reading: Reading) {
        scene.verifier.check(&mut reading.frame);
        let frame = &reading.frame;
        // Parity cannot show that a frame is whole, and an enciphered one has not even that.
        let is_whole = frame.payload().is_some() || is_request(frame) || scene.verifier.has_fixed_length(frame);
        // A reader's pauses and characters are too regular to be anything else, whatever they spell.
        let is_well_formed = frame.from == Side::Pcd
            && frame.bits >= 16
            && frame.bits.is_multiple_of(8)
            && !frame.errors.contains(&FrameError::Framing);
        if frame.is_intact() && is_whole || is_well_formed && !self.in_other_activity && frame.rate == BitRate::FC_128 {
            self.untried = &[];
            self.outcome.best = Some(reading);
            return;
        }
        let needed = if self.in_other_activity { Reading::CONVINCING } else { Reading::PLAUSIBLE };
        let is_audible = frame.reception.is_some_and(|reception| reception.snr_db > FAINTEST_DB);
        let merit = |reading: &Reading| reading.evidence + if reading.frame.is_intact() { 6.0 } else { 0.0 };
        if (frame.payload().is_some() || is_audible && reading.evidence >= needed)
            && self.outcome.best.as_ref().is_none_or(|best| merit(&reading) > merit(best))
        {
            self.outcome.best = Some(reading);
        }
    }
}
