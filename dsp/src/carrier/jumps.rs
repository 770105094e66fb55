//! Finds jumps in the carrier's phase, which is all that shows of samples lost without notice.
//!
//! A jump leaves the magnitude as it was, is as sharp as the receiver can pass, and has steady carrier on both sides.
//! A change of load is none of these.

use std::f64::consts::TAU;

use num_complex::Complex32;

use crate::conditioning::Scale;
use crate::kernels::{BlockSums, SplitIq};

/// Blocks before a chunk that are kept, for a jump near its start.
const BLOCKS_KEPT: usize = 2;
/// The smallest jump in radians: above the 0.024 that a second carrier at 20 % and 1 kHz turns it in two blocks.
const SMALLEST: f32 = 0.04;
/// The same where a card's load could turn it as sharply: under 2 MS/s, which hides the subcarrier.
const SMALLEST_WHEN_COARSE: f32 = 0.4;
const COARSE: f64 = 6.9;
/// A turn between two blocks is looked into if its square is this many times their variance, or if it is large anyway.
const CLEAR: f32 = 9.0;
const LARGE: f32 = 0.3;
/// The change in magnitude, and the RMS scatter on each side, as a share of the jump.
const TOLERANCE: f32 = 0.15;
/// In cycles for each carrier period (1 kHz): nearer to the centre, lost samples hardly turn the carrier.
const LEAST_OFFSET: f64 = 7.4e-5;
/// Independent samples on each side of a jump that its ringing covers, and that show the carrier beyond.
const RINGING: f64 = 2.0;
const SIDE: f64 = 6.0;

#[derive(Clone, Debug)]
pub(super) struct JumpFinder {
    scale: Scale,
    block: usize,
    /// The last blocks' samples and sums; empty after a break.
    kept: Vec<Complex32>,
    sums: Vec<BlockSums>,
    /// Counted from the start of the next chunk.
    last_jump: isize,
}

/// What the tracker knows about a chunk.
#[derive(Clone, Copy)]
pub(super) struct Chunk<'a> {
    pub(super) input: SplitIq<'a>,
    pub(super) sums: &'a [BlockSums],
    pub(super) dc: Complex32,
    pub(super) frequency: f64,
    pub(super) block_turn: Complex32,
}

impl JumpFinder {
    pub(super) fn new(scale: Scale, block: usize) -> Self {
        Self { scale, block, kept: Vec::new(), sums: Vec::new(), last_jump: isize::MIN }
    }

    pub(super) fn reset(&mut self) {
        self.kept.clear();
        self.sums.clear();
    }

    pub(super) fn ringing(&self) -> usize {
        (RINGING * self.scale.resolution).ceil() as usize
    }

    /// Appends the places of the jumps, counted from the chunk's start. The first may be just before it.
    pub(super) fn find(&mut self, chunk: Chunk<'_>, jumps: &mut Vec<isize>) {
        if chunk.frequency.abs() * self.scale.period < LEAST_OFFSET {
            return self.reset();
        }
        let (input, kept, expected) = (chunk.input, self.kept.len(), (chunk.block_turn * chunk.block_turn).conj());
        let sample = |index: usize| match index.checked_sub(kept) {
            Some(index) => Complex32::new(input.re[index], input.im[index]),
            None => self.kept[index],
        };
        self.sums.extend_from_slice(chunk.sums);
        for (first, blocks) in self.sums.windows(3).enumerate() {
            if !self.turns(&blocks[0], &blocks[2], expected) {
                continue;
            }
            let step = Complex32::cis((-TAU * chunk.frequency) as f32);
            let turns = std::iter::successors(Some(Complex32::ONE), |turn| Some(turn * step));
            let span = first * self.block..(first + 3) * self.block;
            let values: Vec<Complex32> =
                span.clone().zip(turns).map(|(index, turn)| (sample(index) - chunk.dc) * turn).collect();
            let place = self.locate(&values).map(|index| (span.start + index) as isize - kept as isize);
            if let Some(place) = place.filter(|&place| place > self.last_jump.saturating_add(self.block as isize)) {
                self.last_jump = place;
                jumps.push(place);
            }
        }
        let last = input.re.len() - BLOCKS_KEPT * self.block..input.re.len();
        self.kept.clear();
        self.kept.extend(last.map(|index| Complex32::new(input.re[index], input.im[index])));
        self.sums.drain(..self.sums.len() - BLOCKS_KEPT);
        self.last_jump = self.last_jump.saturating_sub(input.re.len() as isize);
    }

    /// Whether two blocks both hold a carrier, with a clear turn between them.
    fn turns(&self, before: &BlockSums, after: &BlockSums, expected: Complex32) -> bool {
        let product = after.rotated * before.rotated.conj() * expected;
        if product.im.abs() < 0.5 * SMALLEST * product.re {
            return false;
        }
        let scatter = |sums: &BlockSums| sums.energy * self.block as f32 / sums.rotated.norm_sqr() - 1.0;
        let (angle, scatters) = (product.arg().abs(), [scatter(before), scatter(after)]);
        scatters.iter().all(|&scatter| scatter < 1.0)
            && (angle > LARGE || angle * angle > CLEAR * scatters[0].min(scatters[1]))
    }

    fn locate(&self, values: &[Complex32]) -> Option<usize> {
        let (ringing, half) = (self.ringing(), self.scale.resolution.ceil() as usize);
        let side = self
            .scale
            .samples(16.0)
            .max((SIDE * self.scale.resolution) as usize)
            .min(self.block - ringing.min(self.block / 2));
        let turn_only = |index: usize| {
            let (before, after) = (values[index - half], values[index + half]);
            (after - before).norm() - (after.norm() - before.norm()).abs() / TOLERANCE / 2.0
        };
        let places = ringing + side..values.len().saturating_sub(ringing + side);
        let (place, _) = places.map(|index| (index, turn_only(index))).max_by(|a, b| a.1.total_cmp(&b.1))?;
        let [(before, scatter_before), (after, scatter_after)] =
            [place - ringing - side, place + ringing + 1].map(|from| {
                let values = &values[from..from + side];
                let mean = values.iter().sum::<Complex32>() / side as f32;
                (mean, (values.iter().map(|value| (value - mean).norm_sqr()).sum::<f32>() / side as f32).sqrt())
            });
        let (jump, is_coarse) = ((after - before).norm(), self.scale.resolution > COARSE * self.scale.period);
        let is_clean = scatter_before.max(scatter_after).max((after.norm() - before.norm()).abs()) < TOLERANCE * jump;
        let level = values.iter().map(|value| value.norm()).sum::<f32>() / values.len() as f32;
        (is_clean && jump > level * if is_coarse { SMALLEST_WHEN_COARSE } else { SMALLEST }).then_some(place)
    }
}
