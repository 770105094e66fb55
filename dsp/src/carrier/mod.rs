//! Follows the carrier in IQ samples and splits the signal into envelope and quadrature.
//!
//! The envelope is the plain magnitude once the receiver's DC spike is off, so it never depends on
//! lock. The quadrature is what lies at right angles to the carrier's recent direction: load
//! modulation that leaves no trace in the magnitude shows there.

mod dc;
mod idle;
mod jumps;
mod search;

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use crate::conditioning::Scale;
use crate::kernels::{BlockSums, LANES, SplitIq, envelope_and_quadrature};
use dc::DcEstimate;
pub use idle::{IdleDetector, IdleLimits};
use jumps::{Chunk, JumpFinder};
use search::CarrierSearch;

const BLOCKS_IN_CHUNK: usize = 32;
/// How fast the carrier's direction follows a block: slow beside a bit, so that modulation stays.
const DIRECTION_GAIN: f32 = 1.0 / 8.0;
/// Below this share of the power, the followed tone is not the carrier.
const LOST: f32 = 0.5;
/// Below this share, a tone at the centre may be the DC spike with a weaker carrier beside it.
const DOUBTED: f32 = 0.96;
/// Chunks between searches while nothing changes, which keeps plain noise cheap.
const SEARCH_INTERVAL: u32 = 8;
/// Turns in a chunk beyond what the tolerances of the carrier and the receiver could undo.
const OFF_CENTRE: f64 = 6.0;
/// A rise in power by this factor may be a new carrier, and is searched at once.
const POWER_RISE: f32 = 1.5;
/// Frequency errors, in radians for each block: one that only tilts the axis a little, one beyond
/// noise that is corrected in full, and one (a third of an FFT bin) that marks another line.
const NEGLIGIBLE_ERROR: f64 = 1e-3;
const CERTAIN_ERROR: f64 = 0.02;
const OTHER_LINE: f64 = 0.01 * TAU;

/// A streaming carrier tracker.
#[derive(Clone)]
pub struct CarrierTracker {
    block: usize,
    frequency: f64,
    rotation: [Vec<f32>; 2],
    /// What the rotation comes to over a whole block.
    block_turn: Complex32,
    rotation_sum: Complex32,
    /// The smoothed carrier at the start of the next block.
    direction: Complex32,
    /// The unit vector on which the last block ended, carried to the start of the next.
    axis: Complex32,
    dc: DcEstimate,
    sums: Vec<BlockSums>,
    search: CarrierSearch,
    chunks_since_search: u32,
    power_at_search: f32,
    finder: JumpFinder,
    jumps: Vec<isize>,
}

impl CarrierTracker {
    /// A tracker that looks at the carrier once in about `block` samples: a bit's length suits.
    pub fn new(block: usize, scale: Scale) -> Self {
        let block = block.next_multiple_of(4 * LANES);
        let mut tracker = Self {
            block,
            frequency: 0.0,
            rotation: [vec![0.0; block], vec![0.0; block]],
            block_turn: Complex32::ONE,
            rotation_sum: Complex32::ZERO,
            direction: Complex32::ZERO,
            axis: Complex32::ONE,
            dc: DcEstimate::default(),
            sums: Vec::with_capacity(BLOCKS_IN_CHUNK),
            search: CarrierSearch::new(block * BLOCKS_IN_CHUNK),
            chunks_since_search: SEARCH_INTERVAL,
            power_at_search: 0.0,
            finder: JumpFinder::new(scale, block),
            jumps: Vec::new(),
        };
        tracker.tune(0.0);
        tracker
    }

    /// The number of samples that [`process`](Self::process) takes.
    pub fn chunk_length(&self) -> usize {
        self.block * BLOCKS_IN_CHUNK
    }

    /// The carrier's frequency.
    pub fn frequency(&self) -> f64 {
        self.frequency
    }

    /// Whether the followed tone held most of the last chunk's power.
    pub fn is_locked(&self) -> bool {
        self.power_and_share().1 >= LOST
    }

    /// Where the carrier's phase jumped, counted from the start of the last chunk. The first may be just before it.
    pub fn jumps(&self) -> &[isize] {
        &self.jumps
    }

    /// Samples were left out, so the next chunk shows the carrier's phase afresh.
    pub fn forget_phase(&mut self) {
        self.finder.reset();
        self.direction = Complex32::ZERO;
    }

