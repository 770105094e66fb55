//! `sim:reader`: the reference reader behind the simulated channel.

use anyhow::Result;
use proxscope_conformance::link::{LinkError, Scheduled};
use proxscope_conformance::pcd::{Air, Lockstep};
use proxscope_conformance::reference::{ReaderOptions, ReferenceReader};
use proxscope_decoders::{Event, Periods, SampleRate, SampleTime, Side, Transmission};
use serde_json::Value;

use super::channel::{Channel, ChannelOptions};
use super::recording::Recording;
use super::{DeviceArgs, interrupted};
use crate::source::Listing;

/// The reader and the tester share one receiver, so they never disagree on what was on the air.
struct SharedChannel {
    rate: SampleRate,
    channel: Channel,
    recording: Option<Recording>,
    /// The last frame, if it was a request or ANTICOLLISION. Its answer has no CRC, and cannot be read without it.
    last_request: Option<Scheduled>,
}

pub(super) fn open(list: &str, args: &DeviceArgs) -> Result<Lockstep> {
    let (options, others) = ChannelOptions::parse(list, args.rate)?;
    let reader = ReferenceReader::new(ReaderOptions::parse(&others)?);
    let recording = args.record.as_ref().map(|path| Recording::create(path, args.force, options.rate)).transpose()?;
    Ok(Lockstep::new(
        reader,
        SharedChannel { rate: options.rate, channel: Channel::new(options, 1), recording, last_request: None },
    ))
}

impl SharedChannel {
    fn hear(&mut self, air: &[Scheduled]) -> Result<Vec<Event>, LinkError> {
        interrupted()?;
        Ok(self.channel.hear_and_record(air, self.recording.as_mut()))
    }
}

impl Air for SharedChannel {
    fn rate(&self) -> SampleRate {
        self.rate
    }

    fn switch_field(&mut self, at: Periods, on: bool) -> Result<Vec<Event>, LinkError> {
        self.last_request = None;
        self.hear(&[Scheduled::field(at, on)])
    }

    fn carry(
        &mut self,
        at: Periods,
        frame: &Transmission,
        second_card: Option<&Transmission>,
    ) -> Result<Vec<Event>, LinkError> {
        let last_request = self.last_request.take().filter(|_| frame.from == Side::Picc);
        let heard_until =
            last_request.as_ref().map_or(SampleTime::default(), |one| self.rate.time_at(one.end.seconds()));
        let frames = [frame].into_iter().chain(second_card).map(|frame| Scheduled::frame(at, frame.clone()));
        let mut events = self.hear(&last_request.into_iter().chain(frames).collect::<Vec<_>>())?;
        events.retain(|event| event.at() >= heard_until);
        if frame.from == Side::Pcd && frame.card_type.strip_crc(&frame.data).is_none() {
            self.last_request = Some(Scheduled::frame(at, frame.clone()));
        }
        Ok(events)
    }

    fn close(&mut self) -> Result<(), LinkError> {
        self.recording.take().map_or(Ok(()), Recording::finish).map_err(|error| LinkError::Broken(format!("{error:#}")))
    }
}

/// The simulated reader, and the `fault` records that go with it.
pub(super) fn listing() -> (Listing, Vec<Value>) {
    super::sim::listing("sim:reader", "A reference reader, for test pcd", ReaderOptions::KEYS, ReaderOptions::faults())
}
