//! Moving through lists and waveforms.

use std::ops::Range;

use crossterm::event::KeyCode;

use crate::Dashboard;
use crate::state::entry::Entry;
use crate::state::history::History;
use crate::state::marks::{Marks, extent};
use crate::state::query::Query;
use crate::state::view::View;

/// A page, where the height is not known.
const PAGE_ROWS: isize = 8;
/// How many bits are in view around an edge.
const EDGE_BITS: f64 = 8.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Motion {
    Rows(isize),
    Pages(isize),
    First,
    Last,
}

impl Motion {
    pub(super) fn of(code: KeyCode, control: bool) -> Option<Self> {
        Some(match (code, control) {
            (KeyCode::Up, _) | (KeyCode::Char('k'), false) => Self::Rows(-1),
            (KeyCode::Down, _) | (KeyCode::Char('j'), false) => Self::Rows(1),
            (KeyCode::PageUp, _) | (KeyCode::Char('u' | 'b'), true) => Self::Pages(-1),
            (KeyCode::PageDown, _) | (KeyCode::Char('d' | 'f'), true) => Self::Pages(1),
            (KeyCode::Home, _) | (KeyCode::Char('g'), false) => Self::First,
            (KeyCode::End, _) | (KeyCode::Char('G'), false) => Self::Last,
            _ => return None,
        })
    }

    /// Where it leads from `index`, which may be past the end.
    fn apply(self, index: usize, page: isize) -> usize {
        match self {
            Self::Rows(rows) => index.saturating_add_signed(rows),
            Self::Pages(pages) => index.saturating_add_signed(pages * page),
            Self::First => 0,
            Self::Last => usize::MAX / 2,
        }
    }
}

impl Dashboard {
    pub(super) fn go(&mut self, motion: Motion) {
        let (frames, violations) = (&self.history.frames, &self.history.violations);
        match (self.view, motion) {
            _ if self.overlay.is_some() => self.overlay_top.set(motion.apply(self.overlay_top.get(), PAGE_ROWS)),
            (View::Signal, _) => {}
            (View::Timing, _) => {
                let rules = self.rules();
                let row = rules.get(motion.apply(self.rule_index(&rules), PAGE_ROWS)).or(rules.last());
                self.rule = row.map(|&(divisor, row)| (row.rule, row.from, divisor));
            }
            (View::Taps, Motion::Last) => self.taps.cursor.chosen = None,
            (View::Taps, _) => self.taps.cursor.go_to(motion.apply(self.taps.cursor.index(), self.taps.cursor.page())),
            (_, Motion::Last) => self.follow(true),
            (View::Violations, _) => {
                let index = motion.apply(violations.index(), violations.page());
                self.history.violations.go_to(index);
            }
            (View::Frame, Motion::Pages(_)) => {
                self.details_top.set(motion.apply(self.details_top.get(), PAGE_ROWS / 2))
            }
            _ => {
                let shown = self.history.selected().and_then(|(id, _)| frames.keys.binary_search(&id).ok());
                let index = motion.apply(shown.unwrap_or(frames.index()), frames.page());
                self.choose(frames.keys.get(index).or(frames.keys.back()).copied());
            }
        }
    }

    pub(super) fn follow(&mut self, follow: bool) {
        self.choose(self.history.selected().map(|(id, _)| id).filter(|_| !follow));
        self.history.violations.chosen = self.history.violations.selected().filter(|_| !follow);
        self.frozen &= !follow;
    }

    /// Shows the frame behind the selected row.
    pub(super) fn open(&mut self) {
        let id = match self.view {
            View::Overview => self.history.selected().map(|(id, _)| id),
            View::Violations => self.history.violations.keys.get(self.history.violations.index()).map(|(id, _)| *id),
            View::Timing => {
                let rules = self.rules();
                let Some(&(divisor, row)) = rules.get(self.rule_index(&rules)) else { return };
                self.history.worst(row.rule, row.from, divisor)
            }
            View::Taps => {
                let time = self.taps.selected().map(|tap| tap.trouble_at.unwrap_or(tap.start));
                time.and_then(|time| self.history.frame_at(time, self.source.rate))
            }
            View::Frame | View::Signal => return,
        };
        let Some(id) = id else { return self.messages.flash("There is no frame to open") };
        if self.history.frames.keys.binary_search(&id).is_err() && self.view != View::Overview {
            self.filter(Query::default());
        }
        if self.view == View::Violations {
            self.history.violations.go_to(self.history.violations.index());
        }
        self.choose(Some(id));
        (self.came_from, self.view) = (self.view, View::Frame);
    }

