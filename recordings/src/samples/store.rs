//! The stored samples as one run of bytes, over however many extents and files they lie in.

use std::io::{self, Read};
use std::ops::Range;

use super::layout::Extent;
use crate::input::Input;

const CACHE_LINE: usize = 64;

pub(super) struct Store {
    input: Input,
    extents: Vec<Extent>,
    /// The extent being read, and how far into it.
    extent: usize,
    consumed: u64,
    /// The extent whose file `input` is.
    opened: usize,
    /// The size of one sample of every channel.
    stride: usize,
    buffer: Vec<u8>,
    /// The start of a sample whose end has not arrived.
    partial: Range<usize>,
}

impl Store {
    pub(super) fn new(input: Input, extents: Vec<Extent>, stride: usize, capacity: usize) -> Self {
        let buffer = vec![0; capacity * stride + CACHE_LINE];
        Self { input, extents, extent: 0, consumed: 0, opened: 0, stride, buffer, partial: 0..0 }
    }

    pub(super) fn is_seekable(&self) -> bool {
        self.input.length().is_some()
    }

    /// `None` for a pipe.
    pub(super) fn bytes(&self) -> Option<u64> {
        self.input.length().and(self.extents.iter().map(|extent| extent.bytes).sum())
    }

    pub(super) fn has_partial_sample(&self) -> bool {
        !self.partial.is_empty()
    }

    /// What follows the samples in a pipe, up to `limit` bytes.
    pub(super) fn read_trailer(&mut self, limit: u64) -> io::Result<Vec<u8>> {
        self.input.read_up_to(limit)
    }

    /// Up to `limit` whole samples at an even address, as soon as there is one; none at the end.
    pub(super) fn read(&mut self, limit: usize) -> io::Result<&mut [u8]> {
        let wanted = limit.saturating_mul(self.stride).min(self.buffer.len() - CACHE_LINE);
        // The kernel copies up to twice as fast to the same place in a cache line as the bytes have in the file.
        let start = (self.input.position() as usize & !1).wrapping_sub(self.buffer.as_ptr().addr()) % CACHE_LINE;
        self.buffer.copy_within(self.partial.clone(), start);
        let mut filled = self.partial.len();
        while filled < self.stride {
            match self.fill(start + filled..start + wanted)? {
                0 => break,
                count => filled += count,
            }
        }
        self.partial = start + filled - filled % self.stride..start + filled;
        Ok(&mut self.buffer[start..self.partial.start])
    }

    /// Moves to stored sample `index`. Only for a seekable store.
    pub(super) fn seek(&mut self, index: u64) {
        (self.extent, self.consumed, self.partial) = (0, index.saturating_mul(self.stride as u64), 0..0);
        while let Some(bytes) = self.extents.get(self.extent).and_then(|e| e.bytes).filter(|&b| b <= self.consumed) {
            self.consumed -= bytes;
            self.extent += 1;
        }
    }

    fn fill(&mut self, room: Range<usize>) -> io::Result<usize> {
        while let Some(extent) = self.extents.get(self.extent) {
            let left = extent.bytes.map_or(u64::MAX, |bytes| bytes - self.consumed);
            if left == 0 {
                (self.extent, self.consumed) = (self.extent + 1, 0);
                continue;
            }
            if let Some(path) = extent.path.as_ref().filter(|_| self.opened != self.extent) {
                (self.input, self.opened) = (Input::open(path)?, self.extent);
            }
            self.input.go_to(extent.offset.saturating_add(self.consumed))?;
            let count = (&mut self.input).take(left).read(&mut self.buffer[room])?;
            self.consumed += count as u64;
            return Ok(count);
        }
        Ok(0)
    }
}
