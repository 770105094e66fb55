//! Events as the records of JSON Lines, which the other logs also draw on.

use proxscope_decoders::protocol::{Completeness, Meaning, parse_hex};
use proxscope_decoders::text::hex;
use proxscope_decoders::{
    Activity, ActivityKind, BitRate, CardType, Event, Frame, FrameError, OtherFrame, SampleRate, SampleTime, Side,
    Technology,
};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::{Map, Value, json};

use super::proxmark::MAX_BYTES;
use crate::error::printable;

/// A bound on the data that one frame of a log may hold; the standard's is 4096 bytes.
pub(super) const MAX_FRAME_BYTES: usize = 65_535;

/// One line of JSON Lines. Times are seconds from the first sample, to the nanosecond.
///
/// ```
/// use proxscope_decoders::{BitRate, CardType, Event, Frame, SampleRate, Side};
/// use proxscope_recordings::Record;
///
/// let frame = Frame::new(CardType::A, Side::Pcd, BitRate::FC_128, vec![0x93, 0x20]);
/// let record = Record::of(&Event::Frame(frame.into()), SampleRate::CARRIER).unwrap().named("ANTICOLLISION");
/// assert_eq!(
///     serde_json::to_string(&record).unwrap(),
///     r#"{"kind":"frame","start":0.0,"end":0.0,"type":"A","from":"pcd","divisor":128,"data":"9320","bits":16,"errors":[],"name":"ANTICOLLISION"}"#
/// );
/// ```
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
#[non_exhaustive]
pub enum Record {
    /// A frame.
    Frame(FrameRecord),
    /// The field came on or went off.
    #[non_exhaustive]
    Field {
        /// When.
        at: f64,
        /// Whether it is now on.
        on: bool,
    },
    /// Samples are missing.
    #[non_exhaustive]
    Gap {
        /// The first missing sample.
        at: f64,
        /// How many; 0 if that is not known.
        #[serde(default)]
        lost: u64,
        /// How long they would have lasted.
        #[serde(default)]
        duration: f64,
    },
    /// Modulation that gave no frame.
    #[non_exhaustive]
    Activity {
        /// Where it begins.
        start: f64,
        /// Where it ends.
        end: f64,
        /// `NFC-F`, `NFC-V` or `unknown`.
        #[serde(default)]
        name: String,
    },
    /// An NFC-F or NFC-V frame. Its fields are those of [`OtherFrame`].
    #[serde(rename = "other_frame")]
    #[non_exhaustive]
    #[allow(missing_docs)]
    OtherFrame {
        start: f64,
        end: f64,
        #[serde(rename = "type")]
        technology: Technology,
        from: Side,
        #[serde(serialize_with = "write_hex", deserialize_with = "read_hex")]
        data: Vec<u8>,
        #[serde(default, deserialize_with = "read_errors")]
        errors: Option<Vec<FrameError>>,
        #[serde(default)]
        name: String,
    },
}

/// The `frame` record. Its fields are those of [`Frame`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct FrameRecord {
    pub(super) start: f64,
    pub(super) end: Option<f64>,
    #[serde(rename = "type")]
    pub(super) card_type: CardType,
    pub(super) from: Side,
    pub(super) divisor: Option<u32>,
    #[serde(serialize_with = "write_hex", deserialize_with = "read_hex")]
    pub(super) data: Vec<u8>,
    pub(super) bits: Option<usize>,
    #[serde(default, deserialize_with = "read_errors")]
    pub(super) errors: Option<Vec<FrameError>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) name: Option<String>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) enciphered: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) made_up_pcb: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) collision_at: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) skipped_bits: Option<u8>,
    #[serde(flatten)]
    pub(super) extra: Map<String, Value>,
}

impl Record {
    /// The kinds that are events; a log's other lines are skipped.
    pub(super) const KINDS: [&str; 5] = ["frame", "field", "gap", "activity", "other_frame"];
    /// The keys that hold whole numbers.
    pub(super) const COUNTS: [&str; 6] = ["divisor", "bits", "collision_at", "skipped_bits", "lost", "version"];

    /// The record of `event`, whose clock ticks at `rate`; `None` for events that are not logged.
    pub fn of(event: &Event, rate: SampleRate) -> Option<Self> {
        let seconds = |time| to_nanosecond(rate.seconds(time));
        Some(match event {
            Event::Frame(frame) => Self::Frame(FrameRecord::of(frame, rate)),
            &Event::Field { at, on } => Self::Field { at: seconds(at), on },
            &Event::Gap { at, lost } => {
                Self::Gap { at: seconds(at), lost, duration: seconds(SampleTime::at_sample(lost)) }
            }
            Event::Activity(activity) => {
                let name = activity.kind.to_string();
                Self::Activity { start: seconds(activity.start), end: seconds(activity.end), name }
            }
            Event::OtherFrame(frame) => {
                let OtherFrame { start, end, technology, from, data, errors, name, .. } = (**frame).clone();
                let (start, end) = (seconds(start), seconds(end));
                Self::OtherFrame { start, end, technology, from, data, errors: Some(errors), name }
            }
            _ => return None,
        })
    }

    /// Gives a frame its name. Other records stay as they are.
    pub fn named(mut self, name: impl Into<String>) -> Self {
        if let Self::Frame(frame) = &mut self {
            frame.name = Some(name.into());
        }
        self
    }

