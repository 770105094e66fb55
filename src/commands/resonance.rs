//! `proxscope resonance`.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Args;
use proxscope_conformance::procedure::{Logbook, Procedure, Session, TraceOptions};
use proxscope_conformance::report::Plot;
use proxscope_recordings::parse_hz;

use super::protect::protect;
use super::report::ReportArgs;
use super::{Verdict, bench};
use crate::output::{self, Format, Reserved};
use crate::pipeline::Notice;

/// Find a card's resonance and Q in a network analyser's sweep
///
/// Reads a Touchstone file of a coil with the card 10 mm over it, and gives the frequency at which the card adds the most
/// resistance (7.2.3 of ISO/IEC 10373-6). That standard sets no limit, so a verdict needs --min, --max or --profile nmda.
#[derive(Args, Debug)]
#[command(after_help = "Examples:
  proxscope resonance card.s1p --min 13.56 --max 18 --plot card.svg
  proxscope resonance card.s1p --empty coil.s1p --profile nmda
  proxscope resonance coil.s1p --part calibration-coil")]
pub(super) struct Resonance {
    /// The sweep, as a Touchstone file; - for standard input
    file: PathBuf,

    /// A sweep of the same coil without the card, to subtract
    #[arg(long, value_name = "FILE")]
    empty: Option<PathBuf>,

    /// The lowest resonance that the card's maker declares
    #[arg(long, value_name = "MHz", value_parser = parse_megahertz)]
    min: Option<f64>,

    /// The highest
    #[arg(long, value_name = "MHz", value_parser = parse_megahertz)]
    max: Option<f64>,

    /// The test plan; nmda asks for 13.56 MHz or more
    #[arg(long, value_name = "NAME", value_parser = ["iso", "epassport", "nmda"], default_value = "iso")]
    profile: String,

    /// Two cards are stacked, for which NMDA advises 13 MHz or more
    #[arg(long, conflicts_with_all = ["min", "max"])]
    pair: bool,

    /// It is the Reference PICC, which must be within 2 % of this
    #[arg(long, value_name = "MHz", value_parser = parse_megahertz, conflicts_with_all = ["min", "max", "pair", "profile"])]
    tuned: Option<f64>,

    /// The analyser is connected to this part of the bench: check that, and not a card
    #[arg(long, value_name = "NAME", conflicts_with_all = ["min", "max", "pair", "profile", "tuned", "empty"])]
    #[arg(value_parser = ["calibration-coil", "test-antenna", "main-coil", "pickup-coil"])]
    part: Option<String>,

    /// Save the curve with the measurements drawn in, as SVG
    #[arg(long, value_name = "FILE", help_heading = "Output")]
    plot: Option<PathBuf>,

    #[command(flatten)]
    report: ReportArgs,

    /// Replace files that exist
    #[arg(long, help_heading = "Output")]
    force: bool,
}

/// A plain number is in MHz, unless it is plainly in Hz.
fn parse_megahertz(text: &str) -> Result<f64, String> {
    let megahertz = parse_hz(text).ok().map(|value| if value < 1e3 { value } else { value / 1e6 });
    megahertz.filter(|value| (1.0..=100.0).contains(value)).ok_or("give 1 to 100 MHz, such as 13.56".into())
}

impl Resonance {
    pub(super) fn run(self, format: Format) -> Result<Verdict> {
        let is_svg = |path: &PathBuf| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg"));
        ensure!(self.plot.iter().all(is_svg), "a plot is saved as SVG; end its name in .svg");
        let is_typed = [&self.file].into_iter().chain(&self.empty).any(|path| path == Path::new("-"));
        ensure!(
            !(is_typed && io::stdin().is_terminal()),
            "standard input is a terminal; pipe a sweep in, or name a file"
        );
        let written = [self.plot.as_slice(), self.report.paths()].concat();
        [&self.file].into_iter().chain(&self.empty).try_for_each(|read| protect(read, &written, self.force))?;
        let plot_file = self.plot.as_deref().map(|path| Reserved::new(path, self.force)).transpose()?;
        let report_files = self.report.reserve(self.force)?;

        let mut session = self.session()?;
        session.measure_first(&self.file)?;
        let (result, evidence) = (session.result(), session.evidence(0).cloned().unwrap_or_default());
        evidence.warnings.into_iter().for_each(|warning| output::tell(&Notice::Warning(warning)));
        let mut notes = evidence.notes.iter().filter(|_| format == Format::Text);
        let printed = notes.try_for_each(|note| writeln!(io::stdout(), "{note}\n"));
        let printed = printed.and_then(|()| output::print_procedure(&result, format));
        if result.verdict() == "unmeasurable" {
            output::tell(&Notice::Note("For a verdict, give --min and --max, or --profile nmda.".to_owned()));
        }
        plot_file.map(|file| file.write(Plot::to_svg(&session.plots()).as_bytes())).transpose()?;
        report_files.write(&bench::report("resonance", &self.file, &session))?;
        Verdict::of(result.verdict() == "fail", printed.context("cannot write to standard output").err())
    }

    /// The procedure that the flags stand for.
    fn session(&self) -> Result<Session> {
        ensure!(self.min.zip(self.max).is_none_or(|(min, max)| min < max), "--min must be below --max");
        let has_range = self.min.or(self.max).is_some();
        ensure!(!has_range || self.profile != "nmda", "--profile nmda has its own limit; leave out --min and --max");
        let name = match (&self.part, self.profile.as_str()) {
            (Some(part), _) => part,
            _ if self.tuned.is_some() => "tuning",
            _ if self.pair => "nmda-pair",
            (_, "nmda") => "nmda-resonance",
            (_, "epassport") => "passport-resonance",
            _ => "resonance",
        };
        let (mut logbook, mut options) = (Logbook::default(), TraceOptions::default());
        for (setting, value) in [("lowest", self.min), ("highest", self.max), ("target", self.tuned)] {
            value.iter().for_each(|value| logbook.set(setting, &[&value.to_string()]));
        }
        options.empty = self.empty.clone();
        Ok(Session::new(Procedure::find(name)?, logbook, options)?)
    }
}
