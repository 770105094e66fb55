//! Notes in a frame what the receiver did to its signal, and what that leaves of its errors.

use std::ops::Range;

use super::level_change;
use crate::signal::Signal;
use crate::{BitRate, Frame, FrameError, Impairment, Side};

// In carrier periods.
/// What happens this close to a frame can move its first or its last edge.
const MARGIN: f64 = 256.0;
/// A card's usual unkeyed subcarrier before its SOF, 80 to 200 cycles, and five more each way.
const USUAL_TR1: Range<f64> = 1200.0..3280.0;

/// `known` is where the signal around the frame's `span` is known, and `noise` the variance of its envelope.
pub(super) fn mark(frame: &mut Frame, signal: &Signal, span: &Range<f64>, known: Range<f64>, noise: f32) {
    let margin = signal.samples(MARGIN);
    frame.impairments.extend(signal.impairments.within(span.start - margin..span.end + margin).iter());
    if signal.pedestal.is_some() {
        // The index is measured against the pedestal, which is a guess.
        frame.errors.retain(|&error| error != FrameError::Shallow);
    } else {
        frame.impairments.extend(level_change::across(signal, span, known, noise));
    }
    if !frame.is_intact() && signal.impairments.within(span.clone()).contains(Impairment::LostSamples) {
        frame.mark(FrameError::Truncated);
    }
    // No check covers a card's four bits, and a burst of noise can spell them.
    let may_be_noise = frame.from == Side::Picc && frame.bits < 8 && frame.impairments.contains(Impairment::Click);
    if may_be_noise || has_doubtful_start(frame, signal, span.start) {
        frame.mark(FrameError::Framing);
        frame.reception.iter_mut().for_each(|reception| reception.certain = false);
    }
}

/// An unkeyed subcarrier is itself a tone. The canceller can take it for another one close by, and the tones that
/// clipping makes change too fast to be cancelled, and pass for it.
fn has_doubtful_start(frame: &Frame, signal: &Signal, start: f64) -> bool {
    let has_clipping_tones =
        [Impairment::Clipping, Impairment::Ripple].iter().all(|&found| frame.impairments.contains(found));
    let Some(characters) = frame.timing.as_ref().and_then(|timing| timing.characters.as_ref()) else { return false };
    let is_usual = characters.sof_start.is_some_and(|sof| {
        let [from, to] = [USUAL_TR1.start, USUAL_TR1.end].map(|periods| signal.time(start + signal.samples(periods)));
        (from..to).contains(&sof.at)
    });
    (frame.from, frame.rate) == (Side::Picc, BitRate::FC_128)
        && (signal.has_tone_at_subcarrier || has_clipping_tones)
        && !is_usual
}
