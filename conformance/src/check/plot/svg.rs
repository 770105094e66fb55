//! Plots as SVG. Each measurement has a lane of its own above the curve, so labels never collide.

use std::fmt::Write;
use std::ops::Range;

use maud::{Markup, PreEscaped, html};
use proxscope_decoders::Side;
use proxscope_decoders::text::printable;

use super::{Line, Mark, Plot};

/// Goes up when a program that reads the SVG files would have to change.
const FORMAT_VERSION: u32 = 1;
/// The colours, and the look of plots and histograms.
pub(crate) const STYLE: &str = include_str!("plot.css");
const WIDTH: f64 = 900.0;
const ACROSS: Range<f64> = 62.0..838.0;
const TITLE_HEIGHT: f64 = 34.0;
const LANE_HEIGHT: f64 = 18.0;
const CURVE_HEIGHT: f64 = 250.0;
const AXIS_HEIGHT: f64 = 48.0;
/// A generous width for a character of a label.
const CHARACTER_WIDTH: f64 = 6.8;

/// A file of its own.
pub(crate) fn document(plots: &[Plot]) -> Markup {
    let top = |index: usize| plots[..index].iter().map(height).sum::<f64>();
    let total = top(plots.len());
    html! {
        svg.plot xmlns="http://www.w3.org/2000/svg" width=(WIDTH) height=(total) viewBox={ "0 0 " (WIDTH) " " (total) } {
            desc { "proxscope " (env!("CARGO_PKG_VERSION")) ", plot format " (FORMAT_VERSION) }
            style { (PreEscaped(STYLE)) }
            rect.paper width="100%" height="100%" {}
            @for (index, plot) in plots.iter().enumerate() {
                g transform={ "translate(0 " (top(index)) ")" } { (panel(plot)) }
            }
        }
    }
}

/// For a page that holds [`STYLE`].
pub(crate) fn inline(plot: &Plot) -> Markup {
    html! {
        svg.plot role="img" aria-label=(printable(&plot.title)) viewBox={ "0 0 " (WIDTH) " " (height(plot)) } { (panel(plot)) }
    }
}

fn height(plot: &Plot) -> f64 {
    curve_top(plot) + CURVE_HEIGHT + AXIS_HEIGHT
}

fn curve_top(plot: &Plot) -> f64 {
    TITLE_HEIGHT + LANE_HEIGHT * plot.marks.len() as f64
}

/// From a plot's units to pixels.
struct Scale {
    values: Range<f64>,
    pixels: Range<f64>,
}

impl Scale {
    fn at(&self, value: f64) -> f64 {
        let share = (value - self.values.start) / (self.values.end - self.values.start);
        (10.0 * (self.pixels.start + share * (self.pixels.end - self.pixels.start))).round() / 10.0
    }

    /// Up to `most` round values, each with its text.
    fn ticks(&self, most: f64) -> impl Iterator<Item = (f64, String)> {
        let least = (self.values.end - self.values.start) / most;
        let decade = 10f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0]
            .into_iter()
            .map(|times| times * decade)
            .find(|&step| step >= least)
            .unwrap_or(10.0 * decade);
        let decimals = (-step.log10().floor()).max(0.0) as usize;
        let steps = (self.values.start / step).ceil() as i64..=(self.values.end / step).floor() as i64;
        steps.map(move |n| (self.at(n as f64 * step), format!("{:.decimals$}", n as f64 * step)))
    }
}

