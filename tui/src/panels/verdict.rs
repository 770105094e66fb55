//! Who broke which rule: the answer on the opening screen.

use proxscope_conformance::diagnosis::Outcome;
use proxscope_conformance::{Counts, Statistics, TimeUnit};
use proxscope_decoders::Side;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::parts::{column, column_right, lines, paragraph, room, split, titled};
use super::violations::evidence;
use crate::Dashboard;
use crate::text::{count, counted, device, miss};
use crate::theme::{self, BAD, DOUBTFUL, GOOD, Grade, PLAIN, STRONG};

/// Draws at the top of `area`, and returns what is left.
pub(super) fn draw(dashboard: &Dashboard, area: Rect, buffer: &mut Buffer) -> Rect {
    let counts = dashboard.summary.counts();
    if dashboard.readouts.frames == 0 && counts.judged() == 0 {
        return area;
    }
    let mut broken: Vec<_> = dashboard.summary.rules().filter(|row| Grade::of(&row.worst).is_breach()).collect();
    let title = headline(&broken, counts);
    let hidden = shorten(&mut broken, usize::from(area.height / 3).max(2));
    let inside = Rect { width: area.width - 2, ..area };
    let mut rows = match broken.is_empty() {
        true => paragraph(Span::raw(" "), &tally(counts), PLAIN, inside.width),
        false => broken.iter().map(|statistics| row(statistics, dashboard.units, inside)).collect(),
    };
    if dashboard.taps.counts.count(Outcome::Failed) > 0 {
        let failed = Span::styled(format!(" ✗ {}", dashboard.taps.counts.headline()), BAD);
        rows.push(Line::from(vec![failed, Span::raw("; 6 Taps says why")]));
    }
    let remark = match hidden {
        _ if broken.is_empty() => String::new(),
        0 => tally(counts),
        hidden => format!("{hidden} more under 3 Timing"),
    };
    let (panel, rest) = split(area, rows.len() as u16 + 2);
    lines(rows, titled(title, &remark, panel, buffer), buffer);
    rest
}

fn headline(broken: &[&Statistics], counts: Counts) -> Vec<Span<'static>> {
    if counts.judged() == 0 {
        return vec![Span::styled("Nothing could be judged yet", STRONG)];
    }
    if counts.fail == 0 {
        let advice = if broken.is_empty() { "" } else { ", but some advisory limits were missed" };
        return vec![Span::styled("✓ No rule was broken", GOOD.bold()), Span::styled(advice, DOUBTFUL)];
    }
    let sentence = |side| {
        let who = format!("The {} broke", device(side).to_lowercase());
        match broken.iter().filter(|row| row.from == side && row.counts.fail > 0).count() as u64 {
            0 => Span::styled(format!("{who} none."), STRONG),
            rules => Span::styled(format!("{who} {}.", counted(rules, "rule")), BAD),
        }
    };
    vec![sentence(Side::Pcd), Span::raw(" "), sentence(Side::Picc)]
}

/// Keeps `most` rows, so that neither side hides the other, and groups them by side. Returns how many went.
fn shorten(rows: &mut Vec<&Statistics>, most: usize) -> usize {
    let all = rows.len();
    while rows.len() > most {
        let readers = rows.iter().filter(|row| row.from == Side::Pcd).count();
        let fuller = if 2 * readers > rows.len() { Side::Pcd } else { Side::Picc };
        let advisory = rows.iter().rposition(|row| row.counts.fail == 0);
        rows.remove(advisory.or(rows.iter().rposition(|row| row.from == fuller)).unwrap_or(0));
    }
    rows.sort_by_key(|row| (Grade::of(&row.worst), row.from));
    all - rows.len()
}

fn tally(counts: Counts) -> String {
    let others =
        [(counts.marginal, "marginal"), (counts.advisory, "advisory"), (counts.unmeasurable, "not measurable")];
    let others = others.into_iter().filter(|(number, _)| *number > 0);
    let others: String = others.map(|(number, what)| format!(", {} {what}", count(number))).collect();
    format!("{} passed{others}", counted(counts.pass, "check"))
}

fn row(statistics: &Statistics, units: TimeUnit, area: Rect) -> Line<'static> {
    let (worst, counts, grade) = (&statistics.worst, statistics.counts, Grade::of(&statistics.worst));
    let times = if grade == Grade::Fail { counts.fail } else { counts.advisory };
    let miss = miss(worst, units).unwrap_or_else(|| "wrong".to_owned());
    let mut spans = vec![
        Span::styled(format!(" {} ", grade.mark()), grade.style()),
        column(device(statistics.from), 6, theme::side(statistics.from).bold()),
        column(statistics.rule.title(), 35.min(usize::from(area.width).saturating_sub(42)), STRONG),
        column_right(&miss, 21, grade.style().not_bold()),
        column_right(&format!("{}×", count(times)), 7, PLAIN),
    ];
    if room(&spans, area) > 20 {
        spans.push(column(&format!("  {}", statistics.rule), 18, PLAIN));
    }
    if room(&spans, area) > 36 {
        spans.extend(evidence(worst, units, room(&spans, area) - 1));
    }
    Line::from(spans)
}
