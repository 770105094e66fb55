//! The report as JUnit XML: a suite for each side, and a test case for each rule.
//!
//! It fails exactly when the exit status does. Advisory and marginal results pass, with their text.

use maud::{Markup, PreEscaped, html};
use proxscope_decoders::Side;
use proxscope_decoders::text::{counted, hex, printable};

use super::{FORMAT_VERSION, Outcome, Report};
use crate::check::diagnosis::{self, Tap};
use crate::check::finding::device;
use crate::suite::procedure::ProcedureResult;
use crate::suite::scenario::{ScenarioResult, ScenarioVerdict};
use crate::{Statistics, Verdict};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Passed,
    Failed,
    Skipped,
    Error,
}

struct TestCase {
    name: String,
    status: Status,
    message: String,
    details: String,
}

pub(super) fn document(report: &Report) -> Markup {
    let of_side =
        |side| report.summary.rules().filter(move |rule| rule.from == side).map(|rule| of_rule(report, rule)).collect();
    let tables = report.scenario_tables();
    let mut suites: Vec<(&str, Vec<TestCase>)> = vec![
        ("capture", vec![of_run(report)]),
        (device(Side::Pcd), of_side(Side::Pcd)),
        (device(Side::Picc), of_side(Side::Picc)),
    ];
    if report.judges_taps {
        suites.splice(1.., [("taps", report.taps.kept().iter().map(of_tap).collect())]);
    }
    suites.extend(report.procedure.iter().map(|result| (result.id.as_str(), of_procedure(result))));
    suites.extend(
        tables.iter().map(|(heading, results)| (&heading[..], results.iter().copied().map(of_scenario).collect())),
    );
    let all = || suites.iter().flat_map(|(_, cases)| cases);
    html! {
        (PreEscaped("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"))
        testsuites name={ "proxscope " (report.command) " " (report.input) } tests=(all().count())
            failures=(count(all(), Status::Failed)) errors=(count(all(), Status::Error)) {
            @for (name, cases) in suites.iter().filter(|(_, cases)| !cases.is_empty()) { "\n" (suite(report, name, cases)) }
            "\n"
        }
    }
}

fn count<'a>(cases: impl IntoIterator<Item = &'a TestCase>, status: Status) -> usize {
    cases.into_iter().filter(|case| case.status == status).count()
}

fn suite(report: &Report, name: &str, cases: &[TestCase]) -> Markup {
    let name = printable(name);
    html! {
        testsuite name=(name) tests=(cases.len()) failures=(count(cases, Status::Failed))
            errors=(count(cases, Status::Error)) skipped=(count(cases, Status::Skipped)) {
            properties {
                property name="format_version" value=(FORMAT_VERSION) {}
                property name="version" value=(env!("CARGO_PKG_VERSION")) {}
                property name="input" value=(report.input) {}
                property name="profile" value=(printable(report.profile.name())) {}
            }
            @for case in cases {
                "\n"
                testcase classname={ "proxscope." (name) } name=(case.name) {
                    @match case.status {
                        Status::Failed => failure type="fail" message=(case.message) { (case.details) },
                        Status::Error => error type="incomplete" message=(case.message) { (case.details) },
                        Status::Skipped => skipped message=(case.message) {},
                        Status::Passed => system-out { (case.message) "\n" (case.details) },
                    }
                }
            }
            "\n"
        }
    }
}

/// The run itself, so that an empty or broken one does not look like a clean result.
fn of_run(report: &Report) -> TestCase {
    let (status, message) = match (&report.error, report.outcome()) {
        (Some(error), _) => (Status::Error, format!("The run ended early: {error}")),
        _ if report.procedure.is_some() => {
            (Status::Passed, report.procedure.iter().map(ProcedureResult::tally).collect())
        }
        _ if report.is_strict && !report.is_complete() => (Status::Failed, "Mandatory tests were not run.".to_owned()),
        (_, Outcome::NothingJudged) => (Status::Skipped, "Nothing in the capture could be judged.".to_owned()),
        _ => (Status::Passed, format!("{} judged.", counted(report.summary.counts().judged(), "result"))),
    };
    let facts = report.facts.iter().map(|(name, value)| format!("{name}: {value}"));
    let details = facts.chain(report.notes.iter().cloned()).chain(report.to_complete()).collect::<Vec<_>>().join("\n");
    TestCase { name: "run".to_owned(), status, message, details }
}

