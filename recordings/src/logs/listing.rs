//! The table that a Proxmark3 client prints for `trace list` or `hf list`, as people paste it.
//!
//! ```text
//!       Start |        End | Src | Data (! denotes parity error) | CRC | Annotation
//!           0 |       1056 | Rdr |52(7)                          |     | WUPA
//!       79344 |     102544 | Rdr |02  00  a4! 04  00  07  f0     |     |
//!             |            |     |01 [ab  48]                    |  ok |
//! ```
//!
//! Times are carrier periods, or microseconds if they have decimals. Under the heading `Gap | Duration` they are
//! relative. Every other line is skipped, and so are the rows that the client has deciphered or worked out.

use proxscope_decoders::{Periods, Side};

use super::Entry;
use super::bare::BareFrame;
use super::proxmark::MAX_BYTES;
use super::record::Record;
use crate::Problem;
use crate::input::Input;
use crate::text::{Lines, number};

enum Row {
    /// The first row of a frame, with its two times in seconds.
    Frame(Side, [f64; 2], String),
    /// More bytes of the frame above.
    Continuation(String),
    Heading {
        is_relative: bool,
    },
    /// Not a row of a frame.
    Other,
}

pub(super) fn is_listing(text: &str) -> bool {
    text.split(['\n', '\r']).any(|line| matches!(Row::parse(&uncoloured(line)), Row::Frame(..) | Row::Heading { .. }))
}

/// `line` without colour codes. Pasting may have dropped their escape characters, or spelled them out.
fn uncoloured(line: &str) -> String {
    let mut parts = line.split('[');
    let mut plain = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        match part.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';').strip_prefix(['m', 'K']) {
            Some(rest) => {
                let escapes = ["\x1b", "^[", "␛", "←", "\u{fffd}", "\\e", "\\033", "\\x1b", "\\u001b"];
                plain.truncate(escapes.iter().find_map(|escape| plain.strip_suffix(escape)).unwrap_or(&plain).len());
                plain += rest;
            }
            None => plain.extend(["[", part]),
        }
    }
    plain
}

impl Row {
    fn parse(line: &str) -> Self {
        let [first, second, source, data, ..] = line.split('|').collect::<Vec<_>>()[..] else { return Self::Other };
        // A quotation mark or a log's prefix may stand before the first time.
        let first = first.split_whitespace().next_back().unwrap_or_default();
        let time = |cell: &str| {
            let time = number(cell.trim()).filter(|time| time.is_finite())?;
            Some(if cell.contains(['.', ',']) { time / 1e6 } else { Periods(time).seconds() })
        };
        match (source.trim().to_lowercase().as_str(), time(first).zip(time(second))) {
            ("rdr", Some(times)) => Self::Frame(Side::Pcd, times.into(), data.to_owned()),
            ("tag", Some(times)) => Self::Frame(Side::Picc, times.into(), data.to_owned()),
            ("src", _) if data.trim_start().starts_with("Data") => Self::Heading { is_relative: first == "Gap" },
            ("", _) if second.trim().is_empty() && !data.trim_start().starts_with("Fr") => {
                Self::Continuation(data.to_owned())
            }
            _ => Self::Other,
        }
    }
}

/// The bytes in a data cell, and whether each is marked with `!`.
fn bytes(cell: &str) -> Option<Vec<(u8, bool)>> {
    let (mut bytes, mut rest) = (Vec::<(u8, bool)>::new(), cell);
    loop {
        // Brackets mark the CRC. An apostrophe or "(7)" marks a short frame, which its duration shows too.
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || "[]'".contains(c));
        let taken = match rest.as_bytes() {
            [] => return Some(bytes),
            [b'(', b'0'..=b'9', b')', ..] => 3,
            [b'!', ..] => bytes.last_mut().map(|last| last.1 = true).map(|()| 1)?,
            [high, low, ..] if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => {
                bytes.push((u8::from_str_radix(&rest[..2], 16).ok()?, false));
                2
            }
            _ => return None,
        };
        rest = &rest[taken..];
    }
}

