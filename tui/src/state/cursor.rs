//! A list that grows at its end, with a selection that stays put while rows come and go.

use std::cell::Cell;
use std::collections::VecDeque;
use std::ops::Range;

/// The rows are known by their keys, which rise.
#[derive(Debug, Default)]
pub(crate) struct Cursor<K: Copy> {
    pub(crate) keys: VecDeque<K>,
    /// `None` follows the newest row.
    pub(crate) chosen: Option<K>,
    /// The first row in view when it was last drawn.
    top: Cell<K>,
    /// How many rows were in view then.
    page: Cell<usize>,
}

impl<K: Copy + Ord> Cursor<K> {
    pub(crate) fn selected(&self) -> Option<K> {
        self.chosen.or(self.keys.back().copied())
    }

    /// The place of the selection, or of the row after it if it has gone.
    pub(crate) fn index(&self) -> usize {
        let last = self.keys.len().saturating_sub(1);
        self.chosen.map_or(last, |key| self.place(key).min(last))
    }

    pub(crate) fn go_to(&mut self, index: usize) {
        self.chosen = self.keys.get(index).or(self.keys.back()).copied();
    }

    pub(crate) fn page(&self) -> isize {
        self.page.get().max(1) as isize
    }

    pub(crate) fn remove(&mut self, keys: Range<K>) {
        self.keys.drain(self.place(keys.start)..self.place(keys.end));
    }

    /// The places of the rows to show in `height` lines, scrolled no further than the selection needs.
    pub(crate) fn window(&self, height: usize) -> Range<usize> {
        let (index, margin) = (self.index(), (height / 4).min(3));
        let top = self.place(self.top.get()).max((index + margin + 1).saturating_sub(height));
        let top = top.min(index.saturating_sub(margin)).min(self.keys.len().saturating_sub(height));
        self.top.set(self.keys.get(top).copied().unwrap_or(self.top.get()));
        self.page.set(height);
        top..self.keys.len().min(top + height)
    }

    fn place(&self, key: K) -> usize {
        self.keys.partition_point(|&other| other < key)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_view_stays_still_while_rows_come_and_go() {
        let mut cursor = Cursor::<u64> { keys: (0..100).collect(), ..Cursor::default() };
        assert_eq!(cursor.window(10), 90..100);
        cursor.go_to(50);
        let top = cursor.keys[cursor.window(10).start];
        cursor.keys.extend(100..200);
        cursor.remove(0..30);
        assert_eq!((cursor.keys[cursor.window(10).start], cursor.selected()), (top, Some(50)));
    }
}
