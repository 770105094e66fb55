//! Application data units, and the common commands and status words of ISO/IEC 7816-4.

use std::fmt;

use super::native;
use super::text::{byte_count, hex_preview, list, when};
use crate::Side;
use crate::application::tables::{COMMANDS, STATUSES, Scheme};

/// Whether an APDU has all its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Completeness {
    /// Its blocks came in turn.
    Whole,
    /// It may lack blocks: what came before it was not seen, or several were damaged.
    Unsure,
    /// The block numbers show that some are missing.
    BlocksMissing,
    /// The chain was longer than any APDU; only its first 65,544 bytes are kept.
    TooLong,
}

/// The information fields of a chain of I-blocks, joined. It prints as one line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Apdu {
    /// Its sender: the reader for a command, the card for a response.
    pub from: Side,
    /// Its bytes.
    pub bytes: Vec<u8>,
    /// How many blocks carried it, without retransmissions.
    pub blocks: usize,
    /// Whether it has all its bytes.
    pub completeness: Completeness,
    /// It is a native command of MIFARE DESFire or Plus, or the answer to one, so it has no header and no status word.
    pub is_native: bool,
}

impl Apdu {
    /// The command, if it is one and its lengths add up.
    pub fn command(&self) -> Option<Command<'_>> {
        let may_be_whole = matches!(self.completeness, Completeness::Whole | Completeness::Unsure);
        Command::parse(&self.bytes).filter(|_| self.from == Side::Pcd && may_be_whole && !self.is_native)
    }

    /// The status word, if it is a response that ends in one.
    pub fn status(&self) -> Option<StatusWord> {
        let &[sw1, sw2] = self.bytes.last_chunk()?;
        let has_end = self.from == Side::Picc && self.completeness != Completeness::TooLong && !self.is_native;
        (has_end && matches!(sw1, 0x61..=0x6F | 0x90..=0x9F)).then_some(StatusWord(u16::from_be_bytes([sw1, sw2])))
    }
}

impl fmt::Display for Apdu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let contents = match (self.command(), self.status()) {
            _ if self.is_native => native::summary(&self.bytes, self.from == Side::Pcd),
            (Some(command), _) => command.to_string(),
            (_, Some(status)) if self.bytes.len() == 2 => status.to_string(),
            (_, Some(status)) => format!("{}, {status}", byte_count(self.bytes.len() - 2)),
            _ => byte_count(self.bytes.len()),
        };
        f.write_str(&list([
            Some(contents),
            (self.blocks > 1).then(|| format!("in {} blocks", self.blocks)),
            when(self.completeness == Completeness::Unsure && self.command().is_none(), "perhaps incomplete"),
            when(self.completeness == Completeness::BlocksMissing, "blocks missing"),
            when(self.completeness == Completeness::TooLong, "cut short: the chain is longer than any APDU"),
        ]))
    }
}

/// A command APDU: `CLA INS P1 P2 [Lc data] [Le]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Command<'a> {
    /// CLA, INS, P1 and P2.
    pub header: [u8; 4],
    /// The command data.
    pub data: &'a [u8],
    /// The most response bytes that it asks for.
    pub expected_len: Option<usize>,
    /// Whether Lc and Le have the extended form.
    pub extended: bool,
}

impl<'a> Command<'a> {
    /// From an APDU's bytes. `None` unless its lengths add up.
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let (&header, body) = bytes.split_first_chunk()?;
        let (extended, (data, le)) = match body {
            [] | [_] => (false, (&[][..], body)),
            [0, le @ ..] if le.len() == 2 => (true, (&[][..], le)),
            [0, high, low, rest @ ..] => (true, rest.split_at_checked(usize::from(*high) << 8 | usize::from(*low))?),
            [lc, rest @ ..] => (false, rest.split_at_checked(usize::from(*lc))?),
        };
        let expected_len = match (extended, le) {
            _ if data.is_empty() && le.len() + usize::from(extended) != body.len() => return None,
            (_, []) => None,
            (false, [0]) => Some(256),
            (true, [0, 0]) => Some(65_536),
            (false, &[low]) => Some(usize::from(low)),
            (true, &[high, low]) => Some(usize::from(high) << 8 | usize::from(low)),
            _ => return None,
        };
        Some(Self { header, data, expected_len, extended })
    }

    /// The instruction's name, if it is interindustry, one of EMV's, or a wrapped DESFire command.
    pub fn name(&self) -> Option<&'static str> {
        let scheme = match self.header {
            [0x00..=0x1F | 0x40..=0x7F, ..] => Scheme::Any,
            [0x80, ..] => Scheme::Emv,
            [0x90, _, 0, 0] => Scheme::Desfire,
            _ => return None,
        };
        COMMANDS.get(scheme, &self.header[1..2]).map(|row| row.name)
    }
}

