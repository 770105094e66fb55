//! A transmitter and a receiver as one link. Each has its own clock; hearing our own frame ties them together.

use anyhow::{Result, anyhow};
use crossbeam_channel::Sender;
use proxscope_conformance::link::{Field, Link, LinkError};
use proxscope_decoders::{BitRate, CardType, Event, Periods, SampleRate, Side, Transmission};

use super::receiver::Receiver;
use super::transmitter::{Action, Batch, Placement, Transmitter};
use crate::device::{Port, carried_at, interrupted};
use crate::pipeline::{Feed, Notice};

/// 1 s: what the way through both drivers may take, until it has been measured.
const LONGEST_LATENCY: Periods = Periods(13.56e6);
/// 20 ms: how far two radios' clocks may have drifted since.
const DRIFT: Periods = Periods(271_200.0);

pub(super) struct RadioLink {
    side: Side,
    transmitter: Transmitter,
    receiver: Receiver,
    actions: Vec<Action>,
    field_on: bool,
    gain: f64,
    /// The receiver's clock less the transmitter's.
    offset: Option<Periods>,
    other_ended: Periods,
    /// Those that have spoiled something already, or that came while the field was off.
    known_underruns: Option<u64>,
}

impl RadioLink {
    pub(super) fn start(side: Side, feed: Feed, transmitter: impl FnOnce() -> Result<Transmitter>) -> Result<Self> {
        let mut receiver = Receiver::new(feed);
        receiver.listen_for_other_readers()?;
        let transmitter = transmitter()?;
        let (gain, (actions, field_on, offset, other_ended, known_underruns)) =
            (transmitter.radio.usual_gain, Default::default());
        let mut link =
            Self { side, transmitter, receiver, actions, field_on, gain, offset, other_ended, known_underruns };
        // A stream may start with an underrun, which must be over before the field comes on.
        if link.transmitter.is_running() { Ok(link) } else { Err(link.transmitter_error().into()) }
    }

    pub(super) fn into_parts(self) -> (Transmitter, Receiver) {
        (self.transmitter, self.receiver)
    }

    fn transmitter_error(&mut self) -> LinkError {
        let error = self.transmitter.stop().err().unwrap_or_else(|| anyhow!("the transmitter has stopped"));
        interrupted().err().unwrap_or_else(|| LinkError::Broken(format!("{error:#}")))
    }

    /// Gathers events until the other side has answered what was placed, or its time is up.
    fn follow(
        &mut self,
        placed: Placement,
        mut unheard: usize,
        switches: bool,
        timeout: Periods,
    ) -> Result<Vec<Event>, LinkError> {
        let unmeasured = self.receiver.position + self.receiver.backlog() - placed.now + LONGEST_LATENCY;
        let mut end = placed.end + self.offset.map_or(unmeasured, |offset| offset + DRIFT);
        let (mut events, mut spoiled, has_frames) = (Vec::new(), None, unheard > 0);
        loop {
            let Some(event) = self.receiver.next(|| self.transmitter.has_ended())? else {
                return Err(self.transmitter_error());
            };
            let (at, mut is_answered) = (self.receiver.position, false);
            match &event {
                Event::Frame(frame) if frame.from != self.side => {
                    let ended = self.offset.map(|offset| self.receiver.time(frame.end) - offset);
                    (self.other_ended, is_answered) = (ended.unwrap_or(Periods(f64::INFINITY)), unheard == 0);
                }
                Event::Frame(_) if unheard == 1 => {
                    (unheard, self.offset) = (0, Some(at - placed.last_frame));
                    end = placed.end + at - placed.last_frame;
                }
                Event::Frame(_) => unheard = unheard.saturating_sub(1),
                Event::Gap { .. } => spoiled = Some("the receiver lost samples"),
                // Not every driver reports an underrun.
                Event::Field { on: false, .. } if self.field_on && (!switches || has_frames && unheard == 0) => {
                    spoiled = Some("the transmitter dropped the field");
                }
                _ => {}
            }
            if self.known_underruns.is_some_and(|known| self.transmitter.underruns() > known) {
                spoiled = Some("the transmitter had an underrun");
            }
            events.push(event);
            // The decoder reports in order, so an event from after the deadline shows that nothing began before it.
            if is_answered || at > end + timeout || spoiled.is_some() && unheard == 0 {
                break;
            }
        }
        // Writes to an unplugged radio may only time out. Its silence must not pass for a mute card.
        if (unheard > 0 || spoiled.is_some()) && !self.transmitter.is_running() {
            return Err(self.transmitter_error());
        }
        self.offset.take_if(|_| unheard > 0 || spoiled.is_some());
        spoiled.map_or(Ok(events), |why| Err(LinkError::Spoiled(why.into())))
    }
}

impl Link for RadioLink {
    fn rate(&self) -> SampleRate {
        self.receiver.rate
    }

    fn set_field(&mut self, field: Field) -> Result<(), LinkError> {
        let gain = match field {
            Field::Off => self.gain,
            Field::On => self.transmitter.radio.usual_gain,
            Field::Strength { gain_db: Some(gain), .. } => gain,
            _ => return Err(LinkError::Unable("no transmit gain is declared for it".into())),
        };
        if gain != self.gain {
            if let Err(error) = self.transmitter.radio.set_gain(gain) {
                self.transmitter.radio.set_gain(self.gain).map_err(|error| LinkError::Broken(format!("{error:#}")))?;
                return Err(LinkError::Unable(format!("the radio: {error:#}")));
            }
            self.gain = gain;
        }
        let on = field != Field::Off;
        if std::mem::replace(&mut self.field_on, on) != on {
            self.actions.push(Action::Field(on));
            self.known_underruns = on.then(|| self.transmitter.underruns());
        }
        Ok(())
    }

    fn wait(&mut self, time: Periods) -> Result<(), LinkError> {
        self.actions.push(Action::Wait(time));
        Ok(())
    }

    fn send(&mut self, delay: Periods, frame: &Transmission) -> Result<(), LinkError> {
        self.carries(frame.card_type, frame.from, frame.rate)?;
        self.actions.push(Action::Send(delay, Box::new(frame.clone())));
        Ok(())
    }

    fn listen(&mut self, timeout: Periods) -> Result<Vec<Event>, LinkError> {
        let actions = std::mem::take(&mut self.actions);
        let frames = actions.iter().filter(|action| matches!(action, Action::Send(..))).count();
        let switches = actions.iter().any(|action| matches!(action, Action::Field(_)));
        self.receiver.catch_up()?;
        let batch = Batch { actions, other_ended: std::mem::take(&mut self.other_ended) };
        let placed = self.transmitter.place(batch).ok_or_else(|| self.transmitter_error())?;
        let heard = self.follow(placed, frames, switches, timeout);
        self.known_underruns =
            self.known_underruns.map(|known| if heard.is_ok() { known } else { self.transmitter.underruns() });
        heard
    }

    fn carries(&self, card_type: CardType, from: Side, rate: BitRate) -> Result<(), LinkError> {
        if from == self.side {
            carried_at(self.transmitter.radio.rate, card_type, from, rate)?;
        }
        carried_at(self.receiver.rate, card_type, from, rate)
    }
}

impl Port for RadioLink {
    fn divert_notices(&mut self, to: Sender<Notice>) {
        self.receiver.notices = Some(to);
    }

    fn close(&mut self) -> Result<()> {
        self.transmitter.stop().and(self.receiver.finish())
    }
}
