//! `sim:reader`: the reference reader behind the simulated channel.

use anyhow::Result;
use proxscope_conformance::link::LinkError;
use proxscope_conformance::pcd::{Air, Lockstep};
use proxscope_conformance::reference::{ReaderOptions, ReferenceReader};
use proxscope_decoders::{Event, Periods, SampleRate, SampleTime, Side, Transmission};
use serde_json::Value;

use super::channel::{Channel, ChannelOptions};
use super::clocked::Placed;
use super::tape::Tape;
use super::{DeviceArgs, interrupted};
use crate::source::Listing;

/// The reader and the tester share one receiver, so they never disagree on what was on the air.
struct Coupling {
    rate: SampleRate,
    channel: Channel,
    tape: Option<Tape>,
    /// The last frame, if it was a request or ANTICOLLISION. Its answer has no CRC, and cannot be read without it.
    question: Option<Placed>,
}

pub(super) fn open(list: &str, args: &DeviceArgs) -> Result<Lockstep> {
    let (options, others) = ChannelOptions::parse(list, args.rate)?;
    let reader = ReferenceReader::new(ReaderOptions::parse(&others)?);
    let tape = args.record.as_ref().map(|path| Tape::create(path, args.force, options.rate)).transpose()?;
    Ok(Lockstep::new(reader, Coupling { rate: options.rate, channel: Channel::new(options, 1), tape, question: None }))
}

impl Coupling {
    fn hear(&mut self, air: &[Placed]) -> Result<Vec<Event>, LinkError> {
        interrupted()?;
        Ok(match &mut self.tape {
            Some(tape) => self.channel.hear(air, Some(&mut |first, values| tape.take(first, values))),
            None => self.channel.hear(air, None),
        })
    }
}

impl Air for Coupling {
    fn rate(&self) -> SampleRate {
        self.rate
    }

    fn switch_field(&mut self, at: Periods, on: bool) -> Result<Vec<Event>, LinkError> {
        self.question = None;
        self.hear(&[Placed::field(at, on)])
    }

    fn carry(
        &mut self,
        at: Periods,
        frame: &Transmission,
        rival: Option<&Transmission>,
    ) -> Result<Vec<Event>, LinkError> {
        let question = self.question.take().filter(|_| frame.from == Side::Picc);
        let heard_until = question.as_ref().map_or(SampleTime::default(), |one| self.rate.time_at(one.end.seconds()));
        let frames = [frame].into_iter().chain(rival).map(|frame| Placed::frame(at, frame.clone()));
        let mut events = self.hear(&question.into_iter().chain(frames).collect::<Vec<_>>())?;
        events.retain(|event| event.at() >= heard_until);
        if frame.from == Side::Pcd && frame.card_type.strip_crc(&frame.data).is_none() {
            self.question = Some(Placed::frame(at, frame.clone()));
        }
        Ok(events)
    }

    fn close(&mut self) -> Result<(), LinkError> {
        self.tape.take().map_or(Ok(()), Tape::finish).map_err(|error| LinkError::Broken(format!("{error:#}")))
    }
}

/// The simulated reader, and the `fault` records that go with it.
pub(super) fn listing() -> (Listing, Vec<Value>) {
    super::sim::listing("sim:reader", "A reference reader, for test pcd", ReaderOptions::KEYS, ReaderOptions::faults())
}
