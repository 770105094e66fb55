//! The end of `check`: a row for each rule and side, and the verdict.

use std::collections::BTreeMap;
use std::io::{self, Write};

use anstyle::Style;
use proxscope_conformance::diagnosis;
use proxscope_conformance::{Counts, Statistics, Summary, TimeUnit, Verdict};
use proxscope_decoders::Side;
use serde_json::{Value, json};
use textwrap::core::display_width;

use super::{DIM, Format, GREEN, RED, YELLOW, counted, printable, write_record};
use crate::pipeline::Outcome;

const HEADING: &str = "Side  Verdict       Count Rate        Lowest     Highest";
const ROOM_FOR_LIMITS: usize = 44;

pub(crate) fn print_summary(outcome: &Outcome, profile: &str, format: Format, units: TimeUnit) -> io::Result<()> {
    let out = &mut anstream::stdout().lock();
    match format {
        Format::Text => text(out, outcome, profile, units, super::terminal_width()),
        Format::Jsonl => records(out, outcome, profile),
    }
}

fn records(out: &mut impl Write, outcome: &Outcome, profile: &str) -> io::Result<()> {
    let Outcome { summary, tally, taps, .. } = outcome;
    for row in summary.rules() {
        let record = json!({
            "kind": "statistics", "rule": row.rule, "from": row.from, "verdict": row.verdict(), "counts": row.counts,
            "unit": row.unit, "lowest": row.lowest, "highest": row.highest, "uncertainty": row.uncertainty,
            "margin": row.worst_margin(), "reasons": row.reasons, "rates": rates(summary, row),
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

/// The figures of `whole` at each bit rate, if it was judged at several.
fn rates(summary: &Summary, whole: &Statistics) -> Value {
    let parts = summary
        .rows()
        .filter(|(divisor, part)| divisor.is_some() && (part.rule, part.from) == (whole.rule, whole.from));
    let record = |(divisor, part): (_, &Statistics)| json!({"divisor": divisor, "verdict": part.verdict(), "counts": part.counts, "lowest": part.lowest, "highest": part.highest});
    parts.map(record).collect()
}

fn overall(counts: Counts) -> Verdict {
    match counts {
        Counts { fail: 1.., .. } => Verdict::Fail,
        counts if counts.judged() == 0 => Verdict::Unmeasurable,
        _ => Verdict::Pass,
    }
}

/// `columns` is the width of a terminal.
fn text(
    out: &mut impl Write,
    outcome: &Outcome,
    profile: &str,
    units: TimeUnit,
    columns: Option<usize>,
) -> io::Result<()> {
    let Outcome { summary, tally, taps, .. } = outcome;
    let rows: Vec<_> = summary.rows().filter(|(_, row)| row.verdict() != Verdict::Unmeasurable).collect();
    if let Some(width) = rows.iter().map(|row| row.1.rule.as_str().len()).max() {
        let (bold, layout) = (Style::new().bold(), Layout { width, columns: columns.unwrap_or(usize::MAX), units });
        let limits = if layout.has_limits() { "  Limits" } else { "" };
        writeln!(out, "\n{bold}{:<width$}  {HEADING}{limits}{bold:#}", "Rule")?;
        rows.iter().try_for_each(|&(divisor, row)| layout.row(out, divisor, row))?;
    }
    unmeasurable(out, summary, columns.unwrap_or(usize::MAX))?;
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

/// One line for each reason, with the rules that it kept from being judged at all.
fn unmeasurable(out: &mut impl Write, summary: &Summary, columns: usize) -> io::Result<()> {
    let mut by_reason = BTreeMap::<_, Vec<_>>::new();
    for row in summary.rules().filter(|row| row.verdict() == Verdict::Unmeasurable) {
        // Name the side only if the rule could be judged for the other.
        let is_one_side = summary
            .get(row.rule, row.from.other())
            .is_some_and(|other| other.reasons != row.reasons || other.verdict() != row.verdict());
        let name = if is_one_side { format!("{} ({})", row.rule, row.from) } else { row.rule.to_string() };
        by_reason.entry(row.reasons.join(". In other frames, ")).or_default().push(name);
    }
    for (index, (reason, mut rules)) in by_reason.into_iter().enumerate() {
        rules.dedup();
        let line = format!("{DIM}unmeasurable{DIM:#}  {}: {}", rules.join(", "), printable(&reason));
        let line = textwrap::fill(&line, textwrap::Options::new(columns).subsequent_indent("    "));
        writeln!(out, "{}{line}", if index == 0 { "\n" } else { "" })?;
    }
    Ok(())
}

struct Layout {
    /// Of the longest rule's name.
    width: usize,
    columns: usize,
    units: TimeUnit,
}

impl Layout {
    fn has_limits(&self) -> bool {
        self.width + HEADING.len() + ROOM_FOR_LIMITS <= self.columns
    }

    fn row(&self, out: &mut impl Write, divisor: Option<u32>, row: &Statistics) -> io::Result<()> {
        let (style, verdict) = super::label(&row.worst);
        let Counts { fail, advisory, marginal, .. } = row.counts;
        let count = match (row.verdict(), row.counts.judged()) {
            (Verdict::Fail, judged) if row.unit.is_some() => {
                format!("{}/{judged}", if fail > 0 { fail } else { advisory })
            }
            (Verdict::Marginal, judged) => format!("{marginal}/{judged}"),
            (_, judged) => judged.to_string(),
        };
        let (rule, width) = (row.rule.as_str(), self.width);
        let rate = divisor.map(|divisor| format!("fc/{divisor}")).unwrap_or_default();
        let head = format!("{rule:<width$}  {:<4}  {style}{verdict:<12}{style:#} {count:>6} {rate:<6}", row.from);
        match row.worst.measurement().map(|worst| worst.shown(self.units)).zip(row.extremes(self.units)) {
            Some((worst, [lowest, highest])) => {
                let head = format!("{head} {lowest:>11} {highest:>11}");
                let varying = worst.value().filter(|_| row.limits_vary).map(|value| format!(" (for {value})"));
                let limits = printable(&worst.limits()) + &varying.unwrap_or_default();
                match (self.has_limits(), row.verdict()) {
                    (true, _) => self.line(out, &head, &limits),
                    (false, Verdict::Pass) => writeln!(out, "{head}"),
                    (false, _) => self.line(out, &head, &format!("limit {limits}")),
                }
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
