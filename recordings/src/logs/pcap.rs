//! pcap and pcapng with link type 264.
//!
//! ```text
//! version 00 | event | u16 length, big-endian | the frame's bytes
//! ```
//!
//! A packet has no place for anything else, so in pcapng its comment is the rest of its record.
//! Gaps and other activity are not packets: their records are comments on statistics blocks.

use std::io;
use std::time::Duration;

use pcap_file::pcap::{PcapHeader, PcapPacket, PcapReader, PcapWriter};
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::{InterfaceDescriptionBlock, InterfaceDescriptionOption};
use pcap_file::pcapng::blocks::interface_statistics::{InterfaceStatisticsBlock, InterfaceStatisticsOption};
use pcap_file::pcapng::{Block, PcapNgReader, PcapNgWriter};
use pcap_file::{DataLink, PcapError, TsResolution};
use proxscope_decoders::Side;
use serde_json::Value;

use super::bare::BareFrame;
use super::record::{MAX_FRAME_BYTES, Record, hex};
use super::{Entry, VERSION, check_version};
use crate::Problem;
use crate::input::Input;

const FROM_CARD: u8 = 0xff;
const FROM_READER: u8 = 0xfe;
const FIELD_OFF: u8 = 0xfd;
const FIELD_ON: u8 = 0xfc;
const FROM_CARD_NO_CRC: u8 = 0xfb;
const FROM_READER_NO_CRC: u8 = 0xfa;
const SNAP_LENGTH: u32 = 262_144;
/// A comment is this, the version, a space and a record.
const COMMENT_TAG: &str = "proxscope/";
/// Later times than this, three years, are dates; they are counted from the first packet.
const DATE_SECONDS: u64 = 100_000_000;

pub(super) enum Writer<W: io::Write> {
    Classic(PcapWriter<W>),
    Ng(PcapNgWriter<W>),
}

impl<W: io::Write> Writer<W> {
    pub(super) fn classic(out: W) -> Result<Self, Problem> {
        let header = PcapHeader {
            snaplen: SNAP_LENGTH,
            datalink: DataLink::ISO_14443,
            ts_resolution: TsResolution::NanoSecond,
            ..PcapHeader::default()
        };
        Ok(Self::Classic(PcapWriter::with_header(out, header).map_err(problem)?))
    }

    pub(super) fn ng(out: W) -> Result<Self, Problem> {
        let options =
            vec![InterfaceDescriptionOption::IfName("proxscope".into()), InterfaceDescriptionOption::IfTsResol(9)];
        let mut writer = PcapNgWriter::new(out).map_err(problem)?;
        writer
            .write_pcapng_block(InterfaceDescriptionBlock {
                linktype: DataLink::ISO_14443,
                snaplen: SNAP_LENGTH,
                options,
            })
            .map_err(problem)?;
        Ok(Self::Ng(writer))
    }

    pub(super) fn write(&mut self, record: &Record) -> Result<(), Problem> {
        let nanoseconds = (record.at() * 1e9).round() as u64;
        let timestamp = Duration::from_nanos(nanoseconds);
        match (self, packet(record)?) {
            (Self::Classic(_), None) => 0,
            (Self::Classic(writer), Some(data)) => {
                writer.write_packet(&PcapPacket::new(timestamp, data.len() as u32, &data)).map_err(problem)?
            }
            (Self::Ng(writer), Some(data)) => writer
                .write_pcapng_block(EnhancedPacketBlock {
                    interface_id: 0,
                    timestamp,
                    original_len: data.len() as u32,
                    data: data.into(),
                    options: vec![EnhancedPacketOption::Comment(comment(record)?.into())],
                })
                .map_err(problem)?,
            (Self::Ng(writer), None) => writer
                .write_pcapng_block(InterfaceStatisticsBlock {
                    interface_id: 0,
                    // The block's high word comes first in either byte order.
                    timestamp: if cfg!(target_endian = "little") { nanoseconds.rotate_left(32) } else { nanoseconds },
                    options: vec![InterfaceStatisticsOption::Comment(comment(record)?.into())],
                })
                .map_err(problem)?,
        };
        Ok(())
    }
}

