//! Logs with a record on each line: JSON Lines and CSV.

use serde_json::{Map, Value};

use super::check_version;
use super::record::Record;
use super::table::Heading;
use crate::Problem;
use crate::input::Input;
use crate::text::{Lines, count};

pub(super) struct LineReader {
    lines: Lines,
    /// `None` for JSON Lines.
    heading: Option<Heading>,
    /// The line last read.
    line: u64,
    /// Records that have the keys of a frame, but a kind that is not known.
    pub(super) misnamed: u64,
}

impl LineReader {
    pub(super) fn new(input: Input, is_csv: bool) -> Result<Self, Problem> {
        let (mut lines, mut heading) = (Lines::new(input)?, None);
        while is_csv && heading.is_none() {
            heading = Heading::parse(&lines.next()?.ok_or(Problem::Empty)?.text);
        }
        Ok(Self { lines, heading, line: 0, misnamed: 0 })
    }

    pub(super) fn next(&mut self) -> Result<Option<Record>, Problem> {
        while let Some(line) = self.lines.next()? {
            self.line = line.number;
            let object = match &mut self.heading {
                Some(heading) => heading.object(&line.text, line.ended),
                None => {
                    serde_json::from_str(&line.text).map_err(|_| Problem::invalid("it is not one whole JSON object"))
                }
            };
            match object.and_then(|object| self.record(tidied(object))) {
                Ok(None) => {}
                Ok(record) => return Ok(record),
                Err(_) if !line.ended && line.number > 1 => {
                    return Err(Problem::CutOff(format!("in line {}", line.number)));
                }
                Err(problem) => return Err(self.invalid(problem.to_string())),
            }
        }
        Ok(None)
    }

    pub(super) fn invalid(&self, why: String) -> Problem {
        Problem::invalid(format!("line {} of the frame log: {why}", self.line))
    }

    /// `None` for a kind that is not an event.
    fn record(&mut self, object: Map<String, Value>) -> Result<Option<Record>, Problem> {
        match object.get("kind").and_then(Value::as_str) {
            None => Err(Problem::invalid("it has no \"kind\"")),
            Some("format") => check_version(object.get("version").and_then(Value::as_u64).unwrap_or(0)).map(|()| None),
            Some(kind) if Record::KINDS.contains(&kind) => {
                serde_json::from_value(object.into()).map(Some).map_err(|error| Problem::invalid(error.to_string()))
            }
            Some(_) => {
                self.misnamed += u64::from(["start", "from", "data"].iter().all(|&key| object.contains_key(key)));
                Ok(None)
            }
        }
    }
}

/// Undoes what a data frame or a person does to a record: `null` for an absent key, `7.0` for 7, other capitals.
fn tidied(mut object: Map<String, Value>) -> Map<String, Value> {
    object.retain(|_, value| !value.is_null());
    for (key, value) in &mut object {
        match (key.as_str(), &*value) {
            ("kind" | "from", Value::String(word)) => *value = word.trim().to_lowercase().into(),
            ("type", Value::String(word)) => *value = word.trim().to_uppercase().into(),
            (key, Value::Number(number)) if number.is_f64() && Record::COUNTS.contains(&key) => {
                *value = number.as_f64().and_then(count).map_or_else(|| value.clone(), Value::from);
            }
            _ => {}
        }
    }
    object
}
