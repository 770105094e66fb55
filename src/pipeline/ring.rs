//! Samples from one thread to another without a lock, with each gap at its exact place.
//!
//! Values and marks travel in two rings. A mark says how many values come before it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread::{self, Thread};
use std::time::Duration;

use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};

/// The most values handed out at once; they stay in the processor's second cache.
pub(super) const BLOCK_VALUES: usize = 32_768;
/// Some radios deliver 15,000 blocks a second. Their reader is woken only for this share of the ring: 1 ms or less.
const WAKE_SHARE: usize = 512;
const MARKS: usize = 1024;
/// Each side wakes the other, so this only bounds how long a request to stop can go unseen.
const LONGEST_WAIT: Duration = Duration::from_millis(50);

/// Something between two samples.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mark {
    /// So many samples are missing; 0 if that is not known.
    Gap(u64),
    /// Playback goes on from this sample.
    Jump(u64),
    /// The recording is over, though a jump may follow.
    End,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Item<'a> {
    Samples(&'a [f32]),
    Mark(Mark),
    /// Nothing yet.
    Empty,
    /// The writer has gone, and everything has been read.
    Closed,
}

/// What a writer does when the ring is full.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum WhenFull {
    Wait,
    /// Drops samples as a counted gap, since a radio cannot wait.
    Drop,
}

#[derive(Default)]
struct End {
    thread: OnceLock<Thread>,
    gone: AtomicBool,
}

impl End {
    fn wake(&self) {
        if let Some(thread) = self.thread.get() {
            thread.unpark();
        }
    }

    fn is_gone(&self) -> bool {
        self.gone.load(Ordering::Acquire)
    }

    fn sleep(&self) {
        // The first call only registers this thread and does not sleep, so no earlier wake-up is missed.
        if self.thread.get().is_some() || self.thread.set(thread::current()).is_err() {
            thread::park_timeout(LONGEST_WAIT);
        }
    }
}

#[derive(Default)]
struct Ends {
    writer: End,
    reader: End,
}

/// A ring for about `capacity` values, of which `width` make a sample.
pub(crate) fn ring(capacity: usize, width: usize, when_full: WhenFull) -> (Writer, Reader) {
    let (values_in, values_out) = HeapRb::new(capacity.next_multiple_of(2 * width)).split();
    let (marks_in, marks_out) = HeapRb::new(MARKS).split();
    let ends = Arc::<Ends>::default();
    let buffer = vec![0.0; BLOCK_VALUES];
    let reader = Reader { values: values_out, marks: marks_out, ends: Arc::clone(&ends), width, read: 0, buffer };
    (Writer { values: values_in, marks: marks_in, ends, width, when_full, written: 0, gap: None, dropped: 0 }, reader)
}

pub(crate) struct Writer {
    values: HeapProd<f32>,
    marks: HeapProd<(u64, Mark)>,
    ends: Arc<Ends>,
    width: usize,
    when_full: WhenFull,
    written: u64,
    /// Gaps with no sample between them are one gap, as they are in a recording.
    gap: Option<u64>,
    dropped: u64,
}

impl Writer {
    /// Adds whole samples.
    pub(crate) fn push(&mut self, mut values: &[f32]) {
        if values.is_empty() {
            return;
        }
        if self.when_full == WhenFull::Drop && !self.has_room_for(values.len()) {
            let samples = (values.len() / self.width) as u64;
            self.dropped += samples;
            return self.gap(samples);
        }
        self.send_gap();
        while !values.is_empty() && self.is_read() {
            let count = self.values.push_slice(values);
            self.written += count as u64;
            values = &values[count..];
            if self.when_full == WhenFull::Wait
                || self.values.occupied_len() >= self.values.capacity().get() / WAKE_SHARE
            {
                self.ends.reader.wake();
            }
            while !values.is_empty() && self.is_read() && !is_half_empty(&self.values) {
                self.ends.writer.sleep();
            }
        }
    }

    pub(crate) fn gap(&mut self, lost: u64) {
        self.gap = Some(self.gap.unwrap_or(0).saturating_add(lost));
    }

    pub(crate) fn mark(&mut self, mark: Mark) {
        match mark {
            Mark::Gap(lost) => self.gap(lost),
            other => {
                self.send_gap();
                self.send(other);
            }
        }
    }

    /// Whether the reader is still there.
    pub(crate) fn is_read(&self) -> bool {
        !self.ends.reader.is_gone()
    }

    /// How many samples found the ring full.
    pub(crate) fn dropped(&self) -> u64 {
        self.dropped
    }

    /// After a gap, writing resumes only when half the ring is free, so that overload gives few long gaps and not many short ones.
    fn has_room_for(&self, values: usize) -> bool {
        let may_resume = || is_half_empty(&self.values) && self.marks.vacant_len() > 1;
        self.values.vacant_len() >= values && (self.gap.is_none() || may_resume())
    }

