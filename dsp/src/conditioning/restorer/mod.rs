//! The DC restorer: makes an envelope of a signal whose carrier a high-pass filter has removed.
//!
//! That is IQ with the carrier at the centre and DC correction on, or an envelope behind a capacitor. The signal is
//! turned so that the modulation lies along the real axis, with a reader's first edge falling, and is set on a
//! pedestal that stands in for the carrier. The filter's droop stays: the demodulators go by the edges.

mod history;

use num_complex::Complex32;

use super::Scale;
use history::{BLOCKS_AHEAD, History, Onset};

/// Blocks that are made anew when restoring begins: 0.6 ms, more than the demodulators lag.
const BLOCKS_BACK: usize = 64;
/// Old blocks are dropped in lots of this many, since the rest must then be moved.
const DROP_LOT: usize = 256;
/// The pedestal over a reader's edge, and the factor by which it may be off before it is changed.
const PEDESTAL: f32 = 1.5;
const PEDESTAL_TOLERANCE: f32 = 2.0;
/// Blocks without an edge of its size before the pedestal is lowered, or with a steady level before restoring ends: 5 ms.
const SETTLED: usize = 512;
/// For each block, the pull of the output towards the pedestal: a time constant of 150 µs.
const LEAK: f32 = 1.0 / 16.0;
/// How well the edges of one block, and of the last four, must share an axis to set it. Noise gives under 0.3 and 0.1.
const CLEAR_AXIS: f32 = 0.8;
const FAINT_AXIS: f32 = 0.4;
const AXIS_GAIN: f32 = 0.25;
/// A reader's edge points at the origin within 32°, and is at most as long as the carrier with its overshoot.
const RADIAL: f32 = 0.85;
const LONGEST_EDGE: f32 = 1.4;
/// As a share of the carrier: a modulation index of 6 %.
const SHORTEST_EDGE: f32 = 0.12;
/// In carrier periods, the resolution from which a card's subcarrier is gone and its bursts look like a reader's dips.
const COARSE: f64 = 6.9;

/// What a call did besides appending samples.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Restored {
    /// Restoring began, and its output replaces this many samples that were taken before.
    pub replaces: Option<usize>,
    /// The pedestal changed by this much, which is to be added to all earlier output.
    pub shift: f32,
}

#[derive(Clone, Debug)]
struct State {
    /// The next sample to be restored.
    next: usize,
    pedestal: f32,
    axis: Complex32,
    /// The recent mean of the edges' doubled direction.
    doubled_axis: Complex32,
    /// What is added to the turned samples.
    offset: Complex32,
    blocks_since_edge: usize,
    blocks_with_carrier: usize,
    /// The envelope is upside down on a positive level, which therefore is no carrier.
    is_inverted: bool,
}

/// A streaming restorer, which watches the signal until it is needed.
#[derive(Clone, Debug)]
pub struct DcRestorer {
    scale: Scale,
    history: History,
    /// The next block to be examined.
    block: usize,
    state: Option<State>,
}

impl DcRestorer {
    /// A restorer that has seen nothing.
    pub fn new(scale: Scale) -> Self {
        Self { scale, history: History::new(scale), block: 0, state: None }
    }

    /// The level that stands in for the carrier, while the signal is being restored.
    pub fn pedestal(&self) -> Option<f32> {
        self.state.as_ref().map(|state| state.pedestal)
    }

    /// Whether what is being restored is an envelope that is upside down on a positive level.
    pub fn is_inverted(&self) -> bool {
        self.state.as_ref().is_some_and(|state| state.is_inverted)
    }

    /// Takes samples, of which `im` may be empty. With `has_carrier` they are known not to need restoring.
    ///
    /// Returns `None` if they are to be taken as they are. Otherwise the envelope and the quadrature are
    /// appended to `output`, up to one block short.
    pub fn process(
        &mut self,
        [re, im]: [&[f32]; 2],
        has_carrier: bool,
        output: &mut [Vec<f32>; 2],
    ) -> Option<Restored> {
        if self.block >= BLOCKS_BACK + DROP_LOT {
            let old = self.block - BLOCKS_BACK;
            self.history.forget(old);
            self.block -= old;
            self.state.iter_mut().for_each(|state| state.next -= old * self.history.block);
        }
        let (taken_before, mut restored) = (self.history.len(), Restored::default());
        self.history.push(re, im);
        if self.state.is_none() {
            let (onset, is_inverted) = self.find_onset(has_carrier)?;
            self.block = self.block.saturating_sub(BLOCKS_BACK);
            let (next, axis) = (self.block * self.history.block, -onset.edge / onset.edge.norm());
            let offset = -self.history.mean(self.history.span(self.block..self.block + 1)) * axis.conj();
            let (pedestal, doubled_axis) = (PEDESTAL * onset.edge.norm(), Complex32::ZERO);
            self.state = Some(State {
                next,
                pedestal,
                axis,
                doubled_axis,
                offset,
                blocks_since_edge: 0,
                blocks_with_carrier: 0,
                is_inverted,
            });
            restored.replaces = Some(taken_before.saturating_sub(next));
        }
        let mut state = self.state.take()?;
        let (from, pedestal) = (output[0].len(), state.pedestal);
        while self.block + 1 < self.history.blocks() {
            self.follow(&mut state);
            self.block += 1;
            state.restore(&self.history, self.block * self.history.block, output);
        }
        let has_ended = state.blocks_with_carrier >= SETTLED;
        if has_ended {
            state.restore(&self.history, self.history.len(), output);
        }
        output[0][from..].iter_mut().for_each(|value| *value += state.pedestal);
        restored.shift = state.pedestal - pedestal;
        self.state = (!has_ended).then_some(state);
        Some(restored)
    }

