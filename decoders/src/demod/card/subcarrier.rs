//! Finds which subcarrier a trigger holds, reads it to its end, and looks for a frame in it.

use std::cell::RefCell;
use std::ops::Range;

use proxscope_dsp::internal::{HalfCycleFilter, Mix, SubcarrierEstimate, SubcarrierLoop};

use super::soft::{Burst, Soft};
use super::{CardReading, bpsk, edges, on_off};
use crate::demod::{
    Candidate, Context, Demodulator, LOOK_BACK, Progress, Reading, Rejection, Searched, Trigger, best_by, score,
};
use crate::signal::Signal;
use crate::{BitRate, CARRIER_HZ};

/// The rates that share each subcarrier.
const RATES: [&[BitRate]; Subcarriers::COUNT] = [
    &[BitRate::FC_128, BitRate::FC_64, BitRate::FC_32, BitRate::FC_16],
    &[BitRate::FC_8],
    &[BitRate::FC_4],
    &[BitRate::FC_2],
];
/// Independent samples in a cycle, below which a subcarrier cannot be told from its image.
const FEWEST_SAMPLES: f64 = 2.15;
/// But a receiver that takes its clock from the carrier, as a Proxmark3 does, samples each half cycle once. The
/// tolerance is for a sample rate that was rounded.
const LOCKED: Range<f64> = 1.995..2.005;
const CYCLES_ESTIMATED: usize = 48;
/// Cycles of plain carrier read before a trigger, to know its level.
const LEAD_CYCLES: f64 = 16.0;
/// The subcarrier's power beside all variation, below which it is a harmonic of something else.
/// A card alone gives 1.3 or more on fc/16, and twice that above.
const LEAST_SHARE: [f32; Subcarriers::COUNT] = [0.3, 0.8, 0.8, 0.8];
// Signal-to-noise ratios of one cycle, all tuned.
/// The least that is read. With one cycle to a bit, above fc/16, nothing is gained by adding cycles up.
const WEAKEST: [f32; Subcarriers::COUNT] = [0.3, 2.0, 2.0, 2.0];
/// From here single cycles stand out, and from the second the detector fires on the first of them.
const CLEAR: f32 = 6.0;
const STRONG: f32 = 100.0;
/// The multiple of the tracked noise that is put down to noise, since its estimate scatters. Tuned.
const NOISE_ALLOWANCE: f32 = 1.3;
/// Modulation lasts while it exceeds the noise by these shares of the noise, and of its own mean. Tuned.
const LASTING: [f32; 2] = [0.5, 0.08];
/// Silence that ends a frame: 1024/fc at fc/16, less than a reader waits before its next frame.
const ENDING_CYCLES: usize = 64;
/// In half cycles: longer than any gap inside a frame.
const SILENCE: usize = 20;
/// Later bursts that are tried once there is a reading without a right CRC.
const RETRIES: usize = 6;
/// In carrier periods: a frame of 4096 bytes at fc/128, with the longest guard times.
const LONGEST: f64 = 0.5 * CARRIER_HZ;
const MOST_CYCLES: usize = 430_000;
const DESIGNS_KEPT: usize = 4;

/// The filters for the subcarriers that a capture can hold.
#[derive(Clone)]
pub(crate) struct Subcarriers(Vec<HalfCycleFilter>);

impl Subcarriers {
    pub(crate) const COUNT: usize = 4;

    pub(crate) fn new(signal: &Signal) -> Self {
        thread_local! {
            /// Designing them is most of the cost of starting a decoder, which every gap does.
            static DESIGNED: RefCell<Vec<([f64; 2], Subcarriers)>> = const { RefCell::new(Vec::new()) };
        }
        let key = [signal.samples(1.0), signal.resolution()];
        DESIGNED.with_borrow_mut(|designed| {
            let index = designed.iter().position(|(known, _)| *known == key).unwrap_or_else(|| {
                designed.truncate(DESIGNS_KEPT - 1);
                designed.insert(0, (key, Self::design(signal)));
                0
            });
            designed[index].1.clone()
        })
    }

