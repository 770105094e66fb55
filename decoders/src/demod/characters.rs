//! The characters and EOF of Type B, read from a line that is high or low: a reader's envelope, or
//! a card's subcarrier phase.
//!
//! ```text
//! ‾‾‾\__________/‾‾‾\_/ b1 .. b8 /‾‾ EGT ‾‾\_/ b1 .. b8 /‾\__________/‾‾‾
//!      SOF 10    2  start        stop                       EOF 10
//! ```
//!
//! Each character is timed from its own start edge, so clock error never adds up.

use std::hint::select_unpredictable;
use std::ops::Range;

use proxscope_dsp::{Slope, Trace};

use super::confidence::Margins;
use super::score::{self, Score};
use super::{LONGEST_FRAME, best_by, has_either_crc};
use crate::{CharacterTiming, Edge, Frame, FrameError, Interval, Periods};

// In etu, each several times its limit, so that a frame that breaks the limit is still read.
const LONGEST_GUARD: f64 = 24.0;
const LONGEST_EOF: f64 = 30.0;
/// The low part of a SOF, in etu: one octave around 10.5, so that exactly one rate fits.
pub(super) const SOF_LOW: Range<f64> = 7.5..15.0;

// All tuned.
/// Under this share of their usual size, a character's bits mean that the sender has stopped.
const STOPPED: f32 = 0.4;
/// The share of a bit's area that confirms an edge, and the share of that again on a blurred line.
const EDGE_AREA: f32 = 0.33;
const BLURRED_EDGE_AREA: f32 = 0.3;
/// The signal-to-noise ratio of one value from which a start edge alone places a character.
const CLEAR_EDGE: f32 = 12.0;
/// How far each bit moves the tracked middle level, on a sharp and on a blurred line, and the tracked step.
const DRIFT_GAIN: f32 = 0.25;
const BLURRED_DRIFT_GAIN: f32 = 0.01;
const STEP_GAIN: f32 = 1.0 / 48.0;

/// Stray dips in an idle line read as FF, and four of those even have a right CRC_B.
pub(super) fn is_idle_line(data: &[u8]) -> bool {
    data.iter().all(|&byte| byte == 0xFF)
}

/// What characters are read from.
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub(super) trace: Trace<'a>,
    /// The stretch at each end of a bit that its edges blur.
    pub(super) blur: f64,
    /// Edges lie only on whole positions, and the line falls to zero when the sender stops.
    pub(super) is_subcarrier: bool,
    /// Its edges are so slow that a lone bit does not reach its level.
    pub(super) is_blurred: bool,
    /// The variance of its noise, as if it were white.
    pub(super) noise: f32,
}

impl Line<'_> {
    fn level(&self, span: Range<f64>) -> f32 {
        self.trace.mean(span.start + self.blur..span.end - self.blur)
    }

    fn snap(&self, edge: f64) -> f64 {
        // No position is negative, and `round` is a call into the C library.
        if self.is_subcarrier { (edge + 0.5) as i64 as f64 } else { edge }
    }
}

/// A frame's characters so far. Positions are the line's.
#[derive(Clone, Debug, Default)]
pub(super) struct Characters {
    etu: f64,
    high: f32,
    low: f32,
    search_from: f64,
    data: Vec<u8>,
    bad_stop_bits: usize,
    first_start: Option<f64>,
    last_start: Option<f64>,
    /// The shortest and longest guard time, without that before the last character and with it.
    guards: [Option<(f64, f64)>; 2],
    worst_boundary: Option<f64>,
    /// The size of the worst in any other character than that one.
    second_worst_boundary: f64,
    eof: Option<Range<f64>>,
    pub(super) margins: Margins,
}

impl Characters {
    /// Ready for a first start bit after `search_from`.
    pub(super) fn new(etu: f64, high: f32, low: f32, search_from: f64) -> Self {
        Self { etu, high, low, search_from, ..Self::default() }
    }

    /// Characters that have been found by other means, too weak to show their bit boundaries.
    pub(super) fn placed(etu: f64, data: &[u8], starts: impl Iterator<Item = f64>, eof: Range<f64>) -> Self {
        let mut characters = Self { etu, data: data.to_vec(), eof: Some(eof), ..Self::default() };
        starts.for_each(|start| characters.note_start(start));
        characters
    }

    /// The position up to which the next step may read.
    pub(super) fn needs(&self) -> f64 {
        self.search_from + (LONGEST_GUARD + LONGEST_EOF + 2.0) * self.etu
    }

    pub(super) fn first_start(&self) -> Option<f64> {
        self.first_start
    }

    pub(super) fn eof(&self) -> Option<&Range<f64>> {
        self.eof.as_ref()
    }

