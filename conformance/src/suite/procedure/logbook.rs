//! The file that holds a procedure's readings. It is only ever added to, so a run can stop anywhere.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::ProcedureError;
use super::definition::{Lists, Text};
use super::evidence::Value;
use crate::check::profile::{parse_versioned, printable};

const LARGEST_FILE: u64 = 16 << 20;

/// When, on what and where a test was made.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Conditions {
    /// The day, as `2025-01-31`.
    pub date: Option<String>,
    /// The device's name or serial number.
    pub sample: Option<String>,
    /// In °C.
    pub temperature: Option<f64>,
    /// Relative, in percent.
    pub humidity: Option<f64>,
}

impl Conditions {
    /// Today's date in UTC.
    pub(crate) fn today() -> String {
        let now = SystemTime::now().max(SystemTime::UNIX_EPOCH);
        humantime::format_rfc3339_seconds(now).to_string().chars().take(10).collect()
    }

    /// With `other`'s values where it has none.
    pub fn or(self, other: Self) -> Self {
        Self {
            date: self.date.or(other.date).as_deref().map(printable),
            sample: self.sample.or(other.sample).as_deref().map(printable),
            temperature: self.temperature.or(other.temperature),
            humidity: self.humidity.or(other.humidity),
        }
    }

    /// Those that are known, each with its name.
    pub(crate) fn facts(&self) -> impl Iterator<Item = (&'static str, String)> {
        let facts = [
            ("Date", self.date.clone()),
            ("Sample", self.sample.clone()),
            ("Temperature", self.temperature.map(|degrees| format!("{degrees} °C"))),
            ("Humidity", self.humidity.map(|percent| format!("{percent} %"))),
        ];
        facts.into_iter().filter_map(|(name, value)| Some((name, value?)))
    }
}

/// One answer. A later one to the same task replaces it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct Entry {
    pub(super) step: String,
    pub(super) answer: String,
    pub(super) date: Option<String>,
    /// What the file that `answer` names showed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) measured: Vec<Value>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) warnings: Vec<String>,
}

impl Entry {
    /// The text to add to the file.
    pub(super) fn to_toml(&self) -> String {
        format!("\n{}", toml::to_string(&BTreeMap::from([("taken", [self])])).unwrap_or_default())
    }
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct File {
    #[serde(rename = "format")]
    _format: i64,
    procedure: Option<String>,
    date: Option<Text>,
    sample: Option<Text>,
    temperature: Option<f64>,
    humidity: Option<f64>,
    set: Lists,
    readings: BTreeMap<String, Text>,
    taken: Vec<Entry>,
}

/// The settings and the answers of one procedure on one sample.
#[derive(Clone, Debug, Default)]
pub struct Logbook {
    /// What the file says of the test.
    pub conditions: Conditions,
    pub(super) procedure: Option<String>,
    pub(super) set: Lists,
    /// Those written by hand come first.
    pub(super) entries: Vec<Entry>,
    /// Where the traces that it names are looked for.
    pub(super) folder: PathBuf,
}

impl Logbook {
    /// Reads the file at `path`.
    pub fn open(path: &Path) -> Result<Self, ProcedureError> {
        let mut bytes = Vec::new();
        let logbook = match std::fs::File::open(path).and_then(|file| file.take(LARGEST_FILE).read_to_end(&mut bytes)) {
            Ok(length) if (length as u64) < LARGEST_FILE => Self::from_toml(&bytes).map_err(|error| error.0),
            Ok(_) => Err("it is over 16 MiB, so it is no file of readings".to_owned()),
            Err(error) => Err(error.to_string()),
        };
        let logbook = logbook.map_err(|problem| format!("{}: {problem}", path.display()))?;
        Ok(Self { folder: path.parent().unwrap_or(path).to_owned(), ..logbook })
    }

    /// From the bytes of a TOML file.
    pub fn from_toml(bytes: &[u8]) -> Result<Self, ProcedureError> {
        let File { procedure, date, sample, temperature, humidity, set, readings, taken, .. } = parse_versioned(bytes)?;
        let [date, sample] = [date, sample].map(|text| text.map(|text| text.0).filter(|text| !text.is_empty()));
        let written = readings.into_iter().filter(|(_, answer)| !answer.0.trim().is_empty());
        let written =
            written.map(|(step, Text(answer))| Entry { step, answer, date: date.clone(), ..Entry::default() });
        let entries = written.chain(taken).collect();
        let conditions = Conditions { date, sample, temperature, humidity };
        Ok(Self { conditions, procedure, set, entries, folder: PathBuf::new() })
    }

    /// Sets a list of the procedure.
    pub fn set(&mut self, name: &str, values: &[&str]) {
        self.set.insert(name.to_owned(), values.iter().map(|value| Text(printable(value.trim()))).collect());
    }

    /// Only its conditions and settings.
    pub fn without_answers(self) -> Self {
        Self { entries: Vec::new(), ..self }
    }
}
