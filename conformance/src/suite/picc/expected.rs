//! The answers that a script can expect.

use proxscope_decoders::protocol::build::{DESELECT, I_BLOCK, WTX};

use super::command::{BLOCKS, pcb_named};
use super::declaration::CommandId;
use crate::suite::scenario::{Phrase, words};

#[derive(Clone, Debug)]
pub(super) struct Expected {
    pub(super) text: String,
    pub(super) answer: Answer,
    /// It is lawful, but the case needs the card to make another random choice.
    pub(super) needs_redraw: bool,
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
    Any,
    Bytes(Pattern),
    Response(CommandId),
}

const NAMED: [(&str, Answer); 10] = [
    ("mute", Answer::Mute),
    ("any", Answer::Any),
    ("same", Answer::Same),
    ("ATQA", Answer::Atqa),
    ("UID", Answer::Uid),
    ("SAK", Answer::Sak),
    ("ATS", Answer::Ats),
    ("PPS", Answer::Pps),
    ("ATQB", Answer::Atqb),
    ("ATA", Answer::Ata),
];

impl Answer {
    /// A block with the number that is due, and any INF.
    pub(super) fn block(pcb: u8, is_chained: bool) -> Self {
        Self::Block { pcb, number: None, is_chained, inf: Content::Any }
    }
}

impl From<Answer> for Expected {
    fn from(answer: Answer) -> Self {
        let text = match &answer {
            Answer::Block { is_chained: true, .. } => "a chained I-block",
            Answer::Block { pcb, .. } => BLOCKS.iter().find(|(_, one)| one == pcb).map_or("a block", |(name, _)| name),
            _ => NAMED.iter().find(|(_, one)| *one == answer).map_or("an answer", |(name, _)| name),
        };
        Self { text: text.to_owned(), answer, needs_redraw: false }
    }
}

/// Hex bytes, with `??` for any one and a single `..` for any run.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Pattern {
    pub(super) text: String,
    head: Vec<Option<u8>>,
    tail: Option<Vec<Option<u8>>>,
}

impl Pattern {
    pub(super) fn exactly(bytes: &[u8]) -> Self {
        Self { text: words::shown(bytes), head: bytes.iter().copied().map(Some).collect(), tail: None }
    }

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
        let (text, needs_redraw) = (phrase.text().to_owned(), phrase.flag("again"));
        let named = |word: &str| NAMED.into_iter().find(|(name, _)| *name == word).map(|(_, answer)| answer);
        let answer = if let Some(answer) = phrase.next(named) {
            answer
        } else if let Some(pcb) = phrase.next(pcb_named) {
            let number = (pcb < DESELECT).then(|| phrase.block_number()).flatten();
            let is_chained = pcb == I_BLOCK && phrase.flag("chained");
            let inf = match phrase.next(|word| CommandId::of_response(word).filter(|_| pcb == I_BLOCK)) {
                Some(test) => Content::Response(test),
                None => match phrase.rest() {
                    rest if rest.is_empty() => Content::Any,
                    rest => Content::Bytes(Pattern::parse(&rest)?),
                },
            };
            Answer::Block { pcb, number, is_chained, inf }
        } else {
            Answer::Bytes(Pattern::parse(&phrase.rest())?)
        };
        let text = if answer == Answer::Same { "the last frame again".to_owned() } else { text };
        phrase.finish().map(|()| Self { text, answer, needs_redraw })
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
