//! `proxscope cross`.

mod matrix;
mod plan;
mod repeats;

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use proxscope_conformance::cross::{Counter, Outcome};
use proxscope_conformance::scenario::ScenarioVerdict;
use serde_json::json;

use self::plan::Plan;
use super::{Verdict, run};
use crate::output::{self, Detail, Format};
use crate::pipeline::{Notice, Options};
use crate::source::{FormatArgs, SourceArgs};

const NOTHING_JUDGED: &str =
    "nothing was judged, so exit status 0 is not a pass; capture ten attempts at each position";

/// Score how often reader and card pairs activate and exchange commands
///
/// Reads captures, or the JSON Lines of `send --repeat`, and prints the cross tests T1 and T2 of the NMDA specification
/// as a matrix. Nine successes in ten pass. The exit status is 1 if any cell fails.
#[derive(Args, Debug)]
#[command(after_help = "Examples:
  proxscope cross gate/passport/centre.wav gate/passport/edge.wav
  proxscope cross gate,passport,centre=capture.wav --attempts 10
  proxscope cross --plan open gate/passport/edge.wav")]
pub(super) struct Cross {
    /// Recordings or frame logs, each as READER/CARD/POSITION.ext or as READER,CARD[,POSITION]=FILE
    #[arg(required = true, value_name = "CAPTURE")]
    captures: Vec<String>,

    /// How many activations were tried at each position; those that left no trace then count as failed
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    attempts: Option<u32>,

    /// Also judge each reader and card over all positions of this kind of reader; a card A+B is then two at once
    #[arg(long, value_enum, value_name = "insertion|open", hide_possible_values = true)]
    plan: Option<Plan>,

    /// The test points of an open reader [default: near-centre, near-north, ... far-west]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',', requires = "plan")]
    points: Vec<String>,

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
        ensure!(self.points.is_empty() || self.plan == Some(Plan::Open), "--points needs --plan open");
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
        let judge = |(place, counter): (Place, Counter)| {
            let is_pair = self.plan.is_some() && plan::pair(&place.card).is_some();
            let t1 = if is_pair { counter.activation_of_pair(made) } else { counter.activation(made) };
            (place, [t1, counter.commands()])
        };
        let results: Results = counters.into_iter().map(judge).collect();
        let combinations = self.plan.map_or(Vec::new(), |plan| plan.judge(&self.points, &results));
        let out = &mut io::stdout().lock();
        let printed = match format {
            Format::Text if self.plan.is_none() => matrix::write(out, &results),
            Format::Text => matrix::write(out, &results).and_then(|()| plan::write(out, &combinations)),
            Format::Jsonl => write_records(out, &results)
                .and_then(|()| combinations.iter().try_for_each(|one| output::write_record(out, one))),
        };
        if results.values().flatten().all(|outcome| outcome.verdict == ScenarioVerdict::NotRun) {
            output::tell(&Notice::Warning(NOTHING_JUDGED.to_owned()));
        }
        let has_failure = results.values().flatten().any(|outcome| outcome.verdict == ScenarioVerdict::Fail);
        Verdict::of(has_failure, printed.err().map(Into::into))
    }

    fn count(&self, path: &Path, counter: &mut Counter, format: Format) -> Result<()> {
        ensure!(path.is_file(), "there is no file {}; cross reads recordings and frame logs", path.display());
        if repeats::add(path, counter)? {
            return Ok(());
        }
        let args = SourceArgs { source: path.to_owned(), layout: self.layout.clone(), ..SourceArgs::default() };
        let prepared = run::Prepared::without_logs(run::open(&args)?, Options::default())?;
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
