//! `proxscope record`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use proxscope_recordings::SampleWriter;
use serde_json::json;

use super::Verdict;
use super::check::ProfileArgs;
use super::run::{Prepared, RecordArgs, open, protect};
use crate::output::{self, Detail, Format, LogArgs, Logs};
use crate::pipeline::{Notice, Options, RecordRequest, Saved, Tally};
use crate::source::SourceArgs;

#[derive(Args, Debug)]
pub(super) struct Record {
    /// Where to save: SigMF, or .wav, .raw, .cs16, .cf32, ... by extension
    #[arg(short, long, value_name = "FILE", help_heading = "Output")]
    output: PathBuf,

    #[command(flatten)]
    profile: ProfileArgs,

    #[command(flatten)]
    source: SourceArgs,

    #[command(flatten)]
    recording: RecordArgs,
}

impl Record {
    pub(super) fn run(self, format: Format) -> Result<Verdict> {
        let profile = Some(self.profile.load()?);
        protect(&self.source.source, &SampleWriter::paths(&self.output), self.recording.force)?;
        let source = open(&self.source)?;
        match source.info.check_rate() {
            Err(error) if self.recording.on_violation => return Err(error),
            Err(error) => output::tell(&Notice::Warning(format!("{error:#}; it is saved without annotations"))),
            Ok(()) => {}
        }
        let request = RecordRequest { ends_run: true, ..self.recording.request(&self.output, &source)? };
        let options = Options { speed: self.source.speed, record: Some(request), profile, ..Options::default() };
        let logs = Logs::open(&LogArgs::default(), false, source.info.rate)?;
        let outcome = Prepared { source, options, logs }.print(format, Detail::Nothing, |_| {})?;
        let reported = outcome.saved.map_or(Ok(()), |saved| report(saved, &outcome.tally, format));
        outcome.error.map_or(reported, Err).map(|()| Verdict::Done)
    }
}

fn report(saved: Saved, tally: &Tally, format: Format) -> Result<()> {
    saved.warnings.iter().for_each(|warning| output::tell(&Notice::Warning(warning.clone())));
    let mut out = io::stdout().lock();
    Ok(match format {
        Format::Text => writeln!(out, "{tally}\n{}", output::printable(&saved.to_string())),
        Format::Jsonl => {
            let files: Vec<_> = saved.paths.iter().map(|path| path.to_string_lossy()).collect();
            let record = json!({
                "kind": "recording", "files": files, "samples": saved.samples, "seconds": saved.seconds,
                "bytes": saved.bytes, "gaps": saved.gaps, "frames": tally.frames,
            });
            output::write_record(&mut out, &record)
        }
    }?)
}
