//! NRZ-L with SOF, characters and EOF: a Type B reader at any rate, and a Type A reader above fc/16.
//!
//! The SOF is low for ten or eleven bits, which gives the rate.

use proxscope_dsp::Trace;

use super::dip::Dip;
use crate::demod::characters::{Characters, Line, SOF_LOW, is_idle_line};
use crate::demod::{Candidate, Context, Demodulator, Progress, Reading, Rejection, score};
use crate::{BitRate, CardType, Frame, FrameError, Side, Timing};

/// The lowest modulation index that any card must receive.
pub(super) const LOWEST_INDEX: f32 = 0.07;
/// Independent samples in a bit, below which a rate cannot be read.
pub(super) const FEWEST_SAMPLES: f64 = 1.8;

// All tuned.
/// In bits, the 20 to 80 % time of an edge that needs no sharpening.
const SHARP_ENOUGH: f64 = 0.42;
const MOST_SHARPENING: f64 = 0.5;
/// The sharpening from which bits are read only in their middle third.
const BLURRED: f32 = 0.1;
/// How far a SOF is from a legal one, in bits, when its frame scores nothing, and when it is some other square wave.
const WORTHLESS_SOF: f32 = 3.0;
const NO_SOF: f64 = 6.0;
/// In carrier periods, the bound on where half height lies: on the fundamental, and on a harmonic, which distorts it.
const HALF_HEIGHT_BOUND: [f64; 2] = [0.2, 0.9];
/// In bits for each unit of sharpening, the bound on how far neighbouring bits move an edge.
const INTERFERENCE_BOUND: f64 = 0.3;

pub(in crate::demod) struct Nrz {
    sof: Dip,
    rate: BitRate,
    etu: f64,
    /// How much to sharpen edges that are so slow that bits run into each other.
    sharpening: f32,
    characters: Characters,
}

impl Nrz {
    pub(in crate::demod) fn acquire(
        context: &Context<'_>,
        Candidate { trigger, sharp_dip: sharp, .. }: Candidate,
    ) -> Result<Self, Rejection> {
        if !trigger.dipped {
            return Err(Rejection::NoOpening);
        }
        let from_sof = |sof: Dip| {
            let bits_low = |rate: &BitRate| context.signal.periods(sof.width()) / rate.etu().0;
            let rate =
                BitRate::ALL.into_iter().find(|rate| SOF_LOW.contains(&bits_low(rate))).ok_or(Rejection::NoOpening)?;
            let etu = context.signal.samples(rate.etu().0);
            let characters = Characters::new(etu, sof.high, sof.low, sof.rise + 0.5 * etu);
            let sharpening = (sof.edge_time(context, etu) / etu - SHARP_ENOUGH).clamp(0.0, MOST_SHARPENING) as f32;
            let is_resolved = etu >= FEWEST_SAMPLES * context.signal.resolution();
            is_resolved.then_some(Self { sof, rate, etu, sharpening, characters }).ok_or(Rejection::SampleRateTooLow)
        };
        let faint = if sharp.is_some_and(|dip| dip.is_clear(context)) { None } else { Dip::faint(context, trigger) };
        let faint = faint.filter(|dip| dip.width() > trigger.length).ok_or(Rejection::NoOpening);
        faint.and_then(from_sof).or_else(|rejection| from_sof(sharp.ok_or(rejection)?))
    }

    /// The SOF's modulation index, where single bits are too short to reach it.
    fn blurred_index(&self) -> f32 {
        if self.rate.is_very_high() { self.sof.depth() / (self.sof.high + self.sof.low) } else { 0.0 }
    }

    /// In bits, how far the SOF is from a legal one.
    fn sof_error(&self) -> f64 {
        let high = self.characters.first_start().map_or(2.0, |start| (start - self.sof.rise) / self.etu);
        ((self.sof.width() / self.etu - 10.5).abs() - 0.5).max(0.0) + ((high - 2.5).abs() - 0.5).max(0.0)
    }

    fn finish(&self, context: &Context<'_>) -> Result<Reading, Rejection> {
        let mut frame = Frame::new(CardType::B, Side::Pcd, self.rate, Vec::new());
        self.characters.fill(&mut frame);
        if is_idle_line(&frame.data) {
            return Err(Rejection::NoCharacters);
        }
        if self.rate.is_very_high() {
            frame.card_type = type_above_fc_16(context, &frame.data);
        }
        if self.characters.eof().is_none() {
            frame.mark(FrameError::Framing);
        }
        let noise = context.white_noise()[0] * (1.0 + 2.0 * self.sharpening).powi(2);
        if self.characters.modulation_index().max(self.blurred_index()) < LOWEST_INDEX {
            frame.mark(FrameError::Shallow);
        }
        frame.reception =
            Some(self.characters.margins.reception(noise / self.etu as f32, self.sof.high, self.sof.depth()));

        let half_height = context.signal.samples(HALF_HEIGHT_BOUND[usize::from(context.on_harmonic)]);
        let interference = INTERFERENCE_BOUND * self.etu * f64::from(self.sharpening);
        let uncertainty = self.sof.edge_uncertainty(context).hypot(half_height).hypot(interference);
        let edge = |position| context.signal.edge(position, uncertainty);
        let span = self.sof.fall..self.characters.end();
        let mut timing = Timing::new(edge(span.start), edge(span.end));
        timing.characters =
            Some(self.characters.timing(Some(self.sof.fall..self.sof.rise), edge, context.signal.periods(1.0)));
        let cost = if self.rate == BitRate::FC_128 { 0.0 } else { score::FAST_READER };
        let score = (self.characters.score() - cost) * (1.0 - self.sof_error() as f32 / WORTHLESS_SOF).max(0.0);
        let closing = if self.characters.eof().is_some() { 1.0 } else { 7.0 } * self.etu;
        Ok(Reading::new(frame, timing, span, closing, score))
    }
}

/// Above fc/16 both types look alike. CRC_A means Type A; otherwise the frames before decide.
pub(super) fn type_above_fc_16(context: &Context<'_>, data: &[u8]) -> CardType {
    match CardType::A.strip_crc(data) {
        Some(_) => CardType::A,
        None => context.verifier.last_type().unwrap_or(CardType::B),
    }
}

impl Demodulator for Nrz {
    fn advance(&mut self, context: &Context<'_>) -> Progress {
        let (trace, noise) = (context.signal.envelope(), context.white_noise()[0]);
        let is_blurred = self.sharpening > BLURRED;
        let blur = self.etu * if is_blurred { 0.33 } else { 0.1 };
        let line = Line { trace, blur, is_subcarrier: false, is_blurred, noise };
        while self.characters.needs() + 2.0 * self.etu < context.signal.end() {
            let more = if self.sharpening > 0.0 {
                let span = self.characters.end() - 2.0 * self.etu..self.characters.needs();
                let values = trace.sharpened(span.clone(), self.etu.round() as usize, self.sharpening);
                self.characters.step(&Line { trace: Trace::new(&values, trace.cut(span).start()), ..line })
            } else {
                self.characters.step(&line)
            };
            if self.sof_error() > NO_SOF {
                return Progress::Rejected(Rejection::NoCharacters);
            }
            if !more {
                return self.finish(context).into();
            }
        }
        Progress::NeedsSamples
    }
}
