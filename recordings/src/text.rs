//! Text as people save it: any byte-order mark, UTF-16, a Windows code page, any line ending.

use std::io::{self, BufRead, BufReader, Read};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::Problem;
use crate::input::Input;

const MAX_LINE_BYTES: usize = 1 << 20;

/// UTF-16 shows by its mark, or else by the zero bytes of its first characters.
fn utf_16(head: &[u8]) -> Option<&'static Encoding> {
    match head {
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// The start of a file as text, or `None` if it is not text.
pub(crate) fn preview(head: &[u8]) -> Option<String> {
    let (text, ..) = utf_16(head).unwrap_or(UTF_8).decode(head);
    let plain = text.chars().filter(|c| c.is_ascii_graphic() || c.is_ascii_whitespace()).count();
    // Text from a terminal has colour codes.
    let controls = text.chars().filter(|c| c.is_control() && !c.is_ascii_whitespace() && *c != '\x1b').count();
    let total = text.chars().count();
    (plain * 2 > total && controls * 100 <= total).then(|| text.into_owned())
}

/// `input` with UTF-16 turned to UTF-8, and without a byte-order mark.
fn decoded(mut input: Input) -> io::Result<impl Read + Send> {
    let encoding = utf_16(input.peek(4)?);
    Ok(DecodeReaderBytesBuilder::new().encoding(encoding).utf8_passthru(true).strip_bom(true).build(input))
}

/// `input` as UTF-8. A letter from a code page becomes the replacement character.
pub(crate) fn repaired(mut input: Input) -> io::Result<impl Read> {
    let encoding = utf_16(input.peek(4)?).unwrap_or(UTF_8);
    Ok(DecodeReaderBytesBuilder::new().encoding(Some(encoding)).strip_bom(true).build(input))
}

/// A line that is not blank.
#[derive(Clone, Debug)]
pub(crate) struct Line {
    pub(crate) number: u64,
    pub(crate) text: String,
    /// False if the file ends before the line does.
    pub(crate) ended: bool,
}

pub(crate) struct Lines {
    reader: BufReader<Box<dyn Read + Send>>,
    number: u64,
    after_return: bool,
}

impl Lines {
    pub(crate) fn new(input: Input) -> io::Result<Self> {
        Ok(Self { reader: BufReader::new(Box::new(decoded(input)?)), number: 0, after_return: false })
    }

    pub(crate) fn next(&mut self) -> Result<Option<Line>, Problem> {
        loop {
            let (bytes, ended) = self.next_bytes()?;
            let text = String::from_utf8(bytes)
                .unwrap_or_else(|legacy| WINDOWS_1252.decode_without_bom_handling(legacy.as_bytes()).0.into_owned());
            // Spreadsheets write an empty row as its separators, and DOS ends a file with ^Z.
            if !text.chars().all(|c| c.is_whitespace() || ",;\"\x1a\0".contains(c)) {
                return Ok(Some(Line { number: self.number, text, ended }));
            }
            if !ended {
                return Ok(None);
            }
        }
    }

    fn next_bytes(&mut self) -> Result<(Vec<u8>, bool), Problem> {
        self.number += 1;
        if std::mem::take(&mut self.after_return) && self.reader.fill_buf()?.starts_with(b"\n") {
            self.reader.consume(1);
        }
        let mut bytes = Vec::new();
        while bytes.len() <= MAX_LINE_BYTES {
            let buffer = self.reader.fill_buf()?;
            let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let count = end.unwrap_or(buffer.len());
            bytes.extend_from_slice(&buffer[..count]);
            self.after_return = buffer.get(count) == Some(&b'\r');
            self.reader.consume(count + usize::from(end.is_some()));
            if end.is_some() || count == 0 {
                return Ok((bytes, end.is_some()));
            }
        }
        Err(Problem::invalid(format!("line {} is over 1 MiB long; each row needs a line of its own", self.number)))
    }
}

/// Parts lines into trimmed cells. Taking a line at a time keeps a stray quote from swallowing a file.
pub(crate) struct Splitter {
    pub(crate) separator: char,
    quoted: csv_core::Reader,
}

impl Splitter {
    /// A space stands for any run of spaces.
    pub(crate) fn new(separator: char) -> Self {
        Self { separator, quoted: csv_core::ReaderBuilder::new().delimiter(separator as u8).build() }
    }

    /// The cells of `line`, without the empty ones at its end.
    pub(crate) fn split(&mut self, line: &str) -> Vec<String> {
        let (mut cells, mut rest, mut cell) = (Vec::new(), line.as_bytes(), vec![0; line.len() + 1]);
        self.quoted.reset();
        while !rest.is_empty() {
            let (_, read, written) = self.quoted.read_field(rest, &mut cell);
            cells.push(String::from_utf8_lossy(&cell[..written]).trim().trim_matches('"').to_owned());
            rest = &rest[read..];
        }
        let filled = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
        cells.truncate(filled);
        cells.retain(|cell| self.separator != ' ' || !cell.is_empty());
        cells
    }
}

/// A number with a decimal point or comma. `∞` is a number too.
pub(crate) fn number(cell: &str) -> Option<f64> {
    cell.parse().ok().or_else(|| cell.replace(',', ".").replace('−', "-").replace('∞', "inf").parse().ok())
}

/// `number` as a count, if it is one. Numerical programs write 16 as `16.0`, and a million as `1e6`.
pub(crate) fn count(number: f64) -> Option<u64> {
    (number >= 0.0 && number.fract() == 0.0).then_some(number as u64)
}
