//! `proxscope completions`.

use std::io::{self, Write};

use anyhow::Result;
use clap::builder::PossibleValuesParser;
use clap::{Args, CommandFactory};
use clap_complete::Shell;
use proxscope_conformance::Rule;

use super::{Cli, Verdict, flags};

/// Print a script that lets a shell complete commands and flags
///
/// The Debian package installs these for bash, zsh and fish. Otherwise, load one from the shell's start-up file: the
/// examples are for ~/.bashrc, for ~/.zshrc after compinit, and for fish's config.fish.
#[derive(Args, Debug)]
#[command(arg = flags::unused_format())]
#[command(after_help = "Examples:
  source <(proxscope completions bash)
  source <(proxscope completions zsh)
  proxscope completions fish | source")]
pub(super) struct Completions {
    /// The shell: bash, zsh, fish, elvish or powershell
    #[arg(hide_possible_values = true)]
    shell: Shell,
}

impl Completions {
    pub(super) fn run(self) -> Result<Verdict> {
        // The real flag does not list these, since they would swamp its help.
        let names = PossibleValuesParser::new(Rule::ALL.iter().map(|rule| rule.as_str()));
        let mut command =
            Cli::command().mut_subcommand("rules", |rules| rules.mut_arg("rules", |arg| arg.value_parser(names)));
        // The generator panics if it cannot write.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "proxscope", &mut script);
        io::stdout().write_all(&script)?;
        Ok(Verdict::Done)
    }
}
