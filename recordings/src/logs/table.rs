//! Records as rows of CSV.

use std::io;

use proxscope_decoders::text::hex;
use serde_json::{Map, Value};

use super::record::{FrameRecord, Record};
use super::{VERSION, check_version};
use crate::Problem;
use crate::error::printable;
use crate::text::{Splitter, count, number};

pub(super) const COLUMNS: [&str; 17] = [
    "kind",
    "start",
    "end",
    "type",
    "from",
    "divisor",
    "data",
    "bits",
    "errors",
    "name",
    "enciphered",
    "collision_at",
    "skipped_bits",
    "on",
    "lost",
    "duration",
    "version",
];

/// The cells of `record`, in the order of [`COLUMNS`].
pub(super) fn row(record: &Record) -> io::Result<[String; COLUMNS.len()]> {
    let json = serde_json::to_value(record)?;
    Ok(COLUMNS.map(|column| match (column, record, &json[column]) {
        ("start", ..) => format!("{:.9}", record.at()),
        ("version", ..) => VERSION.to_string(),
        // With spaces, a spreadsheet leaves 0400 and 1e10 alone.
        ("data", Record::Frame(FrameRecord { data, .. }) | Record::OtherFrame { data, .. }, _) => hex(data, " "),
        ("end" | "duration", _, Value::Number(seconds)) => format!("{:.9}", seconds.as_f64().unwrap_or_default()),
        (.., Value::Null) => String::new(),
        (.., Value::String(text)) => inert(text),
        (.., Value::Array(names)) => names.iter().filter_map(Value::as_str).collect::<Vec<_>>().join(" "),
        (.., other) => other.to_string(),
    }))
}

/// Text that a spreadsheet will not run as a formula.
fn inert(text: &str) -> String {
    let text = printable(text, 1000);
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text }
}

/// The separator of `line`, if it is the heading of a frame log.
pub(super) fn separator_of(line: &str) -> Option<char> {
    let lower = line.to_lowercase();
    let is_heading = |separator: &char| {
        let cells = Splitter::new(*separator).split(&lower);
        ["start", "from", "data"].iter().all(|column| cells.iter().any(|cell| cell == column))
    };
    [',', ';', '\t', '|'].into_iter().filter(|_| lower.contains("data")).find(is_heading)
}

pub(super) struct Heading {
    splitter: Splitter,
    columns: Vec<String>,
}

impl Heading {
    pub(super) fn parse(line: &str) -> Option<Self> {
        let mut splitter = Splitter::new(separator_of(line)?);
        Some(Self { columns: splitter.split(&line.to_lowercase()), splitter })
    }

    /// A row as the JSON object that it stands for.
    pub(super) fn object(&mut self, line: &str, ended: bool) -> Result<Map<String, Value>, Problem> {
        let mut cells = self.splitter.split(line);
        // Our rows end in their version, so a last one without it has lost something.
        if !ended && cells.len() < self.columns.len() && self.columns.last().is_some_and(|last| last == "version") {
            return Err(Problem::invalid("the row is incomplete"));
        }
        cells.resize(self.columns.len(), String::new());
        let mut object = Map::from_iter([("kind".into(), "frame".into())]);
        for (column, cell) in self.columns.iter().zip(cells) {
            if !cell.is_empty() || ["start", "data", "errors"].contains(&column.as_str()) {
                let unsuited =
                    || Problem::invalid(format!("{:?} does not suit the column {column}", printable(&cell, 40)));
                object.insert(column.clone(), value(column, &cell).ok_or_else(unsuited)?);
            }
        }
        if let Some(version) = object.remove("version").and_then(|version| version.as_u64()) {
            check_version(version)?;
        }
        if let Some(start) = object.get("start").cloned() {
            object.insert("at".into(), start);
        }
        Ok(object)
    }
}

/// `None` if the cell does not suit its column.
fn value(column: &str, cell: &str) -> Option<Value> {
    let lower = cell.to_lowercase();
    let is_one_of = |words: &[&str]| words.contains(&lower.as_str());
    match column {
        "kind" => is_one_of(&Record::KINDS).then(|| cell.into()),
        "errors" => Some(lower.split_whitespace().collect()),
        // Spreadsheets translate these.
        "on" | "enciphered" if is_one_of(&["true", "1", "yes", "wahr", "vrai"]) => Some(true.into()),
        "on" | "enciphered" => is_one_of(&["false", "0", "no", "falsch", "faux"]).then(|| false.into()),
        "start" | "end" | "duration" => number(cell).filter(|seconds| seconds.is_finite()).map(Value::from),
        _ if Record::COUNTS.contains(&column) => count(number(cell)?).map(Value::from),
        _ => Some(cell.into()),
    }
}
