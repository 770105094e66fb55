//! Curves in Braille dots, and the labels along them.

use std::ops::Range;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Color, Style};
use ratatui::text::Line;
use ratatui::widgets::Widget;
use ratatui::widgets::canvas::{self, Canvas};

use super::parts::put_at;
use crate::state::curves::bounds;

/// Draws `values` over the positions `span`, with `low` at the foot of `area` and `high` at its top.
///
/// Each column of dots covers every value that falls in it, so no spike is lost.
pub(super) fn curve(
    values: &[f32],
    span: Range<f64>,
    (low, high): (f32, f32),
    colour: Color,
    area: Rect,
    buffer: &mut Buffer,
) {
    if area.is_empty() || values.is_empty() {
        return;
    }
    let (dots, last) = (2 * u32::from(area.width), (values.len() - 1) as f64);
    let position =
        |dot: u32| (span.start + (span.end - span.start) * f64::from(dot) / f64::from(dots)).clamp(0.0, last);
    let at = |position: f64| {
        let (before, after) = (values[position as usize], values[position.ceil() as usize]);
        before + (after - before) * position.fract() as f32
    };
    let height = |value: f32| f64::from((value - low) / (high - low).max(f32::MIN_POSITIVE)).clamp(0.0, 1.0);
    let paint = |context: &mut canvas::Context| {
        for dot in 0..dots {
            let (from, to) = (position(dot), position(dot + 1));
            let (least, most) = bounds(values.get(from.ceil() as usize..=to as usize).unwrap_or_default());
            let (least, most) = bounds(&[at(from), at(to), least.min(at(from)), most.max(at(from))]);
            if least <= most {
                context.draw(&canvas::Line::new(dot.into(), height(least), dot.into(), height(most), colour));
            }
        }
    };
    Canvas::default().x_bounds([0.0, f64::from(dots - 1)]).y_bounds([0.0, 1.0]).paint(paint).render(area, buffer);
}

/// An upright line behind what is already drawn. Where a curve hides it, the curve takes its style.
pub(super) fn rule(column: u16, symbol: &str, style: Style, area: Rect, buffer: &mut Buffer) {
    for row in area.top()..area.bottom() {
        let Some(cell) = buffer.cell_mut((area.x + column, row)) else { continue };
        if cell.set_style(style).symbol() == " " {
            cell.set_symbol(symbol);
        }
    }
}

/// Maps a range of values on to the columns of an area.
pub(super) struct Axis {
    pub(super) span: Range<f64>,
    pub(super) width: u16,
}

impl Axis {
    /// How many columns `length` takes.
    pub(super) fn columns(&self, length: f64) -> f64 {
        length / (self.span.end - self.span.start) * f64::from(self.width)
    }

    /// `None` if it is out of view.
    pub(super) fn column(&self, value: f64) -> Option<u16> {
        self.span
            .contains(&value)
            .then(|| (self.columns(value - self.span.start) as u16).min(self.width.saturating_sub(1)))
    }

    /// Round values in view, at least `apart` columns apart.
    pub(super) fn ticks(&self, apart: f64) -> impl Iterator<Item = (u16, f64)> {
        let least = apart / self.columns(1.0);
        let decade = 10f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0].map(|digit| digit * decade).into_iter().find(|&step| step >= least);
        let step = step.unwrap_or(10.0 * decade);
        let first = (self.span.start / step).ceil();
        let values = (0..self.width).map(move |index| (first + f64::from(index)) * step + 0.0);
        values.map_while(|value| Some((self.column(value)?, value)))
    }
}

/// One row of labels that never write over each other: the first to come keeps its place.
pub(super) struct Labels {
    area: Rect,
    taken: Vec<Range<u16>>,
}

impl Labels {
    pub(super) fn on_row(area: Rect, row: u16) -> Self {
        Self { area: super::parts::split(super::parts::split(area, row).1, 1).0, taken: Vec::new() }
    }

    /// Puts `tick` at `column`, with `text` on whichever side has room. Returns whether one had.
    pub(super) fn mark(&mut self, column: u16, tick: char, text: &str, style: Style, buffer: &mut Buffer) -> bool {
        let before = column.checked_sub(text.chars().count() as u16);
        self.put(column, format!("{tick}{text}"), style, buffer)
            || before.is_some_and(|column| self.put(column, format!("{text}{tick}"), style, buffer))
    }

    /// Returns whether there was room.
    pub(super) fn put(&mut self, column: u16, text: String, style: Style, buffer: &mut Buffer) -> bool {
        let line = Line::styled(text, style);
        let place = column..column + line.width() as u16;
        let is_free = self.taken.iter().all(|taken| taken.end < place.start || place.end < taken.start);
        let fits = is_free && place.end <= self.area.width;
        if fits {
            put_at(line, self.area, (column, 0), buffer);
            self.taken.push(place);
        }
        fits
    }
}
