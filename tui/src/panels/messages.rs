//! Notes and warnings.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Clear, Widget};

use super::parts::{lines, notice, paragraph, popup, scrolled, titled};
use crate::Dashboard;
use crate::state::messages::Message;
use crate::theme::{DOUBTFUL, KEY, PLAIN};

const MOST_LATEST_ROWS: usize = 4;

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

/// The rows that [`draw_latest`] needs.
pub(super) fn latest_height(dashboard: &Dashboard, width: u16) -> u16 {
    let showing = dashboard.messages.showing.as_ref().filter(|_| dashboard.overlay.is_none());
    showing.map_or(0, |(message, _)| wrapped(message, width).len().min(MOST_LATEST_ROWS) as u16 + 2)
}

fn wrapped(message: &Message, width: u16) -> Vec<Line<'static>> {
    paragraph(Span::raw(" "), &message.text, PLAIN, width - 2)
}

/// The latest, until a key is pressed or its time is up.
pub(super) fn draw_latest(dashboard: &Dashboard, area: Rect, buffer: &mut Buffer) {
    let Some((message, _)) = &dashboard.messages.showing else { return };
    let title = if message.is_warning { Span::styled("Warning", DOUBTFUL.bold()) } else { Span::styled("Note", KEY) };
    Clear.render(area, buffer);
    lines(wrapped(message, area.width), titled(vec![title], "", area, buffer), buffer);
}
