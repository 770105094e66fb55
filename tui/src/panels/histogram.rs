//! One rule's values against its limits.

use proxscope_conformance::{Histogram, Measurement, Statistics, TimeUnit};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::details::breach;
use super::parts::{bar, lines, paragraph, put_at, split, titled};
use super::plot::{Labels, rule};
use crate::text::{count, device, printable};
use crate::theme::{FAINT, GOOD, Grade, PLAIN, STRONG};

pub(super) fn draw(statistics: &Statistics, units: TimeUnit, area: Rect, buffer: &mut Buffer) {
    let counts = statistics.counts;
    let verdicts = [counts.pass, counts.marginal, counts.advisory, counts.fail, counts.unmeasurable];
    let verdicts = verdicts.into_iter().zip(["pass", "marginal", "advisory", "fail", "not measurable"]);
    let verdicts: Vec<_> = verdicts.filter(|(n, _)| *n > 0).map(|(n, word)| format!("{} {word}", count(n))).collect();
    let title = format!("{}'s {}", device(statistics.from), statistics.rule.title());
    let inside = titled(vec![Span::styled(title, STRONG)], &verdicts.join(", "), area, buffer);

    let measurement = statistics.worst.measurement().filter(|_| statistics.histogram.counts().iter().any(|&n| n > 0));
    let mut words = breach(&statistics.worst, units, inside.width);
    if measurement.is_none() || inside.height > 10 {
        words.extend(paragraph(Span::raw("   "), statistics.rule.description(), FAINT, inside.width));
        let reasons = statistics.reasons.iter().filter(|reason| Some(reason.as_str()) != statistics.worst.reason());
        let reason = |reason: &String| format!("Some were not measurable: {}.", printable(reason));
        words.extend(reasons.take(2).flat_map(|one| paragraph(Span::raw(" ? "), &reason(one), FAINT, inside.width)));
    }
    let (text, chart) = split(inside, words.len() as u16);
    lines(words, text, buffer);
    if let Some(measurement) = measurement {
        bars(statistics, measurement, units, chart, buffer);
    }
}

fn bars(statistics: &Statistics, worst: &Measurement, units: TimeUnit, area: Rect, buffer: &mut Buffer) {
    let (bins, inside) = (statistics.histogram.counts(), Histogram::INSIDE);
    let most = bins.iter().copied().max().unwrap_or(1) as f64;
    let width = (area.width.saturating_sub(2) / bins.len() as u16).max(1);
    let margin = area.width.saturating_sub(width * bins.len() as u16 + 2) / 2;
    // Each limit has a column of its own.
    let left = |bin: usize| margin + bin as u16 * width + u16::from(bin >= inside.start) + u16::from(bin >= inside.end);
    let plot = split(area, area.height.saturating_sub(1)).0;
    for (bin, &number) in bins.iter().enumerate().filter(|(_, number)| **number > 0) {
        let style = if inside.contains(&bin) { GOOD } else { Grade::of(&statistics.worst).style() };
        let height = number as f64 / most * f64::from(plot.height.saturating_sub(1).max(1));
        for row in 0..plot.height.min(height.ceil() as u16) {
            let cell = bar(height - f64::from(row)).to_string().repeat(width.into());
            put_at(Line::styled(cell, style), plot, (left(bin), plot.height - 1 - row), buffer);
        }
        let has_room = count(number).len() < width.into()
            || bins.get(bin + 1..(bin + 3).min(bins.len())).is_some_and(|next| next.iter().all(|&n| n == 0));
        if let Some(row) = plot.height.checked_sub(height.ceil() as u16 + 1).filter(|_| has_room) {
            put_at(Line::styled(count(number), FAINT), plot, (left(bin), row), buffer);
        }
    }
    let (mut labels, scale) = (Labels::on_row(area, plot.height), Histogram::scale(worst).unwrap_or_default());
    for (bin, limit, name, value) in
        [(inside.start, worst.min, "min", scale.start), (inside.end, worst.max, "max", scale.end)]
    {
        let (text, style) = match (limit, statistics.limits_vary) {
            (Some(_), true) => (format!(" {name}"), PLAIN),
            (Some(_), false) => (format!(" {name} {}", worst.shown(units).exact(value)), PLAIN),
            (None, true) => continue,
            (None, false) => (format!(" {}", worst.shown(units).exact(value)), FAINT),
        };
        labels.mark(left(bin) - 1, '╵', &text, style, buffer);
        if limit.is_some() {
            rule(left(bin) - 1, "│", PLAIN, plot, buffer);
        }
    }
}
