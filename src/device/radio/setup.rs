//! The guards that stand before any transmission. Drivers accept much that they ignore, so everything is read back.

use anyhow::{Context, Result, ensure};
use proxscope_decoders::{CARRIER_HZ, SampleRate};
use soapysdr::Device;
use soapysdr::Direction::Tx;

use crate::device::args::TransmitArgs;
use crate::source::radio::log::StderrCapture;
use crate::source::radio::{Driver, Identity, TxQueue, filter_for, open_device};

pub(super) const CHANNEL: usize = 0;
/// ISO/IEC 14443-2, 6.1, and the width of the ISM band.
const TOLERANCE_HZ: f64 = 7e3;
/// For a transmitter that cannot run at the receiver's rate.
const OTHER_RATES_HZ: [f64; 5] = [10e6, 8e6, 4e6, 2e6, 1.25e6];
/// Drivers round a gain to their own steps.
const GAIN_STEP_DB: f64 = 1.0;

/// The user's leave to transmit.
pub(super) struct Permit<'a> {
    args: &'a TransmitArgs,
    gain: f64,
    carrier: f64,
}

/// A transmitter that has passed every guard.
#[derive(Clone)]
pub(super) struct Tuned {
    pub(super) device: Device,
    pub(super) driver: &'static Driver,
    pub(super) rate: SampleRate,
    pub(super) usual_gain: f64,
}

pub(super) fn open(address: &str) -> Result<Device> {
    let device = open_device(address)?;
    let can_transmit = device.num_channels(Tx).unwrap_or(0) > CHANNEL;
    ensure!(can_transmit, "the radio {} cannot transmit; it may serve as --rx", Identity::of(&device));
    Ok(device)
}

/// For a radio that is to be its own receiver.
pub(super) fn check_full_duplex(device: &Device) -> Result<()> {
    ensure!(
        device.full_duplex(Tx, CHANNEL).unwrap_or(false),
        "the radio {} cannot listen while it transmits; name a second radio with --rx, and each by its serial= if they \
         are alike",
        Identity::of(device)
    );
    Ok(())
}

impl<'a> Permit<'a> {
    pub(super) fn new(args: &'a TransmitArgs) -> Result<Self> {
        let gain =
            args.tx_gain.context("a radio transmits only with --tx-gain; read docs/transmit.md, and start low")?;
        let carrier = args.tx_freq.unwrap_or(CARRIER_HZ);
        ensure!(
            is_in_band(carrier),
            "--tx-freq must be within 7 kHz of 13.56 MHz; state a converter with --tx-converter"
        );
        Ok(Self { args, gain, carrier })
    }

    /// Also returns the set-up in words.
    pub(super) fn apply(&self, device: Device, receiver_rate: SampleRate) -> Result<(Tuned, String)> {
        let (driver, _quiet) = (Identity::of(&device).driver(), StderrCapture::quiet());
        let rate = set_rate(&device, driver, receiver_rate)?;
        if let Some(name) = &self.args.tx_antenna {
            let names = device.antennas(Tx, CHANNEL).unwrap_or_default();
            ensure!(names.contains(name), "--tx-antenna may be {}", names.join(", "));
            device.set_antenna(Tx, CHANNEL, name.as_str()).context("it refuses that --tx-antenna")?;
        }
        let converter = self.args.tx_converter.unwrap_or(0.0);
        device.set_frequency(Tx, CHANNEL, self.carrier + converter, ()).context("its transmitter cannot be tuned")?;
        let carrier = device.frequency(Tx, CHANNEL).context("its transmit frequency cannot be read back")? - converter;
        ensure!(
            is_in_band(carrier),
            "it would transmit at {} MHz, not within 7 kHz of 13.56 MHz; if it cannot tune so low, it needs a \
             converter and --tx-converter",
            carrier.round() / 1e6
        );
        if driver.needs_bandwidth {
            let width = filter_for(&device.bandwidth_range(Tx, CHANNEL).unwrap_or_default(), rate.hz());
            device.set_bandwidth(Tx, CHANNEL, width).context("its transmit filter cannot be set")?;
        }
        let tuned = Tuned { device, driver, rate, usual_gain: self.gain };
        let gain = tuned.set_gain(self.gain)?;
        Ok((tuned, format!("transmitting at {} MHz, {rate}, gain {gain:.0} dB", carrier.round() / 1e6)))
    }
}

impl Tuned {
    /// Returns the gain as it reads back.
    pub(super) fn set_gain(&self, decibels: f64) -> Result<f64> {
        let range = self.device.gain_range(Tx, CHANNEL).context("its transmit gain range cannot be read")?;
        let (low, high) = (range.minimum, range.maximum);
        ensure!((low..=high).contains(&decibels), "its --tx-gain goes from {low} to {high} dB, not {decibels}");
        self.device.set_gain(Tx, CHANNEL, decibels).context("it refuses that transmit gain")?;
        let read = self.device.gain(Tx, CHANNEL).context("its transmit gain cannot be read back")?;
        ensure!(read <= decibels + GAIN_STEP_DB, "its transmit gain reads back as {read} dB, above {decibels}");
        Ok(read)
    }
}

fn is_in_band(hz: f64) -> bool {
    (hz - CARRIER_HZ).abs() <= TOLERANCE_HZ
}

fn set_rate(device: &Device, driver: &Driver, receiver_rate: SampleRate) -> Result<SampleRate> {
    let preferred = match driver.tx_queue {
        TxQueue::Buffers { lowest_rate, .. } => receiver_rate.hz().max(lowest_rate),
        TxQueue::Fixed | TxQueue::Samples => receiver_rate.hz(),
    };
    let ranges = device.get_sample_rate_range(Tx, CHANNEL).unwrap_or_default();
    let is_offered = |hz: &f64| ranges.iter().any(|range| (range.minimum..=range.maximum).contains(hz));
    let asked = [preferred].into_iter().chain(OTHER_RATES_HZ).find(is_offered).unwrap_or(preferred);
    device.set_sample_rate(Tx, CHANNEL, asked).context("its transmitter refuses that --rate")?;
    device.sample_rate(Tx, CHANNEL).ok().and_then(SampleRate::new).context("its transmit rate cannot be read back")
}