    fn send_gap(&mut self) {
        if let Some(lost) = self.gap.take() {
            self.send(Mark::Gap(lost));
        }
    }

    fn send(&mut self, mark: Mark) {
        while self.marks.try_push((self.written, mark)).is_err() && self.is_read() {
            self.ends.writer.sleep();
        }
        self.ends.reader.wake();
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.send_gap();
        self.ends.writer.gone.store(true, Ordering::Release);
        self.ends.reader.wake();
    }
}

pub(crate) struct Reader {
    values: HeapCons<f32>,
    marks: HeapCons<(u64, Mark)>,
    ends: Arc<Ends>,
    width: usize,
    read: u64,
    buffer: Vec<f32>,
}

impl Reader {
    /// What comes next, with at most `samples` samples. It never waits.
    pub(crate) fn next(&mut self, samples: u64) -> Item<'_> {
        // In this order: whatever was written before the writer left, or before a value, is then seen.
        let closed = self.ends.writer.is_gone();
        let available = self.values.occupied_len() as u64;
        let until_mark = self.marks.first().map_or(u64::MAX, |(at, _)| at - self.read);
        if until_mark == 0 {
            let mark = self.marks.try_pop();
            self.ends.writer.wake();
            return mark.map_or(Item::Empty, |(_, mark)| Item::Mark(mark));
        }
        if available == 0 && closed {
            return Item::Closed;
        }
        let count = available.min(until_mark).min(samples.saturating_mul(self.width as u64)).min(BLOCK_VALUES as u64);
        let count = self.values.pop_slice(&mut self.buffer[..count as usize]);
        self.read += count as u64;
        if is_half_empty(&self.values) {
            self.ends.writer.wake();
        }
        if count == 0 { Item::Empty } else { Item::Samples(&self.buffer[..count]) }
    }

    /// Sleeps until there may be more.
    pub(crate) fn wait(&self) {
        self.ends.reader.sleep();
    }
}

impl Drop for Reader {
    fn drop(&mut self) {
        self.ends.reader.gone.store(true, Ordering::Release);
        self.ends.writer.wake();
    }
}

fn is_half_empty(ring: &impl Observer) -> bool {
    ring.vacant_len() >= ring.capacity().get() / 2
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_ring_gives_one_counted_gap_at_its_place() {
        let (mut writer, mut reader) = ring(4, 2, WhenFull::Drop);
        for value in 1..=5 {
            writer.push(&[value as f32; 2]);
        }
        assert_eq!(reader.next(1), Item::Samples(&[1.0, 1.0]));
        writer.push(&[6.0; 2]);
        assert_eq!(writer.dropped(), 3);
        drop(writer);
        assert_eq!(reader.next(9), Item::Samples(&[2.0, 2.0]));
        assert_eq!(reader.next(9), Item::Mark(Mark::Gap(3)));
        assert_eq!(reader.next(9), Item::Samples(&[6.0, 6.0]));
        assert_eq!(reader.next(9), Item::Closed);
    }

    /// Each value is its own place on the clock, so any misplaced or miscounted gap shows.
    #[test]
    fn the_clock_holds_across_threads() {
        for when_full in [WhenFull::Wait, WhenFull::Drop] {
            let (mut writer, mut reader) = ring(256, 1, when_full);
            let source = thread::spawn(move || {
                for block in 0..3000 {
                    match block % 7 {
                        3 => writer.gap(50),
                        _ => writer.push(&(block * 50..(block + 1) * 50).map(|at| at as f32).collect::<Vec<_>>()),
                    }
                }
                writer.dropped()
            });
            let (mut clock, mut lost) = (0, 0);
            loop {
                match reader.next(37) {
                    Item::Samples(values) => values.iter().for_each(|&value| {
                        assert_eq!(value, clock as f32);
                        clock += 1;
                    }),
                    Item::Mark(Mark::Gap(samples)) => (clock, lost) = (clock + samples, lost + samples),
                    Item::Empty => reader.wait(),
                    _ => break,
                }
            }
            let dropped = source.join().unwrap();
            assert_eq!((clock, lost), (150_000, 429 * 50 + dropped));
            assert!(when_full == WhenFull::Drop || dropped == 0);
        }
    }

    #[test]
    fn a_waiting_writer_is_freed_when_the_reader_goes() {
        let (mut writer, reader) = ring(4, 1, WhenFull::Wait);
        let source = thread::spawn(move || {
            writer.push(&[0.0; 100]);
            writer.is_read()
        });
        drop(reader);
        assert!(!source.join().unwrap());
    }
}