    /// The end of the EOF, or else of the last character.
    pub(super) fn end(&self) -> f64 {
        self.eof.as_ref().map_or(self.search_from + 0.5 * self.etu, |eof| eof.end)
    }

    /// Reads a character or the EOF. Returns whether there may be more.
    pub(super) fn step(&mut self, line: &Line<'_>) -> bool {
        let Some(start) = self.find_start(line) else {
            self.recover_short_eof(line);
            return false;
        };
        let levels = self.levels(line, start);
        let size = levels.iter().map(|level| level.abs()).sum::<f32>() / 10.0;
        // Blurred bits that alternate are small, but the sender has not stopped.
        if size < STOPPED * self.half_step() && !line.is_blurred {
            return false;
        }
        let word = levels.iter().rev().fold(0u16, |word, &level| word << 1 | u16::from(level > 0.0));
        if word >> 1 == 0 {
            self.eof = self.find_eof_end(line, start, 9.5).map(|end| start..end);
            self.bad_stop_bits += usize::from(self.eof.is_none());
            return false;
        }
        self.data.push((word >> 1) as u8);
        self.bad_stop_bits += usize::from(word >> 9 == 0);
        self.measure(line, start, word);
        self.follow_levels(line, levels);
        self.search_from = start + 9.5 * self.etu;
        self.data.len() < LONGEST_FRAME && self.bad_stop_bits <= 1 + self.data.len() / 4
    }

    /// Takes the worst bit boundary for a click's, whatever the others are.
    pub(super) fn distrust_boundaries(&mut self) {
        self.second_worst_boundary = 0.0;
    }

    pub(super) fn modulation_index(&self) -> f32 {
        self.margins.mean() / self.threshold()
    }

    fn threshold(&self) -> f32 {
        0.5 * (self.high + self.low)
    }

    fn half_step(&self) -> f32 {
        0.5 * (self.high - self.low)
    }

    fn edge_area(&self) -> f32 {
        // A bit of two samples has only one clear of its edges, and a narrow receiver shrinks that.
        (EDGE_AREA * self.etu as f32 - 0.5).max(0.1) * self.half_step()
    }

    fn levels(&self, line: &Line<'_>, start: f64) -> [f32; 10] {
        line.trace.means(start + line.blur, self.etu, self.etu - 2.0 * line.blur).map(|level| level - self.threshold())
    }

    fn find_start(&self, line: &Line<'_>) -> Option<f64> {
        let span = self.search_from..self.search_from + LONGEST_GUARD * self.etu;
        let area = self.edge_area() * if line.is_blurred { BLURRED_EDGE_AREA } else { 1.0 };
        let edge = line.snap(line.trace.next_edge(span, self.threshold(), Slope::Falling, area)?);
        if !line.is_subcarrier || self.half_step().powi(2) > CLEAR_EDGE * line.noise {
            return Some(edge);
        }
        // In noise, all of a character's edges together place it better than its first alone.
        let reach = (self.etu / 3.0) as i32;
        let fit = |start: f64| {
            let levels = self.levels(line, start);
            let before = line.level(start - self.etu..start) - self.threshold();
            before - levels[0] + levels[1..].iter().map(|level| level.abs()).sum::<f32>()
        };
        best_by((-reach..=reach).map(|offset| edge + f64::from(offset)), |&start| fit(start))
    }

    fn find_eof_end(&self, line: &Line<'_>, start: f64, surely_low: f64) -> Option<f64> {
        let span = start + surely_low * self.etu..start + LONGEST_EOF * self.etu;
        if !line.is_subcarrier {
            return line.trace.next_edge(span, self.threshold(), Slope::Rising, self.edge_area());
        }
        let end = line.trace.next_edge(span, 0.5 * self.low, Slope::Rising, self.edge_area())?;
        if line.trace.mean(end + 1.0..end + 1.0 + 0.5 * self.etu) > 0.5 * self.high {
            return Some((end + 0.5).round());
        }
        // The subcarrier stops with no change of phase. A last unloaded half cycle looks like silence, so
        // take the length in whole cycles.
        Some(start + 2.0 * ((end - start) / 2.0).round())
    }

    /// An EOF that is too short reads as a last character of zeros.
    fn recover_short_eof(&mut self, line: &Line<'_>) {
        let (Some((&last, rest)), Some(start)) = (self.data.split_last(), self.last_start) else { return };
        if last.trailing_zeros() >= 5 && has_either_crc(rest) {
            self.data.pop();
            self.guards[1] = self.guards[0];
            self.bad_stop_bits = 0;
            self.eof = self.find_eof_end(line, start, 5.0).map(|end| start..end);
        }
    }

