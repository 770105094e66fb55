//! The converter's step. Where noise is under one step, most samples are alike, and the noise looks far lower than it is.

/// Values of each chunk that are looked at.
const SAMPLE: usize = 256;
/// A larger difference than this share of the largest value is an edge of a signal without noise.
const COARSEST: f32 = 1.0 / 8.0;

/// The smallest difference between neighbouring samples so far.
#[derive(Clone, Copy, Debug, Default)]
pub struct Quantisation {
    smallest: Option<f32>,
    largest_value: f32,
}

impl Quantisation {
    /// Takes a chunk of real values, or of I or Q.
    pub fn observe(&mut self, values: &[f32]) {
        let values = &values[..values.len().min(SAMPLE)];
        // Without its sign a float sorts as its bits do, and taking one off puts zero last.
        let differences =
            values.iter().zip(values.iter().skip(1)).map(|(a, b)| (a - b).abs().to_bits().wrapping_sub(1));
        let smallest = f32::from_bits(differences.fold(u32::MAX, u32::min).wrapping_add(1));
        if smallest > 0.0 && self.smallest.is_none_or(|step| smallest < step) {
            self.smallest = Some(smallest);
        }
        self.largest_value = self.largest_value.max(values.last().map_or(0.0, |value| value.abs()));
    }

    /// The step, or zero if it has not shown.
    pub fn step(self) -> f32 {
        self.smallest.filter(|&step| step < COARSEST * self.largest_value).unwrap_or(0.0)
    }
}
