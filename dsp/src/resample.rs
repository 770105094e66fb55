//! Changing the sample rate by a whole factor, without delay: output `n` lies at input `n * down / up`.

use crate::fir::{low_pass, unit_gain};
use crate::kernels::{LANES, dot_strided};

/// Input samples either side of an interpolated one. Long, because at 2 MS/s the subcarrier and
/// its image are only 0.3 MHz apart.
const INTERPOLATION_REACH: usize = 16;
/// Cycles of the cutoff frequency either side of a decimated sample.
const DECIMATION_REACH: f64 = 2.5;

/// A change of rate.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Ratio {
    /// This many outputs for each input.
    Up(usize),
    /// One output for each `factor` inputs, keeping frequencies below `cutoff`.
    Down {
        /// Inputs for each output.
        factor: usize,
        /// In cycles per input sample.
        cutoff: f64,
    },
}

impl Ratio {
    /// Outputs for each input.
    pub fn gain(self) -> f64 {
        match self {
            Self::Up(factor) => factor as f64,
            Self::Down { factor, .. } => 1.0 / factor as f64,
        }
    }
}

/// A streaming polyphase filter.
#[derive(Clone, Debug)]
pub struct Resampler {
    table: Vec<f32>,
    width: usize,
    stride: usize,
    history: Vec<f32>,
}

impl Resampler {
    /// A resampler that takes the stream to have held its first value before it began.
    pub fn new(ratio: Ratio) -> Self {
        let (rows, stride, cutoff, reach) = match ratio {
            Ratio::Up(factor) => (factor, 1, 0.5, INTERPOLATION_REACH),
            Ratio::Down { factor, cutoff } => (1, factor, cutoff, ((DECIMATION_REACH / cutoff) as usize).max(factor)),
        };
        let width = (2 * reach).next_multiple_of(LANES);
        let row = |row: usize| {
            let centre = (width / 2 - 1) as f64 + row as f64 / rows as f64;
            unit_gain((0..width).map(move |tap| low_pass(tap as f64 - centre, cutoff, reach as f64)))
        };
        Self { table: (0..rows).flat_map(row).collect(), width, stride, history: Vec::new() }
    }

    /// Takes `input` and appends the outputs that it completes.
    pub fn process(&mut self, input: &[f32], output: &mut Vec<f32>) {
        if let (true, Some(&first)) = (self.history.is_empty(), input.first()) {
            self.history.resize(self.width / 2 - 1, first);
        }
        self.history.extend_from_slice(input);
        let places = dot_strided(&self.history, &self.table, self.width, self.stride, output);
        self.history.drain(..places * self.stride);
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    fn resampled_tone(ratio: Ratio, frequency: f64) -> Vec<f32> {
        let tone: Vec<f32> = (0..2000).map(|n| (TAU * frequency * f64::from(n)).sin() as f32).collect();
        let (mut resampler, mut output) = (Resampler::new(ratio), Vec::new());
        tone.chunks(37).for_each(|block| resampler.process(block, &mut output));
        output
    }

    #[test]
    fn a_tone_keeps_its_level_and_its_time() {
        for (ratio, frequency) in [(Ratio::Up(3), 0.42), (Ratio::Down { factor: 5, cutoff: 0.08 }, 0.02)] {
            let output = resampled_tone(ratio, frequency);
            assert!(output.len() as f64 > 1900.0 * ratio.gain());
            for (n, &value) in output.iter().enumerate().skip(100) {
                assert!((f64::from(value) - (TAU * frequency * n as f64 / ratio.gain()).sin()).abs() < 0.02);
            }
        }
    }

    #[test]
    fn decimation_removes_what_would_alias() {
        let output = resampled_tone(Ratio::Down { factor: 5, cutoff: 0.08 }, 0.17);
        assert!(output[20..].iter().all(|value| value.abs() < 0.005));
    }
}
