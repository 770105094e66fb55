//! Runs the detector along the signal, and hands its triggers to the demodulators.

mod answer;
mod reports;
mod watchdog;

use std::ops::Range;

use proxscope_dsp::internal::{Cell, CellGroup, IdleLimits};

use super::activity::ActivityLog;
use super::attempt::{Attempt, Outcome, Surroundings};
use super::detector::Detector;
use super::field::FieldDetector;
use super::squelch;
use crate::demod::{Candidate, Context, LOOK_AHEAD, LOOK_BACK, Reading, Rejection, Searched, Subcarriers, Trigger};
use crate::signal::Signal;
use crate::{CARRIER_HZ, DecoderConfig, Event, Verifier};

// All in carrier periods.
/// How much of a long frame stays in memory, for its waveform and for a second reading.
const LONGEST_HISTORY: f64 = 0.02 * CARRIER_HZ;
const WAVEFORM_MARGIN: f64 = 256.0;

pub(super) struct Scanner {
    signal: Signal,
    detector: Detector,
    subcarriers: Subcarriers,
    /// `None` until the first cells have been seen.
    field: Option<FieldDetector>,
    /// The carrier's offset in the first samples, until the field first changes.
    offset_at_start: Option<f64>,
    verifier: Verifier,
    activity: ActivityLog,
    attempt: Option<Attempt>,
    /// A frame that is held back while its span is searched for a better explanation.
    doubtful: Option<Reading>,
    /// The next cell.
    position: u64,
    last_trigger: f64,
    /// From the next look for an answer to the last.
    awaited: Option<Range<f64>>,

    /// Events have been reported up to here.
    reported_to: f64,
    no_card_before: [f64; Searched::KINDS],
    next_level: f64,
    /// The carrier in the last level report; zero if the field was off.
    reported_carrier: f32,
    /// Where the samples ended, once they have.
    true_end: f64,
    config: DecoderConfig,
}

impl Scanner {
    pub(super) fn new(signal: Signal, config: DecoderConfig) -> Self {
        Self {
            detector: Detector::new(&signal),
            subcarriers: Subcarriers::new(&signal),
            signal,
            field: None,
            offset_at_start: None,
            verifier: Verifier::default(),
            activity: ActivityLog::default(),
            attempt: None,
            doubtful: None,
            position: 0,
            last_trigger: 0.0,
            awaited: None,

            reported_to: 0.0,
            no_card_before: Default::default(),
            next_level: 0.0,
            reported_carrier: 0.0,
            true_end: f64::INFINITY,
            config,
        }
    }

    /// Goes on with a new signal, after a gap.
    pub(super) fn restart(&mut self, signal: Signal, config: DecoderConfig) {
        let verifier = self.verifier.after_gap();
        *self = Self { verifier, ..Self::new(signal, config) };
    }

    pub(super) fn signal(&self) -> &Signal {
        &self.signal
    }

    pub(super) fn signal_mut(&mut self) -> &mut Signal {
        &mut self.signal
    }

    pub(super) fn has_seen_field_off(&self) -> bool {
        self.field.as_ref().is_some_and(|field| !field.is_on())
    }

    pub(super) fn assume_field_off(&mut self) {
        self.field = Some(FieldDetector::default());
    }

    /// The limits within which the carrier would give nothing to report, unless something is going on now.
    pub(super) fn idle_limits(&self) -> Option<IdleLimits> {
        let is_at_rest = self.attempt.is_none()
            && self.signal.pedestal.is_none()
            && self.doubtful.is_none()
            && !self.activity.is_open()
            && self.position as f64 > self.last_trigger + self.signal.samples(LOOK_AHEAD);
        self.field
            .as_ref()
            .filter(|field| is_at_rest && !field.is_changing())
            .map(|field| squelch::idle_limits(&self.detector, field))
    }

    /// How many more samples may come before a level is due.
    pub(super) fn samples_to_level(&self) -> u64 {
        (self.next_level - self.signal.received_end()) as u64
    }

    /// Passes over what has not been scanned and `count` samples more, all known to be idle.
    pub(super) fn jump(&mut self, count: u64) {
        self.signal.jump(count);
        (self.position, self.reported_to) = (self.signal.end() as u64, self.signal.end());
        self.detector.forget_signal(self.field.as_ref().map_or(0.0, FieldDetector::level));
    }

    /// Reports all that the signal so far can settle.
    pub(super) fn run(&mut self, events: &mut Vec<Event>) {
        let (reported, is_restored) = (events.len(), self.signal.pedestal.is_some());
        let was_restored = self.field.as_ref().is_some_and(FieldDetector::is_assumed);
        if std::mem::take(&mut self.signal.was_rewritten) || was_restored != is_restored {
            self.field = None;
        }
        self.end_endless_card();
        while self.advance_attempt(events) && self.scan(events) {}
        self.report_gaps(reported, events);
        let keep_from = self.position as f64 - self.signal.samples(LOOK_BACK + WAVEFORM_MARGIN);
        self.signal.forget_before(keep_from.max(self.signal.end() - self.signal.samples(LONGEST_HISTORY)));
    }

    /// Reports the rest, as if plain carrier followed.
    pub(super) fn flush(&mut self, events: &mut Vec<Event>) {
        self.true_end = self.signal.end();
        let unscanned = self.signal.envelope().mean(self.position as f64..self.true_end);
        let carrier = self.field.as_ref().map_or(unscanned, FieldDetector::level);
        while self.attempt.is_some() || ((self.position + self.detector.cell_length()) as f64) <= self.true_end {
            self.signal.pad(carrier, self.signal.samples(LOOK_AHEAD) as usize);
            self.run(events);
        }
        let reported = events.len();
        self.settle_doubtful(f64::INFINITY, events);
        events.extend(self.activity.close(&self.signal, self.true_end).map(Event::Activity));
        self.report_gaps(reported, events);
        events.extend(self.signal.gaps.drain(..).map(|at| Event::Gap { at, lost: 0 }));
    }

