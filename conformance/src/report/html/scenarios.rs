//! The scenarios that failed, step by step, and the standard's tables of results.

use maud::{Markup, html};
use proxscope_decoders::text::{capitalised, counted};

use crate::report::Report;
use crate::suite::scenario::{ScenarioResult, ScenarioVerdict};

fn failed(report: &Report) -> impl Iterator<Item = &ScenarioResult> {
    report.scenarios.iter().filter(|result| result.verdict == ScenarioVerdict::Fail)
}

pub(super) fn headline(report: &Report) -> Option<String> {
    let count = |verdict| counted(report.scenario_count(verdict) as u64, "scenario");
    let has = |verdict| report.scenario_count(verdict) > 0;
    match (has(ScenarioVerdict::Fail), has(ScenarioVerdict::Pass), has(ScenarioVerdict::NotRun)) {
        (true, ..) => Some(format!("{} failed.", count(ScenarioVerdict::Fail))),
        _ if report.scenarios.is_empty() || report.has_failure() || report.error.is_some() => None,
        (_, false, _) => Some("No scenario could be judged.".to_owned()),
        (_, _, true) => Some(format!("None failed, but {} could not be run in full.", count(ScenarioVerdict::NotRun))),
        _ => Some("Every scenario that applies passed.".to_owned()),
    }
}

pub(super) fn overview(report: &Report) -> Markup {
    html! {
        @if !report.scenarios.is_empty() {
            p {
                (report.scenario_tally()) "."
                @for result in failed(report) { " " a href={ "#" (anchor(result)) } { code { (result.id) } } }
            }
        }
    }
}

pub(super) fn failures(report: &Report) -> Markup {
    html! {
        @if failed(report).next().is_some() { h2 { "Failed scenarios" } }
        @for result in failed(report) {
            article.fail id=(anchor(result)) {
                h3 { (result.id) " " (result.title) span.soft { " (Type " (result.card_type) ")" } }
                @for failure in &result.failures {
                    dl {
                        @if !failure.case.is_empty() { dt { "Case" } dd { code { (failure.case) } } }
                        dt { "Step" } dd { code { (failure.step) } }
                        dt { "Expected" } dd { (failure.expected) }
                        dt { "Came" } dd { (failure.received) }
                        @if !failure.exchange.is_empty() {
                            dt { "Up to " (format!("{:.4}", failure.at)) " s" }
                            dd { @for line in &failure.exchange { code { (line) } br; } }
                        }
                    }
                }
                @let more = result.cases.fail - result.failures.len();
                @if more > 0 { p.soft { (counted(more as u64, "more case")) " failed." } }
            }
        }
    }
}

pub(super) fn tables(report: &Report) -> Markup {
    html! {
        @if !report.scenarios.is_empty() { h2 { "Scenarios" } }
        @for (heading, results) in report.scenario_tables() {
            h3 { (heading) }
            div.wide { table {
                tr { th { "Scenario" } th { "Type" } th { "Clause" } th width="55%" { "Test" } th.number { "Cases passed" } th { "Result" } }
                @for result in results { (row(result)) }
            } }
        }
    }
}

fn row(result: &ScenarioResult) -> Markup {
    let cases = result.cases;
    let class = match result.verdict {
        ScenarioVerdict::Pass => "pass",
        ScenarioVerdict::Fail => "fail",
        ScenarioVerdict::NotRun => "incomplete",
        ScenarioVerdict::NotApplicable => "unmeasurable",
    };
    html! {
        tr {
            td.tight { (result.id) } td { (result.card_type) } td.tight { (result.clause) }
            td { (result.title) @for remark in result.reason.iter().chain(&result.notes) { small { (capitalised(remark)) } } }
            td.number { @if cases.applying() > 0 { (cases.pass) " of " (cases.applying()) } }
            td.tight { span class={ "verdict " (class) } { (result.verdict) } }
        }
    }
}

fn anchor(result: &ScenarioResult) -> String {
    format!("scenario-{}-{}", result.id.replace(' ', "-"), result.card_type)
}
