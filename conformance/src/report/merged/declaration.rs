//! What the laboratory and the applicant state: Table L.2 for an ePassport, and Table M.1 for its reader.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::path::{Path, PathBuf};

use proxscope_decoders::Side;
use proxscope_decoders::text::printable;
use serde::{Deserialize, Serialize};

use super::MergeError;
use crate::check::profile::{parse_versioned, read_small};
use crate::suite::procedure::Conditions;

const GENERAL: [(&str, &str); 3] = [("product", "Product"), ("applicant", "Applicant"), ("laboratory", "Laboratory")];
const TABLE_L2: [(&str, &str); 10] = [
    ("antenna_location", "Where the antenna is: page and area"),
    ("antenna_size", "Antenna's size, and whether it is Class 1"),
    ("resonance", "Range of the resonance, if it is tested"),
    ("type", "Type A or Type B"),
    ("shielding", "Shielding"),
    ("bit_rates", "Bit rates in each direction, and whether they must be equal"),
    ("identifier", "UID or PUPI: random or fixed"),
    ("access_control", "Access control: none, BAC or EAC"),
    ("authentication", "Authentication: passive or active"),
    ("wtx_commands", "Commands that ask for more time"),
];
const TABLE_M1: [(&str, &str); 5] = [
    ("class", "Class, and design type of M.7"),
    ("bit_rates", "Bit rates"),
    ("access_control", "Access control: none, BAC or EAC"),
    ("authentication", "Authentication: passive or active"),
    ("temperature_range", "Operating temperature range"),
];

fn table(side: Side) -> (&'static str, &'static [(&'static str, &'static str)]) {
    if side == Side::Picc { ("L.2", &TABLE_L2) } else { ("M.1", &TABLE_M1) }
}

/// One line of a table.
#[derive(Clone, Debug, Serialize)]
pub(super) struct Item {
    pub(super) table: Option<&'static str>,
    pub(super) key: &'static str,
    pub(super) title: &'static str,
    pub(super) value: Option<String>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Listed {
    file: PathBuf,
    date: Option<toml::Value>,
    sample: Option<toml::Value>,
    temperature: Option<f64>,
    humidity: Option<f64>,
}

/// The declarations, and any reports that are listed with their conditions.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Declaration {
    #[serde(rename = "format")]
    _format: i64,
    declared: BTreeMap<String, toml::Value>,
    run: Vec<Listed>,
}

fn text(value: &toml::Value) -> String {
    match value {
        toml::Value::String(text) => printable(text.trim()),
        toml::Value::Array(items) => items.iter().map(text).collect::<Vec<_>>().join(", "),
        other => printable(&other.to_string()),
    }
}

impl Declaration {
    /// Reads the TOML file at `path`. The reports that it lists are relative to it.
    pub fn open(path: &Path) -> Result<Self, MergeError> {
        let read = read_small(path).and_then(|bytes| parse_versioned::<Self>(&bytes));
        let mut declaration = read.map_err(|problem| format!("{}: {problem}", path.display()))?;
        declaration.run.iter_mut().for_each(|run| run.file = path.with_file_name("").join(&run.file));
        Ok(declaration)
    }

    /// A file to fill in.
    pub fn template(side: Side) -> String {
        let mut text = "format = 1\n\n[declared]\n".to_owned();
        for (key, title) in GENERAL.iter().chain(table(side).1) {
            let _ = writeln!(text, "{:<24} # {title}", format!("{key} = \"\""));
        }
        text + "\n# A report may be listed here, with what it does not say itself.\n# [[run]]\n# file = \"old.json\"\n\
                # sample = \"SN12\"\n# date = 2025-01-31\n# temperature = 23\n# humidity = 45\n"
    }

    /// The reports that it lists.
    pub fn runs(&self) -> impl Iterator<Item = (PathBuf, Conditions)> {
        self.run.iter().map(|run| {
            let (date, sample) = (run.date.as_ref().map(text), run.sample.as_ref().map(text));
            (run.file.clone(), Conditions { date, sample, temperature: run.temperature, humidity: run.humidity })
        })
    }

    /// The ePassport plan has every line of its table; the others have those that are declared.
    pub(super) fn items(&self, side: Side, plan: &str) -> Result<Vec<Item>, String> {
        let (name, lines) = table(side);
        let lines = GENERAL.iter().map(|line| (None, line)).chain(lines.iter().map(|line| (Some(name), line)));
        let value = |key: &str| self.declared.get(key).map(text).filter(|value| !value.is_empty());
        let mut items: Vec<_> =
            lines.map(|(table, &(key, title))| Item { table, key, title, value: value(key) }).collect();
        if let Some(key) = self.declared.keys().find(|key| items.iter().all(|item| item.key != *key)) {
            return Err(format!("Table {name} has no line {key:?}; `proxscope report --template` prints its lines"));
        }
        items.retain(|item| item.table.is_none() || item.value.is_some() || plan == "epassport");
        Ok(items)
    }
}
