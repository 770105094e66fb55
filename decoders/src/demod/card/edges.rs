//! From half cycles back to time.
//!
//! The subcarrier's phase places every edge finely, but not which edge was the first: a burst
//! looks the same from its loaded half cycles as from its unloaded ones. The carrier's level before
//! the frame settles that.

use proxscope_dsp::Chips;

use super::CardReading;
use crate::decoder::signal::Signal;
use crate::demod::Reading;
use crate::{BitRate, CardType, Timing};

/// Half cycles of plain carrier that give its level.
const LEAD: usize = 12;

/// The doubt about a card's edges, in half cycles.
struct Doubt {
    /// About the phase of the grid.
    phase: f64,
    /// About which half cycle was the first.
    onset: f64,
    /// About which half cycle a phase change was on.
    change: f64,
}

/// Gives `reading` its times. `noise` is the variance of a cycle's amplitude.
pub(super) fn place(mut reading: CardReading, chips: &Chips, noise: f32, signal: &Signal, carrier: f32) -> Reading {
    let half = signal.samples(reading.frame.rate.subcarrier_period().0 / 2.0);
    let is_manchester = reading.frame.card_type == CardType::A && reading.frame.rate == BitRate::FC_128;
    let (onset, onset_is_sure) =
        first_edge(chips.halves(), reading.span.start as usize, is_manchester, reading.amplitude, noise);
    if is_manchester {
        reading.span.end += onset - reading.span.start;
    }
    reading.span.start = onset;

    let ratio = f64::from(noise / reading.amplitude.powi(2).max(f32::MIN_POSITIVE));
    let change = (7.0 * ratio - 0.3).max(0.0).ceil();
    let slips = if is_manchester { 1.0 } else { (28.0 * ratio).ceil().max(1.0) };
    let doubt = Doubt { phase: 0.16 * ratio.sqrt(), onset: if onset_is_sure { 0.0 } else { slips }, change };
    // The card's antenna and the receiver delay and round its edges by an unknown little.
    let shape = signal.samples(0.5).hypot(0.25 * signal.resolution());
    let edge = |at: f64, slip: f64| signal.edge(chips.position(at), shape.hypot(doubt.phase * half) + slip * half);

    let mut timing =
        Timing::new(edge(onset, doubt.onset), edge(reading.span.end, doubt.onset.max(doubt.change).max(1.0)));
    timing.start_bit = reading.start_bit.map(|at| edge(at, doubt.change));
    let eof_end = |at: f64| edge(at, 4.0 * doubt.change);
    timing.characters = reading.characters.as_ref().map(|characters| {
        let mut parts = characters.timing(reading.sof.clone(), |at| edge(at, doubt.change), signal.periods(half));
        parts.eof_end = characters.eof().map(|eof| eof_end(eof.end));
        parts
    });
    let span = chips.position(onset)..chips.position(reading.span.end);
    finish(reading, timing, span, signal, carrier)
}

pub(super) fn finish(
    reading: CardReading,
    timing: Timing,
    span: std::ops::Range<f64>,
    signal: &Signal,
    carrier: f32,
) -> Reading {
    let CardReading { mut frame, margins, margin_noise, amplitude, evidence, .. } = reading;
    frame.reception = Some(margins.reception(margin_noise, carrier, amplitude));
    (frame.start, frame.end, frame.timing) = (timing.start.at, timing.end.at, Some(timing));
    let bits_to_close = if frame.card_type == CardType::A && frame.rate == BitRate::FC_128 { 1.5 } else { 10.0 };
    let closing = signal.samples(bits_to_close * frame.rate.etu().0);
    Reading { frame, span, closing, evidence }
}

/// The first loaded half cycle near `near`, and whether it is beyond doubt.
fn first_edge(halves: &[f32], near: usize, is_manchester: bool, amplitude: f32, noise: f32) -> (f64, bool) {
    let (Some(lead), Some(burst)) =
        (halves.get(near.saturating_sub(LEAD + 3)..near.saturating_sub(3)), halves.get(near..near + 16))
    else {
        return (near as f64, false);
    };
    if lead.is_empty() {
        return (near as f64, false);
    }
    let mean = |values: &mut dyn Iterator<Item = &f32>| {
        let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
        sum / count
    };
    let half_noise = (0.5 * noise).sqrt();
    if amplitude > 16.0 * half_noise {
        let idle = mean(&mut lead.iter().rev().take(3));
        let first = (near - 2..=near + 2).find(|&half| (halves[half] - idle).abs() > 0.27 * amplitude);
        if let Some(first) = first {
            return (first as f64, true);
        }
    }
    let idle = mean(&mut lead.iter());
    let burst = &burst[..if is_manchester { 8 } else { 16 }];
    let distance = |parity: usize| (mean(&mut burst.iter().skip(parity).step_by(2)) - idle).abs();
    let contrast = distance(0) - distance(1);
    // The soft values see the burst as starting either on its first loaded half or the one before.
    let first = if contrast >= 0.0 { near } else { near + 1 };
    (first as f64, is_manchester && contrast.abs() > (2.5 * half_noise).max(0.5 * amplitude))
}
