//! pcap and pcapng with link type 264.
//!
//! ```text
//! version 00 | event | u16 length, big-endian | the frame's bytes
//! ```
//!
//! A packet has no place for anything else, so in pcapng its comment is the rest of its record.
//! Gaps, other activity and other technologies are not packets: their records are comments on statistics blocks.
//!
//! NFCGate logs APDUs, each behind the PCB 02. Its second interface, of link type 147, has the card's NCI settings.

mod reader;
mod writer;

use std::io;

use pcap_file::PcapError;

pub(super) use self::reader::Reader;
pub(super) use self::writer::Writer;
use crate::Problem;

const FROM_CARD: u8 = 0xff;
const FROM_READER: u8 = 0xfe;
const FIELD_OFF: u8 = 0xfd;
const FIELD_ON: u8 = 0xfc;
const FROM_CARD_NO_CRC: u8 = 0xfb;
const FROM_READER_NO_CRC: u8 = 0xfa;
/// A comment is this, the version, a space and a record.
const COMMENT_TAG: &str = "proxscope/";

fn problem(error: PcapError) -> Problem {
    match error {
        PcapError::IoError(error) if error.kind() != io::ErrorKind::UnexpectedEof => error.into(),
        PcapError::IoError(_) | PcapError::IncompleteBuffer => Problem::CutOff("inside a packet or header".into()),
        other => Problem::invalid(format!("it is a damaged capture file: {other}")),
    }
}
