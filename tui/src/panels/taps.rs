//! The taps, and the selected one explained with its timeline.

use proxscope_conformance::diagnosis::{Outcome, Tap};
use proxscope_decoders::Side;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::parts::{self, column, column_right, lines, notice, panel, paragraph, room, scrollbar, split, titled};
use crate::Dashboard;
use crate::text::{clip, device, moment, printable};
use crate::theme::{self, BAD, FAINT, Grade, PLAIN, STRONG};

/// The list's frame, its heading and one row.
const LEAST_LIST_ROWS: u16 = 4;
const DETAIL_ROWS: u16 = 10;
const ROOM_FOR_DESCRIPTION: usize = 66;
const LANE_NAME: usize = 8;

pub(super) fn draw(dashboard: &Dashboard, area: Rect, buffer: &mut Buffer) {
    let taps = &dashboard.taps;
    let Some(selected) = taps.selected() else {
        return notice("No tap has ended yet.", panel("Taps", area, buffer), buffer);
    };
    let list_rows = (taps.latest.len() as u16 + 3).min(area.height.saturating_sub(DETAIL_ROWS)).max(LEAST_LIST_ROWS);
    let (upper, lower) = split(area, list_rows);
    let style = if taps.counts.count(Outcome::Failed) > 0 { BAD } else { STRONG };
    let inside = titled(vec![Span::styled(taps.counts.headline(), style)], "", upper, buffer);
    parts::put(Line::styled("    Tap   Time (s) Outcome   Look at Got to          Took Why", FAINT), inside, 0, buffer);
    let rows = split(inside, 1).1;
    let shown = taps.cursor.window(rows.height.into());
    for (index, line) in shown.clone().zip(0..) {
        parts::row(row(&taps.latest[index], rows), index == taps.cursor.index(), rows, line, buffer);
    }
    scrollbar(shown, taps.latest.len(), rows, buffer);

    let inside = panel(&format!("Tap {}: {}", selected.number, selected.card()), lower, buffer);
    let mut text = timeline(selected, usize::from(inside.width).saturating_sub(LANE_NAME + 1));
    text.extend(paragraph(Span::raw(" "), &printable(&selected.explanation), PLAIN, inside.width));
    if let Some(cause) = selected.cause {
        text.extend(paragraph(Span::styled(" Try: ", STRONG), cause.advice(), PLAIN, inside.width));
    }
    for (event, meaning) in selected.evidence.iter().filter_map(|one| Some((&one.event, one.meaning.as_ref()?))) {
        let from = if let proxscope_decoders::Event::Frame(frame) = event { frame.from } else { continue };
        text.push(Line::from(vec![
            column(&moment(selected.rate.seconds(event.at())), 10, FAINT),
            column(device(from), 6, theme::side(from)),
            column(meaning.name().as_str(), 13, PLAIN),
            Span::styled(meaning.summary(), FAINT),
        ]));
    }
    lines(text, inside, buffer);
}

fn grade(tap: &Tap) -> Grade {
    match tap.outcome {
        Outcome::Completed => Grade::Pass,
        Outcome::Recovered => Grade::Advisory,
        Outcome::Failed => Grade::Fail,
        Outcome::Unknown => Grade::Unmeasurable,
    }
}

fn row(tap: &Tap, area: Rect) -> Vec<Span<'static>> {
    let mut spans = vec![
        Span::styled(grade(tap).mark(), grade(tap).style()),
        column_right(&tap.number.to_string(), 5, PLAIN),
        column(&moment(tap.start), 10, PLAIN),
        column(&tap.outcome.to_string(), 9, grade(tap).style()),
        column(tap.suspect.map_or("", device), 7, tap.suspect.map_or(PLAIN, theme::side)),
        column(&tap.progress(), 11, PLAIN),
        column_right(&tap.length().unwrap_or_default(), 8, PLAIN),
    ];
    let room = room(&spans, area);
    let why = tap.cause.map(|cause| if room < ROOM_FOR_DESCRIPTION { cause.as_str() } else { cause.description() });
    spans.push(Span::raw(clip(why.unwrap_or_default(), room)));
    spans
}

/// A lane for each side, and under them a mark where it began to go wrong.
fn timeline(tap: &Tap, width: usize) -> Vec<Line<'static>> {
    let from = tap.timeline.first().map_or(tap.start, |first| first.start);
    let place = |time: f64| (((time - from) / (tap.end - from) * width as f64) as usize).min(width.saturating_sub(1));
    let lane = |side: Side| {
        let mut cells = vec!['·'; width.max(1)];
        for frame in tap.timeline.iter().filter(|frame| frame.from == side) {
            cells[place(frame.start)..=place(frame.end).max(place(frame.start))].fill('█');
        }
        let name = Span::styled(format!(" {:<1$}", device(side), LANE_NAME - 1), FAINT);
        Line::from(vec![name, Span::styled(String::from_iter(cells), theme::side(side))])
    };
    let mark = tap.trouble_at.map(|at| Line::styled(" ".repeat(LANE_NAME + place(at)) + "▲", grade(tap).style()));
    [lane(Side::Pcd), lane(Side::Picc)].into_iter().chain(mark).collect()
}