    /// Gives a frame its name, its summary, and any UID or APDU that it completes.
    pub fn explained(self, meaning: &Meaning) -> Self {
        let mut record = self.named(meaning.name().as_str()).with("summary", meaning.summary());
        if let Some(uid) = meaning.uid {
            record = record.with("uid", uid.to_string());
        }
        let Some(apdu) = &meaning.apdu else { return record };
        let whole = apdu.completeness == Completeness::Whole;
        record.with("apdu", json!({"data": hex(&apdu.bytes, ""), "blocks": apdu.blocks, "whole": whole}))
    }

    /// Adds to a frame a key that it does not have. Other records stay as they are.
    pub fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        if let Self::Frame(frame) = &mut self {
            frame.extra.insert(key.to_owned(), value.into());
        }
        self
    }

    pub(super) fn at(&self) -> f64 {
        match *self {
            Self::Frame(FrameRecord { start, .. }) | Self::Activity { start, .. } | Self::OtherFrame { start, .. } => {
                start
            }
            Self::Field { at, .. } | Self::Gap { at, .. } => at,
        }
    }

    /// The event on the carrier's clock, with `time` placing each of its times.
    pub(super) fn into_event(self, time: impl Fn(f64) -> SampleTime) -> Result<Event, String> {
        Ok(match self {
            Self::Frame(record) => Event::Frame(Box::new(record.into_frame(time)?)),
            Self::Field { at, on } => Event::Field { at: time(at), on },
            Self::Gap { at, lost, duration } => {
                let periods = (duration * SampleRate::CARRIER.hz()).round() as u64;
                Event::Gap { at: time(at), lost: periods.max(u64::from(lost > 0 && duration > 0.0)) }
            }
            Self::Activity { start, end, name } => {
                let kind = [ActivityKind::NfcF, ActivityKind::NfcV].into_iter().find(|kind| kind.to_string() == name);
                Event::Activity(Activity::new(time(start), time(end.max(start)), kind.unwrap_or(ActivityKind::Unknown)))
            }
            Self::OtherFrame { data, .. } if data.len() > MAX_BYTES => {
                return Err(format!("data is over {MAX_BYTES} bytes"));
            }
            Self::OtherFrame { start, end, technology, from, data, errors, name } => {
                let mut frame = OtherFrame::new(technology, from, data, printable(&name, 60));
                (frame.start, frame.end, frame.errors) =
                    (time(start), time(end.max(start)), errors.unwrap_or_default());
                Event::OtherFrame(Box::new(frame))
            }
        })
    }
}

impl FrameRecord {
    fn of(frame: &Frame, rate: SampleRate) -> Self {
        Self {
            start: to_nanosecond(rate.seconds(frame.start)),
            end: Some(to_nanosecond(rate.seconds(frame.end))),
            card_type: frame.card_type,
            from: frame.from,
            divisor: Some(frame.rate.divisor()),
            data: frame.data.clone(),
            bits: Some(frame.bits),
            errors: Some(frame.errors.clone()),
            name: None,
            enciphered: frame.enciphered,
            made_up_pcb: frame.made_up_pcb,
            collision_at: frame.collision_at,
            skipped_bits: Some(frame.skipped_bits).filter(|&bits| bits > 0),
            extra: Map::new(),
        }
    }

    fn into_frame(self, time: impl Fn(f64) -> SampleTime) -> Result<Frame, String> {
        let divisor = self.divisor.unwrap_or(128);
        let rate = BitRate::from_divisor(divisor).ok_or(format!("divisor {divisor} is not one of 128, 64, ... 2"))?;
        let mut frame = Frame::new(self.card_type, self.from, rate, self.data);
        frame.start = time(self.start);
        frame.end = time(self.end.unwrap_or(self.start).max(self.start));
        // Fewer bits than bytes' worth in a card's long answer can only have been skipped at its start.
        let unsent = self.bits.map_or(0, |bits| frame.bits.saturating_sub(bits));
        let split = frame.from == Side::Picc && frame.data.len() > 1 && self.errors.is_none() && unsent < 8;
        frame.skipped_bits = self.skipped_bits.unwrap_or(if split { unsent as u8 } else { 0 });
        frame.bits = self.bits.unwrap_or(frame.bits.saturating_sub(frame.skipped_bits.into()));
        let spanned = frame.bits.saturating_add(frame.skipped_bits.into());
        if frame.skipped_bits > 7 || spanned.div_ceil(8) != frame.data.len() {
            return Err(format!("{} bits do not make the {} bytes of its data", frame.bits, frame.data.len()));
        }
        (frame.enciphered, frame.made_up_pcb) = (self.enciphered, self.made_up_pcb);
        frame.collision_at = self.collision_at;
        self.errors.into_iter().flatten().for_each(|error| frame.mark(error));
        Ok(frame)
    }
}

fn to_nanosecond(seconds: f64) -> f64 {
    (seconds * 1e9).round() / 1e9
}

fn write_hex<S: Serializer>(data: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(&hex(data, ""))
}

/// A spreadsheet turns a lone `04` into `4`.
fn read_hex<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<u8>, D::Error> {
    let text = String::deserialize(deserializer)?;
    let data = parse_hex(&if text.len() == 1 { format!("0{text}") } else { text });
    let data = data.ok_or_else(|| de::Error::custom("data is not whole bytes of hex"))?;
    match data.len() {
        0..=MAX_FRAME_BYTES => Ok(data),
        _ => Err(de::Error::custom(format!("data is over {MAX_FRAME_BYTES} bytes"))),
    }
}

/// An error that a later version added must still mark the frame as not to be trusted.
fn read_errors<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<Vec<FrameError>>, D::Error> {
    let known = |name: String| serde_json::from_value(name.to_lowercase().into()).unwrap_or(FrameError::Framing);
    Ok(Option::<Vec<String>>::deserialize(deserializer)?.map(|names| names.into_iter().map(known).collect()))
}
