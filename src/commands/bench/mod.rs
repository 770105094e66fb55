//! `proxscope bench`.

mod list;
mod prompt;

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Args;
use proxscope_conformance::Profile;
use proxscope_conformance::procedure::{Logbook, Procedure, Session, TraceOptions};
use proxscope_conformance::report::Report;
use proxscope_decoders::SampleRate;

use super::Verdict;
use super::flags::parse_positive;
use super::protect::protect;
use super::report::ReportArgs;
use crate::output::{self, Format};
use crate::source::FormatArgs;

/// Lead through a test on a laboratory bench, and judge its readings
///
/// Says what to connect and set, and asks for each reading: a number, or the file of an oscilloscope's trace or an
/// analyser's sweep. Each answer is saved at once, so stop at any time, and give the same command to go on. Without
/// PROCEDURE, lists them all with their equipment.
#[derive(Args, Debug)]
#[command(after_help = "Examples:
  proxscope bench
  proxscope bench pcd-field --sample SN12 --report field.html
  proxscope bench 7.1.3 --set point=centre,edge --template")]
#[command(mut_arg("rate", |arg| arg.help("Sample rate of the traces, such as 500M [default: what each file says]")))]
#[command(mut_arg("freq", |arg| arg.hide(true)))]
pub(super) struct Bench {
    /// Its name, its clause, or a TOML file
    procedure: Option<String>,

    /// The file that the readings are taken from and added to [default: PROCEDURE[-SAMPLE].bench.toml]
    #[arg(long, value_name = "FILE", requires = "procedure")]
    readings: Option<PathBuf>,

    /// Choose positions, rates or limits, such as height=0,10,20; may be repeated
    #[arg(long, value_name = "NAME=VALUES", requires = "procedure")]
    set: Vec<String>,

    /// Ask again for this step, or for one of its readings; may be repeated
    #[arg(long, value_name = "STEP", requires = "procedure")]
    redo: Vec<String>,

    /// Ask nothing: judge the readings that the file has
    #[arg(long, requires = "procedure", conflicts_with = "redo")]
    batch: bool,

    /// Print a file of readings to fill in, with the instructions
    #[arg(long, requires = "procedure", conflicts_with_all = ["redo", "batch", "readings", "reports"])]
    template: bool,

    /// Exit with 1 if a mandatory step is still to do
    #[arg(long, requires = "procedure")]
    strict: bool,

    #[command(flatten)]
    report: ReportArgs,

    /// Replace reports that exist
    #[arg(long, help_heading = "Output")]
    force: bool,

    #[command(flatten)]
    layout: FormatArgs,

    /// Volts at the coil for a value of 1 in the traces [default: 1, if the file is in volts]
    #[arg(long, value_name = "VOLTS", value_parser = parse_positive, help_heading = "Source")]
    scale: Option<f64>,

    /// A sweep of the coil without the card, to subtract from sweeps
    #[arg(long, value_name = "FILE", help_heading = "Source")]
    empty: Option<PathBuf>,
}

impl Bench {
    pub(super) fn run(self, format: Format) -> Result<Verdict> {
        let Some(name) = &self.procedure else { return Verdict::of(false, list::print(format).err().map(Into::into)) };
        let procedure = Procedure::find(name)?;
        let path = self.readings.clone().unwrap_or_else(|| self.usual_path(&procedure));
        let is_begun = path.exists() && !self.template;
        ensure!(is_begun || !self.batch, "there is no file {}; --template prints one to fill in", path.display());
        let mut options = TraceOptions::default();
        (options.overrides, options.scale, options.empty) = (self.layout.overrides(), self.scale, self.empty.clone());
        let session = Session::new(procedure, self.logbook(&path, is_begun)?, options);
        let mut session = if is_begun { session.with_context(|| path.display().to_string())? } else { session? };
        if self.template {
            return Verdict::of(false, io::stdout().write_all(session.template().as_bytes()).err().map(Into::into));
        }

        [&path, Path::new(name)].into_iter().try_for_each(|read| protect(read, self.report.paths(), self.force))?;
        ensure!(
            !self.report.paths().contains(&path),
            "{} is named twice; give the report its own file",
            path.display()
        );
        // Tried now and opened after the questions, so that Ctrl-C leaves no empty report behind.
        drop(self.report.reserve(self.force)?);
        let asked = if self.batch { Ok(()) } else { prompt::ask(&mut session, &path, &self.redo) };
        let (result, report_files) = (session.result(), self.report.reserve(self.force)?);
        asked?;
        let printed = output::print_procedure(&result, format).context("cannot write to standard output");
        if self.batch {
            result.warnings.iter().for_each(|text| output::tell(&crate::pipeline::Notice::Warning(text.clone())));
        }
        report_files.write(&report("bench", &path, &session))?;
        Verdict::of(result.verdict() == "fail" || self.strict && !result.missing.is_empty(), printed.err())
    }

    fn usual_path(&self, procedure: &Procedure) -> PathBuf {
        let safe = |name: String| format!("-{}", name.replace(|c: char| !c.is_alphanumeric(), "-"));
        format!("{}{}.bench.toml", procedure.id, self.report.conditions().sample.map(safe).unwrap_or_default()).into()
    }

    /// What the file and the flags say. Flags may repeat what a file says, but not change it.
    fn logbook(&self, path: &Path, is_begun: bool) -> Result<Logbook> {
        let mut logbook = if is_begun { Logbook::open(path)? } else { Logbook::default() };
        let (name, flags) = (path.display(), self.report.conditions());
        if let Some((stored, given)) = logbook.conditions.sample.as_ref().zip(flags.sample.as_ref()) {
            ensure!(stored == given, "{name} holds the readings of sample {stored:?}; give another file as --readings");
        }
        logbook.conditions = flags.or(logbook.conditions);
        for setting in &self.set {
            let (list, values) = setting.split_once('=').context("give --set as NAME=VALUES, such as height=0,10")?;
            let before = logbook.clone();
            logbook.set(list.trim(), &values.split(',').collect::<Vec<_>>());
            ensure!(
                !is_begun || self.header(before)? == self.header(logbook.clone())?,
                "{name} was begun with another `{list}`; change it there under [set], or give another file as --readings"
            );
        }
        Ok(logbook)
    }

    /// The settings as they come out, with defaults filled in and named lists spelt out.
    fn header(&self, logbook: Logbook) -> Result<String> {
        let procedure = Procedure::find(self.procedure.as_deref().unwrap_or_default())?;
        Ok(Session::new(procedure, logbook.without_answers(), TraceOptions::default())?.header())
    }
}

pub(super) fn report(command: &str, input: &Path, session: &Session) -> Report {
    let profile = Profile::built_in(&session.procedure().plan).unwrap_or_default();
    let mut report = Report::new(command, &input.to_string_lossy(), &profile, SampleRate::CARRIER);
    report.add_procedure(session);
    report
}
