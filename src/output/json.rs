//! Events as records.

use proxscope_decoders::protocol::{Completeness, Field};
use proxscope_decoders::{Event, SampleRate};
use proxscope_recordings::Record;
use serde_json::{Value, json};

use super::hex;
use crate::pipeline::Observation;

/// `None` for an event that has no record.
pub(super) fn record(observation: &Observation, rate: SampleRate, fields: bool) -> Option<Record> {
    let mut record = Record::of(&observation.event, rate)?;
    let (Event::Frame(frame), Some(meaning)) = (&observation.event, &observation.meaning) else { return Some(record) };
    record = record.named(meaning.name().as_str()).with("summary", meaning.summary());
    if let Some(uid) = meaning.uid {
        record = record.with("uid", hex(uid.as_bytes(), ""));
    }
    if let Some(apdu) = &meaning.apdu {
        let whole = apdu.completeness == Completeness::Whole;
        record = record.with("apdu", json!({"data": hex(&apdu.bytes, ""), "blocks": apdu.blocks, "whole": whole}));
    }
    if fields {
        record = record.with("fields", meaning.fields(frame).iter().map(field).collect::<Value>());
    }
    Some(record)
}

fn field(field: &Field) -> Value {
    json!({"position": field.position(), "label": field.label, "value": field.value, "meaning": field.meaning})
}
