//! Where NMDA's cross tests put the card, and the verdict on a reader and a card over all those positions.

use std::collections::BTreeSet;
use std::io::{self, Write};

use clap::ValueEnum;
use proxscope_conformance::scenario::ScenarioVerdict::{self, Fail, NotRun, Pass};
use serde::Serialize;

use super::{Place, Results};
use crate::output::printable;

/// 11.2.3: the side that faces up, and the end that goes in first.
const INSERTIONS: [&str; 4] = ["front-forward", "front-backward", "back-forward", "back-backward"];
/// The example of 11.3.3: the two ends of a cylinder, each at its axis and at four points of its rim.
const HEIGHTS: [&str; 2] = ["near", "far"];
const SPOTS: [&str; 5] = ["centre", "north", "east", "south", "west"];
/// Degrees between the card's long edge and the reader's X axis.
const DIRECTIONS: [u32; 2] = [0, 90];

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum Plan {
    Insertion,
    Open,
}

/// The verdict on one reader with one card, or with two at once.
#[derive(Debug, Serialize)]
#[serde(tag = "kind", rename = "combination")]
pub(super) struct Combination {
    reader: String,
    card: String,
    verdict: ScenarioVerdict,
    failed: Vec<String>,
    /// The positions without enough attempts.
    missing: Vec<String>,
}

/// The upper and the lower card of a name such as `passport+ticket`.
pub(super) fn pair(card: &str) -> Option<(&str, &str)> {
    card.split_once('+').filter(|(upper, lower)| !upper.is_empty() && !lower.is_empty())
}

impl Plan {
    /// `points` replace the example's.
    fn positions(self, points: &[String]) -> Vec<String> {
        let usual: Vec<_> = HEIGHTS.iter().flat_map(|height| SPOTS.map(|spot| format!("{height}-{spot}"))).collect();
        let points = if points.is_empty() { &usual } else { points };
        match self {
            Self::Insertion => INSERTIONS.map(str::to_owned).to_vec(),
            Self::Open => points.iter().flat_map(|point| DIRECTIONS.map(|angle| format!("{point}-{angle}"))).collect(),
        }
    }

    /// Every reader with every card, and each pair of cards both ways up (11.4).
    pub(super) fn judge(self, points: &[String], results: &Results) -> Vec<Combination> {
        let readers: BTreeSet<_> = results.keys().map(|place| &place.reader).collect();
        let mut cards: BTreeSet<_> = results.keys().map(|place| place.card.clone()).collect();
        cards.extend(
            results.keys().filter_map(|place| pair(&place.card)).map(|(upper, lower)| format!("{lower}+{upper}")),
        );
        let positions = self.positions(points);
        let judge = |reader: &String, card: &String| {
            let own = results.iter().filter(|(place, _)| (&place.reader, &place.card) == (reader, card));
            let failed = own.filter(|(_, tests)| tests.iter().any(|test| test.verdict == Fail));
            let failed: Vec<_> = failed.map(|(place, _)| place.position.clone()).collect();
            let is_done = |position: &String| {
                let place = Place { card: card.clone(), position: position.clone(), reader: reader.clone() };
                failed.contains(position)
                    || results.get(&place).is_some_and(|tests| tests.iter().all(|test| test.verdict == Pass))
            };
            let missing: Vec<_> = positions.iter().filter(|position| !is_done(position)).cloned().collect();
            let verdict = match (failed.is_empty(), missing.is_empty()) {
                (false, _) => Fail,
                (true, false) => NotRun,
                (true, true) => Pass,
            };
            Combination { reader: reader.clone(), card: card.clone(), verdict, failed, missing }
        };
        readers.iter().flat_map(|reader| cards.iter().map(|card| judge(reader, card))).collect()
    }
}

pub(super) fn write(out: &mut impl Write, combinations: &[Combination]) -> io::Result<()> {
    writeln!(out, "\nAll positions")?;
    for Combination { reader, card, verdict, failed, missing } in combinations {
        let lists = [("fails at", failed), ("still needs", missing)].into_iter().filter(|(_, list)| !list.is_empty());
        let details: String = lists.map(|(words, list)| format!("; {words} {}", list.join(", "))).collect();
        writeln!(out, "  {}", printable(&format!("{reader} with {card}: {verdict}{details}")).replace('\n', " "))?;
    }
    Ok(())
}
