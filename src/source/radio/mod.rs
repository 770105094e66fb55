//! Radios, through SoapySDR.

mod backlog;
mod drivers;
mod gain;
mod gain_control;
pub(crate) mod log;
mod plan;
mod reconnect;
mod repeats;
mod setup;
mod stream;
mod survey;
mod timestamps;
mod wall_clock;

use std::sync::Arc;

use anyhow::{Context, Result, anyhow, bail, ensure};
use proxscope_decoders::SampleRate;
use proxscope_recordings::{Encoding, RecordingSpec, SampleFormat};
use soapysdr::Direction::Rx;
use soapysdr::{Device, Format, Range};

use self::drivers::RTL_SDR;
pub(crate) use self::drivers::{Driver, Identity, TxQueue};
use self::log::StderrCapture;
pub(crate) use self::plan::filter_for;
use self::plan::{Abilities, Plan};
use self::reconnect::{Reconnecting, SharedGain};
use self::setup::Setup;
use self::stream::Stream;
pub(crate) use self::survey::{survey, tunings};
use super::radio_args::parse_pair;
use super::{Content, Gain, SampleSource, Source, SourceArgs, SourceInfo, SourceKind};

/// How much of a driver's log goes into the message when a radio does not open.
const LOG_LINES_IN_ERROR: usize = 3;

/// One receive channel of an open radio.
pub(crate) struct Radio {
    pub(crate) device: Device,
    pub(crate) identity: Identity,
    /// What follows `soapy:`.
    address: String,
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
    Radio::open_for(address, args)?.into_source(args)
}

/// The radio that `address` names.
pub(crate) fn open_device(address: &str) -> Result<Device> {
    // SoapySDR drops what is not KEY=VALUE, and then opens whichever radio it finds.
    let pairs: Result<Vec<_>, _> = address.split(',').filter(|pair| !pair.is_empty()).map(parse_pair).collect();
    let pairs = pairs.unwrap_or_default();
    let Some((_, driver)) = pairs.iter().rfind(|(key, _)| key == "driver").filter(|(_, name)| !name.is_empty()) else {
        bail!("name a radio as soapy:driver=NAME, then any KEY=VALUE after commas; `proxscope devices` lists them");
    };
    let (lines_before, quiet) = (log::lines().len(), StderrCapture::quiet());
    let device = Device::new(address);
    drop(quiet);
    device.map_err(|error| {
        let said = log::lines().into_iter().skip(lines_before).take(LOG_LINES_IN_ERROR);
        anyhow!(
            "cannot open a radio with driver {driver} ({}); check that it is plugged in and not in use, and that its \
             SoapySDR module is installed. `proxscope devices` lists what is found",
            said.chain([error.message]).collect::<Vec<_>>().join("; ")
        )
    })
}

impl Radio {
    pub(crate) fn open_for(address: &str, args: &SourceArgs) -> Result<Self> {
        let channel = args.layout.channel.as_deref().map_or(Ok(0), str::parse);
        Self::open(
            address,
            channel.ok().context("a radio's --channel is a number, counted from 0")?,
            &args.radio.settings,
        )
    }

    fn open(address: &str, channel: usize, settings: &[(String, String)]) -> Result<Self> {
        let (device, _quiet) = (open_device(address)?, StderrCapture::quiet());
        let channels = device.num_channels(Rx).unwrap_or(0);
        ensure!(channel < channels, "the radio has no receive channel {channel}: it has {channels}, counted from 0");
        // These come first, since one may switch in a converter, and so change what the radio can do.
        for (key, value) in settings {
            let written = device.write_setting(key.as_str(), value);
            written.with_context(|| format!("the radio refuses --setting {key}={value}"))?;
        }
        let identity = Identity::of(&device);
        let (driver, mut frequencies) = (identity.driver(), device.frequency_range(Rx, channel).unwrap_or_default());
        let is_rtl_sdr = driver.name == RTL_SDR.name;
        let is_blog_v4 = is_rtl_sdr && identity.hardware_key == "R828D" && may_be_blog_v4(address);
        if is_blog_v4 {
            // The released driver gives the bare tuner's range, from 24 MHz.
            frequencies = frequencies.into_iter().map(|range| Range { minimum: 0.0, ..range }).collect();
        }
        let abilities = Abilities {
            driver,
            frequencies,
            rates: device.get_sample_rate_range(Rx, channel).unwrap_or_default(),
            antennas: device.antennas(Rx, channel).unwrap_or_default(),
            has_direct_sampling: is_rtl_sdr && !is_blog_v4,
            is_blog_v4,
        };
        Ok(Self { device, identity, address: address.to_owned(), channel, abilities })
    }

