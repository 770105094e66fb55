//! The taps: all of them on one timeline, then each that went wrong.

use maud::{Markup, html};
use proxscope_decoders::text::{counted, duration, printable};
use proxscope_decoders::{Event, Side};

use super::failures::{frame_headings, frame_row};
use crate::check::diagnosis::{Comparison, Outcome, Tap};
use crate::report::Report;

/// In the drawing's units: its width, and the room at its left for the names of the lanes.
const WIDTH: f64 = 900.0;
const MARGIN: f64 = 56.0;

pub(super) fn section(report: &Report) -> Markup {
    let (taps, comparison) = (report.taps.kept(), report.comparison());
    let left_out = report.taps.total() - taps.len() as u64;
    html! {
        @if !taps.is_empty() {
            h2 id="taps" { "Taps" }
            p { (report.taps.summary()) }
            div.wide { (overview(taps)) }
            div.wide { table {
                tr { th { "Tap" } th.number { "Start (s)" } th.number { "Took" } th { "Card" } th { "Got to" } th { "Outcome" } th { "Look at" } th width="34%" { "Why" } }
                @for tap in taps { (row(tap)) }
            } }
            @if left_out > 0 { p.soft { "Left out: " (counted(left_out, "later tap")) "; " code { "diagnose" } " prints them all." } }
            @if let Some(comparison) = &comparison { (figures(comparison)) }
            @for tap in taps.iter().filter(|tap| tap.cause.is_some()) { (article(tap, comparison.as_ref())) }
        }
    }
}

fn class(tap: &Tap) -> &'static str {
    match tap.outcome {
        Outcome::Completed => "pass",
        Outcome::Recovered => "marginal",
        Outcome::Failed => "fail",
        Outcome::Unknown => "unmeasurable",
    }
}

fn row(tap: &Tap) -> Markup {
    html! {
        tr {
            td { @if tap.cause.is_some() { a href={ "#tap-" (tap.number) } { (tap.number) } } @else { (tap.number) } }
            td.number { (format!("{:.4}", tap.start)) }
            td.number { (tap.length().unwrap_or_default()) }
            td { (tap.card()) }
            td.tight { (tap.progress()) }
            td class={ "verdict " (class(tap)) } { (tap.outcome) }
            td { (tap.suspect_name().unwrap_or_default()) }
            td { @match tap.cause { Some(cause) => (cause.description()), None => span.soft { (printable(&tap.explanation)) } } }
        }
    }
}

/// The left edge and the width of the time from `start` to `end`, on an axis from `from` to `to`.
fn bar((from, to): (f64, f64), start: f64, end: f64) -> (f64, f64) {
    let x =
        |time: f64| (10.0 * (MARGIN + (time - from) / (to - from).max(1e-6) * (WIDTH - MARGIN - 2.0))).round() / 10.0;
    (x(start), (x(end) - x(start)).round().max(1.0))
}

fn axis((from, to): (f64, f64), y: u32) -> Markup {
    html! {
        text x=(MARGIN) y=(y) { (format!("{from:.4} s")) }
        text.end x=(WIDTH) y=(y) { "+" (duration(to - from)) }
    }
}

fn overview(taps: &[Tap]) -> Markup {
    let span = (taps.first().map_or(0.0, |tap| tap.start), taps.last().map_or(0.0, |tap| tap.end));
    html! {
        svg.plot.timeline viewBox={ "0 0 " (WIDTH) " 62" } role="img" aria-label="The taps over time" {
            text x="0" y="34" { "taps" }
            @for tap in taps {
                @let (x, width) = bar(span, tap.start, tap.end);
                g class=(class(tap)) {
                    rect.bin x=(x) y="20" width=(width) height="20" { title { "Tap " (tap.number) ": " (tap.outcome) } }
                    @if width > 70.0 { text x=(x) y="14" { (tap.number) " " (tap.outcome) } }
                    @else if width > 14.0 { text x=(x) y="14" { (tap.number) } }
                }
            }
            (axis(span, 57))
        }
    }
}

fn timeline(tap: &Tap) -> Markup {
    let span = (tap.timeline.first().map_or(tap.start, |first| first.start), tap.end);
    let shown_until = tap.evidence.last().map(|last| tap.rate.seconds(last.event.at()));
    let until = tap.timeline.iter().find(|frame| Some(frame.start) == shown_until && tap.outcome != Outcome::Failed);
    html! {
        svg.plot.timeline viewBox={ "0 0 " (WIDTH) " 76" } role="img" aria-label="The frames over time" {
            @if let Some((x, width)) = tap.trouble_at.map(|at| bar(span, at, until.map_or(tap.end, |frame| frame.end))) {
                rect.trouble x=(x) y="2" width=(width) height="56" {}
            }
            text x="0" y="23" { "reader" }
            text x="0" y="47" { "card" }
            @for frame in &tap.timeline {
                @let ((x, width), is_reader) = (bar(span, frame.start, frame.end), frame.from == Side::Pcd);
                rect class=(if is_reader { "pcd" } else { "picc" }) x=(x) y=(if is_reader { 10 } else { 34 }) width=(width) height="17" {
                    title { (frame.label) (format!(" at {:.6} s", frame.start)) }
                }
            }
            (axis(span, 72))
        }
    }
}

fn article(tap: &Tap, comparison: Option<&Comparison>) -> Markup {
    let divergence = comparison.and_then(|comparison| comparison.divergences.iter().find(|one| one.tap == tap.number));
    html! {
        article id={ "tap-" (tap.number) } class=(class(tap)) {
            h3 { "Tap " (tap.number) " " span.verdict { (tap.outcome) } @if let Some(side) = tap.suspect_name() { ": look at the " (side) } }
            p { (printable(&tap.explanation)) @if let Some(divergence) = divergence { " " span.soft { (divergence.explanation) } } }
            @if let Some(cause) = tap.cause { p { b { "Try: " } (cause.advice()) } }
            div.wide { (timeline(tap)) }
            div.wide { table {
                (frame_headings())
                @for one in &tap.evidence {
                    @if let (Event::Frame(frame), Some(meaning)) = (&one.event, &one.meaning) { (frame_row(frame, meaning, false, tap.rate)) }
                }
            } }
        }
    }
}

fn figures(comparison: &Comparison) -> Markup {
    html! {
        @if !comparison.figures.is_empty() {
            h3 { "Good taps against failed ones, as the sniffer received them" }
            table.narrow {
                tr { th {} th.number { (comparison.good_taps) " good" } th.number { (comparison.failed_taps) " failed" } th {} }
                @for figure in &comparison.figures {
                    tr.culprit[figure.differs] {
                        td { (figure.name) }
                        @for value in figure.shown() { td.number { (value) } }
                        td { @if figure.differs { "differs" } }
                    }
                }
            }
        }
    }
}
