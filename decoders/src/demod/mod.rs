//! The demodulators, one for each coding.
//!
//! Each first looks at a trigger, and either locks on or gives a [`Rejection`]. It is then advanced whenever more
//! signal has come, so that a frame of any length needs only a short history. Its reading has a [`score`].
//!
//! A constant's comment gives its derivation. One marked *tuned* has none: it was chosen by trial, and the corpus
//! scorer, the `sensitivity` benchmark and the tests in `tests/air` show what a change to it costs.

mod card;
mod characters;
mod confidence;
mod reader;
mod rejection;
pub(crate) mod risk;
pub(crate) mod score;
mod soft_decision;

use std::ops::Range;

pub(crate) use card::Subcarriers;
pub(crate) use reader::has_disturbed_delimiters;
pub use rejection::Rejection;
use score::Score;

use crate::signal::Signal;
use crate::{CardType, Frame, Timing, Verifier};

/// The carrier periods of signal that are there after a trigger when a demodulator first sees it.
pub(crate) const LOOK_AHEAD: f64 = 4096.0;
/// And before it: a weak card is detected this late at most.
pub(crate) const LOOK_BACK: f64 = 2048.0;
/// The carrier periods after a trigger that show whether it repeats at fc/32.
pub(crate) const RHYTHM: f64 = 768.0;
/// Above this many bytes a frame is cut off: the largest legal one, with room for an overlong one.
const LONGEST_FRAME: usize = 4352;
/// A signal repeats at fc/32 if it differs from itself 32/fc later by under this share of what it does at 16/fc. Tuned.
const REPEATS: f32 = 0.4;

/// The noise in the envelope and in the quadrature.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Noise {
    /// Its variance.
    pub(crate) variance: [f32; 2],
    /// The variance of white noise that would be as strong at fc/16.
    pub(crate) at_subcarrier: [f32; 2],
}

/// A cell in which the detector saw something.
#[derive(Clone, Copy, Debug, Default)]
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
        unlikeness(32.0) < REPEATS * after_16 && unlikeness(8.0) < after_16
    }
}

/// The signal, and what is known about it so far.
pub(crate) struct Context<'a> {
    pub(crate) signal: &'a Signal,
    pub(crate) noise: Noise,
    pub(crate) subcarriers: &'a Subcarriers,
    pub(crate) verifier: &'a Verifier,
    /// The signal may be a harmonic of the field, with its edges distorted.
    pub(crate) on_harmonic: bool,
    /// No frame starts before this.
    pub(crate) earliest: f64,
    /// For each subcarrier, no card's frame starts before this.
    pub(crate) earliest_card: [f64; Searched::KINDS],
}

impl Context<'_> {
    /// For each component, the variance of white noise that would disturb a sum of samples as much.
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
    pub(crate) score: Score,
    /// The subcarrier that it was read from.
    pub(crate) subcarrier: Option<usize>,
    /// Its bytes are from soft decisions, which have weighed the risk of their being wrong.
    pub(crate) is_soft: bool,
}

impl Reading {
    fn new(mut frame: Frame, timing: Timing, span: Range<f64>, closing: f64, score: Score) -> Self {
        (frame.start, frame.end, frame.timing) = (timing.start.at, timing.end.at, Some(timing));
        Self { frame, span, closing, score, subcarrier: None, is_soft: false }
    }
}

/// A stretch that has been searched: no card's frame starts in it on one subcarrier, so it need not be read again.
pub(crate) struct Searched {
    pub(crate) subcarrier: usize,
    pub(crate) span: Range<f64>,
    /// There was a subcarrier all the same.
    pub(crate) lasting: bool,
}

impl Searched {
    /// Stands for a subcarrier when the frame was looked for by its bursts.
    const BURSTS: usize = Subcarriers::COUNT;
    /// And when it was looked for as a weak card's.
    const WEAK: usize = Subcarriers::COUNT + 1;
    pub(crate) const KINDS: usize = Subcarriers::COUNT + 2;
}

