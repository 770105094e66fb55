//! The result of a bench procedure.

use std::io::{self, Write};

use anstyle::Style;
use proxscope_conformance::procedure::{ProcedureResult, Reading};
use serde_json::json;

use super::{DIM, Format, GREEN, RED, YELLOW, printable, write_record};

const MOST_LISTED: usize = 4;

pub(crate) fn print_procedure(result: &ProcedureResult, format: Format) -> io::Result<()> {
    let out = &mut anstream::stdout().lock();
    if format == Format::Jsonl {
        result.readings.iter().try_for_each(|reading| write_record(out, reading))?;
        let ProcedureResult { id, clause, missing, .. } = result;
        let record =
            json!({"kind": "procedure", "id": id, "clause": clause, "verdict": result.verdict(), "missing": missing});
        return write_record(out, &record);
    }
    let cells = |one: &Reading| {
        let conditions: Vec<_> = one.conditions.iter().map(|condition| condition.1.as_str()).collect();
        [conditions.join(", "), one.title.clone(), one.word().to_owned(), one.shown()]
    };
    for (step, readings) in result.tables() {
        let names: Vec<_> = readings[0].conditions.iter().map(|condition| condition.0.as_str()).collect();
        let (bold, by) = (Style::new().bold(), if names.is_empty() { "" } else { ", by " });
        writeln!(out, "{bold}{step}{bold:#}{by}{}", names.join(", "))?;
        let width = |column: usize| readings.iter().map(|one| cells(one)[column].chars().count()).max().unwrap_or(0);
        let [first, second, third, fourth] = [0, 1, 2, 3].map(width);
        for one in &readings {
            let ([conditions, title, word, value], style) = (cells(one), reading_style(one));
            let word = if word == "fail" { "FAIL" } else { &word };
            let (gap, limits) = (if first == 0 { "" } else { "  " }, one.limits());
            let line = format!(
                "  {conditions:first$}{gap}{title:second$}  {style}{word:third$}{style:#}  {value:fourth$}  {limits}"
            );
            writeln!(out, "{}", line.trim_end())?;
        }
    }
    if !result.missing.is_empty() {
        let more = if result.missing.len() > MOST_LISTED { "; ..." } else { "." };
        writeln!(out, "\nStill to do: {}{more}", result.missing[..result.missing.len().min(MOST_LISTED)].join("; "))?;
    }
    let (style, word) = match result.verdict() {
        "fail" => (RED, "FAIL"),
        "pass" => (GREEN, "PASS"),
        "incomplete" => (YELLOW, "INCOMPLETE"),
        _ => (YELLOW, "NO VERDICT"),
    };
    writeln!(out, "\n{style}{word}{style:#}: {}", result.tally())
}

pub(crate) fn reading_style(reading: &Reading) -> Style {
    match reading.word() {
        "fail" => RED,
        "advisory" | "adjust" | "unmeasurable" => YELLOW,
        "noted" => DIM,
        _ => Style::new(),
    }
}

/// `text` in lines that fit the terminal, each after `indent`.
pub(crate) fn wrapped(text: &str, indent: &str) -> String {
    let options = textwrap::Options::new(textwrap::termwidth().clamp(40, 110));
    textwrap::fill(&printable(text), options.initial_indent(indent).subsequent_indent(indent))
}
