//! `proxscope test`: what the suites of both sides have in common.

mod pcd;
mod picc;

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, Subcommand};
use proxscope_conformance::Profile;
use proxscope_conformance::link::Link;
use proxscope_conformance::report::Report;
use proxscope_conformance::scenario::{Progress, Runner, Scenario, Script, Tester};
use proxscope_decoders::CardType;

use super::Verdict;
use super::check::ProfileArgs;
use super::report::{ReportArgs, ReportFiles};
use super::send::parse_type;
use crate::output::{self, Format, ScenarioPrinter};

#[derive(Args, Debug)]
pub(super) struct Test {
    #[command(subcommand)]
    side: Tested,
}

#[derive(Subcommand, Debug)]
enum Tested {
    /// Play the reader, and test a card by ISO/IEC 10373-6
    Picc(picc::Picc),
    /// Play the card and test a reader, or judge a capture of one
    Pcd(pcd::Pcd),
}

impl Test {
    pub(super) fn run(self, format: Format) -> Result<Verdict> {
        match self.side {
            Tested::Picc(command) => command.run(format),
            Tested::Pcd(command) => command.run(format),
        }
    }
}

#[derive(Args, Debug)]
struct SuiteArgs {
    /// Run only these scenarios or clauses, such as G.2,G.5.3
    #[arg(long, value_name = "ID,...", value_delimiter = ',')]
    only: Vec<String>,

    /// Test only this signalling: a or b [default: whichever the device speaks]
    #[arg(long = "type", value_name = "TYPE", value_parser = parse_type)]
    card_type: Option<CardType>,

    /// Run the scenarios of this TOML file in place of the built-in ones
    #[arg(long, value_name = "FILE")]
    script: Option<PathBuf>,

    #[command(flatten)]
    profile: ProfileArgs,

    /// Also print every frame
    #[arg(short, long, help_heading = "Output")]
    verbose: bool,

    #[command(flatten)]
    report: ReportArgs,
}

impl SuiteArgs {
    /// `built_in`, or the user's script on top of it.
    fn script<P: Tester>(&self, built_in: Script) -> Result<Script> {
        Ok(match &self.script {
            Some(path) => built_in.load::<P>(path)?,
            None => built_in,
        })
    }
}

/// A run whose input has all been checked.
struct Campaign<'a> {
    script: &'a Script,
    scenarios: Vec<&'a Scenario>,
    card_type: Option<CardType>,
    profile: Profile,
    printer: ScenarioPrinter,
    report: Report,
}

impl Campaign<'_> {
    /// Plays the scenarios, printing each result as it comes. `describe` may add what the tester has learnt.
    fn play<P: Tester>(
        &mut self,
        link: &mut dyn Link,
        player: P,
        describe: impl FnOnce(&P, &mut Report),
    ) -> Result<()> {
        let mut runner = Runner::new(link, self.profile.clone(), player, self.script);
        let outcome = runner.run(&self.scenarios, self.card_type, |progress| {
            match progress {
                Progress::Observed(observed) => self.report.add_observed(observed),
                Progress::Result(result) => self.report.add_scenario(result),
                _ => {}
            }
            self.printer.show(progress);
        });
        describe(runner.tester(), &mut self.report);
        Ok(outcome.map(drop)?)
    }

    /// Saves and sums up what was found, also if the run `ended` in an error.
    fn conclude(mut self, files: ReportFiles, ended: Result<()>) -> Result<Verdict> {
        if let Err(error) = &ended {
            self.report.cut_short(&format!("{error:#}"));
        }
        let saved = files.write(&self.report);
        let printed = self.printer.finish(&self.report, self.profile.name(), ended.is_ok());
        ended.and(saved)?;
        match printed {
            Err(error) if !output::is_closed_pipe(&error) => Err(error),
            _ if self.report.has_failure() => Ok(Verdict::Failed),
            _ => Ok(Verdict::Done),
        }
    }
}
