//! Notes and warnings.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Clear, Widget};

use super::parts::{lines, notice, paragraph, popup, scrolled, split, titled};
use crate::Dashboard;
use crate::state::messages::Message;
use crate::theme::{DOUBTFUL, KEY, PLAIN};

/// All of them, the newest first.
pub(super) fn draw(dashboard: &Dashboard, area: Rect, buffer: &mut Buffer) {
    let width = area.width.min(110);
    let entry = |message: &Message| {
        let lead = if message.is_warning { Span::styled(" ! ", DOUBTFUL.bold()) } else { Span::raw(" • ") };
        paragraph(lead, &message.text, PLAIN, width - 2)
    };
    let all: Vec<Line> = dashboard.messages.log.iter().rev().flat_map(entry).collect();
    let inside = popup("Messages, newest first", (width, all.len().clamp(1, 1000) as u16 + 2), area, buffer);
    if all.is_empty() {
        notice("None so far.", inside, buffer);
    }
    scrolled(all, &dashboard.overlay_top, inside, buffer);
}

/// The latest, over the foot of the view, until a key is pressed or its time is up.
pub(super) fn draw_latest(dashboard: &Dashboard, area: Rect, buffer: &mut Buffer) {
    let Some((message, _)) = &dashboard.messages.showing else { return };
    let rows = paragraph(Span::raw(" "), &message.text, PLAIN, area.width - 2);
    let area = split(area, area.height.saturating_sub(rows.len() as u16 + 2)).1;
    let title = if message.is_warning { Span::styled("Warning", DOUBTFUL.bold()) } else { Span::styled("Note", KEY) };
    Clear.render(area, buffer);
    lines(rows, titled(vec![title], "", area, buffer), buffer);
}
