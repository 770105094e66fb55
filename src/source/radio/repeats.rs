//! Notices a slot of a driver's ring that was passed over, so that it is read with the samples of the round before.

use std::hash::{DefaultHasher, Hasher};

/// The buffers in SoapyHackRF's ring. If it was full, one was dropped too, and the repeat comes a read earlier.
const RING: usize = 15;
/// Enough values, spread over the buffer, that noise never makes two buffers alike.
const VALUES_HASHED: usize = 512;

#[derive(Default)]
pub(super) struct RepeatCheck {
    /// The latest is first.
    hashes: [u64; RING],
    buffers: usize,
    was_known: bool,
}

impl RepeatCheck {
    pub(super) fn is_repeat(&mut self, values: impl ExactSizeIterator<Item = [f32; 2]>) -> bool {
        let (stride, mut hasher, mut is_zero) = (values.len() / VALUES_HASHED + 1, DefaultHasher::new(), true);
        for [i, q] in values.step_by(stride) {
            hasher.write_u64(u64::from(i.to_bits()) << 32 | u64::from(q.to_bits()));
            is_zero &= i == 0.0 && q == 0.0;
        }
        let hash = hasher.finish();
        let reads_ago = self.hashes.iter().position(|&old| old == hash).map(|place| place + 1);
        // On the first round, a slot that was passed over is blank.
        let is_old = reads_ago.map_or(is_zero && (1..RING).contains(&self.buffers), |ago| ago >= RING - 1);
        self.hashes.rotate_right(1);
        (self.hashes[0], self.buffers) = (hash, self.buffers.saturating_add(1));
        // The fault is rare, so a run of known buffers is a radio that is deaf or saturated.
        !std::mem::replace(&mut self.was_known, reads_ago.is_some()) && is_old
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The places of the repeats among buffers that are each filled with one number.
    fn repeats(fills: impl Iterator<Item = u8>) -> Vec<usize> {
        let mut check = RepeatCheck::default();
        let fills = fills.enumerate().filter(|&(_, fill)| check.is_repeat([[f32::from(fill); 2]; 2000].into_iter()));
        fills.map(|(place, _)| place).collect()
    }

    #[test]
    fn an_old_or_unwritten_slot_is_a_repeat_and_a_steady_or_periodic_signal_is_not() {
        assert_eq!(repeats((1..=20).chain([6, 22])), [20]);
        assert_eq!(repeats([1, 2, 0, 4].into_iter()), [2]);
        assert_eq!(repeats([0, 0, 0, 9, 9, 9].into_iter()), [0; 0]);
        assert_eq!(repeats((1..=8).cycle().take(40)), [0; 0]);
    }
}