fn panel(plot: &Plot) -> Markup {
    let ([across, up], top) = (plot.extent(), curve_top(plot));
    let bottom = top + CURVE_HEIGHT;
    let (x, y) = (Scale { values: across, pixels: ACROSS }, Scale { values: up, pixels: bottom..top });
    html! {
        text.title x=(ACROSS.start) y="20" { (printable(&plot.title)) }
        @for (at, label) in x.ticks(10.0) {
            line.grid x1=(at) x2=(at) y1=(top) y2=(bottom) {}
            text.middle x=(at) y=(bottom + 16.0) { (label) }
        }
        @for (at, label) in y.ticks(7.0) {
            line.grid x1=(ACROSS.start) x2=(ACROSS.end) y1=(at) y2=(at) {}
            text.end x=(ACROSS.start - 6.0) y=(at + 4.0) { (label) }
        }
        rect.frame x=(ACROSS.start) y=(top) width=(ACROSS.end - ACROSS.start) height=(CURVE_HEIGHT) {}
        text.middle x=(WIDTH / 2.0) y=(bottom + 35.0) { (plot.x_label) }
        text.middle transform={ "translate(16 " (top + CURVE_HEIGHT / 2.0) ") rotate(-90)" } { (plot.y_label) }
        @for (level, name) in &plot.levels {
            line.level x1=(ACROSS.start) x2=(ACROSS.end) y1=(y.at(*level)) y2=(y.at(*level)) {}
            text x=(ACROSS.end + 5.0) y=(y.at(*level) + 4.0) { (name) }
        }
        @for pair in plot.lines.windows(2) { (unkept(pair, &x, &y)) }
        @for line in &plot.lines {
            polyline.curve.card[line.side == Side::Picc].aside[line.is_aside] points=(points(line, &x, &y)) {}
        }
        @for (index, mark) in plot.marks.iter().enumerate() { (bar(mark, lane(index), &x, &y)) }
        @for (index, mark) in plot.marks.iter().enumerate() { (label(mark, lane(index), &x)) }
    }
}

fn points(line: &Line, x: &Scale, y: &Scale) -> String {
    let finite = line.points.iter().filter(|(across, up)| across.is_finite() && up.is_finite());
    finite.fold(String::new(), |mut text, &(across, up)| {
        let _ = write!(text, "{},{} ", x.at(across), y.at(up));
        text
    })
}

/// Names the blank between two curves, which would otherwise look like a field that is off.
fn unkept(pair: &[Line], x: &Scale, y: &Scale) -> Markup {
    let (Some(&(from, level)), Some(&(to, _))) = (pair[0].points.last(), pair[1].points.first()) else {
        return html! {};
    };
    let (from, to) = (x.at(from), x.at(to));
    html! {
        @if to - from > 130.0 {
            text.middle x=(from.midpoint(to)) y=((y.at(level) + 20.0).min(y.pixels.start - 8.0)) { "no frame; not drawn" }
        }
    }
}

fn lane(index: usize) -> f64 {
    TITLE_HEIGHT + LANE_HEIGHT * index as f64 + 5.0
}

fn bar(mark: &Mark, lane: f64, x: &Scale, y: &Scale) -> Markup {
    let [(x1, y1), (x2, y2)] = mark.ends.map(|(across, up)| (x.at(across), y.at(up)));
    html! {
        g class={ "mark " (mark.class) } {
            path.leader d={ "M" (x1) " " (y1) "V" (lane) "M" (x2) " " (y2) "V" (lane) } {}
            @if x1 == x2 { path.bar d={ "M" (x1) " " (y1) "V" (y2) } {} }
            path.bar d={ "M" (x1) " " (lane - 4.0) "v8m0 -4H" (x2) "m0 -4v8" } {}
            circle cx=(x1) cy=(y1) r="2.5" {}
            circle cx=(x2) cy=(y2) r="2.5" {}
        }
    }
}

/// Beside the bar if there is room, or else on it. It covers the lines that cross its lane.
fn label(mark: &Mark, lane: f64, x: &Scale) -> Markup {
    let [x1, x2] = mark.ends.map(|(across, _)| x.at(across));
    let (left, right, length) = (x1.min(x2), x1.max(x2), (CHARACTER_WIDTH * mark.label.chars().count() as f64).round());
    let (anchor, at, cover) = match (right + length < WIDTH - 8.0, left > length + 8.0) {
        (true, _) => ("start", right + 7.0, right + 5.0),
        (_, true) => ("end", left - 7.0, left - 5.0 - length),
        _ => ("middle", left.midpoint(right), left.midpoint(right) - length / 2.0),
    };
    html! {
        g class={ "mark " (mark.class) } {
            rect.paper x=(cover.round()) y=(lane - 7.0) width=(length) height="14" {}
            text class=(anchor) x=(at.round()) y=(lane + 4.0) { (mark.label) }
        }
    }
}
