//! Checks a frame's CRC or BCC. Which of them it should carry depends on the frame before.

use crate::protocol::other_protocols::TYPE_1_ATQA;
use crate::{BitRate, CardType, Frame, FrameError, Side};

const SELECT_CODES: [u8; 3] = [0x93, 0x95, 0x97];
const MIFARE_AUTHENTICATE: [u8; 2] = [0x60, 0x61];
/// In bytes, at one cascade level.
const UID_AND_BCC: usize = 5;

/// The answer that the reader's last frame asked for.
#[derive(Clone, Debug, Default, PartialEq)]
enum Expected {
    /// The reader's frame was not seen, or not understood.
    #[default]
    Unknown,
    Atqa,
    /// The rest of a UID, of which the reader sent these bytes and bits.
    Uid(Vec<u8>, usize),
    Nonce,
    WithCrc,
}

/// Marks CRC, BCC and length errors on the frames of a capture, in order, and the frames that a
/// MIFARE Classic authentication has enciphered. The [`Decoder`](crate::Decoder) has one built in;
/// frames from a log need their own.
///
/// ```
/// use proxscope_decoders::{BitRate, CardType, Frame, FrameError, Side, Verifier};
///
/// let mut halt = Frame::new(CardType::A, Side::Pcd, BitRate::FC_128, vec![0x50, 0x00, 0x57, 0x00]);
/// Verifier::default().verify(&mut halt);
/// assert_eq!(halt.errors, [FrameError::Crc]);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Verifier {
    expected: Expected,
    enciphered: bool,
    /// A Type 1 Tag has answered the last request.
    at_type_1_tag: bool,
    last_type: Option<CardType>,
    last_from: Option<Side>,
}

impl Verifier {
    /// Checks `frame`, and remembers it for the next.
    pub fn verify(&mut self, frame: &mut Frame) {
        self.check(frame);
        self.remember(frame);
    }

    /// Marks `frame` as [`verify`](Self::verify) would, but does not remember it.
    pub(crate) fn check(&self, frame: &mut Frame) {
        if frame.collision_at.is_some() {
            return;
        }
        let is_basic_type_a = frame.card_type == CardType::A && frame.rate == BitRate::FC_128;
        if self.at_type_1_tag && is_basic_type_a && is_type_1(frame) {
            return;
        }
        if self.enciphered && is_basic_type_a && !is_plain(frame) {
            frame.enciphered = true;
            frame.errors.retain(|&error| error != FrameError::Parity);
            let unasked = frame.from == Side::Picc && self.last_from == Some(Side::Picc);
            if unasked || !frame.bits.is_multiple_of(8) && frame.bits != 4 {
                frame.mark(FrameError::Framing);
            }
        } else if frame.payload().is_some() && !matches!((frame.from, &self.expected), (Side::Picc, Expected::Uid(..)))
        {
            return;
        } else if let Some(error) = if is_basic_type_a { self.basic_type_a_error(frame) } else { Some(FrameError::Crc) }
        {
            frame.mark(error);
        }
        // Parity misses two wrong bits in a byte, so without a CRC every bit must be clear of the noise.
        if frame.errors.is_empty() && !self.is_confirmed(frame) && frame.reception.is_some_and(|signal| !signal.certain)
        {
            frame.mark(FrameError::Framing);
        }
    }

    pub(crate) fn remember(&mut self, frame: &Frame) {
        if frame.is_intact() {
            self.last_type = Some(frame.card_type);
        }
        self.last_from = Some(frame.from);
        self.at_type_1_tag =
            self.at_type_1_tag && !is_request(frame) || frame.from == Side::Picc && frame.data == TYPE_1_ATQA;
        match frame.from {
            Side::Pcd => {
                self.enciphered &= frame.enciphered || !frame.is_intact() || frame.card_type == CardType::B;
                self.expected = expected_after(frame);
            }
            Side::Picc => {
                self.enciphered |= self.expected == Expected::Nonce && frame.bits == 32;
                self.expected = Expected::Unknown;
            }
        }
    }

    /// What still holds when frames may have been missed.
    pub(crate) fn after_gap(&self) -> Self {
        Self { expected: Expected::Unknown, last_from: None, ..self.clone() }
    }

    /// The low bits of its first byte that the card's next frame leaves out.
    pub(crate) fn skipped_bits(&self) -> u8 {
        match self.expected {
            Expected::Uid(_, bits) => (bits % 8) as u8,
            _ => 0,
        }
    }

    /// The type of the last intact frame.
    pub(crate) fn last_type(&self) -> Option<CardType> {
        self.last_type
    }

    /// Whether the frame before has fixed the length of this one, or it says so itself.
    pub(crate) fn has_fixed_length(&self, frame: &Frame) -> bool {
        let was_asked_for = matches!(
            (&self.expected, frame.bits),
            (Expected::Atqa, 16) | (Expected::Nonce, 32) | (Expected::Uid(..), _)
        );
        !frame.enciphered && if frame.from == Side::Picc { was_asked_for } else { is_anticollision(frame) }
    }

    /// Whether a frame without a CRC has enough redundancy to stand on its own.
    fn is_confirmed(&self, frame: &Frame) -> bool {
        let is_uid = frame.from == Side::Picc && frame.bits > 24 && matches!(self.expected, Expected::Uid(..));
        let is_atqa = frame.bits == 16 && self.expected == Expected::Atqa && is_usual_atqa(&frame.data);
        is_request(frame) || is_uid || is_atqa
    }

