//! `send` to a device.

use std::io::{self, Write};

use anyhow::{Context, Result, ensure};
use proxscope_decoders::{Event, Frame, Periods, Side};
use serde_json::json;

use super::Send;
use crate::device::Device;
use crate::output::{self, Format, Transcript, hex};
use crate::pipeline::Notice;
use crate::reader::{Error, Form, Reader};

const ATTEMPTS: usize = 5;
/// 100 ms.
const USUAL_TIMEOUT: Periods = Periods(1_356_000.0);

pub(super) struct Session<'a> {
    send: &'a Send,
    format: Format,
    reader: Reader,
    /// A sweep has none.
    transcript: Option<Transcript>,
}

impl<'a> Session<'a> {
    /// Opens the device for `work`, and closes it however that ends.
    pub(super) fn run(send: &'a Send, format: Format, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let mut reader = Reader::new(Device::open(&send.device)?);
        let transcript = send.sweep.is_none().then(|| Transcript::new(reader.rate(), format, send.verbose));
        reader.events = Some(Vec::new());
        let mut session = Self { send, format, reader, transcript: transcript.transpose()? };
        let worked = work(&mut session);
        worked.and(session.reader.close().map_err(Into::into))
    }

    /// Sends everything to a card that has just been reset. Returns whether the last thing sent was answered.
    pub(super) fn play(&mut self, form: &Form) -> Result<bool> {
        let mut attempt = 1;
        loop {
            let played = self.attempt(form);
            self.show()?;
            match played.as_ref().err().and_then(|error| error.downcast_ref()) {
                Some(Error::Spoiled(why)) if attempt < ATTEMPTS => {
                    output::tell(&Notice::Warning(format!("{why}; starting over")));
                }
                Some(Error::Spoiled(_)) => {
                    return played.context(format!("all {ATTEMPTS} attempts were spoiled; try a lower --rate"));
                }
                _ => return played,
            }
            attempt += 1;
        }
    }

    fn attempt(&mut self, form: &Form) -> Result<bool> {
        let send = self.send;
        self.reader.form = Form::default();
        self.reader.power_off()?;
        if send.activates() {
            self.activate()?;
        }
        let (mut crafter, mut is_answered) = (send.crafter(), true);
        for index in 0..send.frames.len() {
            let frame = match send.frame(&crafter, index, form) {
                // An earlier frame went unanswered, which is what a sweep looks for.
                Err(_) if send.sweep.is_some() && !is_answered => return Ok(false),
                frame => frame?,
            };
            let timeout = send.timeout.map(Periods).or(self.reader.waiting_time()).unwrap_or(USUAL_TIMEOUT);
            let answer =
                self.reader.exchange_after(form.delay().filter(|_| send.is_delayed(index)), &frame, timeout)?;
            answer.iter().for_each(|answer| crafter.learn(answer));
            is_answered = answer.as_ref().is_some_and(Frame::is_intact);
            if !self.show()? && self.transcript.is_some() {
                let why = "it may be too odd to decode; if not, check the transmitter, the antennas and --gain";
                output::tell(&Notice::Warning(format!("the receiver did not hear frame {}: {why}", index + 1)));
            }
            if answer.is_none() {
                self.say("no answer", json!({"kind": "no_answer", "frame": index + 1}))?;
            }
        }
        self.reader.form = form.clone();
        for apdu in &send.apdu {
            let response = match self.reader.transmit(apdu) {
                Err(Error::Card(_)) if send.sweep.is_some() => return Ok(false),
                response => response?,
            };
            self.show()?;
            let record = json!({"kind": "response", "command": hex(apdu, ""), "data": hex(&response, "")});
            self.say(&format!("response: {}", hex(&response, " ")), record)?;
            is_answered = true;
        }
        Ok(is_answered)
    }

    fn activate(&mut self) -> Result<()> {
        let Send { card_type, divisor, apdu, .. } = self.send;
        let card = self.reader.sense(*card_type)?;
        let card = card.with_context(|| format!("no Type {card_type} card answered; check --type and the field"))?;
        if card.supports_part4 {
            return Ok(self.reader.activate(*divisor)?);
        }
        // A memory card is as active as it gets once it is selected.
        let is_enough = apdu.is_empty() && divisor.divisor() == 128;
        ensure!(is_enough, "the card does not speak ISO/IEC 14443-4, which --apdu and faster rates need");
        Ok(())
    }

    /// Prints what was on the air. Returns whether our own frame was among it.
    fn show(&mut self) -> Result<bool> {
        let events = self.reader.events.replace(Vec::new()).unwrap_or_default();
        let has_own = events.iter().any(|event| matches!(event, Event::Frame(frame) if frame.from == Side::Pcd));
        self.transcript.as_mut().map_or(Ok(()), |transcript| transcript.print(events)).map(|()| has_own)
    }

    fn say(&self, text: &str, record: serde_json::Value) -> io::Result<()> {
        match self.format {
            _ if self.transcript.is_none() => Ok(()),
            Format::Text => writeln!(io::stdout(), "{:23}-- {text}", ""),
            Format::Jsonl => output::write_record(&mut io::stdout(), &record),
        }
    }
}
