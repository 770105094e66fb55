//! What to try when there is no carrier.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;

use super::parts::{lines, paragraph, split, titled};
use crate::state::view::View;
use crate::theme::{DOUBTFUL, PLAIN};
use crate::{Dashboard, Origin};

/// Readers switch their field off between polls, so only a longer silence is worth a word.
const SILENT_SECONDS: f64 = 3.0;
const FIRST_SILENT_SECONDS: f64 = 0.5;

/// Draws at the top of `area` if there is cause, and returns what is left.
pub(super) fn draw(dashboard: &Dashboard, area: Rect, buffer: &mut Buffer) -> Rect {
    if !is_silent(dashboard) {
        return area;
    }
    let mut steps = match dashboard.source.origin {
        Origin::Live => vec![
            "Lay the loop on a reader that is switched on, and make it poll.",
            match dashboard.status.gain {
                Some(_) => "Raise the gain with A, and watch for the carrier under 5 Signal.",
                None => "Move the loop, and watch for the carrier under 5 Signal.",
            },
            "Check the antenna port, and that the radio reaches this frequency.",
        ],
        _ => vec![
            "Check --rate and --sample-format against `proxscope info`.",
            "Check that it was tuned to 13.56 MHz or a harmonic, with the reader on.",
        ],
    };
    if dashboard.view == View::Signal || dashboard.readouts.frames > 0 {
        steps.truncate(1);
    }
    let rows: Vec<_> = steps.iter().flat_map(|step| paragraph(Span::raw(" • "), step, PLAIN, area.width - 2)).collect();
    let (panel, rest) = split(area, rows.len() as u16 + 2);
    lines(rows, titled(vec![Span::styled("No carrier", DOUBTFUL.bold())], "", panel, buffer), buffer);
    rest
}

fn is_silent(Dashboard { source, status, readouts, .. }: &Dashboard) -> bool {
    match readouts.last_field {
        _ if source.iq.is_none() || readouts.field_on != Some(false) => false,
        None => status.ended || status.position > FIRST_SILENT_SECONDS,
        Some(last) => source.origin == Origin::Live && status.position - source.rate.seconds(last) > SILENT_SECONDS,
    }
}
