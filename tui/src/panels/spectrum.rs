//! The spectrum, with the carrier and a card's sidebands marked.

use proxscope_decoders::CARRIER_HZ;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;

use super::parts::{notice, panel, split, titled};
use super::plot::{Axis, Labels, curve, rule};
use crate::Dashboard;
use crate::theme::{BLUE, FAINT, GREY, PLAIN, PURPLE, STRONG};

pub(super) fn draw(dashboard: &Dashboard, area: Rect, buffer: &mut Buffer) {
    let (scope, source) = (&dashboard.scope, &dashboard.source);
    let Some(latest) = scope.spectra.front() else {
        return notice("No samples yet.", panel("Spectrum", area, buffer), buffer);
    };
    let (is_iq, half) = (source.iq == Some(true), source.rate.hz() / 2.0);
    let centre = source.frequency.filter(|_| is_iq).unwrap_or(0.0);
    let (low, high) = scope.range();
    let title = vec![Span::styled("Spectrum", STRONG), Span::raw(format!("  {low:.0} to {:.0} dB", high + 0.0))];
    let remark = if is_iq && source.frequency.is_none() { "MHz from the centre" } else { "MHz" };
    let inside = titled(title, &format!("{remark}; recent peaks above"), area, buffer);

    let axis = Axis { span: if is_iq { centre - half..centre + half } else { 0.0..half }, width: inside.width };
    let plot = split(split(inside, 1).1, inside.height.saturating_sub(2)).0;
    let bins = 0.0..latest.len() as f64;
    curve(&scope.peaks, bins.clone(), (low, high), GREY, plot, buffer);
    curve(latest, bins, (low, high), BLUE, plot, buffer);
    let mut labels = Labels::on_row(inside, inside.height.saturating_sub(1));
    for (column, hertz) in axis.ticks(8.0) {
        labels.put(column, format!("╵{}", (hertz / 1e3).round() / 1e3), FAINT, buffer);
    }
    let strongest = scope.strongest().map(|share| axis.span.start + share * (axis.span.end - axis.span.start));
    let tracked = dashboard.readouts.offset_hz.filter(|_| is_iq).map(|offset| centre + offset);
    // Without a field, the strongest line is the radio's own DC spike.
    if let Some(carrier) = tracked.or(strongest).filter(|_| dashboard.readouts.last_field.is_some()) {
        marks(dashboard, carrier, &axis, Labels::on_row(inside, 0), plot, buffer);
    }
}

fn marks(dashboard: &Dashboard, carrier: f64, axis: &Axis, mut labels: Labels, plot: Rect, buffer: &mut Buffer) {
    let subcarrier = CARRIER_HZ / dashboard.readouts.card_rate.unwrap_or_default().subcarrier_period().0;
    let sideband = format!("{:.0} kHz", subcarrier / 1e3);
    let is_roomy = axis.columns(subcarrier) >= 10.0;
    for (side, colour) in [(0.0, PLAIN), (-1.0, PLAIN.fg(PURPLE)), (1.0, PLAIN.fg(PURPLE))] {
        let Some(column) = axis.column(carrier + side * subcarrier) else { continue };
        let (text, back) = match side {
            0.0 if is_roomy => ("╷carrier".to_owned(), 0),
            0.0 => ("╷fc".to_owned(), 0),
            ..0.0 => (format!("card -{sideband}╷"), sideband.len() as u16 + 6),
            _ => (format!("╷+{sideband} card"), 0),
        };
        if !column.checked_sub(back).is_some_and(|column| labels.put(column, text, colour, buffer)) {
            labels.mark(column, '╷', "card", colour, buffer);
        }
        rule(column, "┊", colour, plot, buffer);
    }
}
