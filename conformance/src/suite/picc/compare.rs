//! Whether a frame is the answer that was expected.

use proxscope_decoders::Frame;
use proxscope_decoders::protocol::build::{self, ACK};
use proxscope_decoders::protocol::{Anticollision, Atqa, Atqb, Ats, AttribAnswer, Block, BlockKind, Sak, frame_size};

use super::CardTester;
use super::declaration::CommandId;
use super::exchange::Exchange;
use super::expected::{Answer, Content};
use super::responses::{History, Response};
use crate::suite::scenario::{Bench, Stop, words};

/// Why a frame is not the expected one.
pub(super) enum Mismatch {
    /// It is something else altogether.
    Other,
    /// It is that kind of frame, but this is wrong with it.
    Flawed(String),
    /// It is lawful, but the declared command does not suit the scenario.
    Unsuited(Stop),
}

fn require(holds: bool, flaw: impl FnOnce() -> String) -> Result<(), Mismatch> {
    if holds { Ok(()) } else { Err(Mismatch::Flawed(flaw())) }
}

impl CardTester {
    pub(super) fn compare(&self, bench: &mut Bench<'_>, exchange: &Exchange, answer: &Answer) -> Result<(), Mismatch> {
        let is = |it: bool| if it { Ok(()) } else { Err(Mismatch::Other) };
        let Some(frame) = &exchange.heard.frame else { return is(*answer == Answer::Mute) };
        is(*answer != Answer::Mute)?;
        if *answer == Answer::Any {
            return Ok(());
        }
        is(frame.is_intact() && frame.card_type == exchange.card_type)?;
        require(frame.rate == self.state.rates.picc, || format!("the agreed rate is {}", self.state.rates.picc))?;
        let (sent, payload) = (&exchange.sent[..], frame.payload().ok_or(Mismatch::Other));
        match answer {
            Answer::Mute | Answer::Any => Ok(()),
            Answer::Same => require(self.state.last_answer.as_ref() == Some(&frame.data), || {
                "it differs from the one before".into()
            }),
            Answer::Bytes(pattern) => is(pattern.matches(payload.unwrap_or(&frame.data))),
            Answer::Atqa => {
                let atqa = Atqa::parse(&frame.data).filter(|_| frame.bits == 16).ok_or(Mismatch::Other)?;
                require(atqa.anticollision_bits().count_ones() == 1, || "exactly one of b1 to b5 must be set".into())?;
                let is_same_size =
                    self.card().levels.is_none_or(|levels| atqa.uid_len() == Some(usize::from(3 * levels + 1)));
                require(is_same_size, || "it stated another UID size before".into())
            }
            Answer::Uid => self.compare_uid(exchange, frame),
            Answer::Sak => {
                let (&[sak], Some(&code)) = (payload?, sent.first()) else { return Err(Mismatch::Other) };
                let is_last = self.card().levels.map(|levels| code == build::sel(levels));
                require(is_last == Some(Sak(sak).uid_is_complete()), || {
                    "its cascade bit goes against the ATQA's UID size".into()
                })?;
                self.compare_part4(Sak(sak).supports_part4())
            }
            Answer::Ats => {
                is(Ats::parse(payload?).is_some_and(|ats| ats.is_well_formed()))?;
                fits(frame, sent.get(1).map_or(usize::MAX, |byte| frame_size(byte >> 4)))
            }
            Answer::Pps => is(Some(payload?) == sent.get(..1)),
            Answer::Atqb => {
                let atqb = Atqb::parse(payload?).ok_or(Mismatch::Other)?;
                let is_allowed = atqb.extension.is_none() || self.state.allows_extended_atqb;
                require(is_allowed, || "the request did not allow the extended ATQB".into())?;
                self.compare_part4(Some(atqb.supports_part4()))
            }
            Answer::Ata => {
                let cid =
                    sent.get(8).filter(|_| self.card().offer.is_some_and(|offer| offer.cid)).map_or(0, |cid| cid & 15);
                require(AttribAnswer::parse(payload?).is_some_and(|ata| ata.cid == cid), || {
                    format!("its CID should be {cid}")
                })
            }
            Answer::Block { pcb, number, is_chained, inf } => {
                let block = Block::parse(payload?).filter(|block| block.pcb_is_valid() && block.length_is_valid());
                let block = block.ok_or(Mismatch::Other)?;
                self.compare_prologue(&block, sent, *pcb, *number)?;
                fits(frame, self.state.fsd)?;
                self.compare_content(bench, &block, inf, *is_chained)
            }
        }
    }

