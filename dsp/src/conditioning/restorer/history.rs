//! The recent samples in blocks of one bit, and the onsets of modulation in them.

use std::ops::Range;

use num_complex::Complex32;

use crate::conditioning::{Scale, mean, variance};
use crate::kernels::largest_change;

// In carrier periods.
const BLOCK: f64 = 128.0;
/// An edge is measured over half a subcarrier cycle, which also holds a reader's edge.
const LAG: f64 = 8.0;
/// After an edge, a reader's level holds this long at fc/128 and fc/64, and a subcarrier's does not.
const PLATEAU: f64 = 12.0;

/// Blocks before an onset without an edge of its size: more than a SOF or an EOF is low for.
pub(super) const QUIET_BLOCKS: usize = 13;
/// Blocks in which a reader's first edge is undone: more than the longest SOF that is read.
pub(super) const BLOCKS_AHEAD: usize = 17;
/// The squared size of an onset over that of the edges before it. The peaks of noise vary by under a third of that.
const ONSET: f32 = 9.0;
/// The filters ring in the first block, and noise needs two more to show its size.
const FIRST_ONSET: usize = 3;

/// The first edge after silence.
#[derive(Clone, Copy, Debug)]
pub(super) struct Onset {
    pub(super) before: Complex32,
    pub(super) edge: Complex32,
    /// The new level holds, as a reader's does.
    pub(super) holds: bool,
    block: usize,
    place: usize,
}

#[derive(Clone, Debug)]
pub(super) struct History {
    pub(super) block: usize,
    lag: usize,
    plateau: usize,
    period: f64,
    /// `im` is empty for real samples.
    re: Vec<f32>,
    im: Vec<f32>,
    /// The squared size of each block's largest edge, once it has been needed.
    peaks: Vec<Option<f32>>,
}

impl History {
    pub(super) fn new(scale: Scale) -> Self {
        let (block, lag) = (scale.lanes(BLOCK), scale.samples(LAG).max(scale.resolution.ceil() as usize));
        Self {
            block,
            lag,
            plateau: scale.samples(PLATEAU),
            period: scale.period,
            re: Vec::new(),
            im: Vec::new(),
            peaks: Vec::new(),
        }
    }

    pub(super) fn push(&mut self, re: &[f32], im: &[f32]) {
        self.re.extend_from_slice(re);
        self.im.extend_from_slice(im);
        self.peaks.resize(self.re.len().saturating_sub(self.lag) / self.block, None);
    }

    pub(super) fn forget(&mut self, blocks: usize) {
        self.re.drain(..blocks * self.block);
        self.im.drain(..(blocks * self.block).min(self.im.len()));
        self.peaks.drain(..blocks);
    }

    pub(super) fn is_real(&self) -> bool {
        self.im.is_empty()
    }

    pub(super) fn len(&self) -> usize {
        self.re.len()
    }

    /// The blocks whose edges are all known.
    pub(super) fn blocks(&self) -> usize {
        self.peaks.len()
    }

    pub(super) fn span(&self, blocks: Range<usize>) -> Range<usize> {
        (blocks.start * self.block).min(self.len())..(blocks.end * self.block).min(self.len())
    }

    fn parts(&self, span: Range<usize>) -> [&[f32]; 2] {
        [&self.re[span.clone()], self.im.get(span).unwrap_or_default()]
    }

    pub(super) fn at(&self, index: usize) -> Complex32 {
        let index = index.min(self.len() - 1);
        Complex32::new(self.re[index], self.im.get(index).copied().unwrap_or_default())
    }

    pub(super) fn change(&self, index: usize) -> Complex32 {
        self.at(index + self.lag) - self.at(index)
    }

    pub(super) fn mean(&self, span: Range<usize>) -> Complex32 {
        let [re, im] = self.parts(span).map(mean);
        Complex32::new(re, im)
    }

    pub(super) fn peak(&mut self, block: usize) -> f32 {
        let peak = self.peaks[block].unwrap_or_else(|| {
            let [re, im] = self.parts(block * self.block..(block + 1) * self.block + self.lag);
            largest_change(re, im, self.lag)
        });
        *self.peaks[block].insert(peak)
    }

