//! The report as one page: the verdict, the failures with their evidence, then every figure.
//!
//! It has no script and loads nothing, so it can be mailed and opened anywhere.

mod failures;
mod figures;
pub(super) mod procedure;
mod scenarios;
mod taps;

use maud::{DOCTYPE, Markup, PreEscaped, html};
use proxscope_decoders::Side;
use proxscope_decoders::text::{capitalised, counted, printable};

use super::{FORMAT_VERSION, Outcome, Report};
use crate::check::finding::device;
use crate::check::plot::{class_of, svg};
use crate::{Statistics, Verdict};

const VERSION: &str = env!("CARGO_PKG_VERSION");

pub(super) fn page(report: &Report) -> Markup {
    let (class, word) = match report.outcome() {
        Outcome::Pass if !report.is_complete() => ("incomplete", "Partial"),
        Outcome::Pass => ("pass", "Pass"),
        Outcome::Fail => ("fail", "Fail"),
        Outcome::Incomplete => ("incomplete", "Incomplete"),
        Outcome::NothingJudged => ("unmeasurable", "No verdict"),
    };
    let body = html! {
        header class=(class) { h1 { b { (word) ". " } (scenarios::headline(report).unwrap_or_else(|| headline(report))) } (scenarios::overview(report)) (verdict_details(report)) }
        (about(report))
        (taps::section(report))
        @if let Some(result) = &report.procedure { h2 { "Readings" } (procedure::tables(result)) }
        (scenarios::failures(report))
        (scenarios::tables(report))
        (failures::section(report))
        @if !report.plots.is_empty() {
            h2 { "Signal" }
            @for plot in &report.plots { div.wide { (svg::inline(plot)) } }
        }
        (figures::timing_tables(report))
        @if report.command == "test pcd" { (procedure::rfu_table(&report.rfu.rows())) }
        (figures::rules(report))
        (figures::unmeasured(report))
    };
    document(&format!("{word}: {}", report.input), body)
}

pub(super) fn document(title: &str, body: Markup) -> Markup {
    html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                meta name="generator" content={ "proxscope " (VERSION) ", report format " (FORMAT_VERSION) };
                title { (title) }
                style { (PreEscaped(svg::STYLE)) (PreEscaped(include_str!("page.css"))) }
            }
            body { (body) (legend()) }
        }
    }
}

fn headline(report: &Report) -> String {
    if let Some(result) = &report.procedure {
        return result.tally();
    }
    let broken = |side| {
        let count = report.summary.rules().filter(|rule| rule.from == side && rule.counts.fail > 0).count();
        (count > 0).then(|| format!("the {} broke {}", device(side), counted(count as u64, "rule")))
    };
    let taps = if report.has_failed_tap() { format!("{}.", report.taps.headline()) } else { String::new() };
    let rules = match report.outcome() {
        _ if report.judges_taps => return format!("{}.", report.taps.headline()),
        Outcome::Pass if !taps.is_empty() => return format!("No binding rule was broken, but {taps}"),
        Outcome::Fail => {
            capitalised(&[Side::Pcd, Side::Picc].into_iter().filter_map(broken).collect::<Vec<_>>().join(", and "))
                + "."
        }
        Outcome::Pass => "Nothing that was measured breaks a binding rule.".to_owned(),
        Outcome::Incomplete => "The run ended early.".to_owned(),
        Outcome::NothingJudged => "Nothing in the capture could be judged.".to_owned(),
    };
    format!("{rules} {taps}").trim_end().to_owned()
}

fn verdict_details(report: &Report) -> Markup {
    if let Some(result) = &report.procedure {
        return procedure::overview(result);
    }
    let counts = report.summary.counts();
    let unjudged = report.summary.rules().filter(|rule| rule.verdict() == Verdict::Unmeasurable).count() as u64;
    html! {
        @if let Some(error) = &report.error { p { "The rest of the capture was not judged: " (error) } }
        ul {
            @for rule in failures::failed_rules(report).into_iter().filter(|rule| report.scenarios.is_empty() || rule.counts.fail == 0) {
                li {
                    a href={ "#" (anchor(rule)) } { code { (rule.rule) } } " "
                    @if rule.counts.fail == 0 { span.verdict.advisory { "advisory" } " " }
                    (printable(&rule.worst.explanation()))
                    @let count = rule.counts.fail + rule.counts.advisory;
                    @if count > 1 { span.soft { " (" (count) " times)" } }
                }
            }
        }
        p.soft {
            @if !report.scenarios.is_empty() { "Measurements and rules: " }
            (counts.pass) " pass, " (counts.marginal) " marginal, " (counts.fail) " fail, " (counts.advisory) " advisory."
            @if unjudged > 0 { " " a href="#unmeasured" { (counted(unjudged, "rule")) " could not be judged." } }
        }
    }
}

fn about(report: &Report) -> Markup {
    let description = printable(report.profile.description());
    html! {
        dl {
            dt { "Input" } dd { code { (report.input) } }
            @for (name, value) in report.conditions.facts() { dt { (name) } dd { (value) } }
            @for (name, value) in &report.facts { dt { (name) } dd { (value) } }
            dt { "Profile" } dd { (printable(report.profile.name())) @if !description.is_empty() { span.soft { " (" (description) ")" } } }
            dt { "Made by" } dd { "proxscope " (VERSION) ", " code { (report.command) } }
            @for note in &report.notes { dt { "Note" } dd { (capitalised(note)) } }
            @if report.notes_left_out > 0 { dt { "Left out" } dd { (counted(report.notes_left_out, "more note")) } }
        }
    }
}

fn legend() -> Markup {
    html! {
        footer {
            p {
                span.verdict.pass { "pass" } ": inside the limits. "
                span.verdict.marginal { "marginal" } ": outside, but by less than the uncertainty. "
                span.verdict.fail { "fail" } ": outside by more than the uncertainty. "
                span.verdict.advisory { "advisory" } ": fails a limit that is unconfirmed or only advice, which does not fail the device."
            }
            p { "Uncertainties are 95 % bounds. 1/fc is one carrier period, 73.7 ns. This is not a certificate from a test laboratory." }
        }
    }
}

fn anchor(rule: &Statistics) -> String {
    format!("{}-{}", rule.rule, device(rule.from))
}

fn class(rule: &Statistics) -> &'static str {
    class_of(rule.verdict(), rule.worst.is_advisory())
}
