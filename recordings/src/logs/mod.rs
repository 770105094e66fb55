//! Frame logs: pcapng, pcap, CSV, JSON Lines, and those of the Proxmark3 and nfc-laboratory.

mod bare;
mod lines;
mod listing;
mod nfc_lab;
mod other;
mod pcap;
mod proxmark;
pub(crate) mod reader;
pub(crate) mod record;
mod table;
pub(crate) mod writer;

use std::fmt;
use std::path::Path;

use crate::open::extension;
use crate::text;

/// The version of our CSV, JSON Lines and pcapng comments. It rises only when a meaning changes.
const VERSION: u64 = 1;

/// The kinds of frame log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum LogFormat {
    /// pcapng with link type 264. Comments hold what the packets cannot.
    Pcapng,
    /// pcap with link type 264: bytes, sender and time only.
    Pcap,
    /// One row for each event.
    Csv,
    /// One JSON object on each line.
    JsonLines,
    /// A Proxmark3 `.trace`. It and the formats below are read, never written.
    Proxmark,
    /// The table that a Proxmark3 client prints.
    ProxmarkListing,
    /// nfc-laboratory's `.json` or `.trz`.
    NfcLaboratory,
}

impl LogFormat {
    /// The format that a file's extension asks for.
    pub fn of_path(path: impl AsRef<Path>) -> Option<Self> {
        match extension(path.as_ref()).as_str() {
            "pcapng" => Some(Self::Pcapng),
            "pcap" => Some(Self::Pcap),
            "csv" => Some(Self::Csv),
            "jsonl" | "ndjson" | "json" => Some(Self::JsonLines),
            "trace" => Some(Self::Proxmark),
            _ => None,
        }
    }

    /// Whether `text`, the start of a file, is too short for [`Self::recognise`].
    pub(crate) fn needs_more(text: &str) -> bool {
        !text.trim_start().contains(['\n', '\r']) || nfc_lab::is_frame_list(text).is_none()
    }

    /// The format that a file's first bytes show, or its name for a Proxmark3 trace, which has no header.
    pub(crate) fn recognise(head: &[u8], name: &str) -> Option<Self> {
        match (head, text::preview(head)) {
            ([0x0a, 0x0d, 0x0d, 0x0a, _, _, _, _, 0x4d | 0x1a, ..], _) => Some(Self::Pcapng),
            ([0xd4, 0xc3, 0xb2, 0xa1, ..] | [0x4d, 0x3c, 0xb2, 0xa1, ..], _) => Some(Self::Pcap),
            ([0xa1, 0xb2, 0xc3, 0xd4, ..] | [0xa1, 0xb2, 0x3c, 0x4d, ..], _) => Some(Self::Pcap),
            (_, Some(text)) if nfc_lab::is_frame_list(&text) == Some(true) => Some(Self::NfcLaboratory),
            (_, Some(text)) if text.trim_start().starts_with('{') => Some(Self::JsonLines),
            (_, Some(text)) if listing::is_listing(&text) => Some(Self::ProxmarkListing),
            (_, Some(text)) => {
                text.split(['\n', '\r']).any(|line| table::separator_of(line).is_some()).then_some(Self::Csv)
            }
            (_, None) => {
                (Self::of_path(name) == Some(Self::Proxmark) || proxmark::is_trace(head)).then_some(Self::Proxmark)
            }
        }
    }
}

impl fmt::Display for LogFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Pcapng => "pcapng",
            Self::Pcap => "pcap",
            Self::Csv => "CSV",
            Self::JsonLines => "JSON Lines",
            Self::Proxmark => "Proxmark3 trace",
            Self::ProxmarkListing => "Proxmark3 listing",
            Self::NfcLaboratory => "nfc-laboratory",
        })
    }
}

/// One event of a log, with its time in seconds on the log's own clock.
enum Entry {
    /// All that we know of an event.
    Full(record::Record),
    /// A frame from a format that holds little more than its bytes.
    Bare(bare::BareFrame),
}

fn check_version(version: u64) -> Result<(), crate::Problem> {
    match version {
        0..=VERSION => Ok(()),
        _ => Err(crate::Problem::invalid(format!("it is a log of version {version}; update proxscope to read it"))),
    }
}
