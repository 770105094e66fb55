//! What a run has seen.

use std::fmt;

use proxscope_decoders::text::{counted, duration};
use proxscope_decoders::{Event, SampleRate};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Tally {
    pub(crate) frames: u64,
    /// Frames with an error mark.
    pub(crate) damaged: u64,
    pub(crate) gaps: u64,
    /// The capture time covered.
    pub(crate) seconds: f64,
    /// The time in those gaps whose length is known.
    pub(crate) lost_seconds: f64,
}

impl Tally {
    pub(crate) fn count(&mut self, event: &Event, rate: SampleRate) {
        match event {
            Event::Frame(frame) => {
                self.frames += 1;
                self.damaged += u64::from(!frame.errors.is_empty());
            }
            &Event::Gap { lost, .. } => {
                self.gaps += 1;
                self.lost_seconds += lost as f64 / rate.hz();
            }
            _ => {}
        }
    }
}

/// "31 frames (1 damaged) in 1.20 s, 2 gaps (3.00 ms missing)".
impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&counted(self.frames, "frame"))?;
        if self.damaged > 0 {
            write!(f, " ({} damaged)", self.damaged)?;
        }
        write!(f, " in {}", duration(self.seconds))?;
        if self.gaps > 0 {
            write!(f, ", {}", counted(self.gaps, "gap"))?;
        }
        if self.lost_seconds > 0.0 {
            write!(f, " ({} missing)", duration(self.lost_seconds))?;
        }
        Ok(())
    }
}
