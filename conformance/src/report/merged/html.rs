//! The test report as one page.

use maud::{Markup, html};
use proxscope_decoders::text::capitalised;

use super::results::{OnSample, Test};
use super::{Run, TestReport};
use crate::report::html::{document, procedure};

const MOST_FAILURES: usize = 20;

pub(super) fn page(report: &TestReport) -> Markup {
    let word = capitalised(report.verdict);
    let dates = || report.runs.iter().filter_map(|run| run.conditions.date.as_deref());
    let body = html! {
        header class=(report.verdict) {
            h1 { b { (word) ". " } (report.tally()) }
            ul {
                @for failure in report.failures.iter().take(MOST_FAILURES) { li { (failure) } }
                @if report.failures.len() > MOST_FAILURES { li { (report.failures.len() - MOST_FAILURES) " more are in the tables." } }
            }
        }
        dl {
            @for item in report.declarations.iter().filter(|item| item.table.is_none()) {
                @if let Some(value) = &item.value { dt { (item.title) } dd { (value) } }
            }
            dt { "Samples" } dd { (report.samples.join(", ")) }
            @if let Some((first, last)) = dates().min().zip(dates().max()) {
                dt { "Tested" } dd { (first) @if last != first { " to " (last) } }
            }
            dt { "Made by" } dd { "proxscope " (report.version) ", on " (report.date) }
        }
        @if !report.missing.is_empty() { h2 { "Still missing" } ul { @for line in &report.missing { li { (with_code(line)) } } } }
        @if let Some(table) = report.declarations.iter().find_map(|item| item.table) {
            h2 { "Table " (table) ": the applicant's declarations" }
            table.narrow { @for item in report.declarations.iter().filter(|item| item.table.is_some()) {
                tr { td { (item.title) } td { @if let Some(value) = &item.value { (value) } @else { span.soft { "not declared" } } } }
            } }
        }
        @for tests in report.tests.chunk_by(|a, b| a.kind == b.kind) { (results(report, tests)) }
        @if !report.rfu_table.is_empty() { (procedure::rfu_table(&report.rfu_table)) }
        (runs(&report.runs))
        @for run in &report.runs { @if let Some(result) = &run.procedure {
            h2 { (result.clause) " " (result.title) @if !run.is_of_bench() { ": " (run.sample()) } }
            (procedure::tables(result))
        } }
    };
    document(&format!("{word}: test report"), body)
}

fn with_code(line: &str) -> Markup {
    html! { @for (index, part) in line.split('`').enumerate() { @if index % 2 == 1 { code { (part) } } @else { (part) } } }
}

fn verdict(verdict: &str) -> Markup {
    let class = if ["pass", "fail", "incomplete"].contains(&verdict) { verdict } else { "unmeasurable" };
    html! { span class={ "tight verdict " (class) } { (verdict.replace('_', " ")) } }
}

fn results(report: &TestReport, tests: &[Test]) -> Markup {
    let heading = match tests[0].kind {
        "procedure" => "Bench procedures: readings passed",
        "scenario" => "Scenarios: cases passed",
        _ => "Rules: measurements passed",
    };
    html! {
        h2 { (heading) }
        div.wide { table {
            tr { th { "Test" } th { "Description" } @for sample in &report.samples { th { (sample) } } th { "Result" } }
            @for test in tests {
                tr {
                    td.tight { (test.name()) }
                    td {
                        (capitalised(&test.title))
                        @if test.profile != report.plan { small { "By the profile " (test.profile) ", and not the plan's" } }
                        @let telling = test.results.iter().find(|result| result.verdict == test.verdict);
                        @if let Some(reason) = telling.and_then(|result| result.reason.as_ref()) { small { (capitalised(reason)) } }
                    }
                    @for result in &test.results { td { (cell(result)) } }
                    td { (verdict(test.verdict)) }
                }
            }
        } }
    }
}

fn cell(result: &OnSample) -> Markup {
    html! {
        @if result.evaluations > 0 { span.tight { (result.passed) " of " (result.evaluations) } " " }
        @if result.verdict != "pass" { (verdict(result.verdict)) }
        @if let Some(([lowest, highest, uncertainty], unit)) = &result.values {
            @let unit = if unit == "1/fc" { "/fc".to_owned() } else { format!(" {unit}") };
            small { (format!("{lowest:.1} to {highest:.1} ± {uncertainty:.2}{unit}")) }
        }
    }
}

fn runs(runs: &[Run]) -> Markup {
    html! {
        h2 { "Runs and their conditions" }
        div.wide { table {
            tr { th { "Report" } th { "Command" } th { "Sample" } th { "Date" } th.number { "°C" } th.number { "Humidity, %" } th { "Result" } }
            @for run in runs {
                @let conditions = &run.conditions;
                tr {
                    td { code { (run.file) } }
                    td {
                        code { (run.command) " " (run.input) }
                        small { "Profile " (run.profile) ", proxscope " (run.version) }
                        @for fact in &run.capture { small { (fact.name) ": " (fact.value) } }
                        @for note in run.error.iter().chain(&run.notes) { small { (capitalised(note)) } }
                    }
                    td { (conditions.sample.as_deref().unwrap_or_default()) }
                    td.tight { (conditions.date.as_deref().unwrap_or_default()) }
                    @for value in [conditions.temperature, conditions.humidity] { td.number { @if let Some(value) = value { (value) } } }
                    td { (verdict(&run.verdict)) }
                }
            }
        } }
    }
}
