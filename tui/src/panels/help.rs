//! Every key.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::parts::{column, popup, scrolled, split};
use crate::Dashboard;
use crate::theme::{KEY, PLAIN, STRONG};

/// A row without keys is a heading.
const LEFT: [(&str, &str); 21] = [
    ("", "Move"),
    ("1-6 Tab", "change view"),
    ("↑↓ k j", "select; the wheel too"),
    ("PgUp PgDn", "a page; Ctrl-U, Ctrl-D"),
    ("g G", "first, newest; Home, End"),
    ("Enter Esc", "open the frame, go back"),
    ("F", "follow new frames, or hold"),
    ("", "Find"),
    ("v V", "next, previous violation"),
    ("/ n N", "search, next, previous"),
    ("f", "filter: card !i-block 90 00"),
    ("", "Frame and waveform"),
    ("J K", "scroll the fields"),
    ("+ - 0", "zoom in, out, whole frame"),
    ("←→ h l", "pan"),
    ("e E", "next, previous edge"),
    ("p", "subcarrier, envelope, phase"),
    ("", "Other"),
    ("m Ctrl-L", "messages, redraw"),
    ("u", "times in /fc, µs or etu"),
    ("q Ctrl-C", "quit"),
];
const RIGHT: [(&str, &str); 21] = [
    ("", "Play"),
    ("Space", "pause, resume, replay"),
    ("< >", "slower, faster"),
    (".", "step to the next frame"),
    ("[ ]", "seek back, forward"),
    ("t", "seek to a time"),
    ("a A", "lower, raise a radio's gain"),
    ("", "Save"),
    ("r", "start or stop recording"),
    ("s", "the last seconds of samples"),
    ("x", "export the listed frames"),
    ("w", "write a report"),
    ("", "Marks"),
    ("✗", "broke a rule"),
    ("!", "missed an advisory limit"),
    ("~", "outside, within the doubt"),
    ("✓", "passed"),
    ("?", "damaged, or not measurable"),
    ("S P E", "start, parity, stop bit"),
    ("/fc", "carrier periods, of 73.7 ns"),
    ("S/N", "signal against noise"),
];
const WIDTH: u16 = 80;

pub(super) fn draw(dashboard: &Dashboard, area: Rect, buffer: &mut Buffer) {
    let row = |(keys, action): (&str, &str), keys_width: usize| match keys {
        "" => vec![column(&format!(" {action}"), keys_width + 28, STRONG)],
        _ => vec![column(&format!("  {keys}"), keys_width, KEY), column(action, 27, PLAIN)],
    };
    let (left, right) = (LEFT.map(|entry| row(entry, 12)), RIGHT.map(|entry| row(entry, 8)));
    let rows: Vec<Vec<Span>> = match area.width >= WIDTH {
        true => left.into_iter().zip(right).map(|(left, right)| [left, right].concat()).collect(),
        false => left.into_iter().chain(right).collect(),
    };
    let inside = popup("Keys", (WIDTH, rows.len() as u16 + 2), split(area, area.height - 1).0, buffer);
    scrolled(rows.into_iter().map(Line::from).collect(), &dashboard.overlay_top, inside, buffer);
}
