//! Explains every byte of a frame.

mod block;
mod type_a;
mod type_b;

use std::fmt;

use super::activation::{effective_fwi, effective_sfgi};
use super::classify::body;
use super::other_protocols::{ecp_kind, nfc_dep_command};
use super::text::{byte_count, hex};
use super::{Meaning, Message, Name, OfferedRates, frame_size, summary};
use crate::{Frame, Periods};

/// Some bytes of a frame, or some bits of one byte. It prints as one aligned line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Field {
    /// Its name.
    pub label: &'static str,
    /// Its first byte, counted from 0.
    pub byte: usize,
    /// How many bytes it covers.
    pub len: usize,
    /// Its highest and lowest bit, numbered 8 to 1 as in the standard; `None` for whole bytes.
    pub bits: Option<(u8, u8)>,
    /// Bytes in hex, or bits in binary.
    pub value: String,
    /// What the value says; may be empty.
    pub meaning: String,
}

impl Field {
    /// Where it is: `3`, `1-4`, `0 b5` or `0 b8-b5`.
    pub fn position(&self) -> String {
        match self.bits {
            Some((high, low)) if high == low => format!("{} b{high}", self.byte),
            Some((high, low)) => format!("{} b{high}-b{low}", self.byte),
            None if self.len == 1 => self.byte.to_string(),
            None => format!("{}-{}", self.byte, self.byte + self.len - 1),
        }
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = format!("{:<9} {:<20} {:<8} {}", self.position(), self.label, self.value, self.meaning);
        f.write_str(line.trim_end())
    }
}

/// Walks through a frame from its first byte, and through each byte from b8 down, so no bit can be left out or be
/// explained twice. Past the end it does nothing.
struct Cursor<'a> {
    data: &'a [u8],
    byte: usize,
    bits_taken: u8,
    fields: Vec<Field>,
}

impl<'a> Cursor<'a> {
    fn remaining(&self) -> &'a [u8] {
        self.data.get(self.byte..).unwrap_or_default()
    }

    fn bytes(&mut self, len: usize, label: &'static str, meaning: impl ToString) {
        let len = len.min(self.remaining().len());
        if len > 0 {
            let value = hex(&self.remaining()[..len]);
            self.fields.push(Field { label, byte: self.byte, len, bits: None, value, meaning: meaning.to_string() });
            self.byte += len;
        }
    }

    fn rest(&mut self, label: &'static str) {
        let len = self.remaining().len();
        self.bytes(len, label, byte_count(len));
    }

    fn bits<T: ToString>(&mut self, width: u8, label: &'static str, meaning: impl FnOnce(u8) -> T) {
        let Some(byte) = self.remaining().first() else { return };
        let high = 8 - self.bits_taken;
        let code = byte << self.bits_taken >> (8 - width);
        let (value, meaning) = (format!("{code:00$b}", usize::from(width)), meaning(code).to_string());
        self.fields.push(Field {
            label,
            byte: self.byte,
            len: 1,
            bits: Some((high, high + 1 - width)),
            value,
            meaning,
        });
        self.bits_taken = (self.bits_taken + width) % 8;
        self.byte += usize::from(self.bits_taken == 0);
    }

    /// Bits with one meaning for each code; codes beyond the list are RFU.
    fn choice(&mut self, width: u8, label: &'static str, meanings: &[&str]) {
        self.bits(width, label, |code| meanings.get(usize::from(code)).copied().unwrap_or("RFU"));
    }

    fn support(&mut self, label: &'static str) {
        self.choice(1, label, &["not supported", "supported"]);
    }

    fn fixed(&mut self, width: u8, label: &'static str, expected: u8) {
        let differs = format!("the standard has {expected:00$b}", usize::from(width));
        self.bits(width, label, |code| if code == expected { "" } else { &differs });
    }

    fn rfu(&mut self, width: u8) {
        self.fixed(width, "RFU", 0);
    }

    fn cid(&mut self) {
        self.bits(4, "CID", |cid| if cid == 15 { "RFU".into() } else { cid.to_string() });
    }

    fn frame_size(&mut self, label: &'static str) {
        self.bits(4, label, |code| format!("{}frames up to {} bytes", read_as(code > 12), frame_size(code)));
    }

    fn fwi(&mut self) {
        self.bits(4, "FWI", |code| format!("{}FWT {}", read_as(code == 15), waiting_time(effective_fwi(code))));
    }

    fn sfgi(&mut self) {
        self.bits(4, "SFGI", |code| match effective_sfgi(code) {
            0 => format!("{}no guard time", read_as(code == 15)),
            sfgi => format!("SFGT {}", waiting_time(sfgi)),
        });
    }

    fn offered_rates(&mut self) {
        let offered = OfferedRates::from_capability(self.remaining().first().copied().unwrap_or(0));
        self.choice(1, "same bit rate", &["directions may differ", "required both ways"]);
        self.bits(3, "PICC bit rates", |_| offered.picc);
        self.rfu(1);
        self.bits(3, "PCD bit rates", |_| offered.pcd);
    }

    fn selected_rates(&mut self) {
        for label in ["PICC bit rate", "PCD bit rate"] {
            self.choice(2, label, &["fc/128", "fc/64", "fc/32", "fc/16"]);
        }
    }
}

