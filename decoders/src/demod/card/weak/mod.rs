//! The fallback for a card at fc/128 that is too weak for the tracking loop.
//!
//! Nothing is decided until the frame is over. The subcarrier's phase is then fitted to all of it, the frame's parts are
//! placed by maximum likelihood, and [soft decisions](crate::demod::soft_decision) give the bytes. Only a right CRC
//! makes a frame.

mod type_a;
mod type_b;

use std::ops::Range;

use proxscope_dsp::internal::{FittedSubcarrier, SubcarrierEstimate, SubcarrierFit};

use super::{CardReading, edges};
use crate::demod::confidence::Margins;
use crate::demod::soft_decision;
use crate::demod::{Candidate, Context, Demodulator, LOOK_BACK, Progress, Reading, Rejection, Searched, Trigger};
use crate::{BitRate, CARRIER_HZ, CardType, Frame, Periods, Side};

// In carrier periods.
/// The stretch around a trigger that must hold a subcarrier: 32 bits, just over the shortest frame with a CRC.
const OPENING: Range<f64> = -512.0..3584.0;
/// A frame of 256 bytes, with the longest guard times, takes 29 ms.
const LONGEST: f64 = 0.04 * CARRIER_HZ;

// The opening's power, over the noise on one cycle.
/// Noise alone has an rms of 0.088 there, so this is a false-alarm probability of e^-8.
const WEAKEST: f32 = 0.25;
/// From here the detector fires within the look-back, so a scheduled look leaves the frame to it.
const DETECTED: f32 = 2.5;
/// From here the tracking loop reads every frame: 7 standard deviations for a Manchester bit.
const STRONGEST: f32 = 12.0;
/// A quick test for the same: no card under `DETECTED` raises the envelope's variance to this multiple of the noise's.
const BUSY: f32 = 5.0;

/// An opening with under this share of the frame's power held only part of it, so a later look may do better.
const FULL_OPENING: f32 = 0.75;

pub(in crate::demod) struct WeakCard {
    trigger: Trigger,
    carrier: f32,
    opening_power: f32,
    fit: SubcarrierFit,
}

impl WeakCard {
    pub(in crate::demod) fn acquire(
        context: &Context<'_>,
        Candidate { trigger, .. }: Candidate,
    ) -> Result<Self, Rejection> {
        let is_scheduled = !trigger.is_promising();
        let is_possible = (trigger.toned || is_scheduled)
            && !trigger.strong
            && trigger.start >= context.earliest_card[Searched::WEAK];
        let filter = context.subcarriers.at_fc_16().filter(|_| is_possible).ok_or(Rejection::NoOpening)?;
        let signal = context.signal;
        let first = (trigger.start + signal.samples(OPENING.start)).max(context.earliest);
        let variance = signal.envelope().variance(first..trigger.start + signal.samples(OPENING.end));
        if is_scheduled && variance > BUSY * context.noise.variance[0] {
            return Err(Rejection::NoOpening);
        }
        let cycles = ((OPENING.end - OPENING.start) / BitRate::FC_128.subcarrier_period().0) as usize;
        let opening =
            SubcarrierEstimate::measure(filter, signal.components(), first, cycles, context.noise.at_subcarrier);
        if !(WEAKEST..if is_scheduled { DETECTED } else { STRONGEST }).contains(&(opening.power / opening.noise)) {
            return Err(Rejection::NoOpening);
        }
        let from = (trigger.start - signal.samples(LOOK_BACK)).max(context.earliest).max(signal.envelope().start());
        let carrier = signal.envelope().mean(from..from + trigger.length);
        Ok(Self { trigger, carrier, opening_power: opening.power, fit: SubcarrierFit::new(opening, from) })
    }

    fn read(&self, context: &Context<'_>, fitted: &FittedSubcarrier) -> Option<Reading> {
        let FittedSubcarrier { chips, mix, noise, .. } = fitted;
        let latest = self.trigger.start + context.signal.samples(OPENING.end);
        let latest_start = (context.signal.periods(latest - chips.position(0.0)) / 8.0) as usize;
        let halves = HalfCycles::new(fitted);
        let reading = type_a::read(&halves, latest_start).or_else(|| type_b::read(&halves, latest_start))?;
        let may_start_earlier = reading.frame.card_type == CardType::B && reading.span.start < type_b::BIT as f64 * 4.0;
        let lock = edges::Lock { chips, mix: *mix, noise: *noise, carrier: self.carrier };
        let mut reading = Reading { is_soft: true, ..edges::place(reading, &lock, context) };
        if let Some(timing) = reading.frame.timing.as_mut().filter(|_| may_start_earlier) {
            timing.start.uncertainty = Periods(LOOK_BACK);
        }
        Some(reading)
    }
}

