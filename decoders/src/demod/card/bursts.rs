//! The fallback for a Type A card at fc/128: reads it from the [shape](super::template) of its bursts.
//! It needs no subcarrier, but times the frame only roughly and cannot see a collision.

use proxscope_dsp::Trace;
use proxscope_dsp::internal::Mix;

use super::manchester::{Bit, Framer};
use super::template::{self, BINS, BINS_IN_BIT};
use super::{CardReading, edges};
use crate::demod::{
    Candidate, Context, Demodulator, LOOK_BACK, Progress, Rejection, Searched, Trigger, best_by, score,
};
use crate::{Reception, Timing};

// In carrier periods.
const BIN: f64 = 2.0;
/// Between independent samples: just under 2 MS/s, below which a receiver filters the subcarrier out.
const COARSEST_WITH_SUBCARRIER: f64 = 6.9;
/// The stretch after a trigger that must be modulated: the shortest frame.
const OPENING: f64 = 640.0;
const UNCERTAINTY: f64 = 12.0;

// All tuned.
/// Bursts under this share of the carrier cannot be told from its own fluctuation.
const FAINTEST: f32 = 0.002;
/// The share of a bit's margin that must come from the subcarrier, where the capture can hold one.
const LEAST_RIPPLE: f32 = 0.3;
/// Standard deviations by which the opening's variance exceeds the noise's.
const SIGNIFICANT: f32 = 4.0;
/// A group is quiet under this share of the frame's power, plus this many standard deviations of the noise's.
const QUIET: [f32; 2] = [0.02, 0.7];
/// Beside a bit's power, what a narrow receiver's ringing and the carrier's drift leave in silent bits (-33 dB).
const DISTORTION: f32 = 5e-4;
/// A group with this many times the tracked power opens something else, which needs a trigger and a mix of its own.
const OTHER_SIGNAL: f32 = 300.0;
/// How far each group moves the tracked power.
const POWER_GAIN: f32 = 0.4;
/// A Manchester bit varies by less than these multiples of the noise and of its squared margin together.
const EXPLAINED: [f32; 2] = [2.0, 0.8];

const GROUP: usize = 2 * BINS_IN_BIT;
const ENDING_GROUPS: usize = 5;
const MOST_BINS: usize = 9 * 1024 * BINS_IN_BIT;

pub(in crate::demod) struct Bursts {
    trigger: Trigger,
    from: f64,
    bin: f64,
    mix: Mix,
    mixed: Vec<f32>,
    carrier: f32,
    /// The noise's variance, and the recent variance beyond it.
    noise: f32,
    power: f32,
    bins: Vec<f32>,
    quiet_groups: usize,
}

impl Bursts {
    pub(in crate::demod) fn acquire(
        context: &Context<'_>,
        Candidate { trigger, unread_subcarrier, .. }: Candidate,
    ) -> Result<Self, Rejection> {
        if Self::has_ripple(context) && !unread_subcarrier {
            return Err(Rejection::NoOpening);
        }
        let (signal, components, earliest) =
            (context.signal, context.signal.components(), context.earliest_card[Searched::BURSTS]);
        let opening = trigger.start + trigger.length..trigger.start + signal.samples(OPENING);
        let variances = components.map(|component| component.variance(opening.clone()));
        let scatter = SIGNIFICANT * (2.0 * signal.resolution() / (opening.end - opening.start)).sqrt() as f32;
        if trigger.start < earliest
            || (0..2).all(|component| variances[component] <= (1.0 + scatter) * context.noise.variance[component])
        {
            return Err(Rejection::NoOpening);
        }
        let between = components[0].covariance(components[1], opening);
        let mix =
            if variances[1] > 0.0 { Mix::strongest(variances, between, context.noise.variance) } else { Mix::ENVELOPE };
        let noise = mix.variance(context.noise.variance);
        let power = mix.variance(variances) + 2.0 * mix.0[0] * mix.0[1] * between - noise;
        let from = (trigger.start - signal.samples(LOOK_BACK)).max(context.earliest);
        let carrier = components[0].mean(from..from + trigger.length);
        Ok(Self {
            trigger,
            from,
            bin: signal.samples(BIN),
            mix,
            mixed: Vec::new(),
            carrier,
            noise,
            power,
            bins: Vec::new(),
            quiet_groups: 0,
        })
    }

    fn has_ripple(context: &Context<'_>) -> bool {
        context.signal.periods(context.signal.resolution()) < COARSEST_WITH_SUBCARRIER
    }

    fn position(&self, bin: usize) -> f64 {
        self.from + bin as f64 * self.bin
    }

    fn read_group(&mut self, context: &Context<'_>) {
        let (components, first) = (context.signal.components(), self.bins.len());
        let span = self.position(first)..self.position(first + GROUP);
        let mixed = self.mix.of(components, span.start - 1.0..span.end + 1.0, &mut self.mixed);
        self.bins.extend(mixed.means::<GROUP>(span.start, self.bin, self.bin));
        if span.start < self.trigger.start {
            return;
        }
        let power = Trace::new(&self.bins[first..], 0.0).variance(0.0..GROUP as f64)
            - self.noise * self.share_of_noise(context);
        let scatter = (2.0 * context.signal.resolution().max(self.bin) / (span.end - span.start)).sqrt() as f32;
        if power > OTHER_SIGNAL * self.power && !Self::has_ripple(context) {
            self.bins.truncate(first);
            self.quiet_groups = ENDING_GROUPS;
        } else if power <= QUIET[0] * self.power + QUIET[1] * scatter * self.noise * self.share_of_noise(context) {
            self.quiet_groups += 1;
        } else {
            self.quiet_groups = 0;
            self.power += POWER_GAIN * (power.min(4.0 * self.power) - self.power);
        }
    }

