//! The results of the tools that measure a trace.

use std::io::{self, Write};

use anstyle::Style;
use proxscope_conformance::analog::Analysis;
use proxscope_conformance::{Measurement, TimeUnit, Verdict};

use super::{DIM, Format, GREEN, RED, YELLOW, label, printable, write_record};

pub(crate) fn print_analysis(analysis: &Analysis, profile: &str, format: Format) -> io::Result<()> {
    let (out, measurements) = (&mut anstream::stdout().lock(), &analysis.measurements);
    if format == Format::Jsonl {
        return measurements.iter().try_for_each(|measurement| write_record(out, measurement));
    }
    analysis.notes.iter().try_for_each(|note| writeln!(out, "{note}"))?;
    let groups: Vec<_> = measurements.chunk_by(|a, b| (a.card_type, a.divisor) == (b.card_type, b.divisor)).collect();
    for group in &groups {
        let (bold, first) = (Style::new().bold(), &group[0]);
        let title =
            if groups.len() > 1 { format!("{} fc/{}", first.card_type, first.divisor) } else { "Rule".to_owned() };
        writeln!(out, "\n{bold}{title:<14}  {:<24}  {:<12}  {:>9}{:13}Limits{bold:#}", "", "Verdict", "Value", "")?;
        group.iter().try_for_each(|measurement| row(out, measurement))?;
    }
    writeln!(out)?;
    for failure in measurements.iter().filter(|measurement| measurement.verdict == Verdict::Fail) {
        writeln!(out, "{}", printable(&failure.explanation()))?;
    }
    let failed: Vec<_> = measurements.iter().filter(|one| one.is_failure()).map(|one| one.rule.as_str()).collect();
    let profile = printable(profile);
    if !failed.is_empty() {
        writeln!(out, "{RED}FAIL{RED:#}: {} (profile {profile}).", failed.join(", "))
    } else if measurements.iter().all(|measurement| measurement.verdict == Verdict::Unmeasurable) {
        writeln!(out, "{YELLOW}NO VERDICT{YELLOW:#}: nothing could be judged.")
    } else {
        writeln!(out, "{GREEN}PASS{GREEN:#}: nothing that could be measured broke a binding rule (profile {profile}).")
    }
}

fn row(out: &mut impl Write, measurement: &Measurement) -> io::Result<()> {
    let (style, verdict) = label(&measurement.clone().into());
    let shown = measurement.shown(TimeUnit::default());
    let value = shown.value().unwrap_or_default();
    let uncertainty = measurement.uncertainty.map(|_| format!("± {}", shown.uncertainty())).unwrap_or_default();
    let limits = printable(&measurement.reason.as_deref().map_or_else(|| measurement.limits(), str::to_owned));
    let (rule, title) = (measurement.rule, measurement.rule.title());
    writeln!(
        out,
        "{rule:<14}  {DIM}{title:<24}{DIM:#}  {style}{verdict:<12}{style:#}  {value:>9} {uncertainty:<11} {limits}"
    )
}
