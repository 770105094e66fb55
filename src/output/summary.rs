//! The end of `check`: a row for each rule and side, and the verdict.

use std::io::{self, Write};

use anstyle::Style;
use proxscope_conformance::{Counts, Statistics, Summary, Verdict};
use proxscope_decoders::Side;
use serde_json::json;

use super::{DIM, Format, GREEN, RED, YELLOW, counted, printable, write_record};
use crate::pipeline::Tally;

pub(crate) fn print_summary(summary: &Summary, tally: &Tally, profile: &str, format: Format) -> io::Result<()> {
    let out = &mut anstream::stdout().lock();
    match format {
        Format::Text => text(out, summary, tally, profile),
        Format::Jsonl => records(out, summary, tally, profile),
    }
}

fn records(out: &mut impl Write, summary: &Summary, tally: &Tally, profile: &str) -> io::Result<()> {
    for row in summary.rules() {
        let record = json!({
            "kind": "statistics", "rule": row.rule, "from": row.from, "verdict": row.verdict(), "counts": row.counts,
            "unit": row.unit, "lowest": row.lowest, "highest": row.highest, "uncertainty": row.uncertainty,
            "margin": row.worst_margin(), "reasons": row.reasons,
        });
        write_record(out, &record)?;
    }
    let record = json!({
        "kind": "summary", "verdict": overall(summary.counts()), "profile": profile, "counts": summary.counts(),
        "frames": tally.frames, "damaged": tally.damaged, "gaps": tally.gaps, "seconds": tally.seconds,
    });
    write_record(out, &record)
}

fn overall(counts: Counts) -> Verdict {
    match counts {
        Counts { fail: 1.., .. } => Verdict::Fail,
        counts if counts.judged() == 0 => Verdict::Unmeasurable,
        _ => Verdict::Pass,
    }
}

fn text(out: &mut impl Write, summary: &Summary, tally: &Tally, profile: &str) -> io::Result<()> {
    let width = summary.rules().map(|row| row.rule.as_str().len()).max();
    if let Some(width) = width {
        let bold = Style::new().bold();
        let heading = "Side  Verdict       Count      Lowest     Highest  Limits";
        writeln!(out, "\n{bold}{:<width$}  {heading}{bold:#}", "Rule")?;
        summary.rules().try_for_each(|statistics| row(out, statistics, width))?;
    }
    let counts = summary.counts();
    let others = [(counts.marginal, "marginal"), (counts.advisory, "advisory"), (counts.unmeasurable, "unmeasurable")];
    let others: String =
        others.iter().filter(|(count, _)| *count > 0).map(|(n, name)| format!(", {n} {name}")).collect();
    writeln!(out, "\n{tally}. Profile {}: {} pass, {} fail{others}.", printable(profile), counts.pass, counts.fail)?;
    match overall(counts) {
        Verdict::Fail => writeln!(out, "{RED}FAIL{RED:#}: {}.", blame(summary)),
        Verdict::Unmeasurable => {
            writeln!(out, "{YELLOW}NO VERDICT{YELLOW:#}: nothing in this capture could be judged.")
        }
        _ => writeln!(out, "{GREEN}PASS{GREEN:#}: nothing that could be measured broke a binding rule."),
    }
}

fn row(out: &mut impl Write, row: &Statistics, width: usize) -> io::Result<()> {
    let (style, verdict) = super::label(&row.worst);
    let Counts { fail, advisory, marginal, unmeasurable, .. } = row.counts;
    let count = match (row.verdict(), row.counts.judged()) {
        (Verdict::Unmeasurable, _) => unmeasurable.to_string(),
        (Verdict::Fail, judged) if row.unit.is_some() => format!("{}/{judged}", if fail > 0 { fail } else { advisory }),
        (Verdict::Marginal, judged) => format!("{marginal}/{judged}"),
        (_, judged) => judged.to_string(),
    };
    write!(out, "{:<width$}  {:<4}  {style}{verdict:<12}{style:#} {count:>6}", row.rule.as_str(), row.from)?;
    match (row.worst.measurement(), row.lowest.zip(row.highest)) {
        (Some(worst), Some((lowest, highest))) => {
            let (lowest, highest) = (worst.unit.show(lowest), worst.unit.show(highest));
            let value = worst.value.filter(|_| row.limits_vary);
            let varying = value.map(|value| format!(" (for {})", worst.unit.show(value))).unwrap_or_default();
            writeln!(out, " {lowest:>11} {highest:>11}  {}{varying}", printable(&worst.limits()))
        }
        _ if row.verdict() == Verdict::Unmeasurable => {
            writeln!(out, "  {DIM}{}{DIM:#}", printable(&row.reasons.join("; ")))
        }
        _ => writeln!(out, "  {}", row.rule.title()),
    }
}

/// "the reader broke 1 rule (a.fdt.pcd), and the card broke 2 rules (b.tr1, fwt)".
fn blame(summary: &Summary) -> String {
    let broken = |(side, name): (Side, &str)| {
        let rows = summary.rules().filter(|row| row.from == side && row.counts.fail > 0);
        let rules: Vec<_> = rows.map(|row| row.rule.as_str()).collect();
        let count = counted(rules.len() as u64, "rule");
        (!rules.is_empty()).then(|| format!("the {name} broke {count} ({})", rules.join(", ")))
    };
    [(Side::Pcd, "reader"), (Side::Picc, "card")].into_iter().filter_map(broken).collect::<Vec<_>>().join(", and ")
}
