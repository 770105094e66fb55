//! What the applications said: BER-TLV as a tree, with the names of EMV, ePassports, DESFire and NDEF.
//!
//! ```
//! use proxscope_decoders::application::Dissector;
//! use proxscope_decoders::protocol::Session;
//! use proxscope_decoders::{BitRate, CardType, Frame, Side};
//!
//! let block = [0x02, 0x70, 0x0A, 0x5A, 0x08, 0x41, 0x11, 0x11, 0x11, 0x11, 0x11, 0x11, 0x11, 0x90, 0x00];
//! let meaning = Session::new().push_frame(&Frame::new(CardType::A, Side::Picc, BitRate::FC_128, CardType::A.with_crc(&block)));
//! let lines = Dissector::default().push(&meaning).lines(&meaning, false);
//! assert_eq!(lines[1].to_string(), "  5a card number (PAN): ************1111 (masked)");
//! ```

mod ndef;
mod redact;
pub(crate) mod tables;
mod tlv;

use std::fmt;

pub use redact::Redactor;
use serde::Serialize;
use tables::{APPLICATIONS, COMMANDS, FILES, STATUSES, Scheme};
use tlv::Tree;

use crate::Side;
use crate::protocol::{Apdu, Command, Completeness, Field, Meaning, Name};

/// The ATQA of a DESFire card.
const DESFIRE_ATQA: u16 = 0x0344;

/// One line of a tree. It prints indented.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Line {
    /// How many objects enclose it.
    pub depth: usize,
    /// Its BER-TLV tag in hex; empty if it has none.
    pub tag: String,
    /// What it is; empty if that is not known.
    pub name: &'static str,
    /// Its value, fit for a terminal; empty for a template.
    pub value: String,
    /// The value is a card number, track data or personal data, and is not shown in full.
    #[serde(rename = "masked")]
    pub is_masked: bool,
}

impl Line {
    fn new(depth: usize, name: &'static str, value: &str) -> Self {
        Self { depth, tag: String::new(), name, value: value.to_owned(), is_masked: false }
    }
}

impl fmt::Display for Line {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (label, colon) = (format!("{} {}", self.tag, self.name), if self.value.is_empty() { "" } else { ": " });
        write!(f, "{:3$}{}{colon}{}", "", label.trim(), self.value, 2 * self.depth)
    }
}

/// Hides the data among a frame's `fields`, if its `lines` mask any of it.
pub fn mask_fields(fields: &mut [Field], lines: &[Line]) {
    let holds_data = |field: &&mut Field| ["command data", "response data", "INF"].contains(&field.label);
    if lines.iter().any(|line| line.is_masked) {
        fields.iter_mut().filter(holds_data).for_each(|field| field.value = "(masked)".to_owned());
    }
}

/// What earlier commands say about an APDU.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Context {
    scheme: Scheme,
    /// The header of the last command; `None` if it was a native one, or was not seen.
    header: Option<[u8; 4]>,
    is_native: bool,
}

/// Follows which application is selected. Feed it the meaning of every frame, in order.
#[derive(Clone, Debug, Default)]
pub struct Dissector {
    context: Context,
}

impl Dissector {
    /// Takes the next frame, and returns the context to read it in.
    pub fn push(&mut self, meaning: &Meaning) -> Context {
        if meaning.trusted && matches!(meaning.name(), Name::Rats | Name::Attrib) {
            let is_desfire = meaning.card.and_then(|card| card.atqa).is_some_and(|atqa| atqa.0 == DESFIRE_ATQA);
            self.context =
                Context { scheme: if is_desfire { Scheme::Desfire } else { Scheme::Any }, ..Context::default() };
        }
        if let Some(apdu) = meaning.apdu.as_ref().filter(|apdu| apdu.from == Side::Pcd) {
            let (context, command) = (&mut self.context, apdu.command());
            // A native DESFire command can have the lengths of an APDU by chance, but not its class.
            let command = command
                .filter(|command| context.scheme != Scheme::Desfire || matches!(command.header[0], 0x00 | 0x80 | 0x90));
            (context.header, context.is_native) = (command.map(|command| command.header), command.is_none());
            context.scheme = match command {
                Some(Command { header: [0..=0x7F, 0xA4, 4, _], data, .. }) => {
                    APPLICATIONS.longest_start_of(data).map_or(Scheme::Any, |row| row.scheme)
                }
                Some(Command { header: [0x80, 0xA8 | 0xAE, ..], .. }) => Scheme::Emv,
                _ => context.scheme,
            };
        }
        self.context
    }
}

