//! A second opinion on a Type A card at fc/128, from the [shape](super::template) of its bursts.
//! It needs no subcarrier, but times the frame only roughly and cannot see a collision.

use proxscope_dsp::Trace;
use proxscope_dsp::internal::Mix;

use super::manchester::{Bit, Framer};
use super::template::{self, BINS, BINS_IN_BIT};
use super::{CardReading, edges};
use crate::demod::{Clues, Demodulator, LOOK_BACK, NoCard, Progress, Scene, Trigger};
use crate::{Reception, Timing};

// In carrier periods.
const BIN: f64 = 2.0;
/// From this far between independent samples, the subcarrier cannot be relied on.
const COARSEST_WITH_SUBCARRIER: f64 = 6.9;
/// The stretch after a trigger that must be modulated: the shortest frame.
const OPENING: f64 = 640.0;
const UNCERTAINTY: f64 = 12.0;

/// Fainter bursts than this share of the carrier are lost among its own wobbles.
const FAINTEST: f32 = 0.002;
const LEAST_RIPPLE: f32 = 0.3;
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
        scene: &Scene<'_>,
        Clues { trigger, unread_subcarrier, .. }: Clues,
    ) -> Option<Self> {
        if Self::has_ripple(scene) && !unread_subcarrier {
            return None;
        }
        let (signal, planes, earliest) = (scene.signal, scene.signal.planes(), scene.earliest_card[NoCard::BURSTS]);
        let opening = trigger.start + trigger.length..trigger.start + signal.samples(OPENING);
        let variances = planes.map(|plane| plane.variance(opening.clone()));
        let scatter = 4.0 * (2.0 * signal.resolution() / (opening.end - opening.start)).sqrt() as f32;
        if trigger.start < earliest
            || (0..2).all(|plane| variances[plane] <= (1.0 + scatter) * scene.noise.variance[plane])
        {
            return None;
        }
        let between = planes[0].covariance(planes[1], opening);
        let mix =
            if variances[1] > 0.0 { Mix::strongest(variances, between, scene.noise.variance) } else { Mix::ENVELOPE };
        let noise = mix.variance(scene.noise.variance);
        let power = mix.variance(variances) + 2.0 * mix.0[0] * mix.0[1] * between - noise;
        let from = (trigger.start - signal.samples(LOOK_BACK)).max(scene.earliest);
        let carrier = planes[0].mean(from..from + trigger.length);
        Some(Self {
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

    fn has_ripple(scene: &Scene<'_>) -> bool {
        scene.signal.periods(scene.signal.resolution()) < COARSEST_WITH_SUBCARRIER
    }

    fn position(&self, bin: usize) -> f64 {
        self.from + bin as f64 * self.bin
    }

    fn read_group(&mut self, scene: &Scene<'_>) {
        let (planes, first) = (scene.signal.planes(), self.bins.len());
        let span = self.position(first)..self.position(first + GROUP);
        let mixed = self.mix.of(planes, span.start - 1.0..span.end + 1.0, &mut self.mixed);
        self.bins.extend(mixed.means::<GROUP>(span.start, self.bin, self.bin));
        if span.start < self.trigger.start {
            return;
        }
        let power =
            Trace::new(&self.bins[first..], 0.0).variance(0.0..GROUP as f64) - self.noise * self.share_of_noise(scene);
        let scatter = (2.0 * scene.signal.resolution().max(self.bin) / (span.end - span.start)).sqrt() as f32;
        if power <= 0.02 * self.power + 0.7 * scatter * self.noise * self.share_of_noise(scene) {
            self.quiet_groups += 1;
        } else {
            self.quiet_groups = 0;
            self.power += 0.4 * (power.min(4.0 * self.power) - self.power);
        }
    }

    /// What a bin keeps of the noise's variance.
    fn share_of_noise(&self, scene: &Scene<'_>) -> f32 {
        let samples = self.bin / scene.signal.resolution();
        (if samples < 1.0 { 1.0 - samples / 3.0 } else { (samples - 1.0 / 3.0) / (samples * samples) }) as f32
    }

    fn read(&self, scene: &Scene<'_>) -> Option<CardReading> {
        let has_ripple = Self::has_ripple(scene);
        let trigger_bin = ((self.trigger.start - self.from) / self.bin) as usize;
        let (bits, ripples) = template::bits(&self.bins, trigger_bin, has_ripple);
        let noise = 2.0 * self.mix.variance(scene.white_noise()) / (BINS_IN_BIT as f64 / 2.0 * self.bin) as f32;
        let trigger_bit = trigger_bin / BINS_IN_BIT;
        let lasting = |index: usize| {
            bits.get(index..index + 3).map_or(0.0, |bits| bits.iter().map(|bit| bit.size).fold(f32::MAX, f32::min))
        };
        let near_trigger = trigger_bit.saturating_sub(1)..trigger_bit + 3;
        let largest = near_trigger.clone().map(lasting).fold(0.0, f32::max);
        let noticed = near_trigger.into_iter().find(|&index| lasting(index) > 0.5 * largest)?;

        let read_as = |inverted: bool| {
            let bit = |index: usize| {
                bits.get(index).map_or(Bit::default(), |&bit| Bit { value: bit.value != inverted, ..bit })
            };
            let framer =
                Framer { bit, size_noise: noise, margin_noise: noise, skipped_bits: scene.verifier.skipped_bits() };
            framer.frame_around(noticed)
        };
        // Dips and bumps are each other's inverse. Only one of them opens with a start bit.
        let readings = read_as(false).into_iter().chain((!has_ripple).then(|| read_as(true)).flatten());
        // Where a subcarrier would show, dips without one are only the card's changing load.
        let ripples_enough = |reading: &CardReading| {
            let sent = bits.iter().zip(&ripples).filter(|(bit, _)| reading.span.contains(&bit.edge));
            sent.map(|(bit, ripple)| ripple - LEAST_RIPPLE * bit.margin).sum::<f32>() > 0.0
        };
        readings
            .filter(|reading| ripples_enough(reading) && self.is_manchester(scene, &bits, reading))
            .max_by(|a, b| a.evidence.total_cmp(&b.evidence))
    }

    fn finish(&self, scene: &Scene<'_>) -> Progress {
        let position = |edge: f64| self.from + edge * (BINS / 2) as f64 * self.bin;
        let is_at_trigger =
            |reading: &CardReading| position(reading.span.start) < self.trigger.start + 1.5 * self.trigger.length;
        let Some(reading) = self.read(scene).filter(|reading| is_at_trigger(reading)) else {
            // Reading it again from the next cell could help only if it was short, or began late.
            let active = self.position(self.bins.len().saturating_sub((self.quiet_groups + 1) * GROUP));
            let span = self.trigger.start
                ..self.trigger.start + ((active - self.trigger.start) / 8.0 - scene.signal.samples(OPENING)).max(0.0);
            return Progress::NoCard(NoCard { subcarrier: NoCard::BURSTS, span, lasting: false });
        };
        let span = position(reading.span.start)..position(reading.span.end);
        let edge = |position| scene.signal.edge(position, scene.signal.samples(UNCERTAINTY));
        let start =
            edges::clear_start(scene, self.mix, span.start, 0.5 * BINS as f64 * self.bin).unwrap_or(edge(span.start));
        let mut reading = edges::finish(reading, Timing::new(start, edge(span.end)), span, scene.signal, self.carrier);
        // The subcarrier's own reading is timed better, and wins if it is as good.
        reading.evidence -= 2.0;
        reading.frame.reception =
            reading.frame.reception.map(|reception| Reception { depth: (2.0 * reception.depth).min(1.0), ..reception });
        Some(reading).into()
    }

    /// Any modulation differs somehow between the halves of a bit. A card's bursts account for all
    /// that varies, in every bit.
    fn is_manchester(&self, scene: &Scene<'_>, bits: &[Bit], reading: &CardReading) -> bool {
        let (bins, noise) = (Trace::new(&self.bins, 0.0), self.noise * self.share_of_noise(scene));
        let sent: Vec<&Bit> = bits.iter().filter(|bit| reading.span.contains(&bit.edge)).collect();
        let is_explained = |bit: &&&Bit| {
            let first = bit.edge * (BINS / 2) as f64;
            let variance = bins.variance(first..first + BINS_IN_BIT as f64);
            variance < 2.0 * noise + 0.8 * bit.margin * bit.margin && bit.margin > FAINTEST * self.carrier
        };
        10 * sent.iter().filter(is_explained).count() >= 9 * sent.len()
    }
}

impl Demodulator for Bursts {
    fn advance(&mut self, scene: &Scene<'_>) -> Progress {
        while self.quiet_groups < ENDING_GROUPS && self.bins.len() < MOST_BINS {
            if self.position(self.bins.len() + GROUP + BINS) > scene.signal.end() {
                return Progress::NeedsSamples;
            }
            self.read_group(scene);
        }
        self.finish(scene)
    }
}
