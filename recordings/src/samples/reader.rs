//! Blocks of `f32` samples and the gaps between them, from any layout.

use std::ops::Range;

use proxscope_decoders::SampleRate;

use super::layout::{Gap, Layout};
use super::sigmf::MAX_METADATA_BYTES;
use super::store::Store;
use super::wav;
use crate::convert::{all_valid, decode, is_valid};
use crate::input::Input;
use crate::{Container, Description, Encoding, Error, Origin, Overrides, Problem};

/// Few enough for a block's bytes and values to stay in the processor's second cache.
const BLOCK_VALUES: usize = 98_304;
/// Fewer valid samples than this between two invalid ones join their gap, so that a misread file is not a million gaps.
const SHORTEST_RUN: usize = 256;

/// What comes next in a recording.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Block<'a> {
    /// One or more whole samples, all finite. IQ has I and Q interleaved.
    Samples(&'a [f32]),
    /// Samples are missing, or were not numbers.
    Gap {
        /// How many, which the clock advances by; 0 if the recording does not say.
        lost: u64,
    },
}

/// Streams a recording's samples in constant memory.
pub struct SampleReader {
    pub(super) name: String,
    description: Description,
    store: Store,
    channel_count: usize,
    gain: Option<f32>,
    gaps: Vec<Gap>,
    next_gap: usize,
    /// What remains of a gap that is next, or that a seek landed in.
    open_gap: Option<u64>,
    promised: Option<u64>,
    /// How many samples have been taken from the store.
    stored: u64,
    position: u64,
    end: u64,
    values: Vec<f32>,
    /// The part of `values` that has not been handed out.
    unread: Range<usize>,
    /// How many samples were NaN, infinite or beyond ±10¹⁵.
    invalid: u64,
}

/// A [`Block`] that borrows nothing.
enum BlockRange {
    Samples(Range<usize>),
    Gap(u64),
}

impl SampleReader {
    pub(crate) fn new(name: String, input: Input, mut layout: Layout, overrides: &Overrides) -> Result<Self, Problem> {
        let mut description = layout.describe(overrides)?;
        let (format, channel_count) = (description.format.value, layout.channel_count.max(1));
        let stride = format.bytes() * channel_count;
        let store = Store::new(input, layout.extents, stride, (BLOCK_VALUES / format.values() / channel_count).max(1));
        description.samples = store.bytes().map(|bytes| bytes / stride as u64);
        let promised = layout.promised_bytes.map(|bytes| bytes / stride as u64);
        match (description.samples, promised) {
            (Some(0), None | Some(0)) => return Err(Problem::Empty),
            (Some(found), Some(promised)) if found < promised => {
                description.warnings.push(format!("it is cut off after {found} of {promised} samples"));
            }
            (Some(found), Some(promised)) if found > promised && description.container != Container::Wav => {
                description
                    .warnings
                    .push("it is longer than its metadata says, which may be another recording's".into());
            }
            _ => {}
        }
        Ok(Self {
            name,
            description,
            store,
            channel_count,
            gain: layout.gain.filter(|_| overrides.format.is_none()),
            gaps: layout.gaps,
            next_gap: 0,
            open_gap: None,
            promised,
            stored: 0,
            position: 0,
            end: u64::MAX,
            values: vec![0.0; BLOCK_VALUES],
            unread: 0..0,
            invalid: 0,
        })
    }

    /// What was understood of the recording.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// Samples in each second.
    pub fn rate(&self) -> SampleRate {
        self.description.rate.value
    }

    /// Whether samples are I and Q pairs.
    pub fn is_iq(&self) -> bool {
        self.description.format.value.iq
    }

    /// The next block's first sample on the capture's clock, which counts lost samples too.
    pub fn position(&self) -> u64 {
        self.position
    }

    /// Whether [`Self::seek`] can go back.
    pub fn is_seekable(&self) -> bool {
        self.store.is_seekable()
    }

