//! The test commands, and the responses that they must get.
//!
//! A response that is not declared is learnt before the scenarios, from exchanges without chaining. Otherwise a card
//! that loses part of a chain would pass, as long as it answered something.

use proxscope_decoders::protocol::Block;
use proxscope_decoders::protocol::build::{ACK, I_BLOCK};

use super::CardTester;
use super::command::Command;
use super::declaration::CommandId;
use super::expected::{Answer, Content};
use crate::suite::scenario::{Bench, Stop, words};

/// A response is sampled after this many power-ups, since it may hold a random number or a counter.
const POWER_UPS: usize = 2;
/// The PCB and the CRC.
const BLOCK_OVERHEAD: usize = 3;

/// What the response to a test command is known to be.
#[derive(Clone, Debug)]
pub(super) enum Response {
    Declared(Vec<u8>),
    /// One or more samples. Only what they agree in is required.
    Learnt(Vec<Vec<u8>>),
}

impl Response {
    /// Its length, or the least that was seen.
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Declared(bytes) => bytes.len(),
            Self::Learnt(samples) => samples.iter().map(Vec::len).min().unwrap_or(0),
        }
    }

    /// Compares the bytes `so_far`, which are all if `is_whole`. The error says what they should be.
    pub(super) fn check(&self, so_far: &[u8], is_whole: bool) -> Result<(), String> {
        let require =
            |holds: bool, what: &str, value: String| if holds { Ok(()) } else { Err(format!("{what} {value}")) };
        let is_same = |bytes: &[u8]| if is_whole { bytes == so_far } else { bytes.starts_with(so_far) };
        let samples = match self {
            Self::Declared(bytes) => return require(is_same(bytes), "the declared response is", words::shown(bytes)),
            Self::Learnt(samples) => samples,
        };
        let (first, status) = (&samples[0], |bytes: &[u8]| bytes[bytes.len().saturating_sub(2)..].to_vec());
        let what = "without chaining or errors the response";
        if samples.len() > 1 && samples.iter().all(|sample| sample == first) {
            return require(is_same(first), what, format!("was {}", words::shown(first)));
        }
        if samples.iter().all(|sample| sample.len() == first.len()) {
            let fits = so_far.len() == first.len() || !is_whole && so_far.len() < first.len();
            require(fits, what, format!("had {} bytes, not {}", first.len(), so_far.len()))?;
        }
        let has_status = is_whole && samples.iter().all(|sample| status(sample) == status(first));
        require(
            !has_status || status(so_far) == status(first),
            what,
            format!("ended in {}", words::shown(&status(first))),
        )
    }
}

/// The commands that the card has had since its activation. A learnt response holds only if no other came before.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum History {
    Empty,
    Only(CommandId),
    Mixed,
}

impl History {
    /// After `test`, or after some other command.
    pub(super) fn with(self, test: Option<CommandId>) -> Self {
        test.map(Self::Only).filter(|&only| self == Self::Empty || self == only).unwrap_or(Self::Mixed)
    }
}

impl CardTester {
    /// Samples the responses to command1 and command2, where they are not declared.
    pub(super) fn learn_responses(&mut self, bench: &mut Bench<'_>) -> Result<(), Stop> {
        for test in [CommandId::One, CommandId::Two] {
            if !self.declaration.command(test).is_ok_and(|command| command.response.is_none()) {
                continue;
            }
            let mut samples = Vec::new();
            let response = match (0..POWER_UPS).try_for_each(|_| self.sample(bench, test, &mut samples)) {
                Err(stop @ (Stop::Spoiled(_) | Stop::Broken(_) | Stop::Crashed(_))) => return Err(stop),
                Err(stop) if samples.is_empty() => Err(stop),
                _ => Ok(Response::Learnt(samples)),
            };
            self.card_mut().responses.push((test, response));
        }
        Ok(())
    }

