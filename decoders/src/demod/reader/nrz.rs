//! NRZ-L with SOF, characters and EOF: a Type B reader at any rate, and a Type A reader above fc/16.
//!
//! The SOF is low for ten or eleven bits, which gives the rate.

use proxscope_dsp::Trace;

use super::dip::Dip;
use crate::demod::characters::{Characters, Line, is_idle_line};
use crate::demod::{Clues, Demodulator, Progress, Reading, Scene};
use crate::{BitRate, CardType, Frame, FrameError, Side, Timing};

/// The lowest modulation index that any card must receive.
const LOWEST_INDEX: f32 = 0.07;
/// Independent samples in a bit, below which a rate cannot be read.
pub(super) const FEWEST_SAMPLES: f64 = 1.8;

/// In bits, the 20 to 80 % time of an edge that needs no sharpening.
const SHARP_ENOUGH: f64 = 0.42;
const MOST_SHARPENING: f64 = 0.5;

pub(in crate::demod) struct Nrz {
    sof: Dip,
    rate: BitRate,
    etu: f64,
    /// How much to sharpen edges that are so slow that bits run into each other.
    sharpening: f32,
    characters: Characters,
}

impl Nrz {
    pub(in crate::demod) fn acquire(scene: &Scene<'_>, Clues { trigger, sharp_dip: sharp, .. }: Clues) -> Option<Self> {
        if !trigger.dipped {
            return None;
        }
        let from_sof = |sof: Dip| {
            let bits_low = |rate: &BitRate| scene.signal.periods(sof.width()) / rate.etu().0;
            let rate = BitRate::ALL.into_iter().find(|rate| (7.5..15.0).contains(&bits_low(rate)))?;
            let etu = scene.signal.samples(rate.etu().0);
            let characters = Characters::new(etu, sof.high, sof.low, sof.rise + 0.5 * etu);
            let sharpening = (sof.edge_time(scene, etu) / etu - SHARP_ENOUGH).clamp(0.0, MOST_SHARPENING) as f32;
            (etu >= FEWEST_SAMPLES * scene.signal.resolution()).then_some(Self {
                sof,
                rate,
                etu,
                sharpening,
                characters,
            })
        };

        if let Some(dip) = sharp.filter(|dip| dip.depth().powi(2) > 200.0 * scene.noise.variance[0]) {
            return from_sof(dip);
        }
        Dip::faint(scene, trigger)
            .filter(|dip| dip.width() > trigger.length)
            .and_then(from_sof)
            .or_else(|| from_sof(sharp?))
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

    fn finish(&self, scene: &Scene<'_>) -> Option<Reading> {
        self.characters.first_start()?;
        let mut frame = Frame::new(CardType::B, Side::Pcd, self.rate, Vec::new());
        self.characters.fill(&mut frame);
        if is_idle_line(&frame.data) {
            return None;
        }
        if self.rate.is_very_high() {
            frame.card_type = type_above_fc_16(scene, &frame.data);
        }
        if self.characters.eof().is_none() {
            frame.mark(FrameError::Framing);
        }
        let noise = scene.white_noise()[0] * (1.0 + 2.0 * self.sharpening).powi(2);
        if self.characters.modulation_index().max(self.blurred_index()) < LOWEST_INDEX {
            frame.mark(FrameError::Shallow);
        }
        frame.reception =
            Some(self.characters.margins.reception(noise / self.etu as f32, self.sof.high, self.sof.depth()));

        // Half height is a different point of the edge on a harmonic.
        let half_height_doubt = if scene.on_harmonic { 0.9 } else { 0.2 };
        let uncertainty = self.sof.edge_uncertainty(scene).hypot(scene.signal.samples(half_height_doubt));
        // Bits that run into each other move each other's edges.
        let uncertainty = uncertainty.hypot(0.3 * self.etu * f64::from(self.sharpening));
        let edge = |position| scene.signal.edge(position, uncertainty);
        let span = self.sof.fall..self.characters.end();
        let mut timing = Timing::new(edge(span.start), edge(span.end));
        timing.characters =
            Some(self.characters.timing(Some(self.sof.fall..self.sof.rise), edge, scene.signal.periods(1.0)));
        (frame.start, frame.end, frame.timing) = (timing.start.at, timing.end.at, Some(timing));
        // The faster the rate, the more easily some other signal passes for a few characters.
        let doubt = if self.rate == BitRate::FC_128 { 0.0 } else { 24.0 };
        let evidence = (self.characters.evidence_of_frame() - doubt) * (1.0 - self.sof_error() as f32 / 3.0).max(0.0);
        let closing = if self.characters.eof().is_some() { 1.0 } else { 7.0 } * self.etu;
        Some(Reading { frame, span, closing, evidence, subcarrier: None })
    }
}

/// Above fc/16 both types look alike. CRC_A means Type A; otherwise the frames before decide.
pub(super) fn type_above_fc_16(scene: &Scene<'_>, data: &[u8]) -> CardType {
    match CardType::A.strip_crc(data) {
        Some(_) => CardType::A,
        None => scene.verifier.last_type().unwrap_or(CardType::B),
    }
}

impl Demodulator for Nrz {
    fn advance(&mut self, scene: &Scene<'_>) -> Progress {
        let (trace, noise) = (scene.signal.envelope(), scene.white_noise()[0]);
        let is_blurred = self.sharpening > 0.1;
        let blur = self.etu * if is_blurred { 0.33 } else { 0.1 };
        let line = Line { trace, blur, is_subcarrier: false, is_blurred, noise };
        while self.characters.needs() + 2.0 * self.etu < scene.signal.end() {
            let more = if self.sharpening > 0.0 {
                let span = self.characters.end() - 2.0 * self.etu..self.characters.needs();
                let values = trace.sharpened(span.clone(), self.etu.round() as usize, self.sharpening);
                self.characters.step(&Line { trace: Trace::new(&values, trace.cut(span).start()), ..line })
            } else {
                self.characters.step(&line)
            };
            // Further off than this, it is some other square wave.
            if self.sof_error() > 6.0 {
                return Progress::Rejected;
            }
            if !more {
                return self.finish(scene).into();
            }
        }
        Progress::NeedsSamples
    }
}
