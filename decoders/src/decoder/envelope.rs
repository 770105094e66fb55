//! Makes the envelope and the quadrature from samples at the working rate, however the receiver coupled them.

use proxscope_dsp::internal::{CarrierTracker, DcRestorer, Scale};

use crate::Impairment;
use crate::signal::Signal;

/// In carrier periods, the blocks in which the carrier is tracked: one bit.
const TRACKER_BLOCK: f64 = 128.0;
/// In cycles for each carrier period (10 kHz): DC correction does not reach a carrier this far from the centre.
const OFF_CENTRE: f64 = 7.4e-4;
/// One real sample in so many shows the level. A prime, so that it follows no modulation.
const LEVEL_STRIDE: usize = 37;
/// The squared mean over the mean square from which real samples have a sign: 4 σ for the mean of 64 values of noise.
const SIGNED: f32 = 0.25;
/// The same from which they hold a carrier. Type A pauses leave 0.7 of it, and the magnitude of noise has 0.79.
const WITH_CARRIER: f32 = 0.6;

/// Interpolation makes a few values of a magnitude negative, but not one in so many.
const NEGATIVE_ONE_IN: usize = 3;
/// A rise by this factor may be a reader's dip, upside down on a level of up to five times the carrier.
const RISE: f32 = 1.03;

pub(super) struct EnvelopeDetector {
    scale: Scale,
    /// `None` for real samples.
    pub(super) tracker: Option<CarrierTracker>,
    restorer: DcRestorer,
    is_inverted: bool,
    /// Of the last chunk of real samples.
    last_highest: f32,
    was_plain: bool,
    output: [Vec<f32>; 2],
}

impl EnvelopeDetector {
    pub(super) fn new(scale: Scale, has_phase: bool) -> Self {
        let tracker = has_phase.then(|| CarrierTracker::new((TRACKER_BLOCK * scale.period) as usize, scale));
        Self {
            scale,
            tracker,
            restorer: DcRestorer::new(scale),
            is_inverted: false,
            last_highest: 0.0,
            was_plain: false,
            output: Default::default(),
        }
    }

    pub(super) fn is_restoring(&self) -> bool {
        self.restorer.pedestal().is_some()
    }

    pub(super) fn is_inverted(&self) -> bool {
        self.is_inverted
    }

    /// Samples were left out.
    pub(super) fn skip(&mut self) {
        self.tracker.iter_mut().for_each(CarrierTracker::forget_phase);
        self.restorer = DcRestorer::new(self.scale);
    }

    /// Takes one of the tracker's chunks, of which the first `length` samples count.
    pub(super) fn take_iq(&mut self, re: &[f32], im: &[f32], length: usize, signal: &mut Signal) {
        let Some(tracker) = &self.tracker else { return };
        let has_carrier = tracker.is_locked() && tracker.frequency().abs() * self.scale.period > OFF_CENTRE;
        if self.restore([&re[..length], &im[..length]], has_carrier, Impairment::DcBlocked, signal) {
            return;
        }
        let Some(tracker) = &mut self.tracker else { return };
        let (from, start) = (signal.envelope.len(), signal.received_end());
        tracker.process(re, im, &mut signal.envelope, &mut signal.quadrature);
        signal.envelope.truncate(from + length);
        signal.quadrature.truncate(from + length);
        for &jump in tracker.jumps().iter().filter(|&&jump| jump < length as isize) {
            signal.note_gap(start + jump as f64);
        }
    }

    pub(super) fn take_real(&mut self, values: &[f32], signal: &mut Signal) {
        let sample = values.iter().step_by(LEVEL_STRIDE);
        let (sum, squares) =
            sample.clone().fold((0.0, 0.0), |(sum, squares), value| (sum + value, squares + value * value));
        let share = sum * sum / (squares * sample.len() as f32);
        // The restorer looks back a chunk, and need not where nothing rose above the level before or went below zero.
        let [lowest, highest] =
            sample.clone().fold([0.0f32; 2], |[low, high], &value| [low.min(value), high.max(value)]);
        let is_plain = share > WITH_CARRIER && lowest == 0.0 && highest < RISE * self.last_highest;
        let has_carrier = std::mem::replace(&mut self.was_plain, is_plain) && is_plain;
        self.last_highest = highest;
        if self.restore([values, &[]], has_carrier, Impairment::AcCoupled, signal) {
            return;
        }
        signal.is_signed |= NEGATIVE_ONE_IN * sample.clone().filter(|&&value| value < 0.0).count() > sample.len();
        if share > SIGNED {
            self.is_inverted = sum < 0.0;
        }
        if self.is_inverted {
            let start = signal.received_end();
            signal.envelope.extend(values.iter().map(|value| -value));
            signal.impairments.note(Impairment::Inverted, start..signal.received_end());
        } else {
            signal.envelope.extend_from_slice(values);
        }
    }

    pub(super) fn flush(&mut self, signal: &mut Signal) {
        self.restorer.flush(&mut self.output);
        self.append_output(signal);
    }

    /// Returns whether the samples needed restoring, and so are in the signal.
    fn restore(&mut self, input: [&[f32]; 2], has_carrier: bool, cause: Impairment, signal: &mut Signal) -> bool {
        let Some(restored) = self.restorer.process(input, has_carrier, &mut self.output) else { return false };
        signal.set_pedestal(self.restorer.pedestal(), restored.shift);
        if let Some(count) = restored.replaces {
            let missing = signal.take_back(count);
            self.output.iter_mut().for_each(|values| drop(values.drain(..missing.min(values.len()))));
            self.is_inverted = false;
        }
        let start = signal.received_end();
        self.append_output(signal);
        signal.impairments.note(cause, start..signal.received_end());
        if self.restorer.is_inverted() {
            signal.impairments.note(Impairment::Inverted, start..signal.received_end());
        }
        true
    }

    fn append_output(&mut self, signal: &mut Signal) {
        signal.envelope.append(&mut self.output[0]);
        signal.quadrature.append(&mut self.output[1]);
    }
}
