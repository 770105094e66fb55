//! Tries each coding in turn on one trigger, until one gives a frame that passes its checks.

use crate::demod::risk::is_too_risky;
use crate::demod::score::{self, Score};
use crate::demod::{
    Candidate, Coding, Context, Demodulator, Progress, Reading, Rejection, Searched, Trigger, has_disturbed_delimiters,
};
use crate::verify::is_request;
use crate::{BitRate, CardType, FrameError, Side};

/// Below this, a frame that fails its checks could as well be noise: two standard deviations, 2 % of its bits wrong.
const FAINTEST_DB: f32 = 6.0;

/// What is going on around a trigger, which sets the score that a frame needs.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Surroundings {
    Silence,
    OtherActivity,
    /// It lies inside a doubtful frame from this side.
    InsideFrame(Side),
}

pub(super) struct Attempt {
    candidate: Candidate,
    surroundings: Surroundings,
    untried: &'static [Coding],
    running: Option<Box<dyn Demodulator>>,
    coding: Option<Coding>,
    /// A Type B reader's damaged frame, which stands unless its edges give a faultless one.
    damaged: Option<Reading>,
    outcome: Outcome,
}

#[derive(Default)]
pub(super) struct Outcome {
    pub(super) proven: Option<Reading>,
    /// The best of the readings that might be something else misread.
    pub(super) doubtful: Option<Reading>,
    pub(super) searched: Vec<Searched>,
    /// Why the coding that got furthest gave up.
    pub(super) rejection: Rejection,
}

impl Attempt {
    pub(super) fn new(mut candidate: Candidate, surroundings: Surroundings) -> Self {
        candidate.amid_modulation = surroundings != Surroundings::Silence;
        let untried = if candidate.amid_modulation { Coding::QUICK } else { Coding::ALL };
        Self {
            candidate,
            surroundings,
            untried,
            running: None,
            coding: None,
            damaged: None,
            outcome: Outcome::default(),
        }
    }

    /// A look for a weak card where the detector saw nothing.
    pub(super) fn scheduled(context: &Context<'_>, start: f64, length: f64) -> Self {
        let candidate = Candidate::new(context, Trigger { start, length, ..Trigger::default() });
        Self { untried: &[Coding::WeakCard], ..Self::new(candidate, Surroundings::Silence) }
    }

    pub(super) fn trigger(&self) -> Trigger {
        self.candidate.trigger
    }

    pub(super) fn is_reading_card(&self) -> bool {
        matches!(self.coding, Some(Coding::CardSubcarrier | Coding::WeakCard | Coding::CardBursts))
    }

    /// Goes on as far as the signal reaches. Returns the outcome once there is one.
    pub(super) fn advance(&mut self, context: &Context<'_>) -> Option<Outcome> {
        while self.outcome.proven.is_none() {
            let Some(running) = &mut self.running else {
                let trigger_is_kept = self.candidate.trigger.start >= context.signal.envelope().start();
                let Some((coding, rest)) = self.untried.split_first().filter(|_| trigger_is_kept) else { break };
                (self.untried, self.coding) = (rest, Some(*coding));
                self.running = coding.acquire(context, self.candidate).map_err(|why| self.reject(why)).ok();
                continue;
            };
            match running.advance(context) {
                Progress::NeedsSamples => return None,
                Progress::Rejected(why) => self.reject(why),
                Progress::Searched(searched, why) => {
                    self.reject(why);
                    self.candidate.unread_subcarrier |=
                        searched.subcarrier == 0 && searched.span.end > searched.span.start;
                    self.outcome.searched.push(searched);
                }
                Progress::Read(reading) => self.consider(context, *reading),
            }
            self.running = None;
        }
        self.outcome.proven = self.outcome.proven.take().or(self.damaged.take());
        Some(std::mem::take(&mut self.outcome))
    }

    fn reject(&mut self, why: Rejection) {
        // A pause is as long as a SOF at fc/4, and its edges look like a subcarrier.
        let is_of_other_coding =
            matches!(why, Rejection::NoStartBit | Rejection::NoCharacters | Rejection::SampleRateTooLow);
        if !(is_of_other_coding && self.candidate.is_pause()) {
            self.outcome.rejection = self.outcome.rejection.max(why);
        }
    }

    fn consider(&mut self, context: &Context<'_>, mut reading: Reading) {
        context.verifier.check(&mut reading.frame);
        let is_disturbed = has_disturbed_delimiters(context, &reading);
        reading.frame.timing.iter_mut().for_each(|timing| timing.disturbed |= is_disturbed);
        let is_risky = reading.frame.is_intact() && !reading.is_soft && is_too_risky(&reading.frame);
        if is_risky {
            reading.frame.mark(FrameError::Framing);
        }
        // Soft decisions may yet confirm a risky frame, if they are still to be tried.
        if self.is_proven(context, &reading)
            && !(is_risky && self.untried.contains(&Coding::WeakCard) && reading.subcarrier == Some(0))
        {
            let frame = &reading.frame;
            if (frame.card_type, frame.from) == (CardType::B, Side::Pcd) && !frame.is_intact() {
                (self.damaged, self.untried) = (Some(reading), &[Coding::ReaderEdges]);
            } else {
                self.outcome.proven = Some(reading);
            }
            return;
        }
        let needed = match self.surroundings {
            Surroundings::Silence => score::PLAUSIBLE,
            Surroundings::OtherActivity => score::CONVINCING,
            Surroundings::InsideFrame(_) => Score::INFINITY,
        };
        let is_audible = reading.frame.reception.is_some_and(|reception| reception.snr_db > FAINTEST_DB);
        let is_worth_showing = is_audible && reading.score >= needed;
        self.reject(if is_audible { Rejection::Malformed } else { Rejection::TooWeak });
        let is_certain =
            reading.frame.is_intact() && reading.frame.reception.is_some_and(|reception| reception.certain);
        self.candidate.unread_subcarrier |= reading.subcarrier == Some(0) && !is_certain;
        self.outcome.searched.extend(reading.subcarrier.map(|subcarrier| Searched {
            subcarrier,
            span: reading.span.clone(),
            lasting: !is_worth_showing && reading.score > score::CONVINCING,
        }));
        let rank =
            |reading: &Reading| reading.score + if reading.frame.is_intact() { score::PASSES_ALL_CHECKS } else { 0.0 };
        if is_worth_showing && self.outcome.doubtful.as_ref().is_none_or(|best| rank(&reading) > rank(best)) {
            self.outcome.doubtful = Some(reading);
        }
    }

    fn is_proven(&self, context: &Context<'_>, Reading { frame, score, .. }: &Reading) -> bool {
        if frame.payload().is_some() && (frame.is_intact() || *score >= score::PLAUSIBLE) {
            return true;
        }
        // Parity cannot show that a frame is whole, and an enciphered one has not even that.
        let is_whole = is_request(frame) || context.verifier.has_fixed_length(frame);
        let checks_out = frame.is_intact() || frame.collision_at.is_some() && *score > 0.0;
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
