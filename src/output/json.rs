//! Events as records.

use proxscope_decoders::protocol::Field;
use proxscope_decoders::{Event, SampleRate};
use proxscope_recordings::Record;
use serde_json::{Value, json};

use crate::pipeline::Observation;

/// `None` for an event that has no record.
pub(super) fn record(observation: &Observation, rate: SampleRate, fields: bool) -> Option<Record> {
    let mut record = Record::of(&observation.event, rate)?;
    let (Event::Frame(frame), Some(meaning)) = (&observation.event, &observation.meaning) else { return Some(record) };
    record = record.explained(meaning);
    if fields {
        record = record.with("fields", meaning.fields(frame).iter().map(field).collect::<Value>());
    }
    Some(record)
}

fn field(field: &Field) -> Value {
    json!({"position": field.position(), "label": field.label, "value": field.value, "meaning": field.meaning})
}
