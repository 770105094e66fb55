//! From half cycles back to time.
//!
//! The subcarrier's phase places every edge finely, but not which edge was the first: a burst
//! looks the same from its loaded half cycles as from its unloaded ones. The carrier's level before
//! the frame settles that. Where the first edge stands clear of the noise, it is timed itself.

use std::ops::Range;

use proxscope_dsp::internal::{Chips, Mix};
use proxscope_dsp::{Slope, Trace};

use super::CardReading;
use crate::demod::confidence::edge_noise;
use crate::demod::{Context, Reading};
use crate::signal::Signal;
use crate::{BitRate, CardType, Edge, Frame, Timing};

/// Half cycles of plain carrier that give its level.
const LEAD: usize = 12;
/// The height of an edge, in standard deviations of the noise, from which it can be timed alone.
const CLEAR_EDGE: f32 = 9.0;
/// The same for the amplitude: from which one half cycle, and a whole burst, shows which half is the loaded one.
const CLEAR_HALF: f32 = 16.0;
const CLEAR_BURST: f32 = 6.0;
/// A half cycle is loaded if it differs from the plain carrier by this share of the amplitude. Tuned.
const LOADED: f32 = 0.27;

// 95 % bounds in half cycles, which the timing tests hold to the truth. The ratio is noise over amplitude².
/// On the grid's phase, times the root of the ratio: 2/π for one cycle, over the root of the 16 in a group.
const PHASE_BOUND: f64 = 0.16;
/// Times the ratio: on the place of a phase change, and of the first edge of Manchester and of BPSK.
const CHANGE_BOUND: f64 = 7.0;
const MANCHESTER_ONSET_BOUND: f64 = 6.0;
const BPSK_ONSET_BOUND: f64 = 28.0;

/// From where a card's edge begins to its half height, in carrier periods, for a usual antenna.
const EDGE_LEAD: f64 = 0.4;

/// How a subcarrier was read.
pub(super) struct Lock<'a> {
    pub(super) chips: &'a Chips,
    pub(super) mix: Mix,
    /// The variance of the noise on a cycle's amplitude.
    pub(super) noise: f32,
    pub(super) carrier: f32,
}

fn is_manchester(frame: &Frame) -> bool {
    frame.card_type == CardType::A && frame.rate == BitRate::FC_128
}

/// Gives `reading` its times.
pub(super) fn place(mut reading: CardReading, lock: &Lock<'_>, context: &Context<'_>) -> Reading {
    let (signal, chips, on_off) = (context.signal, lock.chips, is_manchester(&reading.frame));
    let half = signal.samples(reading.frame.rate.subcarrier_period().0 / 2.0);
    let (onset, onset_is_sure) =
        first_half(chips.halves(), reading.span.start as usize, on_off, reading.amplitude, lock.noise);
    if on_off {
        reading.span.end += onset - reading.span.start;
    }

    let ratio = f64::from(lock.noise / reading.amplitude.powi(2).max(f32::MIN_POSITIVE));
    let (phase_error, change_error) = (PHASE_BOUND * ratio.sqrt(), (CHANGE_BOUND * ratio - 0.1).max(0.0).ceil());
    let change_error = change_error.max(f64::from(u8::from(reading.has_slow_changes)));
    let onset_bound = if on_off { MANCHESTER_ONSET_BOUND } else { BPSK_ONSET_BOUND };
    let onset_error = if onset_is_sure { 0.0 } else { (onset_bound * ratio).ceil().max(1.0) };
    let rounding = rounding(signal);
    let lead = signal.samples(EDGE_LEAD.min(signal.periods(half) / 8.0));
    let edge =
        |at: f64, error: f64| signal.edge(chips.position(at) - lead, rounding.hypot(phase_error * half) + error * half);

    let on_grid = chips.position(onset);
    let [faded_start, faded_end] = reading.faded_ends;
    let (start, mut start_edge) = match clear_edge(context, lock.mix, on_grid, half) {
        _ if faded_start > 0.0 => (on_grid, edge(onset, onset_error + faded_start)),
        Some((at, noise)) if onset_is_sure && (at - on_grid).abs() < noise.hypot(rounding) => {
            (on_grid, edge(onset, 0.0))
        }
        Some((at, noise)) => {
            (at, signal.edge(at - lead, rounding.hypot(noise).hypot(0.5 * off_grid(at - on_grid, half))))
        }
        None => (on_grid, edge(onset, onset_error)),
    };
    // The bits allow two half cycles as the first. An edge before or after both may be a click's.
    let astray = (start - chips.position(reading.span.start + 0.5)).abs();
    if on_off && astray > 1.25 * half {
        start_edge.uncertainty.0 += signal.periods(astray + 0.5 * half);
    }
    let mut timing =
        Timing::new(start_edge, edge(reading.span.end, onset_error.max(change_error).max(1.0) + faded_end));
    timing.disturbed = reading.is_disturbed;
    timing.start_bit = reading.start_bit.map(|at| edge(at, change_error));
    timing.characters = reading.characters.as_ref().map(|characters| {
        let mut parts = characters.timing(reading.sof.clone(), |at| edge(at, change_error), signal.periods(half));
        parts.eof_end = characters.eof().map(|eof| {
            let is_last = reading.span.end <= eof.end;
            edge(eof.end, if is_last { (4.0 * change_error).max(1.0) + faded_end } else { 2.0 * change_error })
        });
        parts
    });
    let span = start..chips.position(reading.span.end);
    finish(reading, timing, span, signal, lock.carrier)
}