    pub(crate) fn into_source(self, args: &SourceArgs) -> Result<Source> {
        let name = format!("soapy:{}", self.address);
        let running = self.start(args).context(name.clone())?;
        let (spec, Running { setup, rate, mut stream, description, .. }) = (running.spec(), running);

        let mut info = SourceInfo::new(&name, SourceKind::Radio, rate);
        (info.frequency, info.bandwidth, info.span) = (spec.frequency, spec.bandwidth, args.span(rate));
        (info.tuning_hint, info.warnings) = (setup.plan.alternative(&self.abilities), setup.warnings);
        (info.gain, info.highest_rate) = (setup.gain.as_ref().map(|gain| gain.scale), self.abilities.highest_rate());
        (info.direct_sampling, info.setup_hint) = (setup.branch, self.abilities.setup_hint());
        info.notes.push(description);
        let gain = setup.gain.map(|control| Arc::new(SharedGain::new(control)));
        if args.radio.reconnect {
            stream = Box::new(Reconnecting::new(&self.address, args, gain.clone(), rate.hz(), stream));
        }
        Ok(Source {
            info,
            content: Content::Samples(stream, Box::new(spec)),
            gain: gain.map(|gain| gain as Arc<dyn Gain>),
        })
    }

    fn start(&self, args: &SourceArgs) -> Result<Running> {
        let _quiet = StderrCapture::quiet();
        let setup = Setup::apply(self, Plan::choose(&self.abilities, args)?, &args.radio)?;
        let rate = SampleRate::new(setup.plan.rate).context("its sample rate reads back as zero")?;
        let (stream, format, encoding) = self.stream(rate, args.layout.sample_format)?;
        let words = [vec![setup.plan.to_string(), format.to_string()], setup.details.clone()].concat();
        let description = format!("{}: {}", self.identity, words.join(", "));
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
        let Self { device, channel, abilities: Abilities { driver, .. }, .. } = self;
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
        let (refused, channels, args) = ("its stream cannot be set up", &[*channel], driver.rx_args);
        let stream: Box<dyn SampleSource> = match encoding {
            Encoding::I8 => {
                Box::new(Stream::<i8>::new(device.rx_stream_args(channels, args).context(refused)?, driver, hz, scale))
            }
            Encoding::I16 => {
                Box::new(Stream::<i16>::new(device.rx_stream_args(channels, args).context(refused)?, driver, hz, scale))
            }
            _ => {
                Box::new(Stream::<f32>::new(device.rx_stream_args(channels, args).context(refused)?, driver, hz, scale))
            }
        };
        Ok((stream, format, encoding))
    }
}

impl Running {
    /// How to record it without loss.
    fn spec(&self) -> RecordingSpec {
        let mut spec = RecordingSpec::new(self.rate, SampleFormat::iq(self.encoding));
        (spec.frequency, spec.bandwidth) = (Some(self.setup.plan.centre), self.setup.bandwidth);
        spec.hardware = Some(self.description.clone());
        spec
    }
}

/// Some television sticks have the same tuner. Like librtlsdr, we go by the USB product name, if there is one.
fn may_be_blog_v4(address: &str) -> bool {
    let found = soapysdr::enumerate(address).unwrap_or_default();
    found.first().and_then(|radio| radio.get("product")).is_none_or(|product| product == "Blog V4")
}
