//! The `proxscope` command.

mod advice;
mod commands;
mod dashboard;
mod output;
mod pipeline;
mod signals;
mod source;

use std::process::ExitCode;

use clap::Parser;

use commands::{Cli, Verdict};

fn main() -> ExitCode {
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
