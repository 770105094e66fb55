//! Reduces each short cell of a stream to its mean, its variance and one tone: the detector's input.

use std::f64::consts::TAU;

use num_complex::Complex32;

use crate::kernels::{CellGroup, LANES, cell_groups};

/// What one cell holds.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cell {
    /// The mean of its values.
    pub mean: f32,
    /// Their variance.
    pub variance: f32,
    /// The watched tone, with its phase at the cell's start. White noise gives it a mean power
    /// equal to the variance.
    pub tone: Complex32,
}

impl CellGroup {
    /// The cells in a group.
    pub const CELLS: usize = LANES;

    /// The cell `index`.
    #[inline]
    pub fn cell(&self, index: usize) -> Cell {
        let tone = Complex32::new(self.tones[0][index], self.tones[1][index]);
        Cell { mean: self.means[index], variance: self.variances[index], tone }
    }
}

/// Measures cells of one length, watching for one tone.
#[derive(Clone, Debug)]
pub struct CellMeter {
    cosine: Vec<f32>,
    sine: Vec<f32>,
    turn: Complex32,
}

impl CellMeter {
    /// A meter with cells of about `length` samples, watching for a tone of `frequency`.
    pub fn new(length: f64, frequency: f64) -> Self {
        let length = ((length / LANES as f64).round() as usize).max(1) * LANES;
        let taps = |wave: fn(f64) -> f64| {
            let value = |n: usize| wave(-TAU * frequency * n as f64);
            let mean = (0..length).map(value).sum::<f64>() / length as f64;
            (0..length).map(|n| ((value(n) - mean) / (length as f64).sqrt()) as f32).collect()
        };
        let turn = Complex32::cis((TAU * frequency * length as f64) as f32);
        Self { cosine: taps(f64::cos), sine: taps(f64::sin), turn }
    }

    /// The samples in a cell.
    pub fn length(&self) -> usize {
        self.cosine.len()
    }

    /// How a steady tone's phase moves on from one cell to the next.
    pub fn turn(&self) -> Complex32 {
        self.turn
    }

    /// Replaces `groups` by the whole cells in `values`, and returns how many cells those are.
    pub fn measure(&self, values: &[f32], groups: &mut Vec<CellGroup>) -> usize {
        groups.clear();
        cell_groups(values, &self.cosine, &self.sine, groups);
        values.len() / self.length()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_faint_tone_is_measured_beside_a_large_mean() {
        let values: Vec<f32> = (0..96).map(|n| 0.9 + 1e-3 * (TAU * 0.0847 * f64::from(n)).cos() as f32).collect();
        let (meter, mut groups) = (CellMeter::new(47.2, 0.0847), Vec::new());
        assert_eq!(meter.measure(&values, &mut groups), 2);
        let cells = [groups[0].cell(0), groups[0].cell(1)];
        assert!((cells[0].mean - 0.9).abs() < 1e-4);
        assert!((cells[0].variance / 0.5e-6 - 1.0).abs() < 0.05);
        assert!((cells[0].tone.norm() / (0.5e-3 * 48f32.sqrt()) - 1.0).abs() < 0.05);
        assert!((cells[0].tone * meter.turn() / cells[1].tone - 1.0).norm() < 0.05);
    }
}