fn of_procedure(result: &ProcedureResult) -> Vec<TestCase> {
    let case = |name, status, message| TestCase { name, status, message, details: String::new() };
    let readings = result.readings.iter().map(|reading| {
        let status = match reading.word() {
            "fail" => Status::Failed,
            "unmeasurable" | "adjust" => Status::Skipped,
            _ => Status::Passed,
        };
        case(format!("{}: {}", reading.step, reading.rule), status, reading.label())
    });
    readings
        .chain(result.missing.iter().map(|step| case(step.clone(), Status::Skipped, "Still to do.".into())))
        .collect()
}

fn of_tap(tap: &Tap) -> TestCase {
    let status = match tap.outcome {
        diagnosis::Outcome::Failed => Status::Failed,
        diagnosis::Outcome::Unknown => Status::Skipped,
        _ => Status::Passed,
    };
    let details = tap.cause.map(|cause| format!("{cause}: {}", cause.advice())).unwrap_or_default();
    TestCase { name: format!("tap {}", tap.number), status, message: printable(&tap.explanation), details }
}

fn of_scenario(result: &ScenarioResult) -> TestCase {
    let status = match result.verdict {
        ScenarioVerdict::Pass => Status::Passed,
        ScenarioVerdict::Fail => Status::Failed,
        ScenarioVerdict::NotApplicable | ScenarioVerdict::NotRun => Status::Skipped,
    };
    let message = match &result.reason {
        Some(reason) => format!("{}: {reason}", result.verdict),
        None => format!("{} passed.", counted(result.cases.pass as u64, "case")),
    };
    let failures = result.failures.iter().map(|one| {
        let lines: Vec<_> = one.exchange.iter().chain(&one.repeat).map(String::as_str).collect();
        format!("{} {one}\n{}", one.case, lines.join("\n"))
    });
    let details = failures.chain(result.notes.iter().cloned()).collect::<Vec<_>>().join("\n");
    let details = details.lines().map(printable).collect::<Vec<_>>().join("\n");
    let name = printable(&format!("{} {} (Type {})", result.id, result.title, result.card_type));
    TestCase { name, status, message: printable(&message), details }
}

fn of_rule(report: &Report, statistics: &Statistics) -> TestCase {
    let counts = statistics.counts;
    let status = match statistics.verdict() {
        _ if counts.fail > 0 => Status::Failed,
        Verdict::Unmeasurable => Status::Skipped,
        _ => Status::Passed,
    };
    let mut lines = vec![format!(
        "{} pass, {} marginal, {} fail, {} advisory, {} unmeasurable",
        counts.pass, counts.marginal, counts.fail, counts.advisory, counts.unmeasurable
    )];
    if let Some(failures) = report.evidence.failures.get(&(statistics.rule, statistics.from)) {
        for failure in &failures.kept {
            let frame = failure
                .frames
                .last()
                .map(|(frame, meaning)| format!(" Frame: {} {}", meaning.name().as_str(), hex(&frame.data, "")));
            let explanation = printable(&failure.finding.explanation());
            lines.push(format!("{:.7} s: {explanation}{}", failure.finding.at(), frame.unwrap_or_default()));
        }
        lines.extend(
            (failures.left_out() > 0).then(|| format!("{} left out.", counted(failures.left_out(), "more failure"))),
        );
    }
    let message = printable(&statistics.worst.explanation());
    TestCase { name: statistics.rule.to_string(), status, message, details: lines.join("\n") }
}
