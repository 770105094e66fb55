//! The answers that a script can expect, and whether a frame is one.

use proxscope_decoders::Frame;
use proxscope_decoders::protocol::{Anticollision, Atqa, Atqb, Ats, AttribAnswer, Block, BlockKind, Sak};

use super::CardTester;
use super::command::{ACK, DESELECT, I_BLOCK, WTX, pcb_named};
use super::declaration::Test;
use super::exchange::Exchange;
use crate::scenario::{Bench, Phrase, Stop, words};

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
    Response(Test),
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
            part.split_whitespace().flat_map(|word| word.as_bytes().chunks(2)).map(byte).collect()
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
            let inf = match phrase.next(|word| Test::of_response(word).filter(|_| pcb == I_BLOCK)) {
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

/// Why a frame is not the expected one.
pub(super) enum Miss {
    /// It is something else altogether.
    Other,
    /// It is that kind of frame, but this is wrong with it.
    Flawed(String),
    /// It is fair, but the declared command does not suit the scenario.
    Unsuited(Stop),
}

fn require(holds: bool, flaw: impl FnOnce() -> String) -> Result<(), Miss> {
    if holds { Ok(()) } else { Err(Miss::Flawed(flaw())) }
}

impl CardTester {
    pub(super) fn compare(&self, bench: &mut Bench<'_>, exchange: &Exchange, answer: &Answer) -> Result<(), Miss> {
        let is = |it: bool| if it { Ok(()) } else { Err(Miss::Other) };
        let Some(frame) = &exchange.heard.frame else { return is(*answer == Answer::Mute) };
        is(*answer != Answer::Mute)?;
        if *answer == Answer::Any {
            return Ok(());
        }
        is(frame.is_intact() && frame.card_type == exchange.card_type)?;
        require(frame.rate == self.now.rates.picc, || format!("the agreed rate is {}", self.now.rates.picc))?;
        let (sent, payload) = (&exchange.sent[..], frame.payload().ok_or(Miss::Other));
        match answer {
            Answer::Mute | Answer::Any => Ok(()),
            Answer::Same => {
                require(self.now.last_answer.as_ref() == Some(&frame.data), || "it differs from the one before".into())
            }
            Answer::Bytes(pattern) => is(pattern.matches(payload.unwrap_or(&frame.data))),
            Answer::Atqa => {
                let atqa = Atqa::parse(&frame.data).filter(|_| frame.bits == 16).ok_or(Miss::Other)?;
                require(atqa.anticollision_bits().count_ones() == 1, || "exactly one of b1 to b5 must be set".into())
            }
            Answer::Uid => self.compare_uid(exchange, frame),
            Answer::Sak => {
                let (&[sak], Some(&code)) = (payload?, sent.first()) else { return Err(Miss::Other) };
                let is_last = self.known().levels.map(|levels| code == 0x91 + 2 * levels);
                require(is_last == Some(Sak(sak).uid_is_complete()), || {
                    "its cascade bit goes against the ATQA's UID size".into()
                })
            }
            Answer::Ats => {
                is(Ats::parse(payload?).is_some_and(|ats| ats.is_well_formed()))?;
                fits(frame, sent.get(1).map_or(usize::MAX, |byte| proxscope_decoders::protocol::frame_size(byte >> 4)))
            }
            Answer::Pps => is(Some(payload?) == sent.get(..1)),
            Answer::Atqb => is(Atqb::parse(payload?).is_some()),
            Answer::Ata => {
                let cid =
                    sent.get(8).filter(|_| self.known().offer.is_some_and(|offer| offer.cid)).map_or(0, |cid| cid & 15);
                require(AttribAnswer::parse(payload?).is_some_and(|ata| ata.cid == cid), || {
                    format!("its CID should be {cid}")
                })
            }
            Answer::Block { pcb, number, is_chained, inf } => {
                let block = Block::parse(payload?).filter(|block| block.pcb_is_valid() && block.length_is_valid());
                let block = block.ok_or(Miss::Other)?;
                self.compare_prologue(&block, sent, *pcb, *number)?;
                fits(frame, self.now.fsd)?;
                self.compare_content(bench, &block, inf, *is_chained)
            }
        }
    }

    fn compare_uid(&self, exchange: &Exchange, frame: &Frame) -> Result<(), Miss> {
        let request = Anticollision::parse(&exchange.sent, exchange.bits).ok_or(Miss::Other)?;
        let whole =
            request.completed_by(&frame.data).filter(|_| frame.bits + request.known_bits == 40).ok_or(Miss::Other)?;
        let level = usize::from(request.level - 1);
        let before = self.known().uid[level];
        require(!self.now.is_uid_fresh[level] || whole == before, || format!("it was {} before", words::shown(&before)))
    }

    fn compare_prologue(&self, block: &Block, sent: &[u8], pcb: u8, number: Option<u8>) -> Result<(), Miss> {
        if Block::parse(&[pcb]).is_none_or(|model| model.kind() != block.kind()) {
            return Err(Miss::Other);
        }
        let number = number.map_or(self.now.number, |number| number ^ self.now.first_number);
        require(block.number().is_none_or(|got| got == number), || format!("its block number should be {number}"))?;
        let cid = Block::parse(sent).and_then(|command| command.cid());
        require(block.cid() == cid, || {
            cid.map_or("it should have no CID".into(), |cid| format!("its CID should be {cid}"))
        })?;
        let has_nad = self.now.awaits_nad && pcb < ACK;
        require(block.nad.is_some() == has_nad, || format!("it should have {} NAD", if has_nad { "a" } else { "no" }))
    }

    fn compare_content(
        &self,
        bench: &mut Bench<'_>,
        block: &Block,
        content: &Content,
        is_chained: bool,
    ) -> Result<(), Miss> {
        let chaining = || {
            require(block.is_chained() == is_chained, || format!("its chaining bit should be {}", u8::from(is_chained)))
        };
        let test = match content {
            Content::Bytes(pattern) => {
                return chaining().and(require(pattern.matches(&block.inf), || "its data differ".into()));
            }
            Content::Response(test) => *test,
        };
        let so_far = [&self.now.response[..], &block.inf].concat();
        if let Some(declared) = self.declaration.command(test).ok().and_then(|command| command.response) {
            let agrees = if block.is_chained() { declared.0.starts_with(&so_far) } else { declared.0 == so_far };
            require(agrees, || format!("the declared response is {}", words::shown(&declared.0)))?;
        }
        require(block.is_chained() || !so_far.is_empty(), || "the response is empty".into())?;
        if test == Test::Long {
            if !block.is_chained() {
                bench.note(format!(
                    "a response of {} bytes does not fill the larger frames; long_command can",
                    so_far.len()
                ));
            }
            return Ok(());
        }
        // A card may chain in smaller blocks than it has to.
        let length = self.response_length(test).map_err(Miss::Unsuited)?;
        if block.is_chained() && !is_chained && length.is_none_or(|length| so_far.len() < length) {
            let reason = "the response takes more blocks than the scenario has; declare a command with a shorter one";
            return Err(Miss::Unsuited(Stop::NotRun(reason.to_owned())));
        }
        chaining()
    }
}

fn fits(frame: &Frame, fsd: usize) -> Result<(), Miss> {
    require(frame.data.len() <= fsd, || format!("it is longer than the FSD of {fsd} bytes"))
}

pub(super) fn is_information(block: &Block) -> bool {
    block.kind() == BlockKind::Information
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_have_wild_bytes_and_one_wild_run() {
        let matches = |pattern, bytes: &[u8]| Pattern::parse(pattern).unwrap().matches(bytes);
        assert!(matches("6F ?? .. 9000", &[0x6F, 1, 0x90, 0]) && matches("..", &[]));
        assert!(!matches("90 .. 90", &[0x90]) && !matches("90", &[0x90, 0]));
        assert!(Pattern::parse(".. 00 ..").is_err() && Pattern::parse("9").is_err());
    }
}