    fn compare_part4(&self, stated: Option<bool>) -> Result<(), Mismatch> {
        let is_same = stated.zip(self.card().part4).is_none_or(|(now, before)| now == before);
        require(is_same, || "it said the opposite of ISO/IEC 14443-4 before".into())
    }

    fn compare_uid(&self, exchange: &Exchange, frame: &Frame) -> Result<(), Mismatch> {
        let request = Anticollision::parse(&exchange.sent, exchange.bits).ok_or(Mismatch::Other)?;
        let whole = request
            .completed_by(&frame.data)
            .filter(|_| frame.bits + request.known_bits == 40)
            .ok_or(Mismatch::Other)?;
        require(whole.iter().fold(0, |bcc, byte| bcc ^ byte) == 0, || "its BCC is wrong".into())?;
        let level = usize::from(request.level - 1);
        let before = self.card().uid[level];
        require(!self.state.is_uid_fresh[level] || whole == before, || {
            format!("it was {} before", words::shown(&before))
        })
    }

    fn compare_prologue(&self, block: &Block, sent: &[u8], pcb: u8, number: Option<u8>) -> Result<(), Mismatch> {
        if Block::parse(&[pcb]).is_none_or(|model| model.kind() != block.kind()) {
            return Err(Mismatch::Other);
        }
        let number = number.map_or(self.state.number, |number| number ^ self.state.first_number);
        require(block.number().is_none_or(|got| got == number), || format!("its block number should be {number}"))?;
        let cid = Block::parse(sent).and_then(|command| command.cid());
        require(block.cid() == cid, || {
            cid.map_or("it should have no CID".into(), |cid| format!("its CID should be {cid}"))
        })?;
        let has_nad = self.state.awaits_nad && pcb < ACK;
        require(block.nad.is_some() == has_nad, || format!("it should have {} NAD", if has_nad { "a" } else { "no" }))
    }

    fn compare_content(
        &self,
        bench: &mut Bench<'_>,
        block: &Block,
        content: &Content,
        is_chained: bool,
    ) -> Result<(), Mismatch> {
        let chaining = || {
            require(block.is_chained() == is_chained, || format!("its chaining bit should be {}", u8::from(is_chained)))
        };
        let test = match content {
            Content::Any => return chaining(),
            Content::Bytes(pattern) => {
                return chaining().and(require(pattern.matches(&block.inf), || "its data differ".into()));
            }
            Content::Response(test) => *test,
        };
        let so_far = [&self.state.response[..], &block.inf].concat();
        require(block.is_chained() || !so_far.is_empty(), || "the response is empty".into())?;
        let response = match self.response(test) {
            Err(Stop::Failed { .. } | Stop::NotRun(_)) if test == CommandId::One => None,
            response => response.map_err(Mismatch::Unsuited)?,
        };
        match &response {
            Some(Response::Learnt(_)) if self.state.history != History::Only(test) => {}
            Some(response) => response.check(&so_far, !block.is_chained()).map_err(Mismatch::Flawed)?,
            None if self.state.has_chained => {
                bench.mark_not_run("the response to a chained command has nothing to be compared with; declare it");
            }
            None => {}
        }
        if test == CommandId::Long {
            return Ok(());
        }
        // A card may chain in smaller blocks than it has to.
        if block.is_chained() && !is_chained && response.is_none_or(|response| so_far.len() < response.len()) {
            let reason = "the response takes more blocks than the scenario has; declare a command with a shorter one";
            return Err(Mismatch::Unsuited(Stop::NotRun(reason.to_owned())));
        }
        chaining()
    }
}

fn fits(frame: &Frame, fsd: usize) -> Result<(), Mismatch> {
    require(frame.data.len() <= fsd, || format!("it is longer than the FSD of {fsd} bytes"))
}

pub(super) fn is_information(block: &Block) -> bool {
    block.kind() == BlockKind::Information
}
