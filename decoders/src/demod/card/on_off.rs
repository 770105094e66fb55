//! Manchester bits from the amplitude of the subcarrier.

use std::cell::Cell;

use super::CardReading;
use super::manchester::{BIT, Bit, Framer};
use super::soft::{Burst, Soft};
use crate::demod::best_by;

const CYCLES_IN_HALF: usize = 4;
/// The least that the weaker half of a collided bit has, as a share of the stronger. Tuned.
const COLLISION_SHARE: f32 = 0.2;
/// The signal-to-noise ratio from which half a bit surely holds a burst: 5.5 standard deviations, 4e-8.
const CLEAR: f32 = 30.0;
/// The bits that place the grid: as many as an ATQA has.
const BITS_FITTED: usize = 19;
const BITS_KEPT: usize = 32;

/// Reads the frame that `burst` belongs to from [rectified](Soft::rectified) values.
pub(super) fn read(soft: &Soft, burst: Burst, skipped_bits: u8) -> Option<CardReading> {
    let (grid, noise) = (bit_grid(soft, burst), soft.noise / CYCLES_IN_HALF as f32);
    let on_grid = |grid: usize| {
        // The search for the start bit comes back to the same few again and again.
        let recent = [const { Cell::new(None) }; BITS_KEPT];
        let bit = |index: usize| match recent[index % BITS_KEPT].get() {
            Some((kept, bit)) if kept == index => bit,
            _ => {
                let bit = bit(soft, grid % BIT + index * BIT, noise, burst.amplitude);
                recent[index % BITS_KEPT].set(Some((index, bit)));
                bit
            }
        };
        let framer = Framer { bit, size_noise: noise, margin_noise: 2.0 * noise, skipped_bits };
        framer.frame_around(grid / BIT).filter(|reading| burst.matches(reading.amplitude))
    };
    // A frame of four bits, or one that collides throughout, can fit the grid half a bit early better.
    let has_few_edges = |reading: &CardReading| reading.frame.bits == 4 || reading.frame.collision_at.is_some();
    on_grid(grid).or_else(|| on_grid(burst.onset).filter(has_few_edges))
}

fn halves(soft: &Soft, edge: usize) -> (f32, f32) {
    (soft.level(edge, CYCLES_IN_HALF), soft.level(edge + BIT / 2, CYCLES_IN_HALF))
}

/// The bit boundary nearest the burst's onset.
fn bit_grid(soft: &Soft, burst: Burst) -> usize {
    let bits = (soft.values.len().saturating_sub(burst.onset) / BIT).min(BITS_FITTED);
    let contrast = |(first, second): (f32, f32)| (first - second).abs();
    let fit = |edge: usize| (0..bits).map(|bit| contrast(halves(soft, edge + bit * BIT))).sum::<f32>();
    let edges = burst.onset.saturating_sub(BIT / 2 + 2)..=burst.onset + BIT / 2 - 3;
    best_by(edges, |&edge| fit(edge)).unwrap_or(burst.onset)
}

/// `opening` is the amplitude at the frame's start, where all cards agree.
fn bit(soft: &Soft, edge: usize, noise: f32, opening: f32) -> Bit {
    let is_clear = |level: f32| level * level > CLEAR * noise;
    let (first, second) = halves(soft, edge);
    let bit = |first: f32, second: f32, collided, size| Bit {
        edge: edge as f64,
        value: first > second,
        margin: (first - second).abs(),
        collided,
        size,
    };
    if !is_clear(first) && !is_clear(second) {
        return bit(first, second, false, first.max(second));
    }
    // Another card's subcarrier may have any phase, so the sign says nothing here.
    let (first, second) = (first.abs(), second.abs());
    // A click, a change of load, or the other half's last edge fills only part of a half bit.
    let throughout = |from: usize| soft.level(from, 2).abs().min(soft.level(from + 4, 2).abs());
    let (stronger, weaker) = if first > second { (edge, edge + BIT / 2) } else { (edge + BIT / 2, edge) };
    let collided =
        is_clear(first.min(second)) && throughout(weaker) > COLLISION_SHARE * first.max(second).max(0.75 * opening);
    let size = if collided { first + second } else { first.max(second).min(1.5 * throughout(stronger)) };
    bit(first, second, collided, size)
}
