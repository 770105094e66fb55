//! BER-TLV (ISO/IEC 7816-4, 6.3) as a tree of named lines.

use super::Line;
use super::tables::{APPLICATIONS, Row, Scheme, TAGS};
use crate::text::hex;

const DEEPEST: usize = 12;

fn split_tag(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let more = if bytes.first()? & 0x1F == 0x1F {
        1 + bytes[1..].iter().take(3).position(|byte| byte & 0x80 == 0)?
    } else {
        0
    };
    bytes.split_at_checked(1 + more)
}

/// The tag and the length of the first object, and the bytes after them.
fn split_header(bytes: &[u8]) -> Option<(&[u8], usize, &[u8])> {
    let (tag, rest) = split_tag(bytes)?;
    match rest.split_first()? {
        (&length @ 0..=0x7F, rest) => Some((tag, length.into(), rest)),
        (&form @ 0x81..=0x83, rest) => {
            let (digits, rest) = rest.split_at_checked(usize::from(form & 3))?;
            Some((tag, digits.iter().fold(0, |length, &digit| length << 8 | usize::from(digit)), rest))
        }
        _ => None,
    }
}

pub(super) struct Tree {
    pub(super) scheme: Scheme,
    pub(super) unmask: bool,
    /// The bytes may be the first part of a file.
    pub(super) may_be_cut: bool,
}

impl Tree {
    /// `None` unless `bytes` are objects throughout and the first has a known tag, which random bytes seldom are.
    pub(super) fn lines(&self, bytes: &[u8]) -> Option<Vec<Line>> {
        let (tag, ..) = split_header(bytes)?;
        let mut lines = Vec::new();
        self.row(tag).filter(|_| !self.may_be_cut || is_constructed(tag))?;
        self.objects(bytes, 0, self.may_be_cut, &mut lines).map(|()| lines)
    }

    fn row(&self, tag: &[u8]) -> Option<&'static Row> {
        TAGS.get(self.scheme, tag).or_else(|| TAGS.get(Scheme::Any, tag))
    }

    fn objects(&self, mut bytes: &[u8], depth: usize, may_be_cut: bool, lines: &mut Vec<Line>) -> Option<()> {
        while let Some((&first, after)) = bytes.split_first() {
            // Either may pad between objects.
            if first == 0x00 || first == 0xFF {
                bytes = after;
                continue;
            }
            let Some((tag, length, rest)) = split_header(bytes) else {
                return (may_be_cut && bytes.len() < 6).then_some(());
            };
            let (value, rest) = rest.split_at_checked(length).or(may_be_cut.then_some((rest, &[])))?;
            let (row, is_cut) = (self.row(tag), value.len() < length);
            let mut line = Line::new(depth, row.map_or("", |row| row.name), "");
            line.tag = hex(tag, "");
            let mut inner = Vec::new();
            if !is_constructed(tag) || depth == DEEPEST || self.objects(value, depth + 1, is_cut, &mut inner).is_none()
            {
                inner.clear();
                self.value(&mut line, &mut inner, tag, value);
            }
            if is_cut {
                line.value = format!("{} ({} of {length} bytes)", line.value, value.len()).trim_start().to_owned();
            }
            lines.push(line);
            lines.append(&mut inner);
            bytes = rest;
        }
        Some(())
    }

    fn value(&self, line: &mut Line, inner: &mut Vec<Line>, tag: &[u8], value: &[u8]) {
        // A secret stays one whatever the scheme is taken to be. A template that does not parse may hold any.
        let secret = TAGS.all(tag).map(|row| row.form).find(|form| ["pan", "secret"].contains(form));
        let secret =
            secret.filter(|_| self.scheme != Scheme::SecureMessaging).or(is_constructed(tag).then_some("secret"));
        let digits = hex(value, "");
        line.is_masked = secret.is_some() && !self.unmask;
        line.value = match secret.or(self.row(tag).map(|row| row.form)) {
            Some("pan") if line.is_masked => {
                let number = digits.split(|c: char| !c.is_ascii_digit()).next().unwrap_or_default();
                let shown = if number.len() >= 12 && number.len() <= 19 { &number[number.len() - 4..] } else { "" };
                format!("{}{shown} (masked)", "*".repeat(number.len() - shown.len()))
            }
            _ if line.is_masked => "(masked)".to_owned(),
            Some("text" | "secret") if value.iter().all(|byte| (0x20..0x7F).contains(byte)) => {
                format!("\"{}\"", String::from_utf8_lossy(value))
            }
            Some("aid") => {
                APPLICATIONS.longest_start_of(value).map_or(digits.clone(), |row| format!("{digits} ({})", row.name))
            }
            Some("dol") if self.requests(value, line.depth + 1, inner).is_some() => String::new(),
            _ => digits,
        };
    }

    /// A data object list: tags, each with a length and no value.
    fn requests(&self, mut bytes: &[u8], depth: usize, lines: &mut Vec<Line>) -> Option<()> {
        let mut list = Vec::new();
        while !bytes.is_empty() {
            let (tag, rest) = split_tag(bytes)?;
            let (&length, rest) = rest.split_first()?;
            let line = Line::new(
                depth,
                self.row(tag).map_or("", |row| row.name),
                &crate::text::counted(length.into(), "byte"),
            );
            list.push(Line { tag: hex(tag, ""), ..line });
            bytes = rest;
        }
        lines.append(&mut list);
        Some(())
    }
}

fn is_constructed(tag: &[u8]) -> bool {
    tag.first().is_some_and(|first| first & 0x20 != 0)
}