    /// What a bin keeps of the noise's variance.
    fn share_of_noise(&self, context: &Context<'_>) -> f32 {
        let samples = self.bin / context.signal.resolution();
        (if samples < 1.0 { 1.0 - samples / 3.0 } else { (samples - 1.0 / 3.0) / (samples * samples) }) as f32
    }

    fn read(&self, context: &Context<'_>) -> Option<CardReading> {
        let has_ripple = Self::has_ripple(context);
        let trigger_bin = ((self.trigger.start - self.from) / self.bin) as usize;
        let (bits, ripples) = template::bits(&self.bins, trigger_bin, has_ripple);
        let noise = 2.0 * self.mix.variance(context.white_noise()) / (BINS_IN_BIT as f64 / 2.0 * self.bin) as f32;
        let trigger_bit = trigger_bin / BINS_IN_BIT;
        let lasting = |index: usize| {
            bits.get(index..index + 3).map_or(0.0, |bits| bits.iter().map(|bit| bit.size).fold(f32::MAX, f32::min))
        };
        let near_trigger = trigger_bit.saturating_sub(1)..trigger_bit + 3;
        let largest = near_trigger.clone().map(lasting).fold(0.0, f32::max);
        let detected = near_trigger.into_iter().find(|&index| lasting(index) > 0.5 * largest)?;

        let noise = if has_ripple { noise } else { noise.max(DISTORTION * largest * largest) };

        let read_as = |inverted: bool| {
            let bit = |index: usize| {
                bits.get(index).map_or(Bit::default(), |&bit| Bit { value: bit.value != inverted, ..bit })
            };
            let framer =
                Framer { bit, size_noise: noise, margin_noise: noise, skipped_bits: context.verifier.skipped_bits() };
            framer.frame_around(detected)
        };
        // Dips and bumps are each other's inverse. Only one of them opens with a start bit.
        let readings = read_as(false).into_iter().chain((!has_ripple).then(|| read_as(true)).flatten());
        // Where a subcarrier would show, dips without one are only the card's changing load.
        let ripples_enough = |reading: &CardReading| {
            let sent = bits.iter().zip(&ripples).filter(|(bit, _)| reading.span.contains(&bit.edge));
            sent.map(|(bit, ripple)| ripple - LEAST_RIPPLE * bit.margin).sum::<f32>() > 0.0
        };
        let readings =
            readings.filter(|reading| ripples_enough(reading) && self.is_manchester(context, &bits, reading));
        best_by(readings, |reading| reading.score)
    }

    fn finish(&self, context: &Context<'_>) -> Progress {
        let position = |edge: f64| self.from + edge * (BINS / 2) as f64 * self.bin;
        let is_at_trigger =
            |reading: &CardReading| position(reading.span.start) < self.trigger.start + 1.5 * self.trigger.length;
        let reading = self.read(context);
        // A frame that starts later gets a trigger of its own, which must not be passed over.
        let later =
            reading.as_ref().filter(|reading| !is_at_trigger(reading)).map(|reading| position(reading.span.start));
        let Some(reading) = reading.filter(is_at_trigger) else {
            // Reading it again from the next cell could help only if it was short, or began late.
            let active = self.position(self.bins.len().saturating_sub((self.quiet_groups + 1) * GROUP));
            let span = self.trigger.start
                ..self.trigger.start + ((active - self.trigger.start) / 8.0 - context.signal.samples(OPENING)).max(0.0);
            let span = span.start
                ..later.map_or(span.end, |start| span.end.min(start - 2.0 * self.trigger.length).max(span.start));
            return Progress::Searched(
                Searched { subcarrier: Searched::BURSTS, span, lasting: false },
                Rejection::NoOpening,
            );
        };
        let span = position(reading.span.start)..position(reading.span.end);
        let edge = |position| context.signal.edge(position, context.signal.samples(UNCERTAINTY));
        let start =
            edges::clear_start(context, self.mix, span.start, 0.5 * BINS as f64 * self.bin).unwrap_or(edge(span.start));
        let mut reading =
            edges::finish(reading, Timing::new(start, edge(span.end)), span, context.signal, self.carrier);
        reading.score -= score::WITHOUT_SUBCARRIER;
        reading.frame.reception =
            reading.frame.reception.map(|reception| Reception { depth: (2.0 * reception.depth).min(1.0), ..reception });
        Ok(reading).into()
    }

    /// Any modulation differs somehow between the halves of a bit. A card's bursts account for all
    /// that varies, in nine bits out of ten.
    fn is_manchester(&self, context: &Context<'_>, bits: &[Bit], reading: &CardReading) -> bool {
        let (bins, noise) = (Trace::new(&self.bins, 0.0), self.noise * self.share_of_noise(context));
        let sent: Vec<&Bit> = bits.iter().filter(|bit| reading.span.contains(&bit.edge)).collect();
        let is_explained = |bit: &&&Bit| {
            let first = bit.edge * (BINS / 2) as f64;
            let variance = bins.variance(first..first + BINS_IN_BIT as f64);
            variance < EXPLAINED[0] * noise + EXPLAINED[1] * bit.margin * bit.margin
                && bit.margin > FAINTEST * self.carrier
        };
        10 * sent.iter().filter(is_explained).count() >= 9 * sent.len()
    }
}

impl Demodulator for Bursts {
    fn advance(&mut self, context: &Context<'_>) -> Progress {
        while self.quiet_groups < ENDING_GROUPS && self.bins.len() < MOST_BINS {
            if self.position(self.bins.len() + GROUP + BINS) > context.signal.end() {
                return Progress::NeedsSamples;
            }
            self.read_group(context);
        }
        self.finish(context)
    }
}
