//! The parts of a decoded frame that are measured: a few edges, however long the frame is.

use std::ops::Range;

use proxscope_decoders::{CARRIER_HZ, Frame, Waveform};
use proxscope_dsp::Trace;
use proxscope_dsp::analog::moving_average;

use super::reading::{Pulse, Signalling};
use super::receiver::Receiver;
use super::scope::Segment;
use super::{ask, pause};

const MOST_PAUSES: usize = 5;
/// The plain carrier beside a frame that gives its level and noise, in carrier periods from the frame.
const REFERENCE: Range<f64> = 48.0..240.0;

/// The start of `frame`, or its end where only that was kept or its EOF is needed.
pub(super) fn excerpts(frame: &Frame, waveform: &Waveform, times: FrameTimes, receiver: Receiver) -> Vec<Segment> {
    let FrameTimes { seconds, lead, length } = times;
    let (hz, etu) = (waveform.rate.hz(), frame.rate.etu().0);
    let (period, whole) = (hz / CARRIER_HZ, Trace::new(&waveform.envelope, 0.0));
    let (start, end) = (lead * hz, (lead + length) * hz);
    let has_head = start > (REFERENCE.start + 24.0) * period;
    let reference = match has_head {
        true => start - REFERENCE.end * period..start - REFERENCE.start * period,
        false => end + REFERENCE.start * period..end + REFERENCE.end * period,
    };
    if (whole.cut(reference.clone()).values().len() as f64) < 24.0 * period {
        return Vec::new();
    }
    let smooths = !frame.rate.is_very_high() && period > 1.0;
    let carrier = whole.mean(reference.clone());
    // Averaging is credited with less than it does to white noise, since the receiver's noise is not white.
    let smoothing = if smooths { (1.5 / period).min(1.0) } else { 1.0 };
    let noise = whole.variance(reference).sqrt() * smoothing.sqrt() as f32;

    // Enough for five pauses; for an SOF and the high time after it; or for some characters too.
    let has_pauses = Signalling::of(frame).has_pauses();
    let bits = if has_pauses {
        7.0
    } else if frame.rate.is_very_high() {
        44.0
    } else {
        13.0
    };
    let (inside, outside) = (bits * etu * period, (4.0 * etu).clamp(40.0, 192.0) * period);
    let head = has_head.then_some(start - outside..(start + inside).min(end + outside));
    let tail_start = (end - if has_pauses { inside } else { 14.0 * etu * period }).max(start - outside);
    let tail = (!has_head || frame.rate.is_very_high()).then_some(tail_start..end + outside);
    let stretch = |span: Range<f64>| {
        let part = whole.cut(span);
        let values = if smooths { moving_average(part.values(), period) } else { part.values().to_vec() };
        Segment { values, period, start: seconds - lead + part.start() / hz, carrier, noise, receiver }
    };
    head.into_iter().chain(tail).map(stretch).collect()
}

/// Where a frame lies in its waveform, in seconds.
#[derive(Clone, Copy, Debug)]
pub(super) struct FrameTimes {
    /// When the frame starts.
    seconds: f64,
    /// How long before that the waveform does.
    lead: f64,
    length: f64,
}

impl FrameTimes {
    /// For a capture at `hz` samples a second.
    pub(super) fn new(frame: &Frame, waveform: &Waveform, hz: f64) -> Self {
        Self {
            seconds: frame.start.samples_since(Default::default()) / hz,
            lead: frame.start.samples_since(waveform.start) / hz,
            length: frame.end.samples_since(frame.start) / hz,
        }
    }
}

pub(super) fn measure(stretches: &[Segment], signalling: Signalling) -> Vec<Pulse> {
    let views: Vec<_> = stretches.iter().map(Segment::view).collect();
    match signalling.has_pauses() {
        true => pause::measure(&views, signalling.rate, MOST_PAUSES),
        false => ask::measure(&views, signalling.rate),
    }
}
