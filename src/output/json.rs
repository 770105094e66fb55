//! Events as records.

use proxscope_decoders::application::Context;
use proxscope_decoders::protocol::Field;
use proxscope_decoders::{Event, SampleRate};
use proxscope_recordings::Record;
use serde_json::{Value, json};

use crate::pipeline::Observation;

/// `None` for an event that has no record.
pub(super) fn record(observation: &Observation, rate: SampleRate) -> Option<Record> {
    let record = Record::of(&observation.event, rate)?;
    Some(observation.meaning.iter().fold(record, Record::explained))
}

/// The record with a frame's fields, and with the contents of the APDU that it ends.
pub(super) fn detailed(observation: &Observation, rate: SampleRate, context: Context, unmask: bool) -> Option<Record> {
    let mut record = record(observation, rate)?;
    let (Event::Frame(frame), Some(meaning)) = (&observation.event, &observation.meaning) else { return Some(record) };
    if let Some(subject) = context.subject(meaning) {
        record = record.with("subject", subject);
    }
    let lines = context.lines(meaning, unmask);
    if !lines.is_empty() {
        record = record.with("contents", json!(lines));
    }
    Some(record.with("fields", meaning.fields(frame).iter().map(field).collect::<Value>()))
}

fn field(field: &Field) -> Value {
    json!({"position": field.position(), "label": field.label, "value": field.value, "meaning": field.meaning})
}
