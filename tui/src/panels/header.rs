//! What is always in view: the source, the signal, the card, the counts and the tabs.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::meter::quality;
use super::parts::{put, put_right};
use crate::state::view::View;
use crate::text::{bit_rate, clip_start, count, counted, duration, megahertz};
use crate::theme::{BAD, DOUBTFUL, FAINT, GOOD, KEY, PLAIN, SELECTED, STRONG};
use crate::{Dashboard, Origin};

pub(super) const HEIGHT: u16 = 4;
/// The columns that a name keeps, however narrow the window.
const LEAST_NAME: usize = 8;

type Spans = Vec<Span<'static>>;

pub(super) fn draw(dashboard: &Dashboard, area: Rect, buffer: &mut Buffer) {
    let (playback, is_wide) = (playback(dashboard), area.width >= 110);
    let room = usize::from(area.width).saturating_sub(width(&playback) + 3);
    let rows = [
        (source(dashboard, room), playback),
        (signal(dashboard, is_wide), losses(dashboard, is_wide)),
        (card(dashboard, is_wide), counts(dashboard, is_wide)),
        (tabs(dashboard), recording(dashboard)),
    ];
    for ((mut left, right), row) in rows.into_iter().zip(0..) {
        // What does not fit goes whole, with its label.
        while width(&left) + width(&right) + 1 > area.width.into() || left.last().is_some_and(is_label) {
            if left.pop().is_none() {
                break;
            }
        }
        put(Line::from(left), area, row, buffer);
        put_right(Line::from([vec![Span::raw(" ")], right, vec![Span::raw(" ")]].concat()), area, row, buffer);
    }
}

fn width(spans: &[Span]) -> usize {
    spans.iter().map(Span::width).sum()
}

fn is_label(span: &Span) -> bool {
    span.style == FAINT && span.content.starts_with(' ')
}

fn fact(label: &str, value: impl Into<String>, style: Style) -> Spans {
    vec![Span::styled(format!(" {label} "), FAINT), Span::styled(value.into(), style), Span::raw(" ")]
}

fn source(dashboard: &Dashboard, room: usize) -> Spans {
    let source = &dashboard.source;
    let mut facts = Vec::from_iter(source.frequency.map(|hertz| format!("  {}", megahertz(hertz))));
    facts.push(match source.iq {
        Some(iq) => format!("  {} {}", source.rate, if iq { "IQ" } else { "real" }),
        None => "  frame log".to_owned(),
    });
    let unit = if dashboard.status.gain_in_steps { "steps" } else { "dB" };
    facts.extend(dashboard.status.gain.map(|gain| format!("  gain {gain:.0} {unit}")));
    let brand = " proxscope  ";
    let room = room.saturating_sub(brand.len() + facts.concat().len()).max(LEAST_NAME);
    let name = match source.origin {
        Origin::Recording(_) => clip_start(&source.name, room),
        _ => crate::text::clip(&source.name, room),
    };
    [Span::styled(brand, KEY), Span::styled(name, STRONG)].into_iter().chain(facts.into_iter().map(Span::raw)).collect()
}

fn playback(dashboard: &Dashboard) -> Spans {
    let status = &dashboard.status;
    let (state, style) = match (&dashboard.source.origin, status.speed) {
        _ if dashboard.frozen => ("frozen".to_owned(), DOUBTFUL.bold()),
        _ if status.paused => ("paused".to_owned(), DOUBTFUL.bold()),
        _ if status.ended => ("ended".to_owned(), STRONG),
        (Origin::Live, _) => ("live".to_owned(), GOOD.bold()),
        _ => ("playing".to_owned(), GOOD.bold()),
    };
    let speed = status.speed.map(|speed| format!(" ×{speed}")).unwrap_or_default();
    let place = match &dashboard.source.origin {
        Origin::Recording(span) if span.end.is_finite() => format!("{:.3}/{:.3} s", status.position, span.end),
        Origin::Live => format!("{:.0} s", status.position),
        _ => format!("{:.3} s", status.position),
    };
    vec![Span::styled(state, style), Span::raw(format!("{speed}  {place}"))]
}

