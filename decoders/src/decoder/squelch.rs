//! The squelch: skips idle IQ without making an envelope of it.
//!
//! Each chunk is tested against limits tighter than the detector's. The last idle one is held back,
//! so that decoding resumes well before whatever opened the squelch.

use proxscope_dsp::internal::{IdleDetector, IdleLimits};

use super::detector::{Detector, SHALLOWEST_DROP};
use super::field::FieldDetector;
use super::noise::FALSE_ALARM_EXPONENT;
use super::value::Value;

/// Idle chunks that are decoded all the same, since the scanner lags the input by up to so many.
const HANG_CHUNKS: usize = 2;
/// The squelch's limits are this share of the way from the noise to the detector's.
const LIMIT_SHARE: f32 = 0.75;
/// In standard deviations of a cell's mean: false-alarm probability 1.6e-6 for each cell.
const LEVEL_SCATTER: f32 = 4.8;
/// With the field off, over the variance of I or Q: 1.7 times that of both together.
const NO_FIELD_VARIANCE: f32 = 3.4;
/// With the field off, the rise in level that may be a carrier: less than `field::EMERGED`.
const NO_FIELD_LEVEL: f32 = 1.2;

/// What a carrier must keep within for the detector to have found nothing in it.
pub(super) fn idle_limits(detector: &Detector, field: &FieldDetector) -> IdleLimits {
    let (noise, level) = (detector.noise(), field.level());
    let [along, across] = noise.variance;
    if !field.is_on() {
        let variance = NO_FIELD_VARIANCE * along.max(across);
        return IdleLimits { level: 0.0..NO_FIELD_LEVEL * level, variance, tone: [f32::INFINITY; 2] };
    }
    let leeway = (0.5 * SHALLOWEST_DROP * level).max(LEVEL_SCATTER * (along / detector.cell_length() as f32).sqrt());
    IdleLimits {
        level: level - leeway..level + leeway,
        variance: along + across + LIMIT_SHARE * (detector.burst_ratio() - 1.0) * along.min(across),
        tone: noise.at_subcarrier.map(|noise| LIMIT_SHARE * FALSE_ALARM_EXPONENT * noise),
    }
}

pub(super) struct Squelch {
    idle: IdleDetector,
    chunk_values: usize,
    hang_chunks: usize,
    /// The chunks that have been taken and not decoded, and the last of them.
    taken: u64,
    held: Vec<f32>,
}

impl Squelch {
    pub(super) fn new(idle: IdleDetector, chunk_values: usize) -> Self {
        Self { idle, chunk_values, hang_chunks: HANG_CHUNKS, taken: 0, held: Vec::new() }
    }

    pub(super) fn is_closing(&self) -> bool {
        self.hang_chunks > 0
    }

    /// Looks at a chunk that is decoded in any case.
    pub(super) fn stays_idle<T: Value>(&mut self, chunk: &[T]) -> bool {
        self.hang_chunks -= 1;
        T::is_idle(chunk, &mut self.idle)
    }

    /// Takes the idle chunks that `values` begins with, up to `most` samples since the squelch closed.
    /// Returns the rest, and whether that begins with a chunk that opens the squelch.
    pub(super) fn skip_idle<'a, T: Value>(&mut self, values: &'a [T], most: u64) -> (&'a [T], bool) {
        let allowed = (most / (self.chunk_values as u64 / 2)).saturating_sub(self.taken);
        let chunks = values.chunks_exact(self.chunk_values).take(allowed as usize);
        let count = chunks.take_while(|chunk| T::is_idle(chunk, &mut self.idle)).count();
        let (skipped, rest) = values.split_at(count * self.chunk_values);
        if let Some(last) = skipped.rchunks(self.chunk_values).next() {
            self.held.clear();
            T::append(last, &mut self.held);
        }
        self.taken += count as u64;
        (rest, rest.len() >= self.chunk_values)
    }

    /// How many samples were passed over, and the values after them that were held back.
    pub(super) fn end(self) -> (u64, Vec<f32>) {
        (self.taken.saturating_sub(1) * self.chunk_values as u64 / 2, self.held)
    }
}
