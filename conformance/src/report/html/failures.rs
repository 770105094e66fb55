//! Each broken rule, with its frames and the signal.

use maud::{Markup, html};
use proxscope_decoders::protocol::Meaning;
use proxscope_decoders::text::{capitalised, counted, hex, printable};
use proxscope_decoders::{Frame, SampleRate, Side};

use super::{anchor, class};
use crate::check::finding::device;
use crate::check::plot::svg;
use crate::report::Report;
use crate::report::evidence::{FIRST_KEPT, Failure, Failures};
use crate::{Statistics, Verdict};

const BYTES_SHOWN: usize = 48;

/// Those that broke a binding limit, then those that broke only advice.
pub(super) fn failed_rules(report: &Report) -> Vec<&Statistics> {
    let mut rules: Vec<_> = report.summary.rules().filter(|rule| rule.verdict() == Verdict::Fail).collect();
    rules.sort_by_key(|rule| rule.counts.fail == 0);
    rules
}

pub(super) fn section(report: &Report) -> Markup {
    let rules = failed_rules(report);
    html! {
        @if !rules.is_empty() { h2 { "Failures" } }
        @for rule in rules {
            @if let Some(failures) = report.evidence.failures.get(&(rule.rule, rule.from)) { (article(rule, failures, report.rate)) }
        }
    }
}

fn article(rule: &Statistics, failures: &Failures, rate: SampleRate) -> Markup {
    let worst = failures.worst();
    html! {
        article id=(anchor(rule)) class=(class(rule)) {
            h3 { (capitalised(device(rule.from))) ": " (rule.rule.title()) " " code.soft { (rule.rule) } " " span.verdict { (class(rule)) } }
            p.soft { (rule.rule.description()) }
            (evidence(&failures.kept[worst], failures.count > 1, rate))
            @if failures.kept.len() > 1 {
                details {
                    summary { (counted(failures.kept.len() as u64 - 1, "other failure")) " of this rule" }
                    @for (_, failure) in failures.kept.iter().enumerate().filter(|(index, _)| *index != worst) { (evidence(failure, false, rate)) }
                }
            }
            @if failures.left_out() > 0 {
                p.soft {
                    "Left out: " (counted(failures.left_out(), "more failure")) ". A report keeps the first " (FIRST_KEPT)
                    " of each rule and the worst; " code { "--format jsonl" } " prints them all."
                }
            }
        }
    }
}

fn evidence(failure: &Failure, is_worst_of_many: bool, rate: SampleRate) -> Markup {
    html! {
        p {
            b { @if is_worst_of_many && failure.finding.measurement().is_some() { "The worst, at " } @else { "At " } (format!("{:.6}", failure.finding.at())) " s. " }
            (printable(&failure.finding.explanation()))
        }
        @if !failure.frames.is_empty() {
            div.wide { table {
                (frame_headings())
                @for (index, (frame, meaning)) in failure.frames.iter().enumerate() { (frame_row(frame, meaning, index + 1 == failure.frames.len(), rate)) }
            } }
        }
        @if let Some(plot) = &failure.plot { div.wide { (svg::inline(plot)) } }
    }
}

pub(super) fn frame_headings() -> Markup {
    html! { tr { th.number { "Time (s)" } th { "From" } th { "Link" } th { "Frame" } th { "Bytes" } } }
}

pub(super) fn frame_row(frame: &Frame, meaning: &Meaning, is_culprit: bool, rate: SampleRate) -> Markup {
    let shown = frame.data.len().min(BYTES_SHOWN);
    html! {
        tr.culprit[is_culprit] {
            td.number width="90" { (format!("{:.6}", rate.seconds(frame.start))) }
            td class=(if frame.from == Side::Pcd { "pcd" } else { "picc" }) { (device(frame.from)) }
            td.tight { (frame.card_type) " fc/" (frame.rate.divisor()) }
            td { (meaning.name().as_str()) small { (printable(&meaning.summary())) } }
            td {
                code { (hex(&frame.data[..shown], " ")) }
                @if shown < frame.data.len() { span.soft { " … (" (frame.data.len()) " bytes)" } }
                @if frame.bits != 8 * frame.data.len() { span.soft { " (" (frame.bits) " bits)" } }
                @for error in &frame.errors { " " span.verdict.fail { (error) " error" } }
            }
        }
    }
}
