//! A plot as data: curves, levels, and what was measured on them.

pub(crate) mod svg;

use std::ops::Range;

use proxscope_decoders::Side;
use proxscope_dsp::Trace;

use crate::{Measurement, Verdict};

/// A curve is thinned to the lowest and highest value in each of this many columns of its plot.
const COLUMNS: f64 = 700.0;

/// A picture of a signal, with its measurements drawn in.
#[derive(Clone, Debug, PartialEq)]
pub struct Plot {
    pub(crate) title: String,
    pub(crate) x_label: &'static str,
    pub(crate) y_label: &'static str,
    pub(crate) lines: Vec<Line>,
    /// Levels to rule across it, each with its name.
    pub(crate) levels: Vec<(f64, String)>,
    pub(crate) marks: Vec<Mark>,
}

impl Plot {
    pub(crate) fn new(title: String, x_label: &'static str, y_label: &'static str) -> Self {
        Self { title, x_label, y_label, lines: Vec::new(), levels: Vec::new(), marks: Vec::new() }
    }

    /// One SVG document with `plots` above each other. It follows the viewer's light or dark theme.
    pub fn to_svg(plots: &[Self]) -> String {
        svg::document(plots).into_string()
    }

    /// The ranges that hold everything in it.
    pub(crate) fn extent(&self) -> [Range<f64>; 2] {
        let points =
            || self.lines.iter().flat_map(|line| &line.points).chain(self.marks.iter().flat_map(|mark| &mark.ends));
        let x = hull(points().map(|point| point.0));
        let y = hull(points().map(|point| point.1).chain(self.levels.iter().map(|level| level.0)));
        let padding = 0.05 * (y.end - y.start);
        [x, y.start - padding..y.end + padding]
    }
}

fn hull(values: impl Iterator<Item = f64> + Clone) -> Range<f64> {
    let finite = values.filter(|value| value.is_finite());
    let (low, high) = (finite.clone().reduce(f64::min).unwrap_or(0.0), finite.reduce(f64::max).unwrap_or(0.0));
    if high - low > 1e-9 * high.abs() { low..high } else { low - 1.0..high + 1.0 }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Line {
    pub(crate) points: Vec<(f64, f64)>,
    /// Whose signal it is, which sets its colour.
    pub(crate) side: Side,
    /// It is drawn faintly.
    pub(crate) is_aside: bool,
}

impl Line {
    /// A reader's curve through `points`.
    pub(crate) fn new(points: Vec<(f64, f64)>) -> Self {
        Self { points, side: Side::Pcd, is_aside: false }
    }

    /// The samples of `trace`, in a plot that is `width` samples wide. No peak is lost.
    pub(crate) fn thinned(trace: Trace<'_>, width: f64, point: impl Fn(f64, f32) -> (f64, f64)) -> Self {
        let column = ((width / COLUMNS).ceil() as usize).max(1);
        let mut points = Vec::new();
        for (number, values) in trace.values().chunks(column).enumerate() {
            let order = |a: &usize, b: &usize| values[*a].total_cmp(&values[*b]);
            let (lowest, highest) =
                ((0..values.len()).min_by(order).unwrap_or(0), (0..values.len()).max_by(order).unwrap_or(0));
            let places = [lowest.min(highest), lowest.max(highest)];
            let places = places.iter().take(if lowest == highest { 1 } else { 2 });
            points.extend(places.map(|&place| point(trace.start() + (number * column + place) as f64, values[place])));
        }
        Self::new(points)
    }
}

/// A measurement, between the two points that it was read from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Mark {
    pub(crate) ends: [(f64, f64); 2],
    pub(crate) label: String,
    /// The style that its verdict is shown in.
    pub(crate) class: &'static str,
}

impl Mark {
    pub(crate) fn of(measurement: &Measurement, ends: [(f64, f64); 2]) -> Self {
        let value = measurement.value.map(|value| measurement.unit.show(value)).unwrap_or_default();
        let class = class_of(measurement.verdict, measurement.advisory);
        let label = match measurement.verdict {
            Verdict::Pass | Verdict::Unmeasurable => format!("{} = {value}", measurement.rule),
            _ => format!("{} = {value}: {class} ({})", measurement.rule, measurement.limits()),
        };
        Self { ends, label, class }
    }
}

/// The name of a verdict, with a failure of an advisory limit set apart.
pub(crate) fn class_of(verdict: Verdict, advisory: bool) -> &'static str {
    match verdict {
        Verdict::Pass => "pass",
        Verdict::Marginal => "marginal",
        Verdict::Fail if advisory => "advisory",
        Verdict::Fail => "fail",
        Verdict::Unmeasurable => "unmeasurable",
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_a_lone_peak_in_its_place() {
        let mut values = vec![1.0; 1_000_000];
        values[654_321] = 0.0;
        let line = Line::thinned(Trace::new(&values, 0.0), 1e6, |at, value| (at, f64::from(value)));
        assert!(line.points.len() <= 1400 && line.points.contains(&(654_321.0, 0.0)));
    }
}
