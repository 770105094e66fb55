//! The scores that `send --repeat` has printed as JSON Lines.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::Path;

use anyhow::{Context, Result};
use proxscope_conformance::cross::{Counter, Score};
use serde::Deserialize;

const MOST_ATTEMPTS: u64 = u32::MAX as u64;

#[derive(Deserialize)]
struct Repeat {
    t1: Score,
    instructions: BTreeMap<u8, Score>,
}

/// Adds the file's `repeat` records to `counter`, and says whether it has any.
pub(super) fn add(path: &Path, counter: &mut Counter) -> Result<bool> {
    if path.extension().is_none_or(|extension| !extension.eq_ignore_ascii_case("jsonl")) {
        return Ok(false);
    }
    let (name, mut has_any) = (|| path.display().to_string(), false);
    for line in BufReader::new(File::open(path).with_context(name)?).split(b'\n') {
        let record: serde_json::Value = serde_json::from_slice(&line.with_context(name)?).unwrap_or_default();
        if record["kind"] == "repeat" {
            let is_sound = |one: &Score| one.successes <= one.attempts && one.attempts <= MOST_ATTEMPTS;
            let repeat = serde_json::from_value::<Repeat>(record).ok();
            let repeat = repeat.filter(|repeat| repeat.instructions.values().chain([&repeat.t1]).all(is_sound));
            let repeat = repeat.with_context(|| format!("{} has a damaged repeat record; make it again", name()))?;
            counter.add(repeat.t1, &repeat.instructions);
            has_any = true;
        }
    }
    Ok(has_any)
}