    /// Takes one chunk and appends its envelope and quadrature.
    pub fn process(&mut self, re: &[f32], im: &[f32], envelope: &mut Vec<f32>, quadrature: &mut Vec<f32>) {
        let from = envelope.len();
        envelope.resize(from + re.len(), 0.0);
        quadrature.resize(from + re.len(), 0.0);
        let (input, start) = (SplitIq { re, im }, (self.direction, self.axis));
        self.jumps.clear();
        self.acquire(input, &mut envelope[from..], &mut quadrature[from..]);
        let chunk = Chunk {
            input,
            sums: &self.sums,
            dc: self.dc.value(),
            frequency: self.frequency,
            block_turn: self.block_turn,
        };
        self.finder.find(chunk, &mut self.jumps);
        if self.jumps.is_empty() {
            return self.follow();
        }
        (self.direction, self.axis) = start;
        self.convert(input, &mut envelope[from..], &mut quadrature[from..]);
        for &jump in &self.jumps {
            // Bridge the ringing, and the quadrature until its axis has been set anew.
            let (place, reach) = (from.saturating_add_signed(jump), 2 * self.finder.ringing());
            let (first, turned) = (place.saturating_sub(reach), from + self.block_after(jump) * self.block);
            for (values, end) in [(&mut *envelope, place + reach), (&mut *quadrature, turned.max(place + reach))] {
                let (value, end) = (values[first], end.min(values.len()));
                values[first..end].fill(value);
            }
        }
    }

    /// The first whole block after a jump.
    fn block_after(&self, jump: isize) -> usize {
        self.finder.ringing().saturating_add_signed(jump).div_ceil(self.block)
    }

    /// Converts a chunk, at a new frequency if the carrier is found elsewhere.
    fn acquire(&mut self, input: SplitIq<'_>, envelope: &mut [f32], quadrature: &mut [f32]) {
        self.convert(input, envelope, quadrature);
        if self.should_search()
            && let Some(frequency) = self.search.find(input, self.dc.value())
            && (frequency - self.frequency).abs() * self.block as f64 > OTHER_LINE / TAU
        {
            self.tune(frequency);
            self.dc.reset_weight();
            // The chunk that shows a new carrier may already hold a frame, so settle on it first.
            for _ in 0..3 {
                self.convert(input, envelope, quadrature);
                self.follow();
            }
            self.forget_phase();
            self.convert(input, envelope, quadrature);
        }
    }

    fn convert(&mut self, input: SplitIq<'_>, envelope: &mut [f32], quadrature: &mut [f32]) {
        let after_jump = |&jump: &isize| Some((self.block_after(jump), self.sums.get(self.block_after(jump))?.rotated));
        let new_directions: Vec<_> = self.jumps.iter().filter_map(after_jump).collect();
        self.sums.clear();
        let rotation = SplitIq { re: &self.rotation[0], im: &self.rotation[1] };
        let inputs = input.re.chunks_exact(self.block).zip(input.im.chunks_exact(self.block));
        let outputs = envelope.chunks_exact_mut(self.block).zip(quadrature.chunks_exact_mut(self.block));
        let (dc, per_sample) = (self.dc.value(), 1.0 / self.block as f32);
        if self.direction == Complex32::ZERO {
            let sums = envelope_and_quadrature(input, dc, rotation, Default::default(), &mut [0.0; 32], &mut [0.0; 32]);
            self.direction = sums.rotated / 32.0;
            self.axis = unit(self.direction);
        }
        for ((re, im), (envelope, quadrature)) in inputs.zip(outputs) {
            if let Some((_, sum)) = new_directions.iter().find(|(block, _)| *block == self.sums.len()) {
                (self.direction, self.axis) = (sum * per_sample, unit(*sum));
            }
            let target = unit(self.direction);
            let axis = (self.axis, (target - self.axis) * per_sample);
            let sums = envelope_and_quadrature(SplitIq { re, im }, dc, rotation, axis, envelope, quadrature);
            self.direction += (sums.rotated * per_sample - self.direction) * DIRECTION_GAIN;
            self.direction *= self.block_turn;
            self.axis = target * self.block_turn;
            self.sums.push(sums);
        }
        if new_directions.len() < self.jumps.len() {
            self.direction = Complex32::ZERO;
        }
    }

    /// The mean power of the last chunk, and the share of it that is the followed tone.
    fn power_and_share(&self) -> (f32, f32) {
        let energy: f32 = self.sums.iter().map(|sums| sums.energy).sum();
        let tone: f32 = self.sums.iter().map(|sums| (sums.rotated / self.block as f32).norm_sqr()).sum();
        let power = energy / self.chunk_length() as f32;
        (power, tone / BLOCKS_IN_CHUNK as f32 / power.max(f32::MIN_POSITIVE))
    }