    /// What is wrong with a Type A frame at fc/128 that does not end in a right CRC.
    fn basic_type_a_error(&self, frame: &Frame) -> Option<FrameError> {
        let whole_bytes = frame.bits.is_multiple_of(8);
        let crc_or_framing = Some(if whole_bytes && frame.bits > 16 { FrameError::Crc } else { FrameError::Framing });
        match (frame.from, &self.expected, frame.bits) {
            (Side::Pcd, _, 7) => None,
            (Side::Pcd, ..) if is_anticollision(frame) => None,
            (Side::Pcd, ..) => crc_or_framing,
            (_, Expected::Uid(known, bits), _) => uid_error(known, *bits, frame),
            (_, Expected::Atqa | Expected::Unknown, 16) | (_, Expected::Nonce, 32) => None,
            (_, Expected::WithCrc | Expected::Nonce | Expected::Unknown, 4) => None,
            (_, Expected::Unknown, 40) if frame.data.iter().fold(0, |sum, byte| sum ^ byte) == 0 => None,
            (_, Expected::Atqa, _) => Some(FrameError::Framing),
            _ => crc_or_framing,
        }
    }
}

/// A reader sends a Type 1 Tag one byte to a frame, without parity. The CRC is Type B's.
fn is_type_1(frame: &Frame) -> bool {
    frame.from == Side::Pcd && frame.bits == 8
        || frame.bits.is_multiple_of(8) && CardType::B.strip_crc(&frame.data).is_some()
}

/// One anticollision bit set, and no reserved bit.
fn is_usual_atqa(data: &[u8]) -> bool {
    matches!(data, [low, high] if (low & 0x3F).count_ones() == 1 && low & 0x20 == 0 && high >> 4 == 0)
}

/// Whether a frame cannot be ciphertext, and so ends an enciphered exchange.
fn is_plain(frame: &Frame) -> bool {
    let checks_out = frame.errors.is_empty() && (frame.payload().is_some() || is_anticollision(frame));
    checks_out || frame.from == Side::Pcd && frame.bits == 7
}

pub(crate) fn is_request(frame: &Frame) -> bool {
    frame.from == Side::Pcd && frame.bits == 7 && matches!(frame.data[..], [0x26 | 0x52])
}

/// SEL, then an NVB that counts the frame's own bits and leaves some for the card.
fn is_anticollision(frame: &Frame) -> bool {
    matches!(frame.data[..], [select, count, ..] if frame.from == Side::Pcd
        && SELECT_CODES.contains(&select)
        && count < 0x70
        && frame.bits == usize::from(count >> 4) * 8 + usize::from(count & 0x0F))
}

fn expected_after(command: &Frame) -> Expected {
    match command.payload() {
        _ if command.enciphered || !command.is_intact() || command.card_type == CardType::B => Expected::Unknown,
        Some([code, _]) if MIFARE_AUTHENTICATE.contains(code) => Expected::Nonce,
        _ if is_anticollision(command) => Expected::Uid(command.data[2..].to_vec(), command.bits.saturating_sub(16)),
        Some(_) => Expected::WithCrc,
        None if is_request(command) => Expected::Atqa,
        None => Expected::Unknown,
    }
}

fn uid_error(known: &[u8], known_bits: usize, answer: &Frame) -> Option<FrameError> {
    // A log may not say how many bits its first byte held, so count bytes.
    if known_bits / 8 + answer.data.len() != UID_AND_BCC
        || !(answer.bits + usize::from(answer.skipped_bits)).is_multiple_of(8)
    {
        return Some(FrameError::Framing);
    }
    let unsent = answer.data[0] & ((1 << (known_bits % 8)) - 1);
    (known.iter().chain(&answer.data).fold(unsent, |sum, byte| sum ^ byte) != 0).then_some(FrameError::Bcc)
}

#[cfg(test)]
mod tests {
    use super::*;
    use FrameError::{Bcc, Crc, Parity};
    use Side::{Pcd, Picc};

    fn frame(from: Side, data: &[u8], bits: usize) -> Frame {
        Frame { bits, ..Frame::new(CardType::A, from, BitRate::FC_128, data.to_vec()) }
    }

    fn verified<const N: usize>(mut frames: [Frame; N]) -> [Frame; N] {
        let mut verifier = Verifier::default();
        frames.iter_mut().for_each(|frame| verifier.verify(frame));
        frames
    }

    #[test]
    fn activation_frames_need_no_crc_but_others_do() {
        let frames = [frame(Pcd, &[0x26], 7), frame(Picc, &[4, 0], 16), frame(Pcd, &[0x50, 0, 0x57, 0xCE], 32)];
        assert_eq!(verified(frames).map(|frame| frame.errors), [vec![], vec![], vec![Crc]]);
    }

    #[test]
    fn the_bcc_covers_the_bits_of_both_sides() {
        for (bcc, errors) in [(0x1F, vec![]), (0x1E, vec![Bcc])] {
            let answer = Frame { skipped_bits: 3, ..frame(Picc, &[0xE8, 0x94, 0x6A, bcc], 29) };
            assert_eq!(verified([frame(Pcd, &[0x93, 0x33, 0x08, 0x01], 27), answer])[1].errors, errors);
        }
    }

    #[test]
    fn frames_are_enciphered_from_the_nonce_to_the_next_request() {
        let ciphertext = || Frame { errors: vec![Parity], ..frame(Pcd, &[0xD1, 0xC5, 0xA5, 0x29], 32) };
        let (authenticate, nonce) = (frame(Pcd, &[0x60, 0x08, 0xBD, 0xF7], 32), frame(Picc, &[1, 2, 3, 4], 32));
        let frames = verified([authenticate, nonce, ciphertext(), frame(Pcd, &[0x52], 7), ciphertext()]);
        assert_eq!(frames.each_ref().map(|frame| frame.enciphered), [false, false, true, false, false]);
        assert_eq!(frames.map(|frame| frame.errors), [vec![], vec![], vec![], vec![], vec![Crc, Parity]]);
    }
}
