//! `send --repeat`: how often activation and each command succeed, which are NMDA's cross tests T1 and T2.

use std::collections::BTreeMap;
use std::io::{self, Write};

use anyhow::{Result, bail};
use proxscope_conformance::cross::{Counter, Score};
use proxscope_conformance::scenario::ScenarioVerdict;
use serde_json::json;

use super::frame_args::FrameArgs;
use crate::commands::Verdict;
use crate::device::pcsc::{self, PcscReader};
use crate::output::{self, Format};
use crate::reader::{Error, Reader, ShapeArgs};

const MOST_SPOILED: usize = 5;

/// A reader that can start over. [`Error::Card`] is a failed attempt.
pub(super) trait Repeatable {
    fn restart(&mut self, orders: &FrameArgs) -> Result<(), Error>;

    fn command(&mut self, apdu: &[u8]) -> Result<(), Error>;
}

#[derive(Clone, Default)]
pub(super) struct Attempts {
    activations: Score,
    /// By instruction.
    commands: BTreeMap<u8, Score>,
    /// How often each thing went wrong.
    errors: BTreeMap<String, u64>,
}

impl Attempts {
    /// An attempt that the tester's own radio spoiled does not count.
    pub(super) fn make(&mut self, reader: &mut impl Repeatable, orders: &FrameArgs, count: u32) -> Result<()> {
        let mut spoiled = 0;
        while self.activations.attempts < count.into() {
            let mut next = self.clone();
            match next.attempt(reader, orders) {
                Ok(()) => spoiled = 0,
                Err(Error::Card(why)) => *next.errors.entry(why).or_default() += 1,
                Err(Error::Spoiled(_)) if spoiled + 1 < MOST_SPOILED => {
                    spoiled += 1;
                    continue;
                }
                Err(error) => bail!(error),
            }
            *self = next;
        }
        Ok(())
    }

    fn attempt(&mut self, reader: &mut impl Repeatable, orders: &FrameArgs) -> Result<(), Error> {
        let restarted = reader.restart(orders);
        self.activations.count(restarted.is_ok());
        restarted?;
        orders.apdu.iter().try_for_each(|apdu| {
            let sent = reader.command(apdu);
            self.commands.entry(*apdu.get(1).unwrap_or(&apdu[0])).or_default().count(sent.is_ok());
            sent
        })
    }

    /// Prints the scores, which hold for what came before any error.
    pub(super) fn conclude(self, format: Format, made: Result<()>) -> Result<Verdict> {
        let mut counter = Counter::default();
        counter.add(self.activations, &self.commands);
        let (t1, t2, out) = (counter.activation(None), counter.commands(), &mut io::stdout());
        let printed = match format {
            Format::Text => {
                let tests = [("T1, activation", &t1), ("T2, commands", &t2)];
                let scores = tests.into_iter().filter(|(_, test)| test.score.attempts > 0).map(|(title, test)| {
                    let why = test.reason.as_ref().map_or(String::new(), |reason| format!(": {reason}"));
                    format!("{title:<15} {}/{} {}{why}", test.score.successes, test.score.attempts, test.verdict)
                });
                let errors =
                    self.errors.iter().map(|(why, &count)| format!("  {}: {why}", output::counted(count, "time")));
                scores.chain(errors).try_for_each(|line| writeln!(out, "{line}"))
            }
            Format::Jsonl => {
                let Self { commands, errors, .. } = &self;
                let record = json!({"kind": "repeat", "t1": t1, "t2": t2, "instructions": commands, "errors": errors});
                output::write_record(out, &record)
            }
        };
        let has_failure = [t1, t2].iter().any(|test| test.verdict == ScenarioVerdict::Fail);
        Verdict::of(has_failure, made.err().or(printed.err().map(Into::into)))
    }
}

impl Repeatable for Reader {
    fn restart(&mut self, orders: &FrameArgs) -> Result<(), Error> {
        self.power_off()?;
        self.shape = ShapeArgs::default();
        match self.sense(orders.card_type())? {
            None => return Err(Error::Card(format!("no Type {} card answered", orders.card_type()))),
            Some(card) if card.supports_part4 => self.activate(orders.divisor)?,
            Some(_) if orders.apdu.is_empty() => {}
            Some(_) => return Err(Error::Usage("the card does not speak ISO/IEC 14443-4, which --apdu needs".into())),
        }
        self.shape = orders.shape.clone();
        Ok(())
    }

    fn command(&mut self, apdu: &[u8]) -> Result<(), Error> {
        self.transmit(apdu).map(drop)
    }
}

impl Repeatable for PcscReader {
    fn restart(&mut self, _: &FrameArgs) -> Result<(), Error> {
        self.activate().map_err(blame)
    }

    fn command(&mut self, apdu: &[u8]) -> Result<(), Error> {
        self.transmit(apdu).map(drop).map_err(blame)
    }
}

fn blame(error: pcsc::Error) -> Error {
    match error {
        pcsc::Error::Reader(why) => Error::Device(why),
        card => Error::Card(card.to_string()),
    }
}
