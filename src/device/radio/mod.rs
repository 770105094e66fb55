//! `soapy:`: a radio that sends, and the same one or another that listens.

mod bystander;
mod link;
mod outlet;
mod receiver;
mod setup;
mod transmitter;

use anyhow::{Context, Result, ensure};
use proxscope_decoders::Side;

pub(super) use self::bystander::open as open_bystander;
use self::link::RadioLink;
use self::setup::Permit;
use self::transmitter::Transmitter;
use super::{Device, DeviceArgs};
use crate::output::{self, LogArgs, Logs};
use crate::pipeline::{Feed, Notice, Options, Pipeline, RecordRequest};
use crate::source::{FormatArgs, Source, SourceArgs};

pub(super) fn open(address: &str, args: &DeviceArgs) -> Result<Device> {
    Ok(Device { port: Box::new(connect(address, Side::Pcd, args)?), reference_card: None })
}

/// Starts both streams, with the field off. Nothing is sent unless every check has passed.
fn connect(address: &str, side: Side, args: &DeviceArgs) -> Result<RadioLink> {
    let (permit, name) = (Permit::new(&args.transmit)?, format!("soapy:{address}"));
    let receiver = args.transmit.rx.as_ref().unwrap_or(&name);
    ensure!(receiver.starts_with("soapy:"), "--rx names a radio, as in soapy:driver=rtlsdr");
    let radio = setup::open(address, *receiver == name)?;

    let source = open_receiver(receiver, args)?;
    let (tuned, description) = permit.apply(radio, source.info.rate).context(name)?;
    crate::signals::catch();
    crate::signals::catch_for_transmitter();
    RadioLink::start(side, feed(source, Some(&description), args)?, || Transmitter::start(tuned))
}

fn open_receiver(name: &str, args: &DeviceArgs) -> Result<Source> {
    let layout = FormatArgs { rate: args.rate, freq: args.freq, ..FormatArgs::default() };
    Source::open(&SourceArgs { source: name.into(), layout, radio: args.receive.clone(), ..SourceArgs::default() })
}

/// Says how the radios are set up, and starts decoding.
fn feed(source: Source, transmitter: Option<&String>, args: &DeviceArgs) -> Result<Feed> {
    source.info.notes.iter().chain(transmitter).for_each(|note| output::tell(&Notice::Note(note.clone())));
    source.info.warnings.iter().for_each(|warning| output::tell(&Notice::Warning(warning.clone())));
    let record = args.record.clone().map(|path| RecordRequest { path, force: args.force, ..RecordRequest::default() });
    let no_logs = Logs::open(&LogArgs::default(), false, source.info.rate)?;
    Pipeline::start(source, Options { record, waveforms: true, ..Options::default() })?.feed(no_logs)
}