fn signal(dashboard: &Dashboard, is_wide: bool) -> Spans {
    let readouts = &dashboard.readouts;
    let mut spans = match readouts.field_on {
        Some(true) => fact("Field", "on ", GOOD.bold()),
        Some(false) => fact("Field", "off", STRONG),
        None => fact("Field", "–  ", FAINT),
    };
    if dashboard.source.iq.is_none() {
        return spans;
    }
    let unit = if dashboard.source.volts { "dBV" } else { "dBFS" };
    let level = readouts.carrier.map(|carrier| 20.0 * carrier.log10()).filter(|level| level.is_finite());
    let mut carrier = level.map_or("none".to_owned(), |level| format!("{:.0} {unit}", level.round() + 0.0));
    carrier.extend(readouts.carrier_to_noise().map(|ratio| match is_wide {
        true => format!(", {ratio:.0} dB above noise"),
        false => format!(", S/N {ratio:.0} dB"),
    }));
    spans.extend(fact("Carrier", carrier, PLAIN));
    spans.extend(match readouts.card_level() {
        _ if readouts.clipping && !dashboard.source.volts => fact("Signal", "CLIPPING", BAD),
        Some(level) => {
            let (word, style) = quality(level);
            fact("Card signal", format!("{level:.0} dB {word}"), style)
        }
        None => Vec::new(),
    });
    spans
}

fn losses(dashboard: &Dashboard, is_wide: bool) -> Spans {
    let readouts = &dashboard.readouts;
    let (gaps, samples) = (counted(readouts.gaps, "gap"), counted(readouts.lost_samples, "sample"));
    vec![match (readouts.gaps, readouts.lost_samples) {
        (0, _) => Span::styled("0 samples lost", FAINT),
        (_, 0) => Span::styled(format!("LOST {gaps}"), BAD),
        (_, lost) if is_wide => {
            let time = duration(lost as f64 / dashboard.source.rate.hz());
            Span::styled(format!("{samples} lost ({time}) in {gaps}"), BAD)
        }
        (_, lost) => Span::styled(format!("LOST {}", count(lost)), BAD),
    }]
}

fn card(dashboard: &Dashboard, is_wide: bool) -> Spans {
    let readouts = &dashboard.readouts;
    let label = if readouts.is_card_present() { "Card" } else { "Last card" };
    let mut spans = match readouts.card() {
        Some(card) if is_wide => fact(label, card.to_string(), STRONG),
        Some(card) => {
            let uid = card.uid.map(|uid| crate::text::hex(uid.as_bytes(), "")).unwrap_or_default();
            fact(label, format!("{} {uid}", card.card_type), STRONG)
        }
        None => fact("Card", if readouts.card_rate.is_some() { "not identified" } else { "none yet" }, PLAIN),
    };
    let [reader, card] = [readouts.reader_rate, readouts.card_rate].map(|rate| rate.map_or("–".to_owned(), bit_rate));
    spans.extend(match is_wide {
        _ if readouts.frames == 0 => Vec::new(),
        true => fact("Bit rate", format!("reader {reader}, card {card} kbit/s"), PLAIN),
        false => vec![Span::raw(format!(" {reader}/{card} kbit/s"))],
    });
    spans
}

fn counts(dashboard: &Dashboard, is_wide: bool) -> Spans {
    let (readouts, failures) = (&dashboard.readouts, dashboard.summary.counts().fail);
    let mut frames = counted(readouts.frames, "frame");
    if is_wide && readouts.damaged > 0 {
        frames += &format!(" ({} damaged)", count(readouts.damaged));
    }
    vec![Span::raw(frames + "  "), Span::styled(counted(failures, "violation"), if failures > 0 { BAD } else { PLAIN })]
}

fn tabs(dashboard: &Dashboard) -> Spans {
    let tab = |(view, number): (View, u8)| {
        let is_shown = view == dashboard.view;
        let (key, name) = if is_shown { (SELECTED.bold(), SELECTED.bold()) } else { (KEY, PLAIN) };
        let pointer = if is_shown { '▸' } else { ' ' };
        [Span::styled(format!("{pointer}{number} "), key), Span::styled(format!("{view:?} "), name)]
    };
    View::ALL.into_iter().zip(1..).flat_map(tab).collect()
}

fn recording(dashboard: &Dashboard) -> Spans {
    vec![match dashboard.status.recorded {
        Some(bytes) => Span::styled(format!("● REC {:.1} MB", bytes as f64 / 1e6), BAD),
        None => Span::styled("not recording", FAINT),
    }]
}
