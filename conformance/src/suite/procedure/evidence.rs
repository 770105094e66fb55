//! Readings from an oscilloscope's trace or an analyser's sweep.

use std::path::{Path, PathBuf};

use proxscope_decoders::{BitRate, CardType};
use proxscope_recordings::{Overrides, Recording, Sweep};
use serde::{Deserialize, Serialize};

use super::definition::Tool;
use super::{ProcedureError, Task};
use crate::check::analog::{PulseFilter, ScopeTrace};
use crate::check::plot::Plot;
use crate::check::resonance::{self, coil::Coil};
use crate::{Measurement, Profile, Rule};

/// One number, as it was typed or measured. A logbook keeps it, so the trace need not be kept.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct Value {
    pub(super) name: String,
    pub(super) value: Option<f64>,
    pub(super) uncertainty: f64,
    /// The true value is this or more.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(super) at_least: bool,
    /// Why it cannot be judged.
    pub(super) reason: Option<String>,
    /// A waveform's limits depend on the pulse, so they are kept with its values.
    pub(super) min: Option<f64>,
    pub(super) max: Option<f64>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub(super) advisory: bool,
}

impl Value {
    pub(super) fn new(name: &str, (value, uncertainty): (f64, f64)) -> Self {
        Self { name: name.to_owned(), value: Some(value), uncertainty, ..Self::default() }
    }

    /// Without its limits, which are the procedure's to give.
    fn bare(name: &str, found: &Measurement) -> Self {
        let reason = found.reason.as_deref().filter(|_| found.value.is_none()).map(str::to_owned);
        Self { value: found.value, reason, ..Self::new(name, (0.0, found.uncertainty.unwrap_or(0.0))) }
    }

    pub(super) fn judged(found: &Measurement) -> Self {
        let Measurement { min, max, advisory, .. } = *found;
        let reason = found.reason.as_deref().map(str::to_owned);
        Self { min, max, advisory, reason, ..Self::bare(found.rule.as_str(), found) }
    }
}

/// How to read the files that are given as answers.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TraceOptions {
    /// What a trace does not say itself.
    pub overrides: Overrides,
    /// Volts at the coil for a value of 1.
    pub scale: Option<f64>,
    /// A sweep of the coil without the card.
    pub empty: Option<PathBuf>,
}

/// What a file showed.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Evidence {
    /// The signal.
    pub plots: Vec<Plot>,
    /// What was measured, in sentences.
    pub notes: Vec<String>,
    /// What the user should know before trusting the result.
    pub warnings: Vec<String>,
    pub(super) values: Vec<Value>,
}

impl Evidence {
    /// A card's resonance and Q. `empty` is the same coil without the card.
    pub fn of_resonance(sweep: &Sweep, empty: Option<&Sweep>) -> Result<Self, ProcedureError> {
        let found = resonance::find(&sweep.points, empty.map(|empty| &empty.points[..]))?;
        let values = vec![Value::new("resonance", found.megahertz), Value::new("q", found.q)];
        Ok(Self { plots: vec![found.plot], notes: vec![found.note], warnings: found.warnings, values })
    }

    /// The figures of a coil or an antenna by itself.
    pub fn of_coil(sweep: &Sweep) -> Result<Self, ProcedureError> {
        let Coil { ohms, uncertainty, own_resonance, plot } = Coil::of(&sweep.points)?;
        let (hz, doubt) = own_resonance.unwrap_or((sweep.points.last().map_or(0.0, |last| last.0), 0.0));
        let values = vec![
            Value::new("impedance", (ohms.norm(), uncertainty)),
            Value::new("phase", (ohms.arg().to_degrees(), uncertainty.atan2(ohms.norm()).to_degrees())),
            Value::new("resistance", (ohms.re, uncertainty)),
            Value::new("inductance", (Coil::nanohenries(ohms.im), Coil::nanohenries(uncertainty))),
            Value { at_least: own_resonance.is_none(), ..Value::new("own_resonance", (hz / 1e6, doubt / 1e6)) },
        ];
        Ok(Self { plots: vec![plot], values, ..Self::default() })
    }

    /// The value that the tool calls `name`, and its 95 % bound.
    pub fn value(&self, name: &str) -> Option<(f64, f64)> {
        self.values.iter().find(|one| one.name == name).and_then(|one| Some((one.value?, one.uncertainty)))
    }

    pub(super) fn measure(
        path: &Path,
        tool: Tool,
        task: &Task,
        profile: &Profile,
        options: &TraceOptions,
    ) -> Result<Self, String> {
        let unfit = |problem: String| format!("cannot measure {}: {problem}", path.display());
        let open = |path: &Path| Sweep::open(path).map_err(|error| error.to_string());
        if matches!(tool, Tool::Resonance | Tool::Coil) {
            let (sweep, empty) = (open(path)?, options.empty.as_deref().map(open).transpose()?);
            let found =
                if tool == Tool::Coil { Self::of_coil(&sweep) } else { Self::of_resonance(&sweep, empty.as_ref()) };
            let mut evidence = found.map_err(|error| unfit(error.0))?;
            evidence.warnings.extend(sweep.warnings);
            evidence.warnings.extend(empty.iter().flat_map(|empty| &empty.warnings).map(|it| format!("--empty: {it}")));
            return Ok(evidence);
        }
        let opened = proxscope_recordings::open(path, &options.overrides).map_err(|error| error.to_string())?;
        let mut reader = match opened {
            Recording::Samples(reader) if !reader.is_iq() => reader,
            _ => return Err(unfit("it is not an oscilloscope's trace; --channel picks one of two channels".into())),
        };
        let mut trace = reader.read_trace().map_err(|error| error.to_string())?;
        match options.scale {
            Some(scale) => trace.values.iter_mut().for_each(|value| *value *= scale as f32),
            None if trace.volts || tool == Tool::Waveform => {}
            None => return Err(unfit("it does not say how many volts its values are; give --scale".into())),
        }
        let found =
            ScopeTrace::new(&trace.values, trace.rate, 0).and_then(|scope| of_trace(&scope, tool, task, profile));
        let mut evidence = found.map_err(|error| unfit(error.to_string()))?;
        evidence.warnings.extend(reader.description().warnings.iter().chain(reader.late_warnings().iter()).cloned());
        Ok(evidence)
    }
}

fn of_trace(
    scope: &ScopeTrace<'_>,
    tool: Tool,
    task: &Task,
    profile: &Profile,
) -> Result<Evidence, crate::analog::TraceError> {
    let rate = task.condition("divisor").and_then(|divisor| BitRate::from_divisor(divisor.parse().ok()?));
    let card_type = task.condition("type").map(|name| if name == "B" { CardType::B } else { CardType::A });
    let analysis = match tool {
        Tool::Waveform => scope.waveform(profile, PulseFilter { card_type, rate })?,
        Tool::Sidebands => scope.sidebands(profile, rate, None)?,
        Tool::Carrier => scope.carrier_level()?,
        _ => scope.field_strength(profile)?,
    };
    let measured = analysis.measurements.iter().map(|found| match found.rule {
        Rule::FieldStrength => Value::bare("H", found),
        Rule::LmaUpper => Value::bare("upper", found),
        Rule::LmaLower => Value::bare("lower", found),
        _ => Value::judged(found),
    });
    let values = measured.chain(analysis.figures.iter().map(|&(name, figure)| Value::new(name, figure))).collect();
    Ok(Evidence { plots: analysis.plots, notes: analysis.notes, warnings: analysis.warnings, values })
}
