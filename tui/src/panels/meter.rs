//! The card's signal against the noise, for placing the antenna.

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::parts::{bar, notice, panel, put, put_right, split, titled};
use super::plot::Labels;
use crate::Dashboard;
use crate::state::curves::bounds;
use crate::state::readouts::{FAIR_DB, GOOD_DB};
use crate::theme::{BAD, DOUBTFUL, FAINT, GOOD, STRONG};

const TITLE: &str = "Card signal against noise";
const FULL_DB: f32 = 60.0;

pub(super) fn quality(decibels: f32) -> (&'static str, Style) {
    match decibels {
        GOOD_DB.. => ("good", GOOD),
        FAIR_DB.. => ("fair", DOUBTFUL),
        _ => ("weak", BAD),
    }
}

pub(super) fn draw(dashboard: &Dashboard, area: Rect, buffer: &mut Buffer) {
    let levels: Vec<f32> = dashboard.readouts.card_levels.iter().copied().collect();
    let Some(level) = dashboard.readouts.card_level() else {
        let text = "No card heard. Put the loop between the card and the reader.";
        return notice(text, panel(TITLE, area, buffer), buffer);
    };
    let (word, style) = quality(level);
    let inside = titled(vec![Span::styled(TITLE, STRONG)], "move the loop to raise it", area, buffer);
    let inside = inside.inner(Margin::new(1, 0));
    put(Line::styled(format!("{level:.0} dB, {word}"), style.bold()), inside, 0, buffer);
    put_right(Line::styled(format!("best {:.0} dB", bounds(&levels).1), FAINT), inside, 0, buffer);

    let columns = |decibels: f32| (decibels / FULL_DB * f32::from(inside.width)) as u16;
    let filled = Span::styled("█".repeat(columns(level.min(FULL_DB)).into()), style);
    put(Line::from(vec![filled, Span::styled("░".repeat(inside.width.into()), FAINT)]), inside, 1, buffer);
    let mut labels = Labels::on_row(inside, 2);
    labels.mark(columns(GOOD_DB), '╵', "good", FAINT, buffer);
    labels.mark(columns(FAIR_DB), '╵', "fair", FAINT, buffer);
    trend(&levels, split(inside, 3).1, buffer);
}

/// A column for each frame, the newest on the right.
fn trend(levels: &[f32], area: Rect, buffer: &mut Buffer) {
    let shown = &levels[levels.len().saturating_sub(area.width.into())..];
    for row in 0..area.height {
        let cell = |&level: &f32| {
            let height = f64::from(level / FULL_DB) * f64::from(area.height) - f64::from(area.height - 1 - row);
            Span::styled(bar(height).to_string(), quality(level).1)
        };
        put_right(shown.iter().map(cell).collect(), area, row, buffer);
    }
}
