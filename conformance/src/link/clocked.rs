//! A link to a card that runs on the tester's clock, so that no time has to pass for real.

use proxscope_decoders::{BitRate, CardType, Event, Periods, SampleRate, Side, Transmission};

use super::{Air, Field, IdealAir, Link, LinkError};
use crate::Rule;

/// Something on the air. Its times count from the start of the run.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Scheduled {
    pub start: Periods,
    pub end: Periods,
    pub emission: Emission,
}

#[doc(hidden)]
#[derive(Clone, Debug)]
pub enum Emission {
    Field(bool),
    Frame(Box<Transmission>),
}

impl Scheduled {
    pub fn field(at: Periods, on: bool) -> Self {
        Self { start: at, end: at, emission: Emission::Field(on) }
    }

    pub fn frame(start: Periods, frame: Transmission) -> Self {
        Self { start, end: start + frame.duration(), emission: Emission::Frame(Box::new(frame)) }
    }
}

/// The card behind a [`ClockedLink`], with the channel to it if one is simulated.
#[doc(hidden)]
pub trait SimulatedCard {
    fn rate(&self) -> SampleRate {
        SampleRate::CARRIER
    }

    fn switch_field(&mut self, at: Periods, field: Field) -> Result<(), LinkError>;

    /// What the card will send in answer to `command`, which begins at `start`.
    fn answer(&mut self, start: Periods, command: &Transmission) -> Result<Option<Scheduled>, LinkError>;

    /// Runs the card's timers up to `deadline`, and returns the frame that one of them sends.
    fn wake_by(&mut self, _deadline: Periods) -> Result<Option<Scheduled>, LinkError> {
        Ok(None)
    }

    /// See [`Link::measures`].
    fn measures(&self, _rule: Rule) -> bool {
        true
    }

    /// What the tester's receiver decodes of `air`. `None` if there is no channel, and so every frame arrives exact.
    fn demodulate(&mut self, _air: &[Scheduled]) -> Result<Option<Vec<Event>>, LinkError> {
        Ok(None)
    }

    fn carries(&self, _card_type: CardType, _from: Side, _rate: BitRate) -> Result<(), LinkError> {
        Ok(())
    }
}

/// The schedule of a link to a [`SimulatedCard`].
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct ClockedLink<Card> {
    card: Card,
    ideal: IdealAir,
    /// What has happened since the tester last listened.
    air: Vec<Scheduled>,
    field_on: bool,
    /// The end of the schedule.
    now: Periods,
    /// The end of the last frame, or the last change of the field.
    last_change: Periods,
    /// The frame that the card is about to send.
    answer: Option<Scheduled>,
}

impl<Card: SimulatedCard> ClockedLink<Card> {
    /// Nothing happens before `start`.
    pub fn new(card: Card, start: Periods) -> Self {
        let (ideal, air) = Default::default();
        Self { card, ideal, air, field_on: false, now: start, last_change: start, answer: None }
    }

    pub fn card_mut(&mut self) -> &mut Card {
        &mut self.card
    }

    fn schedule(&mut self, next: Scheduled) {
        (self.last_change, self.now) = (next.end, Periods(self.now.0.max(next.end.0)));
        self.air.push(next);
    }

    /// Lets the card answer, if it begins to by `deadline`.
    fn answer_by(&mut self, deadline: Periods) -> Result<bool, LinkError> {
        if self.answer.is_none() {
            self.answer = self.card.wake_by(deadline)?;
        }
        Ok(self.answer.take_if(|answer| answer.start <= deadline).map(|answer| self.schedule(answer)).is_some())
    }
}

impl<Card: SimulatedCard> Link for ClockedLink<Card> {
    fn rate(&self) -> SampleRate {
        self.card.rate()
    }

    fn set_field(&mut self, field: Field) -> Result<(), LinkError> {
        self.answer_by(self.now)?;
        self.card.switch_field(self.now, field)?;
        let on = field != Field::Off;
        if std::mem::replace(&mut self.field_on, on) != on {
            self.answer = None;
            self.schedule(Scheduled::field(self.now, on));
        }
        Ok(())
    }

    fn wait(&mut self, time: Periods) -> Result<(), LinkError> {
        self.now = self.now + time;
        self.answer_by(self.now)?;
        Ok(())
    }

    fn send(&mut self, delay: Periods, frame: &Transmission) -> Result<(), LinkError> {
        self.card.carries(frame.card_type, frame.from, frame.rate)?;
        self.answer_by(self.last_change + delay)?;
        let start = Periods(self.now.0.max((self.last_change + delay).0));
        self.schedule(Scheduled::frame(start, frame.clone()));
        self.answer = None;
        if self.field_on {
            self.answer = self.card.answer(start, frame)?;
        }
        Ok(())
    }

    fn listen(&mut self, timeout: Periods) -> Result<Vec<Event>, LinkError> {
        if !self.answer_by(self.now + timeout)? {
            self.now = self.now + timeout;
        }
        let (air, mut events) = (std::mem::take(&mut self.air), Vec::new());
        if let Some(decoded) = self.card.demodulate(&air)? {
            return Ok(decoded);
        }
        for Scheduled { start, emission, .. } in air {
            events.extend(match emission {
                Emission::Field(on) => self.ideal.switch_field(start, on)?,
                Emission::Frame(frame) => self.ideal.carry(start, &frame, None)?,
            });
        }
        Ok(events)
    }

    fn carries(&self, card_type: CardType, from: Side, rate: BitRate) -> Result<(), LinkError> {
        self.card.carries(card_type, from, rate)
    }

    fn measures(&self, rule: Rule) -> bool {
        self.card.measures(rule)
    }
}