impl Demodulator for WeakCard {
    fn advance(&mut self, context: &Context<'_>) -> Progress {
        let Some(filter) = context.subcarriers.at_fc_16() else { return Progress::Rejected(Rejection::NoOpening) };
        let [earliest_end, latest_end] =
            [OPENING.end, LONGEST].map(|end| self.trigger.start + context.signal.samples(end));
        while self.fit.needs(filter) < if self.fit.has_ended() { earliest_end } else { latest_end } {
            if self.fit.needs(filter) > context.signal.end() {
                return Progress::NeedsSamples;
            }
            self.fit.step(filter, context.signal.components());
        }
        let fitted = self.fit.finish(filter);
        if let Some(reading) = self.read(context, &fitted) {
            return Ok(reading).into();
        }
        if self.opening_power < FULL_OPENING * fitted.power {
            return Progress::Rejected(Rejection::TooWeak);
        }
        let span = self.trigger.start..self.fit.position(filter) - context.signal.samples(OPENING.end);
        Progress::Searched(Searched { subcarrier: Searched::WEAK, span, lasting: false }, Rejection::TooWeak)
    }
}

/// Running sums over the half cycles, so that any stretch takes one subtraction.
struct HalfCycles {
    /// Of the subcarrier: the half cycles with alternating signs.
    tones: Vec<f32>,
    /// Of the carrier's level.
    levels: Vec<f32>,
    power: f32,
    /// The variance of the noise on a cycle's amplitude.
    noise: f32,
}

impl HalfCycles {
    fn new(FittedSubcarrier { chips, power, noise, .. }: &FittedSubcarrier) -> Self {
        let (mut tones, mut levels, mut sums) = (vec![0.0], vec![0.0], (0.0, 0.0));
        let base = chips.halves().first().copied().unwrap_or_default();
        for (halves, edges) in chips.halves().chunks(32).zip(chips.edges().chunks(32)) {
            let mean = halves.iter().sum::<f32>() / halves.len() as f32;
            for ((half, edge), sign) in halves.iter().zip(edges).zip([1.0, -1.0].into_iter().cycle()) {
                sums = (sums.0 + sign * (half - mean), sums.1 + (half - base) + (edge - base));
                tones.push(sums.0);
                levels.push(sums.1);
            }
        }
        Self { tones, levels, power: power.max(f32::MIN_POSITIVE), noise: noise.max(f32::MIN_POSITIVE) }
    }

    fn len(&self) -> usize {
        self.tones.len() - 1
    }

    /// The summed amplitudes of the cycles in `span`.
    fn tone(&self, span: Range<usize>) -> f32 {
        self.tones[span.end] - self.tones[span.start]
    }

    /// The log-likelihood ratio of a subcarrier of this signed `amplitude` throughout `span`, against silence.
    fn likelihood(&self, span: Range<usize>, amplitude: f32) -> f32 {
        amplitude * (self.tone(span.clone()) - 0.25 * amplitude * span.len() as f32) / self.noise
    }
}

/// The frame that bits with these log-likelihood ratios spell, if its CRC is right.
fn decide(card_type: CardType, ratios: &[f32], span: Range<usize>, amplitude: f32) -> Option<CardReading> {
    let frame = Frame::new(card_type, Side::Picc, BitRate::FC_128, soft_decision::decide(card_type, ratios)?);
    let mut margins = Margins::default();
    ratios.iter().for_each(|ratio| margins.add(ratio.abs()));
    // In Gaussian noise, a log-likelihood ratio's variance is twice its mean.
    let (noise, score) = (2.0 * margins.mean(), frame.bits as f32);
    Some(CardReading::new(frame, span.start as f64..span.end as f64, amplitude, margins, noise, score))
}
