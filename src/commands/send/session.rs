//! `send` to a device.

use std::io::{self, Write};

use anyhow::{Context, Result, ensure};
use proxscope_decoders::{Event, Frame, Periods, Side};
use serde_json::{Value, json};

use super::frame_args::FrameArgs;
use crate::device::Device;
use crate::output::{self, Format, Transcript, hex};
use crate::pipeline::Notice;
use crate::reader::{Error, Reader, ShapeArgs};

const ATTEMPTS: usize = 5;
/// 100 ms.
const USUAL_TIMEOUT: Periods = Periods(1_356_000.0);

/// Receives the frames and results of a session.
pub(super) trait Observer {
    /// Silence is a result, as in a sweep, and not an error.
    const EXPECTS_SILENCE: bool = false;

    fn see(&mut self, events: Vec<Event>) -> Result<()>;

    /// A result, in words and as a record.
    fn say(&mut self, text: String, record: Value) -> Result<()>;

    fn warn(&mut self, text: String) {
        output::tell(&Notice::Warning(text));
    }
}

/// Standard output.
pub(super) struct Printed(pub(super) Transcript, pub(super) Format);

impl Observer for Printed {
    fn see(&mut self, events: Vec<Event>) -> Result<()> {
        self.0.print(events)
    }

    fn say(&mut self, text: String, record: Value) -> Result<()> {
        Ok(match self.1 {
            Format::Text => writeln!(io::stdout(), "{:23}-- {text}", ""),
            Format::Jsonl => output::write_record(&mut io::stdout(), &record),
        }?)
    }
}

/// The result of an APDU, in words and as a record.
pub(super) fn response(apdu: &[u8], data: &[u8]) -> (String, Value) {
    let record = json!({"kind": "response", "command": hex(apdu, ""), "data": hex(data, "")});
    (format!("response: {}", hex(data, " ")), record)
}

pub(super) struct Session<A> {
    reader: Reader,
    pub(super) observer: A,
    /// The identifier that the card last sent.
    id: Option<Vec<u8>>,
}

impl<A: Observer> Session<A> {
    /// Closes the device however `work` ends.
    pub(super) fn run(device: Device, observer: A, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let mut session = Self { reader: Reader::new(device), observer, id: None };
        session.reader.events = Some(Vec::new());
        let worked = work(&mut session);
        worked.and(session.reader.close().map_err(Into::into))
    }

    /// Resets the card and sends it everything. Returns whether the last thing sent was answered.
    pub(super) fn play(&mut self, orders: &FrameArgs, shape: &ShapeArgs) -> Result<bool> {
        let mut attempt = 1;
        loop {
            self.id = None;
            self.reader.power_off()?;
            let played = self.send_all(orders, shape);
            match played.as_ref().err().and_then(|error| error.downcast_ref()) {
                Some(Error::Spoiled(why)) if attempt < ATTEMPTS => self.observer.warn(format!("{why}; starting over")),
                Some(Error::Spoiled(_)) => {
                    return played.context(format!("all {ATTEMPTS} attempts were spoiled; try a lower --rate"));
                }
                _ => return played,
            }
            attempt += 1;
        }
    }

    /// Sends everything once, without resetting the card.
    pub(super) fn send_all(&mut self, orders: &FrameArgs, shape: &ShapeArgs) -> Result<bool> {
        let sent = self.activate(orders).and_then(|()| {
            let is_answered = self.send_frames(orders, shape)?;
            if orders.apdu.is_empty() { Ok(is_answered) } else { self.send_apdus(orders, shape) }
        });
        self.show().and(sent)
    }

    pub(super) fn switch_off(&mut self) -> Result<()> {
        let switched = self.reader.switch_off();
        self.show().and(switched.map_err(Into::into))
    }

    pub(super) fn is_broken(&self) -> bool {
        self.reader.is_broken
    }

    fn activate(&mut self, orders: &FrameArgs) -> Result<()> {
        let (FrameArgs { divisor, apdu, activate, .. }, card_type) = (orders, orders.card_type());
        if !activate && (apdu.is_empty() || self.reader.block_timeout().is_some()) {
            return Ok(());
        }
        self.reader.shape = ShapeArgs::default();
        let card = self.reader.sense(card_type)?;
        let card = card.with_context(|| format!("no Type {card_type} card answered; check --type and the field"))?;
        if card.supports_part4 {
            return Ok(self.reader.activate(*divisor)?);
        }
        // A memory card needs no activation beyond SELECT.
        let is_enough = apdu.is_empty() && divisor.divisor() == 128;
        ensure!(is_enough, "the card does not speak ISO/IEC 14443-4, which --apdu and faster rates need");
        Ok(())
    }

    fn send_frames(&mut self, orders: &FrameArgs, shape: &ShapeArgs) -> Result<bool> {
        let mut is_answered = true;
        for index in 0..orders.frames.len() {
            let mut crafter = orders.crafter(self.id.clone());
            let frame = match orders.frame(&crafter, index, shape) {
                Err(_) if A::EXPECTS_SILENCE && !is_answered => return Ok(false),
                frame => frame?,
            };
            let timeout = orders.timeout.map(Periods).or(self.reader.block_timeout()).unwrap_or(USUAL_TIMEOUT);
            self.show()?;
            let answer =
                self.reader.exchange_after(shape.delay().filter(|_| orders.is_delayed(index)), &frame, timeout)?;
            answer.iter().for_each(|answer| crafter.learn(answer));
            (self.id, is_answered) = (crafter.id, answer.as_ref().is_some_and(Frame::is_intact));
            if !self.show()? && !A::EXPECTS_SILENCE {
                let why = "it may be too odd to decode; if not, check the transmitter, the antennas and --gain";
                self.observer.warn(format!("the receiver did not hear frame {}: {why}", index + 1));
            }
            if answer.is_none() {
                self.observer.say("no answer".into(), json!({"kind": "no_answer", "frame": index + 1}))?;
            }
        }
        Ok(is_answered)
    }

    fn send_apdus(&mut self, orders: &FrameArgs, shape: &ShapeArgs) -> Result<bool> {
        self.reader.shape = shape.clone();
        for apdu in &orders.apdu {
            let response = match self.reader.transmit(apdu) {
                Err(Error::Card(_)) if A::EXPECTS_SILENCE => return Ok(false),
                response => response?,
            };
            self.show()?;
            let (text, record) = self::response(apdu, &response);
            self.observer.say(text, record)?;
        }
        Ok(true)
    }

    /// Passes on what was on the air. Returns whether our own frame was among it.
    fn show(&mut self) -> Result<bool> {
        let events = self.reader.events.replace(Vec::new()).unwrap_or_default();
        let has_own = events.iter().any(|event| matches!(event, Event::Frame(frame) if frame.from == Side::Pcd));
        self.observer.see(events).map(|()| has_own)
    }
}
