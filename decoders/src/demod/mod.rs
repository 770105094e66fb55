//! The demodulators, one for each coding.
//!
//! Each first looks at a trigger and either declines or locks on. It is then advanced whenever
//! more signal has come, so that a frame of any length needs only a short history.

mod card;
mod characters;
mod confidence;
mod reader;

use std::ops::Range;

pub(crate) use card::Subcarriers;

use crate::signal::Signal;
use crate::{Frame, Verifier};

/// The carrier periods of signal that are there after a trigger when a demodulator first sees it.
pub(crate) const LOOK_AHEAD: f64 = 4096.0;
/// And before it: a weak card is noticed this late at most.
pub(crate) const LOOK_BACK: f64 = 2048.0;
/// The carrier periods after a trigger that show whether it repeats at fc/32.
pub(crate) const RHYTHM: f64 = 768.0;
/// Above this many bytes a frame is cut off: the largest legal one, with room for an overlong one.
const LONGEST_FRAME: usize = 4352;

/// The noise in the envelope and in the quadrature.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Noise {
    /// Its variance.
    pub(crate) variance: [f32; 2],
    /// The variance of white noise that would be as strong at fc/16.
    pub(crate) at_subcarrier: [f32; 2],
}

/// A cell in which the detector saw something.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Trigger {
    pub(crate) start: f64,
    pub(crate) length: f64,
    /// The cell varies more than noise does, and more than the cells before it.
    pub(crate) abrupt: bool,
    /// The envelope may have dipped, here or in the last cells.
    pub(crate) dipped: bool,
    /// A subcarrier at fc/16 has been adding up.
    pub(crate) toned: bool,
    /// It is modulation beyond doubt, and deep enough to matter.
    pub(crate) strong: bool,
}

impl Trigger {
    /// Whether a frame could be starting.
    pub(crate) fn is_promising(&self) -> bool {
        self.abrupt || self.dipped || self.toned
    }

    /// Whether what follows repeats at fc/32, as NFC-V's subcarrier does. Any fc/16 in it is only a harmonic.
    pub(crate) fn is_at_fc_32(&self, signal: &Signal) -> bool {
        let span = self.start..self.start + signal.samples(RHYTHM);
        let unlikeness =
            |periods: f64| signal.envelope().unlikeness(span.clone(), (signal.samples(periods) + 0.5) as usize);
        let after_16 = unlikeness(16.0);
        unlikeness(32.0) < 0.4 * after_16 && unlikeness(8.0) < after_16
    }
}

/// All that a demodulator may look at.
pub(crate) struct Scene<'a> {
    pub(crate) signal: &'a Signal,
    pub(crate) noise: Noise,
    pub(crate) subcarriers: &'a Subcarriers,
    pub(crate) verifier: &'a Verifier,
    /// The signal may be a harmonic of the field, with its edges distorted.
    pub(crate) on_harmonic: bool,
    /// No frame starts before this.
    pub(crate) earliest: f64,
    /// For each subcarrier, no card's frame starts before this.
    pub(crate) earliest_card: [f64; NoCard::KINDS],
}

impl Scene<'_> {
    /// For each plane, the variance of white noise that would disturb a sum of samples as much.
    fn white_noise(&self) -> [f32; 2] {
        self.noise.variance.map(|variance| variance * self.signal.resolution() as f32)
    }
}

/// A frame as one demodulator read it.
pub(crate) struct Reading {
    pub(crate) frame: Frame,
    pub(crate) span: Range<f64>,
    /// The silence after `span` that it takes to know that the frame has ended.
    pub(crate) closing: f64,
    /// How much speaks for this being a frame at all: well-formed bits, less a penalty for the others.
    pub(crate) evidence: f32,
    /// The subcarrier that it was read from.
    pub(crate) subcarrier: Option<usize>,
}

impl Reading {
    /// Enough for a frame that fails its checks to be shown, after silence.
    pub(crate) const PLAUSIBLE: f32 = 4.0;
    /// Enough in the middle of other modulation.
    pub(crate) const CONVINCING: f32 = 36.0;
}

/// A stretch in which no card's frame starts on one subcarrier, so that it need not be read again.
pub(crate) struct NoCard {
    pub(crate) subcarrier: usize,
    pub(crate) span: Range<f64>,
    /// There was a subcarrier all the same.
    pub(crate) lasting: bool,
}

impl NoCard {
    /// Stands for a subcarrier when the frame was looked for by its bursts.
    const BURSTS: usize = Subcarriers::COUNT;
    pub(crate) const KINDS: usize = Subcarriers::COUNT + 1;
}

pub(crate) enum Progress {
    NeedsSamples,
    Rejected,
    NoCard(NoCard),
    Read(Box<Reading>),
}

impl From<Option<Reading>> for Progress {
    fn from(reading: Option<Reading>) -> Self {
        reading.map_or(Self::Rejected, |reading| Self::Read(Box::new(reading)))
    }
}

pub(crate) trait Demodulator: Send {
    fn advance(&mut self, scene: &Scene<'_>) -> Progress;
}

/// What the codings share about one trigger.
#[derive(Clone, Copy)]
pub(crate) struct Clues {
    pub(crate) trigger: Trigger,
    sharp_dip: Option<reader::Dip>,

    /// It is in the middle of other modulation.
    pub(crate) crowded: bool,
    /// A subcarrier at fc/16 was there, and gave no frame beyond doubt.
    pub(crate) unread_subcarrier: bool,
}

impl Clues {
    pub(crate) fn new(scene: &Scene<'_>, trigger: Trigger) -> Self {
        let sharp_dip = trigger.dipped.then(|| reader::Dip::sharp(scene, trigger)).flatten();
        Self { trigger, sharp_dip, crowded: false, unread_subcarrier: false }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Coding {
    ReaderCharacters,
    ReaderMiller,
    CardSubcarrier,
    ReaderParityNrz,
    CardBursts,
}

impl Coding {
    /// In the order of trying: those that are quickest to decline come first.
    pub(crate) const ALL: &[Self] =
        &[Self::ReaderCharacters, Self::ReaderMiller, Self::CardSubcarrier, Self::ReaderParityNrz, Self::CardBursts];
    /// Those worth trying in the middle of other modulation.
    pub(crate) const QUICK: &[Self] = Self::ALL.split_at(3).0;

    pub(crate) fn acquire(self, scene: &Scene<'_>, clues: Clues) -> Option<Box<dyn Demodulator>> {
        Some(match self {
            Self::ReaderCharacters => Box::new(reader::Nrz::acquire(scene, clues)?),
            Self::ReaderMiller => Box::new(reader::Miller::acquire(scene, clues.sharp_dip?)?),
            Self::CardSubcarrier => Box::new(card::Subcarrier::acquire(scene, clues)?),
            Self::ReaderParityNrz => Box::new(reader::ParityNrz::acquire(scene, clues.sharp_dip?)?),
            Self::CardBursts => Box::new(card::Bursts::acquire(scene, clues)?),
        })
    }
}
