//! CRC, parity and BCC errors. They count against the sender only if the receiver is certain of every bit.

use proxscope_decoders::protocol::{Message, Name};
use proxscope_decoders::{BitRate, CardType, Frame, FrameError, Side};

use super::FrameCheck;
use crate::Rule;
use crate::check::checker::recorder::Doubt;

/// Whether Type A frames at fc/128 may be MIFARE Classic ciphertext, whose parity and CRC look wrong.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum Integrity {
    Plain,
    /// An authentication could have gone unseen.
    #[default]
    Unknown,
    Suspect,
}

impl Integrity {
    pub(super) fn note_loss(&mut self) {
        if *self == Self::Plain {
            *self = Self::Unknown;
        }
    }

    pub(super) fn check(&mut self, checked: &mut FrameCheck<'_>) {
        let (frame, meaning) = (checked.frame, checked.meaning);
        let is_whole = !(meaning.follows_loss && lacks_sof(checked));
        // A polling frame need not have a CRC.
        let has_checks = !matches!(meaning.name(), Name::Enciphered | Name::PollingFrame);
        let was_reported = is_whole && is_certain(frame) && has_checks && self.report(checked);
        if frame.card_type != CardType::A {
            return;
        }
        *self = match &meaning.message {
            Message::Memory(..) | Message::Nonce(_) | Message::Enciphered
                if is_authentication(frame, meaning.name()) =>
            {
                Self::Suspect
            }
            Message::Sak(sak) if meaning.trusted && sak.uid_is_complete() && sak.0 != 0x20 => Self::Unknown,
            Message::Memory(..) | Message::Data(_) | Message::Nibble(_) | Message::Unknown if meaning.trusted => *self,
            _ if meaning.trusted => Self::Plain,
            _ if was_reported => *self,
            _ if *self == Self::Plain => Self::Unknown,
            _ => Self::Suspect,
        };
    }

    /// Returns whether the errors were reported as the sender's.
    fn report(self, checked: &mut FrameCheck<'_>) -> bool {
        let (frame, meaning) = (checked.frame, checked.meaning);
        let has = |error| frame.errors.contains(&error);
        let may_be_cipher =
            frame.card_type == CardType::A && frame.rate == BitRate::FC_128 && frame.payload().is_none();
        // Without the command, there is no telling whether a Type A card's answer should have a CRC.
        let is_placed = !may_be_cipher || frame.from == Side::Pcd || is_standard_answer(checked);
        // Ciphertext seldom has both the form of a command and all of its parity right.
        let looks_plain = !has(FrameError::Parity) && meaning.name() != Name::Unknown;
        let is_plain = !may_be_cipher || self == Self::Plain || (self == Self::Unknown && looks_plain);
        let is_anticollision = meaning.name() == Name::Anticollision || has_reserved_sel(frame);
        let errors = [
            (has(FrameError::Crc) && meaning.message.has_crc() && !is_anticollision, Rule::FrameCrc, "has a wrong CRC"),
            (has(FrameError::Parity), Rule::FrameParity, "has a wrong parity bit"),
            (has(FrameError::Bcc), Rule::FrameBcc, "has a wrong check byte (BCC)"),
            (has_wrong_nvb(&meaning.message), Rule::FrameFormat, "has another length than its NVB states"),
            (has_reserved_sel(frame), Rule::RfuValue, "begins with a reserved SEL code"),
        ];
        let before = checked.count;
        for (_, rule, what) in errors.into_iter().filter(|(is_broken, ..)| *is_broken) {
            match (is_plain, is_placed) {
                (false, _) => checked.suspect(rule, what, Doubt::PerhapsEnciphered),
                (true, false) => checked.suspect(rule, what, Doubt::NoCommand),
                // A broken coding may have shifted the bits. But a frame too short for a CRC is marked so too.
                _ if has(FrameError::Framing) && !is_anticollision => {}
                _ => checked.add(rule, what),
            }
        }
        checked.count > before
    }
}

fn is_certain(frame: &Frame) -> bool {
    let is_spoilt = |error: &FrameError| matches!(error, FrameError::Collision | FrameError::Truncated);
    frame.reception.is_some_and(|reception| reception.certain) && !frame.errors.iter().any(is_spoilt)
}

/// After a loss, such a frame may be only the tail of one. A byte 00 is low for 9 etu, and a true SOF for 10.
fn lacks_sof(FrameCheck { recorder, frame, .. }: &FrameCheck<'_>) -> bool {
    let parts = frame.timing.as_ref().and_then(|timing| timing.characters.as_ref());
    let is_short = |(fall, rise)| recorder.clock.between(fall, rise).length.0 < 9.5 * frame.rate.etu().0;
    frame.card_type == CardType::B
        && parts.is_some_and(|parts| parts.sof_start.zip(parts.sof_rise).is_none_or(is_short))
}

fn is_standard_answer(checked: &FrameCheck<'_>) -> bool {
    let is_known = |command| !matches!(command, Name::Unknown | Name::ShortFrame);
    checked.meaning.answers.is_some_and(is_known) && !checked.meaning.follows_loss
}

fn is_authentication(frame: &Frame, name: Name) -> bool {
    !matches!(name, Name::Memory(_)) || matches!(frame.data[..], [0x60 | 0x61, _, _, _])
}

fn has_wrong_nvb(message: &Message) -> bool {
    matches!(message, Message::Anticollision(command) if !command.nvb_is_right())
}

/// An ANTICOLLISION or SELECT in all but its first byte.
fn has_reserved_sel(frame: &Frame) -> bool {
    let [sel @ 0x90..=0x9F, nvb, ..] = frame.data[..] else { return false };
    let stated_bits = if nvb == 0x70 { 72 } else { usize::from(nvb >> 4) * 8 + usize::from(nvb & 15) };
    (frame.card_type, frame.from) == (CardType::A, Side::Pcd)
        && !matches!(sel, 0x93 | 0x95 | 0x97)
        && frame.bits == stated_bits
}
