//! How a program opens a device: the command line's flags, as values.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::{Result, ensure};

use super::DeviceArgs;
use super::args::EXEC_TIMEOUTS;
use crate::source::SourceOptions;

/// How to set up the device of a [`Reader`](crate::Reader). `None` leaves the choice that the commands make.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct DeviceOptions {
    /// The sample rate, and how a radio receives. The options for files do not apply.
    pub receiver: SourceOptions,
    /// The transmit gain in dB. No radio transmits without it.
    pub tx_gain: Option<f64>,
    /// The transmit antenna port.
    pub tx_antenna: Option<String>,
    /// A second radio to receive with, as `soapy:driver=NAME`.
    pub rx_radio: Option<String>,
    /// Where to save the received samples.
    pub record: Option<PathBuf>,
    /// Whether the recording may replace a file.
    pub force: bool,
    /// How long an `exec:` program or a board may take over one reply.
    pub exec_timeout: Option<Duration>,
}

impl DeviceOptions {
    pub(crate) fn args(&self, device: &str) -> Result<DeviceArgs> {
        let Self { receiver, tx_gain, tx_antenna, rx_radio, record, force, exec_timeout } = self.clone();
        let SourceOptions { rate, frequency: freq, sample_format, start, duration, .. } = receiver;
        let has_file_options = sample_format.is_some() || receiver.channel.is_some() || start.or(duration).is_some();
        ensure!(!has_file_options, "a reader takes no sample_format, channel, start or duration");
        ensure!(tx_gain.is_none_or(f64::is_finite), "the tx_gain must be a finite number");
        let exec_timeout = exec_timeout.map(|time| time.as_secs_f64());
        ensure!(exec_timeout.is_none_or(|time| EXEC_TIMEOUTS.contains(&time)), "the exec_timeout must be 1 ms to 24 h");
        let (receive, device) = (receiver.args(device.as_ref())?.radio, Some(device.to_owned()));
        let mut args = DeviceArgs { device, rate, freq, record, force, receive, ..DeviceArgs::default() };
        args.exec.exec_timeout = exec_timeout;
        (args.transmit.tx_gain, args.transmit.tx_antenna, args.transmit.rx) = (tx_gain, tx_antenna, rx_radio);
        Ok(args)
    }
}
