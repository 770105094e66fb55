//! Tries each coding in turn on one trigger, until one gives a frame that proves itself.

use crate::demod::{Clues, Coding, Demodulator, NoCard, Progress, Reading, Scene, Trigger};
use crate::verify::is_request;
use crate::{BitRate, FrameError, Side};

/// Below this, a frame that fails its checks could as well be noise.
const FAINTEST_DB: f32 = 6.0;
/// The evidence that passing its checks is worth to a reading.
const INTACT: f32 = 6.0;

/// What is going on around a trigger, which sets how much a frame must have going for it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Surroundings {
    Silence,
    OtherActivity,
    /// It lies inside a doubtful frame from this side.
    InsideFrame(Side),
}

pub(super) struct Attempt {
    clues: Clues,
    surroundings: Surroundings,
    untried: &'static [Coding],
    running: Option<Box<dyn Demodulator>>,
    outcome: Outcome,
}

#[derive(Default)]
pub(super) struct Outcome {
    pub(super) proven: Option<Reading>,
    /// The best of the readings that might be something else misread.
    pub(super) doubtful: Option<Reading>,
    pub(super) no_card: Vec<NoCard>,
}

impl Attempt {
    pub(super) fn new(mut clues: Clues, surroundings: Surroundings) -> Self {
        clues.crowded = surroundings != Surroundings::Silence;
        let untried = if clues.crowded { Coding::QUICK } else { Coding::ALL };
        Self { clues, surroundings, untried, running: None, outcome: Outcome::default() }
    }

    pub(super) fn trigger(&self) -> Trigger {
        self.clues.trigger
    }

    /// Goes on as far as the signal reaches. Returns the outcome once there is one.
    pub(super) fn advance(&mut self, scene: &Scene<'_>) -> Option<Outcome> {
        while self.outcome.proven.is_none() {
            let Some(running) = &mut self.running else {
                let trigger_is_kept = self.clues.trigger.start >= scene.signal.envelope().start();
                let Some((coding, rest)) = self.untried.split_first().filter(|_| trigger_is_kept) else { break };
                (self.running, self.untried) = (coding.acquire(scene, self.clues), rest);
                continue;
            };
            match running.advance(scene) {
                Progress::NeedsSamples => return None,
                Progress::Rejected => {}
                Progress::NoCard(no_card) => {
                    self.clues.unread_subcarrier |= no_card.subcarrier == 0 && no_card.span.end > no_card.span.start;
                    self.outcome.no_card.push(no_card);
                }
                Progress::Read(reading) => self.consider(scene, *reading),
            }
            self.running = None;
        }
        Some(std::mem::take(&mut self.outcome))
    }

    fn consider(&mut self, scene: &Scene<'_>, mut reading: Reading) {
        scene.verifier.check(&mut reading.frame);
        if self.is_proven(scene, &reading) {
            self.outcome.proven = Some(reading);
            return;
        }
        let needed = match self.surroundings {
            Surroundings::Silence => Reading::PLAUSIBLE,
            Surroundings::OtherActivity => Reading::CONVINCING,
            Surroundings::InsideFrame(_) => f32::INFINITY,
        };
        let is_audible = reading.frame.reception.is_some_and(|reception| reception.snr_db > FAINTEST_DB);
        let is_worth_showing = is_audible && reading.evidence >= needed;
        let is_beyond_doubt =
            reading.frame.is_intact() && reading.frame.reception.is_some_and(|reception| reception.certain);
        self.clues.unread_subcarrier |= reading.subcarrier == Some(0) && !is_beyond_doubt;
        self.outcome.no_card.extend(reading.subcarrier.map(|subcarrier| NoCard {
            subcarrier,
            span: reading.span.clone(),
            lasting: !is_worth_showing && reading.evidence > Reading::CONVINCING,
        }));
        let merit = |reading: &Reading| reading.evidence + if reading.frame.is_intact() { INTACT } else { 0.0 };
        if is_worth_showing && self.outcome.doubtful.as_ref().is_none_or(|best| merit(&reading) > merit(best)) {
            self.outcome.doubtful = Some(reading);
        }
    }

    fn is_proven(&self, scene: &Scene<'_>, Reading { frame, evidence, .. }: &Reading) -> bool {
        if frame.payload().is_some() && (frame.is_intact() || *evidence >= Reading::PLAUSIBLE) {
            return true;
        }
        // Parity cannot show that a frame is whole, and an enciphered one has not even that.
        let is_whole = is_request(frame) || scene.verifier.has_fixed_length(frame);
        let checks_out = frame.is_intact() || frame.collision_at.is_some() && *evidence > 0.0;
        // A reader's pauses and characters are too regular to be anything else, whatever they spell.
        let is_well_formed = (frame.from, frame.rate) == (Side::Pcd, BitRate::FC_128)
            && frame.bits >= 16
            && frame.bits.is_multiple_of(8)
            && !frame.errors.contains(&FrameError::Framing);
        match self.surroundings {
            Surroundings::Silence => is_whole && checks_out || is_well_formed,
            Surroundings::InsideFrame(Side::Pcd) => false,
            Surroundings::OtherActivity | Surroundings::InsideFrame(Side::Picc) => is_whole && frame.is_intact(),
        }
    }
}