    fn sample(&mut self, bench: &mut Bench<'_>, test: CommandId, samples: &mut Vec<Vec<u8>>) -> Result<(), Stop> {
        self.activate(bench)?;
        self.prepare(bench, test)?;
        // The scenarios send command1 several times in a row.
        for _ in 0..if test == CommandId::One { 3 } else { 1 } {
            let response = self.apdu(bench, &self.test_bytes(test)?)?;
            match (test, &response[..]) {
                (CommandId::Two, [0x69, 0x82]) => return Err(super::passport::needs_keys()),
                (CommandId::Two, [] | [_] | [_, _]) => {
                    let got = words::shown(&response);
                    return Err(Stop::NotRun(format!("command2 got only {got}; declare one with a long response")));
                }
                _ => samples.push(response),
            }
        }
        Ok(())
    }

    /// What the response to `test` is, if that was declared or sampled. The error is why sampling failed.
    pub(super) fn response(&self, test: CommandId) -> Result<Option<Response>, Stop> {
        self.card().check_identified()?;
        match self.declaration.command(test).map_err(Stop::NotRun)?.response {
            Some(declared) => Ok(Some(Response::Declared(declared.0))),
            None => self.card().responses.iter().find(|(one, _)| *one == test).map(|(_, it)| it.clone()).transpose(),
        }
    }

    /// Sends what must come before a test command. Block numbers then count from here.
    pub(super) fn prepare(&mut self, bench: &mut Bench<'_>, test: CommandId) -> Result<(), Stop> {
        let (command, history) = (self.declaration.command(test).map_err(Stop::NotRun)?, self.state.history);
        command.setup.iter().try_for_each(|apdu| self.apdu(bench, &apdu.0).map(drop))?;
        if command.secure {
            self.authenticate(bench)?;
        }
        let bytes = if command.secure { self.protect(&command.apdu.0)? } else { command.apdu.0 };
        (self.state.prepared, self.state.history) = (Some((test, bytes)), history.with(Some(test)));
        self.state.first_number = self.state.number;
        Ok(())
    }

    pub(super) fn test_bytes(&self, test: CommandId) -> Result<Vec<u8>, Stop> {
        match &self.state.prepared {
            Some((prepared, bytes)) if *prepared == test => Ok(bytes.clone()),
            _ => self.declaration.command(test).map(|command| command.apdu.0).map_err(Stop::NotRun),
        }
    }

    /// Follows the card's chain until it has sent more than one frame of the FSD holds. A shorter response cannot
    /// show whether the card keeps to that size.
    pub(super) fn fill_frame(&mut self, bench: &mut Bench<'_>) -> Result<(), Stop> {
        while self.state.response.len() + BLOCK_OVERHEAD <= self.state.fsd {
            let length = self.state.response.len();
            if self.state.last_block.as_ref().is_some_and(Block::is_chained) {
                let inf = Content::Response(CommandId::Long);
                let more = Answer::Block { pcb: I_BLOCK, number: None, is_chained: false, inf };
                self.expect(bench, Command::block(ACK, &[]), &[more])?;
            }
            if self.state.response.len() == length {
                return Err(Stop::NotRun(format!(
                    "a response of {length} bytes does not fill the larger frames; declare a long_command with a longer one"
                )));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_response_that_varies_is_held_to_its_length_and_status() {
        let random = Response::Learnt(vec![vec![1, 2, 0x90, 0], vec![3, 4, 0x90, 0]]);
        assert!(random.check(&[5, 6, 0x90, 0], true).is_ok() && random.check(&[5], false).is_ok());
        assert!(random.check(&[5, 0x90, 0], true).is_err() && random.check(&[5, 6, 0x6D, 0], true).is_err());
        let steady = Response::Learnt(vec![vec![1, 2, 0x90, 0]; 2]);
        assert!(steady.check(&[1, 2], false).is_ok() && steady.check(&[1, 3], false).is_err());
    }
}
