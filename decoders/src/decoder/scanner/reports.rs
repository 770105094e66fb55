//! Turns what the scanner finds into events, in order of time.

use std::ops::Range;
use std::sync::Arc;

use proxscope_dsp::Slope;

use super::{LONGEST_HISTORY, Scanner, WAVEFORM_MARGIN};
use crate::decoder::field::{FieldDetector, SETTLING_CELLS};
use crate::decoder::{cuts, impaired, level_change};
use crate::demod::{LOOK_BACK, Reading, Rejection};
use crate::{CARRIER_HZ, Event, Level, Verifier};

// In carrier periods.
const LEVEL_INTERVAL: f64 = 0.05 * CARRIER_HZ;
/// The ringing after a frame's last edge.
const SETTLING: f64 = 48.0;

/// A carrier that falls below this share of the last level reported is reported at once.
const SAG: f32 = 0.7;

/// A line this close to the centre may be DC.
const DC_HZ: f64 = 50.0;
/// A line this far from the centre is not the same one, drifting.
const OFF_CENTRE_HZ: f64 = 5e3;

impl Scanner {
    pub(super) fn note_unexplained(&mut self, span: Range<f64>, rejection: Rejection) {
        if self.doubtful.is_none() {
            self.activity.add(&self.signal, span.start.max(self.reported_to)..span.end, rejection);
        }
    }

    /// Reports the doubtful frame if it is over by `position`, and returns whether it did.
    pub(super) fn settle_doubtful(&mut self, position: f64, events: &mut Vec<Event>) -> bool {
        let over = self.doubtful.take_if(|doubtful| doubtful.span.end <= position);
        over.map(|reading| self.report_frame(reading, events)).is_some()
    }

    /// Adds what has to be taken from the signal while it is still there.
    pub(super) fn complete(&self, mut reading: Reading) -> Reading {
        cuts::mark(&mut reading, 0.0..self.true_end, &self.signal);
        let Reading { frame, span, .. } = &mut reading;
        let margin = self.signal.samples(WAVEFORM_MARGIN);
        let known = self.reported_to.max(self.signal.envelope().start())..self.true_end.min(self.signal.end());
        impaired::mark(frame, &self.signal, span, known, self.detector.envelope_noise());
        if self.config.keep_waveforms {
            let from = (span.start - margin).max(span.end - self.signal.samples(LONGEST_HISTORY));
            frame.waveform = Some(Arc::new(self.signal.waveform(from..self.true_end.min(span.end + margin))));
        }
        reading
    }

    pub(super) fn report_frame(&mut self, reading: Reading, events: &mut Vec<Event>) {
        self.awaited = self.answer_window(&reading);
        let Reading { frame, span, .. } = reading;
        self.verifier.remember(&frame);
        events.extend(self.activity.close(&self.signal, span.start).map(Event::Activity));
        events.push(Event::Frame(Box::new(frame)));

        let resume = (span.end + self.signal.samples(SETTLING)).max(self.signal.envelope().start());
        self.position = (self.position + 1).max(resume as u64);
        (self.reported_to, self.no_card_before) = (resume, Default::default());
        self.detector.forget_signal(self.signal.envelope().mean(resume..resume + self.detector.cell_length() as f64));
    }

    /// Puts the gaps that were found in the signal before the first of the events from index `new` on that follows each.
    pub(super) fn report_gaps(&mut self, new: usize, events: &mut Vec<Event>) {
        while let Some(&at) = self.signal.gaps.first()
            && let Some(index) = events[new..].iter().position(|event| event.at() > at)
        {
            events.insert(new + index, Event::Gap { at, lost: 0 });
            self.signal.gaps.remove(0);
        }
    }

    pub(super) fn report_field(&mut self, field: &FieldDetector, events: &mut Vec<Event>) {
        let now = self.position as f64;
        let from = now - (4 * SETTLING_CELLS as u64 * self.detector.cell_length()) as f64;
        let slope = if field.is_on() { Slope::Rising } else { Slope::Falling };
        let at = self.signal.envelope().edge_within(from..now, field.change_threshold(), slope).max(self.reported_to);
        // A frame that was cut short may seem to end in the padding after the last sample.
        let at = at.min(self.true_end);
        events.extend(self.activity.close(&self.signal, at).map(Event::Activity));
        // With the field off, a receiver's DC spike passes for a carrier until the real one shows beside it.
        let was_dc_spike = self.offset_at_start.take().is_some_and(|offset| offset.abs() < DC_HZ)
            && self.signal.offset_hz().is_some_and(|offset| offset.abs() > OFF_CENTRE_HZ);
        let may_be_drift = self.signal.is_signed && !level_change::is_switched(&self.signal, at, self.true_end);
        if (field.is_on() || !was_dc_spike) && !may_be_drift {
            events.push(Event::Field { at: self.signal.time(at), on: field.is_on() });
        }
        (self.reported_to, self.reported_carrier) = (at, if field.is_on() { field.level() } else { 0.0 });
        (self.verifier, self.awaited) = (Verifier::default(), None);
        self.learn_noise();
    }

    pub(super) fn report_level(&mut self, field: &FieldDetector, events: &mut Vec<Event>) {
        let has_sagged = field.is_on() && !field.is_changing() && field.level() < SAG * self.reported_carrier;
        let is_due = has_sagged || self.position as f64 >= self.next_level;
        if !is_due || self.activity.is_open() || self.doubtful.is_some() {
            return;
        }
        // Dated back to before any frame that could still be found.
        self.reported_to = self.reported_to.max(self.position as f64 - self.signal.samples(LOOK_BACK));
        self.next_level = self.position as f64 + self.signal.samples(LEVEL_INTERVAL);
        self.reported_carrier = if field.is_on() { field.level() } else { 0.0 };
        events.push(Event::Level(Level {
            at: self.signal.time(self.reported_to),
            field_on: field.is_on(),
            carrier: field.level(),
            noise: self.detector.noise().variance[0].sqrt(),
            offset_hz: self.signal.offset_hz().filter(|_| field.is_on()),
            clipped: self.signal.take_clipped_share(),
        }));
    }
}