fn read_as(is_rfu: bool) -> &'static str {
    if is_rfu { "RFU, read as " } else { "" }
}

fn waiting_time(exponent: u8) -> String {
    let periods = 4096_u32 << exponent;
    format!("{periods}/fc ({:.2} ms)", Periods(f64::from(periods)).seconds() * 1e3)
}

pub(super) fn of(meaning: &Meaning, frame: &Frame) -> Vec<Field> {
    let data = if meaning.message.has_crc() { body(frame) } else { &frame.data };
    let mut cursor = Cursor { data, byte: 0, bits_taken: 0, fields: Vec::new() };
    explain(&mut cursor, meaning, frame);
    cursor.rest("data");
    cursor.data = &frame.data;
    let verdict = match frame.payload() {
        Some(_) => "right".into(),
        None => format!("these bytes need {}", hex(&frame.card_type.crc(data))),
    };
    cursor.bytes(2, "CRC", verdict);
    cursor.fields
}

fn explain(cursor: &mut Cursor, meaning: &Meaning, frame: &Frame) {
    match &meaning.message {
        Message::Reqa | Message::Wupa | Message::ShortFrame(_) => {
            cursor.bytes(1, "command", frame.data.first().map_or("", |&code| summary::short_frame(code)));
        }
        Message::Atqa(_) => type_a::atqa(cursor),
        Message::Anticollision(request) => type_a::anticollision(cursor, request),
        Message::Uid(answer) => type_a::uid_answer(cursor, answer, frame),
        Message::Select(select) => type_a::select(cursor, select),
        Message::Sak(_) => type_a::sak(cursor),
        Message::Hlta(_) => cursor.bytes(2, "command", "halt the selected card"),
        Message::Rats(_) => type_a::rats(cursor),
        Message::Ats(ats) => type_a::ats(cursor, ats),
        Message::Pps(_) | Message::PpsAnswer(_) => type_a::pps(cursor),
        Message::RequestB(request) => type_b::request(cursor, *request),
        Message::SlotMarker(_) => type_b::slot_marker(cursor),
        Message::Atqb(atqb) => type_b::atqb(cursor, atqb),
        Message::Attrib(_) => type_b::attrib(cursor),
        Message::AttribAnswer(_) => type_b::attrib_answer(cursor),
        Message::Hltb(_) => type_b::addressed(cursor, "HLTB"),
        Message::HltbAnswer(_) => cursor.fixed(8, "answer", 0),
        Message::Block(sent) => block::block(cursor, sent, meaning.apdu.as_ref(), frame.from),
        Message::Memory(command, _) => {
            cursor.bytes(command.code_len(), "command", command.name());
            command.arguments().iter().for_each(|&(label, len)| cursor.bytes(len, label, ""));
        }
        Message::Nonce(_) => cursor.bytes(4, "nonce", "the card's challenge"),
        Message::Nibble(_) => cursor.bytes(1, "answer", format!("{}, in 4 bits", meaning.name())),
        Message::Enciphered => cursor.rest("enciphered"),
        Message::Malformed(name) => cursor.bytes(usize::MAX, "data", format!("wrong length for {name}")),
        Message::OtherProtocol(Name::NfcDep, bytes) => {
            cursor.bytes(1, "start byte", "NFC-DEP");
            cursor.bytes(1, "LEN", "");
            cursor.bytes(2, "command", bytes.get(3).map_or("", |&code| nfc_dep_command(code)));
        }
        Message::OtherProtocol(Name::Ecp, bytes) => {
            cursor.bytes(1, "header", "Enhanced Contactless Polling");
            cursor.bytes(1, "version", "");
            if let [_, 2, _, kind, ..] = bytes[..] {
                cursor.bytes(1, "configuration", "");
                cursor.bytes(2, "type and subtype", ecp_kind(kind));
            }
            cursor.bytes(3, "TCI", "");
        }
        Message::Data(_) | Message::OtherProtocol(..) | Message::Unknown => {}
    }
}
