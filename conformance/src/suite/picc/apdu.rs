//! Whole commands and their responses.

use proxscope_decoders::protocol::Block;

use super::CardTester;
use super::bends::Bends;
use super::command::{BlockCommand, Command};
use super::expected::{Answer, Content, Expected, Pattern};
use crate::link::coding::{ACK, CHAINED, I_BLOCK};
use crate::suite::scenario::{Bench, Stop, words};

const MOST_BLOCKS: usize = 8192;

impl CardTester {
    pub(super) fn check_apdu(&mut self, bench: &mut Bench<'_>, apdu: &[u8], patterns: &[Pattern]) -> Result<(), Stop> {
        let response = self.apdu(bench, apdu)?;
        if patterns.is_empty() || patterns.iter().any(|pattern| pattern.matches(&response)) {
            return Ok(());
        }
        let expected: Vec<_> = patterns.iter().map(|pattern| pattern.text.as_str()).collect();
        Err(Stop::failed(expected.join(" or "), words::shown(&response)))
    }

    /// Sends a command and gathers its response, with chaining and extensions but no error recovery.
    pub(super) fn apdu(&mut self, bench: &mut Bench<'_>, apdu: &[u8]) -> Result<Vec<u8>, Stop> {
        let expect = |pcb, is_chained, text: &str| {
            let inf = Content::Bytes(Pattern::parse("..").expect("a pattern"));
            Expected {
                text: text.to_owned(),
                answer: Answer::Block { pcb, number: None, is_chained, inf },
                is_unlucky: false,
            }
        };
        let information = [expect(I_BLOCK, false, "an I-block"), expect(I_BLOCK, true, "a chained one")];
        let mut send = |tester: &mut Self, pcb, inf: &[u8], expected: &[Expected]| {
            tester.converse(bench, &Command::Block(BlockCommand::new(pcb, inf)), &Bends::default(), expected)
        };
        let mut parts = apdu.chunks(self.known().offer.map_or(16, |offer| offer.fsc) - 4);
        let last = parts.next_back().unwrap_or_default();
        parts.try_for_each(|part| send(self, I_BLOCK | CHAINED, part, &[expect(ACK, false, "R(ACK)")]))?;
        send(self, I_BLOCK, last, &information)?;
        for _ in 0..MOST_BLOCKS {
            if !self.talk.last_block.as_ref().is_some_and(Block::is_chained) {
                return Ok(std::mem::take(&mut self.talk.response));
            }
            send(self, ACK, &[], &information)?;
        }
        Err(Stop::failed("the end of the response", format!("a chain of more than {MOST_BLOCKS} blocks")))
    }
}
