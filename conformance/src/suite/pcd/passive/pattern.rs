//! The runs of frames by which a scenario shows in a capture.
//!
//! A reader's frames are in capitals and a card's in small letters. `+` marks a chained block, `?` a frame that may
//! be absent, and `|` a choice. Block numbers count from the first in the run, and a word without one takes either.
//!
//! A sniffer may miss an answer that the reader heard, or hear it worse. So recovery passes when the reader is seen
//! to recover, and fails only by a frame that is wrong whatever the reader heard.

use proxscope_decoders::protocol::{BlockKind, Meaning, Message};
use proxscope_decoders::{Frame, Side};

pub(super) const PASSING: &[(&str, &str)] = &[
    ("H.2.3", "REQUEST collision ANTICOLLISION"),
    ("H.1", "atqa ANTICOLLISION uid SELECT sak"),
    ("H.2", "atqa ANTICOLLISION uid SELECT cascade ANTICOLLISION uid SELECT sak"),
    ("H.3", "atqa ANTICOLLISION uid SELECT cascade ANTICOLLISION uid SELECT cascade ANTICOLLISION uid SELECT sak"),
    ("H.4", "ANTICOLLISION collision ANTICOLLISION uid SELECT sak|cascade"),
    ("H.5", "SELECT sak RATS bad? RATS? bad? DESELECT"),
    ("H.6", "RATS ats-without-ta I|I+"),
    ("H.7", "RATS bad? RATS ats|ats-without-ta I|I+|PPS"),
    ("H.8", "PPS pps I|I+"),
    ("H.9", "PPS bad? PPS"),
    ("H.12", "ats|ats-without-ta PPS? pps? I|I+"),
    ("H.14", "atqb-without-cid ATTRIB attrib I|I+"),
    ("H.15", "atqb ATTRIB attrib I|I+"),
    ("H.16", "wtx WTX"),
    ("H.18", "I0 bad NAK0 i0"),
    ("H.19", "I0 bad NAK0 bad NAK0|DESELECT"),
    ("H.20", "I0 NAK0"),
    ("H.21", "I0 ack0 DESELECT"),
    ("H.22", "i+0 ACK1 bad ACK1"),
    ("H.23", "I0 bad NAK0 NAK0|DESELECT"),
    ("H.24", "I0 bad NAK0 wtx WTX"),
    ("H.26", "I+0 bad NAK0 ack0 I1|I+1"),
    ("H.27", "I+0 NAK0 ack1 I+0"),
    ("H.28", "i+0 ACK1 bad ACK1 i+1 ACK0"),
    ("H.29", "NAK DESELECT DESELECT"),
    ("J.1", "ats PPS? pps? I|I+"),
    ("J.2", "atqb|atqb-without-cid ATTRIB attrib I|I+"),
    ("I.3", "PARAMETERS parameters PARAMETERS parameters I|I+"),
];

/// With what was due in the place of the last frame.
pub(super) const FAILING: &[(&str, &str, &str)] = &[
    ("H.5", "RATS bad? RATS bad? RATS", "S(DESELECT) after the second RATS"),
    ("H.18", "I0 bad I0", "R(NAK)"),
    ("H.21", "I0 ack0 I0", "S(DESELECT)"),
    ("H.22", "i+0 ACK1 bad NAK1", "R(ACK) again"),
];

/// No pattern is longer.
pub(super) const LONGEST: usize = 13;

/// A frame as a pattern names it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Token {
    word: &'static str,
    number: Option<u8>,
    may_follow_missed: bool,
}

impl Token {
    pub(super) fn of(frame: &Frame, meaning: &Meaning) -> Self {
        let side = |reader, card| if frame.from == Side::Pcd { reader } else { card };
        let word = match &meaning.message {
            _ if frame.collision_at.is_some() => "collision",
            _ if frame.enciphered => "other",
            _ if !meaning.trusted => side("other", "bad"),
            Message::Reqa | Message::Wupa => "REQUEST",
            Message::Atqa(_) => "atqa",
            Message::Anticollision(_) => "ANTICOLLISION",
            Message::Uid(_) => "uid",
            Message::Select(_) => "SELECT",
            Message::Sak(sak) if sak.uid_is_complete() => "sak",
            Message::Sak(_) => "cascade",
            Message::Rats(_) => "RATS",
            Message::Ats(ats) if ats.ta.is_none() => "ats-without-ta",
            Message::Ats(_) => "ats",
            Message::Pps(_) => "PPS",
            Message::PpsAnswer(_) => "pps",
            Message::Atqb(atqb) if atqb.supports_cid() => "atqb",
            Message::Atqb(_) => "atqb-without-cid",
            Message::Attrib(_) => "ATTRIB",
            Message::AttribAnswer(_) => "attrib",
            Message::Block(block) => match block.kind() {
                BlockKind::Information if block.is_chained() => side("I+", "i+"),
                BlockKind::Information => side("I", "i"),
                BlockKind::Ack => side("ACK", "ack"),
                BlockKind::Nak => side("NAK", "other"),
                BlockKind::Wtx => side("WTX", "wtx"),
                BlockKind::Deselect => side("DESELECT", "other"),
                BlockKind::Parameters => side("PARAMETERS", "parameters"),
                _ => "other",
            },
            _ => "other",
        };
        Self {
            word,
            may_follow_missed: meaning.may_follow_missed,
            number: if let Message::Block(block) = &meaning.message { block.number() } else { None },
        }
    }

    fn fits(self, choices: &str, shift: u8) -> bool {
        choices.split('|').any(|choice| match choice.strip_prefix(self.word) {
            Some("") => true,
            Some(digit @ ("0" | "1")) => self.number == Some(u8::from(digit == "1") ^ shift),
            _ => false,
        })
    }
}

/// The end of `run` in which no frames can be missing.
pub(super) fn complete(run: &[Token]) -> &[Token] {
    &run[run.iter().rposition(|token| token.may_follow_missed).unwrap_or(0)..]
}

/// Whether `run` ends with `pattern`.
pub(super) fn ends_with(run: &[Token], pattern: &str) -> bool {
    [0, 1].into_iter().any(|shift| fits_backwards(run, pattern, shift))
}

fn fits_backwards(run: &[Token], pattern: &str, shift: u8) -> bool {
    if pattern.is_empty() {
        return true;
    }
    let (before, word) = pattern.rsplit_once(' ').unwrap_or(("", pattern));
    let is_there = run.split_last().is_some_and(|(last, earlier)| {
        last.fits(word.trim_end_matches('?'), shift) && fits_backwards(earlier, before, shift)
    });
    is_there || word.ends_with('?') && fits_backwards(run, before, shift)
}