    pub(super) fn onset(&mut self, block: usize) -> Option<Onset> {
        let peak = self.peak(block);
        let mut earlier = (block.saturating_sub(QUIET_BLOCKS).max(1)..block).rev();
        if block < FIRST_ONSET || earlier.any(|earlier| ONSET * self.peak(earlier) >= peak) {
            return None;
        }
        // A pause may end in the same block, with an edge that droop has made the larger one.
        let first = self.span(block..block + 1).find(|&index| self.change(index).norm_sqr() > 0.3 * peak)?;
        let edges = (first..first + self.lag).map(|index| self.change(index));
        let edge = edges.max_by(|a, b| a.norm_sqr().total_cmp(&b.norm_sqr()))?;
        let before = self.mean(first - 2 * self.lag..first);
        let mut after = first + self.lag + 1..=first + self.lag + self.plateau;
        let holds = after.all(|index| ((self.at(index) - before) / edge).re > 0.4);
        Some(Onset { before, edge, holds, block, place: first })
    }

    fn after(&self, onset: Onset) -> Range<usize> {
        self.span(onset.block..onset.block + BLOCKS_AHEAD)
    }

    /// Whether an opposite edge follows, which it does not when the field is switched.
    pub(super) fn is_undone(&self, onset: Onset) -> bool {
        let inverse = onset.edge.inv();
        self.after(onset).any(|index| (self.change(index) * inverse).re < -0.5)
    }

    /// Whether the large edges that follow lie along the first. Those of a carrier off the centre turn.
    pub(super) fn has_one_axis(&self, onset: Onset) -> bool {
        let inverse = onset.edge.inv();
        let large =
            self.after(onset).map(|index| self.change(index) * inverse).filter(|change| change.norm_sqr() > 0.25);
        large.map(|change| change.re.abs() - 2.0 * change.im.abs()).sum::<f32>() > 0.0
    }

    /// Whether a carrier comes on at the centre and dies away, by a sixth within 75 µs: a corner above 390 Hz.
    pub(super) fn fades(&self, onset: Onset) -> bool {
        let level = |from: usize| self.mean(self.span(onset.block + from..onset.block + from + 1)).norm();
        let falls = |from: usize| level(from + 8) < level(from) * 5.0 / 6.0 || level(from) < 0.1 * onset.edge.norm();
        onset.before.norm() < 0.1 * onset.edge.norm()
            && level(1) > 0.1 * onset.edge.norm()
            && falls(1)
            && falls(4)
            && falls(7)
    }

    /// Whether the onset opens a reader's frame at fc/128: three pauses on the grid of bits, or a SOF.
    pub(super) fn opens_frame(&self, onset: Onset) -> bool {
        let (inverse, mut expected, mut edges) = (onset.edge.inv(), 1.0, Vec::new());
        for index in onset.place..self.after(onset).end {
            if expected * (self.change(index) * inverse).re > 0.5 && edges.len() < 6 {
                edges.push(index as f64 / self.period);
                expected = -expected;
            }
        }
        let is_pause = |fall: f64, rise: f64| (20.0..48.0).contains(&(rise - fall));
        let is_on_grid = |length: f64| [128.0, 192.0, 256.0].iter().any(|legal| (length - legal).abs() < 8.0);
        match edges[..] {
            [a, b, c, ..] if (1216.0..1536.0).contains(&(b - a)) => (224.0..416.0).contains(&(c - b)),
            [a, b, c, d, e, f] => {
                is_pause(a, b) && is_pause(c, d) && is_pause(e, f) && is_on_grid(c - a) && is_on_grid(e - c)
            }
            _ => false,
        }
    }

    /// Whether real samples come through a capacitor: modulation starts from about zero, where a magnitude
    /// would have its carrier.
    pub(super) fn shows_ac_coupling(&mut self, onset: Onset) -> bool {
        /// An edge that has lost this share within 75 µs decays, with a corner above 85 Hz.
        const DECAY: f32 = 0.04;
        /// The filters ring below zero by 9 % of an edge.
        const NEGATIVE: f32 = 0.15;
        let (size, block) = (onset.edge.norm(), onset.block);
        let quiet = &self.re[self.span(block - 2..block - 1)];
        // The magnitude of noise has a mean of 1.9 standard deviations.
        let is_around_zero = mean(quiet).powi(2) < variance(quiet);
        let is_negative = self.re[self.after(onset)].iter().any(|&value| value < -NEGATIVE * size);
        let level = |from: usize| self.mean(self.span(block + from..block + from + 4)).re.abs();
        let decays = is_around_zero && level(12) < (1.0 - DECAY) * level(4);
        // A click neither holds nor goes on.
        let lasts = onset.holds || block + 2 < self.blocks() && ONSET * self.peak(block + 2) > size * size;
        onset.before.norm() < 0.5 * size
            && lasts
            && (is_around_zero || is_negative)
            && (decays || self.is_undone(onset))
    }
}
