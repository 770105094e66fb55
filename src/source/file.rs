//! Recordings and frame logs, from a file or a pipe.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use proxscope_decoders::Event;
use proxscope_recordings::{Block, LogReader, Overrides, Recording, RecordingSpec, SampleReader};

use super::{Content, SampleSource, Source, SourceArgs, SourceInfo, SourceKind};

pub(super) fn open(args: &SourceArgs) -> Result<Source> {
    let (path, is_stdin) = (&args.source, args.source == Path::new("-"));
    ensure!(
        !is_stdin || !std::io::stdin().is_terminal(),
        "standard input is a terminal; pipe samples in, or name a file"
    );
    let name = if is_stdin { "standard input".into() } else { path.to_string_lossy() };
    let (info, content) = match proxscope_recordings::open(path, &args.layout.overrides())? {
        Recording::Samples(reader) => samples(reader, &name, args)?,
        Recording::Frames(reader) => {
            let path = Some(path.clone()).filter(|path| !is_stdin && path.is_file());
            let kind = if path.is_some() { SourceKind::File } else { SourceKind::Pipe };
            let mut info = SourceInfo::new(&name, kind, reader.rate());
            (info.iq, info.span) = (None, args.span(reader.rate()));
            (info, Content::Frames(Box::new(FrameLog { reader, path })))
        }
        _ => bail!("{name} holds neither samples nor frames"),
    };
    Ok(Source { info, content, gain: None })
}

fn samples(mut reader: Box<SampleReader>, name: &str, args: &SourceArgs) -> Result<(SourceInfo, Content)> {
    let kind = if reader.is_seekable() { SourceKind::File } else { SourceKind::Pipe };
    let description = reader.description().clone();
    let mut info = SourceInfo::new(name, kind, reader.rate());
    info.span = args.span(reader.rate());
    if info.span.start > 0 {
        reader.seek(info.span.start)?;
    }
    reader.stop_at(info.span.end);
    info.span.end = description.span().map_or(info.span.end, |length| length.min(info.span.end));
    (info.iq, info.volts) = (Some(reader.is_iq()), description.volts);
    (info.frequency, info.bandwidth) = (description.frequency.map(|known| known.value), description.bandwidth);
    let spec = RecordingSpec::like(&description);
    // Reading ends in an error that says the same.
    info.warnings = description.warnings.into_iter().filter(|warning| !warning.starts_with("it is cut off")).collect();
    info.warnings.iter_mut().for_each(|warning| *warning = format!("{name}: {warning}"));
    Ok((info, Content::Samples(reader, Box::new(spec))))
}

impl SampleSource for SampleReader {
    fn read(&mut self) -> Result<Option<Block<'_>>> {
        Ok(SampleReader::read(self)?)
    }

    fn read_i16(&mut self) -> Result<Option<&[i16]>> {
        Ok(SampleReader::read_i16(self)?)
    }

    fn seek(&mut self, sample: u64) -> Result<()> {
        Ok(SampleReader::seek(self, sample)?)
    }

    fn warnings(&self) -> Vec<String> {
        self.late_warnings().iter().map(|warning| format!("the source: {warning}")).collect()
    }
}

/// A frame log that can be read again from its start, if it is a file.
pub(crate) struct FrameLog {
    reader: Box<LogReader>,
    path: Option<PathBuf>,
}

impl FrameLog {
    pub(crate) fn next(&mut self) -> Result<Option<Event>> {
        Ok(self.reader.next().transpose()?)
    }

    pub(crate) fn is_file(&self) -> bool {
        self.path.is_some()
    }

    pub(crate) fn warnings(&self) -> Vec<String> {
        self.reader.warnings().iter().map(|warning| format!("the log: {warning}")).collect()
    }

    pub(crate) fn rewind(&mut self) -> Result<()> {
        match self.path.as_ref().map(|path| proxscope_recordings::open(path, &Overrides::default())).transpose()? {
            Some(Recording::Frames(reader)) => self.reader = reader,
            _ => bail!("the log cannot be read again"),
        }
        Ok(())
    }
}
