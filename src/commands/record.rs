//! `proxscope record`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use proxscope_recordings::SampleWriter;
use serde_json::json;

use super::Verdict;
use super::flags::ProfileArgs;
use super::protect::protect;
use super::recording::RecordArgs;
use super::run::{Prepared, open};
use crate::output::{self, Detail, Format};
use crate::pipeline::{Notice, Options, RecordRequest, Saved, Tally};
use crate::source::SourceArgs;

/// Save samples, with their frames and violations as annotations
///
/// With a file as its source, this cuts or converts it. The sample rate is kept. A radio is recorded until --duration,
/// --max-size or Ctrl-C. Annotations go into SigMF metadata, so a WAV file has none.
#[derive(Args, Debug)]
#[command(mut_arg("source", |arg| arg.help("A recording, - for standard input, soapy:driver=NAME, or sim:demo")))]
#[command(mut_arg("profile", |arg| arg.help("The limits that say what is a violation: iso, epassport, nmda, or a TOML file")))]
#[command(after_help = "Examples:
  proxscope record sim:demo -o demo.wav
  proxscope record capture.wav --start 5ms --duration 20ms -o short
  proxscope record soapy:driver=hackrf --duration 10s -o tap")]
pub(super) struct Record {
    /// Where to save: SigMF, or by extension .wav, .raw, .cs8, .cs16, .cf32, ...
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
        let outcome = Prepared::without_logs(source, options)?.print(format, Detail::Nothing, |_| {})?;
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
