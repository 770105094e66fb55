//! Finds the carrier in the spectrum of a chunk.

use std::f32::consts::TAU;
use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use crate::kernels::SplitIq;

/// Bins either side of a line that its window smears it over.
const LINE_WIDTH: usize = 2;
/// A line's power over the mean of all bins; noise passes it with probability e^-25 for each bin.
const PROMINENT: f32 = 25.0;
/// The weakest line, in power beside the one at the centre, that is taken for the carrier.
const BESIDE_DC: f32 = 0.04;
/// A line whose mirror image has more of its power than this (-17 dB) is a sideband, not a carrier.
const STRONGEST_MIRROR: f32 = 0.02;

#[derive(Clone)]
pub(super) struct CarrierSearch {
    fft: Arc<dyn Fft<f32>>,
    window: Vec<f32>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl CarrierSearch {
    pub(super) fn new(length: usize) -> Self {
        let fft = FftPlanner::new().plan_fft_forward(length);
        Self {
            window: (0..length).map(|n| 0.5 - 0.5 * (TAU * n as f32 / length as f32).cos()).collect(),
            bins: vec![Complex32::ZERO; length],
            scratch: vec![Complex32::ZERO; fft.get_inplace_scratch_len()],
            fft,
        }
    }

    pub(super) fn find(&mut self, input: SplitIq<'_>, dc: Complex32) -> Option<f64> {
        let length = self.bins.len();
        for (n, bin) in self.bins.iter_mut().enumerate() {
            *bin = (Complex32::new(input.re[n], input.im[n]) - dc) * (self.window[n] / length as f32);
        }
        self.fft.process_with_scratch(&mut self.bins, &mut self.scratch);
        let power = |bin: usize| self.bins[bin % length].norm_sqr();
        let strongest = |bins: std::ops::Range<usize>| bins.max_by(|&a, &b| power(a).total_cmp(&power(b)));

        let centre = strongest(length - LINE_WIDTH..length + LINE_WIDTH + 1)?;
        let beside = strongest(LINE_WIDTH + 1..length - LINE_WIDTH)?;
        // Modulation puts a line on both sides of a carrier at the centre; a carrier stands alone.
        let mirror = strongest(length - beside - LINE_WIDTH..length - beside + LINE_WIDTH + 1)?;
        let stands_alone =
            power(beside) > BESIDE_DC * power(centre) && power(mirror) < STRONGEST_MIRROR * power(beside);
        let line = if power(beside) > power(centre) || stands_alone { beside } else { centre };

        let mean = (0..length).map(power).sum::<f32>() / length as f32;
        let [below, at, above] = [line - 1, line, line + 1].map(|bin| power(bin).sqrt());
        let bin = line as f64 + f64::from(2.0 * (above - below) / (below + 2.0 * at + above));
        let frequency = bin / length as f64;
        (power(line) > PROMINENT * mean).then_some(frequency - frequency.round())
    }
}