pub(super) fn finish(reading: CardReading, timing: Timing, span: Range<f64>, signal: &Signal, carrier: f32) -> Reading {
    let CardReading { mut frame, margins, margin_noise, amplitude, score, .. } = reading;
    frame.reception = Some(margins.reception(margin_noise, carrier, amplitude));
    let closing = signal.samples(if is_manchester(&frame) { 1.5 } else { 10.0 } * frame.rate.etu().0);
    Reading::new(frame, timing, span, closing, score)
}

/// The first edge of a subcarrier near `near`, if it can be timed without the subcarrier's phase.
pub(super) fn clear_start(context: &Context<'_>, mix: Mix, near: f64, half: f64) -> Option<Edge> {
    let (at, noise) = clear_edge(context, mix, near, half)?;
    Some(context.signal.edge(at - context.signal.samples(EDGE_LEAD), noise.hypot(2.0 * rounding(context.signal))))
}

/// The bound on how far the card's antenna and the receiver delay an edge.
fn rounding(signal: &Signal) -> f64 {
    signal.samples(0.8).hypot(0.25 * signal.resolution())
}

/// How far `offset` is from a whole number of half cycles.
fn off_grid(offset: f64, half: f64) -> f64 {
    (offset - (offset / half).round() * half).abs()
}

/// The first edge near `near` in the samples themselves, and its uncertainty from noise.
fn clear_edge(context: &Context<'_>, mix: Mix, near: f64, half: f64) -> Option<(f64, f64)> {
    let (components, resolution) = (context.signal.components(), context.signal.resolution());
    let (from, to) = (near - 8.0 * half, near + 4.0 * half);
    if half < 3.0 * resolution || from < components[0].start() {
        return None;
    }
    let mut scratch = Vec::new();
    let (lead, search) = (from..near - 2.5 * half, near - 2.5 * half..to);
    let trace = mix.of(components, from..to, &mut scratch);
    let (idle, noise) = (trace.mean(lead.clone()), trace.variance(lead).max(mix.variance(context.noise.variance)));

    let distances: Vec<f32> = trace.values().iter().map(|value| (value - idle).abs()).collect();
    let distances = Trace::new(&distances, trace.start());
    let highest = |span: Range<f64>| distances.cut(span).values().iter().copied().fold(0.0, f32::max);
    let rough = distances.next_edge(search.clone(), 0.35 * highest(search), Slope::Rising, 0.0)?;
    let height = highest(rough..rough + 0.7 * half);
    let at = distances.edge_within(rough - 0.4 * half..rough + 0.5 * half, 0.45 * height, Slope::Rising);
    (height * height > CLEAR_EDGE * CLEAR_EDGE * noise).then(|| (at, edge_noise(noise, height, 1.5 * resolution)))
}

/// The first loaded half cycle near `near`, and whether it is beyond doubt.
fn first_half(halves: &[f32], near: usize, on_off: bool, amplitude: f32, noise: f32) -> (f64, bool) {
    let lead = halves.get(near.saturating_sub(LEAD + 3)..near.saturating_sub(3)).filter(|lead| !lead.is_empty());
    let (Some(lead), Some(burst)) = (lead, halves.get(near..near + if on_off { 8 } else { 16 })) else {
        return (near as f64, false);
    };
    let mean = |values: &[f32], stride: usize| {
        values.iter().step_by(stride).sum::<f32>() / values.len().div_ceil(stride) as f32
    };
    let half_noise = (0.5 * noise).sqrt();
    if amplitude > CLEAR_HALF * half_noise {
        let idle = mean(&lead[lead.len().saturating_sub(3)..], 1);
        if let Some(first) = (near - 2..=near + 2).find(|&half| (halves[half] - idle).abs() > LOADED * amplitude) {
            return (first as f64, true);
        }
    }
    let contrast = (mean(burst, 2) - mean(lead, 1)).abs() - (mean(&burst[1..], 2) - mean(lead, 1)).abs();
    // The soft values see the burst as starting either on its first loaded half or the one before.
    let first = if contrast >= 0.0 { near } else { near + 1 };
    (first as f64, on_off && amplitude > CLEAR_BURST * half_noise && contrast.abs() > 0.5 * amplitude)
}
