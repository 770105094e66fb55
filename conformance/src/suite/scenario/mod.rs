//! Scenarios as data, and the engine that runs them against either side of the link.
//!
//! A [`Script`] is a TOML file of [`Scenario`]s, whose steps are lines of text. A [`Runner`] knows their shape:
//! variables, routines, conditions, retries and verdicts. What the words mean is up to its [`Tester`], and every frame
//! is checked against the passive rules. `docs/scripts.md` describes the format, and [`picc`](crate::suite::picc) has an example.

mod bench;
mod budget;
mod case;
mod cases;
mod evidence;
mod failure;
mod line;
mod result;
mod runner;
mod script;
mod verdict;
pub(crate) mod words;

use proxscope_decoders::{CardType, Side};

pub(crate) use bench::{Bench, Received};
pub(crate) use evidence::{cause_of, mismatch_of};
pub use failure::Failure;
pub(crate) use line::{Line, Phrase};
pub use result::ScenarioResult;
pub use runner::{Progress, Runner};
pub use script::{Scenario, Script, ScriptError};
pub use verdict::{CaseCounts, ScenarioVerdict};

use crate::Rule;
use crate::link::LinkError;
pub use crate::suite::tester::Tester;

/// Parses and runs the steps of one side: a reader that tests cards, or a card that tests readers.
pub(crate) trait Interpreter {
    /// A parsed line.
    type Step;
    /// The side that it plays.
    const SIDE: Side;
    /// The names that conditions may use.
    const FACTS: &[&str];

    /// Whether the standard monitors `rule` in every scenario (G.1.5 for a card, H.5 for a reader).
    fn is_monitored(rule: Rule) -> bool;

    /// Reads a line, before anything is sent. The error is a message for the script's author.
    fn parse(line: &Line) -> Result<Self::Step, String>;

    /// Learns what it can of the device, once, and says whether the device speaks this type at all.
    fn identify(&mut self, bench: &mut Bench<'_>, card_type: CardType) -> Result<bool, Stop>;

    /// Gets ready for a case, or for another attempt at one. Nothing of an earlier case may linger in the device.
    fn begin(&mut self, bench: &mut Bench<'_>, card_type: CardType) -> Result<(), Stop>;

    /// The value of one of [`Self::FACTS`], with 0 for no, and a sentence that states it.
    fn fact(&self, name: &str) -> Result<(u32, String), Stop>;

    /// Carries out a step.
    fn play(&mut self, bench: &mut Bench<'_>, step: &Self::Step) -> Result<(), Stop>;

    /// Adds what it has gathered over all the cases of a scenario.
    fn conclude(&mut self, _result: &mut ScenarioResult) {}
}

/// Why a case did not reach its end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    /// The device under test failed.
    Failed {
        /// What it should have done.
        expected: String,
        /// What it did.
        received: String,
    },
    /// The scenario ends here for this device, with no fault.
    Finished,
    /// The program under test died, and has been started again.
    Crashed(String),
    /// The case does not concern this device.
    NotApplicable(String),
    /// The tester lacks something that the case needs.
    NotRun(String),
    /// The tester lost samples or could not read the answer. The case starts over, and is `not_run` if that keeps happening.
    Spoiled(String),
    /// The device made a random choice that the case cannot use. It starts over, and fails if that keeps happening.
    Redraw(String),
    /// The run cannot go on.
    Broken(String),
}

impl Stop {
    /// A [`Stop::Failed`].
    pub(crate) fn failed(expected: impl Into<String>, received: impl Into<String>) -> Self {
        Self::Failed { expected: expected.into(), received: received.into() }
    }
}

impl From<LinkError> for Stop {
    fn from(error: LinkError) -> Self {
        match error {
            LinkError::Spoiled(why) => Self::Spoiled(why),
            LinkError::Unable(why) => Self::NotRun(why),
            LinkError::Crashed(why) => Self::Crashed(why),
            LinkError::Broken(why) => Self::Broken(why),
        }
    }
}