impl Context {
    /// The name of what the frame selects, or of its native command or status, where its summary has none.
    pub fn subject(&self, meaning: &Meaning) -> Option<&'static str> {
        let apdu = meaning.apdu.as_ref().filter(|apdu| !apdu.is_native)?;
        let row = match (apdu.command(), apdu.from) {
            (_, from) if self.is_native => (if from == Side::Pcd { &COMMANDS } else { &STATUSES })
                .get(Scheme::Desfire, apdu.bytes.get(..1)?)
                .filter(|_| self.scheme == Scheme::Desfire),
            (Some(Command { header: [0..=0x7F, 0xA4, 4, _], data, .. }), _) => APPLICATIONS.longest_start_of(data),
            (Some(Command { header: [0..=0x7F, 0xA4, 0 | 2, _], data, .. }), _) => FILES.get(self.scheme, data),
            (Some(Command { header: [0..=0x7F, 0xB0, short @ 0x81..=0x9F, _], .. }), _) => {
                FILES.get(self.scheme, &[1, short & 0x1F])
            }
            _ => None,
        };
        row.map(|row| row.name)
    }

    /// The contents of the APDU that the frame ends; none if they have no known structure. Card numbers, track data
    /// and personal data are masked unless `unmask` is set.
    pub fn lines(&self, meaning: &Meaning, unmask: bool) -> Vec<Line> {
        let is_whole = |apdu: &&Apdu| matches!(apdu.completeness, Completeness::Whole | Completeness::Unsure);
        let apdu = meaning.apdu.as_ref().filter(is_whole).filter(|_| !self.is_native);
        apdu.and_then(|apdu| self.contents(apdu, unmask)).unwrap_or_default()
    }

    fn contents(&self, apdu: &Apdu, unmask: bool) -> Option<Vec<Line>> {
        let data = match apdu.from {
            Side::Pcd => apdu.command()?.data,
            Side::Picc => apdu.status().and(apdu.bytes.get(..apdu.bytes.len().checked_sub(2)?))?,
        };
        let tree = |scheme, may_be_cut| Tree { scheme, unmask, may_be_cut }.lines(data);
        match (self.header, self.scheme) {
            (Some([class @ 0..=0x1F, ..]), _) if class & 0x08 != 0 => tree(Scheme::SecureMessaging, false),
            (Some([0, 0xB0 | 0xD6, high, low]), Scheme::Ndef) => {
                ndef::capabilities(data).or_else(|| ndef::file(data, u16::from_be_bytes([high, low])))
            }
            (Some([_, 0xB0, 0 | 0x81..=0xFF, 0]), Scheme::Epassport) => tree(self.scheme, true),
            // Identifiers, challenges, cryptograms and DESFire's files are plain bytes.
            (Some([_, 0xA4, ..]), _) if apdu.from == Side::Pcd => None,
            (Some([_, 0x82 | 0x84, ..] | [0x90, ..]), _) => None,
            // Without a SELECT in the capture, EMV's templates give the scheme away.
            (_, Scheme::Any) if matches!(data.first(), Some(0x6F | 0x70 | 0x77)) => tree(Scheme::Emv, false),
            _ => tree(self.scheme, false),
        }
    }
}
