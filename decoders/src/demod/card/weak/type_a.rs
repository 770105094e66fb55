//! A weak Type A card's Manchester bits.
//!
//! A burst is a subcarrier, and also a shift of the carrier's mean, which holds as much energy again. The subcarrier
//! places the frame. The shift, which receivers and slow noise treat differently, is measured on the frame itself and
//! weighted by how well it shows.

use std::f32::consts::{FRAC_2_PI, LN_2};
use std::ops::Range;

use super::{CardReading, HalfCycles, decide};
use crate::CardType;
use crate::demod::best_by;
use crate::demod::card::manchester::BIT;
use crate::demod::risk::{CRC_MISSES, MOST_RISK};

const HALF: usize = BIT / 2;
/// The mean square of a block of four cycles at any offset to the bursts, over amplitude²: 1/2 for equal bits in
/// line with them, 1/3 for equal bits at a random offset, and 5/12 for random ones.
const DUTY: f32 = 5.0 / 12.0;
/// The variance that white noise leaves on a shift, over that on a cycle's amplitude: 32 readings of half that variance,
/// each correlated by 1/π with its two neighbours.
const WHITE_SHIFT_NOISE: f32 = 16.0 * (1.0 + FRAC_2_PI);
/// In measuring the shift. Tuned.
const ROUNDS: usize = 4;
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
    let shift = Shift::measure(&bits[rough.clone()], &shifts[rough], halves.noise);
    for ((one, zero), value) in bits.iter_mut().zip(shifts) {
        (*one, *zero) = (*one + shift.likelihood(value), *zero + shift.likelihood(-value));
    }

    let sent = likeliest_frame(&bits, latest_start / BIT)?;
    let ratios: Vec<f32> = bits[sent.clone()].iter().map(|(one, zero)| one - zero).collect();
    // A burst ends with its last loaded half cycle.
    let end = edge(sent.end) - 1 - if *ratios.last()? > 0.0 { HALF } else { 0 };
    let reading = decide(CardType::A, &ratios, edge(sent.start - 1)..end, amplitude.abs())?;
    has_sure_ends(&bits, sent, &reading.frame.data).then_some(reading)
}

/// Whether the frame is neither part of a longer one, nor longer than it was sent. A CRC does not show that for a last
/// byte of 00: a frame with a right CRC_A still has one when that is added.
fn has_sure_ends(bits: &[(f32, f32)], sent: Range<usize>, data: &[u8]) -> bool {
    let Some(after) = bits.get(sent.end..sent.end + 9) else { return false };
    let before = &bits[sent.start.saturating_sub(10)..sent.start - 1];
    let presence = |bits: &[(f32, f32)]| bits.iter().map(|(one, zero)| one.max(*zero) - LN_2).sum::<f32>();
    let zero_byte = |bits: &[(f32, f32)]| bits[..8].iter().map(|bit| bit.1 - LN_2).sum::<f32>() + bits[8].0;
    let (sure, sure_with_crc) = (MOST_RISK.ln() as f32, (MOST_RISK / CRC_MISSES).ln() as f32);
    presence(before).max(presence(after)) < sure_with_crc
        && zero_byte(after) < sure
        && (data.last() != Some(&0) || zero_byte(&bits[sent.end - 9..]) > -sure)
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

/// The difference between the means of a bit's halves.
struct Shift {
    /// For a one.
    mean: f32,
    variance: f32,
}

impl Shift {
    /// From its `values` in `bits`, by expectation and maximisation. `noise` is that on a cycle's amplitude.
    fn measure(bits: &[(f32, f32)], values: &[f32], noise: f32) -> Self {
        let count = bits.len() as f32;
        let mean_square = values.iter().map(|value| value * value).sum::<f32>() / count;
        (0..ROUNDS).fold(Self { mean: 0.0, variance: 1.0 }, |last, _| {
            let sign =
                |(one, zero): (f32, f32), value: f32| (0.5 * (one - zero) + last.mean / last.variance * value).tanh();
            let mean = bits.iter().zip(values).map(|(&bit, &value)| sign(bit, value) * value).sum::<f32>() / count;
            Self { mean, variance: (mean_square - mean * mean).max(WHITE_SHIFT_NOISE * noise) }
        })
    }

    /// The log-likelihood ratio of a one against silence. A value three standard deviations over the mean is a click.
    fn likelihood(&self, value: f32) -> f32 {
        let most = self.mean.abs() + 3.0 * self.variance.sqrt();
        self.mean * (value.max(-most).min(most) - 0.5 * self.mean) / self.variance
    }
}
