//! The figures that are always in view.

use std::collections::VecDeque;

use proxscope_decoders::protocol::{Card, Session};
use proxscope_decoders::{BitRate, Event, Frame, Level, Periods, SampleRate, SampleTime, Side};

const CARD_LEVELS_KEPT: usize = 400;
/// One frame alone would make the meter jump.
const FRAMES_AVERAGED: usize = 4;
const CLIPPED_SHARE: f32 = 0.002;
/// A bit four standard deviations from its threshold is wrong about once in 30 000.
pub(crate) const FAIR_DB: f32 = 12.0;
pub(crate) const GOOD_DB: f32 = 18.0;

#[derive(Default)]
pub(crate) struct Readouts {
    session: Session,
    pub(crate) frames: u64,
    pub(crate) damaged: u64,
    pub(crate) gaps: u64,
    pub(crate) lost_samples: u64,
    /// Updates that never reached the dashboard.
    pub(crate) missed: u64,
    /// `None` until the capture has shown it.
    pub(crate) field_on: Option<bool>,
    /// When the field was last seen on.
    pub(crate) last_field: Option<SampleTime>,
    /// The carrier when the field was last on.
    pub(crate) carrier: Option<f32>,
    pub(crate) noise: Option<f32>,
    pub(crate) offset_hz: Option<f64>,
    pub(crate) clipping: bool,
    pub(crate) reader_rate: Option<BitRate>,
    pub(crate) card_rate: Option<BitRate>,
    /// The card's signal against noise in its latest frames, in decibels.
    pub(crate) card_levels: VecDeque<f32>,
    last_end: Option<SampleTime>,
}

impl Readouts {
    /// Counts `event` in. For a frame, returns the delay since the one before.
    pub(crate) fn observe(&mut self, event: &Event, rate: SampleRate) -> Option<Periods> {
        self.session.push(event);
        match event {
            Event::Frame(frame) => return self.frame(frame, rate),
            Event::Level(level) => self.level(level),
            &Event::Field { at, on } => (self.field_on, self.last_field, self.last_end) = (Some(on), Some(at), None),
            &Event::Gap { lost, .. } => {
                (self.gaps, self.last_end) = (self.gaps + 1, None);
                self.lost_samples = self.lost_samples.saturating_add(lost);
            }
            _ => {}
        }
        None
    }

    pub(crate) fn miss(&mut self, updates: u64) {
        (self.missed, self.last_end) = (self.missed + updates, None);
    }

    pub(crate) fn card(&self) -> Option<&Card> {
        self.session.last_identified()
    }

    /// Whether that card is the one that the reader is talking to.
    pub(crate) fn is_card_present(&self) -> bool {
        self.card().zip(self.session.card()).is_some_and(|(identified, addressed)| identified.uid == addressed.uid)
    }

    /// The card's signal against noise lately, in decibels.
    pub(crate) fn card_level(&self) -> Option<f32> {
        let latest = self.card_levels.iter().rev().take(FRAMES_AVERAGED);
        (latest.len() > 0).then(|| latest.clone().sum::<f32>() / latest.len() as f32)
    }

    /// The carrier against the noise, in decibels.
    pub(crate) fn carrier_to_noise(&self) -> Option<f32> {
        Some(20.0 * (self.carrier? / self.noise?).log10()).filter(|decibels| decibels.is_finite())
    }

    fn level(&mut self, level: &Level) {
        (self.field_on, self.clipping) = (Some(level.field_on), level.clipped > CLIPPED_SHARE);
        if level.field_on {
            (self.carrier, self.noise) = (Some(level.carrier), Some(level.noise));
            (self.offset_hz, self.last_field) = (level.offset_hz, Some(level.at));
        }
    }

    fn frame(&mut self, frame: &Frame, rate: SampleRate) -> Option<Periods> {
        self.frames += 1;
        self.damaged += u64::from(!frame.errors.is_empty());
        (self.field_on, self.last_field) = (Some(true), Some(frame.end));
        *(if frame.from == Side::Pcd { &mut self.reader_rate } else { &mut self.card_rate }) = Some(frame.rate);
        if let Some(reception) = frame.reception {
            self.carrier = Some(reception.carrier);
            if frame.from == Side::Picc && reception.snr_db.is_finite() {
                self.card_levels.drain(..self.card_levels.len().saturating_sub(CARD_LEVELS_KEPT));
                self.card_levels.push_back(reception.snr_db);
            }
        }
        // Some logs do not say where a frame ends.
        let end = Some(frame.end).filter(|&end| end > frame.start);
        std::mem::replace(&mut self.last_end, end).map(|last| rate.periods_between(last, frame.start))
    }
}