fn packet(record: &Record) -> Result<Option<Vec<u8>>, Problem> {
    let (event, data) = match record {
        Record::Frame(frame) => (if frame.from == Side::Pcd { FROM_READER } else { FROM_CARD }, &frame.data[..]),
        Record::Field { on, .. } => (if *on { FIELD_ON } else { FIELD_OFF }, &[][..]),
        Record::Gap { .. } | Record::Activity { .. } => return Ok(None),
    };
    let too_long = |_| Problem::invalid(format!("a packet cannot hold a frame of over {MAX_FRAME_BYTES} bytes"));
    Ok(Some([&[0, event], &u16::try_from(data.len()).map_err(too_long)?.to_be_bytes(), data].concat()))
}

/// The record without its bytes, which are in the packet, or the caller's keys, which may be long.
fn comment(record: &Record) -> io::Result<String> {
    let mut record = record.clone();
    if let Record::Frame(frame) = &mut record {
        frame.extra.clear();
        frame.name = frame.name.as_deref().map(|name| crate::error::printable(name, 200));
    }
    let mut json = serde_json::to_value(record)?;
    json.as_object_mut().map(|object| object.remove("data"));
    Ok(format!("{COMMENT_TAG}{VERSION} {json}"))
}

pub(super) struct Reader {
    file: File,
    /// What is taken off every time.
    origin: Option<Duration>,
    seen_ours: bool,
    /// Packets of other link types.
    pub(super) foreign: u64,
}

enum File {
    Classic(PcapReader<Input>),
    Ng(PcapNgReader<Input>),
}

/// A packet of our link type, or a block that may stand for a gap.
struct Item {
    time: Duration,
    data: Option<Vec<u8>>,
    comment: Option<String>,
}

impl Reader {
    pub(super) fn new(input: Input, ng: bool) -> Result<Self, Problem> {
        let file = if ng {
            File::Ng(PcapNgReader::new(input).map_err(problem)?)
        } else {
            File::Classic(PcapReader::new(input).map_err(problem)?)
        };
        Ok(Self { file, origin: None, seen_ours: false, foreign: 0 })
    }

    pub(super) fn next(&mut self) -> Result<Option<Entry>, Problem> {
        while let Some(item) = self.next_item()? {
            self.seen_ours = true;
            if let Some(entry) = self.entry(item)? {
                return Ok(Some(entry));
            }
        }
        if self.foreign > 0 && !self.seen_ours {
            return Err(Problem::invalid("none of its packets is of link type 264, ISO 14443"));
        }
        Ok(None)
    }

    fn next_item(&mut self) -> Result<Option<Item>, Problem> {
        loop {
            let (time, data, comment, interface) = match &mut self.file {
                File::Classic(reader) => {
                    let ours = reader.header().datalink == DataLink::ISO_14443;
                    let Some(packet) = reader.next_packet().transpose().map_err(problem)? else { return Ok(None) };
                    (packet.timestamp, Some(packet.data.to_vec()), None, ours.then_some(9))
                }
                File::Ng(reader) => {
                    let Some(block) = reader.next_block().transpose().map_err(problem)? else { return Ok(None) };
                    let Some((interface, Item { time, data, comment })) = item_of(block) else { continue };
                    (time, data, comment, reader.interfaces().get(interface as usize).and_then(resolution))
                }
            };
            match interface {
                Some(resolution) => return Ok(Some(Item { time: rescale(time, resolution), data, comment })),
                None => self.foreign += u64::from(data.is_some()),
            }
        }
    }

