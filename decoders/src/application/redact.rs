//! Takes identifiers and application data out of frames, and leaves a conversation that can still be judged.

use std::collections::HashMap;

use crate::protocol::build::with_bcc;
use crate::protocol::{Block, BlockKind, Command, Meaning, Message, Name, Session};
use crate::{Event, Frame, Side};

const CASCADE_TAG: u8 = 0x88;
/// With more cards than this, the numbering of those seen so far is forgotten.
const MOST_PSEUDONYMS: usize = 100_000;

/// Rewrites events so that they can be shared. Feed it every event, in order.
///
/// A UID or PUPI becomes a serial number, the same one each time. What is not known to be protocol becomes zeros; an
/// APDU keeps its header, its lengths and its status word. A right CRC is made right again, and waveforms are dropped.
#[derive(Clone, Debug, Default)]
pub struct Redactor {
    /// Of the redacted frames.
    session: Session,
    pseudonyms: HashMap<[u8; 4], [u8; 4]>,
    count: u32,
    /// The last I-block of each side, and what it became, so that a retransmission stays one.
    last_blocks: [(Vec<u8>, Vec<u8>); 2],
    is_reader_chaining: bool,
    awaits_status: bool,
}

impl Redactor {
    /// Redacts `event`, whose meaning was `meaning`, and returns its new meaning.
    pub fn redact(&mut self, event: &mut Event, meaning: Option<&Meaning>) -> Option<Meaning> {
        match event {
            Event::Frame(frame) => self.frame(frame, meaning.filter(|meaning| meaning.trusted)),
            Event::Field { .. } => (self.is_reader_chaining, self.awaits_status) = (false, false),
            Event::OtherFrame(frame) => frame.data.fill(0),
            Event::Gap { .. } | Event::Activity(_) | Event::Level(_) => {}
        }
        self.session.push(event)
    }

    fn frame(&mut self, frame: &mut Frame, meaning: Option<&Meaning>) {
        frame.waveform = None;
        let Some(meaning) = meaning else {
            // A damaged frame may be anything, and so may what follows it.
            self.is_reader_chaining |= frame.from == Side::Pcd && frame.data.len() > 4;
            return frame.data.fill(0);
        };
        let has_crc = meaning.message.has_crc() && frame.payload().is_some();
        let length = frame.data.len() - if has_crc { 2 } else { 0 };
        self.payload(&mut frame.data[..length], frame.from, frame.bits, meaning);
        if has_crc {
            frame.data = frame.card_type.with_crc(&frame.data[..length]);
        }
    }

    fn payload(&mut self, bytes: &mut [u8], from: Side, bits: usize, meaning: &Meaning) {
        use Message as M;
        // Where an identifier lies, and which bytes become zeros.
        let (identifier, cleared) = match &meaning.message {
            M::Reqa
            | M::Wupa
            | M::ShortFrame(_)
            | M::Atqa(_)
            | M::Sak(_)
            | M::Hlta(_)
            | M::Pps(_)
            | M::PpsAnswer(_) => return,
            M::RequestB(_) | M::SlotMarker(_) | M::HltbAnswer(_) | M::Nibble(_) => return,
            M::Rats(_) => return self.is_reader_chaining = false,
            M::Uid(_) if bits == 40 => return self.cascade_level(bytes),
            M::Select(_) => return self.cascade_level(&mut bytes[2..]),
            M::Anticollision(_) => (None, 2..usize::MAX),
            M::Ats(ats) if ats.is_well_formed() => (None, bytes.len() - ats.historical.len()..usize::MAX),
            M::Atqb(_) => (Some(1..5), 5..9),
            M::Attrib(_) => {
                self.is_reader_chaining = false;
                (Some(1..5), 9..usize::MAX)
            }
            M::Hltb(_) => (Some(1..5), 0..0),
            M::AttribAnswer(_) => (None, 1..usize::MAX),
            M::Block(block) if block.kind() == BlockKind::Information => {
                return self.i_block(bytes, from, block, meaning);
            }
            M::Block(block) if block.wtxm().is_some() && block.length_is_valid() || block.parameters().is_some() => {
                return;
            }
            M::Block(block) => (None, bytes.len() - block.inf.len()..usize::MAX),
            // The code, and an address of one byte.
            M::Memory(command, _) => {
                let addresses = command.arguments().iter().take_while(|(_, length)| *length == 1).count();
                (None, command.code_len() + addresses..usize::MAX)
            }
            // Enough to name it by.
            M::OtherProtocol(Name::NfcDep, _) => (None, 4..usize::MAX),
            M::OtherProtocol(Name::Ecp | Name::Innovatron, _) => (None, 2..usize::MAX),
            M::OtherProtocol(Name::Type1Command, _) => (None, 1..usize::MAX),
            M::Unknown | M::Malformed(_) if from == Side::Pcd => (None, 1..usize::MAX),
            _ => (None, 0..usize::MAX),
        };
        bytes.iter_mut().take(cleared.end).skip(cleared.start).for_each(|byte| *byte = 0);
        if let Some(identifier) = identifier.and_then(|place| bytes.get_mut(place)?.first_chunk_mut()) {
            *identifier = self.pseudonym(*identifier);
        }
    }

