//! `proxscope man`.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::{Args, Command, CommandFactory};
use clap_mangen::roff::{Roff, bold, roman};

use super::{Cli, Verdict, flags};
use crate::output;
use crate::pipeline::Notice;

/// Write the manual pages into a folder
///
/// There is a page for each command, as in `man proxscope-check`. Earlier copies are replaced. The Debian package
/// installs them already.
#[derive(Args, Debug)]
#[command(arg = flags::unused_format())]
#[command(after_help = "Examples:
  proxscope man ~/.cargo/share/man/man1")]
pub(super) struct Man {
    /// Where to write them; it is created if need be
    #[arg(value_hint = clap::ValueHint::DirPath)]
    folder: PathBuf,
}

impl Man {
    pub(super) fn run(self) -> Result<Verdict> {
        let mut command = Cli::command().disable_help_subcommand(true);
        command.build();
        let name = self.folder.display();
        fs::create_dir_all(&self.folder)
            .and_then(|()| write_pages(&command, &self.folder))
            .with_context(|| format!("cannot write to {name}; name a folder that you may write to"))?;
        output::tell(&Notice::Note(format!("Saved the manual pages in {name}")));
        Ok(Verdict::Done)
    }
}

fn write_pages(command: &Command, folder: &Path) -> io::Result<()> {
    // The generator's own synopsis lists every flag, and none of their values.
    let usage = command.clone().render_usage().to_string();
    let page = clap_mangen::Man::new(command.clone().override_usage(usage.trim_start_matches("Usage:").to_owned()));
    let page = page.source(concat!("proxscope ", env!("CARGO_PKG_VERSION"))).manual("User Commands").date(" ");
    let mut text = Vec::new();
    page.render_title(&mut text)?;
    // A hyphen must not be put into a flag, and long flags make justified lines ragged.
    text.write_all(b".nh\n.ad l\n")?;
    page.render_name_section(&mut text)?;
    page.render_synopsis_section(&mut text)?;
    page.render_description_section(&mut text)?;
    page.render_options_section(&mut text)?;
    if command.has_subcommands() {
        page.render_subcommands_section(&mut text)?;
    }
    closing_sections(command).to_writer(&mut text)?;
    fs::write(folder.join(page.get_filename()), text)?;
    command.get_subcommands().try_for_each(|command| write_pages(command, folder))
}

/// Each headed paragraph at the foot of the help becomes a section, with its lines kept as they are.
fn closing_sections(command: &Command) -> Roff {
    let (mut roff, foot) = (Roff::new(), command.get_after_help().map(ToString::to_string).unwrap_or_default());
    for (heading, body) in foot.split("\n\n").filter_map(|paragraph| paragraph.split_once(":\n")) {
        roff.control("SH", [heading.to_uppercase().as_str()]).control("nf", []);
        for line in body.lines() {
            roff.text([roman(line.trim())]);
        }
        roff.control("fi", []);
    }
    roff.control("SH", ["SEE ALSO"]);
    if command.get_version().is_none() {
        roff.text([bold("proxscope"), roman("(1).")]);
    }
    roff.text([roman("The full manual is docs/ in the source, or /usr/share/doc/proxscope from the Debian package.")]);
    roff
}
