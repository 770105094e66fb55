//! The answers that a script can expect.

use super::command::pcb_named;
use super::declaration::CommandId;
use crate::link::coding::{DESELECT, I_BLOCK, WTX};
use crate::suite::scenario::Phrase;

#[derive(Clone, Debug)]
pub(super) struct Expected {
    pub(super) text: String,
    pub(super) answer: Answer,
    /// It is a fair answer, but the case needs another draw.
    pub(super) is_unlucky: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Answer {
    Mute,
    Any,
    /// The card's last frame again.
    Same,
    Bytes(Pattern),
    Atqa,
    Uid,
    Sak,
    Ats,
    Pps,
    Atqb,
    Ata,
    Block {
        pcb: u8,
        number: Option<u8>,
        is_chained: bool,
        inf: Content,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Content {
    Bytes(Pattern),
    Response(CommandId),
}

/// Hex bytes, with `??` for any one and a single `..` for any run.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Pattern {
    pub(super) text: String,
    head: Vec<Option<u8>>,
    tail: Option<Vec<Option<u8>>>,
}

impl Pattern {
    pub(super) fn parse(text: &str) -> Result<Self, String> {
        let bytes = |part: &str| -> Option<Vec<Option<u8>>> {
            let byte = |pair: &[u8]| {
                if pair == b"??" { Some(None) } else { hex::decode(pair).ok().map(|byte| byte.first().copied()) }
            };
            let words = part.split(|c: char| c.is_whitespace() || c == ':' || c == ',');
            let digits = words.map(|word| word.strip_prefix("0x").or(word.strip_prefix("0X")).unwrap_or(word));
            digits.flat_map(|word| word.as_bytes().chunks(2)).map(byte).collect()
        };
        let pattern = match text.split_once("..") {
            Some((head, tail)) => bytes(head).zip(bytes(tail).map(Some)),
            None => bytes(text).zip(Some(None)),
        };
        let unknown = || format!("{text:?} is neither the name of an answer nor bytes such as `6F ?? .. 90 00`");
        pattern.map(|(head, tail)| Self { text: text.to_owned(), head, tail }).ok_or_else(unknown)
    }

    pub(super) fn matches(&self, bytes: &[u8]) -> bool {
        let agree = |pattern: &[Option<u8>], bytes: &[u8]| {
            pattern.iter().zip(bytes).all(|(wanted, byte)| wanted.is_none_or(|wanted| wanted == *byte))
        };
        let tail = self.tail.as_deref().unwrap_or_default();
        bytes.len().checked_sub(self.head.len() + tail.len()).is_some_and(|spare| {
            (spare == 0 || self.tail.is_some())
                && agree(&self.head, bytes)
                && agree(tail, &bytes[bytes.len() - tail.len()..])
        })
    }
}

impl Expected {
    pub(super) fn parse(mut phrase: Phrase) -> Result<Self, String> {
        let (text, is_unlucky) = (phrase.text().to_owned(), phrase.flag("again"));
        let named = |word: &str| match word {
            "mute" => Some(Answer::Mute),
            "any" => Some(Answer::Any),
            "same" => Some(Answer::Same),
            "ATQA" => Some(Answer::Atqa),
            "UID" => Some(Answer::Uid),
            "SAK" => Some(Answer::Sak),
            "ATS" => Some(Answer::Ats),
            "PPS" => Some(Answer::Pps),
            "ATQB" => Some(Answer::Atqb),
            "ATA" => Some(Answer::Ata),
            _ => None,
        };
        let answer = if let Some(answer) = phrase.next(named) {
            answer
        } else if let Some(pcb) = phrase.next(pcb_named) {
            let number = (pcb < DESELECT).then(|| phrase.block_number()).flatten();
            let is_chained = pcb == I_BLOCK && phrase.flag("chained");
            let inf = match phrase.next(|word| CommandId::of_response(word).filter(|_| pcb == I_BLOCK)) {
                Some(test) => Content::Response(test),
                None => Content::Bytes(Pattern::parse(
                    Some(&phrase.rest()).filter(|rest| !rest.is_empty()).map_or("..", String::as_str),
                )?),
            };
            Answer::Block { pcb, number, is_chained, inf }
        } else {
            Answer::Bytes(Pattern::parse(&phrase.rest())?)
        };
        phrase.finish().map(|()| Self { text, answer, is_unlucky })
    }

    pub(super) fn is_extension(&self) -> bool {
        matches!(self.answer, Answer::Block { pcb: WTX, .. })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_have_wild_bytes_and_one_wild_run() {
        let matches = |pattern, bytes: &[u8]| Pattern::parse(pattern).unwrap().matches(bytes);
        assert!(matches("6F ?? .. 9000", &[0x6F, 1, 0x90, 0]) && matches("..", &[]));
        assert!(matches("0x6F, ??:0X90 00", &[0x6F, 1, 0x90, 0]));
        assert!(!matches("90 .. 90", &[0x90]) && !matches("90", &[0x90, 0]));
        assert!(Pattern::parse(".. 00 ..").is_err() && Pattern::parse("9").is_err());
    }
}
