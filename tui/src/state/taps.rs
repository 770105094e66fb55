//! The latest taps, and the counts of all.

use std::collections::VecDeque;

use proxscope_conformance::diagnosis::{Tap, Taps};

use super::cursor::Cursor;

const MOST_TAPS: usize = 200;

#[derive(Default)]
pub(crate) struct TapList {
    pub(crate) counts: Taps,
    pub(crate) latest: VecDeque<Tap>,
    /// Its keys are the numbers of `latest`.
    pub(crate) cursor: Cursor<u64>,
}

impl TapList {
    pub(crate) fn push(&mut self, tap: Tap) {
        self.counts.add(&tap);
        if self.latest.len() == MOST_TAPS {
            self.latest.pop_front();
            self.cursor.keys.pop_front();
        }
        self.cursor.keys.push_back(tap.number);
        self.latest.push_back(tap);
    }

    pub(crate) fn selected(&self) -> Option<&Tap> {
        self.latest.get(self.cursor.index())
    }
}
