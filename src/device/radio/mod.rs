//! `soapy:`: a radio that sends, and the same one or another that listens.

mod link;
mod listen_only;
mod receiver;
mod setup;
mod stream;
mod transmitter;

use anyhow::{Context, Result};
use proxscope_decoders::Side;

use self::link::RadioLink;
pub(super) use self::listen_only::open as open_listener;
use self::setup::Permit;
use self::transmitter::Transmitter;
use super::{Device, DeviceArgs};
use crate::output::{self, LogArgs, Logs};
use crate::pipeline::{Feed, Notice, Options, Pipeline};
use crate::source::radio::{Identity, Radio};
use crate::source::{FormatArgs, Source, SourceArgs};

pub(super) fn open(address: &str, args: &DeviceArgs) -> Result<Device> {
    Ok(Device { port: Box::new(connect(address, Side::Pcd, args)?), reference_card: None })
}

/// Starts both streams, with the field off. Nothing is sent unless every check has passed.
fn connect(address: &str, side: Side, args: &DeviceArgs) -> Result<RadioLink> {
    let (permit, name) = (Permit::new(&args.transmit)?, format!("soapy:{address}"));
    let receiver = args.transmit.rx.as_ref().unwrap_or(&name).strip_prefix("soapy:");
    let receiver = receiver.context("--rx names a radio, as in soapy:driver=rtlsdr")?;
    let radio = setup::open(address)?;
    if receiver == address {
        setup::check_full_duplex(&radio)?;
    }
    let (listener, flags) = open_receiver(receiver, args)?;
    // Two addresses can name one radio.
    if listener.identity == Identity::of(&radio) {
        setup::check_full_duplex(&radio)?;
    }

    let source = listener.into_source(&flags)?;
    let (tuned, description) = permit.apply(radio, source.info.rate).context(name)?;
    crate::signals::catch();
    crate::signals::catch_for_transmitter();
    RadioLink::start(side, feed(source, Some(&description), args)?, || Transmitter::start(tuned))
}

/// Also returns the flags to set it up with.
fn open_receiver(address: &str, args: &DeviceArgs) -> Result<(Radio, SourceArgs)> {
    let layout = FormatArgs { rate: args.rate, freq: args.freq, ..FormatArgs::default() };
    let flags = SourceArgs { layout, radio: args.receive.clone(), ..SourceArgs::default() };
    Ok((Radio::open_for(address, &flags)?, flags))
}

/// Says how the radios are set up, and starts decoding.
fn feed(source: Source, transmitter: Option<&String>, args: &DeviceArgs) -> Result<Feed> {
    source.info.notes.iter().chain(transmitter).for_each(|note| output::tell(&Notice::Note(note.clone())));
    source.info.warnings.iter().for_each(|warning| output::tell(&Notice::Warning(warning.clone())));
    let record = args.recording();
    let no_logs = Logs::open(&LogArgs::default(), false, source.info.rate)?;
    Pipeline::start(source, Options { record, waveforms: true, ..Options::default() })?.feed(no_logs)
}
