//! NRZ-L with SOF, characters and EOF: a Type B reader at any rate, and a Type A reader above fc/16.
//!
//! The SOF is low for ten or eleven bits, which gives the rate.

use super::dip::Dip;
use crate::demod::characters::{Characters, Line, is_idle_line};
use crate::demod::{Clues, Demodulator, Progress, Reading, Scene};
use crate::{BitRate, CardType, Frame, FrameError, Side, Timing};

/// The lowest modulation index that any card must receive.
const LOWEST_INDEX: f32 = 0.07;
/// Independent samples in a bit, below which a rate cannot be read.
pub(super) const FEWEST_SAMPLES: f64 = 1.8;

pub(in crate::demod) struct Nrz {
    sof: Dip,
    rate: BitRate,
    etu: f64,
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
            (etu >= FEWEST_SAMPLES * scene.signal.resolution()).then_some(Self { sof, rate, etu, characters })
        };

        if let Some(dip) = sharp.filter(|dip| dip.depth().powi(2) > 200.0 * scene.noise.variance[0]) {
            return from_sof(dip);
        }
        Dip::faint(scene, trigger)
            .filter(|dip| dip.width() > trigger.length)
            .and_then(from_sof)
            .or_else(|| from_sof(sharp?))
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
        let noise = scene.white_noise()[0];
        if self.characters.modulation_index() < LOWEST_INDEX {
            frame.mark(FrameError::Shallow);
        }
        frame.reception =
            Some(self.characters.margins.reception(noise / self.etu as f32, self.sof.high, self.sof.depth()));

        // Half height is a different point of the edge on a harmonic.
        let half_height_doubt = if scene.on_harmonic { 0.9 } else { 0.2 };
        let uncertainty = self.sof.edge_uncertainty(scene).hypot(scene.signal.samples(half_height_doubt));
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
        let line = Line { trace, blur: 0.1 * self.etu, is_subcarrier: false, noise };
        while self.characters.needs() < scene.signal.end() {
            let more = self.characters.step(&line);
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
