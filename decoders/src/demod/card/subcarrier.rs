//! Finds which subcarrier a trigger holds, reads it to its end, and looks for a frame in it.

use std::cell::RefCell;

use proxscope_dsp::internal::{HalfCycleFilter, Mix, SubcarrierEstimate, SubcarrierLoop};

use super::soft::{Burst, Soft};
use super::{CardReading, bpsk, edges, on_off};
use crate::demod::{Clues, Demodulator, LOOK_BACK, NoCard, Progress, Reading, Scene, Trigger};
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
const CYCLES_ESTIMATED: usize = 48;
/// Cycles of plain carrier read before a trigger, to know its level.
const LEAD_CYCLES: f64 = 16.0;
/// The subcarrier's power beside all variation, below which it is a harmonic of something else.
/// A card alone gives 1.3 or more on fc/16, and twice that above.
const LEAST_SHARE: [f32; Subcarriers::COUNT] = [0.3, 0.8, 0.8, 0.8];
const ENDING_CYCLES: usize = 64;
/// In half cycles: longer than any gap inside a frame.
const SILENCE: usize = 20;
/// Later bursts that are tried once there is a reading without a right CRC.
const SECOND_THOUGHTS: usize = 6;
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

    fn design(signal: &Signal) -> Self {
        let periods = RATES.iter().map(|rates| signal.samples(rates[0].subcarrier_period().0));
        let carried = periods.take_while(|&period| period >= FEWEST_SAMPLES * signal.resolution());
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
    pub(in crate::demod) fn acquire(scene: &Scene<'_>, Clues { trigger, crowded, .. }: Clues) -> Option<Self> {
        let is_worth_a_look = |index: usize| {
            trigger.start >= scene.earliest_card[index]
                && if index == 0 {
                    trigger.toned && !trigger.is_at_fc_32(scene.signal)
                } else {
                    trigger.abrupt && !crowded
                }
        };
        let filters = scene.subcarriers.0.iter().enumerate().filter(|(index, _)| is_worth_a_look(*index));
        let estimates =
            filters.filter_map(|(index, filter)| Some((index, filter, estimate(scene, trigger, index, filter)?)));
        let (index, filter, estimate) = estimates.max_by(|a, b| a.2.power.total_cmp(&b.2.power))?;

        let is_strong = estimate.power > 100.0 * estimate.noise || index > 0;
        let look_back = if is_strong {
            4.0 * trigger.length
        } else {
            scene.signal.samples(LOOK_BACK) - LEAD_CYCLES * filter.period()
        };
        let from = (trigger.start - look_back - LEAD_CYCLES * filter.period()).max(scene.earliest_card[index]);
        Some(Self {
            index,
            trigger,
            carrier: scene.signal.envelope().mean(from..from + trigger.length),
            mix: estimate.mix,
            is_clear: estimate.power > 6.0 * estimate.noise,
            noise: estimate.noise,
            tracking: Some(SubcarrierLoop::new(&estimate, filter, from, trigger.start)),
        })
    }

    fn read(&self, scene: &Scene<'_>, soft: &Soft, rectified: Option<&Soft>, burst: Burst) -> Option<CardReading> {
        let manchester = rectified.and_then(|soft| on_off::read(soft, burst, scene.verifier.skipped_bits()));
        if manchester.as_ref().is_some_and(|reading| reading.frame.payload().is_some()) {
            return manchester;
        }
        let readings = manchester.into_iter().chain(bpsk::read(soft, burst, RATES[self.index]));
        readings.filter(|reading| reading.merit() >= Reading::PLAUSIBLE).max_by(|a, b| a.merit().total_cmp(&b.merit()))
    }

    fn finish(&self, scene: &Scene<'_>, tracking: SubcarrierLoop) -> Progress {
        let active_halves = 2 * (tracking.cycles() - tracking.quiet_cycles());
        let chips = tracking.into_chips();
        let mut soft = Soft { values: chips.coherent(self.is_clear), noise: self.noise };
        let rectified = (self.index == 0).then(|| soft.rectified());
        let (trigger, lead) = (self.trigger, LEAD_CYCLES * scene.subcarriers.0[self.index].period());
        let is_at_trigger = |edge: f64| chips.position(edge) < trigger.start + 2.0 * trigger.length;
        // The lead is left for whatever comes next, which gets a trigger and a lock of its own.
        let no_card_until = |edge: f64, lasting: bool| {
            let span = trigger.start..(chips.position(edge) - lead).max(trigger.start);
            Progress::NoCard(NoCard { subcarrier: self.index, span, lasting })
        };

        let (mut from, mut longest_burst, mut best) = (0, 0, None::<CardReading>);
        let mut second_thoughts = 0..SECOND_THOUGHTS;
        while let Some(burst) = soft.next_burst(from).filter(|burst| burst.onset < active_halves) {
            // A reading that fails its CRC may have begun on card noise, and run on into the frame.
            let follows_silence = burst.onset > from + SILENCE || !self.is_clear;
            if best.is_none() || follows_silence {
                let reading = self.read(scene, &soft, rectified.as_ref(), burst);
                best = reading.into_iter().chain(best).max_by(|a, b| a.merit().total_cmp(&b.merit()));
                if best.as_ref().is_some_and(|best| best.frame.payload().is_some() || second_thoughts.next().is_none())
                {
                    break;
                }
            }
            from = soft.end_of(burst).max(from + 1);
            let length = from.saturating_sub(burst.onset);
            let is_first_long = length > ENDING_CYCLES && longest_burst < ENDING_CYCLES;
            if best.is_none() && is_first_long && !is_at_trigger(burst.onset as f64) {
                return no_card_until(burst.onset as f64, false);
            }
            longest_burst = longest_burst.max(length);
        }
        match best {
            Some(reading) if is_at_trigger(reading.span.start) => {
                let lock = edges::Lock { chips: &chips, mix: self.mix, noise: self.noise, carrier: self.carrier };
                return Some(Reading { subcarrier: Some(self.index), ..edges::place(reading, &lock, scene) }).into();
            }
            Some(reading) => return no_card_until(reading.span.start, false),
            None => {}
        }
        let is_long = chips.position(active_halves as f64) > trigger.start + 8.0 * lead;
        no_card_until(
            active_halves as f64,
            longest_burst > 2 * ENDING_CYCLES || is_long && self.index == 0 && !trigger.strong,
        )
    }
}

