//! `proxscope test pcd`.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::{ArgGroup, Args};
use proxscope_conformance::Profile;
use proxscope_conformance::pcd::{self, PassiveTester, ReaderTester};
use proxscope_conformance::report::Report;
use proxscope_conformance::scenario::{Progress, Scenario, Script};
use proxscope_decoders::Side;
use proxscope_recordings::{SampleFormat, parse_seconds};

use super::exercise::{Exercise, TestFrames};
use super::{SuiteArgs, SuiteRun, device_report};
use crate::commands::Verdict;
use crate::commands::report::ReportFiles;
use crate::commands::run::{self, Prepared};
use crate::device::pcsc::PcscReader;
use crate::device::{Device, DeviceArgs};
use crate::output::{self, Detail, Format, ScenarioPrinter};
use crate::pipeline::{Notice, Observation, Options};
use crate::source::{SourceArgs, parse_duration};

const READERS: &str = "The reader: soapy:driver=NAME, exec:COMMAND, serial:PORT, tcp:HOST:PORT, pcsc:NAME with --rx, or sim:reader with options, as in sim:reader,fault=NAME";
const PASSIVE: &str = "Judged from a capture: a pass covers only the cases that occurred in it.";

/// Play the card and test a reader, or judge a capture of one
///
/// Runs the scenarios of Annexes H and J of ISO/IEC 10373-6, or with --profile epassport the plan of Annex M. A radio
/// is too slow to answer as a card, so through one only the tests without an answer run; judge a capture for the rest.
/// The exit status is 1 if the reader fails.
#[derive(Args, Debug)]
#[command(group = ArgGroup::new("reader").required(true).args(["source", "device"]))]
#[command(mut_arg("device", |arg| arg.help(READERS)))]
#[command(mut_arg("only", |arg| arg.help("Run only these scenarios or clauses, such as H.17,H.4.3")))]
#[command(after_help = "Examples:
  proxscope test pcd --device sim:reader
  proxscope test pcd --device sim:reader,fault=no-recovery --only H.4.3
  proxscope test pcd --device pcsc: --rx soapy:driver=airspy
  proxscope test pcd capture.wav --report reader.html")]
pub(super) struct Pcd {
    /// Judge a capture of the reader with a real card, in place of --device: a file, -, soapy:driver=NAME or sim:demo
    source: Option<PathBuf>,

    /// With a soapy: device, the command that gives the reader its orders [default: ask the operator]
    #[arg(long, value_name = "COMMAND", conflicts_with = "source")]
    upper: Option<String>,

    #[command(flatten)]
    suite: SuiteArgs,

    #[command(flatten)]
    device: DeviceArgs,

    #[command(flatten)]
    capture: CaptureArgs,
}

#[derive(Args, Debug)]
#[group(conflicts_with = "device")]
#[command(next_help_heading = "Capture")]
struct CaptureArgs {
    /// Layout of raw samples: cu8, cs8, cs16 or cf32 for IQ, rs16 or rf32 for real, ...
    #[arg(long, value_name = "FORMAT")]
    sample_format: Option<SampleFormat>,

    /// Channel of a file (name, or number from 1) or of a radio (number from 0)
    #[arg(long, value_name = "NAME|N")]
    channel: Option<String>,

    /// Begin this far into a recording, such as 1.5s
    #[arg(long, value_name = "TIME", value_parser = parse_seconds)]
    start: Option<f64>,

    /// Stop after this much signal, such as 20ms or 8h [default: no limit]
    #[arg(long, value_name = "TIME", value_parser = parse_duration)]
    duration: Option<f64>,
}

impl Pcd {
    pub(super) fn run(self, format: Format) -> Result<Verdict> {
        let profile = self.suite.profile.load()?;
        let built_in = match profile.name() {
            "epassport" => pcd::passport_plan(),
            "nmda" => pcd::nmda_plan(),
            _ => pcd::suite(),
        };
        let script = self.suite.script::<ReaderTester>(built_in)?;
        let scenarios = script.select(&self.suite.only)?;
        let source = self.watched()?;
        let files = self.suite.reserve_reports(source.as_ref().map(|args| args.source.as_path()), &self.device)?;
        match &source {
            Some(source) => self.judge(source, &script, scenarios, profile, files, format),
            None => self.play(&script, scenarios, profile, files, format),
        }
    }

