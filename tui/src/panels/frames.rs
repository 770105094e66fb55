//! The list of frames.

use proxscope_conformance::TimeUnit;
use proxscope_decoders::{Event, Frame, SampleRate, Side};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::parts::{self, column, column_right, notice, room, scrollbar, split, titled};
use crate::Dashboard;
use crate::state::entry::Entry;
use crate::text::{bit_rate, clip, counted, hex, moment};
use crate::theme::{self, BAD, DOUBTFUL, FAINT, Grade, PLAIN, STRONG};

/// From this width, there is room for the type and the bit rate.
const LINK_WIDTH: u16 = 92;
/// The summaries line up after the bytes of short frames.
const BYTES_WIDTH: usize = 20;

pub(super) fn draw(dashboard: &Dashboard, area: Rect, buffer: &mut Buffer) {
    let (history, list) = (&dashboard.history, &dashboard.history.frames);
    let inside = titled(title(dashboard), &remark(dashboard), area, buffer);
    if list.keys.is_empty() || inside.is_empty() {
        let text = match (history.is_empty(), dashboard.status.ended) {
            (false, _) => "Nothing passes the filter. Esc clears it.",
            (true, true) => "No frames were found.",
            (true, false) => "Waiting for frames…",
        };
        return notice(text, inside, buffer);
    }
    let link = if inside.width >= LINK_WIDTH { "Link   " } else { "" };
    let heading = format!("    Time (s)     Delay {link}From     Frame         Bytes");
    parts::put(Line::styled(heading, FAINT), inside, 0, buffer);
    let (rows, selected) = (split(inside, 1).1, history.selected().map(|(id, _)| id));
    let shown = list.window(rows.height.into());
    for (&id, line) in list.keys.range(shown.clone()).zip(0..) {
        let Some(entry) = history.get(id) else { continue };
        parts::row(row(entry, dashboard.source.rate, dashboard.units, rows), selected == Some(id), rows, line, buffer);
    }
    scrollbar(shown, list.keys.len(), rows, buffer);
}

fn title(dashboard: &Dashboard) -> Vec<Span<'static>> {
    let history = &dashboard.history;
    let mut title = vec![Span::styled("Frames", STRONG)];
    if !history.filter.is_empty() {
        let text = format!("  filter \"{}\": {}", clip(&history.filter.text, 24), history.frames.keys.len());
        title.push(Span::styled(text, DOUBTFUL.bold()));
    }
    title.push(match history.frames.chosen {
        _ if dashboard.status.ended => Span::raw(""),
        None => Span::styled("  following", FAINT),
        Some(_) => Span::styled("  held; F follows", DOUBTFUL),
    });
    title
}

fn remark(dashboard: &Dashboard) -> String {
    let (dropped, missed) = (dashboard.history.dropped_frames, dashboard.readouts.missed);
    let dropped = (dropped > 0).then(|| format!("{} dropped; first violations kept", counted(dropped, "old frame")));
    let missed = (missed > 0).then(|| format!("{} came too fast to show", counted(missed, "event")));
    missed.into_iter().chain(dropped).collect::<Vec<_>>().join("; ")
}

fn row(entry: &Entry, rate: SampleRate, units: TimeUnit, area: Rect) -> Vec<Span<'static>> {
    let frame = entry.frame().map(|(frame, _)| frame);
    let is_gap = matches!(entry.observation.event, Event::Gap { .. });
    let mut spans = vec![
        match entry.observation.findings.first().map(Grade::of) {
            Some(grade) if grade.is_breach() => Span::styled(grade.mark(), grade.style()),
            _ if is_gap || frame.is_some_and(|frame| !frame.errors.is_empty()) => Span::styled("?", DOUBTFUL),
            _ => Span::raw(" "),
        },
        column(&moment(rate.seconds(entry.observation.event.at())), 10, if frame.is_some() { PLAIN } else { FAINT }),
        column_right(
            &entry.delay.zip(frame).map(|(delay, frame)| units.delay(delay, frame.rate.divisor())).unwrap_or_default(),
            9,
            FAINT,
        ),
    ];
    if area.width >= LINK_WIDTH {
        let link = frame.map(|frame| format!("{} {}", frame.card_type, bit_rate(frame.rate)));
        spans.push(column(&link.unwrap_or_default(), 6, FAINT));
    }
    if let Some(frame) = frame {
        let style = theme::side(frame.from);
        spans.push(column(if frame.from == Side::Pcd { "Reader →" } else { "  ← Card" }, 8, style));
        spans.push(column(entry.name(), 13, style.bold()));
    }
    let flag = flag(entry);
    let width = room(&spans, area).saturating_sub(flag.width());
    match frame {
        Some(frame) => spans.extend(content(frame, &entry.summary(rate), width)),
        None => {
            let text = format!("── {} {}", entry.name(), entry.summary(rate));
            spans.push(column(&text, width.saturating_sub(1), if is_gap { DOUBTFUL } else { FAINT }));
        }
    }
    spans.push(flag);
    spans
}

/// The bytes and the summary, in `width` columns.
fn content(frame: &Frame, summary: &str, width: usize) -> [Span<'static>; 2] {
    let mut bytes = hex(&frame.data[..frame.data.len().min(width / 3 + 1)], " ");
    if frame.bits != frame.data.len() * 8 {
        bytes += &format!(" ({} bits)", frame.bits);
    }
    let has_summary = !summary.is_empty() && width >= 2 * BYTES_WIDTH;
    let bytes_width =
        if has_summary { BYTES_WIDTH.max(width.saturating_sub(48) / 3 * 3 + 2) } else { width.saturating_sub(1) };
    if bytes.len() > bytes_width {
        bytes.truncate(bytes_width.saturating_sub(1) / 3 * 3);
        bytes.push('…');
    }
    let summary =
        if has_summary { column(&format!(" {summary}"), width - bytes_width - 2, FAINT) } else { Span::raw("") };
    [column(&bytes, bytes_width, PLAIN), summary]
}

/// The rule that was broken, or what is wrong with the frame.
fn flag(entry: &Entry) -> Span<'static> {
    let mut breaches = entry.breaches();
    if let Some(first) = breaches.next() {
        let more = Some(breaches.count()).filter(|&more| more > 0).map(|more| format!(" +{more}")).unwrap_or_default();
        return Span::styled(format!("{}{more} ", first.rule()), if first.is_failure() { BAD } else { DOUBTFUL });
    }
    let error = entry.frame().and_then(|(frame, _)| frame.errors.first());
    Span::styled(error.map(|error| format!("[{error}] ")).unwrap_or_default(), DOUBTFUL)
}
