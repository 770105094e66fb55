//! Checks a stream of frames against a profile.

mod answer;
mod clock;
mod framing;
mod guard;
mod polling;
mod protocol;
mod receiver;
mod recorder;
mod schemes;
mod timed;

use proxscope_decoders::protocol::{Meaning, Name};
use proxscope_decoders::{CardType, Event, Frame, SampleRate, Side};

use crate::{Finding, Profile};
use clock::Clock;
use polling::Polling;
use protocol::Monitor;
use receiver::ReceiverCheck;
use recorder::Recorder;
use schemes::Schemes;
use timed::TimedFrame;

/// The passive checker: it measures every timing and checks every protocol rule, in constant memory.
///
/// A frame that was missed or misread never makes a device fail: what depends on it is unmeasurable.
///
/// ```
/// use proxscope_conformance::{Checker, Profile, Summary};
/// use proxscope_decoders::protocol::Session;
/// use proxscope_decoders::{Decoder, DecoderConfig, Modulator, Periods, SampleKind, SampleRate, Transmission};
///
/// let rate = SampleRate::new(10e6).unwrap();
/// let mut modulator = Modulator::new(rate, true);
/// modulator.send(Periods(5000.0), &Transmission::short(0x26));
/// modulator.send(Periods(11_000.0), &Transmission::short(0x26));
/// let samples: Vec<f32> = modulator.render_until(Periods(60_000.0)).iter().map(|iq| iq.norm()).collect();
///
/// let mut decoder = Decoder::new(DecoderConfig::new(rate, SampleKind::Magnitude))?;
/// let (mut session, mut checker, mut summary) = (Session::new(), Checker::new(Profile::default(), rate), Summary::default());
/// for event in decoder.push(&samples) {
///     let meaning = session.push(&event);
///     checker.push(&event, meaning.as_ref()).for_each(|finding| summary.add(&finding));
/// }
/// assert!(summary.has_failure(), "the second request came too soon");
/// # Ok::<(), proxscope_decoders::UnsupportedRate>(())
/// ```
#[derive(Clone, Debug)]
pub struct Checker {
    recorder: Recorder,
    /// The last frame, unless samples were lost or the field has changed since.
    previous: Option<TimedFrame>,
    receiver: ReceiverCheck,
    polling: Polling,
    monitor: Monitor,
    /// `None` if the profile has none of their rules.
    schemes: Option<Schemes>,
}

impl Checker {
    /// A checker for events whose times count samples at `rate`.
    pub fn new(profile: Profile, rate: SampleRate) -> Self {
        Self {
            schemes: Schemes::for_profile(&profile),
            recorder: Recorder::new(profile, Clock::new(rate)),
            previous: None,
            receiver: ReceiverCheck::new(rate),
            polling: Polling::default(),
            monitor: Monitor::default(),
        }
    }

    /// The limits in use.
    pub fn profile(&self) -> &Profile {
        &self.recorder.profile
    }

    /// Takes the next event, with what [`Session::push`](proxscope_decoders::protocol::Session::push) returned for it.
    /// Returns the findings that belong to it. Every event must be passed, in order.
    pub fn push<'a>(&'a mut self, event: &Event, meaning: Option<&Meaning>) -> impl Iterator<Item = Finding> + use<'a> {
        self.recorder.at = self.recorder.clock.seconds(event.at());
        self.schemes.iter_mut().for_each(|schemes| schemes.push(&mut self.recorder, event, meaning));
        match (event, meaning) {
            (Event::Frame(frame), Some(meaning)) => self.frame(frame, meaning),
            (Event::Level(_), _) => {}
            (Event::Activity(_), _) => {
                self.previous.iter_mut().for_each(TimedFrame::interrupt);
                self.polling.disturb();
                self.monitor.note_loss();
            }
            (Event::Field { at, on }, _) => {
                self.reset();
                self.polling.field(&mut self.recorder, *at, *on);
            }
            _ => {
                self.reset();
                self.polling = Polling::default();
            }
        }
        if let Event::Frame(frame) = event {
            self.receiver.review(frame, &mut self.recorder.findings);
        }
        self.recorder.findings.drain(..)
    }

    fn reset(&mut self) {
        self.reset_exchange();
        self.recorder.clock.forget();
    }

    fn reset_exchange(&mut self) {
        self.previous = None;
        self.monitor.note_loss();
    }

    fn frame(&mut self, frame: &Frame, meaning: &Meaning) {
        let (recorder, timed) = (&mut self.recorder, TimedFrame::new(frame, meaning));
        if let Some(ratio) = timed.timing().ok().and_then(|timing| timing.clock) {
            recorder.clock.learn(ratio, frame.start);
        }
        // These protocols have timing and framing of their own.
        if matches!(meaning.name(), Name::Type1Command | Name::Type1Operand | Name::Type1Answer | Name::Innovatron) {
            self.polling.disturb();
            return self.reset_exchange();
        }
        if frame.from == Side::Picc {
            answer::check(recorder, self.previous.as_ref(), &timed, meaning);
            self.polling.disturb();
        } else {
            let is_answer = |last: &&TimedFrame| last.from == Side::Picc && last.card_type == frame.card_type;
            if let Some(answer) = self.previous.as_ref().filter(is_answer) {
                guard::check(recorder, answer, &timed, meaning);
            }
            self.polling.command(recorder, &timed);
        }
        if frame.card_type == CardType::B {
            framing::check(recorder, &timed, meaning);
        }
        self.monitor.check(recorder, frame, meaning);
        self.previous = Some(timed);
    }
}