    pub(super) fn at_fc_16(&self) -> Option<&HalfCycleFilter> {
        self.0.first()
    }

    fn design(signal: &Signal) -> Self {
        let is_carried = |samples: f64| samples >= FEWEST_SAMPLES || LOCKED.contains(&samples);
        let periods = RATES.iter().map(|rates| signal.samples(rates[0].subcarrier_period().0));
        let carried = periods.take_while(|&period| is_carried(period / signal.resolution()));
        Self(carried.map(HalfCycleFilter::new).collect())
    }
}

pub(in crate::demod) struct Subcarrier {
    index: usize,
    trigger: Trigger,
    carrier: f32,
    mix: Mix,
    /// Single cycles stand out of the noise.
    is_clear: bool,
    noise: f32,
    tracking: Option<SubcarrierLoop>,
}

impl Subcarrier {
    pub(in crate::demod) fn acquire(
        context: &Context<'_>,
        Candidate { trigger, amid_modulation, .. }: Candidate,
    ) -> Result<Self, Rejection> {
        let is_possible = |index: usize| {
            trigger.start >= context.earliest_card[index]
                && if index == 0 {
                    trigger.toned && !trigger.is_at_fc_32(context.signal)
                } else {
                    trigger.abrupt && !amid_modulation
                }
        };
        let filters = context.subcarriers.0.iter().enumerate().filter(|(index, _)| is_possible(*index));
        let estimates =
            filters.filter_map(|(index, filter)| Some((index, filter, estimate(context, trigger, index, filter)?)));
        let (index, filter, estimate) = best_by(estimates, |found| found.2.power).ok_or(Rejection::NoOpening)?;

        let is_strong = estimate.power > STRONG * estimate.noise || index > 0;
        let look_back = if is_strong {
            4.0 * trigger.length
        } else {
            context.signal.samples(LOOK_BACK) - LEAD_CYCLES * filter.period()
        };
        let from = (trigger.start - look_back - LEAD_CYCLES * filter.period()).max(context.earliest_card[index]);
        Ok(Self {
            index,
            trigger,
            carrier: context.signal.envelope().mean(from..from + trigger.length),
            mix: estimate.mix,
            is_clear: estimate.power > CLEAR * estimate.noise,
            noise: estimate.noise,
            tracking: Some(SubcarrierLoop::new(&estimate, filter, from, trigger.start)),
        })
    }

    fn read(&self, context: &Context<'_>, soft: &Soft, rectified: Option<&Soft>, burst: Burst) -> Option<CardReading> {
        let manchester = rectified.and_then(|soft| on_off::read(soft, burst, context.verifier.skipped_bits()));
        if manchester.as_ref().is_some_and(|reading| reading.frame.payload().is_some()) {
            return manchester;
        }
        let readings = manchester.into_iter().chain(bpsk::read(soft, burst, RATES[self.index]));
        best_by(readings.filter(|reading| reading.rank() >= score::PLAUSIBLE), CardReading::rank)
    }

