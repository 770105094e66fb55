//! Sniff and judge ISO/IEC 14443 traffic from a radio or a file: see [`Sniffer`].
//!
//! Talk to a card through an SDR, a simulated card or a program of your own: see [`Reader`].
//!
//! ```
//! use proxscope::{CardType, Reader};
//!
//! let card = Reader::open("sim:card-a", &[])?.sense(CardType::A)?.expect("a card");
//! assert_eq!(card.id, [0x5C, 0x3A, 0x91, 0xE6]);
//! # Ok::<(), proxscope::Error>(())
//! ```
//!
//! The rest of this crate is the `proxscope` command. The stages on their own are in the crates
//! [`proxscope_recordings`], [`proxscope_decoders`] and [`proxscope_conformance`].

mod advice;
mod commands;
mod dashboard;
mod device;
mod output;
mod pipeline;
mod reader;
mod signals;
mod sniffer;
mod source;

use std::process::ExitCode;

use clap::Parser;

pub use proxscope_conformance::{Finding, Observation, Profile};
pub use proxscope_decoders::{
    BitRate, CardType, CharacterFraming, Frame, FrameError, Periods, Shape, Side, Transmission,
};

use commands::{Cli, Verdict};
pub use device::DeviceOptions;
pub use reader::{Activation, Card, Error, Reader};
pub use sniffer::{JudgedFrame, Sniffer, SourceError};
pub use source::SourceOptions;

/// The command's `main`, which is no part of the library's interface.
#[doc(hidden)]
pub fn run_command() -> ExitCode {
    source::radio::log::install();
    match Cli::parse().run() {
        Ok(Verdict::Done) => ExitCode::SUCCESS,
        Ok(Verdict::Failed) => ExitCode::from(1),
        Err(error) if output::is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            output::error(&format!("{error:#}"));
            ExitCode::from(2)
        }
    }
}
