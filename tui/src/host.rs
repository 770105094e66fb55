//! What passes between the dashboard and the program that feeds it.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use proxscope_conformance::Observation;
use proxscope_conformance::diagnosis::Tap;
use proxscope_decoders::SampleRate;

/// The program behind a dashboard.
pub trait Host {
    /// How the source stands now; `None` closes the dashboard, as after a signal.
    fn status(&mut self) -> Option<Status>;

    /// Does what the user asked for. The dashboard is not locked meanwhile.
    fn obey(&mut self, request: Request);
}

/// How far a source can be steered.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Origin {
    /// It cannot be held back, so a pause only freezes the display.
    Live,
    /// It can be paused, slowed and stepped.
    Stream,
    /// It can also seek, over these seconds. The end is infinite if it is not known.
    Recording(Range<f64>),
}

/// What is being watched.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Source {
    /// Its name, which may hold any character.
    pub name: String,
    /// How far it can be steered.
    pub origin: Origin,
    /// The clock of its events.
    pub rate: SampleRate,
    /// Whether its samples are IQ; `None` if it has frames only.
    pub iq: Option<bool>,
    /// Its centre frequency, in hertz.
    pub frequency: Option<f64>,
    /// Its samples are volts, not fractions of full scale.
    pub volts: bool,
    /// It is a tester, which takes [`Request::Send`].
    pub can_send: bool,
}

impl Source {
    /// A source of IQ samples at an unknown frequency.
    pub fn new(name: &str, origin: Origin, rate: SampleRate) -> Self {
        Self { name: name.to_owned(), origin, rate, iq: Some(true), frequency: None, volts: false, can_send: false }
    }
}

/// How playback, recording and the receiver stand.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Status {
    /// Playback is held.
    pub paused: bool,
    /// Against real time; `None` is as fast as possible.
    pub speed: Option<f64>,
    /// The source has nothing more.
    pub ended: bool,
    /// How far decoding has come, in seconds.
    pub position: f64,
    /// The bytes recorded so far, while recording.
    pub recorded: Option<u64>,
    /// The receiver's gain in decibels, if it has one.
    pub gain: Option<f64>,
    /// The gain counts the receiver's own steps, and not decibels.
    pub gain_in_steps: bool,
}

/// News for the dashboard.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Update {
    /// The next event.
    Observation(Box<Observation>),
    /// Some consecutive samples for the signal view. IQ has I and Q interleaved.
    Samples(Vec<f32>),
    /// Something that the user may like to know.
    Note(String),
    /// Something that the user should act on.
    Warning(String),
    /// Why a request could not be met. It is shown, but not kept.
    Refusal(String),
    /// Playback goes on from another place, so everything is counted anew.
    Jumped,
    /// So many updates were left out here.
    Missed(u64),
    /// A tap that is over.
    Tap(Box<Tap>),
}

/// What the user asks for.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Request {
    /// Close the dashboard.
    Quit,
    /// Hold playback, or let it go on.
    Pause(bool),
    /// Play at this multiple of real time; `None` is as fast as possible.
    Speed(Option<f64>),
    /// Play to the next frame, and pause.
    Step,
    /// Play from this second.
    Seek(f64),
    /// Change the gain by about so many decibels.
    ChangeGain(f64),
    /// Record samples to a new file.
    StartRecording,
    /// Finish that file.
    StopRecording,
    /// Save so many of the latest seconds to a new file.
    SaveLast(f64),
    /// Write these events to a frame log, of this name or of a new one.
    Export(Option<PathBuf>, Vec<Arc<Observation>>),
    /// Write a report, of this name or of a new one.
    Report(Option<PathBuf>),
    /// Send what this line says.
    Send(String),
}
