//! The command line: one file for each command.

mod check;
mod cross;
mod decode;
mod devices;
mod field;
mod info;
mod monitor;
mod record;
mod report;
mod rules;
mod run;
mod send;
mod sidebands;
mod test;
mod trace;
mod waveform;

use anyhow::Result;
use clap::{Parser, Subcommand};

use crate::output::Format;

/// How a command that ran to its end turned out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Done,
    /// A device broke a rule.
    Failed,
}

/// SDR sniffer and tester for ISO/IEC 14443 contactless cards and readers
#[derive(Parser, Debug)]
#[command(
    version,
    after_help = "Try it without a radio:  proxscope check sim:demo\n\n\
                  Exit status: 0 done, 1 a rule was broken, 2 bad usage, input or device."
)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,

    /// Text for people, or one JSON object on each line
    #[arg(long, global = true, value_enum, default_value_t, help_heading = "Output")]
    format: Format,
}

#[derive(Subcommand, Debug)]
enum Command {
    /// Watch frames and violations as they come
    Monitor(monitor::Monitor),
    /// Print the frames of a recording, a radio or a frame log
    Decode(decode::Decode),
    /// Judge every timing and protocol rule, and say who broke which
    Check(check::Check),
    /// Send crafted frames or APDUs to a card, or write them as IQ samples
    Send(Box<send::Send>),
    /// Run the conformance tests of ISO/IEC 10373-6 on a device
    Test(test::Test),
    /// Measure a reader's pulses in an oscilloscope's trace
    Waveform(waveform::Waveform),
    /// Measure a card's load modulation in an oscilloscope's trace
    Sidebands(sidebands::Sidebands),
    /// Measure the field strength in a calibration coil's trace
    Field(field::Field),
    /// Score captures of reader and card pairs: how often activation and commands succeed
    Cross(cross::Cross),
    /// Save samples, with their frames and violations as annotations
    Record(record::Record),
    /// Show what a file holds, and how that is known
    Info(info::Info),
    /// List the radios and simulated sources, and what each can do
    Devices(devices::Devices),
    /// List and explain the rules of a profile
    Rules(rules::Rules),
}

impl Cli {
    pub(crate) fn run(self) -> Result<Verdict> {
        match self.command {
            Command::Monitor(command) => command.run(self.format),
            Command::Check(command) => command.run(self.format),
            Command::Send(command) => command.run(self.format),
            Command::Test(command) => command.run(self.format),
            Command::Waveform(command) => command.run(self.format),
            Command::Sidebands(command) => command.run(self.format),
            Command::Field(command) => command.run(self.format),
            Command::Cross(command) => command.run(self.format),
            Command::Rules(command) => command.run(self.format),
            Command::Decode(command) => command.run(self.format),
            Command::Record(command) => command.run(self.format),
            Command::Devices(command) => command.run(self.format),
            Command::Info(command) => command.run(self.format),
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