    pub(super) fn back(&mut self) {
        match self.view {
            View::Overview if self.history.filter.is_empty() => self.follow(true),
            View::Overview => self.filter(Query::default()),
            View::Frame => self.view = self.came_from,
            _ => self.view = View::Overview,
        }
    }

    pub(super) fn next_violation(&mut self, forwards: bool) {
        if self.view == View::Violations {
            return self.go(Motion::Rows(if forwards { 1 } else { -1 }));
        }
        let none = if self.history.filter.is_empty() { "No violations" } else { "No violations pass the filter" };
        self.jump(self.history.find(forwards, Entry::has_breach), none);
    }

    pub(super) fn next_match(&mut self, forwards: bool) {
        if self.search.is_empty() {
            return self.messages.flash("Press / to search first");
        }
        let found = self.history.find(forwards, |entry| self.search.matches(entry));
        self.jump(found, &format!("No frame matches \"{}\"", self.search.text));
    }

    pub(super) fn scale(&mut self, factor: f64) {
        self.waveform_extent().into_iter().for_each(|whole| self.zoom.scale(&whole, factor));
    }

    pub(super) fn pan(&mut self, share: f64) {
        self.waveform_extent().into_iter().for_each(|whole| self.zoom.pan(&whole, share));
    }

    pub(super) fn go_to_edge(&mut self, forwards: bool) {
        let (Some(_), Some((_, entry))) = (self.waveform_extent(), self.history.selected()) else { return };
        let Some((frame, _)) = entry.frame() else { return };
        let marks = Marks::new(frame, &entry.observation.findings, self.source.rate);
        let edges: Vec<f64> = marks.edges.iter().map(|(at, _)| *at).collect();
        self.zoom.go_to_edge(&edges, forwards, EDGE_BITS * marks.etu);
    }

    pub(super) fn switch_curve(&mut self) {
        let (Some(_), Some((_, entry))) = (self.waveform_extent(), self.history.selected()) else { return };
        let (Some((frame, _)), Some(waveform)) = (entry.frame(), &entry.waveform) else { return };
        match self.curves.get_mut().of(frame, waveform, self.source.rate).len() {
            1 => self.messages.flash("Only the envelope was captured: the phase needs IQ samples"),
            curves => self.zoom.curve = (self.zoom.curve + 1) % curves,
        }
    }

    /// Also stops following new frames, so that the waveform stays put while it is zoomed or panned.
    fn waveform_extent(&mut self) -> Option<Range<f64>> {
        let (id, entry) = self.history.selected().filter(|_| matches!(self.view, View::Overview | View::Frame))?;
        let whole = extent(entry.frame()?.0, entry.waveform.as_ref()?, self.source.rate);
        self.history.choose(Some(id));
        Some(whole)
    }

    fn jump(&mut self, id: Option<u64>, otherwise: &str) {
        if id.is_none() {
            return self.messages.flash(otherwise);
        }
        self.choose(id);
        if self.view != View::Frame {
            self.view = View::Overview;
        }
    }

    pub(super) fn filter(&mut self, query: Query) {
        self.reselect(|history| history.set_filter(query));
    }

    fn choose(&mut self, id: Option<u64>) {
        self.reselect(|history| history.choose(id));
    }

    /// Another frame is shown whole, and from the top of its details.
    fn reselect(&mut self, change: impl FnOnce(&mut History)) {
        let before = self.history.frames.chosen;
        change(&mut self.history);
        if before != self.history.frames.chosen {
            self.details_top.set(0);
            self.zoom.reset();
        }
    }
}