impl fmt::Display for Command<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [class, instruction, p1, p2] = self.header;
        match self.name() {
            Some("SELECT") if !self.data.is_empty() => return write!(f, "SELECT {}", hex_preview(self.data)),
            Some(name) => f.write_str(name)?,
            None => write!(f, "CLA {class:02x} INS {instruction:02x}")?,
        }
        let details = list([
            Some(format!("P1-P2 {p1:02x}{p2:02x}")),
            (!self.data.is_empty()).then(|| byte_count(self.data.len())),
            self.expected_len.map(|len| format!("Le {len}")),
        ]);
        write!(f, ", {details}")
    }
}

/// SW1 and SW2, the last two bytes of a response.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StatusWord(pub u16);

impl StatusWord {
    /// What it reports, if it is a common one.
    pub fn description(self) -> Option<&'static str> {
        Some(match self.0 {
            0x9000 => "success",
            0x6100..=0x61FF => "more bytes available",
            0x6281 => "data may be corrupt",
            0x6282 => "end of file reached",
            0x6283 => "file deactivated",
            0x63C0..=0x63CF => "warning with a counter, such as tries left",
            0x6200..=0x63FF => "warning",
            0x6581 => "memory failure",
            0x6400..=0x66FF => "execution error",
            0x6700 => "wrong length",
            0x6881 => "logical channel not supported",
            0x6882 => "secure messaging not supported",
            0x6982 => "security status not satisfied",
            0x6983 => "authentication method blocked",
            0x6984 => "reference data not usable",
            0x6985 => "conditions of use not satisfied",
            0x6987 => "secure messaging objects missing",
            0x6988 => "secure messaging objects wrong",
            0x6900..=0x69FF => "command not allowed",
            0x6A80 => "wrong command data",
            0x6A81 => "function not supported",
            0x6A82 => "file or application not found",
            0x6A83 => "record not found",
            0x6A84 => "not enough memory",
            0x6A88 => "referenced data not found",
            0x6A00..=0x6B00 => "wrong parameters",
            0x6C00..=0x6CFF => "wrong Le; SW2 is the right one",
            0x6D00 => "instruction not supported",
            0x6E00 => "class not supported",
            0x6F00 => "no precise diagnosis",
            0x9100..=0x91FF => STATUSES.get(Scheme::Desfire, &[self.0 as u8])?.name,
            _ => return None,
        })
    }
}

impl fmt::Display for StatusWord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SW {:04x}", self.0)?;
        self.description().map_or(Ok(()), |description| write!(f, " {description}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lengths(body: &[u8]) -> Option<(usize, Option<usize>)> {
        Command::parse(&[&[0x00, 0xB0, 0, 0], body].concat()).map(|command| (command.data.len(), command.expected_len))
    }

    #[test]
    fn reads_the_four_cases_in_short_and_extended_form() {
        assert_eq!(lengths(&[]), Some((0, None)));
        assert_eq!(lengths(&[0]), Some((0, Some(256))));
        assert_eq!(lengths(&[2, 9, 9]), Some((2, None)));
        assert_eq!(lengths(&[1, 9, 7]), Some((1, Some(7))));
        assert_eq!(lengths(&[0, 0, 0]), Some((0, Some(65_536))));
        assert_eq!(lengths(&[0, 0, 1, 9]), Some((1, None)));
        assert_eq!(lengths(&[0, 0, 1, 9, 1, 2]), Some((1, Some(258))));
    }

    #[test]
    fn refuses_lengths_that_do_not_add_up() {
        for body in [&[2, 9][..], &[1, 9, 7, 7], &[0, 5], &[0, 0, 1, 9, 1], &[0, 0, 0, 1, 2]] {
            assert_eq!(lengths(body), None, "{body:?}");
        }
    }

    #[test]
    fn a_proprietary_class_borrows_no_name() {
        assert_eq!(Command::parse(&[0x0C, 0xB0, 0, 0]).unwrap().name(), Some("READ BINARY"));
        assert_eq!(Command::parse(&[0x90, 0xB0, 0, 0]).unwrap().name(), None);
    }
}
