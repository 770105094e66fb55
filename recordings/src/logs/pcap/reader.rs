//! Packets as records, whether we wrote them or another program did.

use std::time::Duration;

use pcap_file::DataLink;
use pcap_file::pcap::PcapReader;
use pcap_file::pcapng::blocks::enhanced_packet::EnhancedPacketOption;
use pcap_file::pcapng::blocks::interface_description::{InterfaceDescriptionBlock, InterfaceDescriptionOption};
use pcap_file::pcapng::blocks::interface_statistics::InterfaceStatisticsOption;
use pcap_file::pcapng::{Block, PcapNgReader};
use proxscope_decoders::text::hex;
use proxscope_decoders::{CardType, Side};
use serde_json::Value;

use super::{COMMENT_TAG, FIELD_OFF, FIELD_ON, FROM_CARD, FROM_CARD_NO_CRC, FROM_READER, FROM_READER_NO_CRC, problem};
use crate::Problem;
use crate::input::Input;
use crate::logs::bare::BareFrame;
use crate::logs::record::Record;
use crate::logs::{Entry, check_version};

/// Later times than this, three years, are dates; they are counted from the first packet.
const DATE_SECONDS: u64 = 100_000_000;
const MAX_INTERFACES: usize = 1000;

pub(in crate::logs) struct Reader {
    file: File,
    /// What is taken off every time.
    origin: Option<Duration>,
    seen_ours: bool,
    /// Packets of other link types.
    pub(in crate::logs) foreign: u64,
    pub(in crate::logs) is_nfcgate: bool,
    /// The type of the card that NFCGate last described.
    card_type: Option<CardType>,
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
    pub(in crate::logs) fn new(input: Input, ng: bool) -> Result<Self, Problem> {
        let file = if ng {
            File::Ng(PcapNgReader::new(input).map_err(problem)?)
        } else {
            File::Classic(PcapReader::new(input).map_err(problem)?)
        };
        Ok(Self { file, origin: None, seen_ours: false, foreign: 0, is_nfcgate: false, card_type: None })
    }

    pub(in crate::logs) fn next(&mut self) -> Result<Option<Entry>, Problem> {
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
                    if reader.interfaces().len() > MAX_INTERFACES {
                        return Err(Problem::invalid(format!(
                            "it is damaged: it has over {MAX_INTERFACES} interfaces"
                        )));
                    }
                    let Some(block) = reader.next_block().transpose().map_err(problem)? else { return Ok(None) };
                    let Some((interface, Item { time, data, comment })) = item_of(block) else { continue };
                    let link_types = reader.interfaces().iter().map(|interface| interface.linktype);
                    self.is_nfcgate = link_types.eq([DataLink::ISO_14443, DataLink::USER0]);
                    if self.is_nfcgate && interface == 1 {
                        self.card_type = data.as_deref().and_then(nfcgate_card_type);
                        continue;
                    }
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
        self.is_nfcgate &= crc_dropped && bytes.first() == Some(&0x02);
        let (made_up_pcb, card_type) = (self.is_nfcgate, self.card_type);
        let frame = BareFrame::new(at, at, from, bytes.to_vec());
        Ok(Some(Entry::Bare(BareFrame { crc_dropped, made_up_pcb, card_type, ..frame })))
    }
}

/// By the first NCI setting, which follows the packet's header and the PCB.
fn nfcgate_card_type(packet: &[u8]) -> Option<CardType> {
    match packet.get(5)? {
        0x30..=0x33 => Some(CardType::A),
        0x38..=0x3e => Some(CardType::B),
        _ => None,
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
    record.entry("data").or_insert(hex(data, "").into());
    serde_json::from_value(record.into()).map(Entry::Full).map_err(damaged)
}