fn estimate(scene: &Scene<'_>, trigger: Trigger, index: usize, filter: &HalfCycleFilter) -> Option<SubcarrierEstimate> {
    let planes = scene.signal.planes();
    let cycles = CYCLES_ESTIMATED.max((2.0 * trigger.length / filter.period()) as usize);
    let length = cycles as f64 * filter.period();
    let variance = |plane: usize, from: f64, to: f64| {
        planes[plane].variance(trigger.start + from * length..trigger.start + to * length)
    };
    let variances = [0, 1].map(|plane| variance(plane, 0.0, 1.0));
    // Most triggers are clicks and edges, which are over at once.
    let lasts = |plane: usize| {
        let noise = scene.noise.variance[plane];
        let least = noise + (0.5 * noise).max(0.08 * (variances[plane] - noise));
        variance(plane, 0.67, 1.0) > least && variance(plane, 0.33, 0.67) > least
    };
    if index > 0 && !lasts(0) && !lasts(1) {
        return None;
    }
    let noise = if index == 0 { scene.noise.at_subcarrier } else { scene.white_noise() };
    let estimate = SubcarrierEstimate::measure(filter, planes, trigger.start, cycles, noise);
    let variation = [0, 1].map(|plane| variances[plane] - 1.3 * scene.noise.variance[plane]);
    // With one cycle to a bit, nothing can be gained by adding cycles up.
    let is_heard = estimate.power >= if index == 0 { 0.3 } else { 2.0 } * estimate.noise;
    (is_heard && estimate.power > LEAST_SHARE[index] * estimate.mix.variance(variation)).then_some(estimate)
}

impl Demodulator for Subcarrier {
    fn advance(&mut self, scene: &Scene<'_>) -> Progress {
        let filter = &scene.subcarriers.0[self.index];
        let Some(mut tracking) = self.tracking.take() else { return Progress::Rejected };
        let latest = self.trigger.start + scene.signal.samples(LONGEST);
        while tracking.quiet_cycles() < ENDING_CYCLES
            && tracking.cycles() < MOST_CYCLES
            && tracking.needs(filter) < latest
        {
            if tracking.needs(filter) > scene.signal.end() {
                self.tracking = Some(tracking);
                return Progress::NeedsSamples;
            }
            tracking.step(filter, scene.signal.planes());
        }
        self.finish(scene, tracking)
    }
}
