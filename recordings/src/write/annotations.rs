//! SigMF annotations, kept on disk until the end so that a long recording needs no more memory.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{self, BufReader, BufWriter, Seek, Write};
use std::ops::Range;
use std::path::Path;

use serde_json::json;

use super::target::folder_of;
use crate::Problem;
use crate::samples::sigmf::Capture;

/// SigMF wants annotations in order. This many are held back and sorted.
const REORDER_WINDOW: usize = 4096;

/// A labelled stretch of a recording, such as a frame or a violation.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Annotation {
    /// Its samples on the capture's clock, which counts lost samples too.
    pub samples: Range<u64>,
    /// A few words, which viewers draw on the signal.
    pub label: String,
    /// The details.
    pub comment: String,
}

impl Annotation {
    /// An annotation with the given fields.
    pub fn new(samples: Range<u64>, label: impl Into<String>, comment: impl Into<String>) -> Self {
        Self { samples, label: label.into(), comment: comment.into() }
    }
}

/// Start, end, label and comment.
type Entry = (u64, u64, String, String);

pub(super) struct Annotations {
    waiting: BinaryHeap<Reverse<Entry>>,
    spool: BufWriter<File>,
    spooled_up_to: u64,
    late: u64,
}

impl Annotations {
    pub(super) fn new(metadata: &Path) -> io::Result<Self> {
        let spool = BufWriter::new(tempfile::tempfile_in(folder_of(metadata))?);
        Ok(Self { waiting: BinaryHeap::new(), spool, spooled_up_to: 0, late: 0 })
    }

    pub(super) fn add(&mut self, Annotation { samples, label, comment }: Annotation) -> Result<(), Problem> {
        match samples.start < self.spooled_up_to {
            true => self.late += 1,
            false => self.waiting.push(Reverse((samples.start, samples.end, label, comment))),
        }
        Ok(self.spool_down_to(REORDER_WINDOW)?)
    }

    /// Writes the items of the `annotations` array. Returns how many came too late to be kept.
    pub(super) fn write(mut self, out: &mut impl Write, captures: &[Capture], stored: u64) -> io::Result<u64> {
        self.spool_down_to(0)?;
        let mut spool = self.spool.into_inner()?;
        spool.rewind()?;
        let mut comma = "";
        for entry in serde_json::Deserializer::from_reader(BufReader::new(spool)).into_iter::<Entry>() {
            let (start, end, label, comment) = entry?;
            let [start, end] = [start, end.max(start.saturating_add(1))].map(|at| stored_index(captures, stored, at));
            if start < end {
                let item = json!({
                    "core:sample_start": start,
                    "core:sample_count": end - start,
                    "core:label": label,
                    "core:comment": comment,
                });
                write!(out, "{comma}\n{item}")?;
                comma = ",";
            }
        }
        Ok(self.late)
    }

    fn spool_down_to(&mut self, count: usize) -> io::Result<()> {
        while self.waiting.len() > count {
            let Some(Reverse(entry)) = self.waiting.pop() else { break };
            self.spooled_up_to = entry.0;
            serde_json::to_writer(&mut self.spool, &entry)?;
        }
        Ok(())
    }
}

/// How many stored samples come before `position` on the capture's clock.
fn stored_index(captures: &[Capture], stored: u64, position: u64) -> u64 {
    let begins = |capture: &Capture| capture.global_index.unwrap_or(0);
    let next = captures.partition_point(|capture| begins(capture) <= position);
    let end = captures.get(next).map_or(stored, |capture| capture.sample_start);
    captures[..next]
        .last()
        .map_or(0, |capture| capture.sample_start.saturating_add(position - begins(capture)).min(end))
}
