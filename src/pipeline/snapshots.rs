//! Stretches of raw samples for a display. Nothing is copied until the last one has been taken.

use crossbeam_channel::{Receiver, Sender, bounded};

/// 3.3 ms at 10 MS/s: enough for a short exchange, and for several spectra.
const SAMPLES: usize = 32_768;

/// Consecutive samples as the source gave them. IQ has I and Q interleaved.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Snapshot {
    /// The place of the first on the capture's clock.
    pub(crate) start: u64,
    pub(crate) values: Vec<f32>,
}

pub(super) struct Snapshotter {
    sender: Sender<Snapshot>,
    next: Snapshot,
    values: usize,
}

impl Snapshotter {
    pub(super) fn new(width: usize) -> (Self, Receiver<Snapshot>) {
        let (sender, receiver) = bounded(1);
        (Self { sender, next: Snapshot::default(), values: SAMPLES * width }, receiver)
    }

    pub(super) fn push(&mut self, position: u64, values: &[f32]) {
        if self.sender.is_full() {
            return;
        }
        if self.next.values.is_empty() {
            self.next.start = position;
        }
        let wanted = self.values - self.next.values.len();
        self.next.values.extend_from_slice(&values[..wanted.min(values.len())]);
        if self.next.values.len() == self.values {
            self.sender.try_send(std::mem::take(&mut self.next)).ok();
        }
    }

    /// The next samples do not follow the last.
    pub(super) fn restart(&mut self) {
        self.next.values.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_snapshot_never_spans_a_gap() {
        let (mut snapshotter, snapshots) = Snapshotter::new(1);
        snapshotter.push(0, &[1.0; 100]);
        snapshotter.restart();
        (0..3).for_each(|block| snapshotter.push(500 + block * 20_000, &[2.0; 20_000]));
        assert_eq!(snapshots.try_iter().collect::<Vec<_>>(), [Snapshot { start: 500, values: vec![2.0; SAMPLES] }]);
    }
}
