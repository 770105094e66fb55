//! A Type A card at fc/128, in a capture too slow for its subcarrier.
//!
//! The card's load is on for half of each burst, so the burst still shifts the carrier's mean: the
//! Manchester code remains as dips, or as bumps.

use proxscope_dsp::Mix;

use super::burst::Soft;
use super::{edges, manchester};
use crate::demod::{Demodulator, Progress, Scene, Trigger};
use crate::{BitRate, Timing};

/// From this many carrier periods between independent samples, the subcarrier cannot be relied on.
const COARSEST_WITH_SUBCARRIER: f64 = 6.9;
/// In half cycles of the missing subcarrier.
const GROUP: usize = 32;
const LEAD: usize = 48;
const MOST_VALUES: usize = 16 * 9 * 4096;
/// The doubt about the first and last edge, in carrier periods.
const UNCERTAINTY: f64 = 10.0;

pub(in crate::demod) struct Dips {
    trigger: Trigger,
    from: f64,
    half_cycle: f64,
    mix: Mix,
    carrier: f32,
    /// The variance of the frame, and of the noise.
    variance: f32,
    noise: f32,
    levels: Vec<f32>,
    quiet_groups: usize,
}

impl Dips {
    pub(in crate::demod) fn acquire(scene: &Scene<'_>, trigger: Trigger) -> Option<Self> {
        let (signal, planes) = (scene.signal, scene.signal.planes());
        if signal.periods(signal.resolution()) < COARSEST_WITH_SUBCARRIER {
            return None;
        }
        let half_cycle = signal.samples(BitRate::FC_128.subcarrier_period().0 / 2.0);
        let opening = trigger.start..trigger.start + 80.0 * half_cycle;
        let [envelope, quadrature] = planes.map(|plane| plane.cut(opening.clone()));
        let (means, power) = (
            [envelope, quadrature].map(|plane| plane.mean(opening.clone())),
            planes.map(|plane| plane.variance(opening.clone())),
        );
        let products = envelope.values().iter().zip(quadrature.values()).map(|(a, b)| (a - means[0]) * (b - means[1]));
        let between = products.sum::<f32>() / envelope.values().len().max(1) as f32;
        let mix =
            if quadrature.values().is_empty() { Mix([1.0, 0.0]) } else { Mix::strongest(power, between, [1.0; 2]) };
        let variance = mix.variance(power) + 2.0 * mix.0[0] * mix.0[1] * between;
        let noise = mix.variance(scene.noise.variance);

        let from = (trigger.start - LEAD as f64 * half_cycle).max(scene.earliest);
        let carrier = planes[0].mean(from..from + trigger.length);
        (variance > 2.5 * noise).then_some(Self {
            trigger,
            from,
            half_cycle,
            mix,
            carrier,
            variance,
            noise,
            levels: Vec::new(),
            quiet_groups: 0,
        })
    }

    fn position(&self, edge: f64) -> f64 {
        self.from + edge * self.half_cycle
    }

    fn read_group(&mut self, scene: &Scene<'_>) {
        let (planes, first) = (scene.signal.planes(), self.levels.len());
        for edge in first..first + GROUP {
            let cycle = self.position(edge as f64)..self.position(edge as f64 + 2.0);
            self.levels.push(self.mix.0[0] * planes[0].mean(cycle.clone()) + self.mix.0[1] * planes[1].mean(cycle));
        }
        let variance = proxscope_dsp::Trace::new(&self.levels[first..], 0.0).variance(0.0..GROUP as f64);
        let is_quiet = first > LEAD && variance < self.noise + 0.15 * (self.variance - self.noise);
        self.quiet_groups = if is_quiet { self.quiet_groups + 1 } else { 0 };
    }

    /// The levels above the carrier, taking the card's load to move them by `sign`. The carrier is
    /// followed through the unloaded halves, since it drifts by more than a card moves it.
    fn soft(&self, sign: f32) -> Soft {
        let swing = 2.0 * (self.variance - self.noise).sqrt();
        let mut idle = self.levels.iter().take(GROUP / 2).sum::<f32>() / (GROUP / 2) as f32;
        let above_idle = |&level: &f32| {
            let value = sign * (level - idle);
            if value < 0.4 * swing {
                idle += (level - idle) / 24.0;
            }
            value
        };
        Soft { values: self.levels.iter().map(above_idle).collect(), noise: 2.0 * self.noise }
    }

    fn finish(&self, scene: &Scene<'_>) -> Progress {
        let read = |sign: f32| {
            let mut soft = self.soft(sign);
            let burst = soft.next_burst(0)?;
            manchester::read(&soft, burst, scene.verifier.skipped_bits())
        };
        let opening = proxscope_dsp::Trace::new(&self.levels, 0.0);
        let sign = (opening.mean(LEAD as f64..(LEAD + 80) as f64) - opening.mean(0.0..(GROUP / 2) as f64)).signum();
        let reading = read(sign)
            .filter(|reading| self.position(reading.span.start) < self.trigger.start + 2.0 * self.trigger.length);
        let placed = reading.map(|reading| {
            let span = self.position(reading.span.start + 0.5)..self.position(reading.span.end + 0.5);
            let edge = |position| scene.signal.edge(position, scene.signal.samples(UNCERTAINTY));
            edges::finish(reading, Timing::new(edge(span.start), edge(span.end)), span, scene.signal, self.carrier)
        });
        placed.into()
    }
}

impl Demodulator for Dips {
    fn advance(&mut self, scene: &Scene<'_>) -> Progress {
        while self.quiet_groups < 2 && self.levels.len() < MOST_VALUES {
            if self.position((self.levels.len() + GROUP + 2) as f64) > scene.signal.end() {
                return Progress::NeedsSamples;
            }
            self.read_group(scene);
        }
        self.finish(scene)
    }
}