    fn note_start(&mut self, start: f64) {
        self.first_start.get_or_insert(start);
        if let Some(guard) = self.last_start.replace(start).map(|last| start - last - 10.0 * self.etu) {
            let (shortest, longest) = self.guards[1].unwrap_or((guard, guard));
            self.guards = [self.guards[1], Some((shortest.min(guard), longest.max(guard)))];
        }
    }

    fn measure(&mut self, line: &Line<'_>, start: f64, word: u16) {
        self.note_start(start);
        let mut worst: Option<f64> = None;
        let mut changes = (word ^ word << 1) & 0b11_1111_1110;
        while changes != 0 {
            let bit = changes.trailing_zeros();
            changes &= changes - 1;
            let (nominal, reach) = (start + f64::from(bit) * self.etu, 0.5 * self.etu + 0.25);
            let slope = select_unpredictable(word >> bit & 1 == 1, Slope::Rising, Slope::Falling);
            let error =
                line.snap(line.trace.edge_within(nominal - reach..nominal + reach, self.threshold(), slope)) - nominal;
            worst = worst.filter(|worst| worst.abs() >= error.abs()).or(Some(error));
        }
        let Some(worst) = worst else { return };
        let before = self.worst_boundary.map_or(0.0, f64::abs);
        self.second_worst_boundary = self.second_worst_boundary.max(before.min(worst.abs()));
        self.worst_boundary = self.worst_boundary.filter(|_| before >= worst.abs()).or(Some(worst));
    }

    /// A carrier drifts much faster than the depth of its modulation.
    fn follow_levels(&mut self, line: &Line<'_>, levels: [f32; 10]) {
        let threshold = self.threshold();
        let drift_gain = match line {
            Line { is_subcarrier: true, .. } => 0.0,
            Line { is_blurred: true, .. } => BLURRED_DRIFT_GAIN,
            _ => DRIFT_GAIN,
        };
        let (mut middle, mut half_step) = (threshold, self.half_step());
        for level in levels {
            self.margins.add(level.abs());
            let sign = 1f32.copysign(level);
            let surprise = (level + threshold - middle) - sign * half_step;
            (middle, half_step) = (middle + drift_gain * surprise, half_step + sign * STEP_GAIN * surprise);
        }
        (self.high, self.low) = (middle + half_step, middle - half_step);
    }

    pub(super) fn score(&self) -> Score {
        // Any lone dip reads as FF.
        let bits = 8 * self.data.iter().filter(|&&byte| byte != 0xFF).count();
        bits as f32 - score::BAD_STOP_BIT * self.bad_stop_bits as f32 - self.eof.as_ref().map_or(score::NO_EOF, |_| 0.0)
    }

    /// Puts the bytes into `frame`.
    pub(super) fn fill(&self, frame: &mut Frame) {
        (frame.data, frame.bits) = (self.data.clone(), 8 * self.data.len());
        if self.bad_stop_bits > 0 {
            frame.mark(FrameError::Framing);
        }
    }

    /// The measured parts, given the SOF's low part, the way from a position to an [`Edge`], and
    /// the carrier periods in one unit of position.
    pub(super) fn timing(&self, sof: Option<Range<f64>>, edge: impl Fn(f64) -> Edge, unit: f64) -> CharacterTiming {
        // A difference of two edges, and the extreme of n of them: about 1 + 0.3 ln n times the bound on one.
        let extreme = (1.0 + 0.3 * (self.data.len().max(1) as f64).ln()) * std::f64::consts::SQRT_2;
        let uncertainty = edge(self.search_from).uncertainty * extreme;
        // A sender's timing is much the same in each character. An edge far out in only one was moved by a click.
        let worst = self.worst_boundary.map_or(0.0, f64::abs);
        let is_lone = self.data.len() > 1 && worst > 2.0 * self.second_worst_boundary + uncertainty.0 / unit;
        let uncertainty = if is_lone { uncertainty + Periods(worst * unit) } else { uncertainty };
        let interval = |length: f64| Interval { length: Periods(length * unit), uncertainty };
        CharacterTiming {
            sof_start: sof.as_ref().map(|sof| edge(sof.start)),
            sof_rise: sof.as_ref().map(|sof| edge(sof.end)),
            first_character: self.first_start.map(&edge),
            shortest_egt: self.guards[1].map(|(shortest, _)| interval(shortest)),
            longest_egt: self.guards[1].map(|(_, longest)| interval(longest)),
            worst_bit_boundary: self.worst_boundary.map(interval),
            eof_start: self.eof.as_ref().map(|eof| edge(eof.start)),
            eof_end: self.eof.as_ref().map(|eof| edge(eof.end)),
        }
    }
}
