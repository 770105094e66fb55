//! The standard's timing tables, every rule's figures, and what could not be judged.

use std::collections::BTreeMap;

use maud::{Markup, html};
use proxscope_decoders::Side;
use proxscope_decoders::text::{capitalised, printable};

use super::class;
use crate::check::finding::device;
use crate::report::{Report, histogram};
use crate::{Statistics, TimeUnit, Verdict};

pub(super) fn timing_tables(report: &Report) -> Markup {
    let tables = report.tables.filled();
    html! {
        @if !tables.is_empty() { h2 { "Timing tables of ISO/IEC 10373-6" } }
        @for (table, rows) in tables {
            h3 { "Table " (table.id) ": " (table.title) }
            div.wide { table {
                tr { th width="24" { "No" } th width="26%" { "Parameter" } th { "Rate" } (headings()) }
                @for (row, found) in rows {
                    tr {
                        td { (row.number) }
                        td { (row.parameter) }
                        @match found {
                            Some((divisor, statistics)) => { td { "fc/" (divisor) } (cells(statistics)) },
                            None => td.soft colspan="7" { "not in this capture" },
                        }
                    }
                }
            } }
        }
    }
}

pub(super) fn rules(report: &Report) -> Markup {
    let judged = |side| {
        report.summary.rows().filter(move |(_, rule)| rule.from == side && rule.verdict() != Verdict::Unmeasurable)
    };
    html! {
        @for side in [Side::Pcd, Side::Picc].into_iter().filter(|&side| judged(side).next().is_some()) {
            h2 { "The " (device(side)) ", rule by rule" }
            div.wide { table {
                tr { th { "Rule" } (headings()) th width="224" { "Values against the limits" } }
                @for (divisor, rule) in judged(side) {
                    tr {
                        td title=(rule.rule.description()) { (capitalised(rule.rule.title())) small { code { (rule.rule) } @if let Some(divisor) = divisor { " at fc/" (divisor) } } }
                        (cells(rule))
                        td { (histogram::picture(rule)) }
                    }
                }
            } }
        }
    }
}

fn headings() -> Markup {
    html! {
        th width="27%" { "Limits" } th.number { "Count" } th.number { "Minimum" } th.number { "Maximum" }
        th.number { "Uncertainty" } th { "Verdict" }
    }
}

fn cells(rule: &Statistics) -> Markup {
    let shown = rule.worst.measurement().map(|worst| worst.shown(TimeUnit::default()));
    let show = |value: Option<f64>| Some(shown?.rounded(value?, rule.uncertainty));
    let limits =
        rule.worst.measurement().filter(|worst| worst.verdict != Verdict::Unmeasurable).map(|worst| worst.limits());
    let worst = rule.worst.measurement().and_then(|worst| worst.value);
    html! {
        td {
            @if let Some(limits) = limits { (limits) @if let Some(worst) = show(worst.filter(|_| rule.limits_vary)) { span.soft { " (for " (worst) ")" } } }
            small { (printable(rule.worst.clause())) }
        }
        td.number { (rule.counts.judged()) }
        td.number { (show(rule.lowest).unwrap_or_default()) }
        td.number { (show(rule.highest).unwrap_or_default()) }
        td.number { @if let Some(uncertainty) = show(rule.uncertainty) { "± " (uncertainty) } }
        td class={ "verdict " (class(rule)) } { (class(rule)) }
    }
}

pub(super) fn unmeasured(report: &Report) -> Markup {
    let mut by_reason = BTreeMap::<_, Vec<_>>::new();
    for rule in report.summary.rules() {
        rule.reasons.iter().for_each(|reason| by_reason.entry(reason).or_default().push(rule));
    }
    html! {
        @if !by_reason.is_empty() { h2 id="unmeasured" { "What could not be judged" } }
        @for (reason, rules) in by_reason {
            p {
                (capitalised(&printable(reason))) "." br;
                @for (index, rule) in rules.iter().enumerate() {
                    span.soft {
                        @if index > 0 { ", " }
                        code { (rule.rule) }
                        @if rule.from == Side::Picc { " of the card" }
                        @if rule.verdict() != Verdict::Unmeasurable { " (in some frames)" }
                        @else if let Some((unit, value)) = rule.unit.zip(rule.worst.measurement().and_then(|worst| worst.value)) { " = " (unit.show(value)) }
                    }
                }
            }
        }
    }
}
