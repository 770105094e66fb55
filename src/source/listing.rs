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

    /// Adds a simulated device's options, with the values of each.
    pub(crate) fn add_options(&mut self, options: &[(&str, &str)]) {
        let keys: Vec<_> = options.iter().map(|(key, _)| key).collect();
        for (index, (key, values)) in options.iter().enumerate() {
            self.add(if index == 0 { "Options" } else { "" }, format!("{key}: {values}"), json!({"options": keys}));
        }
    }

    /// Adds a fault, with the scenarios that catch it in the ISO suite and in the ePassport plan. Returns its record.
    pub(crate) fn add_fault(&mut self, is_first: bool, name: &str, what: &str, catchers: [Vec<&str>; 2]) -> Value {
        let [in_suite, in_plan] = &catchers;
        let shown = if in_suite.is_empty() { in_plan } else { in_suite }.join(" ");
        self.add(if is_first { "Faults" } else { "" }, format!("{name}: {what} Fails {shown}"), json!({}));
        json!({
            "kind": "fault", "device": self.record["device"], "name": name, "description": what,
            "caught_by": in_suite, "caught_by_epassport": in_plan,
        })
    }
}

impl fmt::Display for Listing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&proxscope_decoders::text::printable_lines(&self.text))
    }
}
