//! Whole commands and their responses.

use proxscope_decoders::protocol::Block;
use proxscope_decoders::protocol::build::{ACK, CHAINED, I_BLOCK};

use super::CardTester;
use super::command::Command;
use super::expected::{Answer, Pattern};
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
        if let Some(terminal) = bench.terminal() {
            return Ok(terminal.transmit(apdu)?);
        }
        let information = [Answer::block(I_BLOCK, false), Answer::block(I_BLOCK, true)];
        let mut parts = apdu.chunks(self.card().offer.map_or(16, |offer| offer.fsc) - 4);
        let last = parts.next_back().unwrap_or_default();
        parts.try_for_each(|part| {
            self.expect(bench, Command::block(I_BLOCK | CHAINED, part), &[Answer::block(ACK, false)])
        })?;
        self.expect(bench, Command::block(I_BLOCK, last), &information)?;
        for _ in 0..MOST_BLOCKS {
            if !self.state.last_block.as_ref().is_some_and(Block::is_chained) {
                return Ok(std::mem::take(&mut self.state.response));
            }
            self.expect(bench, Command::block(ACK, &[]), &information)?;
        }
        Err(Stop::failed("the end of the response", format!("a chain of more than {MOST_BLOCKS} blocks")))
    }
}