    /// The source to judge, unless the scenarios are played.
    fn watched(&self) -> Result<Option<SourceArgs>> {
        if self.device.pcsc().is_some() {
            ensure!(self.upper.is_none(), "--upper needs a soapy: device; the others take orders themselves");
            let needs_rx = "a pcsc: reader is judged by what a radio hears of it; give --rx soapy:driver=NAME";
            return self.device.listener()?.context(needs_rx).map(Some);
        }
        let Some(source) = &self.source else { return Ok(None) };
        let mut args = self.device.as_source(source)?;
        (args.layout.sample_format, args.layout.channel) = (self.capture.sample_format, self.capture.channel.clone());
        (args.start, args.duration) = (self.capture.start, self.capture.duration);
        Ok(Some(args))
    }

    fn play(
        &self,
        script: &Script,
        scenarios: Vec<&Scenario>,
        profile: Profile,
        files: ReportFiles,
        format: Format,
    ) -> Result<Verdict> {
        let (mut device, tester) = Device::open_reader(&self.device, self.upper.as_deref())?;
        let rate = device.link().rate();
        let report = device_report("test pcd", &self.device, &profile, rate);
        let printer = ScenarioPrinter::new(&scenarios, rate, format, self.suite.verbose)?;
        let mut suite_run = SuiteRun {
            args: &self.suite,
            script,
            scenarios,
            card_type: self.suite.card_type,
            profile,
            printer,
            report,
        };
        let describe =
            |tester: &ReaderTester, report: &mut Report| report.describe("Table H.44", &tester.options_used());
        let played = suite_run.play(device.link(), tester, describe);
        suite_run.conclude(files, played.and(device.close()))
    }

    fn judge(
        &self,
        source: &SourceArgs,
        script: &Script,
        scenarios: Vec<&Scenario>,
        profile: Profile,
        files: ReportFiles,
        format: Format,
    ) -> Result<Verdict> {
        ensure!(self.suite.script.is_none(), "a script has to be played; give --device in place of a capture or pcsc:");
        ensure!(self.suite.case.is_none(), "a case has to be played; give --device in place of a capture or pcsc:");
        let reader = self.device.pcsc().map(PcscReader::open).transpose()?;
        let source = run::open(source)?;
        let (rate, mut report) = (source.info.rate, ReportFiles::blank("test pcd", &source.info, &profile));
        report.note(PASSIVE);
        output::tell(&Notice::Note(PASSIVE.to_owned()));

        let (mut tester, mut other_breaches) = (PassiveTester::new(script, &scenarios, rate), 0);
        let (waveforms, record) = (files.has_plots(), self.device.recording());
        let options = Options { profile: Some(profile.clone()), waveforms, record, ..Options::default() };
        let prepared = Prepared::without_logs(source, options)?;
        let (detail, mut heard) =
            (if self.suite.verbose { Detail::Frames } else { Detail::Nothing }, TestFrames::default());
        let has_reader = reader.is_some();
        let observe = |one: &Observation| {
            report.observe(&one.event, one.meaning.as_ref());
            let findings = if has_reader { heard.findings(one) } else { one.findings.clone() };
            let counted = tester.push(&one.event, one.meaning.as_ref(), &findings);
            counted.iter().for_each(|finding| report.add(finding));
            let breaches = findings.iter().filter(|finding| finding.is_failure() && finding.side() == Side::Pcd);
            other_breaches += breaches.filter(|finding| !counted.contains(finding)).count() as u64;
        };
        let (outcome, exercised) = match reader {
            None => (prepared.print(format, detail, observe)?, Ok(())),
            Some(mut reader) => {
                let mut exercise = Exercise::default();
                let ended = prepared.print_during(format, detail, observe, || exercise.run(&mut reader))?;
                report.describe("Reader", &reader.name);
                exercise.describe(&heard, &mut report);
                ended
            }
        };

        let mut printer = ScenarioPrinter::new(&scenarios, rate, format, false)?;
        for result in tester.results(self.suite.card_type) {
            report.add_scenario(&result);
            printer.show(Progress::Result(&result));
        }
        if other_breaches > 0 {
            let times = output::counted(other_breaches, "time");
            let warning =
                format!("outside these scenarios, the reader broke a rule {times}; `proxscope check` shows which");
            report.note(&warning);
            output::tell(&Notice::Warning(warning));
        }
        let suite_run = SuiteRun {
            args: &self.suite,
            script,
            scenarios,
            card_type: self.suite.card_type,
            profile,
            printer,
            report,
        };
        suite_run.conclude(files, outcome.error.map_or(exercised, Err))
    }
}
