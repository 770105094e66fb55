//! What the commands that follow a source have in common.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use clap::Args;
use proxscope_recordings::SampleWriter;

use super::protect::protect;
use super::recording::RecordArgs;
use crate::output::{self, Detail, Format, LogArgs, Logs, Printer, TextArgs};
use crate::pipeline::{Notice, Observation, Options, Outcome, Pipeline};
use crate::source::{Source, SourceArgs};

const REDACTED: &str = "Redacted: identifiers are serial numbers, and application data is zeros";

/// The flags of `decode`, `check`, `diagnose` and `monitor`.
#[derive(Args, Clone, Debug)]
pub(super) struct RunArgs {
    /// Also print the fields of each frame, and every measurement
    #[arg(short, long, help_heading = "Output")]
    verbose: bool,

    #[command(flatten, next_help_heading = "Output")]
    pub(super) logs: LogArgs,

    #[command(flatten, next_help_heading = "Output")]
    pub(super) text: TextArgs,

    /// Leave identifiers, application data and signal plots out of the text, logs and reports
    #[arg(long, conflicts_with_all = ["record", "unmask"], help_heading = "Output")]
    redact: bool,

    #[command(flatten)]
    pub(super) source: SourceArgs,

    /// Also save the samples: SigMF, or by extension .wav, .raw, .cs8, .cs16, .cf32, ...
    #[arg(long, value_name = "FILE", help_heading = "Recording")]
    record: Option<PathBuf>,

    #[command(flatten)]
    recording: RecordArgs,
}

/// A run that is ready to start.
pub(super) struct Prepared {
    pub(super) source: Source,
    pub(super) options: Options,
    pub(super) logs: Logs,
    pub(super) text: TextArgs,
}

impl RunArgs {
    pub(super) fn detail(&self) -> Detail {
        match (self.logs.takes_stdout(), self.verbose) {
            (true, _) => Detail::Nothing,
            (_, true) => Detail::Everything,
            (_, false) => Detail::Frames,
        }
    }

    /// Refuses to write over `input`, or over any file without `--force`.
    pub(super) fn protect(&self, input: &Path, also_written: &[PathBuf]) -> Result<()> {
        let mut written: Vec<_> = self.record.iter().flat_map(SampleWriter::paths).collect();
        written.extend(self.logs.outputs.iter().chain(also_written).cloned());
        protect(input, &written, self.recording.force)
    }

    /// Opens the source and the frame logs.
    pub(super) fn prepare(&self) -> Result<Prepared> {
        Ok(self.prepare_with(&[], |_| Ok(()))?.0)
    }

    /// As [`Self::prepare`]. `also_written` are the caller's own files, which get the same protection. `open_own` is
    /// told of `--force`, and opens them before any other is touched.
    pub(super) fn prepare_with<T>(
        &self,
        also_written: &[PathBuf],
        open_own: impl FnOnce(bool) -> Result<T>,
    ) -> Result<(Prepared, T)> {
        let limits = self.recording.max_size.is_some() || self.recording.on_violation;
        ensure!(self.record.is_some() || !limits, "--max-size and --on-violation need --record FILE");
        self.logs.check()?;
        self.protect(&self.source.source, also_written)?;
        let own = open_own(self.recording.force)?;

        let mut source = open(&self.source)?;
        if self.redact {
            output::tell(&Notice::Note(REDACTED.to_owned()));
            source.info.notes.push(REDACTED.to_owned());
        }
        source.info.check_rate()?;
        let record = self.record.as_ref().map(|path| self.recording.request(path, &source)).transpose()?;
        let options = Options { speed: self.source.speed, record, redact: self.redact, ..Options::default() };
        Ok((
            Prepared {
                logs: Logs::open(&self.logs, self.recording.force, source.info.rate)?,
                source,
                options,
                text: self.text,
            },
            own,
        ))
    }
}

impl Prepared {
    pub(super) fn without_logs(source: Source, options: Options) -> Result<Self> {
        Ok(Self {
            logs: Logs::open(&LogArgs::default(), false, source.info.rate)?,
            source,
            options,
            text: TextArgs::default(),
        })
    }

    /// Runs to the end, printing as it goes. `also` is shown each observation: a report is gathered there.
    pub(super) fn print(self, format: Format, detail: Detail, also: impl FnMut(&Observation)) -> Result<Outcome> {
        let mut printer = Printer::new(&self.source.info, format, detail, self.logs, also).worded(self.text);
        let outcome = Pipeline::start(self.source, self.options)?.run(&mut printer);
        Ok(Outcome { warnings: printer.into_warnings(), ..outcome })
    }
}

/// Opens a source, and says how it was set up.
pub(super) fn open(args: &SourceArgs) -> Result<Source> {
    let source = Source::open(args)?;
    source.info.notes.iter().for_each(|note| output::tell(&Notice::Note(note.clone())));
    source.info.warnings.iter().for_each(|warning| output::tell(&Notice::Warning(warning.clone())));
    Ok(source)
}
