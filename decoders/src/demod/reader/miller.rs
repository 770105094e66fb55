//! Modified Miller: a Type A reader from fc/128 to fc/16.
//!
//! ```text
//!         start   0     1     1     0     0    end
//!         Z     Z     X     X     Y     Z     Z     Y
//! ‾‾‾‾‾‾‾\_/‾‾‾\_/‾‾‾‾‾‾\_/‾‾‾\_/‾‾‾‾‾‾\_/‾‾‾\_/‾‾‾‾‾‾‾‾‾‾
//! ```
//!
//! Pauses lie on a grid of half bits. One in the middle of a bit is a 1; every other bit is a 0.
//! The second pause comes one bit or one and a half after the first, which gives the rate.

use std::ops::Range;

use proxscope_dsp::Slope;

use super::dip::Dip;
use super::pause::{self, Pause};
use crate::demod::confidence::Margins;
use crate::demod::{Context, Demodulator, LONGEST_FRAME, Progress, Reading, Rejection, score};
use crate::parity::Unpacked;
use crate::verify::is_request;
use crate::{BitRate, CardType, ClockRatio, Frame, FrameError, Side, Timing};

/// As a share of the carrier: half the depth of the shallowest legal pause, that of fc/16.
const SHALLOWEST: f32 = 0.2;
/// The intervals of 1 and 1.5 bits at each rate are 4:3 apart or more, so ±1/7 keeps them distinct.
const RATE_TOLERANCE: f64 = 0.14;
/// How far a pause may lie from the grid, in half bits. Tuned.
const GRID_TOLERANCE: f64 = 0.36;
/// The widest first pause and the widest later one, in half bits; a later one's width beside the first. Tuned.
const WIDEST: [f64; 2] = [1.5, 1.6];
const WIDTHS: Range<f64> = 0.35..2.4;
/// The most of a pause's area that its edges need to be confirmed, however noisy they are. Tuned.
const LARGEST_EDGE_AREA: f32 = 0.2;
/// How far every fourth pause moves the tracked levels. Tuned.
const LEVEL_GAIN: f32 = 1.0 / 8.0;
/// Half bits without a pause after which even a damaged frame is over.
const LONGEST_SILENCE: f64 = 8.5;
/// More zeros than parity allows: a card's subcarrier, or the preamble of NFC-F.
const PREAMBLE_PAUSES: usize = 20;
/// In carrier periods: more than the longest time between the pauses of a frame.
const ISOLATION: f64 = 300.0;
const PAUSES_TIMED: usize = 6;

pub(in crate::demod) struct Miller {
    first: Dip,
    /// No pause came just before the first, so this is not the tail of a frame.
    is_isolated: bool,
    /// The levels as they are now.
    levels: Dip,
    rate: BitRate,
    half_bit: f64,
    recent: Vec<Pause>,
    count: usize,
    search_from: f64,
    bits: Vec<bool>,
    violations: usize,
    margins: Margins,
}

impl Miller {
    pub(in crate::demod) fn acquire(context: &Context<'_>, first: Dip) -> Result<Self, Rejection> {
        if first.depth() < SHALLOWEST * first.high {
            return Err(Rejection::ShallowPause);
        }
        let before = first.fall - context.signal.samples(ISOLATION)..first.fall - first.width();
        let lowest_before = context.signal.envelope().lowest_mean(before.clone(), first.width().ceil() as usize);
        let mut miller = Self {
            first,
            is_isolated: before.start >= 0.0 && lowest_before.is_some_and(|lowest| lowest > first.threshold()),
            levels: first,
            rate: BitRate::FC_128,
            half_bit: context.signal.samples(64.0),
            recent: vec![Pause { fall: first.fall, rise: first.rise, slot: 0 }],
            count: 1,
            search_from: first.rise + 1.0,
            bits: Vec::new(),
            violations: 0,
            margins: Margins::default(),
        };
        let (fall, rise) = miller.next_dip(context).ok_or(Rejection::NoBitRate)?;
        let interval = context.signal.periods(0.5 * (fall + rise - first.fall - first.rise));
        let fits = |rate: &BitRate| {
            [1.0, 1.5].iter().any(|bits| (interval / rate.etu().0 / bits - 1.0).abs() < RATE_TOLERANCE)
        };
        miller.rate =
            BitRate::ALL.into_iter().filter(|rate| !rate.is_very_high()).find(fits).ok_or(Rejection::NoBitRate)?;
        miller.half_bit = context.signal.samples(miller.rate.etu().0 / 2.0);
        (first.width() < WIDEST[0] * miller.half_bit).then_some(miller).ok_or(Rejection::NoBitRate)
    }

    fn last(&self) -> Pause {
        self.recent[self.recent.len() - 1]
    }

    fn next_dip(&self, context: &Context<'_>) -> Option<(f64, f64)> {
        let (envelope, threshold) = (context.signal.envelope(), self.levels.threshold());
        let width = self.first.width();
        let area = self.levels.edge_area(context, width).min(LARGEST_EDGE_AREA * self.levels.depth() * width as f32);
        let latest = self.last().rise + LONGEST_SILENCE * self.half_bit;
        let fall = envelope.next_edge(self.search_from..latest, threshold, Slope::Falling, area)?;
        let rise = envelope.next_edge(fall + 1.0..fall + 4.0 * self.half_bit, threshold, Slope::Rising, area)?;
        Some((fall, rise))
    }

