//! The receiver's DC spike, by fitting a tone plus a constant to each chunk.
//!
//! A carrier that turns less than a third of the way in a chunk cannot be told from DC. The spike then stays in,
//! where it only ripples the envelope slowly.

use num_complex::Complex32;

use crate::kernels::BlockSums;

/// The power of the error that a fit may bring, beside the carrier's.
const LARGEST_LEAK: f32 = 2e-3;
/// One minus the squared correlation of the tone with a constant: 0.3 at a third of a turn in a chunk.
const LEAST_INDEPENDENCE: f32 = 0.3;
/// The best fit that is believed, as a share of the power (-50 dB), so that no one chunk outweighs all later ones.
const LEAST_MISFIT: f32 = 1e-5;
/// The weight that past fits keep: a memory of ten chunks.
const FORGETTING: f64 = 0.9;

#[derive(Clone, Debug, Default)]
pub(super) struct DcEstimate {
    value: Complex32,
    /// The summed weight of past fits. A fit weighs by how well it fits, so frames barely count.
    weight: f64,
}

impl DcEstimate {
    pub(super) fn value(&self) -> Complex32 {
        self.value
    }

    pub(super) fn reset_weight(&mut self) {
        self.weight = 0.0;
    }

    pub(super) fn update(&mut self, blocks: &[BlockSums], block: usize, rotation_sum: Complex32, turn: Complex32) {
        let per_sample = 1.0 / (blocks.len() * block) as f32;
        let (mut mean, mut tone, mut overlap) = (Complex32::ZERO, Complex32::ZERO, Complex32::ZERO);
        let (mut power, mut rotation) = (0.0, Complex32::new(per_sample, 0.0));
        for sums in blocks {
            mean += sums.plain * per_sample;
            tone += sums.rotated * rotation;
            overlap += rotation_sum * rotation;
            power += sums.energy * per_sample;
            rotation *= turn.conj();
        }
        let independence = 1.0 - overlap.norm_sqr();
        if independence < LEAST_INDEPENDENCE {
            return;
        }
        let dc = (mean - overlap.conj() * tone) / independence;
        let amplitude = tone - overlap * dc;
        let misfit = power - (dc.conj() * mean + amplitude.conj() * tone).re;
        // Without the tone, the constant may be a carrier at the centre.
        // And the slower the tone turns, the more of any misfit ends up in the constant.
        let leak = (1.0 - independence) / (independence * independence);
        if misfit > amplitude.norm_sqr() * (LARGEST_LEAK / leak.max(2.0 * LARGEST_LEAK)) {
            return;
        }
        let weight = f64::from(misfit.max(LEAST_MISFIT * power).max(f32::MIN_POSITIVE)).powi(-1);
        self.weight = FORGETTING * self.weight + weight;
        self.value += dc * (weight / self.weight) as f32;
    }
}
