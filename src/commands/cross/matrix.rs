//! The scores as text: a table for each test, with a column for each reader.

use std::collections::BTreeSet;
use std::io::{self, Write};

use proxscope_conformance::cross::Outcome;
use proxscope_conformance::scenario::ScenarioVerdict;

use super::{Place, Results};
use crate::output::printable;

pub(super) fn write(out: &mut impl Write, results: &Results) -> io::Result<()> {
    let readers: BTreeSet<_> = results.keys().map(|place| &place.reader).collect();
    let spots: BTreeSet<_> = results.keys().map(|place| (&place.card, &place.position)).collect();
    for (test, title) in ["T1, activation", "T2, commands"].into_iter().enumerate() {
        let heading = ["Card", "Position"].map(str::to_owned).into_iter().chain(readers.iter().map(|&one| one.clone()));
        let row = |&(card, position): &(&String, &String)| {
            let cell = |&reader: &&String| {
                let place = Place { card: card.clone(), position: position.clone(), reader: reader.clone() };
                results.get(&place).map_or("-".to_owned(), |outcomes| cell(&outcomes[test]))
            };
            [card.clone(), position.clone()].into_iter().chain(readers.iter().map(cell)).collect()
        };
        writeln!(out, "{}{title}: successes/attempts", if test == 0 { "" } else { "\n" })?;
        write_table(out, &[heading.collect()].into_iter().chain(spots.iter().map(row)).collect::<Vec<_>>())?;
        for (Place { card, position, reader }, outcomes) in results {
            let Outcome { verdict, reason, score, .. } = &outcomes[test];
            if let Some(reason) =
                reason.as_ref().filter(|_| *verdict == ScenarioVerdict::Fail || test == 0 && score.attempts >= 10)
            {
                writeln!(out, "  {}", one_line(&format!("{reader} with {card} at {position}: {reason}")))?;
            }
        }
    }
    Ok(())
}

fn cell(outcome: &Outcome) -> String {
    let word = match outcome.verdict {
        ScenarioVerdict::Pass => "pass",
        ScenarioVerdict::Fail => "FAIL",
        _ => "too few",
    };
    format!("{}/{} {word}", outcome.score.successes, outcome.score.attempts)
}

fn write_table(out: &mut impl Write, rows: &[Vec<String>]) -> io::Result<()> {
    let width = textwrap::core::display_width;
    let rows: Vec<Vec<_>> = rows.iter().map(|row| row.iter().map(|cell| one_line(cell)).collect()).collect();
    for row in &rows {
        let padded = row.iter().enumerate().map(|(column, cell)| {
            let widest = rows.iter().map(|row| width(&row[column])).max().unwrap_or(0);
            format!("  {cell}{}", " ".repeat(widest - width(cell)))
        });
        writeln!(out, "{}", padded.collect::<String>().trim_end())?;
    }
    Ok(())
}

fn one_line(text: &str) -> String {
    printable(text).replace('\n', " ")
}
