//! The keys that matter now, or the line being typed.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::parts::{put, put_right};
use crate::state::view::{Overlay, Prompt, View};
use crate::text::{clip_start, counted};
use crate::theme::{DOUBTFUL, FAINT, KEY};
use crate::{Dashboard, Origin};

type Hint = (&'static str, &'static str);

/// Returns where the text cursor belongs, if anywhere.
pub(super) fn draw(dashboard: &Dashboard, area: Rect, buffer: &mut Buffer) -> Option<(u16, u16)> {
    let mut right = Line::default();
    let hints = match &dashboard.overlay {
        Some(Overlay::Prompt(prompt)) => return Some(typing(prompt, area, buffer)),
        Some(_) => vec![("↑↓", "scroll"), ("Esc", "close")],
        None => {
            let warnings = dashboard.messages.warnings().count() as u64;
            if warnings > 0 {
                right.extend([Span::styled(" m ", KEY), Span::styled(counted(warnings, "warning") + " ", DOUBTFUL)]);
            }
            right.extend([("?", "help"), ("q", "quit")].into_iter().flat_map(spans));
            hints(dashboard)
        }
    };
    let mut left = Line::default();
    for hint in hints.into_iter().map(spans) {
        if left.width() + hint.iter().map(Span::width).sum::<usize>() + right.width() > area.width.into() {
            break;
        }
        left.extend(hint);
    }
    put(left, area, 0, buffer);
    put_right(right, area, 0, buffer);
    None
}

fn spans((key, action): Hint) -> [Span<'static>; 2] {
    [Span::styled(format!(" {key} "), KEY), Span::raw(format!("{action} "))]
}

/// The most useful first.
fn hints(dashboard: &Dashboard) -> Vec<Hint> {
    let (status, origin) = (&dashboard.status, &dashboard.source.origin);
    let can_seek = matches!(origin, Origin::Recording(_));
    let mut hints = match dashboard.view {
        View::Overview => vec![("v", "next violation"), ("Enter", "open")],
        View::Frame => vec![("+-", "zoom"), ("←→", "pan"), ("e", "edge"), ("↑↓", "frame"), ("Esc", "back")],
        View::Timing => vec![("↑↓", "rule"), ("Enter", "worst frame"), ("u", "units")],
        View::Violations => vec![("↑↓", "select"), ("Enter", "go to frame")],
        View::Taps => vec![("↑↓", "tap"), ("Enter", "go to frame")],
        View::Signal => Vec::new(),
    };
    if dashboard.source.can_send {
        hints.insert(0, (":", "send"));
    }
    hints.extend(match (status.paused || dashboard.frozen, status.ended) {
        (true, _) => Some(("Space", "resume")),
        (_, true) => can_seek.then_some(("Space", "replay")),
        _ => Some(("Space", "pause")),
    });
    if matches!(dashboard.view, View::Overview | View::Frame) {
        hints.extend([("f", "filter"), ("/", "search"), ("F", "follow")]);
    }
    hints.extend(status.gain.map(|_| ("aA", "gain")));
    if dashboard.source.iq.is_some() && !dashboard.source.can_send {
        hints.extend(match status.recorded {
            Some(_) => Some(("r", "stop recording")),
            None => (!status.ended).then_some(("r", "record")),
        });
        hints.extend((can_seek || !status.ended).then_some(("s", "save last")));
    }
    if *origin != Origin::Live {
        hints.extend([("<>", "speed"), (".", "step")]);
    }
    hints.extend(can_seek.then_some(("[]", "seek")));
    hints.extend([("x", "export"), ("w", "report")]);
    hints
}

fn typing(prompt: &Prompt, area: Rect, buffer: &mut Buffer) -> (u16, u16) {
    let (question, examples) = prompt.labels();
    let typed = clip_start(&prompt.text, usize::from(area.width) - question.len() - 4);
    let mut line = Line::from(vec![Span::styled(format!(" {question}: "), KEY), Span::raw(typed)]);
    let cursor = (area.x + line.width() as u16, area.y);
    if prompt.text.is_empty() {
        line.push_span(Span::styled(examples, FAINT));
    }
    put(line, area, 0, buffer);
    cursor
}
