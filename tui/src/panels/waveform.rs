//! The selected frame's signal, with its edges above it and its bits and bytes below.

use std::ops::Range;

use proxscope_decoders::Periods;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::parts::{notice, panel, put_at, split, titled};
use super::plot::{Axis, Labels, curve, rule};
use crate::Dashboard;
use crate::state::curves::Curve;
use crate::state::marks::{Marks, extent};
use crate::text::duration;
use crate::theme::{self, BAD, DOUBTFUL, FAINT, PLAIN, STRONG};

const GONE: &str = "This waveform is no longer kept: only recent frames and violations keep theirs.";
/// The rows under the plot: bits, bytes and time.
const FOOT_ROWS: u16 = 3;

pub(super) fn draw(dashboard: &Dashboard, area: Rect, buffer: &mut Buffer) {
    let selected = dashboard.history.selected().and_then(|(_, entry)| Some((entry, entry.frame()?.0)));
    let Some((entry, frame)) = selected.filter(|_| !area.is_empty()) else {
        return notice("Select a frame to see its signal.", panel("Waveform", area, buffer), buffer);
    };
    let Some(waveform) = &entry.waveform else { return notice(GONE, panel("Waveform", area, buffer), buffer) };
    let whole = extent(frame, waveform, dashboard.source.rate);
    let axis = Axis { span: dashboard.zoom.window(&whole), width: area.width.saturating_sub(2) };
    let marks = Marks::new(frame, &entry.observation.findings, dashboard.source.rate);
    let mut curves = dashboard.curves.borrow_mut();
    let curves = curves.of(frame, waveform, dashboard.source.rate);
    let Curve { name, values, scale: (low, high) } = &curves[dashboard.zoom.curve % curves.len()];
    let (low, high) = (*low, *high);

    let mut title = vec![Span::styled(format!("{name} of {}", entry.name()), STRONG)];
    if let Some(carrier) = frame.reception.map(|reception| reception.carrier / 100.0).filter(|&carrier| carrier > 0.0) {
        let [low, high] = [low, high].map(|level| (10.0 * level / carrier).round() / 10.0 + 0.0);
        title.push(Span::raw(format!("  {low} to {high} % of carrier")));
    }
    title.extend((curves.len() > 1).then(|| Span::styled("  p changes", FAINT)));
    title.extend(waveform.clipped.then(|| Span::styled("  clipped", DOUBTFUL)));
    let inside = titled(title, &remark(&axis, &whole, &marks), area, buffer);

    let (plot, foot) = split(split(inside, 1).1, inside.height.saturating_sub(1 + FOOT_ROWS));
    let index = |at: f64| Periods(at - whole.start).seconds() * waveform.rate.hz();
    curve(
        values,
        index(axis.span.start)..index(axis.span.end),
        (low, high),
        theme::side_colour(frame.from),
        plot,
        buffer,
    );
    edges(&marks, &axis, inside, plot, buffer);
    bits(&marks, &axis, foot, buffer);
    bytes(&marks, &axis, foot, buffer);
    let mut times = Labels::on_row(foot, 2);
    for (column, at) in axis.ticks(12.0) {
        times.put(column, format!("╵{at:.0}"), FAINT, buffer);
    }
}

fn remark(axis: &Axis, whole: &Range<f64>, marks: &Marks) -> String {
    let width = axis.span.end - axis.span.start;
    let zoom =
        if axis.span == *whole { String::new() } else { format!(", zoom ×{:.0}", (whole.end - whole.start) / width) };
    let rough = if marks.is_rough { "guard times vary, so bytes are placed roughly; " } else { "" };
    format!("{rough}time in 1/fc, {} in view{zoom}", duration(Periods(width).seconds()))
}

fn edges(marks: &Marks, axis: &Axis, inside: Rect, plot: Rect, buffer: &mut Buffer) {
    let mut labels = Labels::on_row(inside, 0);
    let limits = marks.limits.iter().map(|&at| (at, "limit", '╻', "┃", BAD));
    for (at, name, tick, line, style) in limits.chain(marks.edges.iter().map(|&(at, name)| (at, name, '╷', "┊", PLAIN)))
    {
        let Some(column) = axis.column(at) else { continue };
        // A limit's name goes on the side away from its edge, which leaves that edge room for its own.
        let is_before =
            style == BAD && marks.edges.iter().any(|(edge, _)| (0.0..7.0).contains(&axis.columns(edge - at)));
        let before = column.checked_sub(name.len() as u16).filter(|_| is_before);
        if !before.is_some_and(|column| labels.put(column, format!("{name}{tick}"), style, buffer)) {
            labels.mark(column, tick, name, style, buffer);
        }
        rule(column, line, style, plot, buffer);
    }
}

fn bits(marks: &Marks, axis: &Axis, foot: Rect, buffer: &mut Buffer) {
    let columns = axis.columns(marks.etu);
    if columns < 1.0 {
        let hint = if marks.bits.is_empty() { "" } else { "+ zooms in to the bits" };
        return super::parts::put_right(Line::styled(hint, FAINT), foot, 0, buffer);
    }
    for &(at, name) in &marks.bits {
        if let Some(column) = axis.column(at).filter(|_| columns >= 3.0) {
            put_at(Line::styled("╵", FAINT), foot, (column, 0), buffer);
        }
        let seen = at.max(axis.span.start)..(at + marks.etu).min(axis.span.end);
        if let Some(column) = axis.column(seen.start.midpoint(seen.end)).filter(|_| !seen.is_empty()) {
            let style = if name.is_ascii_digit() { PLAIN } else { FAINT };
            put_at(Line::styled(name.to_string(), style), foot, (column, 0), buffer);
        }
    }
}

fn bytes(marks: &Marks, axis: &Axis, foot: Rect, buffer: &mut Buffer) {
    for (span, byte) in &marks.bytes {
        let [from, to] = [span.start, span.end].map(|at| axis.columns(at - axis.span.start).round());
        let (left, right) = (if from < 0.0 { '─' } else { '╰' }, if to > axis.width.into() { '─' } else { '╯' });
        let (from, to) = (from as u16, (to as u16).min(axis.width));
        let text = match usize::from(to.saturating_sub(from)) {
            _ if axis.columns(marks.etu) < 0.3 => continue,
            ..2 => continue,
            2..4 => format!("{byte:02x}"),
            width => format!("{left}{:─^1$}{right}", format!("{byte:02x}"), width - 2),
        };
        let style = |part: char| if part.is_ascii_hexdigit() { STRONG } else { FAINT };
        put_at(text.chars().map(|part| Span::styled(part.to_string(), style(part))).collect(), foot, (from, 1), buffer);
    }
}
