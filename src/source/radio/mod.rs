//! Radios, through SoapySDR.

mod clock;
mod plan;
mod reconnect;
mod setup;
mod stream;
mod survey;

use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use proxscope_decoders::SampleRate;
use proxscope_recordings::{Encoding, RecordingSpec, SampleFormat};
use soapysdr::Direction::Rx;
use soapysdr::{Device, Format};

use self::plan::{Abilities, DIRECT_SAMPLING, Plan};
use self::reconnect::{Reconnecting, Socket};
use self::setup::Setup;
use self::stream::Stream;
pub(crate) use self::survey::survey;
use super::radio_args::parse_pair;
use super::{Content, SampleSource, Source, SourceArgs, SourceInfo, SourceKind};

/// One receive channel of an open radio.
struct Radio {
    device: Device,
    channel: usize,
    abilities: Abilities,
}

/// A radio that is set up. Its stream starts at the first read.
struct Running {
    setup: Setup,
    rate: SampleRate,
    stream: Box<dyn SampleSource>,
    encoding: Encoding,
    description: String,
}

/// Opens the radio that `address` names, which is what follows `soapy:`.
pub(super) fn open(address: &str, args: &SourceArgs) -> Result<Source> {
    ensure!(args.start.is_none() && args.speed.is_none(), "--start and --speed are for recordings, not radios");
    let (name, radio) = (format!("soapy:{address}"), Radio::open(address, args.radio_channel()?)?);
    let Running { setup, rate, mut stream, encoding, description } = radio.start(args).context(name.clone())?;

    let mut info = SourceInfo::new(&name, SourceKind::Radio, rate);
    (info.frequency, info.bandwidth, info.span) = (Some(setup.plan.centre), setup.bandwidth, args.span(rate));
    (info.tuning_hint, info.warnings) = (setup.plan.alternative(&radio.abilities), setup.warnings);
    info.notes.push(description.clone());
    let mut spec = RecordingSpec::new(rate, SampleFormat::iq(encoding));
    (spec.frequency, spec.bandwidth, spec.hardware) = (info.frequency, info.bandwidth, Some(description));
    let socket = Arc::new(Socket::new(radio));
    if args.radio.reconnect {
        stream = Box::new(Reconnecting::new(address, args, Arc::clone(&socket), rate.hz(), stream));
    }
    Ok(Source { info, content: Content::Samples(stream, Box::new(spec)), gain: Some(socket) })
}

/// The radio that `address` names, and its driver.
pub(crate) fn open_named(address: &str) -> Result<(Device, String)> {
    // SoapySDR drops what is not KEY=VALUE, and then opens whichever radio it finds.
    let pairs: Result<Vec<_>, _> = address.split(',').filter(|pair| !pair.is_empty()).map(parse_pair).collect();
    let pairs = pairs.unwrap_or_default();
    let Some((_, driver)) = pairs.iter().rfind(|(key, _)| key == "driver").filter(|(_, name)| !name.is_empty()) else {
        bail!("name a radio as soapy:driver=NAME, then any KEY=VALUE after commas; `proxscope devices` lists them");
    };
    let device = Device::new(address).map_err(|error| {
        anyhow::anyhow!(
            "cannot open a radio with driver {driver} ({}); check that it is plugged in and not in use, and that \
                 its SoapySDR module is installed. `proxscope devices` lists what is found",
            error.message
        )
    })?;
    Ok((device, driver.clone()))
}

impl SourceArgs {
    fn radio_channel(&self) -> Result<usize> {
        let channel = self.layout.channel.as_deref().map_or(Ok(0), str::parse);
        channel.ok().context("a radio's --channel is a number, counted from 0")
    }
}

impl Radio {
    fn open(address: &str, channel: usize) -> Result<Self> {
        let (device, driver) = open_named(address)?;
        let channels = device.num_channels(Rx).unwrap_or(0);
        ensure!(channel < channels, "the radio has no receive channel {channel}: it has {channels}, counted from 0");
        let abilities = Abilities {
            frequencies: device.frequency_range(Rx, channel).unwrap_or_default(),
            rates: device.get_sample_rate_range(Rx, channel).unwrap_or_default(),
            antennas: device.antennas(Rx, channel).unwrap_or_default(),
            has_direct_sampling: driver == "rtlsdr"
                && device.read_setting(DIRECT_SAMPLING).is_ok_and(|mode| !mode.is_empty()),
            driver,
        };
        Ok(Self { device, channel, abilities })
    }

    fn start(&self, args: &SourceArgs) -> Result<Running> {
        let setup = Setup::apply(self, Plan::choose(&self.abilities, args)?, &args.radio)?;
        let rate = SampleRate::new(setup.plan.rate).context("its sample rate reads back as zero")?;
        let (stream, format, encoding) = self.stream(rate, args.layout.sample_format)?;
        let hardware = self.device.hardware_key().unwrap_or_default();
        let words = [vec![setup.plan.to_string(), format.to_string()], setup.details.clone()].concat();
        let description = format!("{} ({hardware}): {}", self.abilities.driver, words.join(", "));
        Ok(Running { setup, rate, stream, encoding, description })
    }

    /// A stream in the radio's own format if we can take it, since the library converts nothing.
    fn stream(
        &self,
        rate: SampleRate,
        wanted: Option<SampleFormat>,
    ) -> Result<(Box<dyn SampleSource>, Format, Encoding)> {
        const FORMATS: [(Format, Encoding); 3] =
            [(Format::CS16, Encoding::I16), (Format::CF32, Encoding::F32), (Format::CS8, Encoding::I8)];
        let Self { device, channel, .. } = self;
        let (offered, native) = (device.stream_formats(Rx, *channel)?, device.native_stream_format(Rx, *channel).ok());
        let is_native = |format: Format| native.is_some_and(|(native, _)| native == format);
        let usable = FORMATS.into_iter().filter(|&(format, encoding)| {
            (offered.contains(&format) || is_native(format))
                && wanted.is_none_or(|wanted| wanted == SampleFormat::iq(encoding))
        });
        let (format, encoding) = usable.min_by_key(|&(format, _)| !is_native(format)).with_context(|| {
            let offered = offered.iter().map(ToString::to_string).collect::<Vec<_>>().join(", ");
            format!("it offers {offered}, and --sample-format must be one of those and one of cs8, cs16 and cf32")
        })?;
        let (scale, hz) = (native.filter(|_| is_native(format)).map(|(_, scale)| scale), rate.hz());
        let refused = "its stream cannot be set up";
        let stream: Box<dyn SampleSource> = match encoding {
            Encoding::I8 => Box::new(Stream::<i8>::new(device.rx_stream(&[*channel]).context(refused)?, hz, scale)),
            Encoding::I16 => Box::new(Stream::<i16>::new(device.rx_stream(&[*channel]).context(refused)?, hz, scale)),
            _ => Box::new(Stream::<f32>::new(device.rx_stream(&[*channel]).context(refused)?, hz, scale)),
        };
        Ok((stream, format, encoding))
    }
}
