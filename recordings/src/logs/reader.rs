//! Any frame log as a stream of events.

use std::fmt;

use proxscope_decoders::{Event, SampleRate, Side, Verifier};

use super::bare::Inference;
use super::lines::LineReader;
use super::listing::ListingReader;
use super::nfc_lab::FrameList;
use super::other::OtherProtocols;
use super::proxmark::TraceReader;
use super::record::Record;
use super::{Entry, LogFormat, pcap};
use crate::input::Input;
use crate::{Error, Problem};

/// Times beyond this, some 300 years, would overflow the clock.
const MAX_SECONDS: f64 = 1e10;
const ROUNDING_SECONDS: f64 = 1e-9;
/// A Proxmark3 can date a Type B answer milliseconds before its command. That is no new clock:
/// the answer is moved up to the command.
const EARLY_ANSWER_SECONDS: f64 = 0.1;

/// Reads a frame log as events in order of time. Frames have no measured timing, and where the
/// log has no end for one, it ends where it starts.
///
/// After an error, such as [`Problem::CutOff`], there are no more events.
///
/// ```
/// use proxscope_decoders::Event;
/// use proxscope_recordings::{Overrides, Recording, open_stream};
///
/// let csv: &[u8] = b"start,type,from,data\n0.001,A,pcd,93 20\n";
/// let Recording::Frames(mut log) = open_stream(csv, "log.csv", &Overrides::default())? else { panic!() };
/// assert!(matches!(log.next().transpose()?, Some(Event::Frame(frame)) if frame.data == [0x93, 0x20]));
/// # Ok::<(), proxscope_recordings::Error>(())
/// ```
pub struct LogReader {
    name: String,
    format: LogFormat,
    source: Source,
    inference: Inference,
    other_protocols: OtherProtocols,
    verifier: Verifier,
    /// What is added to the log's times, which grows when its clock goes back.
    shift: f64,
    latest: f64,
    waiting: Option<Event>,
    done: bool,
    rates_assumed: bool,
    crc_restored: bool,
    restarts: u64,
    other_frames: u64,
}

enum Source {
    Pcap(Box<pcap::Reader>),
    Proxmark(TraceReader),
    Listing(ListingReader),
    NfcLaboratory(FrameList),
    Lines(Box<LineReader>),
}

impl LogReader {
    pub(crate) fn new(name: String, format: LogFormat, input: Input) -> Result<Self, Problem> {
        let source = match format {
            LogFormat::Pcap | LogFormat::Pcapng => {
                Source::Pcap(Box::new(pcap::Reader::new(input, format == LogFormat::Pcapng)?))
            }
            LogFormat::Proxmark => Source::Proxmark(TraceReader::new(input)),
            LogFormat::ProxmarkListing => Source::Listing(ListingReader::new(input)?),
            LogFormat::NfcLaboratory => Source::NfcLaboratory(FrameList::new(input)?),
            LogFormat::JsonLines | LogFormat::Csv => {
                Source::Lines(Box::new(LineReader::new(input, format == LogFormat::Csv)?))
            }
        };
        Ok(Self {
            name,
            format,
            source,
            inference: Inference::default(),
            other_protocols: OtherProtocols::default(),
            verifier: Verifier::default(),
            shift: 0.0,
            latest: 0.0,
            waiting: None,
            done: false,
            rates_assumed: format == LogFormat::Pcap,
            crc_restored: false,
            restarts: 0,
            other_frames: 0,
        })
    }

    /// The kind of log.
    pub fn format(&self) -> LogFormat {
        self.format
    }

    /// The clock of the events' times and of a gap's length: one tick for each carrier period.
    pub fn rate(&self) -> SampleRate {
        SampleRate::CARRIER
    }

