//! The command line: one file for each command.

mod bench;
mod check;
mod completions;
mod cross;
mod decode;
mod devices;
mod diagnose;
mod field;
mod flags;
mod info;
mod listen;
mod man;
mod merge;
mod monitor;
mod probe;
mod protect;
mod record;
mod recording;
mod report;
mod resonance;
mod rules;
mod run;
mod send;
mod sidebands;
mod test;
mod trace;
mod waveform;

use anyhow::Result;
use clap::{Parser, Subcommand};

use crate::output::{self, Format};

const AFTER_HELP: &str = "Examples:
  proxscope check sim:demo
  proxscope diagnose capture.wav
  proxscope monitor soapy:driver=rtlsdr
  proxscope decode capture.wav -o frames.pcapng
  proxscope help check

Exit status:
  0  Done, and nothing failed
  1  A command that judges, such as check, diagnose or test, found a failure
  2  Bad usage, input or device";

/// How a command that ran to its end turned out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Done,
    /// A device broke a rule.
    Failed,
}

impl Verdict {
    /// A closed pipe is no `error`, so that `| head` does not hide a failure.
    fn of(has_failure: bool, error: Option<anyhow::Error>) -> Result<Self> {
        match error {
            Some(error) if !output::is_closed_pipe(&error) => Err(error),
            _ if has_failure => Ok(Self::Failed),
            _ => Ok(Self::Done),
        }
    }
}

/// SDR sniffer and tester for ISO/IEC 14443 contactless cards and readers
///
/// Shows what was on the air between a card (PICC) and a reader (PCD), and which side broke which rule. It reads a
/// radio, a recording, an oscilloscope's trace or a frame log. Results go to standard output; progress and warnings go
/// to standard error.
#[derive(Parser, Debug)]
#[command(version, after_help = AFTER_HELP)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,

    /// Print text, or jsonl: one JSON object on each line
    #[arg(long, global = true, value_enum, default_value_t, hide_possible_values = true, help_heading = "Output")]
    format: Format,
}

#[derive(Subcommand, Debug)]
enum Command {
    Monitor(monitor::Monitor),
    Decode(decode::Decode),
    Check(check::Check),
    Diagnose(diagnose::Diagnose),
    Send(Box<send::Send>),
    Test(test::Test),
    Waveform(waveform::Waveform),
    Sidebands(sidebands::Sidebands),
    Field(field::Field),
    Resonance(resonance::Resonance),
    Bench(bench::Bench),
    Report(merge::Merge),
    Cross(cross::Cross),
    Record(record::Record),
    Info(info::Info),
    Devices(devices::Devices),
    Probe(probe::Probe),
    Rules(rules::Rules),
    Completions(completions::Completions),
    Man(man::Man),
}

impl Cli {
    pub(crate) fn run(self) -> Result<Verdict> {
        match self.command {
            Command::Monitor(command) => command.run(self.format),
            Command::Check(command) => command.run(self.format),
            Command::Diagnose(command) => command.run(self.format),
            Command::Send(command) => command.run(self.format),
            Command::Test(command) => command.run(self.format),
            Command::Waveform(command) => command.run(self.format),
            Command::Sidebands(command) => command.run(self.format),
            Command::Field(command) => command.run(self.format),
            Command::Resonance(command) => command.run(self.format),
            Command::Bench(command) => command.run(self.format),
            Command::Report(command) => command.run(self.format),
            Command::Cross(command) => command.run(self.format),
            Command::Rules(command) => command.run(self.format),
            Command::Decode(command) => command.run(self.format),
            Command::Record(command) => command.run(self.format),
            Command::Devices(command) => command.run(self.format),
            Command::Probe(command) => command.run(self.format),
            Command::Info(command) => command.run(self.format),
            Command::Completions(command) => command.run(),
            Command::Man(command) => command.run(),
        }
    }
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    #[test]
    fn the_flags_are_consistent() {
        super::Cli::command().debug_assert();
    }
}
