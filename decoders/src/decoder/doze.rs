//! Passes over IQ in which nothing happens, without making an envelope of it.
//!
//! A sentry with tighter bounds than the detector's looks at each chunk. The last still one is held
//! back, so that on an alarm the decoder resumes well before whatever raised it.

use proxscope_dsp::internal::{Sentry, Stillness};

use super::detector::{Detector, SHALLOWEST_DROP};
use super::field::FieldWatch;
use super::plane_watch::RARITY;
use super::value::Value;

/// Still chunks that are decoded all the same, since the scanner lags the input by up to so many.
const DROWSY_CHUNKS: usize = 2;
/// The sentry's bounds are this share of the way from the noise to the detector's.
const CAUTION: f32 = 0.75;
/// In standard deviations of a cell's mean.
const LEVEL_SCATTER: f32 = 4.8;

/// What a carrier must keep within for the detector to have found nothing in it.
pub(super) fn stillness(detector: &Detector, field: &FieldWatch) -> Stillness {
    let (noise, level) = (detector.noise(), field.level());
    let [along, across] = noise.variance;
    if !field.is_on() {
        // Only a carrier can end this. The magnitude of noise varies less than each of its parts.
        return Stillness { level: 0.0..1.2 * level, variance: 3.4 * along.max(across), tone: [f32::INFINITY; 2] };
    }
    let leeway = (0.5 * SHALLOWEST_DROP * level).max(LEVEL_SCATTER * (along / detector.cell_length() as f32).sqrt());
    Stillness {
        level: level - leeway..level + leeway,
        variance: along + across + CAUTION * (detector.burst_ratio() - 1.0) * along.min(across),
        tone: noise.at_subcarrier.map(|noise| CAUTION * RARITY * noise),
    }
}

pub(super) struct Doze {
    sentry: Sentry,
    chunk_values: usize,
    drowsy_chunks: usize,
    /// The chunks that have been taken and not decoded, and the last of them.
    taken: u64,
    held: Vec<f32>,
}

impl Doze {
    pub(super) fn new(sentry: Sentry, chunk_values: usize) -> Self {
        Self { sentry, chunk_values, drowsy_chunks: DROWSY_CHUNKS, taken: 0, held: Vec::new() }
    }

    pub(super) fn is_drowsy(&self) -> bool {
        self.drowsy_chunks > 0
    }

    /// Looks at a chunk that is decoded in any case.
    pub(super) fn stays_still<T: Value>(&mut self, chunk: &[T]) -> bool {
        self.drowsy_chunks -= 1;
        T::is_still(chunk, &mut self.sentry)
    }

    /// Takes the still chunks that `values` begins with, up to `most` samples since the doze began.
    /// Returns the rest, and whether that begins with a chunk that ends the doze.
    pub(super) fn take_still<'a, T: Value>(&mut self, values: &'a [T], most: u64) -> (&'a [T], bool) {
        let allowed = (most / (self.chunk_values as u64 / 2)).saturating_sub(self.taken);
        let chunks = values.chunks_exact(self.chunk_values).take(allowed as usize);
        let count = chunks.take_while(|chunk| T::is_still(chunk, &mut self.sentry)).count();
        let (still, rest) = values.split_at(count * self.chunk_values);
        if let Some(last) = still.rchunks(self.chunk_values).next() {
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
