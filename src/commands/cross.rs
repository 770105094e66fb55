//! `proxscope cross`.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use proxscope_conformance::cross::{Counter, Outcome};
use proxscope_conformance::scenario::ScenarioVerdict;
use serde_json::json;

use super::{Verdict, run};
use crate::output::{self, Detail, Format, LogArgs, Logs, printable};
use crate::pipeline::Options;
use crate::source::{FormatArgs, SourceArgs};

#[derive(Args, Debug)]
pub(super) struct Cross {
    /// Recordings or frame logs, each as READER/CARD/POSITION.ext or as READER,CARD[,POSITION]=FILE
    #[arg(required = true, value_name = "CAPTURE")]
    captures: Vec<String>,

    /// How many activations were tried at each position; those that left no trace then count as failed
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    attempts: Option<u32>,

    #[command(flatten)]
    layout: FormatArgs,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    card: String,
    position: String,
    reader: String,
}

/// T1 and T2 at each place.
type Results = BTreeMap<Place, [Outcome; 2]>;

impl Cross {
    pub(super) fn run(self, format: Format) -> Result<Verdict> {
        let captures = self.captures.iter().map(|text| labelled(text)).collect::<Result<Vec<_>>>()?;
        for (index, (_, path)) in captures.iter().enumerate() {
            let is_same = |(_, other): &(_, PathBuf)| same_file::is_same_file(path, other).unwrap_or(false);
            ensure!(!captures[..index].iter().any(is_same), "{} is named twice; name each once", path.display());
        }
        let mut counters = BTreeMap::<Place, Counter>::new();
        for (place, path) in captures {
            self.count(&path, counters.entry(place).or_default(), format)?;
        }
        let made = self.attempts.map(u64::from);
        let results: Results = counters
            .into_iter()
            .map(|(place, counter)| (place, [counter.activation(made), counter.commands()]))
            .collect();
        let out = &mut io::stdout().lock();
        let printed = match format {
            Format::Text => write_matrix(out, &results),
            Format::Jsonl => write_records(out, &results),
        };
        match results.values().flatten().any(|outcome| outcome.verdict == ScenarioVerdict::Fail) {
            true => Ok(Verdict::Failed),
            false => Ok(printed.map(|()| Verdict::Done)?),
        }
    }

    fn count(&self, path: &Path, counter: &mut Counter, format: Format) -> Result<()> {
        ensure!(path.is_file(), "there is no file {}; cross reads recordings and frame logs", path.display());
        let args = SourceArgs { source: path.to_owned(), layout: self.layout.clone(), ..SourceArgs::default() };
        let source = run::open(&args)?;
        let logs = Logs::open(&LogArgs::default(), false, source.info.rate)?;
        let prepared = run::Prepared { source, options: Options::default(), logs };
        let outcome = prepared.print(format, Detail::Nothing, |one| counter.push(&one.event, one.meaning.as_ref()))?;
        counter.break_off();
        ensure!(!crate::signals::received(), "interrupted");
        outcome.error.map_or(Ok(()), |error| Err(error.context(path.display().to_string())))
    }
}

fn labelled(text: &str) -> Result<(Place, PathBuf)> {
    let (labels, path): (Vec<_>, _) = match text.split_once('=').filter(|_| !Path::new(text).is_file()) {
        Some((labels, path)) => (labels.split(',').map(str::trim).collect(), Path::new(path)),
        None => {
            let path = Path::new(text);
            let names = [path.ancestors().nth(2).and_then(Path::file_name), path.parent().and_then(Path::file_name)];
            let names = names.into_iter().chain([path.file_stem()]).map(|name| name?.to_str());
            (names.collect::<Option<_>>().unwrap_or_default(), path)
        }
    };
    let (reader, card, position) = match labels[..] {
        [reader, card] => (reader, card, "-"),
        [reader, card, position] => (reader, card, position),
        _ => bail!("cannot tell the reader and the card of {text:?}; give READER,CARD[,POSITION]=FILE"),
    };
    let label =
        |name: &str| (!name.is_empty()).then(|| name.to_owned()).with_context(|| format!("{text:?} has an empty name"));
    Ok((Place { reader: label(reader)?, card: label(card)?, position: label(position)? }, path.to_owned()))
}

fn write_records(out: &mut impl Write, results: &Results) -> io::Result<()> {
    results.iter().try_for_each(|(Place { reader, card, position }, [t1, t2])| {
        let record = json!({"kind": "cross", "reader": reader, "card": card, "position": position, "t1": t1, "t2": t2});
        output::write_record(out, &record)
    })
}

fn write_matrix(out: &mut impl Write, results: &Results) -> io::Result<()> {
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
            if let (ScenarioVerdict::Fail, Some(reason)) = (outcomes[test].verdict, &outcomes[test].reason) {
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
