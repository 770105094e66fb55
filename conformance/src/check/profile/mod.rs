//! Limits as data. A profile is a TOML file laid over a built-in one; `docs/profiles.md` gives the format.

mod class;
mod file;
mod formula;
mod judge;
mod limit;
mod situation;
mod text;

use std::io::{self, Read};
use std::path::Path;
use std::sync::{Arc, OnceLock};

pub use limit::Limit;
pub use situation::{Case, Situation, Variable};

use crate::{Rule, RuleKind};
use file::File;
pub(crate) use proxscope_decoders::text::printable;
pub(crate) use text::with_points;

const BUILT_IN: [(&str, &str); 5] = [
    (
        "iso",
        concat!(
            include_str!("../../../profiles/iso/timing.toml"),
            include_str!("../../../profiles/iso/waveform.toml"),
            include_str!("../../../profiles/iso/protocol.toml"),
        ),
    ),
    ("epassport", include_str!("../../../profiles/epassport.toml")),
    ("nmda", include_str!("../../../profiles/nmda.toml")),
    ("emv", include_str!("../../../profiles/emv.toml")),
    ("nfc-forum", include_str!("../../../profiles/nfc-forum.toml")),
];
const LARGEST_FILE: u64 = 1 << 20;

/// Why a profile could not be loaded. The message names the cause and the remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("profile {profile}: {problem}")]
pub struct ProfileError {
    profile: String,
    problem: String,
}

impl ProfileError {
    fn new(profile: &str, problem: &str) -> Self {
        Self { profile: printable(profile), problem: printable(problem).chars().take(400).collect() }
    }
}

/// Reads a script or a declaration as a profile is read: in any usual encoding, and only in a known format.
pub(crate) fn parse_versioned<T: serde::de::DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    file::parse(&text::decode(bytes)?)
}

/// The bytes of a script or a declaration.
pub(crate) fn read_small(path: &Path) -> Result<Vec<u8>, String> {
    read(path).map_err(|problem| format!("{problem}; give the path of a TOML file"))
}

fn read(path: &Path) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    match std::fs::File::open(path).and_then(|file| file.take(LARGEST_FILE + 1).read_to_end(&mut bytes)) {
        Ok(length) if length as u64 <= LARGEST_FILE => Ok(bytes),
        Ok(_) => Err("it is over 1 MiB".to_owned()),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Err("there is no such file".to_owned()),
        Err(error) => Err(error.to_string()),
    }
}

/// A set of limits, each with its clause and source. Clones share their rows. The default is `iso`.
#[derive(Clone, Debug)]
pub struct Profile {
    name: String,
    description: String,
    /// The rows of each rule, those of the lowest profile first.
    rows: Arc<Vec<Vec<Limit>>>,
    layers: usize,
}

impl Default for Profile {
    fn default() -> Self {
        Self::built_in("iso").expect("iso is built in")
    }
}

impl Profile {
    /// The names of the built-in profiles.
    pub fn built_in_names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.into_iter().map(|(name, _)| name)
    }

    /// The built-in profile called `name`.
    pub fn built_in(name: &str) -> Option<Self> {
        static PARSED: [OnceLock<Profile>; BUILT_IN.len()] = [const { OnceLock::new() }; BUILT_IN.len()];
        let index = Self::built_in_names().position(|known| known.eq_ignore_ascii_case(name))?;
        let (name, text) = BUILT_IN[index];
        let parse = || Self::parse(name, text, index == 0).expect("the built-in profiles are tested");
        Some(PARSED[index].get_or_init(parse).clone())
    }

    /// The built-in profile of this name, or else the file at this path.
    pub fn load(name_or_path: impl AsRef<Path>) -> Result<Self, ProfileError> {
        let shown = name_or_path.as_ref().to_string_lossy();
        if let Some(profile) = Self::built_in(&shown) {
            return Ok(profile);
        }
        let unread =
            |problem| ProfileError::new(&shown, &format!("{problem}; give {}, or a TOML file", built_in_list()));
        Self::from_toml(&shown, &read(name_or_path.as_ref()).map_err(unread)?)
    }

    /// A profile from the bytes of a TOML file. `origin` names it in errors, and in reports if it has no name of its own.
    pub fn from_toml(origin: &str, bytes: &[u8]) -> Result<Self, ProfileError> {
        let profile = text::decode(bytes).and_then(|text| Self::parse(origin, &text, false));
        profile.map_err(|problem| ProfileError::new(origin, &problem))
    }

    /// What it is called.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What it is for, in a line; perhaps empty.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// The rows of `rule`, without those that are wholly overridden. A row overrides those of earlier profiles.
    pub fn limits(&self, rule: Rule) -> impl Iterator<Item = &Limit> {
        let rows = &self.rows[rule as usize];
        rows.iter().filter(move |row| {
            let above = || rows.iter().filter(|other| other.layer > row.layer && other.scope.covers(&row.scope));
            let is_replaced = |end: usize| above().any(|other| other.off || other.bounds[end].is_stated());
            match row.is_switch() {
                true => !above().any(Limit::is_switch) && !(0..2).all(is_replaced),
                false => (0..2).any(|end| row.bounds[end].is_stated() && !is_replaced(end)),
            }
        })
    }

    /// The same without the rules on what frames may say, for frames that a tester has chosen.
    pub fn without_protocol(self) -> Self {
        let mut rows = self.rows.to_vec();
        Rule::ALL.iter().filter(|rule| rule.kind() == RuleKind::Protocol).for_each(|&rule| rows[rule as usize].clear());
        Self { rows: Arc::new(rows), ..self }
    }

    fn parse(origin: &str, text: &str, is_root: bool) -> Result<Self, String> {
        let file: File = file::parse(text)?;
        let (mut rows, layer) = if is_root {
            (vec![Vec::new(); Rule::ALL.len()], 0)
        } else {
            let name = file.extends.as_deref().unwrap_or("iso");
            let base =
                Self::built_in(name).ok_or(format!("it extends {name:?}, but may extend only {}", built_in_list()))?;
            (base.rows.to_vec(), base.layers)
        };
        let name = file::short(file.name.as_deref().filter(|name| !name.trim().is_empty()).unwrap_or(origin));
        for limit in file.limits(text, &name, layer)? {
            rows[limit.rule as usize].push(limit);
        }
        let description = printable(&file.description.unwrap_or_default());
        Ok(Self { name, description, rows: Arc::new(rows), layers: layer + 1 })
    }
}

fn built_in_list() -> String {
    Profile::built_in_names().collect::<Vec<_>>().join(", ")
}
