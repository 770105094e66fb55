//! What `diagnose` prints: each tap, then the comparison and the causes by count.

use std::io::{self, Write};

use anstyle::Style;
use proxscope_conformance::diagnosis::{Comparison, Outcome, Tap, Taps};

use super::text::Table;
use super::{DIM, Format, GREEN, RED, YELLOW, counted, printable, write_record};

const BOLD: Style = Style::new().bold();

fn paragraph(out: &mut impl Write, indent: &str, text: &str) -> io::Result<()> {
    let options = textwrap::Options::new(super::terminal_width().unwrap_or(usize::MAX));
    writeln!(out, "{}", textwrap::fill(text, options.initial_indent(indent).subsequent_indent(indent)))
}

pub(super) fn write(out: &mut impl Write, table: &mut Table, tap: &Tap) -> io::Result<()> {
    let (style, outcome) = match tap.outcome {
        Outcome::Completed => (GREEN, "completed"),
        Outcome::Recovered => (YELLOW, "recovered"),
        Outcome::Failed => (RED, "FAILED"),
        Outcome::Unknown => (BOLD, "unknown"),
    };
    let (style, bold, dim) = (table.style(style), table.style(BOLD), table.style(DIM));
    let suspect = tap.suspect_name().map(|side| format!(": look at the {side}")).unwrap_or_default();
    writeln!(out, "{bold}Tap {}{bold:#} {style}{outcome}{suspect}{style:#}", tap.number)?;
    let length = tap.length().map(|length| format!(" in {length}")).unwrap_or_default();
    writeln!(out, "  {dim}At {:.4} s, {}: {}{length}{dim:#}", tap.start, tap.card(), tap.progress())?;
    paragraph(out, "  ", &printable(&tap.explanation))?;
    table.excerpt(out, &tap.evidence)?;
    if let Some(cause) = tap.cause {
        paragraph(out, "  ", &format!("{bold}Try:{bold:#} {}", cause.advice()))?;
    }
    writeln!(out)
}

pub(crate) fn print_diagnosis(taps: &Taps, comparison: Option<&Comparison>, format: Format) -> io::Result<()> {
    let out = &mut anstream::stdout().lock();
    if format == Format::Jsonl {
        comparison.iter().try_for_each(|comparison| write_record(out, comparison))?;
        return write_record(out, taps);
    }
    comparison.iter().try_for_each(|comparison| compare(out, comparison))?;
    match taps.total() {
        0 => writeln!(out, "No taps: no exchange between a reader and a Type A or Type B card could be read."),
        _ => paragraph(out, "", &taps.summary()),
    }
}

fn compare(out: &mut impl Write, comparison: &Comparison) -> io::Result<()> {
    let [good, failed] = [(comparison.good_taps, "good tap"), (comparison.failed_taps, "failed tap")]
        .map(|(count, noun)| counted(count as u64, noun));
    writeln!(out, "{BOLD}{:<18}{good:>15}{failed:>16}{BOLD:#}", "At the sniffer")?;
    for figure in &comparison.figures {
        let ([good, failed], mark) = (figure.shown(), if figure.differs { "  differs" } else { "" });
        writeln!(out, "  {:<16}{good:>15}{failed:>16}{YELLOW}{mark}{YELLOW:#}", figure.name)?;
    }
    for divergence in &comparison.divergences {
        paragraph(out, "  ", &format!("Tap {}: {}", divergence.tap, divergence.explanation))?;
    }
    writeln!(out)
}
