//! The file of scenarios.

use std::collections::BTreeMap;
use std::path::Path;

use proxscope_decoders::CardType;
use serde::Deserialize;
use toml::Value;

use super::budget::{Budget, cost};
use super::{Interpreter, Tester, cases};
use crate::Rule;
use crate::check::profile::{parse_versioned, printable, read_small};

/// Of scenarios and of routines, in one file.
const MOST_TABLES: usize = 1000;
const DEEPEST_INCLUDE: usize = 16;

pub(super) type Variables = BTreeMap<String, Setting>;

/// A variable's value, as it is written into a step.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(from = "Value")]
pub(super) struct Setting(pub(super) String);

impl From<Value> for Setting {
    fn from(value: Value) -> Self {
        Self(value.as_str().map_or_else(|| value.to_string(), str::to_owned))
    }
}

pub(super) fn cost_of(variables: &Variables) -> usize {
    cost(variables.iter().flat_map(|(name, Setting(value))| [name, value]))
}

/// Why a script or a declaration cannot be used. The message names the cause and the remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct ScriptError(String);

impl ScriptError {
    pub(crate) fn new(origin: &str, problem: &str) -> Self {
        Self(printable(&format!("{origin}: {problem}")).chars().take(900).collect())
    }
}

/// One test: what to do, in which variations, and where that is laid down.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
#[non_exhaustive]
pub struct Scenario {
    /// The standard's scenario number or clause, or any name in a user's script.
    pub id: String,
    /// What it is about.
    pub title: String,
    /// Where it is laid down.
    pub clause: String,
    /// The standard's table that reports it.
    pub table: String,
    /// The only type that it is for.
    #[serde(rename = "type")]
    pub card_type: Option<CardType>,
    pub(super) like: Option<String>,
    pub(super) with: Variables,
    pub(super) variants: Vec<Variables>,
    pub(super) each: BTreeMap<String, Vec<Setting>>,
    pub(super) steps: Vec<String>,
    pub(super) rows: Vec<String>,
    pub(crate) includes: Vec<String>,
    pub(crate) measures: Vec<String>,
    pub(crate) watches: Vec<String>,
    /// If given, a step that goes wrong does not fail it: only these rules and those that it watches do.
    pub(super) criteria: Option<Vec<String>>,
    /// The standard does not require it, so a run is complete without it.
    pub(super) optional: bool,
    #[serde(skip)]
    pub(super) is_built_in: bool,
    pub(super) not_run: Option<String>,
    pub(super) note: Option<String>,
    /// The longest chain of scenarios that it includes.
    #[serde(skip)]
    depth: usize,
}

/// Steps under a name. With `rows`, the case that calls it is run once for each.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub(super) struct Routine {
    pub(super) name: String,
    #[serde(rename = "type")]
    pub(super) card_type: Option<CardType>,
    pub(super) with: Variables,
    pub(super) steps: Vec<String>,
    pub(super) rows: Vec<String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "format")]
    _format: i64,
    table: Option<String>,
    #[serde(rename = "type")]
    card_type: Option<CardType>,
    #[serde(default)]
    scenario: Vec<Scenario>,
    #[serde(default)]
    routine: Vec<Routine>,
}

/// Scenarios and the routines that they call, checked so that every step can be played.
#[derive(Clone, Debug, Default)]
pub struct Script {
    scenarios: Vec<Scenario>,
    routines: Vec<Routine>,
    /// Those before this one are only there to be referred to.
    first_listed: usize,
}

impl Script {
    /// Adds the file `bytes`, whose steps are in the words of `P`. It may refer to all that is already here.
    pub fn add<P: Tester>(mut self, origin: &str, bytes: &[u8]) -> Result<Self, ScriptError> {
        let file: File = parse_versioned(bytes).map_err(|problem| ScriptError::new(origin, &problem))?;
        if file.scenario.len().max(file.routine.len()) > MOST_TABLES {
            let problem = format!("it has more than {MOST_TABLES} scenarios or routines; split it");
            return Err(ScriptError::new(origin, &problem));
        }
        let mut budget = Budget::default();
        let of_type = |routine: Routine| Routine { card_type: routine.card_type.or(file.card_type), ..routine };
        self.routines.extend(file.routine.into_iter().map(of_type));
        for mut scenario in file.scenario {
            scenario.card_type = scenario.card_type.or(file.card_type);
            if scenario.table.is_empty() {
                scenario.table = file.table.clone().unwrap_or_default();
            }
            let place = format!("{origin}, scenario {:?}", scenario.id);
            let scenario =
                self.complete::<P>(scenario, &mut budget).map_err(|problem| ScriptError::new(&place, &problem))?;
            self.scenarios.push(scenario);
        }
        Ok(self)
    }

    /// Adds a user's file, whose scenarios are then the only ones listed.
    pub fn load<P: Tester>(self, path: &Path) -> Result<Self, ScriptError> {
        let origin = path.display().to_string();
        let bytes = read_small(path).map_err(|problem| ScriptError::new(&origin, &problem))?;
        let script = self.unlisted().add::<P>(&origin, &bytes)?;
        match script.scenarios().is_empty() {
            true => Err(ScriptError::new(&origin, "it has nothing to run; add a [[scenario]] with an id and steps")),
            false => Ok(script),
        }
    }

