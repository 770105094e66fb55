//! What the commands that follow a source have in common.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use clap::Args;
use proxscope_recordings::{SampleWriter, parse_bytes, parse_seconds};

use crate::output::{self, Detail, Format, LogArgs, Logs, Printer};
use crate::pipeline::{Notice, Observation, Options, Outcome, Pipeline, RecordRequest};
use crate::source::{Content, Source, SourceArgs};

/// Samples before a violation wait in memory, at 4 bytes for each value.
const MOST_HELD_SAMPLES: f64 = 250e6;

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "Recording")]
pub(super) struct RecordArgs {
    /// Stop recording at this size, such as 500MB
    #[arg(long, value_name = "SIZE", value_parser = parse_bytes)]
    max_size: Option<u64>,

    /// Keep only the moments around each violation
    #[arg(long)]
    pub(super) on_violation: bool,

    /// How much to keep before a violation
    #[arg(long, value_name = "TIME", value_parser = parse_seconds, default_value = "100ms", requires = "on_violation")]
    before: f64,

    /// How much to keep after it
    #[arg(long, value_name = "TIME", value_parser = parse_seconds, default_value = "20ms", requires = "on_violation")]
    after: f64,

    /// Replace files that exist
    #[arg(long)]
    pub(super) force: bool,
}

impl RecordArgs {
    pub(super) fn request(&self, path: &Path, source: &Source) -> Result<RecordRequest> {
        let Source { info, content: Content::Samples(_, spec), .. } = source else {
            bail!("{} holds frames, not samples; convert it with decode -o", source.info.name);
        };
        ensure!(path != Path::new("-"), "samples cannot be recorded to standard output; name a file");
        ensure!(
            !path.is_dir(),
            "{} is a folder; name the recording, as in {}",
            path.display(),
            path.join("tap").display()
        );
        SampleWriter::check_name(path, spec)?;
        ensure!(self.max_size.is_none_or(|size| size >= 1000), "--max-size is in bytes; give a unit, as in 500MB");
        let longest = MOST_HELD_SAMPLES / info.rate.hz();
        ensure!(
            !self.on_violation || self.before <= longest,
            "at {}, --before can be at most {longest:.1}s",
            info.rate
        );
        Ok(RecordRequest {
            path: path.to_owned(),
            force: self.force,
            max_bytes: self.max_size,
            around_violations: self.on_violation.then_some((self.before, self.after)),
            ends_run: false,
        })
    }
}

/// The flags of `decode`, `check` and `monitor`.
#[derive(Args, Clone, Debug)]
pub(super) struct RunArgs {
    /// Also print the fields of each frame, and every measurement
    #[arg(short, long, help_heading = "Output")]
    verbose: bool,

    #[command(flatten, next_help_heading = "Output")]
    pub(super) logs: LogArgs,

    #[command(flatten)]
    pub(super) source: SourceArgs,

    /// Also save the samples: SigMF, or .wav or .raw by extension
    #[arg(long, value_name = "FILE", help_heading = "Recording")]
    record: Option<PathBuf>,

    #[command(flatten)]
    pub(super) recording: RecordArgs,
}

/// A run that is ready to start.
pub(super) struct Prepared {
    pub(super) source: Source,
    pub(super) options: Options,
    pub(super) logs: Logs,
}

impl RunArgs {
    pub(super) fn detail(&self) -> Detail {
        match (self.logs.takes_stdout(), self.verbose) {
            (true, _) => Detail::Nothing,
            (_, true) => Detail::Everything,
            (_, false) => Detail::Frames,
        }
    }

    /// Opens the source and the frame logs. `also_written` are the caller's own files, which get the
    /// same protection.
    pub(super) fn prepare(&self, also_written: &[PathBuf]) -> Result<Prepared> {
        Ok(self.prepare_with(also_written, |_| Ok(()))?.0)
    }

    /// As [`Self::prepare`]. `open_own` is told of `--force`, and opens the caller's files before any other is touched.
    pub(super) fn prepare_with<T>(
        &self,
        also_written: &[PathBuf],
        open_own: impl FnOnce(bool) -> Result<T>,
    ) -> Result<(Prepared, T)> {
        let limits = self.recording.max_size.is_some() || self.recording.on_violation;
        ensure!(self.record.is_some() || !limits, "--max-size and --on-violation need --record FILE");
        self.logs.check()?;
        let mut written: Vec<_> = self.record.iter().flat_map(SampleWriter::paths).collect();
        written.extend(self.logs.outputs.iter().chain(also_written).cloned());
        protect(&self.source.source, &written, self.recording.force)?;
        let own = open_own(self.recording.force)?;

        let source = open(&self.source)?;
        source.info.check_rate()?;
        let record = self.record.as_ref().map(|path| self.recording.request(path, &source)).transpose()?;
        let options = Options { speed: self.source.speed, record, ..Options::default() };
        Ok((Prepared { logs: Logs::open(&self.logs, self.recording.force, source.info.rate)?, source, options }, own))
    }
}

impl Prepared {
    /// Runs to the end, printing as it goes. `also` is shown each observation: a report is gathered there.
    pub(super) fn print(self, format: Format, detail: Detail, also: impl FnMut(&Observation)) -> Result<Outcome> {
        let mut printer = Printer::new(&self.source.info, format, detail, self.logs, also);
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

/// Refuses, before anything is created, to write over the source, one file twice, or any file without `force`.
pub(super) fn protect(source: &Path, written: &[PathBuf], force: bool) -> Result<()> {
    let mut read = SampleWriter::paths(source).to_vec();
    read.push(if source == Path::new("-") { "/dev/stdin".into() } else { source.to_owned() });
    for (index, path) in written.iter().enumerate() {
        let name = path.display();
        let is_repeat = written[..index].iter().any(|earlier| resolved(earlier) == resolved(path));
        ensure!(!is_repeat, "{name} is named twice; give each output its own file");
        if let Some(folder) = path.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
            bail!("cannot write {name}: there is no folder {}", folder.display());
        }
        if !path.is_file() || path == Path::new("-") {
            continue;
        }
        if read.iter().any(|read| read.is_file() && same_file::is_same_file(read, path).unwrap_or(false)) {
            bail!("{name} is the source itself; choose another name for the output");
        }
        ensure!(force, "{name} already exists; choose another name, or give --force to replace it");
    }
    Ok(())
}

/// One spelling for a file that need not exist yet.
fn resolved(path: &Path) -> PathBuf {
    let folder = path.parent().and_then(|folder| Path::new(".").join(folder).canonicalize().ok());
    folder.zip(path.file_name()).map_or_else(|| path.to_owned(), |(folder, name)| folder.join(name))
}
