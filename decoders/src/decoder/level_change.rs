//! Whether the carrier's level changed across a frame, and how.

use std::ops::Range;

use crate::Impairment;
use crate::signal::Signal;

// In carrier periods.
/// The level is the mean of one bit. It is taken twice on each side of the frame: after the ringing, and as far out
/// as there is plain carrier before the earliest answer.
const LENGTH: f64 = 128.0;
const NEAR: f64 = 48.0;
const FAR: f64 = 640.0;

// As shares of the level.
/// Half a decibel, a quarter of the usual step of a receiver's gain.
const STEP: f32 = 0.06;
/// Between the two places on one side: a second carrier at 5 % and 1 kHz, or at 20 % and 250 Hz.
const SLOPE: f32 = 0.012;
/// Plain carrier has under this many times the noise's variance. A card's subcarrier shifts the level as a slope would.
const PLAIN: f32 = 2.0;
/// In standard deviations of the difference between two levels: false-alarm probability 6e-7.
const SIGNIFICANT: f32 = 5.0;

/// `captured` is where the signal is known, and `noise` the variance of its envelope.
pub(super) fn across(signal: &Signal, span: &Range<f64>, captured: Range<f64>, noise: f32) -> Option<Impairment> {
    let length = signal.samples(LENGTH);
    let at = |from: f64| {
        let (span, envelope) = (from..from + length, signal.envelope());
        let level = envelope.mean(span.clone());
        let is_plain = envelope.variance(span.clone()) < PLAIN * noise + (SLOPE / 3.0 * level).powi(2);
        (span.start >= captured.start && span.end <= captured.end).then_some((level, is_plain))
    };
    let [far_before, before] = [FAR, NEAR].map(|distance| at(span.start - signal.samples(distance) - length));
    let [after, far_after] = [NEAR, FAR].map(|distance| at(span.end + signal.samples(distance)));
    let scatter = SIGNIFICANT * (2.0 * noise * (signal.resolution() / length) as f32).sqrt();
    let differ = |a: Option<(f32, bool)>, b: Option<(f32, bool)>, share: f32| {
        a.zip(b).is_some_and(|((a, _), (b, _))| (a - b).abs() > scatter.max(share * a.max(b)))
    };

    let sides = [(far_before, before), (after, far_after)];
    let plain = |place: Option<(f32, bool)>| place.filter(|&(_, is_plain)| is_plain);
    let slopes = sides.iter().any(|&(a, b)| differ(plain(a), plain(b), SLOPE) && !differ(a, b, 2.0 * STEP));
    // A step upwards can pass for the end of an EOF, whose true end then follows. A fall there is the next frame's SOF.
    let rises_later =
        plain(after).zip(plain(far_after)).is_some_and(|(near, far)| far.0 > near.0) && differ(after, far_after, STEP);
    let changes = differ(before, after, STEP) || rises_later;
    if slopes { Some(Impairment::Beat) } else { changes.then_some(Impairment::GainStep) }
}

/// Whether the level steps at `at` to one that holds, as a switched field's does. Behind a capacitor, the carrier's drift
/// also crosses zero, but slowly, and a step decays. The samples end at `end`.
pub(super) fn is_switched(signal: &Signal, at: f64, end: f64) -> bool {
    /// The loss over 190 µs, as a share of the step, from which it decays: a corner above 40 Hz.
    const DECAY: f32 = 0.05;
    let length = signal.samples(LENGTH);
    let stretch = |periods: f64| (at + signal.samples(periods)).min(end - length);
    let [before, after, later] = [-384.0, 512.0, 3072.0].map(|periods| stretch(periods)..stretch(periods) + length);
    let noise = signal.envelope().variance(after.clone()).sqrt();
    let [before, after, later] = [before, after, later].map(|span| signal.envelope().mean(span));
    let step = (after - before).abs();
    step > (0.5 * before.abs().max(after.abs())).max(2.0 * SIGNIFICANT * noise) && (later - after).abs() < DECAY * step
}
