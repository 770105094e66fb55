//! The distinct causes of a failed run as text, each with the evidence of its first failure.

use std::io::{self, Write};

use proxscope_conformance::report::Cause;
use proxscope_conformance::scenario::Failure;
use proxscope_decoders::text::counted;

use super::BOLD;
use crate::output::DIM;

/// The evidence for the others is in the records and the reports.
const SHOWN_IN_FULL: usize = 10;

pub(super) fn print(out: &mut impl Write, causes: &[Cause<'_>]) -> io::Result<()> {
    if causes.len() > 1 {
        writeln!(out, "{BOLD}{}:{BOLD:#}", counted(causes.len() as u64, "cause"))?;
    }
    for (index, cause) in causes.iter().enumerate() {
        let label = if causes.len() == 1 { "1 cause:".to_owned() } else { format!("\n{}.", index + 1) };
        writeln!(out, "{BOLD}{label} {}{BOLD:#}", cause.summary())?;
        line(out, "fails", &cause.scenario_list())?;
        if let Some(failure) = cause.failure {
            if index < SHOWN_IN_FULL {
                evidence(out, failure)?;
            }
            line(out, "repeat", failure.repeat.as_deref().unwrap_or_default())?;
        }
    }
    Ok(())
}

fn evidence(out: &mut impl Write, failure: &Failure) -> io::Result<()> {
    line(out, "case", &format!("{} {}", failure.scenario, failure.case.trim_start_matches(&failure.scenario).trim()))?;
    line(out, "step", &failure.step)?;
    line(out, "expected", &failure.expected)?;
    line(out, "came", &failure.received)?;
    let names = std::iter::once("frames").chain(std::iter::repeat(""));
    names.zip(&failure.exchange).try_for_each(|(name, frame)| line(out, name, frame))
}

fn line(out: &mut impl Write, name: &str, text: &str) -> io::Result<()> {
    if text.is_empty() { Ok(()) } else { writeln!(out, "    {DIM}{name:<9}{DIM:#}{}", text.trim_end()) }
}