    fn finish(&self, context: &Context<'_>, tracking: SubcarrierLoop) -> Progress {
        let active_halves = 2 * (tracking.cycles() - tracking.quiet_cycles());
        let chips = tracking.into_chips();
        let mut soft = Soft { values: chips.coherent(self.is_clear), noise: self.noise };
        let rectified = (self.index == 0).then(|| soft.rectified());
        let (trigger, lead) = (self.trigger, LEAD_CYCLES * context.subcarriers.0[self.index].period());
        let is_at_trigger = |edge: f64| chips.position(edge) < trigger.start + 2.0 * trigger.length;
        // The lead is left for whatever comes next, which gets a trigger and a lock of its own.
        let searched_until = |edge: f64, lasting: bool| {
            let span = trigger.start..(chips.position(edge) - lead).max(trigger.start);
            let rejection = if lasting && !self.is_clear { Rejection::TooWeak } else { Rejection::NoStartBit };
            Progress::Searched(Searched { subcarrier: self.index, span, lasting }, rejection)
        };

        let (mut from, mut longest_burst, mut best) = (0, 0, None::<CardReading>);
        let mut retries = 0..RETRIES;
        while let Some(burst) = soft.next_burst(from).filter(|burst| burst.onset < active_halves) {
            // A reading that fails its CRC may have begun on card noise, and run on into the frame.
            let follows_silence = burst.onset > from + SILENCE || !self.is_clear;
            if best.is_none() || follows_silence {
                let reading = self.read(context, &soft, rectified.as_ref(), burst);
                best = best_by(reading.into_iter().chain(best), CardReading::rank);
                if best.as_ref().is_some_and(|best| best.frame.payload().is_some() || retries.next().is_none()) {
                    break;
                }
            }
            from = soft.end_of(burst).max(from + 1);
            let length = from.saturating_sub(burst.onset);
            let is_first_long = length > ENDING_CYCLES && longest_burst < ENDING_CYCLES;
            if best.is_none() && is_first_long && !is_at_trigger(burst.onset as f64) {
                return searched_until(burst.onset as f64, false);
            }
            longest_burst = longest_burst.max(length);
        }
        match best {
            Some(reading) if is_at_trigger(reading.span.start) => {
                let lock = edges::Lock { chips: &chips, mix: self.mix, noise: self.noise, carrier: self.carrier };
                return Ok(Reading { subcarrier: Some(self.index), ..edges::place(reading, &lock, context) }).into();
            }
            Some(reading) => return searched_until(reading.span.start, false),
            None => {}
        }
        let is_long = chips.position(active_halves as f64) > trigger.start + 8.0 * lead;
        searched_until(
            active_halves as f64,
            longest_burst > 2 * ENDING_CYCLES || is_long && self.index == 0 && !trigger.strong,
        )
    }
}

fn estimate(
    context: &Context<'_>,
    trigger: Trigger,
    index: usize,
    filter: &HalfCycleFilter,
) -> Option<SubcarrierEstimate> {
    let components = context.signal.components();
    let cycles = CYCLES_ESTIMATED.max((2.0 * trigger.length / filter.period()) as usize);
    let length = cycles as f64 * filter.period();
    let variance = |component: usize, from: f64, to: f64| {
        components[component].variance(trigger.start + from * length..trigger.start + to * length)
    };
    let variances = [0, 1].map(|component| variance(component, 0.0, 1.0));
    // Most triggers are clicks and edges, which are over at once.
    let lasts = |component: usize| {
        let noise = context.noise.variance[component];
        let least = noise + (LASTING[0] * noise).max(LASTING[1] * (variances[component] - noise));
        variance(component, 0.67, 1.0) > least && variance(component, 0.33, 0.67) > least
    };
    if index > 0 && !lasts(0) && !lasts(1) {
        return None;
    }
    let noise = if index == 0 { context.noise.at_subcarrier } else { context.white_noise() };
    let estimate = SubcarrierEstimate::measure(filter, components, trigger.start, cycles, noise);
    let variation = [0, 1].map(|component| variances[component] - NOISE_ALLOWANCE * context.noise.variance[component]);
    let is_heard = estimate.power >= WEAKEST[index] * estimate.noise;
    (is_heard && estimate.power > LEAST_SHARE[index] * estimate.mix.variance(variation)).then_some(estimate)
}

impl Demodulator for Subcarrier {
    fn advance(&mut self, context: &Context<'_>) -> Progress {
        let filter = &context.subcarriers.0[self.index];
        let Some(mut tracking) = self.tracking.take() else { return Progress::Rejected(Rejection::NoOpening) };
        let latest = self.trigger.start + context.signal.samples(LONGEST);
        while tracking.quiet_cycles() < ENDING_CYCLES
            && tracking.cycles() < MOST_CYCLES
            && tracking.needs(filter) < latest
        {
            if tracking.needs(filter) > context.signal.end() {
                self.tracking = Some(tracking);
                return Progress::NeedsSamples;
            }
            tracking.step(filter, context.signal.components());
        }
        self.finish(context, tracking)
    }
}
