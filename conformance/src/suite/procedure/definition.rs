//! The TOML form of a procedure.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::LazyLock;

use proxscope_decoders::Side;
use serde::Deserialize;

use super::ProcedureError;
use crate::Profile;
use crate::check::expression::Expression;
use crate::check::profile::{parse_versioned, printable, read_small};

const BUILT_IN: [&str; 5] = [
    include_str!("../../../procedures/apparatus.toml"),
    include_str!("../../../procedures/pcd.toml"),
    include_str!("../../../procedures/picc.toml"),
    include_str!("../../../procedures/epassport.toml"),
    include_str!("../../../procedures/nmda.toml"),
];

/// A string or a number, as text.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(from = "toml::Value")]
pub(super) struct Text(pub(super) String);

impl From<toml::Value> for Text {
    fn from(value: toml::Value) -> Self {
        Self(printable(&value.as_str().map_or_else(|| value.to_string(), str::to_owned)))
    }
}

pub(super) type Lists = BTreeMap<String, Vec<Text>>;

#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "Text")]
pub(super) struct Formula(pub(super) Expression);

impl TryFrom<Text> for Formula {
    type Error = String;

    fn try_from(Text(text): Text) -> Result<Self, String> {
        Expression::parse(&text).map(Self)
    }
}

/// What measures a file that is given as an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Tool {
    Field,
    Carrier,
    Sidebands,
    Waveform,
    Resonance,
    Coil,
}

/// One number that a step gives.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct Quantity {
    /// What formulas call it.
    pub(super) name: String,
    /// Its name in records, if that differs. If the profile has such a rule, that gives the limits.
    pub(super) rule: Option<String>,
    pub(super) title: String,
    pub(super) unit: String,
    /// The tool's name for it, if that differs.
    pub(super) take: Option<String>,
    /// It is not typed: only the tool gives it.
    pub(super) extra: bool,
    /// It is not read, but follows from earlier quantities.
    pub(super) formula: Option<Formula>,
    /// The uncertainty in percent of a typed reading that states none, or of a formula whose errors cancel.
    pub(super) accuracy: Option<f64>,
    /// A reading may be negative.
    pub(super) signed: bool,
    pub(super) min: Option<Formula>,
    pub(super) max: Option<Formula>,
    /// A lower limit that the value itself does not meet.
    pub(super) above: Option<Formula>,
    /// Both limits, as a nominal value and a `tolerance` in percent.
    pub(super) near: Option<Formula>,
    pub(super) tolerance: Option<f64>,
    pub(super) advisory: bool,
}

/// What to do, and what to read then. With no quantities and no tool, the answer is yes or no.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct Step {
    pub(super) id: String,
    /// The lists that it is repeated over. Neighbours that begin with the same lists take turns.
    pub(super) each: Vec<String>,
    pub(super) except: Vec<BTreeMap<String, Text>>,
    pub(super) say: String,
    pub(super) ask: String,
    pub(super) tool: Option<Tool>,
    pub(super) read: Vec<Quantity>,
    /// Short for a set-up step that reads the field strength `H`, which must be near this.
    field: Option<Formula>,
    /// The answer is free text.
    pub(super) note: bool,
    /// It is about the bench, so it never fails the device.
    pub(super) setup: bool,
    /// The earlier steps without which its result means nothing.
    pub(super) needs: Vec<String>,
    pub(super) optional: bool,
}

/// A test that a person carries out, with its limits.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Procedure {
    /// Its name.
    pub id: String,
    /// What it is about.
    pub title: String,
    /// Where it is laid down.
    pub clause: String,
    /// The side that it tests; `None` for a part of the bench itself.
    pub device: Option<Side>,
    /// The built-in profile whose test plan it belongs to, and whose limits it may use.
    pub plan: String,
    /// The plan does not require it of every device.
    pub optional: bool,
    /// What it needs.
    pub equipment: Vec<String>,
    /// It has the equipment, the lists and the steps of this built-in procedure, before its own.
    like: Option<String>,
    pub(super) lists: Lists,
    /// The lists that the user may set.
    pub(super) settings: Vec<String>,
    #[serde(rename = "step")]
    pub(super) steps: Vec<Step>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "format")]
    _format: i64,
    /// Every procedure of the file has these.
    #[serde(default)]
    lists: Lists,
    procedure: Vec<Procedure>,
}

