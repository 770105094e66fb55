//! What is taken from a run's JSON report. The first release wrote no conditions, procedure or Table H.45.

use std::io::Read;
use std::path::Path;

use proxscope_decoders::text::printable;
use proxscope_decoders::{CardType, Side};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::MergeError;
use crate::report::rfu::RfuRow;
use crate::suite::procedure::{Conditions, ProcedureResult};

const LARGEST_FILE: u64 = 64 << 20;

/// One run of `test`, `bench`, `resonance`, `check` or a trace's tool.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Run {
    #[serde(default)]
    pub(super) file: String,
    pub(super) version: String,
    pub(super) command: String,
    pub(super) input: String,
    pub(super) profile: String,
    pub(super) verdict: String,
    pub(super) error: Option<String>,
    #[serde(flatten)]
    pub(super) conditions: Conditions,
    pub(super) capture: Vec<Fact>,
    pub(super) notes: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) procedure: Option<ProcedureResult>,
    #[serde(default, skip_serializing)]
    pub(super) scenarios: Vec<ScenarioRecord>,
    #[serde(skip_serializing)]
    pub(super) rules: Vec<RuleRecord>,
    #[serde(skip_serializing)]
    pub(super) failures: Vec<FailureRecord>,
    #[serde(skip_serializing)]
    pub(super) rfu_table: Option<Vec<RfuRow>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Fact {
    pub(super) name: String,
    pub(super) value: String,
}

#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(default)]
pub(super) struct Counts {
    pub(super) pass: u32,
    pub(super) marginal: u32,
    pub(super) advisory: u32,
    pub(super) fail: u32,
    pub(super) not_run: u32,
}

#[derive(Clone, Debug, Deserialize)]
pub(super) struct ScenarioRecord {
    pub(super) id: String,
    #[serde(rename = "type")]
    pub(super) card_type: CardType,
    pub(super) verdict: String,
    pub(super) reason: Option<String>,
    pub(super) title: String,
    pub(super) cases: Counts,
}

#[derive(Clone, Debug, Deserialize)]
pub(super) struct RuleRecord {
    pub(super) rule: String,
    pub(super) from: Side,
    pub(super) counts: Counts,
    pub(super) unit: Option<String>,
    pub(super) lowest: Option<f64>,
    pub(super) highest: Option<f64>,
    pub(super) uncertainty: Option<f64>,
}

#[derive(Clone, Debug, Deserialize)]
pub(super) struct FailureRecord {
    pub(super) rule: String,
    pub(super) from: Side,
    #[serde(default)]
    pub(super) advisory: bool,
    pub(super) explanation: String,
}

impl Run {
    /// Reads the report at `path`. `conditions` supplies what the report does not say.
    pub fn open(path: &Path, conditions: Conditions) -> Result<Self, MergeError> {
        let (name, mut bytes) = (path.display().to_string(), Vec::new());
        match std::fs::File::open(path).and_then(|file| file.take(LARGEST_FILE).read_to_end(&mut bytes)) {
            Ok(length) if (length as u64) < LARGEST_FILE => Self::from_json(&name, &bytes)
                .map(|run| Self { conditions: run.conditions.clone().or(conditions), ..run }),
            Ok(_) => Err(format!("{name} is over 64 MiB, so it is no report").into()),
            Err(error) => Err(format!("{name}: {error}").into()),
        }
    }

    /// From the bytes of a report, which `name` stands for.
    fn from_json(name: &str, bytes: &[u8]) -> Result<Self, MergeError> {
        let unfit = |why: String| format!("{name}: {why}; give a file that `--report FILE.json` saved").into();
        let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
        let mut json: Value = serde_json::from_slice(bytes).map_err(|error| unfit(error.to_string()))?;
        match (json["format"].as_str(), json["format_version"].as_u64()) {
            (Some("proxscope-report"), Some(1)) => make_printable(&mut json),
            (Some("proxscope-report"), Some(newer)) => {
                return Err(format!("{name} is in format {newer}, and this proxscope reads 1; use a newer one").into());
            }
            _ => return Err(unfit("it is not the report of one run".to_owned())),
        }
        Ok(Self { file: printable(name), ..serde_json::from_value(json).map_err(|error| unfit(error.to_string()))? })
    }

    /// The side under test, unless it shows both or neither.
    pub(super) fn side(&self) -> Option<Side> {
        match self.command.as_str() {
            "test picc" | "sidebands" => Some(Side::Picc),
            "test pcd" | "waveform" | "field" => Some(Side::Pcd),
            _ => self.procedure.as_ref()?.device,
        }
    }

    /// It checks a part of the bench, and no sample.
    pub(super) fn is_of_bench(&self) -> bool {
        self.procedure.as_ref().is_some_and(|procedure| procedure.device.is_none())
    }

    /// Runs that name no sample count as one.
    pub(super) fn sample(&self) -> &str {
        self.conditions.sample.as_deref().unwrap_or("(unnamed)")
    }
}

fn make_printable(json: &mut Value) {
    match json {
        Value::String(text) => *text = printable(text),
        Value::Array(items) => items.iter_mut().for_each(make_printable),
        Value::Object(object) => object.values_mut().for_each(make_printable),
        _ => {}
    }
}
