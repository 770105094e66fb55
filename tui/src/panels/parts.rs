//! What the panels are made of. Nothing here draws outside the area that it is given.

use std::cell::Cell;
use std::ops::Range;

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, BorderType, Clear, Widget};

use crate::text::{clip, wrap};
use crate::theme::{FAINT, PLAIN, SELECTED, STRONG};

/// Draws a frame with a title, and returns the room inside it.
pub(super) fn panel(title: &str, area: Rect, buffer: &mut Buffer) -> Rect {
    titled(vec![Span::styled(title.to_owned(), STRONG)], "", area, buffer)
}

/// As [`panel`], with a remark at the foot.
pub(super) fn titled(title: Vec<Span>, remark: &str, area: Rect, buffer: &mut Buffer) -> Rect {
    Block::bordered().border_type(BorderType::Rounded).border_style(FAINT).render(area, buffer);
    let rim = area.inner(Margin::new(1, 0));
    let title = [vec![Span::raw(" ")], title, vec![Span::raw(" ")]].concat();
    put(Line::from(title).style(PLAIN.fg(ratatui::style::Color::Reset)), rim, 0, buffer);
    if !remark.is_empty() {
        let remark = format!(" {} ", clip(remark, usize::from(rim.width).saturating_sub(2)));
        put_right(Line::styled(remark, FAINT), rim, rim.height.saturating_sub(1), buffer);
    }
    area.inner(Margin::new(1, 1))
}

/// A panel of the given size over the middle of `area`. Returns the room inside it.
pub(super) fn popup(title: &str, (width, height): (u16, u16), area: Rect, buffer: &mut Buffer) -> Rect {
    let (width, height) = (width.min(area.width), height.min(area.height));
    let area = Rect::new(area.x + (area.width - width) / 2, area.y + (area.height - height) / 2, width, height);
    Clear.render(area, buffer);
    panel(title, area, buffer)
}

/// Writes `line` on `row` of `area`, as much of it as fits.
pub(super) fn put(line: Line, area: Rect, row: u16, buffer: &mut Buffer) {
    if row < area.height && area.width > 0 {
        buffer.set_line(area.x, area.y + row, &line, area.width);
    }
}

/// As [`put`], from `column` on.
pub(super) fn put_at(line: Line, area: Rect, (column, row): (u16, u16), buffer: &mut Buffer) {
    put(line, Rect { x: area.x + column, width: area.width.saturating_sub(column), ..area }, row, buffer);
}

pub(super) fn put_right(line: Line, area: Rect, row: u16, buffer: &mut Buffer) {
    let column = area.width.saturating_sub(line.width() as u16);
    put_at(line, area, (column, row), buffer);
}

/// A row of a list. The selected one has a pointer as well as a bar, since not every terminal shows the bar.
pub(super) fn row(mut spans: Vec<Span>, selected: bool, area: Rect, row: u16, buffer: &mut Buffer) {
    spans.insert(0, Span::raw(if selected { "▸" } else { " " }));
    put(Line::from(spans), area, row, buffer);
    if selected {
        buffer.set_style(Rect { y: area.y + row, height: 1, ..area }.intersection(area), SELECTED);
    }
}

/// `text` in exactly `width` columns, and a space.
pub(super) fn column(text: &str, width: usize, style: Style) -> Span<'static> {
    Span::styled(format!("{:<width$} ", clip(text, width)), style)
}

pub(super) fn column_right(text: &str, width: usize, style: Style) -> Span<'static> {
    Span::styled(format!("{:>width$} ", clip(text, width)), style)
}

/// The columns of `area` that `spans` and a row's pointer leave.
pub(super) fn room(spans: &[Span], area: Rect) -> usize {
    usize::from(area.width).saturating_sub(1 + spans.iter().map(Span::width).sum::<usize>())
}

/// `text` wrapped into one line or more, with `lead` before the first and as much space before the others.
pub(super) fn paragraph(lead: Span<'static>, text: &str, style: Style, width: u16) -> Vec<Line<'static>> {
    let (indent, mut lead) = (lead.width(), Some(lead));
    let line = |text| Line::from(vec![lead.take().unwrap_or(Span::raw(" ".repeat(indent))), Span::styled(text, style)]);
    wrap(text, usize::from(width).saturating_sub(indent + 1)).into_iter().map(line).collect()
}

pub(super) fn lines(lines: Vec<Line>, area: Rect, buffer: &mut Buffer) {
    lines.into_iter().zip(0..area.height).for_each(|(line, row)| put(line, area, row, buffer));
}

/// Shows `all` from line `top`, which is pulled back if it is too far on. `area` is the inside of a panel.
pub(super) fn scrolled(mut all: Vec<Line>, top: &Cell<usize>, area: Rect, buffer: &mut Buffer) {
    let (total, height) = (all.len(), usize::from(area.height));
    top.set(top.get().min(total.saturating_sub(height)));
    lines(all.split_off(top.get()), area, buffer);
    scrollbar(top.get()..top.get() + height, total, area, buffer);
}

/// Marks on the frame to the right of `inside` which part of `total` rows is shown.
pub(super) fn scrollbar(shown: Range<usize>, total: usize, inside: Rect, buffer: &mut Buffer) {
    let height = usize::from(inside.height);
    if total <= shown.len() || inside.is_empty() {
        return;
    }
    let length = (height * shown.len() / total).max(1);
    let first = (height - length) * shown.start / (total - shown.len());
    for row in first..first + length {
        put(Line::raw("┃"), Rect { x: inside.right(), width: 1, ..inside }, row as u16, buffer);
    }
}

/// A few words in the middle of an empty panel.
pub(super) fn notice(text: &str, area: Rect, buffer: &mut Buffer) {
    let wrapped = wrap(text, usize::from(area.width).saturating_sub(2));
    let first = area.height.saturating_sub(wrapped.len() as u16) / 2;
    for (line, row) in wrapped.into_iter().map(Line::raw).zip(first..) {
        let column = area.width.saturating_sub(line.width() as u16) / 2;
        put_at(line, area, (column, row), buffer);
    }
}

/// A bar `share` of one cell high. Anything above nothing shows.
pub(super) fn bar(share: f64) -> char {
    [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'][((share * 8.0).ceil() as usize).min(8)]
}

/// Splits `height` rows off the top of `area`.
pub(super) fn split(area: Rect, height: u16) -> (Rect, Rect) {
    let height = height.min(area.height);
    (Rect { height, ..area }, Rect { y: area.y + height, height: area.height - height, ..area })
}
