//! The end of `check`: a row for each rule and side, and the verdict.

use std::io::{self, Write};

use anstyle::Style;
use proxscope_conformance::diagnosis;
use proxscope_conformance::{Counts, Statistics, Summary, Verdict};
use proxscope_decoders::Side;
use serde_json::json;
use textwrap::core::display_width;

use super::{DIM, Format, GREEN, RED, YELLOW, counted, printable, write_record};
use crate::pipeline::Outcome;

const HEADING: &str = "Side  Verdict       Count      Lowest     Highest";
const ROOM_FOR_LIMITS: usize = 44;

pub(crate) fn print_summary(outcome: &Outcome, profile: &str, format: Format) -> io::Result<()> {
    let out = &mut anstream::stdout().lock();
    match format {
        Format::Text => text(out, outcome, profile, super::terminal_width()),
        Format::Jsonl => records(out, outcome, profile),
    }
}

fn records(out: &mut impl Write, outcome: &Outcome, profile: &str) -> io::Result<()> {
    let Outcome { summary, tally, taps, .. } = outcome;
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
        "taps": taps.total(), "failed_taps": taps.count(diagnosis::Outcome::Failed),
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

/// `columns` is the width of a terminal.
fn text(out: &mut impl Write, outcome: &Outcome, profile: &str, columns: Option<usize>) -> io::Result<()> {
    let Outcome { summary, tally, taps, .. } = outcome;
    if let Some(width) = summary.rules().map(|row| row.rule.as_str().len()).max() {
        let (bold, layout) = (Style::new().bold(), Layout { width, columns: columns.unwrap_or(usize::MAX) });
        let limits = if layout.has_limits() { "  Limits" } else { "" };
        writeln!(out, "\n{bold}{:<width$}  {HEADING}{limits}{bold:#}", "Rule")?;
        summary.rules().try_for_each(|statistics| layout.row(out, statistics))?;
    }
    let counts = summary.counts();
    let others = [(counts.marginal, "marginal"), (counts.advisory, "advisory"), (counts.unmeasurable, "unmeasurable")];
    let others: String =
        others.iter().filter(|(count, _)| *count > 0).map(|(n, name)| format!(", {n} {name}")).collect();
    let verdict = match overall(counts) {
        Verdict::Fail => format!("{RED}FAIL{RED:#}: {}.", blame(summary)),
        Verdict::Unmeasurable if tally.frames > tally.damaged => {
            format!(
                "{YELLOW}NO VERDICT{YELLOW:#}: no frame broke a binding protocol rule, but no time could be judged."
            )
        }
        Verdict::Unmeasurable => format!("{YELLOW}NO VERDICT{YELLOW:#}: nothing in this capture could be judged."),
        _ => format!("{GREEN}PASS{GREEN:#}: nothing that could be measured broke a binding rule."),
    };
    let (profile, Counts { pass, fail, .. }) = (printable(profile), counts);
    let taps = match taps.count(diagnosis::Outcome::Failed) {
        0 => String::new(),
        _ => format!(
            " {}{YELLOW}{}{YELLOW:#}; `proxscope diagnose` says why.",
            if fail == 0 { "But " } else { "" },
            taps.headline()
        ),
    };
    let closing = format!("{tally}. Profile {profile}: {pass} pass, {fail} fail{others}.\n{verdict}{taps}");
    writeln!(out, "\n{}", columns.map_or(closing.clone(), |columns| textwrap::fill(&closing, columns)))
}

struct Layout {
    /// Of the longest rule's name.
    width: usize,
    columns: usize,
}

impl Layout {
    fn has_limits(&self) -> bool {
        self.width + HEADING.len() + ROOM_FOR_LIMITS <= self.columns
    }

    fn row(&self, out: &mut impl Write, row: &Statistics) -> io::Result<()> {
        let (style, verdict) = super::label(&row.worst);
        let Counts { fail, advisory, marginal, unmeasurable, .. } = row.counts;
        let count = match (row.verdict(), row.counts.judged()) {
            (Verdict::Unmeasurable, _) => unmeasurable.to_string(),
            (Verdict::Fail, judged) if row.unit.is_some() => {
                format!("{}/{judged}", if fail > 0 { fail } else { advisory })
            }
            (Verdict::Marginal, judged) => format!("{marginal}/{judged}"),
            (_, judged) => judged.to_string(),
        };
        let (rule, width) = (row.rule.as_str(), self.width);
        let head = format!("{rule:<width$}  {:<4}  {style}{verdict:<12}{style:#} {count:>6}", row.from);
        match (row.worst.measurement(), row.lowest.zip(row.highest)) {
            (Some(worst), Some((lowest, highest))) => {
                let head = format!("{head} {:>11} {:>11}", worst.unit.show(lowest), worst.unit.show(highest));
                let value = worst.value.filter(|_| row.limits_vary);
                let varying = value.map(|value| format!(" (for {})", worst.unit.show(value))).unwrap_or_default();
                let limits = printable(&worst.limits()) + &varying;
                match (self.has_limits(), row.verdict()) {
                    (true, _) => self.line(out, &head, &limits),
                    (false, Verdict::Pass) => writeln!(out, "{head}"),
                    (false, _) => self.line(out, &head, &format!("limit {limits}")),
                }
            }
            _ if row.verdict() == Verdict::Unmeasurable => {
                self.line(out, &head, &format!("{DIM}{}{DIM:#}", printable(&row.reasons.join(". In other frames, "))))
            }
            _ => self.line(out, &head, row.rule.title()),
        }
    }

    /// A `tail` that does not fit goes below, so that the columns stay whole.
    fn line(&self, out: &mut impl Write, head: &str, tail: &str) -> io::Result<()> {
        if display_width(head) + 2 + display_width(tail) <= self.columns {
            return writeln!(out, "{head}  {tail}");
        }
        let below = textwrap::Options::new(self.columns).initial_indent("    ").subsequent_indent("    ");
        writeln!(out, "{head}\n{}", textwrap::fill(tail, below))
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
