//! nfc-laboratory's list of frames: its `.json` files, and `frame.json` in a `.trz`.
//!
//! ```text
//! {"frames": [{"techType": 257, "frameType": 258, "frameRate": 105938, "frameFlags": 0, "frameData": "93:20",
//!              "timeStart": 0.002, "timeEnd": 0.0022}]}
//! ```

use std::fmt;
use std::io::{BufReader, Read};

use proxscope_decoders::protocol::parse_hex;
use proxscope_decoders::{BitRate, CARRIER_HZ, CardType, FrameError, Side, Technology};
use serde::Deserialize;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};

use super::Entry;
use super::bare::BareFrame;
use super::proxmark::MAX_BYTES;
use super::record::Record;
use crate::input::Input;
use crate::{Problem, text};

/// The list is held in memory, and so much JSON is about a million frames.
const MAX_JSON_BYTES: u64 = 256 << 20;
/// `techType` and `frameType` count from here for NFC, and from twice this for contact cards.
const NFC: u32 = 0x100;
/// Bits of `frameFlags`. The CRC is checked again here.
const ERROR_FLAGS: [(u32, FrameError); 3] =
    [(0x08, FrameError::Truncated), (0x10, FrameError::Parity), (0x40, FrameError::Framing)];

/// `None` while too little of the text has come to tell.
pub(super) fn is_frame_list(text: &str) -> Option<bool> {
    let start: String = text.chars().filter(|c| !c.is_whitespace()).take(10).collect();
    let is_alike = r#"{"frames":"#.starts_with(&start);
    (!is_alike || start.len() == 10).then_some(is_alike)
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Listed {
    tech_type: f64,
    frame_type: f64,
    frame_rate: Option<f64>,
    frame_flags: Option<f64>,
    frame_data: Option<String>,
    time_start: f64,
    time_end: f64,
}

pub(super) struct FrameList {
    listed: std::vec::IntoIter<Listed>,
    /// What ended the list early.
    problem: Option<Problem>,
    /// Frames of contact cards, and of kinds that are not known.
    pub(super) skipped: u64,
}

impl FrameList {
    pub(super) fn new(input: Input) -> Result<Self, Problem> {
        let (mut listed, mut json) = (Vec::new(), text::repaired(input)?.take(MAX_JSON_BYTES));
        let mut parser = serde_json::Deserializer::from_reader(BufReader::new(&mut json));
        let outcome = Collector(&mut listed).deserialize(&mut parser);
        let problem = outcome.err().map(|error| match error.classify() {
            serde_json::error::Category::Io => std::io::Error::from(error).into(),
            _ if json.limit() == 0 => Problem::invalid("its list of frames is over 256 MiB; save a shorter stretch"),
            serde_json::error::Category::Eof => Problem::CutOff(format!("after {} frames", listed.len())),
            _ => Problem::invalid(format!("its list of frames is not as nfc-laboratory writes it: {error}")),
        });
        Ok(Self { listed: listed.into_iter(), problem, skipped: 0 })
    }

    pub(super) fn next(&mut self) -> Result<Option<Entry>, Problem> {
        for listed in &mut self.listed {
            match listed.entry()? {
                None => self.skipped += 1,
                entry => return Ok(entry),
            }
        }
        self.problem.take().map_or(Ok(None), Err)
    }
}

impl Listed {
    fn entry(self) -> Result<Option<Entry>, Problem> {
        let at = self.time_start;
        let from = match (self.frame_type as u32).checked_sub(NFC) {
            Some(kind @ (0 | 1)) => return Ok(Some(Entry::Full(Record::Field { at, on: kind == 1 }))),
            Some(2) => Side::Pcd,
            Some(3) => Side::Picc,
            _ => return Ok(None),
        };
        let data = parse_hex(&self.frame_data.unwrap_or_default()).filter(|data| data.len() <= MAX_BYTES);
        let not_hex = || Problem::invalid(format!("the frameData at {at} s is not hex of at most {MAX_BYTES} bytes"));
        let mut frame = BareFrame::new(at, self.time_end, from, data.ok_or_else(not_hex)?);
        (frame.card_type, frame.technology) = match (self.tech_type as u32).checked_sub(NFC) {
            Some(1) => (Some(CardType::A), None),
            Some(2) => (Some(CardType::B), None),
            Some(3) => (None, Some(Technology::NfcF)),
            Some(4) => (None, Some(Technology::NfcV)),
            _ => return Ok(None),
        };
        let divisor = self.frame_rate.map(|bits_a_second| (CARRIER_HZ / bits_a_second).log2().round().exp2());
        frame.rate = divisor.and_then(|divisor| BitRate::from_divisor(divisor as u32));
        let flags = self.frame_flags.unwrap_or(0.0) as u32;
        frame.errors = ERROR_FLAGS.iter().filter(|(bit, _)| flags & bit != 0).map(|&(_, error)| error).collect();
        Ok(Some(Entry::Bare(frame)))
    }
}

/// Keeps each frame as it is parsed, so that those before any damage are not lost.
struct Collector<'a>(&'a mut Vec<Listed>);

impl<'de> DeserializeSeed<'de> for Collector<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Collector<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list of frames")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<(), A::Error> {
        let mut has_frames = false;
        while let Some(key) = object.next_key::<String>()? {
            has_frames |= key == "frames";
            match key.as_str() {
                "frames" => object.next_value_seed(Collector(self.0))?,
                _ => drop(object.next_value::<IgnoredAny>()?),
            }
        }
        if has_frames { Ok(()) } else { Err(de::Error::missing_field("frames")) }
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        while let Some(frame) = list.next_element()? {
            self.0.push(frame);
        }
        Ok(())
    }
}