    fn entry(&mut self, Item { time, data, comment }: Item) -> Result<Option<Entry>, Problem> {
        let Some(data) = data else { return comment.map(|comment| commented(&comment, &[])).transpose() };
        let (event, bytes) = match &data[..] {
            [0, event, high, low, bytes @ ..] if usize::from(u16::from_be_bytes([*high, *low])) == bytes.len() => {
                (*event, bytes)
            }
            _ => {
                return Err(Problem::invalid(
                    "a packet's ISO 14443 header does not fit it; it is damaged or was cut short",
                ));
            }
        };
        if let Some(comment) = comment {
            return commented(&comment, bytes).map(Some);
        }
        let origin = *self.origin.get_or_insert(if time.as_secs() > DATE_SECONDS { time } else { Duration::ZERO });
        let at = time.checked_sub(origin).map_or_else(|| -(origin - time).as_secs_f64(), |since| since.as_secs_f64());
        let from = match event {
            FIELD_ON | FIELD_OFF => return Ok(Some(Entry::Full(Record::Field { at, on: event == FIELD_ON }))),
            FROM_READER | FROM_READER_NO_CRC => Side::Pcd,
            FROM_CARD | FROM_CARD_NO_CRC => Side::Picc,
            _ => return Ok(None),
        };
        let crc_dropped = matches!(event, FROM_READER_NO_CRC | FROM_CARD_NO_CRC);
        Ok(Some(Entry::Bare(BareFrame {
            start: at,
            end: at,
            from,
            data: bytes.to_vec(),
            crc_dropped,
            parity: Vec::new(),
        })))
    }
}

/// A block's interface and content. Its time is still in the interface's ticks.
fn item_of(block: Block<'_>) -> Option<(u32, Item)> {
    match block {
        Block::EnhancedPacket(packet) => {
            let comment = packet.options.iter().find_map(|option| match option {
                EnhancedPacketOption::Comment(text) => text.strip_prefix(COMMENT_TAG).map(str::to_owned),
                _ => None,
            });
            Some((packet.interface_id, Item { time: packet.timestamp, data: Some(packet.data.to_vec()), comment }))
        }
        Block::SimplePacket(packet) => {
            let data = packet.data.iter().copied().take(packet.original_len as usize).collect();
            Some((0, Item { time: Duration::ZERO, data: Some(data), comment: None }))
        }
        Block::InterfaceStatistics(statistics) => {
            let comment = statistics.options.iter().find_map(|option| match option {
                InterfaceStatisticsOption::Comment(text) => text.strip_prefix(COMMENT_TAG).map(str::to_owned),
                _ => None,
            });
            Some((statistics.interface_id, Item { time: Duration::ZERO, data: None, comment }))
        }
        _ => None,
    }
}

/// The `if_tsresol` of an interface of our link type. The default is microseconds.
fn resolution(interface: &InterfaceDescriptionBlock<'_>) -> Option<u8> {
    let stated = interface.options.iter().find_map(|option| match option {
        InterfaceDescriptionOption::IfTsResol(resolution) => Some(*resolution),
        _ => None,
    });
    (interface.linktype == DataLink::ISO_14443).then_some(stated.unwrap_or(6))
}

/// `pcap-file` takes every tick for a nanosecond. A tick is 10⁻ⁿ s, or 2⁻ⁿ s if the top bit is set.
fn rescale(ticks: Duration, resolution: u8) -> Duration {
    let per_second = if resolution < 0x80 { 10u128 } else { 2 }.saturating_pow(u32::from(resolution & 0x7f));
    Duration::from_nanos((ticks.as_nanos() * 1_000_000_000 / per_second).try_into().unwrap_or(u64::MAX))
}

fn commented(comment: &str, data: &[u8]) -> Result<Entry, Problem> {
    let damaged =
        |error: serde_json::Error| Problem::invalid(format!("a packet's proxscope comment is damaged: {error}"));
    let (version, json) = comment.split_once(' ').unwrap_or_default();
    check_version(serde_json::from_str(version).map_err(damaged)?)?;
    let mut record: serde_json::Map<String, Value> = serde_json::from_str(json).map_err(damaged)?;
    record.insert("data".into(), hex(data, "").into());
    serde_json::from_value(record.into()).map(Entry::Full).map_err(damaged)
}

fn problem(error: PcapError) -> Problem {
    match error {
        PcapError::IoError(error) if error.kind() != io::ErrorKind::UnexpectedEof => error.into(),
        PcapError::IoError(_) | PcapError::IncompleteBuffer => Problem::CutOff("inside a packet or header".into()),
        other => Problem::invalid(format!("it is a damaged capture file: {other}")),
    }
}
