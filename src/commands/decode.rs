//! `proxscope decode`.

use anyhow::Result;
use clap::Args;

use super::Verdict;
use super::run::RunArgs;
use crate::output::{self, Format};
use crate::pipeline::Notice;

/// Print the frames of a recording, a radio or a frame log
///
/// The type and bit rate of each frame are found from the signal. A frame with a wrong CRC, parity or framing is
/// printed with a mark. Timing and protocol rules are left to `check`.
#[derive(Args, Debug)]
#[command(mut_arg("verbose", |arg| arg.help("Also print the fields of each frame, and the joined APDUs")))]
#[command(after_help = "Examples:
  proxscope decode sim:demo -v
  proxscope decode capture.wav -o frames.pcapng
  proxscope decode rtl.bin --sample-format cu8 --rate 2.4M
  proxscope decode soapy:driver=hackrf -o - | wireshark -k -i -")]
pub(super) struct Decode {
    #[command(flatten)]
    run: RunArgs,
}

impl Decode {
    pub(super) fn run(self, format: Format) -> Result<Verdict> {
        let outcome = self.run.prepare()?.print(format, self.run.detail(), |_| {})?;
        if !outcome.error.as_ref().is_some_and(output::is_closed_pipe) {
            output::tell(&Notice::Note(outcome.tally.to_string()));
        }
        outcome.error.map_or(Ok(Verdict::Done), Err)
    }
}