    /// What reading has brought to light, beyond [`Description::warnings`]. Show it at the end.
    pub fn late_warnings(&self) -> Vec<String> {
        let mut invalid = format!("{} samples were NaN, infinite or absurdly large, and count as lost", self.invalid);
        let mut partial = "it ends inside a sample: it is cut off".to_owned();
        if self.description.container == Container::Raw || self.description.format.origin == Origin::Flag {
            invalid += "; if that is many, check --sample-format";
            partial += ", or --sample-format is wrong";
        }
        [(self.invalid > 0, invalid), (self.store.has_partial_sample() && self.position < self.end, partial)]
            .into_iter()
            .filter_map(|(applies, warning)| applies.then_some(warning))
            .collect()
    }

    /// Ends the recording before sample `end` of the capture's clock.
    pub fn stop_at(&mut self, end: u64) {
        self.end = end;
    }

    /// The next block, or `None` at the end. From a pipe it gives what has arrived. A recording
    /// that is cut off gives all that it has, and then [`Problem::CutOff`].
    pub fn read(&mut self) -> Result<Option<Block<'_>>, Error> {
        Ok(self.next_block(self.end).map_err(|problem| problem.of(&self.name))?.map(|block| match block {
            BlockRange::Samples(range) => Block::Samples(&self.values[range]),
            BlockRange::Gap(lost) => Block::Gap { lost },
        }))
    }

    /// The next samples as they are stored, if that is as this machine's 16-bit integers, which saves converting
    /// them. Where it gives `None`, go on with [`Self::read`].
    pub fn read_i16(&mut self) -> Result<Option<&[i16]>, Error> {
        let format = self.description.format.value;
        let is_native = format.encoding == Encoding::I16 && format.big_endian == cfg!(target_endian = "big");
        let room = self.until_gap().min(self.end.saturating_sub(self.position)).min(BLOCK_VALUES as u64);
        if !is_native || self.channel_count > 1 || room == 0 || !self.unread.is_empty() || self.open_gap.is_some() {
            return Ok(None);
        }
        let bytes = self.store.read(room as usize).map_err(|error| Problem::from(error).of(&self.name))?;
        let count = (bytes.len() / format.bytes()) as u64;
        (self.stored, self.position) = (self.stored + count, self.position.saturating_add(count));
        Ok((count > 0).then(|| pulp::bytemuck::cast_slice(bytes)))
    }

    /// Moves to `sample` on the capture's clock; inside a gap, the rest of the gap comes next.
    /// A pipe goes only forward.
    pub fn seek(&mut self, sample: u64) -> Result<(), Error> {
        match self.description.span() {
            Some(span) if sample > span => return Err(self.ends_before(span)),
            Some(_) => self.jump(sample),
            None if sample < self.position => {
                return Err(Problem::invalid("a pipe cannot go back; save it to a file first").of(&self.name));
            }
            None => {
                while self.next_block(sample).map_err(|problem| problem.of(&self.name))?.is_some() {}
                if self.position < sample {
                    return Err(self.ends_before(self.position));
                }
            }
        }
        Ok(())
    }

    fn ends_before(&self, span: u64) -> Error {
        Problem::needs(format!("it is only {} s long", span as f64 / self.rate().hz()), "an earlier --start")
            .of(&self.name)
    }

    fn jump(&mut self, sample: u64) {
        (self.next_gap, self.open_gap, self.unread) = (0, None, 0..0);
        self.stored = sample;
        // The store holds no gaps, so subtract the length of each gap before `sample`.
        while let Some(gap) = self.gaps.get(self.next_gap).filter(|gap| gap.before < self.stored) {
            let inside = (self.stored - gap.before).min(gap.lost);
            self.open_gap = Some(gap.lost - inside).filter(|&rest| rest > 0);
            self.stored -= inside;
            self.next_gap += 1;
        }
        self.position = sample;
        self.store.seek(self.stored);
    }

    fn next_block(&mut self, end: u64) -> Result<Option<BlockRange>, Problem> {
        let room = end.saturating_sub(self.position);
        if room == 0 {
            return Ok(None);
        }
        if self.unread.is_empty() {
            if let Some(lost) = self.open_gap.take().or_else(|| self.due_gap()) {
                self.open_gap = lost.checked_sub(room).filter(|&rest| rest > 0);
                self.position += lost.min(room);
                return Ok(Some(BlockRange::Gap(lost.min(room))));
            }
            if !self.refill()? {
                return self.check_end().map(|()| None);
            }
        }
        Ok(Some(self.next_run(room)))
    }

    fn until_gap(&self) -> u64 {
        self.gaps.get(self.next_gap).map_or(u64::MAX, |gap| gap.before.saturating_sub(self.stored))
    }

    fn due_gap(&mut self) -> Option<u64> {
        let gap = self.gaps.get(self.next_gap).filter(|gap| gap.before <= self.stored)?;
        self.next_gap += 1;
        Some(gap.lost)
    }

    /// Converts the next samples, up to the next gap. False at the end.
    fn refill(&mut self) -> Result<bool, Problem> {
        let format = self.description.format.value;
        let bytes = self.store.read(self.until_gap().min(BLOCK_VALUES as u64) as usize)?;
        let (size, count) = (format.bytes(), bytes.len() / format.bytes() / self.channel_count);
        if self.channel_count > 1 {
            for index in 0..count {
                let from = (index * self.channel_count + self.description.channel) * size;
                bytes.copy_within(from..from + size, index * size);
            }
        }
        self.unread = 0..count * format.values();
        decode(format, &mut bytes[..count * size], &mut self.values[self.unread.clone()]);
        if let Some(gain) = self.gain {
            self.values[self.unread.clone()].iter_mut().for_each(|value| *value *= gain);
        }
        self.stored += count as u64;
        Ok(count > 0)
    }

    /// Hands out the unread samples for as long as they are all valid, or as one gap.
    fn next_run(&mut self, room: u64) -> BlockRange {
        let format = self.description.format.value;
        let unread = &self.values[self.unread.clone()];
        let unread = &unread[..room.min((unread.len() / format.values()) as u64) as usize * format.values()];
        let valid = |sample: &[f32]| sample.iter().all(|&value| is_valid(value));
        let (samples, good) = (unread.chunks_exact(format.values()), valid(&unread[..format.values()]));
        // Only a fresh block gets the fast scan, or one full of NaN would be scanned again and again.
        let count = if !format.encoding.is_float() || (self.unread.start == 0 && all_valid(unread)) {
            samples.len()
        } else if good {
            samples.take_while(|sample| valid(sample)).count()
        } else {
            let mut length = 0;
            for (index, sample) in samples.enumerate() {
                if !valid(sample) {
                    (length, self.invalid) = (index + 1, self.invalid + 1);
                } else if index + 1 - length == SHORTEST_RUN {
                    break;
                }
            }
            length
        };
        let run = self.unread.start..self.unread.start + count * format.values();
        self.unread.start = run.end;
        self.position += count as u64;
        if good { BlockRange::Samples(run) } else { BlockRange::Gap(count as u64) }
    }

    fn check_end(&mut self) -> Result<(), Problem> {
        if self.description.container == Container::Wav && !self.is_seekable() {
            wav::check_trailer(&self.store.read_trailer(MAX_METADATA_BYTES)?)?;
        }
        match self.promised {
            Some(promised) if self.stored < promised => {
                Err(Problem::CutOff(format!("after {} of {promised} samples", self.stored)))
            }
            _ if self.stored == 0 => Err(Problem::Empty),
            _ => Ok(()),
        }
    }
}

impl std::fmt::Debug for SampleReader {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SampleReader")
            .field("name", &self.name)
            .field("position", &self.position)
            .finish_non_exhaustive()
    }
}
