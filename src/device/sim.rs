//! `sim:card-a` and `sim:card-b`: a reference card behind the simulated channel.

use anyhow::Result;
use proxscope_conformance::link::{ClockedLink, Field, LinkError, Scheduled, SimulatedCard};
use proxscope_conformance::reference::{CardOptions, NamedFault, ReferenceCard};
use proxscope_decoders::{BitRate, CardType, Event, Periods, SampleRate, SampleTime, Side, Transmission};
use serde_json::Value;

use super::channel::{Channel, ChannelOptions, LEAD_IN};
use super::recording::Recording;
use super::{Device, DeviceArgs, Port, carried_at, interrupted};
use crate::source::Listing;

const CARDS: [(&str, CardType); 2] = [("sim:card-a", CardType::A), ("sim:card-b", CardType::B)];

struct CardInChannel {
    rate: SampleRate,
    card: ReferenceCard,
    to_card: Channel,
    to_tester: Channel,
    recording: Option<Recording>,
}

pub(super) fn open(card_type: CardType, list: &str, args: &DeviceArgs) -> Result<Device> {
    let (channel, others) = ChannelOptions::parse(list, args.rate)?;
    let options = CardOptions::parse(card_type, &others)?;
    let card = CardInChannel {
        rate: channel.rate,
        card: ReferenceCard::new(options.clone()),
        to_card: Channel::new(channel, 1),
        to_tester: Channel::new(channel, 2),
        recording: args.record.as_ref().map(|path| Recording::create(path, args.force, channel.rate)).transpose()?,
    };
    Ok(Device { port: Box::new(ClockedLink::new(card, LEAD_IN)), reference_card: Some(options) })
}

impl SimulatedCard for CardInChannel {
    fn rate(&self) -> SampleRate {
        self.rate
    }

    fn switch_field(&mut self, at: Periods, field: Field) -> Result<(), LinkError> {
        self.card.set_field(at, field);
        self.to_card.set_field(field != Field::Off);
        Ok(())
    }

    fn answer(&mut self, start: Periods, command: &Transmission) -> Result<Option<Scheduled>, LinkError> {
        let mut answer = None;
        for event in self.to_card.hear(&[Scheduled::frame(start, command.clone())], None) {
            let Event::Frame(frame) = event else { continue };
            // The delay counts from the demodulated end of the command, as in a real card.
            let end = self.rate.periods_between(SampleTime::default(), frame.end);
            answer = self.card.receive(start, &frame, command).map(|one| Scheduled::frame(end + one.delay, one.frame));
        }
        Ok(answer)
    }

    fn demodulate(&mut self, air: &[Scheduled]) -> Result<Option<Vec<Event>>, LinkError> {
        interrupted()?;
        Ok(Some(self.to_tester.hear_and_record(air, self.recording.as_mut())))
    }

    fn carries(&self, card_type: CardType, from: Side, rate: BitRate) -> Result<(), LinkError> {
        carried_at(self.rate, card_type, from, rate)
    }
}

impl Port for ClockedLink<CardInChannel> {
    fn close(&mut self) -> Result<()> {
        self.card_mut().recording.take().map_or(Ok(()), Recording::finish)
    }
}

/// Each simulated card, and the `fault` records that go with it.
pub(super) fn listings() -> impl Iterator<Item = (Listing, Vec<Value>)> {
    CARDS.into_iter().map(|(name, card_type)| {
        let description = format!("A reference Type {card_type} card, for send and test picc");
        listing(name, &description, CardOptions::KEYS, CardOptions::faults(card_type))
    })
}

/// A simulated device with its own options and those of the channel, and its `fault` records.
pub(super) fn listing(
    name: &str,
    description: &str,
    options: &[(&str, &str)],
    faults: impl Iterator<Item = NamedFault>,
) -> (Listing, Vec<Value>) {
    let mut listing = Listing::new(name, description);
    listing.add_options(&[options, &ChannelOptions::KEYS].concat());
    let mut records = Vec::new();
    for fault in faults {
        let catchers = [fault.caught_by().collect(), fault.caught_in_passport_plan().collect()];
        records.push(listing.add_fault(records.is_empty(), fault.name(), fault.description(), catchers));
    }
    (listing, records)
}
