//! A user's protocol stack in place of a card.

use anyhow::{Result, anyhow};
use proxscope_conformance::Rule;
use proxscope_conformance::link::{ClockedLink, Field, LinkError, Scheduled, SimulatedCard, ideal_frame};
use proxscope_decoders::{Event, Periods, Side, Transmission, Verifier};
use serde_json::{Value, json};

use super::peer::Peer;
use super::wire;
use crate::device::{Device, DeviceArgs, Port, interrupted};

/// Enough for a tick each millisecond through the longest waiting time, twice over.
const MOST_WAKE_UPS: u32 = 10_000;

struct Card {
    peer: Peer,
    /// What the stack was last told. A restarted one has not seen the field come on.
    field_on: bool,
    timer: Option<Timer>,
    /// Whether its last frame had a `delay`, and whether it came at a wake-up.
    gave_delay: bool,
    was_woken: bool,
}

/// A command that the stack has yet to answer.
struct Timer {
    command: Transmission,
    end: Periods,
    /// When to wake the stack, from `end`.
    wake: Periods,
    wake_ups: u32,
}

pub(in crate::device) fn open(kind: &str, address: &str, args: &DeviceArgs) -> Result<Device> {
    let peer = Peer::open(kind, address, Side::Picc, args)?;
    let card = Card { peer, field_on: false, timer: None, gave_delay: false, was_woken: false };
    Ok(Device { port: Box::new(ClockedLink::new(card, Periods(0.0))), reference_card: None })
}

impl Card {
    fn ask(&mut self, message: Value) -> Result<Value, LinkError> {
        self.timer = None;
        self.peer.ask(message).inspect_err(|_| self.field_on = false)
    }

    /// Sends `message`, at `timer.wake` after a command, and returns the answer or sets the timer again.
    fn offer_turn(&mut self, message: Value, timer: Timer) -> Result<Option<Scheduled>, LinkError> {
        let reply = self.ask(message)?;
        match wire::wake_time(&reply, timer.wake).map_err(|error| self.peer.unusable(&error))? {
            Some(_) if timer.wake_ups == MOST_WAKE_UPS => {
                Err(self.peer.unusable(&anyhow!("it asks to be woken more than {MOST_WAKE_UPS} times for one command")))
            }
            Some(wake) => {
                self.timer = Some(Timer { wake, wake_ups: timer.wake_ups + 1, ..timer });
                Ok(None)
            }
            None => {
                let gave_delay = !reply["delay"].is_null();
                let answer = wire::card_answer(reply, &timer.command, timer.wake);
                Ok(answer.map_err(|error| self.peer.unusable(&error))?.map(|(frame, delay)| {
                    (self.gave_delay, self.was_woken) = (gave_delay, timer.wake_ups > 0);
                    Scheduled::frame(timer.end + delay, frame)
                }))
            }
        }
    }
}

impl SimulatedCard for Card {
    fn switch_field(&mut self, at: Periods, field: Field) -> Result<(), LinkError> {
        if matches!(field, Field::Strength { .. }) {
            return Err(LinkError::Unable("an exec: device has no field strength".into()));
        }
        let on = field == Field::On;
        if std::mem::replace(&mut self.field_on, on) == on {
            return Ok(());
        }
        self.ask(json!({"kind": "field", "at": at.seconds(), "on": on})).map(drop)
    }

    fn answer(&mut self, start: Periods, command: &Transmission) -> Result<Option<Scheduled>, LinkError> {
        self.switch_field(start, Field::On)?;
        let mut frame = ideal_frame(command, start);
        Verifier::default().verify(&mut frame);
        let timer =
            Timer { command: command.clone(), end: start + command.duration(), wake: Periods(0.0), wake_ups: 0 };
        self.offer_turn(wire::message(&frame), timer)
    }

    fn wake_by(&mut self, deadline: Periods) -> Result<Option<Scheduled>, LinkError> {
        let mut answer = None;
        while let Some(timer) = self.timer.take_if(|timer| timer.end + timer.wake <= deadline) {
            answer = self.offer_turn(json!({"kind": "wake", "at": (timer.end + timer.wake).seconds()}), timer)?;
        }
        Ok(answer)
    }

    fn demodulate(&mut self, _: &[Scheduled]) -> Result<Option<Vec<Event>>, LinkError> {
        interrupted().map(|()| None)
    }

    /// The framing is ours, and so is any time that the stack does not give.
    fn measures(&self, rule: Rule) -> bool {
        use Rule::*;
        match rule {
            BSofLow | BSofHigh | BEof | BEgt | BBitBoundary | BTr1 | BSubcarrierOff => false,
            AFdtPicc => self.gave_delay,
            BTr0 | Fwt => self.gave_delay || self.was_woken,
            _ => true,
        }
    }
}

impl Port for ClockedLink<Card> {
    fn close(&mut self) -> Result<()> {
        Ok(())
    }
}