pub(super) struct ListingReader {
    lines: Lines,
    /// Lines that were read to see whether they continue the one before, the next one last.
    ahead: Vec<String>,
    is_relative: bool,
    last_end: f64,
    frames: u64,
    /// Rows whose bytes are not hex, as when someone has crossed out a UID.
    pub(super) unreadable: u64,
}

impl ListingReader {
    pub(super) fn new(input: Input) -> Result<Self, Problem> {
        Ok(Self {
            lines: Lines::new(input)?,
            ahead: Vec::new(),
            is_relative: false,
            last_end: 0.0,
            frames: 0,
            unreadable: 0,
        })
    }

    pub(super) fn next(&mut self) -> Result<Option<Entry>, Problem> {
        while let Some(line) = self.next_line()? {
            match Row::parse(&line) {
                Row::Heading { is_relative } => self.is_relative = is_relative,
                // "<SOF>" and "<empty trace>" stand for records without bytes.
                Row::Frame(from, times, data) if !data.trim().is_empty() && !data.trim_start().starts_with('<') => {
                    return self.frame(from, times, data).map(Some);
                }
                _ => {}
            }
        }
        if self.frames == 0 { Err(Problem::invalid("it is a Proxmark3 listing without a frame")) } else { Ok(None) }
    }

    fn frame(&mut self, from: Side, [first, second]: [f64; 2], mut data: String) -> Result<Entry, Problem> {
        let start = if self.is_relative { self.last_end + first } else { first };
        let end = if self.is_relative { start + second } else { second };
        (self.last_end, self.frames) = (end, self.frames + 1);
        while let Some(line) = self.next_line()? {
            let Row::Continuation(more) = Row::parse(&line) else {
                self.ahead.push(line);
                break;
            };
            data.extend([" ", &more]);
            if data.len() > 8 * MAX_BYTES {
                return Err(Problem::invalid(format!("frame {} goes on past {MAX_BYTES} bytes", self.frames)));
            }
        }
        let Some(bytes) = bytes(&data).filter(|bytes| (1..=MAX_BYTES).contains(&bytes.len())) else {
            self.unreadable += 1;
            return Ok(Entry::Full(Record::Activity { start, end, name: String::new() }));
        };
        let mut frame = BareFrame::new(start, end, from, bytes.iter().map(|&(byte, _)| byte).collect());
        frame.has_true_duration = true;
        if bytes.iter().any(|&(_, is_marked)| is_marked) {
            let bit = |&(byte, is_marked): &(u8, bool)| u8::from(byte.count_ones().is_multiple_of(2) != is_marked);
            let packed =
                |eight: &[(u8, bool)]| eight.iter().zip((0..8).rev()).map(|(byte, at)| bit(byte) << at).sum::<u8>();
            frame.parity = bytes.chunks(8).map(packed).collect();
        }
        Ok(Entry::Bare(frame))
    }

    /// The next line, joined with the rest of its data cell if a narrow terminal has broken it there.
    fn next_line(&mut self) -> Result<Option<String>, Problem> {
        let Some(mut line) = self.take_line()? else { return Ok(None) };
        while line.matches('|').count() == 3 && line.len() < 400 {
            let Some(next) = self.take_line()? else { break };
            let rest = next.split('|').next().unwrap_or_default();
            let joined = format!("{}{rest}", line.rsplit('|').next().unwrap_or_default());
            if next.matches('|').count() > 2 || bytes(&joined).is_none() {
                self.ahead.push(next);
                break;
            }
            line += &next;
        }
        Ok(Some(line))
    }

    fn take_line(&mut self) -> Result<Option<String>, Problem> {
        match self.ahead.pop() {
            None => Ok(self.lines.next()?.map(|line| uncoloured(&line.text))),
            ahead => Ok(ahead),
        }
    }
}
