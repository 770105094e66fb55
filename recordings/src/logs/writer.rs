//! Writing a frame log, to a file or as a live stream.

use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};

use serde::Serialize;

use super::record::Record;
use super::{LogFormat, VERSION, pcap, table};
use crate::write::target::create_file;
use crate::{Error, Problem};

/// Writes records as pcapng, pcap, CSV or JSON Lines. A log is whole after every [`Self::flush`].
///
/// ```
/// use proxscope_decoders::{Event, SampleRate, SampleTime};
/// use proxscope_recordings::{LogFormat, LogWriter, Record};
///
/// let mut log = LogWriter::new(std::io::stdout(), "standard output", LogFormat::Csv)?;
/// let event = Event::Field { at: SampleTime::at_sample(1356), on: true };
/// if let Some(record) = Record::of(&event, SampleRate::CARRIER) {
///     log.write(&record)?;
/// }
/// log.flush()?;
/// # Ok::<(), proxscope_recordings::Error>(())
/// ```
pub struct LogWriter {
    name: String,
    out: Output,
    encoder: Encoder,
}

enum Encoder {
    Pcap(pcap::Writer<Output>),
    Csv(Box<csv::Writer<Output>>),
    JsonLines,
}

/// A handle on the output, since the pcap writer keeps its own and cannot flush it.
#[derive(Clone)]
struct Output(Arc<Mutex<BufWriter<Box<dyn Write + Send>>>>);

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).flush()
    }
}

impl LogWriter {
    /// Starts a log in the format of `path`'s extension. Only `force` replaces a file.
    pub fn create(path: impl AsRef<Path>, force: bool) -> Result<Self, Error> {
        let path = path.as_ref();
        let Some(format) = LogFormat::of_path(path).filter(|&format| format != LogFormat::Proxmark) else {
            return Err(
                Problem::invalid("a frame log's name must end in .pcapng, .pcap, .csv or .jsonl").of(path.display())
            );
        };
        let file = create_file(path, force).map_err(|error| Problem::from(error).of(path.display()))?;
        Self::new(file, &path.display().to_string(), format)
    }

    /// Starts a log on any stream, and sends its header at once. `name` is for messages.
    pub fn new(out: impl Write + Send + 'static, name: &str, format: LogFormat) -> Result<Self, Error> {
        let out = Output(Arc::new(Mutex::new(BufWriter::new(Box::new(out)))));
        let encoder = Encoder::start(format, out.clone()).map_err(|problem| problem.of(name))?;
        let mut writer = Self { name: name.to_owned(), out, encoder };
        writer.flush()?;
        Ok(writer)
    }

    /// Adds a record. Plain pcap has no place for gaps and activity, and leaves them out.
    pub fn write(&mut self, record: &Record) -> Result<(), Error> {
        let written = match &mut self.encoder {
            Encoder::Pcap(writer) => writer.write(record),
            Encoder::Csv(writer) => table::row(record).map_err(Problem::from).and_then(|row| write_row(writer, row)),
            Encoder::JsonLines => write_line(&mut self.out, record),
        };
        written.map_err(|problem| problem.of(&self.name))
    }

    /// Adds a record of another kind, such as a measurement. Only JSON Lines keeps it.
    pub fn write_other(&mut self, record: &impl Serialize) -> Result<(), Error> {
        match self.encoder {
            Encoder::JsonLines => write_line(&mut self.out, record).map_err(|problem| problem.of(&self.name)),
            _ => Ok(()),
        }
    }

    /// Sends all that has been written. Call it after each record of a live stream, and at the
    /// end: dropping the writer flushes too, but cannot report a full disk.
    pub fn flush(&mut self) -> Result<(), Error> {
        let flushed = match &mut self.encoder {
            Encoder::Csv(writer) => writer.flush(),
            _ => self.out.flush(),
        };
        flushed.map_err(|error| Problem::from(error).of(&self.name))
    }
}

impl Encoder {
    fn start(format: LogFormat, mut out: Output) -> Result<Self, Problem> {
        match format {
            LogFormat::Pcapng => pcap::Writer::ng(out).map(Self::Pcap),
            LogFormat::Pcap => pcap::Writer::classic(out).map(Self::Pcap),
            LogFormat::Csv => {
                let mut writer = Box::new(csv::Writer::from_writer(out));
                write_row(&mut writer, table::COLUMNS).map(|()| Self::Csv(writer))
            }
            LogFormat::JsonLines => write_line(&mut out, &serde_json::json!({"kind": "format", "version": VERSION}))
                .map(|()| Self::JsonLines),
            LogFormat::Proxmark | LogFormat::ProxmarkListing | LogFormat::NfcLaboratory => {
                Err(Problem::invalid(format!("the {format} format is only read; write pcapng, CSV or JSON Lines")))
            }
        }
    }
}

fn write_row(writer: &mut csv::Writer<Output>, row: impl IntoIterator<Item: AsRef<[u8]>>) -> Result<(), Problem> {
    writer.write_record(row).map_err(|error| match error.into_kind() {
        csv::ErrorKind::Io(error) => error.into(),
        other => Problem::invalid(format!("cannot write a row: {other:?}")),
    })
}

fn write_line(out: &mut Output, record: &impl Serialize) -> Result<(), Problem> {
    let mut line = serde_json::to_vec(record).map_err(io::Error::from)?;
    line.push(b'\n');
    Ok(out.write_all(&line)?)
}
