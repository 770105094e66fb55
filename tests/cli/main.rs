//! The binary, run as a user runs it.

mod advice;
mod analog;
mod bench;
mod commands;
mod dashboard;
mod endings;
mod logs;
#[cfg(feature = "soapy")]
mod radio;
mod recording;
mod reports;
mod terminal;
