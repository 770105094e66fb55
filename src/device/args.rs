//! The flags that name a device and set it up.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Args;
use proxscope_recordings::{SampleWriter, parse_hz};

use crate::pipeline::RecordRequest;
use crate::source::{FormatArgs, RadioArgs, SourceArgs, parse_frequency, parse_signed_hz};

/// In seconds.
pub(super) const EXEC_TIMEOUTS: std::ops::RangeInclusive<f64> = 1e-3..=86_400.0;

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Device")]
pub(crate) struct DeviceArgs {
    /// The card: soapy:driver=NAME, exec:COMMAND, serial:PORT, tcp:HOST:PORT, pcsc:NAME, or sim:card-a or sim:card-b with options, as in sim:card-a,uid=7
    #[arg(long)]
    pub(crate) device: Option<String>,

    /// Sample rate, such as 10M [default: for a radio, 10M or near; for a simulated device, 27.12M]
    #[arg(long, value_parser = parse_hz)]
    pub(crate) rate: Option<f64>,

    /// Centre frequency of the receiver, such as 13.26MHz [default: see --offset]
    #[arg(long, value_name = "HZ", value_parser = parse_frequency)]
    pub(crate) freq: Option<f64>,

    /// Also save the received samples: SigMF, or by extension .wav, .raw, .cs8, .cs16, .cf32, ...
    #[arg(long, value_name = "FILE")]
    pub(crate) record: Option<PathBuf>,

    /// Replace files that exist
    #[arg(long, help_heading = "Output")]
    pub(crate) force: bool,

    #[command(flatten)]
    pub(crate) exec: ExecArgs,

    #[command(flatten)]
    pub(super) transmit: TransmitArgs,

    #[command(flatten)]
    pub(super) receive: RadioArgs,
}

#[derive(Args, Clone, Debug, Default, PartialEq)]
#[command(next_help_heading = "Device")]
pub(crate) struct ExecArgs {
    /// How long an exec: program or a board may take over one reply [default: 10s]
    #[arg(long, value_name = "TIME", value_parser = parse_exec_timeout)]
    pub(super) exec_timeout: Option<f64>,

    /// If the program or board dies or hangs, fail that case, start or connect again, and go on
    #[arg(long)]
    pub(super) exec_restart: bool,

    /// Save every line to and from the program or board
    #[arg(long, value_name = "FILE")]
    pub(crate) exec_log: Option<PathBuf>,
}

#[derive(Args, Clone, Debug, Default, PartialEq)]
#[command(next_help_heading = "Transmitter")]
pub(super) struct TransmitArgs {
    /// Transmit gain in dB; no radio transmits without it
    #[arg(long, value_name = "DB", allow_hyphen_values = true)]
    pub(super) tx_gain: Option<f64>,

    /// The carrier at the coil, within 7 kHz of 13.56 MHz [default: 13.56MHz]
    #[arg(long, value_name = "HZ", value_parser = parse_hz)]
    pub(super) tx_freq: Option<f64>,

    /// What a converter after the transmitter takes off every frequency, such as 125M [default: 0]
    #[arg(long, value_name = "HZ", value_parser = parse_signed_hz, allow_hyphen_values = true)]
    pub(super) tx_converter: Option<f64>,

    /// Transmit antenna port
    #[arg(long, value_name = "NAME")]
    pub(super) tx_antenna: Option<String>,

    /// Receive with this second radio, as soapy:driver=NAME; with pcsc:, it listens and judges [default: the one that transmits]
    #[arg(long, value_name = "RADIO")]
    pub(super) rx: Option<String>,
}

impl DeviceArgs {
    /// The kind of device and its address, if the other flags suit it. `kinds` lists those that would do.
    pub(super) fn named(&self, kinds: &str) -> Result<(&str, &str)> {
        let name = self.device.as_deref().with_context(|| format!("give --device: {kinds}"))?;
        let (kind, address) = name.split_once(':').unwrap_or_default();
        ensure!(
            kind == "soapy" || !self.has_radio_flags(),
            "the flags under Transmitter and Radio in --help need a soapy: device"
        );
        let ExecArgs { exec_timeout, exec_restart, exec_log } = &self.exec;
        for (flag, is_given) in
            [("timeout", exec_timeout.is_some()), ("restart", *exec_restart), ("log", exec_log.is_some())]
        {
            ensure!(self.is_protocol_stack() || !is_given, "--exec-{flag} needs an exec: device, or serial: or tcp:");
        }
        ensure!(kind == "soapy" || self.freq.is_none(), "--freq needs a soapy: device");
        Ok((kind, address))
    }

    /// The flags that also suit a source, for a test that only watches `source`.
    pub(crate) fn as_source(&self, source: &Path) -> Result<SourceArgs> {
        let only_watches = self.transmit == TransmitArgs::default() && self.exec == ExecArgs::default();
        ensure!(only_watches, "the flags under Transmitter in --help, and those that begin --exec, need --device");
        ensure!(self.record.is_none(), "--record needs --device; `proxscope record` saves a source");
        let layout = FormatArgs { rate: self.rate, freq: self.freq, ..FormatArgs::default() };
        Ok(SourceArgs { source: source.to_owned(), layout, radio: self.receive.clone(), ..SourceArgs::default() })
    }

    /// The name of the reader, if the device is a PC/SC reader.
    pub(crate) fn pcsc(&self) -> Option<&str> {
        self.device.as_deref()?.strip_prefix("pcsc:")
    }

    /// The source that listens to a PC/SC reader, if the other flags suit one.
    pub(crate) fn listener(&self) -> Result<Option<SourceArgs>> {
        let only_listens = TransmitArgs { rx: None, ..self.transmit.clone() } == TransmitArgs::default();
        ensure!(only_listens && self.exec == ExecArgs::default(), "a pcsc: device takes no --tx- or --exec- flags");
        let Some(rx) = &self.transmit.rx else {
            let is_set_up = self.has_radio_flags() || self.rate.or(self.freq).is_some() || self.record.is_some();
            ensure!(!is_set_up, "with a pcsc: device, --rate, --freq, --record and the flags under Radio need --rx");
            return Ok(None);
        };
        let only_source = Self { transmit: TransmitArgs::default(), record: None, ..self.clone() };
        let source = only_source.as_source(Path::new(rx))?;
        let is_input = |path: &PathBuf| same_file::is_same_file(path, rx).unwrap_or(false);
        let written: Vec<_> = self.record.iter().flat_map(SampleWriter::paths).collect();
        ensure!(!written.iter().any(is_input), "--record would replace the file of --rx; give another name");
        Ok(Some(source))
    }

    pub(crate) fn recording(&self) -> Option<RecordRequest> {
        self.record.clone().map(|path| RecordRequest { path, force: self.force, ..RecordRequest::default() })
    }

    /// Whether the device is a program or a board that exchanges frames without RF.
    pub(crate) fn is_protocol_stack(&self) -> bool {
        let kind = self.device.as_deref().and_then(|name| name.split_once(':'));
        kind.is_some_and(|(kind, _)| super::exec::KINDS.contains(&kind))
    }

    pub(crate) fn has_radio_flags(&self) -> bool {
        self.transmit != TransmitArgs::default() || self.receive != RadioArgs::default()
    }
}

fn parse_exec_timeout(text: &str) -> Result<f64, String> {
    let seconds = proxscope_recordings::parse_seconds(text).map_err(|error| error.to_string())?;
    if EXEC_TIMEOUTS.contains(&seconds) { Ok(seconds) } else { Err("give 1ms to 24h".into()) }
}