pub(crate) enum Progress {
    NeedsSamples,
    Rejected(Rejection),
    Searched(Searched, Rejection),
    Read(Box<Reading>),
}

impl From<Result<Reading, Rejection>> for Progress {
    fn from(reading: Result<Reading, Rejection>) -> Self {
        reading.map_or_else(Self::Rejected, |reading| Self::Read(Box::new(reading)))
    }
}

pub(crate) trait Demodulator: Send {
    fn advance(&mut self, context: &Context<'_>) -> Progress;
}

/// A possible start of a frame: a trigger, and what the codings have found out about it.
#[derive(Clone, Copy)]
pub(crate) struct Candidate {
    pub(crate) trigger: Trigger,
    sharp_dip: Option<reader::Dip>,
    pub(crate) amid_modulation: bool,
    /// A subcarrier at fc/16 was there, and gave no certain frame.
    pub(crate) unread_subcarrier: bool,
}

impl Candidate {
    pub(crate) fn new(context: &Context<'_>, trigger: Trigger) -> Self {
        let sharp_dip = trigger.dipped.then(|| reader::Dip::sharp(context, trigger)).flatten();
        Self { trigger, sharp_dip, amid_modulation: false, unread_subcarrier: false }
    }

    /// Whether it falls below a quarter of the carrier, as only a Type A reader's pause does.
    pub(crate) fn is_pause(&self) -> bool {
        self.sharp_dip.is_some_and(|dip| dip.low < 0.25 * dip.high)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Coding {
    ReaderCharacters,
    ReaderMiller,
    CardSubcarrier,
    ReaderEdges,
    WeakCard,
    ReaderParityNrz,
    CardBursts,
}

impl Coding {
    /// In the order of trying: those that are quickest to decline come first.
    pub(crate) const ALL: &[Self] = &[
        Self::ReaderCharacters,
        Self::ReaderMiller,
        Self::CardSubcarrier,
        Self::ReaderEdges,
        Self::WeakCard,
        Self::ReaderParityNrz,
        Self::CardBursts,
    ];
    /// Those worth trying in the middle of other modulation.
    pub(crate) const QUICK: &[Self] = Self::ALL.split_at(4).0;

    pub(crate) fn acquire(
        self,
        context: &Context<'_>,
        candidate: Candidate,
    ) -> Result<Box<dyn Demodulator>, Rejection> {
        let dip = candidate.sharp_dip.ok_or(Rejection::NoOpening);
        Ok(match self {
            Self::ReaderCharacters => Box::new(reader::Nrz::acquire(context, candidate)?),
            Self::ReaderMiller => Box::new(reader::Miller::acquire(context, dip?)?),
            Self::CardSubcarrier => Box::new(card::Subcarrier::acquire(context, candidate)?),
            Self::ReaderEdges => Box::new(reader::EdgeNrz::acquire(context, candidate)?),
            Self::WeakCard => Box::new(card::WeakCard::acquire(context, candidate)?),
            Self::ReaderParityNrz => Box::new(reader::ParityNrz::acquire(context, dip?)?),
            Self::CardBursts => Box::new(card::Bursts::acquire(context, candidate)?),
        })
    }
}

/// The last of the items with the highest `key`.
fn best_by<T>(items: impl IntoIterator<Item = T>, key: impl Fn(&T) -> f32) -> Option<T> {
    items.into_iter().map(|item| (key(&item), item)).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
}

/// The byte that eight signed levels spell, low bit first.
fn byte_of(levels: &[f32]) -> u8 {
    levels.iter().rev().fold(0, |byte, &level| byte << 1 | u8::from(level > 0.0))
}

fn has_either_crc(data: &[u8]) -> bool {
    CardType::A.strip_crc(data).or(CardType::B.strip_crc(data)).is_some()
}
