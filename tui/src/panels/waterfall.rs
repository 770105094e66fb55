//! The spectrum over time, the newest on top.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Color;
use ratatui::text::Span;

use super::parts::titled;
use crate::state::curves::bounds;
use crate::state::scope::Scope;
use crate::theme::{BLUE, ORANGE, PURPLE, RED, STRONG};

/// From how far above the noise floor, in decibels. The shade says it without the colour.
const SHADES: [(f32, &str, Color); 5] =
    [(60.0, "█", RED), (45.0, "▓", ORANGE), (30.0, "▒", PURPLE), (15.0, "░", BLUE), (7.0, "·", BLUE)];

pub(super) fn draw(scope: &Scope, area: Rect, buffer: &mut Buffer) {
    let legend: String = SHADES.iter().rev().map(|(level, shade, _)| format!("{shade} {level}  ")).collect();
    let inside = titled(vec![Span::styled("Waterfall", STRONG)], &format!("{legend}dB above noise"), area, buffer);
    let width = usize::from(inside.width);
    for (spectrum, row) in scope.spectra.iter().zip(inside.rows()) {
        for (column, place) in row.positions().enumerate() {
            let first = column * spectrum.len() / width;
            let level = bounds(&spectrum[first..((column + 1) * spectrum.len() / width).max(first + 1)]).1;
            if let Some((_, shade, colour)) = SHADES.iter().find(|(least, ..)| level - scope.floor >= *least) {
                buffer[place].set_symbol(shade).set_fg(*colour);
            }
        }
    }
}