    /// Appends the samples that are still held.
    pub fn flush(&mut self, output: &mut [Vec<f32>; 2]) {
        if let Some(state) = &mut self.state {
            let from = output[0].len();
            state.restore(&self.history, self.history.len(), output);
            output[0][from..].iter_mut().for_each(|value| *value += state.pedestal);
        }
    }

    /// The onset that shows the need for restoring, and whether that is because a reader's dips go upwards.
    fn find_onset(&mut self, has_carrier: bool) -> Option<(Onset, bool)> {
        while self.block + BLOCKS_AHEAD < self.history.blocks() {
            if !has_carrier && let Some(onset) = self.history.onset(self.block) {
                let is_needed = if self.history.is_real() {
                    self.history.shows_ac_coupling(onset)
                } else {
                    self.is_from_carrier(onset) == Some(false)
                        && (self.history.is_undone(onset) || self.history.fades(onset))
                        && self.history.has_one_axis(onset)
                };
                let goes_up = self.history.is_real() && onset.before.re > 0.0 && onset.edge.re > 0.0;
                if is_needed || goes_up && onset.holds && self.history.opens_frame(onset) {
                    return Some((onset, !is_needed));
                }
            }
            self.block += 1;
        }
        None
    }

    /// Whether a reader's first edge takes away from a carrier that is there; `None` for what may not be a reader's.
    fn is_from_carrier(&self, Onset { before, edge, holds, .. }: Onset) -> Option<bool> {
        let (inward, is_coarse) = (-edge / before, self.scale.resolution > COARSE * self.scale.period);
        match inward.norm() {
            _ if !holds => None,
            ..SHORTEST_EDGE => None,
            length @ ..LONGEST_EDGE => Some(inward.re > RADIAL * length).filter(|&is_radial| is_radial || !is_coarse),
            _ => Some(false),
        }
    }

    /// Sets the axis and the pedestal for the next block.
    fn follow(&mut self, state: &mut State) {
        let (span, mut axis) = (self.history.span(self.block..self.block + 1), state.axis);
        let size = PEDESTAL * self.history.peak(self.block).sqrt();
        let is_too_high = state.blocks_since_edge > SETTLED;
        state.blocks_since_edge =
            if PEDESTAL_TOLERANCE * size > state.pedestal { 0 } else { state.blocks_since_edge + 1 };
        let onset = self.history.onset(self.block);
        if let Some(onset) = onset.filter(|onset| onset.holds) {
            axis = -onset.edge / onset.edge.norm();
            if is_too_high || size > PEDESTAL_TOLERANCE * state.pedestal {
                (state.pedestal, state.blocks_since_edge) = (size, 0);
            }
        }
        let earlier = self
            .block
            .checked_sub(BLOCKS_AHEAD)
            .filter(|_| state.is_inverted)
            .and_then(|block| self.history.onset(block));
        if earlier.is_some_and(|onset| onset.edge.re < 0.0 && onset.holds && self.history.opens_frame(onset)) {
            state.blocks_with_carrier = SETTLED;
        }
        // The carrier is back if a level that real samples hold is, or if IQ circles with no axis of its own.
        let has_carrier = if self.history.is_real() {
            !state.is_inverted && self.history.mean(span).norm() > 0.5 * state.pedestal
        } else {
            let changes = span.clone().map(|index| self.history.change(index));
            let (doubled, power) = changes.fold((Complex32::ZERO, f32::MIN_POSITIVE), |(doubled, power), change| {
                (doubled + change * change, power + change.norm_sqr())
            });
            let doubled = doubled / power;
            state.doubled_axis += (doubled - state.doubled_axis) * AXIS_GAIN;
            let clear = [(doubled, CLEAR_AXIS), (state.doubled_axis, FAINT_AXIS)]
                .into_iter()
                .find(|(axis, least)| axis.norm() > *least);
            if let Some((doubled, _)) = clear {
                let line = Complex32::cis(0.5 * doubled.arg());
                axis = if (line * axis.conj()).re < 0.0 { -line } else { line };
            }
            if onset.and_then(|onset| self.is_from_carrier(onset)) == Some(true)
                && onset.is_some_and(|onset| onset.before.norm() > 0.5 * state.pedestal)
            {
                state.blocks_with_carrier = SETTLED;
            }
            self.history.at(span.start).norm() > PEDESTAL_TOLERANCE * PEDESTAL_TOLERANCE * state.pedestal
                || (self.history.at(span.start) - self.history.mean(span)).norm() > 0.5 * state.pedestal
                    && clear.is_none()
        };
        if state.blocks_with_carrier < SETTLED {
            state.blocks_with_carrier = if has_carrier { state.blocks_with_carrier + 1 } else { 0 };
        }
        // The output must not step where the axis turns.
        state.offset += self.history.at(state.next.saturating_sub(1)) * (state.axis - axis).conj();
        state.axis = axis;
    }
}

impl State {
    /// Appends the samples up to `end`, without the pedestal.
    fn restore(&mut self, history: &History, end: usize, [envelope, quadrature]: &mut [Vec<f32>; 2]) {
        let (span, turn) = (self.next..end.max(self.next), self.axis.conj());
        let slope = (history.mean(span.clone()) * turn + self.offset) * (-LEAK / history.block as f32);
        let value = |index: usize| history.at(index) * turn + self.offset + slope * (index - span.start) as f32;
        envelope.extend(span.clone().map(|index| value(index).re));
        if !history.is_real() {
            quadrature.extend(span.clone().map(|index| value(index).im));
        }
        (self.offset, self.next) = (self.offset + slope * span.len() as f32, span.end);
    }
}
