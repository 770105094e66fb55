//! A radio in a reader test. It is far too slow to answer as a card, so it says how slow, and only listens.

use anyhow::{Context, Result, bail};
use proxscope_conformance::link::{Field, Link, LinkError};
use proxscope_decoders::{Event, Frame, Periods, SampleRate, Side, Transmission};
use proxscope_recordings::Block;

use super::receiver::Receiver;
use super::transmitter::{Action, Batch, Transmitter};
use super::{connect, feed, open_receiver};
use crate::device::args::TransmitArgs;
use crate::device::{Device, DeviceArgs, Port};
use crate::output::duration;
use crate::source::{Content, Source};

/// A short frame that the standard leaves to proprietary use, so that no reader's request is taken for it.
const PROBE: u8 = 0x7C;
const ROUNDS: usize = 3;
const BLOCKS_MEASURED: usize = 9;
/// 20 ms and 2 s.
const SETTLING: Periods = Periods(271_200.0);
const LONGEST_TRIP: Periods = Periods(27.12e6);

struct ListenOnly(Receiver);

/// Also returns what was measured, as a clause.
pub(in crate::device) fn open(address: &str, args: &DeviceArgs) -> Result<(Device, String)> {
    let (receiver, measured) = if args.transmit == TransmitArgs::default() {
        let (radio, flags) = open_receiver(address, args)?;
        let mut source = radio.into_source(&flags)?;
        let block = duration(block_seconds(&mut source)?);
        let measured =
            format!("the radio's round trip is over {block}, which its receiver alone takes to fill a block");
        (Receiver::new(feed(source, None, args)?), measured)
    } else {
        let (mut transmitter, mut receiver) = connect(address, Side::Pcd, args)?.into_parts();
        let trip = round_trip(&transmitter, &mut receiver);
        transmitter.stop()?;
        (receiver, format!("the radio's round trip is {}", duration(trip?.seconds())))
    };
    Ok((Device { port: Box::new(ListenOnly(receiver)), reference_card: None }, measured))
}

/// The median time that a block of samples spans.
fn block_seconds(source: &mut Source) -> Result<f64> {
    let Content::Samples(samples, _) = &mut source.content else { bail!("the radio gives no samples") };
    let mut lengths = Vec::new();
    while lengths.len() < BLOCKS_MEASURED {
        crate::device::interrupted()?;
        if let Block::Samples(values @ [_, ..]) = samples.read()?.context("the radio has stopped")? {
            lengths.push(values.len() / 2);
        }
    }
    lengths.sort_unstable();
    Ok(lengths[BLOCKS_MEASURED / 2] as f64 / source.info.rate.hz())
}

/// Answers its own frame as fast as it can, and returns the shortest delay as it was on the air.
fn round_trip(transmitter: &Transmitter, receiver: &mut Receiver) -> Result<Periods> {
    let (mut actions, mut probes) = (vec![Action::Field(true), Action::Wait(SETTLING)], Vec::new());
    for _ in 0..=ROUNDS {
        actions.push(Action::Send(Periods(0.0), Box::new(Transmission::short(PROBE))));
        let batch = Batch { actions: std::mem::take(&mut actions), other_ended: Periods(0.0) };
        transmitter.place(batch).context("the transmitter has stopped")?;
        probes.push(hear_probe(transmitter, receiver)?);
    }
    let delays = probes.windows(2).map(|pair| receiver.rate.periods_between(pair[0].end, pair[1].start).0);
    Ok(Periods(delays.fold(f64::INFINITY, f64::min)))
}

fn hear_probe(transmitter: &Transmitter, receiver: &mut Receiver) -> Result<Box<Frame>> {
    let deadline = receiver.position + receiver.backlog() + LONGEST_TRIP;
    while receiver.position < deadline {
        match receiver.next(|| transmitter.has_ended())?.context("the transmitter has stopped")? {
            Event::Frame(frame) if frame.data == [PROBE] => return Ok(frame),
            _ => {}
        }
    }
    bail!("the radio does not hear itself; switch the reader's field off at first, or leave out --tx-gain")
}

fn mute() -> LinkError {
    LinkError::Unable("a radio cannot answer as a card".into())
}

impl Link for ListenOnly {
    fn rate(&self) -> SampleRate {
        self.0.rate
    }

    fn set_field(&mut self, _: Field) -> Result<(), LinkError> {
        Err(mute())
    }

    fn wait(&mut self, _: Periods) -> Result<(), LinkError> {
        Err(mute())
    }

    fn send(&mut self, _: Periods, _: &Transmission) -> Result<(), LinkError> {
        Err(mute())
    }

    fn listen(&mut self, timeout: Periods) -> Result<Vec<Event>, LinkError> {
        let (deadline, mut events) = (self.0.position + self.0.backlog() + timeout, Vec::new());
        while self.0.position <= deadline {
            events.extend(self.0.next(|| false)?);
            match events.last() {
                Some(Event::Frame(frame)) if frame.from == Side::Pcd => break,
                Some(Event::Frame(frame)) if frame.is_intact() => {
                    return Err(LinkError::Broken("a card is answering the reader; take it away".into()));
                }
                Some(Event::Frame(_)) => return Err(LinkError::Spoiled("something answered the reader".into())),
                _ => {}
            }
        }
        Ok(events)
    }
}

impl Port for ListenOnly {
    fn skip_backlog(&mut self) -> Result<(), LinkError> {
        self.0.skip_backlog()
    }

    fn close(&mut self) -> Result<()> {
        self.0.finish()
    }
}
