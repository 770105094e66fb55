//! Every violation that is kept, and the selected one explained.

use proxscope_conformance::{Finding, TimeUnit};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::details::breach;
use super::parts::{self, column, lines, notice, panel, paragraph, room, scrollbar, split, titled};
use crate::Dashboard;
use crate::state::entry::Entry;
use crate::text::{clip, count, device, explanation, miss, moment, printable};
use crate::theme::{self, FAINT, Grade, PLAIN, STRONG};

const EXPLANATION_ROWS: u16 = 7;
const MISS_WIDTH: usize = 22;
const VALUE_WIDTH: usize = 40;

pub(super) fn draw(dashboard: &Dashboard, area: Rect, buffer: &mut Buffer) {
    let (list, counts) = (&dashboard.history.violations, dashboard.summary.counts());
    let get = |index: usize| {
        let &(id, place) = list.keys.get(index)?;
        dashboard.history.get(id).and_then(|entry| Some((entry, entry.observation.findings.get(place)?)))
    };
    let Some((_, selected)) = get(list.index()) else {
        return notice("No violations so far.", panel("Violations", area, buffer), buffer);
    };
    let (upper, lower) = split(area, area.height - EXPLANATION_ROWS);
    let dropped = (counts.fail + counts.advisory).saturating_sub(list.keys.len() as u64);
    let remark = format!("{} old ones dropped; the first of each rule are kept", count(dropped));
    let inside =
        titled(vec![Span::styled("Violations", STRONG)], if dropped > 0 { &remark } else { "" }, upper, buffer);
    let heading = "    Time (s) Who    Rule             Frame         What";
    parts::put(Line::styled(heading, FAINT), inside, 0, buffer);
    let rows = split(inside, 1).1;
    let shown = list.window(rows.height.into());
    for (index, line) in shown.clone().zip(0..) {
        let Some((entry, finding)) = get(index) else { continue };
        parts::row(row(entry, finding, dashboard.units, rows), index == list.index(), rows, line, buffer);
    }
    scrollbar(shown, list.keys.len(), rows, buffer);

    let inside = panel(&format!("{}'s {}", device(selected.side()), selected.rule().title()), lower, buffer);
    let mut words = breach(selected, dashboard.units, inside.width);
    words.extend(paragraph(Span::raw("   "), selected.rule().description(), FAINT, inside.width));
    lines(words, inside, buffer);
}

fn row(entry: &Entry, finding: &Finding, units: TimeUnit, area: Rect) -> Vec<Span<'static>> {
    let grade = Grade::of(finding);
    let mut spans = vec![
        Span::styled(grade.mark(), grade.style()),
        column(&moment(finding.at()), 10, PLAIN),
        column(device(finding.side()), 6, theme::side(finding.side())),
        column(finding.rule().as_str(), 16, STRONG),
        column(entry.name(), 13, PLAIN),
    ];
    let room = room(&spans, area);
    match miss(finding, units) {
        Some(miss) if room < MISS_WIDTH + 37 => spans.push(Span::raw(clip(&miss, room))),
        Some(miss) => {
            spans.push(column(&miss, MISS_WIDTH - 1, grade.style().not_bold()));
            spans.extend(evidence(finding, units, room - MISS_WIDTH - 1));
        }
        None => spans.extend(evidence(finding, units, room)),
    }
    spans
}

/// In `width` columns: the value and its limits, with the clause if it fits. For a rule without values, what happened.
pub(super) fn evidence(finding: &Finding, units: TimeUnit, width: usize) -> Vec<Span<'static>> {
    let Some((measurement, value)) =
        finding.measurement().and_then(|one| Some((one.shown(units), one.shown(units).value()?)))
    else {
        return vec![Span::raw(clip(&explanation(finding, units), width))];
    };
    let text = format!("{value}; limit {}", measurement.limits());
    let (clause, left) = (printable(finding.clause()), width.saturating_sub(VALUE_WIDTH + 1));
    let clause = if left >= 30 { &clause } else { clause.trim_start_matches("ISO/IEC ") };
    match Some(clause).filter(|clause| clause.len() <= left) {
        Some(clause) => vec![column(&text, VALUE_WIDTH, PLAIN), Span::styled(clause.to_owned(), FAINT)],
        None => vec![Span::raw(clip(&text, width))],
    }
}