impl Procedure {
    /// All that are built in.
    pub fn built_in() -> &'static [Self] {
        static ALL: LazyLock<Vec<Procedure>> = LazyLock::new(|| {
            BUILT_IN.iter().fold(Vec::new(), |mut all, text| {
                all.extend(parse(text.as_bytes(), &all).expect("the built-in procedures are tested"));
                all
            })
        });
        &ALL
    }

    /// The built-in one with this name or clause, or else the only one in the TOML file at this path.
    pub fn find(name: &str) -> Result<Self, ProcedureError> {
        let plain = |text: &str| text.to_lowercase().replace([' ', '-'], "");
        let is_named = |one: &&Self| [&one.id, &one.clause].iter().any(|known| plain(known) == plain(name));
        if let Some(found) = Self::built_in().iter().find(is_named) {
            return Ok(found.clone());
        }
        if !Path::new(name).exists() {
            return Err(
                format!("there is no procedure or file {name:?}; `proxscope bench` lists the procedures").into()
            );
        }
        read_small(Path::new(name)).and_then(|bytes| Self::only(&bytes)).map_err(|why| format!("{name}: {why}").into())
    }

    /// The only procedure in the bytes of a TOML file.
    pub fn from_toml(bytes: &[u8]) -> Result<Self, ProcedureError> {
        Ok(Self::only(bytes)?)
    }

    fn only(bytes: &[u8]) -> Result<Self, String> {
        let [only] = parse(bytes, Self::built_in())?.try_into().map_err(|_| "it must hold one [[procedure]]")?;
        Ok(only)
    }

    /// The lists that `--set` may change, each with its values.
    pub fn settings(&self) -> impl Iterator<Item = (&str, Vec<&str>)> {
        self.settings.iter().map(|name| (name.as_str(), self.list(name)))
    }

    pub(crate) fn list(&self, name: &str) -> Vec<&str> {
        self.lists.get(name).into_iter().flatten().map(|value| value.0.as_str()).collect()
    }

    fn check(&self) -> Result<(), String> {
        let is_name = |id: &str| !id.is_empty() && id.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
        if !is_name(&self.id)
            || self.steps.is_empty()
            || self.steps.len() > 100
            || Profile::built_in(&self.plan).is_none()
        {
            return Err("it needs an `id` of letters, digits and hyphens, 1 to 100 steps, and a built-in `plan`".into());
        }
        let mut known: Vec<&String> = self.lists.keys().collect();
        for (index, step) in self.steps.iter().enumerate() {
            let is_earlier = |id: &String| self.steps[..index].iter().any(|earlier| earlier.id == *id);
            let wrong = |problem: String| Err(format!("step {:?}: {problem}", step.id));
            if !is_name(&step.id) || is_earlier(&step.id) || step.ask.is_empty() {
                return wrong("it needs `ask`, and an `id` of its own, of letters, digits and hyphens".into());
            }
            if step.each.len() > 8 || step.read.len() > 16 {
                return wrong("it may have 8 lists in `each`, and 16 quantities in `read`".into());
            }
            if let Some(name) = step.each.iter().chain(&self.settings).find(|name| !self.lists.contains_key(*name)) {
                return wrong(format!("there is no list {name:?}; add it to `lists`"));
            }
            if let Some(id) = step.needs.iter().find(|id| !is_earlier(id)) {
                return wrong(format!("it needs {id:?}, which is no earlier step"));
            }
            for one in &step.read {
                let formulas = [&one.formula, &one.min, &one.max, &one.above, &one.near];
                let mut names = formulas.into_iter().flatten().flat_map(|formula| formula.0.names());
                if let Some(name) = names.find(|name| !known.contains(name)) {
                    return wrong(format!("{name:?} is neither a list nor an earlier quantity"));
                }
                known.push(&one.name);
            }
        }
        Ok(())
    }
}

fn parse(bytes: &[u8], built_in: &[Procedure]) -> Result<Vec<Procedure>, String> {
    let File { lists, procedure: mut procedures, .. } = parse_versioned(bytes)?;
    if procedures.len() > 32 {
        return Err("a file may hold 32 procedures; split it".into());
    }
    for procedure in &mut procedures {
        procedure.steps.iter_mut().for_each(Step::expand_field);
        let mut all = lists.clone();
        if let Some(like) = &procedure.like {
            let base = built_in.iter().find(|one| one.id == *like).ok_or(format!("{like:?} is not built in"))?;
            all.extend(base.lists.clone());
            procedure.steps.splice(..0, base.steps.clone());
            procedure.equipment.splice(..0, base.equipment.clone());
            procedure.settings.splice(..0, base.settings.clone());
        }
        all.append(&mut procedure.lists);
        procedure.lists = all;
        if procedure.plan.is_empty() {
            "iso".clone_into(&mut procedure.plan);
        }
        procedure.check().map_err(|problem| format!("procedure {:?}: {problem}", procedure.id))?;
    }
    Ok(procedures)
}

impl Step {
    fn expand_field(&mut self) {
        let Some(near) = self.field.take() else { return };
        let (name, title, unit) = ("H".to_owned(), "field strength".to_owned(), "A/m".to_owned());
        self.read.insert(0, Quantity { name, title, unit, near: Some(near), ..Quantity::default() });
        (self.tool, self.setup, self.ask) = (Some(Tool::Field), true, "Field at the calibration coil".to_owned());
    }

    /// The quantities that a person types.
    pub(super) fn typed(&self) -> Vec<&Quantity> {
        self.read.iter().filter(|quantity| !quantity.extra && quantity.formula.is_none()).collect()
    }
}
