//! The readings of a bench procedure, as a table for each step; and Table H.45.

use maud::{Markup, html};
use proxscope_decoders::text::{capitalised, counted};

use crate::report::rfu::RfuRow;
use crate::suite::procedure::{ProcedureResult, Reading};

const MOST_LISTED: usize = 10;

pub(super) fn overview(result: &ProcedureResult) -> Markup {
    let notable: Vec<_> = result.readings.iter().filter(|one| one.is_out_of_limits()).collect();
    let shown = &result.missing[..result.missing.len().min(MOST_LISTED)];
    html! {
        ul {
            @for one in notable.iter().take(MOST_LISTED) { li { code { (one.step) } " " (one.label()) } }
            @if notable.len() > MOST_LISTED { li { (notable.len() - MOST_LISTED) " more are in the tables." } }
        }
        @if !shown.is_empty() {
            p {
                "Still to do: " (shown.join("; "))
                @if let more @ 1.. = result.missing.len() - shown.len() { "; and " (counted(more as u64, "more step")) }
                "."
            }
        }
    }
}

/// A row for each task, and a column for each condition and each quantity. A step that is done once needs no columns.
pub(in crate::report) fn tables(result: &ProcedureResult) -> Markup {
    let tables = result.tables();
    html! {
        @for group in tables.chunk_by(|a, b| a.1[0].conditions.is_empty() && b.1[0].conditions.is_empty()) {
            @if group[0].1[0].conditions.is_empty() {
                (single(group.iter().flat_map(|table| table.1.iter().copied())))
            } @else {
                (repeated(group[0].0, &group[0].1))
            }
        }
    }
}

fn single<'a>(readings: impl Iterator<Item = &'a Reading>) -> Markup {
    html! {
        div.wide { table.narrow {
            tr { th { "Step" } th { "Reading" } th { "Value" } th { "Limits" } th { "Result" } }
            @for one in readings {
                tr {
                    td.tight { code { (one.step) } } td { (one.title) @if let Some(file) = &one.file { small { (file) } } }
                    td { (one.shown()) } td { (one.limits()) } td { (verdict(one)) }
                }
            }
        } }
    }
}

fn repeated(step: &str, readings: &[&Reading]) -> Markup {
    let mut columns: Vec<&Reading> = Vec::new();
    for reading in readings {
        if columns.iter().all(|known| known.rule != reading.rule) {
            columns.push(reading);
        }
    }
    html! {
        h3 { "Step " code { (step) } @if readings[0].setup { span.soft { " (set-up)" } } }
        div.wide { table.narrow {
            tr {
                @for (name, _) in &readings[0].conditions { th { (capitalised(name)) } }
                @for column in &columns { th { (column.title) } }
            }
            @for row in readings.chunk_by(|a, b| a.step == b.step) {
                tr {
                    @for (_, value) in &row[0].conditions { td.tight { (value) } }
                    @for column in &columns {
                        td { @if let Some(one) = row.iter().find(|one| one.rule == column.rule) {
                            span.tight { (one.shown()) " " @if !one.noted { (verdict(one)) } } small { (one.limits()) }
                        } }
                    }
                }
            }
        } }
    }
}

fn verdict(reading: &Reading) -> Markup {
    html! { span class={ "verdict " (reading.class()) } { (reading.word()) } }
}

pub(in crate::report) fn rfu_table(rows: &[RfuRow]) -> Markup {
    html! {
        h2 { "Table H.45: reserved bits and values" }
        div.wide { table.narrow {
            tr { th { "Field" } th { "Command" } th.number { "Frames" } th.number { "Reserved" } th { "Result" } }
            @for row in rows {
                @let class = if row.verdict == "not_done" { "incomplete" } else { row.verdict.as_str() };
                tr {
                    td { (row.field) } td { (row.commands) } td.number { (row.frames) } td.number { (row.failures) }
                    td { span class={ "verdict " (class) } { (row.verdict.replace('_', " ")) } }
                }
            }
        } }
    }
}
