//! Which part of a waveform is in view. Times are carrier periods from the start of its frame.

use std::ops::Range;

/// One cycle of the usual subcarrier.
const NARROWEST: f64 = 16.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Zoom {
    /// The centre and the width; `None` shows it all.
    view: Option<(f64, f64)>,
    /// How often the user has asked for the next curve.
    pub(crate) curve: usize,
}

impl Zoom {
    pub(crate) fn window(&self, whole: &Range<f64>) -> Range<f64> {
        match self.view {
            Some((centre, width)) if width < whole.end - whole.start => {
                let start = (centre - width / 2.0).min(whole.end - width).max(whole.start);
                start..start + width
            }
            _ => whole.clone(),
        }
    }

    /// The width is multiplied by `factor`. From the whole frame, it closes in on the start.
    pub(crate) fn scale(&mut self, whole: &Range<f64>, factor: f64) {
        let window = self.window(whole);
        let width = ((window.end - window.start) * factor).max(NARROWEST);
        let centre = self.view.map_or(0.0, |(centre, _)| centre);
        self.view = (width < whole.end - whole.start).then_some((centre, width));
    }

    /// Moves by `share` of the width.
    pub(crate) fn pan(&mut self, whole: &Range<f64>, share: f64) {
        let window = self.window(whole);
        if let Some((centre, width)) = &mut self.view {
            *centre = window.start + *width * (0.5 + share);
        }
    }

    /// Centres on the next of `edges`, which are in order, and closes in to `width` if it showed more.
    pub(crate) fn go_to_edge(&mut self, edges: &[f64], forwards: bool, width: f64) {
        let from = self.view.map(|(centre, _)| centre);
        let next = match forwards {
            true => edges.iter().find(|&&edge| from.is_none_or(|from| edge > from)).or(edges.first()),
            false => edges.iter().rfind(|&&edge| from.is_none_or(|from| edge < from)).or(edges.last()),
        };
        let width = self.view.map_or(width, |(_, old)| old.min(width));
        self.view = next.map(|&edge| (edge, width)).or(self.view);
    }

    pub(crate) fn reset(&mut self) {
        *self = Self::default();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_window_never_leaves_the_waveform() {
        let (whole, mut zoom) = (-100.0..900.0, Zoom::default());
        zoom.scale(&whole, 0.5);
        assert_eq!(zoom.window(&whole), -100.0..400.0);
        (0..9).for_each(|_| zoom.pan(&whole, 0.25));
        assert_eq!(zoom.window(&whole), 400.0..900.0);
        zoom.pan(&whole, -0.25);
        assert_eq!(zoom.window(&whole), 275.0..775.0);
        zoom.scale(&whole, 2.0);
        assert_eq!(zoom.window(&whole), whole);
    }
}
