//! A link to a reader that runs on the tester's clock, so that every answer is on time.

use std::cell::RefCell;
use std::rc::Rc;

use proxscope_decoders::{BitRate, CardType, Event, Frame, Periods, SampleRate, Side, Transmission};

use super::air::superposed;
use super::{Air, Move, Order, OrderReport, ReaderStack, Stimulus, UpperTester};
use crate::link::{Field, Link, LinkError};

/// The load modulation, as a fraction of the carrier.
pub(crate) const USUAL_DEPTH: f64 = 0.04;
/// 10 ms: how long the field is off in a reset, and how long it is on before polling starts.
const RESET_TIME: Periods = Periods(135_600.0);
/// Switches of the field, and frames while it is off, in one wait of the tester.
const MOST_SILENT_MOVES: usize = 10_000;

/// Both ends of a [`ReaderStack`]: its [`Link`] and, through a clone, its [`UpperTester`].
///
/// Listening to an idle reader takes no simulated time. If it did, that time would count towards the reader's guard
/// times, and hide a reader that does not keep them.
#[derive(Clone)]
pub struct Lockstep(Rc<RefCell<Shared>>);

struct Shared {
    stack: Box<dyn ReaderStack>,
    air: Box<dyn Air>,
    state: State,
    report: Option<OrderReport>,
    events: Vec<Event>,
    field_on: bool,
    now: Periods,
    /// The end of the last frame, or the last change of the field.
    last_change: Periods,
}

enum State {
    Idle,
    Sending { delay: Periods, frame: Box<Transmission>, timeout: Periods },
    Waiting { until: Periods },
    Switching { delay: Periods, on: bool },
}

impl Lockstep {
    /// Joins `stack` to the tester through `air`.
    pub fn new(stack: impl ReaderStack + 'static, air: impl Air + 'static) -> Self {
        let (report, events, field_on, now, last_change) = Default::default();
        let (stack, air) = (Box::new(stack), Box::new(air));
        Self(Rc::new(RefCell::new(Shared {
            stack,
            air,
            state: State::Idle,
            report,
            events,
            field_on,
            now,
            last_change,
        })))
    }

    /// See [`Air::close`].
    pub fn finish(&self) -> Result<(), LinkError> {
        self.0.borrow_mut().air.close()
    }
}

impl Shared {
    fn stimulate(&mut self, stimulus: Stimulus) -> Result<(), LinkError> {
        self.state = State::Idle;
        match self.stack.react(stimulus)? {
            Move::Send { delay, frame, timeout } => self.state = State::Sending { delay, frame, timeout },
            Move::SwitchField { delay, on } => self.state = State::Switching { delay, on },
            Move::Report(report) => self.report = Some(report),
        }
        Ok(())
    }

    fn earliest(&self, delay: Periods) -> Periods {
        Periods(self.now.0.max((self.last_change + delay).0))
    }

    /// Lets the reader act until it has sent a frame, if it begins one by `deadline`.
    fn reader_sends_by(&mut self, deadline: Periods) -> Result<bool, LinkError> {
        for _ in 0..MOST_SILENT_MOVES {
            match &self.state {
                &State::Waiting { until } if until < deadline => {
                    self.now = Periods(self.now.0.max(until.0));
                    self.stimulate(Stimulus::Timeout)?;
                }
                &State::Switching { delay, on } if self.earliest(delay) <= deadline => {
                    self.now = self.earliest(delay);
                    self.switch_field(on)?;
                    self.stimulate(Stimulus::Field(on))?;
                }
                State::Sending { delay, frame, timeout } if self.earliest(*delay) <= deadline => {
                    let (start, frame, timeout) = (self.earliest(*delay), frame.clone(), *timeout);
                    self.now = start + frame.duration();
                    self.state = State::Waiting { until: self.now + timeout };
                    if self.field_on {
                        return self.put_on_air(start, &frame, None).map(|_| true);
                    }
                }
                _ => return Ok(false),
            }
        }
        Err(LinkError::Broken(format!("the reader made {MOST_SILENT_MOVES} moves without a frame in its field")))
    }

    fn switch_field(&mut self, on: bool) -> Result<(), LinkError> {
        if std::mem::replace(&mut self.field_on, on) != on {
            self.events.extend(self.air.switch_field(self.now, on)?);
            self.last_change = self.now;
        }
        Ok(())
    }

