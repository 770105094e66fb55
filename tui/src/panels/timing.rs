//! One row for each rule and side.

use proxscope_conformance::{Histogram, Statistics, TimeUnit};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;

use super::parts::{self, bar, column, column_right, room, scrollbar, split, titled};
use crate::text::{clip, count, device, limits, number};
use crate::theme::{self, FAINT, GOOD, Grade, PLAIN, STRONG};

const HEADINGS: [&str; 8] = ["Rule", "Side", "Count", "Min", "Max", "Limits", "Margin", "Unit"];
const WIDTHS: [usize; 8] = [16, 6, 6, 7, 7, 14, 8, 4];
/// What the failures and the small histogram need.
const EXTRA_WIDTH: usize = 44;

pub(super) fn draw(
    rules: &[(Option<u32>, &Statistics)],
    selected: usize,
    units: TimeUnit,
    area: Rect,
    buffer: &mut Buffer,
) {
    let remark =
        if rules.iter().any(|(_, row)| row.limits_vary) { "* limits vary; the worst frame's are shown" } else { "" };
    let inside = titled(vec![Span::styled("Timing and rules", STRONG)], remark, area, buffer);
    let mut heading = vec![Span::raw("  ")];
    heading.extend(cells(HEADINGS.map(|text| (text.to_owned(), FAINT))));
    let is_wide = room(&heading, inside) >= EXTRA_WIDTH;
    if is_wide {
        heading.push(Span::styled(format!("{:>6}  {:^34}", "Failed", "Spread against the limits"), FAINT));
    }
    parts::row(heading, false, inside, 0, buffer);
    let rows = split(inside, 1).1;
    let height = usize::from(rows.height);
    let top = selected.saturating_sub(height / 2).min(rules.len().saturating_sub(height));
    for (line, &(divisor, statistics)) in rules[top..].iter().take(height).enumerate() {
        let mut spans = row(statistics, divisor, units);
        if is_wide {
            spans.extend(extras(statistics));
            spans.push(Span::styled(clip(&format!("  {}", statistics.rule.title()), room(&spans, rows)), FAINT));
        }
        parts::row(spans, top + line == selected, rows, line as u16, buffer);
    }
    scrollbar(top..top + height, rules.len(), rows, buffer);
}

fn cells(texts: [(String, ratatui::style::Style); 8]) -> impl Iterator<Item = Span<'static>> {
    texts.into_iter().zip(WIDTHS).enumerate().map(|(index, ((text, style), width))| match index {
        2..=6 => column_right(&text, width, style),
        _ => column(&text, width, style),
    })
}

fn row(statistics: &Statistics, divisor: Option<u32>, units: TimeUnit) -> Vec<Span<'static>> {
    let (grade, counts) = (Grade::of(&statistics.worst), statistics.counts);
    let shown = statistics.worst.measurement().map(|worst| worst.shown(units));
    let value =
        |value: Option<f64>| shown.zip(value).map_or("–".to_owned(), |(shown, value)| number(shown.number(value)));
    let rate = divisor.map(|divisor| format!(" /{divisor}")).unwrap_or_default();
    let name = clip(statistics.rule.as_str(), WIDTHS[0] - rate.len()) + &rate;
    let star = if statistics.limits_vary { "*" } else { "" };
    let mut spans = vec![column(grade.mark(), 1, grade.style())];
    spans.extend(cells([
        (name, if grade.is_breach() { STRONG } else { PLAIN }),
        (device(statistics.from).to_owned(), theme::side(statistics.from)),
        (count(counts.judged()), PLAIN),
        (value(statistics.lowest), PLAIN),
        (value(statistics.highest), PLAIN),
        (statistics.worst.measurement().map(|worst| limits(worst, units)).unwrap_or_default() + star, PLAIN),
        (value(statistics.worst_margin()), grade.style()),
        (shown.map_or("", |shown| shown.unit()).to_owned(), FAINT),
    ]));
    spans
}

fn extras(statistics: &Statistics) -> Vec<Span<'static>> {
    let (failed, bins) = (statistics.counts.fail + statistics.counts.advisory, statistics.histogram.counts());
    let (most, inside) = (bins.iter().copied().max().unwrap_or(0), Histogram::INSIDE);
    // Short of full height, so that the rows do not run together.
    let bars = |bins: &[u64]| bins.iter().map(|&bin| bar(0.75 * bin as f64 / most as f64)).collect::<String>();
    let (outside, wall) = (Grade::of(&statistics.worst).style(), Span::styled(if most > 0 { "│" } else { " " }, FAINT));
    vec![
        column_right(&count(failed), 6, if failed > 0 { outside } else { FAINT }),
        Span::styled(format!(" {}", bars(&bins[..inside.start])), outside),
        wall.clone(),
        Span::styled(bars(&bins[inside.clone()]), GOOD),
        wall,
        Span::styled(bars(&bins[inside.end..]), outside),
    ]
}