    /// The bits so far, taking the last pause as the frame's last. A closing Z is not data.
    fn air_bits(&self) -> &[bool] {
        let closing = usize::from(self.last().slot.is_multiple_of(2));
        &self.bits[..self.bits.len().saturating_sub(closing)]
    }

    /// Takes the next pause. Returns whether there may be more.
    fn step(&mut self, context: &Context<'_>) -> bool {
        let Some((fall, rise)) = self.next_dip(context) else { return false };
        self.search_from = rise + 1.0;
        let (last, width) = (self.last(), rise - fall);
        let distance = (0.5 * (fall + rise) - last.centre()) / self.half_bit;
        let slots = distance.round() as usize;
        let longest_legal = 3 + last.slot % 2;
        let length = self.air_bits().len();
        if slots > longest_legal && (length == 7 || length > 0 && length.is_multiple_of(9)) {
            return false;
        }
        let is_pause = WIDTHS.contains(&(width / self.first.width())) && width < WIDEST[1] * self.half_bit;
        if !is_pause || slots < 2 || (distance - slots as f64).abs() > GRID_TOLERANCE {
            self.violations += 1;
        } else {
            self.violations += usize::from(slots > longest_legal);
            self.accept(context, Pause { fall, rise, slot: last.slot + slots });
        }
        self.violations <= 1 + self.count / 8 && self.bits.len() < 9 * LONGEST_FRAME && !self.is_preamble()
    }

    fn is_preamble(&self) -> bool {
        self.count == PREAMBLE_PAUSES && !self.bits.contains(&true)
    }

    fn accept(&mut self, context: &Context<'_>, pause: Pause) {
        let envelope = context.signal.envelope();
        let (gap, quarter) = (pause.fall - self.last().rise, (pause.rise - pause.fall) / 4.0);
        let low = envelope.mean(pause.fall + quarter..pause.rise - quarter);
        self.margins.add(self.levels.threshold() - low);
        // The card's load moves the carrier during a long frame.
        if self.count.is_multiple_of(4) {
            self.levels.high +=
                (envelope.mean(pause.fall - 0.4 * gap..pause.fall - 0.15 * gap) - self.levels.high) * LEVEL_GAIN;
            self.levels.low += (low - self.levels.low) * LEVEL_GAIN;
        }
        self.bits.resize(pause.slot / 2 - 1, false);
        self.bits.push(pause.slot % 2 == 1);
        if self.recent.len() == PAUSES_TIMED {
            self.recent.remove(0);
        }
        self.recent.push(pause);
        self.count += 1;
    }

    fn finish(&self, context: &Context<'_>) -> Result<Reading, Rejection> {
        let air = self.air_bits();
        // Short frames and single bytes exist only at fc/128.
        if air.len() < if self.rate == BitRate::FC_128 { 7 } else { 18 } || self.is_preamble() {
            return Err(if self.is_preamble() { Rejection::Preamble } else { Rejection::TooShort });
        }
        let unpacked = Unpacked::new(air, 0);
        let score = unpacked.bits as f32
            - score::MILLER_PARITY_ERROR * unpacked.parity_errors as f32
            - score::PAUSE_OFF_GRID * self.violations as f32;
        let mut frame = Frame::new(CardType::A, Side::Pcd, self.rate, Vec::new());
        unpacked.fill(&mut frame);
        if (self.violations > 0 || !self.is_isolated && !is_request(&frame)) && frame.payload().is_none() {
            frame.mark(FrameError::Framing);
        }
        let noise = context.white_noise()[0] / (0.5 * self.first.width()).max(context.signal.resolution()) as f32;
        let mut margins = self.margins;
        if !self.is_isolated {
            margins.doubt();
        }
        frame.reception = Some(margins.reception(noise, self.first.high, self.first.depth()));

        let start = pause::start(context, &self.first);
        let end = pause::end(context, &self.levels, &self.recent, self.half_bit, self.rate);
        let mut timing = Timing::new(start, end);
        timing.last_bit = air.last().copied();
        timing.clock = Some(self.clock(context));
        Ok(Reading::new(frame, timing, self.first.fall..self.last().rise, 4.0 * self.half_bit, score))
    }

    fn clock(&self, context: &Context<'_>) -> ClockRatio {
        let measured = self.last().fall - self.first.fall;
        // The first pause meets a field that has had longer to settle, so it may differ a little.
        let error =
            (std::f64::consts::SQRT_2 * self.first.edge_uncertainty(context)).hypot(context.signal.samples(0.5));
        ClockRatio { ratio: self.last().slot as f64 * self.half_bit / measured, uncertainty: error / measured }
    }
}

impl Demodulator for Miller {
    fn advance(&mut self, context: &Context<'_>) -> Progress {
        while self.last().rise + (LONGEST_SILENCE + 5.0) * self.half_bit < context.signal.end() {
            if !self.step(context) {
                return self.finish(context).into();
            }
        }
        Progress::NeedsSamples
    }
}
