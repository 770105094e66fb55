//! Blocks on their way out of a radio. Late ones wait here until it is known whether a gap lies among them.

use std::collections::VecDeque;

use super::wall_clock::JITTER_SECONDS;

pub(super) struct Block<T> {
    pub(super) buffer: Vec<T>,
    /// How much of the buffer is samples.
    pub(super) len: usize,
    /// The gap before them, if there is one: 0 if its length is not known.
    pub(super) gap: Option<u64>,
    /// By the wall clock, in seconds.
    pub(super) lag: f64,
}

/// All its buffers are made at the start, and each is either spare or holds a block.
pub(super) struct Backlog<T> {
    blocks: VecDeque<Block<T>>,
    /// So many of the first blocks may go.
    released: usize,
    spare: Vec<Vec<T>>,
}

impl<T: Clone + Default> Backlog<T> {
    pub(super) fn new(buffers: usize, len: usize) -> Self {
        Self { blocks: VecDeque::with_capacity(buffers), released: 0, spare: vec![vec![T::default(); len]; buffers] }
    }

    /// There is one whenever [`Self::front`] has nothing.
    pub(super) fn take_buffer(&mut self) -> Vec<T> {
        self.spare.pop().unwrap_or_default()
    }

    pub(super) fn return_buffer(&mut self, buffer: Vec<T>) {
        self.spare.push(buffer);
    }

    /// With no buffer to spare, the oldest block is released.
    pub(super) fn hold(&mut self, block: Block<T>) {
        self.blocks.push_back(block);
        self.released = self.released.max(usize::from(self.spare.is_empty()));
    }

    pub(super) fn release(&mut self) {
        self.released = self.blocks.len();
    }

    /// Puts a gap where the lag came down to `lost`, and releases all. Since the place is only known roughly, the
    /// `doubt` samples up to there go into the gap too. Returns how many samples are before it, and how many went in.
    pub(super) fn insert_gap(&mut self, lost: f64, doubt: usize) -> (usize, usize) {
        let settled = self.blocks.iter().position(|block| block.lag < lost + JITTER_SECONDS);
        let (mut first, mut dropped) = (settled.map_or(self.blocks.len(), |settled| settled + 1), 0);
        while first > 0 && dropped < doubt {
            first -= 1;
            dropped += std::mem::take(&mut self.blocks[first].len);
        }
        self.blocks.get_mut(first).into_iter().for_each(|block| block.gap = Some(0));
        self.release();
        (self.blocks.iter().take(first).map(|block| block.len).sum(), dropped)
    }

    pub(super) fn front(&mut self) -> Option<&mut Block<T>> {
        self.blocks.front_mut().filter(|_| self.released > 0)
    }

    pub(super) fn pop(&mut self) {
        self.spare.extend(self.blocks.pop_front().map(|block| block.buffer));
        self.released -= 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn holding(buffers: usize, lags: &[f64]) -> Backlog<u8> {
        let mut backlog = Backlog::new(buffers, 10);
        for &lag in lags {
            let buffer = backlog.take_buffer();
            backlog.hold(Block { buffer, len: 10, gap: None, lag });
        }
        backlog
    }

    #[test]
    fn the_gap_covers_the_place_where_the_lag_stopped_falling() {
        let mut backlog = holding(8, &[0.19, 0.18, 0.17, 0.165, 0.16, 0.161, 0.16]);
        assert!(backlog.front().is_none());
        assert_eq!(backlog.insert_gap(0.16, 20), (30, 20));
        let blocks = std::iter::from_fn(|| {
            let block = backlog.front().map(|block| (block.gap, block.len))?;
            backlog.pop();
            Some(block)
        });
        let whole = (None, 10);
        assert_eq!(blocks.collect::<Vec<_>>(), [whole, whole, whole, (Some(0), 0), (None, 0), whole, whole]);
    }

    #[test]
    fn a_full_backlog_lets_its_oldest_block_go() {
        let mut backlog = holding(2, &[0.3, 0.2]);
        assert_eq!(backlog.front().map(|block| block.lag), Some(0.3));
        backlog.pop();
        assert!(backlog.front().is_none() && backlog.take_buffer().len() == 10);
    }
}
