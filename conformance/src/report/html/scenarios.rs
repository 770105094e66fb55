//! The causes of failure with their evidence, and the standard's tables of results.

use maud::{Markup, html};
use proxscope_decoders::text::{capitalised, counted};

use crate::report::Report;
use crate::suite::scenario::{Failure, ScenarioResult, ScenarioVerdict};

fn failed(report: &Report) -> impl Iterator<Item = &ScenarioResult> {
    report.scenarios.iter().filter(|result| result.own_verdict == ScenarioVerdict::Fail)
}

pub(super) fn headline(report: &Report) -> Option<String> {
    let count = |verdict| counted(report.scenario_count(verdict) as u64, "scenario");
    let has = |verdict| report.scenario_count(verdict) > 0;
    match (has(ScenarioVerdict::Fail), has(ScenarioVerdict::Pass), report.is_complete()) {
        (true, ..) => Some(format!("{} failed.", count(ScenarioVerdict::Fail))),
        _ if report.scenarios.is_empty() || report.has_failure() || report.error.is_some() => None,
        (_, false, _) => Some("No scenario could be judged.".to_owned()),
        (_, _, false) => Some(format!("None failed, but {} could not be run in full.", count(ScenarioVerdict::NotRun))),
        _ => Some("Every mandatory scenario that applies passed.".to_owned()),
    }
}

pub(super) fn overview(report: &Report) -> Markup {
    let (causes, to_complete) = (report.causes(), report.to_complete());
    html! {
        @if !causes.is_empty() {
            p { b { (counted(causes.len() as u64, "cause")) ":" } }
            ol { @for (index, cause) in causes.iter().enumerate() { li { a href={ "#cause-" (index + 1) } { (cause.summary()) } } } }
        }
        @if !report.scenarios.is_empty() { p { (report.scenario_tally()) "." } }
        @if !to_complete.is_empty() {
            p { b { "To complete the run:" } }
            ul { @for line in &to_complete { li { (line) } } }
        }
    }
}

/// Each cause with its first failure, and then every scenario that fails by its own criteria.
pub(super) fn failures(report: &Report) -> Markup {
    let causes = report.causes();
    let is_monitored = |one: &&ScenarioResult| one.verdict == ScenarioVerdict::Fail && one.own_verdict != one.verdict;
    let mut monitored: Vec<_> = report.scenarios.iter().filter(is_monitored).map(|one| one.id.as_str()).collect();
    monitored.dedup();
    html! {
        @if !causes.is_empty() { h2 { "Causes" } }
        @for (index, cause) in causes.iter().enumerate() {
            article.fail id={ "cause-" (index + 1) } {
                h3 { (index + 1) ". " (capitalised(&cause.summary())) }
                @if !cause.scenarios.is_empty() { p.soft { (cause.scenario_list()) } }
                @if let Some(failure) = cause.failure { (evidence(failure)) }
            }
        }
        @if report.scenario_count(ScenarioVerdict::Fail) > 0 { h2 { "Failed scenarios" } }
        @if !monitored.is_empty() { p { "Only by the continuous monitoring: " (monitored.join(", ")) "." } }
        @for result in failed(report) {
            details id=(anchor(result)) {
                summary { (result.id) " " (result.title) span.soft { " (Type " (result.card_type) "): " (counted(result.cases.fail as u64, "case")) " failed" } }
                article.fail { @for failure in result.failures.iter().filter(|failure| !failure.is_monitored) { (evidence(failure)) } }
            }
        }
    }
}

fn evidence(failure: &Failure) -> Markup {
    html! {
        dl {
            dt { "Case" } dd { code { (failure.scenario) " " (failure.case.trim_start_matches(&failure.scenario)) } }
            dt { "Step" } dd { code { (failure.step) } }
            dt { "Expected" } dd { (failure.expected) }
            dt { "Came" } dd { (failure.received) }
            @if let Some((last, before)) = failure.exchange.split_last() {
                dt { "Frames" }
                dd.frames { @for line in before { code { (line) } br; } code.culprit { (last) } }
            }
            @if let Some(command) = &failure.repeat { dt { "Repeat" } dd { code { (command) } } }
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
    let (cases, reason) = (result.cases, result.short_reason());
    let class = match result.verdict {
        ScenarioVerdict::Pass => "pass",
        ScenarioVerdict::Fail => "fail",
        ScenarioVerdict::NotRun => "incomplete",
        ScenarioVerdict::NotApplicable => "unmeasurable",
    };
    html! {
        tr {
            td.tight { (result.id) } td { (result.card_type) } td.tight { (result.clause) }
            td { (result.title) @for remark in reason.iter().chain(&result.notes) { small { (capitalised(remark)) } } }
            td.number { @if cases.applying() > 0 { (cases.pass) " of " (cases.applying()) } }
            td.tight { span class={ "verdict " (class) } { (result.verdict) } }
        }
    }
}

fn anchor(result: &ScenarioResult) -> String {
    format!("scenario-{}-{}", result.id.replace(' ', "-"), result.card_type)
}
