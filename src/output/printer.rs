//! The sink of the commands that print as they go.

use std::io::{self, BufWriter, IsTerminal, Stdout, Write};

use anstream::{AutoStream, ColorChoice};
use anyhow::{Context, Result};
use proxscope_conformance::Verdict;
use proxscope_conformance::diagnosis::{Outcome, Tap};
use proxscope_decoders::application::Dissector;
use proxscope_decoders::{Event, SampleRate};

use super::progress::Progress;
use super::text::Table;
use super::{Format, Logs, TextArgs, json, write_record};
use crate::pipeline::{Notice, Observation, Sink};
use crate::source::SourceInfo;

const CANNOT_WRITE: &str = "cannot write to standard output";
/// More than a report shows, and a bound on a run that lasts for days.
const MOST_WARNINGS: usize = 1000;

/// How much goes to standard output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Detail {
    Nothing,
    /// Only the taps that did not complete at once.
    BadTaps,
    /// Only the taps.
    Taps,
    /// Only the violations.
    Violations,
    Frames,
    /// Also the fields of each frame, and the measurements that pass.
    Everything,
    /// The frames, and the taps among them.
    FramesAndTaps,
}

pub(crate) struct Printer<F> {
    out: BufWriter<Stdout>,
    is_terminal: bool,
    format: Format,
    detail: Detail,
    rate: SampleRate,
    table: Table,
    dissector: Dissector,
    logs: Logs,
    progress: Progress,
    frames: u64,
    warnings: Vec<String>,
    also: F,
}

impl<F> Printer<F> {
    /// `also` is shown each observation, printed or not.
    pub(crate) fn new(info: &SourceInfo, format: Format, detail: Detail, logs: Logs, also: F) -> Self {
        let coloured = AutoStream::choice(&io::stdout()) != ColorChoice::Never;
        Self {
            out: BufWriter::with_capacity(1 << 16, io::stdout()),
            is_terminal: io::stdout().is_terminal(),
            format,
            detail,
            rate: info.rate,
            table: Table::new(info.rate, detail == Detail::Everything, coloured),
            dissector: Dissector::default(),
            logs,
            progress: Progress::new(info, detail <= Detail::Violations),
            frames: 0,
            warnings: Vec::new(),
            also,
        }
    }

    pub(crate) fn worded(mut self, args: TextArgs) -> Self {
        self.table.args = args;
        self
    }

    pub(crate) fn into_warnings(self) -> Vec<String> {
        self.warnings
    }

    fn print(&mut self, observation: &Observation) -> io::Result<()> {
        let context = observation.meaning.as_ref().map(|meaning| self.dissector.push(meaning)).unwrap_or_default();
        self.table.context = context;
        let has_failure = || observation.findings.iter().any(|finding| finding.verdict() == Verdict::Fail);
        if self.detail < Detail::Violations || (self.detail == Detail::Violations && !has_failure()) {
            self.table.skip();
            return Ok(());
        }
        if matches!(observation.event, Event::Level(_)) && observation.findings.is_empty() {
            return Ok(());
        }
        if self.is_terminal {
            self.progress.clear();
        }
        match self.format {
            Format::Text => self.table.write(&mut self.out, observation),
            Format::Jsonl => {
                let record = match self.detail {
                    Detail::Everything => json::detailed(observation, self.rate, context, self.table.args.unmask),
                    _ => json::record(observation, self.rate),
                };
                record.iter().try_for_each(|record| write_record(&mut self.out, record))?;
                observation.findings.iter().try_for_each(|finding| write_record(&mut self.out, finding))
            }
        }
    }
}

impl<F: FnMut(&Observation)> Sink for Printer<F> {
    fn observe(&mut self, observation: Observation) -> Result<()> {
        self.frames += u64::from(observation.meaning.is_some());
        (self.also)(&observation);
        self.logs.write(&observation)?;
        self.print(&observation).context(CANNOT_WRITE)
    }

    fn tap(&mut self, tap: &Tap) -> Result<()> {
        let is_wanted = self.detail == Detail::BadTaps && tap.outcome != Outcome::Completed;
        if !is_wanted && !matches!(self.detail, Detail::Taps | Detail::FramesAndTaps) {
            return Ok(());
        }
        self.progress.clear();
        match self.format {
            Format::Text => super::taps::write(&mut self.out, &mut self.table, tap),
            Format::Jsonl => write_record(&mut self.out, tap),
        }
        .context(CANNOT_WRITE)
    }

    fn notice(&mut self, notice: Notice) {
        self.progress.clear();
        // It follows the lines that gave cause for it. A closed pipe shows again at the next flush.
        if self.out.flush().is_ok() {
            super::tell(&notice);
        }
        if let (Notice::Warning(text), ..MOST_WARNINGS) = (notice, self.warnings.len()) {
            self.warnings.push(text);
        }
    }

    fn idle(&mut self, position: u64) -> Result<()> {
        self.logs.flush()?;
        self.out.flush().context(CANNOT_WRITE)?;
        self.progress.update(position, self.frames);
        Ok(())
    }
}
