//! Records as packets.

use std::io;
use std::time::Duration;

use pcap_file::pcap::{PcapHeader, PcapPacket, PcapWriter};
use pcap_file::pcapng::PcapNgWriter;
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::{InterfaceDescriptionBlock, InterfaceDescriptionOption};
use pcap_file::pcapng::blocks::interface_statistics::{InterfaceStatisticsBlock, InterfaceStatisticsOption};
use pcap_file::{DataLink, TsResolution};
use proxscope_decoders::Side;

use super::{COMMENT_TAG, FIELD_OFF, FIELD_ON, FROM_CARD, FROM_READER, problem};
use crate::Problem;
use crate::logs::VERSION;
use crate::logs::record::{MAX_FRAME_BYTES, Record};

const SNAP_LENGTH: u32 = 262_144;

pub(in crate::logs) enum Writer<W: io::Write> {
    Classic(PcapWriter<W>),
    Ng(PcapNgWriter<W>),
}

impl<W: io::Write> Writer<W> {
    pub(in crate::logs) fn classic(out: W) -> Result<Self, Problem> {
        let header = PcapHeader {
            snaplen: SNAP_LENGTH,
            datalink: DataLink::ISO_14443,
            ts_resolution: TsResolution::NanoSecond,
            ..PcapHeader::default()
        };
        Ok(Self::Classic(PcapWriter::with_header(out, header).map_err(problem)?))
    }

    pub(in crate::logs) fn ng(out: W) -> Result<Self, Problem> {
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

    pub(in crate::logs) fn write(&mut self, record: &Record) -> Result<(), Problem> {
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
        Record::Gap { .. } | Record::Activity { .. } | Record::OtherFrame { .. } => return Ok(None),
    };
    let too_long = |_| Problem::invalid(format!("a packet cannot hold a frame of over {MAX_FRAME_BYTES} bytes"));
    Ok(Some([&[0, event], &u16::try_from(data.len()).map_err(too_long)?.to_be_bytes(), data].concat()))
}

/// The record without its bytes, which are in the packet, or the caller's keys, which may be long.
fn comment(record: &Record) -> io::Result<String> {
    let (mut record, is_packet) = (record.clone(), matches!(record, Record::Frame(_)));
    if let Record::Frame(frame) = &mut record {
        frame.extra.clear();
        frame.name = frame.name.as_deref().map(|name| crate::error::printable(name, 200));
    }
    let mut json = serde_json::to_value(record)?;
    json.as_object_mut().filter(|_| is_packet).map(|object| object.remove("data"));
    Ok(format!("{COMMENT_TAG}{VERSION} {json}"))
}
