//! The latest samples, kept in memory so that they can be saved after the fact.

use std::collections::VecDeque;
use std::sync::Arc;

use anyhow::Result;
use proxscope_recordings::{Annotation, Encoding, SampleFormat};

use super::recording::Recording;

/// 1.6 s of 16-bit IQ at 10 MS/s.
const BYTES: usize = 64_000_000;
const ANNOTATIONS: usize = 20_000;
const SCALE: f32 = 32_768.0;

#[derive(Clone)]
enum Values {
    /// Exact for sources of up to 16 bits, in half the memory.
    Short(Arc<[i16]>),
    Float(Arc<[f32]>),
}

#[derive(Clone)]
struct Stretch {
    start: u64,
    after_gap: bool,
    values: Values,
}

impl Stretch {
    fn bytes(&self) -> usize {
        size_of::<Self>()
            + match &self.values {
                Values::Short(values) => size_of_val(&**values),
                Values::Float(values) => size_of_val(&**values),
            }
    }
}

/// Cloning it copies no samples.
#[derive(Clone)]
pub(super) struct History {
    format: SampleFormat,
    stretches: VecDeque<Stretch>,
    annotations: VecDeque<Annotation>,
    bytes: usize,
    after_gap: bool,
}

impl History {
    pub(super) fn new(format: SampleFormat) -> Self {
        Self { format, stretches: VecDeque::new(), annotations: VecDeque::new(), bytes: 0, after_gap: false }
    }

    pub(super) fn push(&mut self, start: u64, values: &[f32]) {
        let values = match self.format.encoding() {
            Encoding::U8 | Encoding::I8 | Encoding::U16 | Encoding::I16 => {
                Values::Short(values.iter().map(|&value| short(value)).collect())
            }
            _ => Values::Float(values.into()),
        };
        let stretch = Stretch { start, after_gap: std::mem::take(&mut self.after_gap), values };
        self.bytes += stretch.bytes();
        self.stretches.push_back(stretch);
        while self.bytes > BYTES {
            self.bytes -= self.stretches.pop_front().map_or(self.bytes, |oldest| oldest.bytes());
        }
    }

    pub(super) fn gap(&mut self) {
        self.after_gap = true;
    }

    pub(super) fn annotate(&mut self, annotation: Annotation) {
        if self.annotations.len() == ANNOTATIONS {
            self.annotations.pop_front();
        }
        self.annotations.push_back(annotation);
    }

    /// Forgets the stretches that end by `position`. Returns where the rest begins.
    pub(super) fn forget_before(&mut self, position: u64) -> Option<u64> {
        while self.stretches.get(1).is_some_and(|second| second.start <= position) {
            self.bytes -= self.stretches.pop_front()?.bytes();
        }
        let first = self.stretches.front_mut()?;
        first.after_gap = false;
        Some(first.start)
    }

    pub(super) fn write(self, recording: &mut Recording) -> Result<()> {
        for stretch in self.stretches {
            if stretch.after_gap {
                recording.gap(stretch.start - recording.position());
            }
            match stretch.values {
                Values::Short(values) => {
                    recording.write(&values.iter().map(|&v| f32::from(v) / SCALE).collect::<Vec<_>>())
                }
                Values::Float(values) => recording.write(&values),
            }?;
        }
        self.annotations.into_iter().try_for_each(|annotation| recording.annotate(annotation))
    }
}

/// A saturating cast would not vectorise; adding 1.5 × 2²³ leaves the integer in the low bits.
fn short(value: f32) -> i16 {
    (value * SCALE + 12_582_912.0).to_bits() as i16
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sixteen_bit_values_are_kept_exactly() {
        assert!((i16::MIN..=i16::MAX).all(|value| short(f32::from(value) / SCALE) == value));
    }
}
