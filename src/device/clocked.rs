//! A link to a card that lives on our own clock, so that no time has to pass for real.

use anyhow::Result;
use proxscope_conformance::link::{Field, Link, LinkError};
use proxscope_decoders::{BitRate, CardType, Event, Periods, SampleRate, Side, Transmission};

use super::{Port, interrupted};

/// Something on the air. Its times count from the start of the run.
#[derive(Clone, Debug)]
pub(super) struct Placed {
    pub(super) start: Periods,
    pub(super) end: Periods,
    pub(super) signal: Signal,
}

#[derive(Clone, Debug)]
pub(super) enum Signal {
    Field(bool),
    Frame(Transmission),
}

impl Placed {
    pub(super) fn field(at: Periods, on: bool) -> Self {
        Self { start: at, end: at, signal: Signal::Field(on) }
    }

    pub(super) fn frame(start: Periods, frame: Transmission) -> Self {
        Self { start, end: start + frame.duration(), signal: Signal::Frame(frame) }
    }
}

/// A card, and whatever lies between it and the tester.
pub(super) trait Stage {
    fn rate(&self) -> SampleRate;

    fn set_field(&mut self, at: Periods, field: Field) -> Result<(), LinkError>;

    /// What the card will send in answer to `command`, which begins at `start`.
    fn answer(&mut self, start: Periods, command: &Transmission) -> Result<Option<Placed>, LinkError>;

    /// What the tester makes of `air`, which is in order and follows all that it has heard.
    fn hear(&mut self, air: &[Placed]) -> Result<Vec<Event>, LinkError>;

    fn carries(&self, _card_type: CardType, _from: Side, _rate: BitRate) -> Result<(), LinkError> {
        Ok(())
    }

    fn close(&mut self) -> Result<()>;
}

pub(super) struct ClockedLink<S> {
    stage: S,
    air: Vec<Placed>,
    field_on: bool,
    /// The end of the schedule.
    now: Periods,
    /// The end of the last frame, or the last change of the field.
    last_change: Periods,
    answer: Option<Placed>,
}

impl<S: Stage> ClockedLink<S> {
    /// Nothing happens before `start`.
    pub(super) fn new(stage: S, start: Periods) -> Self {
        Self { stage, air: Vec::new(), field_on: false, now: start, last_change: start, answer: None }
    }

    fn place(&mut self, placed: Placed) {
        (self.last_change, self.now) = (placed.end, Periods(self.now.0.max(placed.end.0)));
        self.air.push(placed);
    }

    /// Lets the card answer, if it begins to by `deadline`.
    fn answer_by(&mut self, deadline: Periods) -> bool {
        self.answer.take_if(|answer| answer.start <= deadline).map(|answer| self.place(answer)).is_some()
    }
}

impl<S: Stage> Link for ClockedLink<S> {
    fn rate(&self) -> SampleRate {
        self.stage.rate()
    }

    fn set_field(&mut self, field: Field) -> Result<(), LinkError> {
        self.answer_by(self.now);
        self.stage.set_field(self.now, field)?;
        let on = field != Field::Off;
        if std::mem::replace(&mut self.field_on, on) != on {
            self.answer = None;
            self.place(Placed::field(self.now, on));
        }
        Ok(())
    }

    fn wait(&mut self, time: Periods) -> Result<(), LinkError> {
        self.now = self.now + time;
        self.answer_by(self.now);
        Ok(())
    }

    fn send(&mut self, delay: Periods, frame: &Transmission) -> Result<(), LinkError> {
        self.stage.carries(frame.card_type, frame.from, frame.rate)?;
        self.answer_by(self.last_change + delay);
        let start = Periods(self.now.0.max((self.last_change + delay).0));
        self.place(Placed::frame(start, frame.clone()));
        self.answer = if self.field_on { self.stage.answer(start, frame)? } else { None };
        Ok(())
    }

    fn listen(&mut self, timeout: Periods) -> Result<Vec<Event>, LinkError> {
        interrupted()?;
        if !self.answer_by(self.now + timeout) {
            self.now = self.now + timeout;
        }
        self.stage.hear(&std::mem::take(&mut self.air))
    }

    fn carries(&self, card_type: CardType, from: Side, rate: BitRate) -> Result<(), LinkError> {
        self.stage.carries(card_type, from, rate)
    }
}

impl<S: Stage> Port for ClockedLink<S> {
    fn close(&mut self) -> Result<()> {
        self.stage.close()
    }
}
