//! `proxscope test`: what the suites of both sides have in common.

mod exercise;
mod pcd;
mod picc;
mod repeat;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use clap::{Args, Subcommand};
use proxscope_conformance::Profile;
use proxscope_conformance::link::Link;
use proxscope_conformance::report::Report;
use proxscope_conformance::scenario::{Progress, Runner, Scenario, ScenarioVerdict, Script, Tester};
use proxscope_decoders::{CardType, SampleRate};
use proxscope_recordings::SampleWriter;

use self::repeat::Repeat;
use super::Verdict;
use super::flags::{self, ProfileArgs};
use super::protect::protect;
use super::report::{ReportArgs, ReportFiles, SIMULATED};
use crate::device::DeviceArgs;
use crate::output::{self, Format, ScenarioPrinter};
use crate::pipeline::Notice;

const THROUGH_PCSC: &str = "An ordinary reader carried the APDUs. It hides the card's type: that is as declared, or A.";
const NOTHING_JUDGED: &str = "nothing was judged, so exit status 0 is not a pass; each scenario says why";

/// Run the conformance tests of ISO/IEC 10373-6 on a card or a reader
#[derive(Args, Debug)]
#[command(after_help = "Examples:
  proxscope test picc --device sim:card-a
  proxscope test pcd --device sim:reader")]
pub(super) struct Test {
    #[command(subcommand)]
    side: Tested,
}

#[derive(Subcommand, Debug)]
enum Tested {
    Picc(picc::Picc),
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

    /// Run only this case of that scenario, as a failure numbers it
    #[arg(long, value_name = "N", requires = "only")]
    case: Option<usize>,

    /// Exit with status 1 also if a mandatory test was not run
    #[arg(long)]
    strict: bool,

    /// Test only this signalling: a or b [default: whichever the device speaks]
    #[arg(long = "type", value_name = "TYPE", value_parser = flags::card_type(), hide_possible_values = true)]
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

    /// Opens the report files, if neither they nor the recording would replace the script or the other `input`.
    fn reserve_reports(&self, input: Option<&Path>, device: &DeviceArgs) -> Result<ReportFiles> {
        let mut written: Vec<_> = device.record.iter().flat_map(SampleWriter::paths).collect();
        written.extend(device.exec.exec_log.clone());
        written.extend_from_slice(self.report.paths());
        for read in [input, self.script.as_deref()] {
            protect(read.unwrap_or(Path::new("")), &written, device.force)?;
        }
        self.report.reserve(device.force)
    }
}

/// A report that says only what the device is.
fn device_report(command: &str, device: &DeviceArgs, profile: &Profile, rate: SampleRate) -> Report {
    let name = device.device.as_deref().unwrap_or_default();
    let mut report = Report::new(command, name, profile, rate);
    match name.split_once(':') {
        Some(("sim", _)) => report.note(SIMULATED),
        Some(("pcsc", _)) => report.note(THROUGH_PCSC),
        _ if device.is_protocol_stack() => {
            report.note("The program gave the bytes and delays; the framing is proxscope's.")
        }
        _ => {}
    }
    report
}

/// A run whose input has all been checked.
struct SuiteRun<'a> {
    args: &'a SuiteArgs,
    script: &'a Script,
    scenarios: Vec<&'a Scenario>,
    card_type: Option<CardType>,
    profile: Profile,
    printer: ScenarioPrinter,
    report: Report,
}

impl SuiteRun<'_> {
    /// Plays the scenarios, handing each result to the printer and the report. `describe` may add what the tester has learnt.
    fn play<P: Tester>(
        &mut self,
        link: &mut dyn Link,
        tester: P,
        describe: impl FnOnce(&P, &mut Report),
    ) -> Result<()> {
        let mut runner = Runner::new(link, self.profile.clone(), tester, self.script);
        self.args.case.into_iter().for_each(|number| runner.only_case(number));
        let (repeat, mut place) = (Repeat::of_this_run(), None);
        let outcome = runner.run(&self.scenarios, self.card_type, |progress| match progress {
            Progress::Result(result) => {
                let mut result = result.clone();
                repeat.add_to(&mut result);
                self.report.add_scenario(&result);
                self.printer.show(Progress::Result(&result));
                place = None;
            }
            _ => {
                match progress {
                    Progress::Observed(observed) => self.report.add_observed(observed),
                    Progress::Case(scenario, done, _) => {
                        place = Some(format!("in scenario {}, case {}", scenario.id, done + 1))
                    }
                    _ => {}
                }
                self.printer.show(progress);
            }
        });
        describe(runner.tester(), &mut self.report);
        match place {
            Some(place) => outcome.map(drop).context(place),
            None => Ok(outcome.map(drop)?),
        }
    }

    /// Saves and sums up what was found, also if the run `ended` in an error.
    fn conclude(mut self, files: ReportFiles, ended: Result<()>) -> Result<Verdict> {
        if let Err(error) = &ended {
            self.report.cut_short(&format!("{error:#}"));
        }
        if self.args.strict {
            self.report.require_complete();
        }
        let saved = files.write(&self.report);
        let printed = self.printer.finish(&self.report, self.profile.name(), ended.is_ok());
        ended.and(saved)?;
        if !self.report.has_failure() && self.report.scenario_count(ScenarioVerdict::Pass) == 0 {
            output::tell(&Notice::Warning(NOTHING_JUDGED.to_owned()));
        }
        Verdict::of(self.report.has_failure() || self.args.strict && !self.report.is_complete(), printed.err())
    }
}
