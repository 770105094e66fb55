//! Proxmark3 `.trace` files: records back to back, little-endian, with no header.
//!
//! ```text
//! u32 start | u16 duration | u16 length, top bit set for a card | bytes | a parity bit for each
//! ```

use std::io::{BufReader, Read};

use proxscope_decoders::{Periods, Side};

use super::Entry;
use super::bare::BareFrame;
use crate::Problem;
use crate::input::Input;

const HEADER_BYTES: usize = 8;
const FROM_CARD: u16 = 0x8000;
/// Twice the standard's longest frame.
pub(super) const MAX_BYTES: usize = 8192;

struct Header {
    start: u32,
    duration: u16,
    from: Side,
    length: usize,
}

impl Header {
    fn parse(bytes: &[u8]) -> Option<Self> {
        let [a, b, c, d, e, f, g, h] = *bytes.first_chunk()?;
        let length = u16::from_le_bytes([g, h]);
        Some(Self {
            start: u32::from_le_bytes([a, b, c, d]),
            duration: u16::from_le_bytes([e, f]),
            from: if length & FROM_CARD == 0 { Side::Pcd } else { Side::Picc },
            length: usize::from(length & !FROM_CARD),
        })
    }

    fn body_bytes(&self) -> usize {
        // A record without bytes, such as a lone SOF of iCLASS, still has a byte for parity.
        self.length + self.length.div_ceil(8).max(1)
    }
}

/// Whether `head` is a chain of short records at differing times, for a trace that comes without a name.
pub(super) fn is_trace(mut head: &[u8]) -> bool {
    let (mut records, mut time) = (0, None);
    while let Some(header) = Header::parse(head) {
        if header.length > 256 || (header.length, header.duration) == (0, 0) || Some(header.start) == time {
            return false;
        }
        (records, time) = (records + 1, Some(header.start));
        head = head.get(HEADER_BYTES + header.body_bytes()..).unwrap_or_default();
    }
    records >= 2
}

pub(super) struct TraceReader {
    input: BufReader<Input>,
    records: u64,
    previous: u32,
    wraps: u64,
}

impl TraceReader {
    pub(super) fn new(input: Input) -> Self {
        Self { input: BufReader::new(input), records: 0, previous: 0, wraps: 0 }
    }

    pub(super) fn next(&mut self) -> Result<Option<Entry>, Problem> {
        loop {
            match self.next_record()? {
                Some(frame) if frame.data.is_empty() => {}
                frame => return Ok(frame.map(Entry::Bare)),
            }
        }
    }

    fn next_record(&mut self) -> Result<Option<BareFrame>, Problem> {
        let bytes = self.take(HEADER_BYTES)?;
        if bytes.is_empty() {
            return Ok(None);
        }
        self.records += 1;
        let cut_off = Problem::CutOff(format!("in record {}", self.records));
        let Some(header) = Header::parse(&bytes) else { return Err(cut_off) };
        if header.length > MAX_BYTES || (header.start, header.duration, header.length) == (0, 0, 0) {
            return Err(Problem::invalid(format!(
                "record {} claims {} bytes; it is damaged, or not from Proxmark3's `trace save`",
                self.records, header.length
            )));
        }
        let mut data = self.take(header.body_bytes())?;
        if data.len() < header.body_bytes() {
            return Err(cut_off);
        }
        let parity = data.split_off(header.length);
        // The counter runs over every 317 seconds.
        self.wraps += u64::from(self.previous.saturating_sub(header.start) > u32::MAX / 2);
        self.previous = header.start;
        let start = (self.wraps << 32) + u64::from(header.start);
        let [start, end] = [start, start + u64::from(header.duration)].map(|ticks| Periods(ticks as f64).seconds());
        Ok(Some(BareFrame { parity, has_true_duration: true, ..BareFrame::new(start, end, header.from, data) }))
    }

    fn take(&mut self, count: usize) -> std::io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        (&mut self.input).take(count as u64).read_to_end(&mut bytes)?;
        Ok(bytes)
    }
}
