//! Frame logs, as files or as a live stream.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use proxscope_decoders::SampleRate;
use proxscope_recordings::{LogFormat, LogWriter};

use super::json;
use crate::pipeline::{Observation, Sink};

#[derive(Clone, Copy, Debug, Default, ValueEnum)]
enum StreamFormat {
    #[default]
    Pcapng,
    Pcap,
    Csv,
    Jsonl,
}

#[derive(Args, Clone, Debug, Default)]
pub(crate) struct LogArgs {
    /// Also write the frames to a .pcapng, .pcap, .csv or .jsonl file; - streams pcapng, as for Wireshark
    #[arg(short, long = "output", value_name = "FILE")]
    pub(crate) outputs: Vec<PathBuf>,

    /// The format for -o - and for a named pipe without an extension
    #[arg(long, value_name = "FORMAT", value_enum, default_value_t, requires = "outputs")]
    stream_format: StreamFormat,
}

impl LogArgs {
    /// Whether a log takes standard output, which then has no room for anything else.
    pub(crate) fn takes_stdout(&self) -> bool {
        self.outputs.iter().any(|path| path == Path::new("-"))
    }

    /// Refuses a name that means no format, before anything has been created.
    pub(crate) fn check(&self) -> Result<()> {
        for path in self.outputs.iter().filter(|path| *path != Path::new("-") && !is_special(path)) {
            let known = LogFormat::of_path(path).is_some_and(|format| format != LogFormat::Proxmark);
            let remedy = "its name must end in .pcapng, .pcap, .csv or .jsonl; for samples use --record";
            ensure!(known, "{} is not a frame log: {remedy}", path.display());
        }
        Ok(())
    }

    fn open(&self, path: &Path, force: bool) -> Result<LogWriter> {
        let format = match self.stream_format {
            StreamFormat::Pcapng => LogFormat::Pcapng,
            StreamFormat::Pcap => LogFormat::Pcap,
            StreamFormat::Csv => LogFormat::Csv,
            StreamFormat::Jsonl => LogFormat::JsonLines,
        };
        Ok(if path == Path::new("-") {
            let is_binary = matches!(format, LogFormat::Pcap | LogFormat::Pcapng);
            ensure!(!is_binary || !io::stdout().is_terminal(), "{format} is binary; pipe it into `wireshark -k -i -`");
            LogWriter::new(io::stdout(), "standard output", format)?
        } else if is_special(path) && LogFormat::of_path(path).is_none() {
            let name = path.display().to_string();
            LogWriter::new(std::fs::File::options().write(true).open(path).context(name.clone())?, &name, format)?
        } else {
            LogWriter::create(path, force)?
        })
    }
}

/// A named pipe or a device.
fn is_special(path: &Path) -> bool {
    path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir())
}

pub(crate) struct Logs {
    writers: Vec<LogWriter>,
    rate: SampleRate,
}

impl Logs {
    pub(crate) fn open(args: &LogArgs, force: bool, rate: SampleRate) -> Result<Self> {
        Ok(Self { writers: args.outputs.iter().map(|path| args.open(path, force)).collect::<Result<_>>()?, rate })
    }

    pub(super) fn write(&mut self, observation: &Observation) -> Result<()> {
        if self.writers.is_empty() {
            return Ok(());
        }
        let record = json::record(observation, self.rate);
        for writer in &mut self.writers {
            record.iter().try_for_each(|record| writer.write(record))?;
            observation.findings.iter().try_for_each(|finding| writer.write_other(finding))?;
        }
        Ok(())
    }

    pub(super) fn flush(&mut self) -> Result<()> {
        Ok(self.writers.iter_mut().try_for_each(LogWriter::flush)?)
    }
}

impl Sink for Logs {
    fn observe(&mut self, observation: Observation) -> Result<()> {
        self.write(&observation)
    }

    fn idle(&mut self, _position: u64) -> Result<()> {
        self.flush()
    }
}
