//! The envelope of the latest samples.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Span;

use super::parts::{notice, panel, titled};
use super::plot::curve;
use crate::Dashboard;
use crate::state::curves::bounds;
use crate::text::duration;
use crate::theme::{BLUE, STRONG};

pub(super) fn draw(dashboard: &Dashboard, area: Rect, buffer: &mut Buffer) {
    let values = &dashboard.scope.envelope;
    if values.is_empty() {
        return notice("No samples yet.", panel("Envelope", area, buffer), buffer);
    }
    // The carrier sets the scale even while the field is off, or noise would look like a signal.
    let (highest, is_dark) = (bounds(values).1, dashboard.readouts.last_field.is_none());
    let top = 1.1 * highest.max(dashboard.readouts.carrier.unwrap_or(if is_dark { 4.0 * highest } else { 0.0 }));
    let (length, unit) = (values.len() as f64, if dashboard.source.volts { "V" } else { "FS" });
    let remark = format!("0 to {top:.3} {unit}, {}", duration(length / dashboard.source.rate.hz()));
    let inside = titled(vec![Span::styled("Envelope", STRONG)], &remark, area, buffer);
    curve(values, 0.0..length, (0.0, top), BLUE, inside, buffer);
}