    /// Keeps the scenarios so far out of the list. They can still be referred to, and chosen by name.
    pub fn unlisted(self) -> Self {
        Self { first_listed: self.scenarios.len(), ..self }
    }

    pub(crate) fn into_built_in(mut self) -> Self {
        self.scenarios.iter_mut().for_each(|scenario| scenario.is_built_in = true);
        self
    }

    /// The listed scenarios, in order.
    pub fn scenarios(&self) -> &[Scenario] {
        &self.scenarios[self.first_listed..]
    }

    /// The scenarios called by `ids`, or all the listed ones if there are none. A clause stands for all under it.
    pub fn select(&self, ids: &[impl AsRef<str>]) -> Result<Vec<&Scenario>, ScriptError> {
        let is_named = |scenario: &Scenario, id: &str| {
            let is_under = |name: &str| format!("{name}.").to_lowercase().starts_with(&format!("{id}.").to_lowercase());
            match self.scenarios.iter().any(|other| other.id.eq_ignore_ascii_case(id)) {
                true => scenario.id.eq_ignore_ascii_case(id),
                // G.14 to G.16 and their like must not be taken for clauses.
                false => id.matches('.').count() != 1 && is_under(&scenario.clause) || is_under(&scenario.id),
            }
        };
        let ids = || ids.iter().map(|id| id.as_ref().trim());
        if let Some(id) = ids().find(|id| !self.scenarios.iter().any(|scenario| is_named(scenario, id))) {
            let mut known: Vec<_> = self.scenarios().iter().map(|scenario| scenario.id.as_str()).collect();
            known.dedup();
            return Err(ScriptError::new(&format!("no scenario {id:?}"), &format!("there are {}", known.join(", "))));
        }
        Ok(match ids().next() {
            None => self.scenarios().iter().collect(),
            Some(_) => self.scenarios.iter().filter(|scenario| ids().any(|id| is_named(scenario, id))).collect(),
        })
    }

    pub(crate) fn find(&self, id: &str, card_type: Option<CardType>) -> Option<&Scenario> {
        self.scenarios.iter().find(|scenario| scenario.id == id && overlap(scenario.card_type, card_type))
    }

    pub(super) fn routine(&self, name: &str, card_type: CardType) -> Option<&Routine> {
        self.routines.iter().rfind(|routine| routine.name == name && overlap(routine.card_type, Some(card_type)))
    }

    /// Fills in what `like` stands for, and checks everything.
    fn complete<P: Interpreter>(&self, mut scenario: Scenario, budget: &mut Budget) -> Result<Scenario, String> {
        if scenario.id.is_empty() || self.find(&scenario.id, scenario.card_type).is_some() {
            return Err("give it an id that no other scenario has".to_owned());
        }
        let earlier = |id| self.find(id, scenario.card_type).ok_or(format!("no scenario {id:?} comes before it"));
        for id in &scenario.includes {
            scenario.depth = scenario.depth.max(earlier(id)?.depth + 1);
        }
        if scenario.depth > DEEPEST_INCLUDE {
            return Err(format!(
                "its includes are nested more than {DEEPEST_INCLUDE} deep; name the scenarios directly"
            ));
        }
        if let Some(model) = scenario.like.as_deref().map(earlier).transpose()? {
            scenario.take_from(model);
        }
        budget.spend(scenario.cost())?;
        for rule in scenario.measures.iter().chain(&scenario.watches).chain(scenario.criteria.iter().flatten()) {
            rule.parse::<Rule>().map_err(|error| error.to_string())?;
        }
        let mut count = scenario.includes.len() + scenario.not_run.iter().len();
        for card_type in [CardType::A, CardType::B].into_iter().filter(|&one| overlap(scenario.card_type, Some(one))) {
            count += cases::expand::<P>(self, &scenario, card_type, budget)?.len();
        }
        if count == 0 { Err("it tests nothing; give it steps or rows".to_owned()) } else { Ok(scenario) }
    }
}

impl Scenario {
    /// The size of what it may have taken from its file or from another scenario.
    fn cost(&self) -> usize {
        let each = self.each.iter().flat_map(|(name, values)| values.iter().map(|value| &value.0).chain([name]));
        let texts = self.steps.iter().chain(&self.rows).chain(&self.measures).chain(each).chain([&self.table]);
        cost(texts) + self.variants.iter().chain([&self.with]).map(cost_of).sum::<usize>()
    }

    fn take_from(&mut self, model: &Self) {
        fn fill<T: Clone + Default + PartialEq>(own: &mut T, model: &T) {
            if *own == T::default() {
                own.clone_from(model);
            }
        }
        fill(&mut self.steps, &model.steps);
        fill(&mut self.rows, &model.rows);
        fill(&mut self.variants, &model.variants);
        fill(&mut self.each, &model.each);
        fill(&mut self.measures, &model.measures);
        self.with = model.with.clone().into_iter().chain(std::mem::take(&mut self.with)).collect();
    }
}

fn overlap(one: Option<CardType>, other: Option<CardType>) -> bool {
    one.zip(other).is_none_or(|(one, other)| one == other)
}
