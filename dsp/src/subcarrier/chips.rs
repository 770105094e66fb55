//! A subcarrier as one reading for each half cycle, free of the sample rate.

use num_complex::Complex32;

use super::cycle_phasor;

pub(super) const CYCLES_IN_GROUP: usize = 16;
const HALVES_IN_BLOCK: usize = 8;
/// Blocks either side that give a block its phase. Short enough for a capture on a harmonic, where
/// the phase can turn half way round within one frame.
const PHASE_REACH: usize = 6;

/// The readings of a [`SubcarrierLoop`](super::SubcarrierLoop). Half cycle `n` runs from edge `n` to edge `n + 1`.
#[derive(Clone, Debug)]
pub struct Chips {
    period: f64,
    halves: Vec<f32>,
    edges: Vec<f32>,
    group_starts: Vec<f64>,
}

impl Chips {
    pub(super) fn new(period: f64) -> Self {
        Self { period, halves: Vec::new(), edges: Vec::new(), group_starts: Vec::new() }
    }

    pub(super) fn push_group(&mut self, start: f64, readings: &[f32]) {
        let pairs = readings.as_chunks::<2>().0;
        self.edges.extend(pairs.iter().map(|pair| pair[0]));
        self.halves.extend(pairs.iter().map(|pair| pair[1]));
        self.group_starts.push(start);
    }

    /// The level in each half cycle.
    pub fn halves(&self) -> &[f32] {
        &self.halves
    }

    /// The position, in samples, of the (fractional) edge `edge`.
    pub fn position(&self, edge: f64) -> f64 {
        let group = (edge as usize / (2 * CYCLES_IN_GROUP)).min(self.group_starts.len().saturating_sub(1));
        let start = self.group_starts.get(group).copied().unwrap_or_default();
        start + (edge - (2 * CYCLES_IN_GROUP * group) as f64) * self.period / 2.0
    }

    fn phasor(&self, half: usize) -> Complex32 {
        let (edges, halves) = (&self.edges[half..half + 3], &self.halves[half..half + 2]);
        let phasor = cycle_phasor(&[edges[0], halves[0], edges[1], halves[1], edges[2]]);
        if half.is_multiple_of(2) { phasor } else { -phasor }
    }

    /// For each half cycle, the subcarrier's signed amplitude over the cycle that it begins.
    /// Which phase is positive is arbitrary, but the same throughout.
    ///
    /// What the loop left of the phase is taken out here. With `loop_is_sure` that never goes as far as
    /// a quarter cycle, since bits of a single cycle can feign one.
    pub fn coherent(&self, loop_is_sure: bool) -> Vec<f32> {
        let pull = if loop_is_sure { 1.0 } else { 0.0 };
        let square = |sum: Complex32| sum * sum + pull * sum.norm_sqr();
        let phasors: Vec<Complex32> = (0..self.halves.len().saturating_sub(2)).map(|half| self.phasor(half)).collect();
        let squares: Vec<Complex32> = phasors.chunks(HALVES_IN_BLOCK).map(|block| square(block.iter().sum())).collect();
        let mut soft = Vec::with_capacity(phasors.len());
        let mut axis = Complex32::ONE;
        for (index, block) in phasors.chunks(HALVES_IN_BLOCK).enumerate() {
            let nearby = &squares[index.saturating_sub(PHASE_REACH)..squares.len().min(index + PHASE_REACH + 1)];
            axis = half_angle(nearby.iter().sum(), axis);
            soft.extend(block.iter().map(|phasor| phasor.re * axis.re + phasor.im * axis.im));
        }
        soft
    }
}

/// The unit vector at half the angle of `square`: of the two, the one nearer `previous`.
fn half_angle(square: Complex32, previous: Complex32) -> Complex32 {
    let scale = square.l1_norm();
    if scale <= f32::MIN_POSITIVE {
        return previous;
    }
    let relative = square / scale * previous.conj() * previous.conj();
    let axis = (relative + relative.norm_sqr().sqrt()) * previous;
    let length = axis.norm_sqr().sqrt();
    if length > 1e-6 { axis / length } else { previous }
}
