//! `proxscope info`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use proxscope_decoders::Event;
use proxscope_recordings::{Description, LogReader, Recording};
use serde_json::{Value, json};

use super::Verdict;
use crate::output::{self, Format};
use crate::source::FormatArgs;

/// Show what a file holds, and how that is known
///
/// A flag outranks the file's metadata, which outranks its header, which outranks its name.
#[derive(Args, Debug)]
#[command(after_help = "Examples:
  proxscope info capture.wav
  proxscope info rtl.bin --sample-format cu8 --rate 2.4M --format jsonl")]
pub(super) struct Info {
    /// A recording, an oscilloscope trace or a frame log; - for standard input
    file: PathBuf,

    #[command(flatten)]
    layout: FormatArgs,
}

impl Info {
    pub(super) fn run(self, format: Format) -> Result<Verdict> {
        let name = self.file.to_string_lossy();
        if name.starts_with("soapy:") || name.starts_with("sim:") {
            bail!("{name} is not a file; `proxscope devices` describes radios and simulated sources");
        }
        let (text, record) = match proxscope_recordings::open(&self.file, &self.layout.overrides())? {
            Recording::Samples(reader) => (reader.description().to_string(), samples(reader.description())),
            Recording::Frames(reader) => frames(*reader)?,
            _ => bail!("{name} holds neither samples nor frames"),
        };
        match format {
            Format::Text => writeln!(io::stdout(), "{}", output::printable(&text))?,
            Format::Jsonl => output::write_record(&mut io::stdout(), &record)?,
        }
        Ok(Verdict::Done)
    }
}

fn samples(file: &Description) -> Value {
    json!({
        "kind": "info",
        "holds": "samples",
        "container": file.container.to_string(),
        "sample_format": file.format.value.to_string(),
        "sample_format_from": file.format.origin.to_string(),
        "rate": file.rate.value.hz(),
        "rate_from": file.rate.origin.to_string(),
        "frequency": file.frequency.map(|known| known.value),
        "frequency_from": file.frequency.map(|known| known.origin.to_string()),
        "volts": file.volts,
        "channels": file.channels,
        "channel": file.channels.get(file.channel),
        "samples": file.samples,
        "seconds": file.seconds(),
        "gaps": file.gaps,
        "lost": file.lost,
        "warnings": file.warnings,
    })
}

/// A log says nothing of its length, so this reads it through.
fn frames(mut log: LogReader) -> Result<(String, Value)> {
    let (rate, mut frames, mut gaps, mut seconds, mut damage) = (log.rate(), 0u64, 0u64, 0.0, None);
    for event in &mut log {
        match event {
            Ok(Event::Frame(frame)) => (frames, seconds) = (frames + 1, rate.seconds(frame.end)),
            Ok(Event::OtherFrame(frame)) => (frames, seconds) = (frames + 1, rate.seconds(frame.end)),
            Ok(event) => {
                (gaps, seconds) = (gaps + u64::from(matches!(event, Event::Gap { .. })), rate.seconds(event.at()))
            }
            Err(error) if frames == 0 => return Err(error.into()),
            Err(error) => damage = Some(error.problem().to_string()),
        }
    }
    let (format, warnings): (_, Vec<_>) = (log.format(), log.warnings().into_iter().chain(damage).collect());
    let mut text = format!("File       frame log, {format}\nFrames     {frames}\nLength     {seconds:.6} s");
    if gaps > 0 {
        text += &format!("\nGaps       {gaps}");
    }
    warnings.iter().for_each(|warning| text += &format!("\nWarning    {warning}"));
    let record = json!({
        "kind": "info", "holds": "frames", "container": format.to_string(), "frames": frames, "seconds": seconds,
        "gaps": gaps, "warnings": warnings,
    });
    Ok((text, record))
}
