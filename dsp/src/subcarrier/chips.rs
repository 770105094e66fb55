//! A subcarrier as one reading for each half cycle, free of the sample rate.

use std::array::from_fn;

use num_complex::Complex32;

pub(super) const CYCLES_IN_GROUP: usize = 16;
pub(super) const READINGS_IN_GROUP: usize = 4 * CYCLES_IN_GROUP;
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

    /// The level across each edge.
    pub fn edges(&self) -> &[f32] {
        &self.edges
    }

    /// The position, in samples, of the (fractional) edge `edge`.
    pub fn position(&self, edge: f64) -> f64 {
        let group = (edge as usize / (2 * CYCLES_IN_GROUP)).min(self.group_starts.len().saturating_sub(1));
        let start = self.group_starts.get(group).copied().unwrap_or_default();
        start + (edge - (2 * CYCLES_IN_GROUP * group) as f64) * self.period / 2.0
    }

    /// The in-phase and the quadrature values of the cycles that the half cycles of a block begin, each as
    /// [`cycle_phasor`](super::cycle_phasor) gives them; zero past the end.
    #[inline(always)]
    fn phasors(&self, block: usize) -> [[f32; HALVES_IN_BLOCK]; 2] {
        const SIGNS: [f32; HALVES_IN_BLOCK] = [1.0, -1.0, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0];
        let (edges, halves) = (&self.edges[block * HALVES_IN_BLOCK..], &self.halves[block * HALVES_IN_BLOCK..]);

        let parts = |edges: &[f32; HALVES_IN_BLOCK + 2], halves: &[f32; HALVES_IN_BLOCK + 2]| {
            [
                from_fn(|half| SIGNS[half] * (halves[half] - halves[half + 1])),
                from_fn(|half| SIGNS[half] * (0.5 * (edges[half] + edges[half + 2]) - edges[half + 1])),
            ]
        };
        match edges.first_chunk().zip(halves.first_chunk()) {
            Some((edges, halves)) => parts(edges, halves),
            None => {
                let padded = |values: &[f32]| from_fn(|half| values.get(half).copied().unwrap_or_default());
                parts(&padded(edges), &padded(halves))
                    .map(|part| from_fn(|half| if half + 2 < edges.len() { part[half] } else { 0.0 }))
            }
        }
    }

    /// For each half cycle, the subcarrier's signed amplitude over the cycle that it begins.
    /// Which phase is positive is arbitrary, but the same throughout.
    ///
    /// What the loop left of the phase is taken out here. With `is_locked`, the correction stays under a quarter
    /// cycle, since bits of a single cycle can look like such an error.
    pub fn coherent(&self, is_locked: bool) -> Vec<f32> {
        let pull = if is_locked { 1.0 } else { 0.0 };
        let square = |sum: Complex32| sum * sum + pull * sum.norm_sqr();
        let count = self.halves.len().saturating_sub(2);
        let sum = |block: usize| {
            self.phasors(block).map(|[a, b, c, d, e, f, g, h]| ((a + e) + (c + g)) + ((b + f) + (d + h)))
        };
        let squares: Vec<Complex32> =
            (0..count.div_ceil(HALVES_IN_BLOCK)).map(sum).map(|[re, im]| square(Complex32::new(re, im))).collect();
        let mut soft = Vec::with_capacity(self.halves.len());
        let mut axis = Complex32::ONE;
        for block in 0..squares.len() {
            let nearby = &squares[block.saturating_sub(PHASE_REACH)..squares.len().min(block + PHASE_REACH + 1)];
            axis = half_angle(nearby.iter().sum(), axis);
            let [re, im] = self.phasors(block);
            soft.extend_from_slice(&from_fn::<_, HALVES_IN_BLOCK, _>(|half| re[half] * axis.re + im[half] * axis.im));
        }
        soft.truncate(count);
        soft
    }
}

/// The unit vector at half the angle of `square`: of the two, the one nearer `previous`.
fn half_angle(square: Complex32, previous: Complex32) -> Complex32 {
    let scale = square.l1_norm();
    if scale <= f32::MIN_POSITIVE {
        return previous;
    }
    let Complex32 { re, im } = square / scale;
    let length = (re * re + im * im).sqrt();
    let root = if re >= 0.0 { Complex32::new(length + re, im) } else { Complex32::new(im, length - re) };
    let agreement = root.re * previous.re + root.im * previous.im;
    root * root.norm_sqr().sqrt().recip().copysign(agreement)
}
