//! The selected frame: what it broke, its bytes, its fields and its measurements.

use proxscope_conformance::{Finding, TimeUnit};
use proxscope_decoders::Frame;
use proxscope_decoders::application::mask_fields;
use proxscope_decoders::protocol::{Field, Meaning};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::{Line, Span};

use super::parts::{column, notice, panel, paragraph, scrolled, titled};
use crate::Dashboard;
use crate::state::entry::Entry;
use crate::text::{bit_rate, device, explanation, hex, printable};
use crate::theme::{self, DOUBTFUL, FAINT, Grade, PLAIN, STRONG};

/// A longer value shares its column with its meaning.
const SHORT_VALUE: usize = 8;

type Lines = Vec<Line<'static>>;

pub(super) fn draw(dashboard: &Dashboard, area: Rect, buffer: &mut Buffer) {
    let Some((_, entry)) = dashboard.history.selected().filter(|_| !area.is_empty()) else {
        return notice("No frame yet.", panel("Frame", area, buffer), buffer);
    };
    let (width, rate) = (area.width.saturating_sub(2), dashboard.source.rate);
    let mut lines: Lines = entry.breaches().flat_map(|finding| breach(finding, dashboard.units, width)).collect();
    lines.extend(labelled("Says", &entry.summary(rate), width));
    if let Some((frame, meaning)) = entry.frame() {
        lines.extend(facts(entry, frame, meaning, dashboard.units, width));
        let (mut parts, contents) = (meaning.fields(frame), entry.context.lines(meaning, dashboard.unmask));
        mask_fields(&mut parts, &contents);
        lines.extend((!contents.is_empty()).then(|| Line::styled(" Contents", STRONG)));
        for line in &contents {
            lines.extend(paragraph(
                Span::raw(" ".repeat(2 + 2 * line.depth)),
                line.to_string().trim_start(),
                PLAIN,
                width,
            ));
        }
        lines.push(Line::styled(" Fields", STRONG));
        lines.extend(fields(&parts, width));
    }
    if !entry.observation.findings.is_empty() {
        lines.push(Line::styled(" Measurements", STRONG));
        let mut last_reason = None;
        for finding in &entry.observation.findings {
            let is_repeat = std::mem::replace(&mut last_reason, finding.reason()) == finding.reason();
            lines.extend(measurement(finding, dashboard.units, is_repeat, width));
        }
    }
    let mut title = vec![Span::styled(entry.name(), STRONG)];
    if let Some((frame, _)) = entry.frame() {
        title.push(Span::styled(format!(" from the {}", device(frame.from).to_lowercase()), theme::side(frame.from)));
    }
    title.push(Span::raw(format!(" at {:.7} s", rate.seconds(entry.observation.event.at()))));
    let remark = if lines.len() + 2 > area.height.into() { "J K scroll" } else { "" };
    scrolled(lines, &dashboard.details_top, titled(title, remark, area, buffer), buffer);
}

pub(super) fn breach(finding: &Finding, units: TimeUnit, width: u16) -> Lines {
    let grade = Grade::of(finding);
    paragraph(Span::styled(format!(" {} ", grade.mark()), grade.style()), &explanation(finding, units), PLAIN, width)
}

fn labelled(label: &str, text: &str, width: u16) -> Lines {
    if text.is_empty() {
        Vec::new()
    } else {
        paragraph(Span::styled(format!(" {label:<7}"), FAINT), text, PLAIN, width)
    }
}

fn facts(entry: &Entry, frame: &Frame, meaning: &Meaning, units: TimeUnit, width: u16) -> Lines {
    let mut errors = frame.errors.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ");
    errors.extend(frame.collision_at.map(|bit| format!("; the cards first differ at bit {bit}")));
    let mut lines = Vec::new();
    if !errors.is_empty() {
        let is_unclear = frame.reception.is_some_and(|reception| !reception.certain);
        errors += if is_unclear { " (the signal is weak, so this may be ours, not the sender's)" } else { "" };
        lines = paragraph(Span::styled(" Errors ", DOUBTFUL.bold()), &errors, DOUBTFUL, width);
    }
    lines.extend(labelled("Bytes", &hex(&frame.data, " "), width));
    if let Some(apdu) = meaning.apdu.as_ref().filter(|apdu| apdu.blocks > 1) {
        lines.extend(labelled("APDU", &hex(&apdu.bytes, " "), width));
    }
    let mut link = format!("Type {}, {} kbit/s, {} bits", frame.card_type, bit_rate(frame.rate), frame.bits);
    link.extend(entry.delay.map(|gap| format!(", delay {}", units.delay(gap, frame.rate.divisor()))));
    link.extend(frame.reception.map(|reception| format!(", S/N {:.0} dB", reception.snr_db)));
    lines.extend(labelled("Link", &link, width));
    lines
}

fn fields(fields: &[Field], width: u16) -> Lines {
    let widest = |length: fn(&Field) -> usize| fields.iter().map(length).max().unwrap_or(0);
    let (places, labels) = (widest(|field| field.position().len()), widest(|field| field.label.len()));
    let rows = |field: &Field| {
        let lead = Span::styled(format!("  {:<places$} {:<labels$}  ", field.position(), field.label), FAINT);
        if field.value.len() > SHORT_VALUE {
            return paragraph(lead, &format!("{} {}", field.value, field.meaning), PLAIN, width);
        }
        let value = Span::raw(format!("{:<SHORT_VALUE$} ", field.value));
        let mut rows = paragraph(Span::raw(" ".repeat(lead.width() + value.width())), &field.meaning, PLAIN, width);
        rows[0].spans.splice(..1, [lead, value]);
        rows
    };
    fields.iter().flat_map(rows).collect()
}

fn measurement(finding: &Finding, units: TimeUnit, repeats_reason: bool, width: u16) -> Lines {
    let grade = Grade::of(finding);
    let judged = finding.measurement().and_then(|one| {
        let shown = one.shown(units);
        Some(format!("{} ± {}, limit {}", shown.value()?, shown.uncertainty(), crate::text::limits(one, units)))
    });
    let text = match finding.reason() {
        Some(_) if repeats_reason => "likewise".to_owned(),
        Some(reason) => printable(reason),
        None => judged.unwrap_or_else(|| "broken".to_owned()),
    };
    let lead = column(&format!("  {} {}", grade.mark(), finding.rule()), 20, grade.style());
    paragraph(lead, &text, if grade == Grade::Unmeasurable { FAINT } else { PLAIN }, width)
}