    /// What the user should know of the events so far. Show it at the end.
    pub fn warnings(&self) -> Vec<String> {
        let (skipped, why) = match &self.source {
            Source::Pcap(reader) => (reader.foreign, "packets of other link types were skipped"),
            Source::Proxmark(_) => (0, ""),
            Source::Listing(reader) => {
                (reader.unreadable, "rows have more than hex for data, and are shown as unreadable")
            }
            Source::NfcLaboratory(list) => (list.skipped, "frames of contact cards or of unknown kinds were skipped"),
            Source::Lines(reader) => {
                (reader.misnamed, "records look like frames, but were skipped: their kind is not `frame`")
            }
        };
        let is_nfcgate = matches!(&self.source, Source::Pcap(reader) if reader.is_nfcgate);
        let others = "frames are NFC-V (ISO/IEC 15693), iCLASS or NFC-F, and no rule is checked on them";
        let warnings = [
            (self.rates_assumed, "it does not record bit rates, so frames are shown at fc/128".to_owned()),
            (self.crc_restored, "it was saved without CRCs; those shown are computed, not received".to_owned()),
            (self.restarts > 0, format!("its clock goes back {} times; each is shown as a gap", self.restarts)),
            (
                is_nfcgate,
                "NFCGate keeps only APDUs and makes up each PCB, so the block rules cannot be judged".to_owned(),
            ),
            (self.other_frames > 0, format!("{} {others}", self.other_frames)),
            (skipped > 0, format!("{skipped} {why}")),
        ];
        warnings.into_iter().filter_map(|(applies, warning)| applies.then_some(warning)).collect()
    }

    fn next_event(&mut self) -> Result<Option<Event>, Problem> {
        let Some(entry) = self.source.next()? else { return Ok(None) };
        let (at, leeway) = match &entry {
            Entry::Full(record) => (record.at(), ROUNDING_SECONDS),
            Entry::Bare(bare) => {
                (bare.start, if bare.from == Side::Picc { EARLY_ANSWER_SECONDS } else { ROUNDING_SECONDS })
            }
        };
        if at.abs() > MAX_SECONDS {
            return Err(self.source.invalid(format!("a time of {at:e} s is past the limit of {MAX_SECONDS:e} s")));
        }
        let went_back = at + self.shift < self.latest - leeway;
        if went_back {
            self.shift = self.latest - at;
            self.restarts += 1;
            (self.inference, self.other_protocols, self.verifier) = Default::default();
        }
        // Even after a shift, rounding may put this a little later than the last.
        self.latest = self.latest.max(at + self.shift);
        let event = self.event(entry)?;
        let gap = Event::Gap { at: event.at(), lost: 0 };
        self.waiting = Some(event);
        Ok(if went_back { Some(gap) } else { self.waiting.take() })
    }

    fn event(&mut self, entry: Entry) -> Result<Event, Problem> {
        let (shift, latest) = (self.shift, self.latest);
        let time = |seconds: f64| SampleRate::CARRIER.time_at((seconds + shift).max(latest).min(MAX_SECONDS));
        let (mut event, checked) = match entry {
            Entry::Full(record) => {
                let checked = !matches!(&record, Record::Frame(frame) if frame.errors.is_none());
                self.rates_assumed |= matches!(&record, Record::Frame(frame) if frame.divisor.is_none());
                (record.into_event(time).map_err(|why| self.source.invalid(why))?, checked)
            }
            Entry::Bare(bare) => {
                let (start, end) = (time(bare.start), time(bare.end));
                if let Some(mut frame) = self.other_protocols.identify(&bare, self.inference.card_type) {
                    (frame.start, frame.end) = (start, end);
                    self.other_frames += 1;
                    return Ok(Event::OtherFrame(Box::new(frame)));
                }
                self.rates_assumed |= bare.rate.is_none();
                self.crc_restored |= bare.crc_dropped;
                let mut frame = self.inference.complete(bare);
                (frame.start, frame.end) = (start, end);
                (Event::Frame(Box::new(frame)), false)
            }
        };
        match &mut event {
            Event::Frame(frame) if !checked => self.verifier.verify(frame),
            Event::Field { .. } => self.verifier = Verifier::default(),
            _ => {}
        }
        Ok(event)
    }
}

impl Iterator for LogReader {
    type Item = Result<Event, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.done || self.waiting.is_some() {
            return self.waiting.take().map(Ok);
        }
        let next = self.next_event().map_err(|problem| problem.of(&self.name)).transpose();
        self.done = !matches!(next, Some(Ok(_)));
        next
    }
}

impl fmt::Debug for LogReader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LogReader").field("name", &self.name).field("format", &self.format).finish_non_exhaustive()
    }
}

impl Source {
    fn next(&mut self) -> Result<Option<Entry>, Problem> {
        match self {
            Self::Pcap(reader) => reader.next(),
            Self::Proxmark(reader) => reader.next(),
            Self::Listing(reader) => reader.next(),
            Self::NfcLaboratory(list) => list.next(),
            Self::Lines(reader) => Ok(reader.next()?.map(Entry::Full)),
        }
    }

    fn invalid(&self, why: String) -> Problem {
        if let Self::Lines(reader) = self { reader.invalid(why) } else { Problem::invalid(why) }
    }
}