    /// The power of the part of the last chunk that kept one phase throughout.
    fn steady_power(&self) -> f32 {
        let sum = self.sums.iter().fold(Complex32::ZERO, |sum, sums| sum * self.block_turn + sums.rotated);
        (sum / self.chunk_length() as f32).norm_sqr()
    }

    fn should_search(&mut self) -> bool {
        let (power, share) = self.power_and_share();
        let at_centre = self.frequency.abs() * (self.chunk_length() as f64) < OFF_CENTRE;
        self.chunks_since_search = self.chunks_since_search.saturating_add(1);
        let due = self.chunks_since_search > SEARCH_INTERVAL || power > POWER_RISE * self.power_at_search;
        let search = due && (share < LOST || at_centre && self.steady_power() < DOUBTED * power);
        if search {
            (self.chunks_since_search, self.power_at_search) = (0, power);
        }
        search
    }

    /// Corrects the frequency and the DC by what the last chunk showed.
    fn follow(&mut self) {
        self.dc.update(&self.sums, self.block, self.rotation_sum, self.block_turn);
        if !self.is_locked() {
            return;
        }
        let means = self.sums.iter().map(|sums| sums.rotated / self.block as f32);
        let turn: Complex32 = means.clone().skip(1).zip(means).map(|(later, earlier)| later * earlier.conj()).sum();
        let error = f64::from((turn * self.block_turn.conj()).arg());
        if error.abs() > NEGLIGIBLE_ERROR {
            let gain = if error.abs() > CERTAIN_ERROR { 1.0 } else { 0.5 };
            self.tune(self.frequency + gain * error / TAU / self.block as f64);
        }
    }

    fn tune(&mut self, frequency: f64) {
        self.frequency = frequency - frequency.round();
        let (step, mut rotation, mut sum) = (Complex64::cis(-TAU * frequency), Complex64::ONE, Complex64::ZERO);
        for n in 0..self.block {
            (self.rotation[0][n], self.rotation[1][n]) = (rotation.re as f32, rotation.im as f32);
            sum += rotation;
            rotation *= step;
        }
        self.block_turn = Complex32::new(rotation.re as f32, -rotation.im as f32);
        self.rotation_sum = Complex32::new(sum.re as f32, sum.im as f32);
    }
}

fn unit(value: Complex32) -> Complex32 {
    let length = value.norm_sqr().sqrt();
    if length > 0.0 { value / length } else { Complex32::ONE }
}

#[cfg(test)]
mod tests {
    use super::*;

    pub(super) const SCALE: Scale = Scale { period: 0.7375, resolution: 1.0 };

    /// Runs 20 chunks of `signal`. Returns the tracker, and the last chunk's envelope and quadrature.
    fn track(signal: impl Fn(f64) -> Complex64) -> (CarrierTracker, Vec<f32>, Vec<f32>) {
        let mut tracker = CarrierTracker::new(96, SCALE);
        let (length, mut envelope, mut quadrature) = (tracker.chunk_length(), Vec::new(), Vec::new());
        for chunk in 0..20 {
            let values = (chunk * length..(chunk + 1) * length).map(|n| signal(n as f64));
            let (re, im): (Vec<f32>, Vec<f32>) = values.map(|value| (value.re as f32, value.im as f32)).unzip();
            envelope.clear();
            quadrature.clear();
            tracker.process(&re, &im, &mut envelope, &mut quadrature);
        }
        (tracker, envelope, quadrature)
    }

    #[test]
    fn finds_a_carrier_beside_a_dc_spike_of_any_size() {
        for (frequency, dc) in [(-0.06, 0.03), (0.25, 0.9), (0.002, 0.03), (0.0, 0.0)] {
            let (tracker, envelope, quadrature) = track(|n| 0.3 * Complex64::cis(TAU * frequency * n) + dc);
            assert!((tracker.frequency() - frequency).abs() < 1e-5, "{} for {frequency}", tracker.frequency());
            assert!(envelope.iter().all(|value| (value - 0.3).abs() < 0.003), "envelope at {frequency}");
            assert!(quadrature.iter().all(|value| value.abs() < 0.01), "quadrature at {frequency}");
        }
    }

    #[test]
    fn phase_modulation_on_a_drifting_carrier_shows_in_the_quadrature() {
        let wobble = |n: f64| 0.02 * (TAU * n / 12.0).sin();
        let (_, _, quadrature) = track(|n| Complex64::cis(TAU * (0.01 + 1e-10 * n) * n + wobble(n)));
        let mean = quadrature.iter().sum::<f32>() / quadrature.len() as f32;
        for (n, value) in quadrature.iter().enumerate() {
            assert!((f64::from(value - mean) - wobble(n as f64)).abs() < 0.005);
        }
    }
}
