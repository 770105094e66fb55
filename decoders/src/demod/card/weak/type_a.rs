//! A weak Type A card's Manchester bits.
//!
//! A burst is a subcarrier, and also a shift of the carrier's mean, which holds as much energy again. The subcarrier
//! places the frame. The shift, which receivers and slow noise treat differently, is measured on the frame itself and
//! weighted by how well it shows.

use std::f32::consts::LN_2;
use std::ops::Range;

use super::{CardReading, HalfCycles, decide};
use crate::CardType;
use crate::demod::best_by;
use crate::demod::card::manchester::BIT;

const HALF: usize = BIT / 2;
/// The mean square of a block of four cycles at any offset to the bursts, over amplitude²: 1/2 for equal bits in
/// line with them, 1/3 for equal bits at a random offset, and 5/12 for random ones.
const DUTY: f32 = 5.0 / 12.0;
/// One byte and a CRC.
const FEWEST_BYTES: usize = 3;

/// The likeliest frame that starts by half cycle `latest_start`, if its CRC is right.
pub(super) fn read(halves: &HalfCycles, latest_start: usize) -> Option<CardReading> {
    let count = (halves.len() / BIT).checked_sub(1)?;
    let amplitude = (halves.power / DUTY).sqrt().copysign(halves.tone(0..halves.len()));
    let bits_on = |grid: usize| {
        let burst = move |edge: usize| halves.likelihood(edge..edge + HALF, amplitude);
        (0..count).map(move |bit| grid + bit * BIT).map(move |edge| (burst(edge), burst(edge + HALF)))
    };
    // A reader's edge must not outweigh the card's bits.
    let most = 2.0 * amplitude * amplitude * HALF as f32 / halves.noise;
    let grid = best_by(0..BIT, |&grid| bits_on(grid).map(|(one, zero)| one.max(zero).clamp(0.0, most)).sum())?;
    let mut bits: Vec<(f32, f32)> = bits_on(grid).map(|(one, zero)| (one.min(most), zero.min(most))).collect();

    let edge = |bit: usize| grid + bit * BIT;
    let level = |edge: usize| halves.levels[edge + HALF] - halves.levels[edge];
    let shifts: Vec<f32> = (0..count).map(|bit| level(edge(bit)) - level(edge(bit) + HALF)).collect();
    let rough = likeliest_frame(&bits, latest_start / BIT)?;
    let (weight, most) = shift_weight(&bits[rough.clone()], &shifts[rough]);
    for ((one, zero), shift) in bits.iter_mut().zip(shifts) {
        let half = 0.5 * (weight * shift).max(-most).min(most);
        (*one, *zero) = (*one + half, *zero - half);
    }

    let sent = likeliest_frame(&bits, latest_start / BIT)?;
    let ratios: Vec<f32> = bits[sent.clone()].iter().map(|(one, zero)| one - zero).collect();

    // A burst ends with its last loaded half cycle.
    let end = edge(sent.end) - 1 - if *ratios.last()? > 0.0 { HALF } else { 0 };
    decide(CardType::A, &ratios, edge(sent.start - 1)..end, amplitude.abs())
}

/// The bits after the start bit, from each bit's log-likelihood ratios of a one and of a zero against silence.
fn likeliest_frame(bits: &[(f32, f32)], latest_start: usize) -> Option<Range<usize>> {
    let byte = |bits: &[(f32, f32)]| {
        let has_right_parity = bits.iter().filter(|(one, zero)| one > zero).count() % 2 == 1;
        let weakest = bits.iter().map(|(one, zero)| (one - zero).abs()).fold(f32::MAX, f32::min);
        let best = bits.iter().map(|(one, zero)| one.max(*zero)).sum::<f32>();
        best - 8.0 * LN_2 - if has_right_parity { 0.0 } else { weakest }
    };
    let bytes: Vec<f32> = bits.windows(9).map(byte).collect();
    let frames = (0..bytes.len().min(latest_start + 1)).flat_map(|start| {
        let totals = bytes[start + 1..].iter().step_by(9).scan(bits[start].0, |total, byte| {
            *total += byte;
            Some(*total)
        });
        (1..).zip(totals).skip(FEWEST_BYTES - 1).map(move |(count, total)| (start + 1..start + 1 + 9 * count, total))
    });
    best_by(frames, |frame| frame.1).map(|frame| frame.0)
}

/// The log-likelihood ratio for each unit of the `shifts` of the mean between the halves of `bits`, and the most that
/// is not taken for a click: three standard deviations over its mean.
fn shift_weight(bits: &[(f32, f32)], shifts: &[f32]) -> (f32, f32) {
    let count = bits.len() as f32;
    let mean = bits.iter().zip(shifts).map(|((one, zero), shift)| (one - zero).signum() * shift).sum::<f32>() / count;
    let variance = (shifts.iter().map(|shift| shift * shift).sum::<f32>() / count - mean * mean).max(f32::MIN_POSITIVE);
    let weight = 2.0 * mean / variance;
    (weight, weight.abs() * (mean.abs() + 3.0 * variance.sqrt()))
}
