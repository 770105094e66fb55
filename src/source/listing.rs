//! A source as `proxscope devices` shows it.

use std::fmt;

use serde_json::{Value, json};

pub(crate) struct Listing {
    text: String,
    pub(crate) record: Value,
}

impl Listing {
    /// `device` is what to give as a source.
    pub(crate) fn new(device: &str, label: &str) -> Self {
        Self {
            text: format!("{device}\n  {label}"),
            record: json!({"kind": "device", "device": device, "label": label}),
        }
    }

    /// Adds one fact, as a line of text and as keys of the record.
    pub(crate) fn add(&mut self, heading: &str, text: String, keys: Value) {
        self.text += &format!("\n  {heading:<10} {text}");
        if let (Value::Object(record), Value::Object(keys)) = (&mut self.record, keys) {
            record.extend(keys);
        }
    }
}

impl fmt::Display for Listing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&crate::output::printable(&self.text))
    }
}
