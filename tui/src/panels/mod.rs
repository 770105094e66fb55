//! The layout of each view. Each panel has a file of its own.

mod details;
mod envelope;
mod footer;
mod frames;
mod header;
mod help;
mod histogram;
mod messages;
mod meter;
mod no_carrier;
mod parts;
mod plot;
mod spectrum;
mod taps;
mod timing;
mod verdict;
mod violations;
mod waterfall;
mod waveform;

use ratatui::Frame;
use ratatui::buffer::Buffer;
use ratatui::layout::Constraint::{Fill, Length, Percentage};
use ratatui::layout::{Layout, Rect};
use ratatui::style::Color;

use crate::Dashboard;
use crate::state::view::{Overlay, View};

const LEAST_SIZE: (u16, u16) = (70, 20);
/// From this width, panels stand side by side.
const WIDE: u16 = 140;
/// From this height, a view has room for one more panel.
const TALL: u16 = 32;

impl Dashboard {
    /// Draws it all. Its cost depends on the size of the window, not of the history.
    #[doc(hidden)]
    pub fn draw(&self, frame: &mut Frame) {
        draw(self, frame);
    }
}

fn draw(dashboard: &Dashboard, frame: &mut Frame) {
    let area = frame.area();
    let buffer = frame.buffer_mut();
    if area.width < LEAST_SIZE.0 || area.height < LEAST_SIZE.1 {
        let text = format!("Enlarge the window to {}x{} or more, or press q.", LEAST_SIZE.0, LEAST_SIZE.1);
        return parts::notice(&text, area, buffer);
    }
    let [top, body, bottom] = Layout::vertical([Length(header::HEIGHT), Fill(1), Length(1)]).areas(area);
    header::draw(dashboard, top, buffer);
    // A message would hide the newest rows of a list, so there it takes room of its own.
    let message_rows = messages::latest_height(dashboard, body.width);
    let above_message = parts::split(body, body.height - message_rows).0;
    match dashboard.view {
        View::Overview => overview(dashboard, above_message, buffer),
        View::Frame => opened_frame(dashboard, body, buffer),
        View::Timing => timing(dashboard, body, buffer),
        View::Violations => violations::draw(dashboard, above_message, buffer),
        View::Taps => taps::draw(dashboard, above_message, buffer),
        View::Signal => signal(dashboard, body, buffer),
    }
    match dashboard.overlay {
        Some(Overlay::Help) => help::draw(dashboard, area, buffer),
        Some(Overlay::Messages) => messages::draw(dashboard, body, buffer),
        _ => messages::draw_latest(dashboard, parts::split(body, above_message.height).1, buffer),
    }
    let cursor = footer::draw(dashboard, bottom, buffer);
    if !dashboard.coloured {
        buffer.content.iter_mut().for_each(|cell| cell.fg = Color::Reset);
    }
    cursor.into_iter().for_each(|cursor| frame.set_cursor_position(cursor));
}

fn overview(dashboard: &Dashboard, area: Rect, buffer: &mut Buffer) {
    let area = no_carrier::draw(dashboard, area, buffer);
    let area = verdict::draw(dashboard, area, buffer);
    let plot_height =
        if area.height >= 24 && dashboard.source.iq.is_some() { (area.height * 2 / 5).min(20) } else { 0 };
    let [middle, plot] = Layout::vertical([Fill(1), Length(plot_height)]).areas(area);
    let details_width = if area.width >= WIDE { (area.width * 2 / 5).min(area.width - 80) } else { 0 };
    let [list, fields] = Layout::horizontal([Fill(1), Length(details_width)]).areas(middle);
    frames::draw(dashboard, list, buffer);
    details::draw(dashboard, fields, buffer);
    waveform::draw(dashboard, plot, buffer);
}

fn opened_frame(dashboard: &Dashboard, area: Rect, buffer: &mut Buffer) {
    let plot_height = if dashboard.source.iq.is_some() { area.height / 2 } else { 0 };
    let [upper, plot] = Layout::vertical([Fill(1), Length(plot_height)]).areas(area);
    let list_width = if area.width >= WIDE { (area.width / 2).min(90) } else { 0 };
    let [list, fields] = Layout::horizontal([Length(list_width), Fill(1)]).areas(upper);
    frames::draw(dashboard, list, buffer);
    details::draw(dashboard, fields, buffer);
    waveform::draw(dashboard, plot, buffer);
}

fn timing(dashboard: &Dashboard, area: Rect, buffer: &mut Buffer) {
    let rules = dashboard.rules();
    let Some((_, selected)) = rules.get(dashboard.rule_index(&rules)) else {
        return parts::notice("Nothing has been measured yet.", parts::panel("Timing", area, buffer), buffer);
    };
    let table_height = (rules.len() as u16 + 3).min(area.height - if area.height >= TALL { 14 } else { 9 });
    let [table, chart] = Layout::vertical([Length(table_height), Fill(1)]).areas(area);
    timing::draw(&rules, dashboard.rule_index(&rules), dashboard.units, table, buffer);
    histogram::draw(selected, dashboard.units, chart, buffer);
}

fn signal(dashboard: &Dashboard, area: Rect, buffer: &mut Buffer) {
    if dashboard.source.iq.is_none() {
        let text = "A frame log holds no signal. Open a recording or a radio to see one.";
        return parts::notice(text, parts::panel("Signal", area, buffer), buffer);
    }
    let area = no_carrier::draw(dashboard, area, buffer);
    let [top, lines, past] = Layout::vertical([Length((area.height / 4).max(6)), Fill(4), Fill(3)]).areas(area);
    let [trace, gauge] = Layout::horizontal([Fill(1), Percentage(45)]).areas(top);
    envelope::draw(dashboard, trace, buffer);
    meter::draw(dashboard, gauge, buffer);
    spectrum::draw(dashboard, lines, buffer);
    waterfall::draw(&dashboard.scope, past, buffer);
}