    fn put_on_air(
        &mut self,
        start: Periods,
        sent: &Transmission,
        second_card: Option<&Transmission>,
    ) -> Result<Option<Box<Frame>>, LinkError> {
        self.carries(sent.card_type, sent.from, sent.rate)?;
        let events = self.air.carry(start, sent, second_card)?;
        self.now = start + sent.duration();
        self.last_change = self.now;
        let heard = events.iter().find_map(|event| match event {
            Event::Frame(frame) if frame.from == sent.from => Some(frame.clone()),
            _ => None,
        });
        self.events.extend(events);
        let ideal = superposed(start, sent, second_card);
        let is_faithful = heard.as_ref().is_some_and(|heard| match ideal.collision_at {
            Some(_) => heard.collision_at == ideal.collision_at,
            None => (&heard.data, heard.rate) == (&ideal.data, ideal.rate),
        });
        if !is_faithful && sent.shape.depth >= USUAL_DEPTH {
            self.events.clear();
            return Err(LinkError::Spoiled(format!("the simulated channel garbled a {} frame", sent.from)));
        }
        Ok(heard)
    }

    /// A reader that speaks first has stopped waiting, and the answer is dropped.
    fn answer(
        &mut self,
        delay: Periods,
        frame: &Transmission,
        second_card: Option<&Transmission>,
    ) -> Result<(), LinkError> {
        let start = self.earliest(delay);
        if self.reader_sends_by(start)? || !self.field_on {
            return Ok(());
        }
        match (self.put_on_air(start, frame, second_card)?, &self.state) {
            (Some(heard), State::Waiting { .. }) => self.stimulate(Stimulus::Frame(heard)),
            _ => Ok(()),
        }
    }

    fn reset_field(&mut self) -> Result<(), LinkError> {
        self.events.clear();
        for on in [false, true] {
            self.now = self.now + RESET_TIME;
            self.field_on = !on;
            self.switch_field(on)?;
        }
        Ok(())
    }

    fn carries(&self, card_type: CardType, from: Side, rate: BitRate) -> Result<(), LinkError> {
        let (have, need) = (self.air.rate(), rate.min_sample_rate(card_type, from));
        match have == SampleRate::CARRIER || have.hz() >= need {
            true => Ok(()),
            false => Err(LinkError::Unable(format!("{rate} needs {:.1} MS/s, and the device has {have}", need / 1e6))),
        }
    }
}

impl UpperTester for Lockstep {
    fn order(&mut self, order: Order) -> Result<(), LinkError> {
        let shared = &mut *self.0.borrow_mut();
        match (&order, &shared.state) {
            (Order::Initialize, _) => shared.reset_field()?,
            (Order::Activate { .. }, State::Idle) => shared.now = shared.now + RESET_TIME,
            (_, State::Idle) => {}
            _ => return Err(LinkError::Unable("the reader is still busy with its last order".to_owned())),
        }
        shared.report = None;
        shared.stimulate(Stimulus::Order(order))
    }

    fn report(&mut self) -> Option<OrderReport> {
        self.0.borrow_mut().report.take()
    }
}

impl Link for Lockstep {
    fn rate(&self) -> SampleRate {
        self.0.borrow().air.rate()
    }

    fn set_field(&mut self, _: Field) -> Result<(), LinkError> {
        Err(LinkError::Unable("the field is the reader's".to_owned()))
    }

    fn wait(&mut self, time: Periods) -> Result<(), LinkError> {
        let shared = &mut *self.0.borrow_mut();
        let until = shared.now + time;
        while shared.reader_sends_by(until)? {}
        shared.now = Periods(shared.now.0.max(until.0));
        Ok(())
    }

    fn send(&mut self, delay: Periods, frame: &Transmission) -> Result<(), LinkError> {
        self.0.borrow_mut().answer(delay, frame, None)
    }

    fn collide(&mut self, delay: Periods, frames: [&Transmission; 2]) -> Result<(), LinkError> {
        self.0.borrow_mut().answer(delay, frames[0], Some(frames[1]))
    }

    fn listen(&mut self, timeout: Periods) -> Result<Vec<Event>, LinkError> {
        let shared = &mut *self.0.borrow_mut();
        let has_spoken = shared.events.iter().any(|event| matches!(event, Event::Frame(one) if one.from == Side::Pcd));
        let deadline = shared.now + timeout;
        if !has_spoken && !shared.reader_sends_by(deadline)? && !matches!(shared.state, State::Idle) {
            shared.now = deadline;
        }
        Ok(std::mem::take(&mut shared.events))
    }

    fn carries(&self, card_type: CardType, from: Side, rate: BitRate) -> Result<(), LinkError> {
        self.0.borrow().carries(card_type, from, rate)
    }
}