    /// Four bytes and their BCC. A wrong BCC stays wrong.
    fn cascade_level(&mut self, bytes: &mut [u8]) {
        let Some(level @ &mut [a, b, c, d, bcc]) = bytes.first_chunk_mut() else { return bytes.fill(0) };
        *level = with_bcc(self.pseudonym([a, b, c, d]));
        level[4] ^= u8::from(a ^ b ^ c ^ d != bcc);
    }

    fn pseudonym(&mut self, identifier: [u8; 4]) -> [u8; 4] {
        if self.pseudonyms.len() == MOST_PSEUDONYMS {
            self.pseudonyms.clear();
        }
        *self.pseudonyms.entry(identifier).or_insert_with(|| {
            self.count = self.count.wrapping_add(1);
            let [_, high, middle, low] = self.count.to_be_bytes();
            [if identifier[0] == CASCADE_TAG { CASCADE_TAG } else { 0 }, high, middle, low]
        })
    }

    fn i_block(&mut self, bytes: &mut [u8], from: Side, block: &Block, meaning: &Meaning) {
        let (original, redacted) = &self.last_blocks[usize::from(from == Side::Picc)];
        if meaning.retransmission && original == bytes {
            return bytes.copy_from_slice(redacted);
        }
        let (original, start) = (bytes.to_vec(), bytes.len() - block.inf.len());
        let (head, tail) = match from {
            Side::Pcd => self.kept_of_command(block, meaning),
            Side::Picc => (
                0,
                if self.awaits_status && meaning.apdu.as_ref().is_some_and(|apdu| apdu.status().is_some()) {
                    2
                } else {
                    0
                },
            ),
        };
        let end = bytes.len().saturating_sub(tail);
        bytes.iter_mut().take(end).skip(start + head).for_each(|byte| *byte = 0);
        self.last_blocks[usize::from(from == Side::Picc)] = (original, bytes.to_vec());
    }

    /// How many bytes at the start and at the end of a reader's INF are header and lengths.
    fn kept_of_command(&mut self, block: &Block, meaning: &Meaning) -> (usize, usize) {
        let is_first = !std::mem::replace(&mut self.is_reader_chaining, block.is_chained());
        // A native command can have the lengths of an APDU by chance, so the instruction must be a known one.
        let is_known = |header: &[u8; 4]| Command::parse(header).is_some_and(|command| command.name().is_some());
        let command = meaning.apdu.as_ref().and_then(|apdu| apdu.command());
        self.awaits_status = command.is_some();
        if !is_first || !block.inf.first_chunk().is_some_and(is_known) {
            return (0, 0);
        }
        match command {
            Some(command) => {
                let head =
                    if command.data.is_empty() { block.inf.len() } else { 5 + 2 * usize::from(command.extended) };
                (head, block.inf.len().saturating_sub(head + command.data.len()))
            }
            None if block.is_chained() => (if block.inf.get(4) == Some(&0) { 7 } else { 5 }, 0),
            None => (0, 0),
        }
    }
}
