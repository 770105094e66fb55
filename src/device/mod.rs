//! What a tester talks through: a radio, a simulated card or a user's program, each behind a [`Link`].

mod args;
mod channel;
mod exec;
mod options;
pub(crate) mod pcsc;
#[cfg_attr(not(feature = "soapy"), path = "no_radio.rs")]
mod radio;
mod readers;
mod recording;
mod sim;
mod sim_reader;
mod upper;

use anyhow::{Result, bail, ensure};
use crossbeam_channel::Sender;
use proxscope_conformance::link::{Link, LinkError};
use proxscope_conformance::reference::CardOptions;
use proxscope_decoders::{BitRate, CardType, SampleRate, Side};

pub(crate) use self::args::DeviceArgs;
pub use self::options::DeviceOptions;
use crate::pipeline::Notice;
use crate::source::Listing;

/// The carrier in the samples that we send, leaving headroom for 50 % overshoot.
pub(crate) const CARRIER_LEVEL: f32 = 0.625;
const KINDS: &str = "soapy:driver=NAME, exec:COMMAND, serial:PORT, tcp:HOST:PORT, pcsc:NAME, sim:card-a or sim:card-b; `proxscope devices` lists them";

/// A link that must be closed.
trait Port: Link {
    fn close(&mut self) -> Result<()>;

    fn divert_notices(&mut self, _to: Sender<Notice>) {}

    /// Discards the events received since the last `listen`.
    fn skip_backlog(&mut self) -> Result<(), LinkError> {
        Ok(())
    }
}

/// An open device. Its field goes off when it is dropped.
pub(crate) struct Device {
    port: Box<dyn Port>,
    /// The options of the card, if it is a simulated one.
    pub(crate) reference_card: Option<CardOptions>,
}

impl Device {
    /// From here on, Ctrl-C and SIGTERM show as [`LinkError::Broken`].
    pub(crate) fn open(args: &DeviceArgs) -> Result<Self> {
        crate::signals::catch();
        args.pcsc().map_or_else(|| Self::open_in_library(args), |name| pcsc::open(name, args))
    }

    /// Leaves the program's signals alone, unless there is a transmitter to switch off.
    pub(crate) fn open_in_library(args: &DeviceArgs) -> Result<Self> {
        ensure!(args.pcsc().is_none(), "a pcsc: reader takes only whole APDUs, from send and test");
        let (kind, address) = args.named(KINDS)?;
        match (kind, address.split_once(',').unwrap_or((address, ""))) {
            ("sim", ("card-a", options)) => sim::open(CardType::A, options, args),
            ("sim", ("card-b", options)) => sim::open(CardType::B, options, args),
            ("soapy", _) => radio::open(address, args),
            _ if args.is_protocol_stack() => exec::open(kind, address, args),
            _ => bail!("there is no device {:?}; give {KINDS}", args.device.as_deref().unwrap_or_default()),
        }
    }

    pub(crate) fn link(&mut self) -> &mut dyn Link {
        &mut *self.port
    }

    /// Sends notices to `to` in place of standard error.
    pub(crate) fn divert_notices(&mut self, to: Sender<Notice>) {
        self.port.divert_notices(to);
    }

    /// Switches the field off and completes the recording.
    pub(crate) fn close(mut self) -> Result<()> {
        self.port.close()
    }
}

/// Each PC/SC reader and simulated device, and the `fault` records that go with it.
pub(crate) fn listings() -> impl Iterator<Item = (Listing, Vec<serde_json::Value>)> {
    let readers = pcsc::listings().map(|listing| (listing, Vec::new()));
    readers.chain(sim::listings()).chain([sim_reader::listing()])
}

/// [`LinkError::Unable`] if such frames need more than `samples`.
pub(crate) fn carried_at(samples: SampleRate, card_type: CardType, from: Side, rate: BitRate) -> Result<(), LinkError> {
    let needed = rate.min_sample_rate(card_type, from);
    if samples.hz() >= needed {
        return Ok(());
    }
    let needed = (needed / 1e5).ceil() / 10.0;
    Err(LinkError::Unable(format!("a Type {card_type} {from} at {rate} needs a --rate of {needed}M, not {samples}")))
}

fn interrupted() -> Result<(), LinkError> {
    if crate::signals::received() { Err(LinkError::Broken("interrupted".into())) } else { Ok(()) }
}
