//! The binary, run as a user runs it.

mod advice;
mod analog;
mod bench;
mod cards;
mod commands;
mod cross;
mod cuts;
mod dashboard;
mod diagnose;
#[cfg(feature = "soapy")]
mod drivers;
mod endings;
mod exec;
mod firmware;
mod help;
mod library;
mod limits;
mod logs;
mod long_runs;
mod passport;
mod pcsc;
#[cfg(feature = "pcsc")]
mod pcscd;
#[cfg(feature = "soapy")]
mod probe;
mod procedures;
#[cfg(feature = "soapy")]
mod radio;
mod readers;
mod recording;
mod reports;
mod saved_text;
mod send;
mod sniffer;
mod stacks;
mod stored;
mod terminal;
mod test_report;
#[cfg(feature = "soapy")]
mod transmit;
mod wording;