    /// Returns whether it stopped for something other than a lack of samples.
    fn scan(&mut self, events: &mut Vec<Event>) -> bool {
        let cell = self.detector.cell_length();
        let (ready, group) =
            ((self.signal.end() - self.signal.samples(LOOK_AHEAD)) as u64, CellGroup::CELLS as u64 * cell);
        let limit = ((self.position + ready.saturating_sub(self.position) / group * group) as f64).min(self.true_end);
        if (self.position + cell) as f64 > limit {
            return false;
        }
        let mut field = self.field.take().unwrap_or_else(|| {
            let cells = self.learn_noise();
            self.offset_at_start = self.signal.offset_hz();
            let seen = || FieldDetector::from_cells(&cells, self.detector.envelope_noise());
            self.signal.pedestal.map_or_else(seen, FieldDetector::assumed_at)
        });
        self.report_level(&field, events);
        let (mut changed, mut index, count) = (None, 0, self.detector.measure(&self.signal, self.position, limit));
        while index < count && !self.look_for_answer(events) {
            if self.pass_quiet_group(index, &mut field) {
                (index, self.position) = (index + CellGroup::CELLS, self.position + group);
                continue;
            }
            let trigger = self.detector.observe(index);
            changed = field.observe(&self.detector.cell(index), self.detector.envelope_noise());
            (index, self.position) = (index + 1, self.position + cell);
            if changed.is_some() || trigger.is_some_and(|trigger| field.is_on() && self.try_trigger(trigger, events)) {
                break;
            }
        }
        if changed.is_some() {
            self.settle_doubtful(f64::INFINITY, events);
            self.report_field(&field, events);
        }
        self.field = Some(field);
        if self.attempt.is_none() {
            self.settle_doubtful(self.position as f64, events);
            events.extend(self.activity.close_if_over(&self.signal, self.position as f64).map(Event::Activity));
        }
        true
    }

    #[inline(always)]
    fn pass_quiet_group(&mut self, index: usize, field: &mut FieldDetector) -> bool {
        let Some(means) = self.detector.group_at(index).map(|group| group.means) else { return false };
        let noise = self.detector.envelope_noise();
        let is_quiet = field.is_steady(means, noise) && self.detector.pass_quiet_group(index);
        if is_quiet {
            field.observe_steady(means, noise);
        }
        is_quiet
    }

    /// Returns whether the measured cells are now out of date.
    fn try_trigger(&mut self, trigger: Trigger, events: &mut Vec<Event>) -> bool {
        self.last_trigger = trigger.start;
        if self.settle_doubtful(trigger.start + trigger.length, events) {
            // The trigger is looked at again, unless it was the frame's own.
            self.position = (self.reported_to.max(trigger.start)) as u64;
            return true;
        }
        events.extend(self.activity.close_if_over(&self.signal, trigger.start).map(Event::Activity));
        let surroundings = match &self.doubtful {
            Some(doubtful) => Surroundings::InsideFrame(doubtful.frame.from),
            None if self.activity.is_ongoing(&self.signal, trigger.start) => Surroundings::OtherActivity,
            None => Surroundings::Silence,
        };
        if !trigger.is_promising() || self.activity.explains(&self.signal, trigger) {
            self.note_unexplained(trigger.start..trigger.start + trigger.length, Rejection::NoOpening);
            return false;
        }
        self.attempt = Some(Attempt::new(Candidate::new(&self.context(), trigger), surroundings));
        let position = self.position;
        !self.advance_attempt(events) || self.position != position
    }

    fn context(&self) -> Context<'_> {
        Context {
            signal: &self.signal,
            noise: self.detector.noise(),
            subcarriers: &self.subcarriers,
            verifier: &self.verifier,
            on_harmonic: self.config.may_be_harmonic(),
            earliest: self.reported_to,
            earliest_card: self.no_card_before.map(|position| position.max(self.reported_to)),
        }
    }

    /// Returns whether there is no attempt left waiting for samples.
    fn advance_attempt(&mut self, events: &mut Vec<Event>) -> bool {
        let Some(mut attempt) = self.attempt.take() else { return true };
        let Some(Outcome { proven, doubtful, searched, rejection }) = attempt.advance(&self.context()) else {
            self.attempt = Some(attempt);
            return false;
        };
        let trigger = attempt.trigger();
        if let Some(reading) = proven {
            self.settle_doubtful(reading.span.start, events);
            self.doubtful = None;
            let reading = self.complete(reading);
            self.report_frame(reading, events);
            return true;
        }
        if let Some(reading) = doubtful {
            self.doubtful = Some(self.complete(reading));
        }
        let mut unexplained = trigger.strong.then_some(trigger.start..trigger.start + trigger.length);
        for Searched { subcarrier, span, lasting } in searched {
            self.no_card_before[subcarrier] = span.end;
            unexplained = if lasting { Some(span) } else { unexplained };
        }
        if let Some(span) = unexplained {
            self.note_unexplained(span, rejection);
        }
        self.position = self.position.max(self.signal.envelope().start() as u64);
        true
    }

    fn learn_noise(&mut self) -> Vec<Cell> {
        let to = (self.position as f64 + self.signal.samples(LOOK_AHEAD)).min(self.true_end);
        self.detector.measure(&self.signal, self.position, to);
        self.detector.learn_noise()
    }
}
