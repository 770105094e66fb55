//! `proxscope test pcd`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{ArgGroup, Args};
use proxscope_conformance::Profile;
use proxscope_conformance::pcd::{self, Onlooker, ReaderTester};
use proxscope_conformance::report::Report;
use proxscope_conformance::scenario::{Progress, Scenario, Script};
use proxscope_decoders::Side;
use proxscope_recordings::{SampleFormat, SampleWriter, parse_seconds};

use super::{Campaign, SuiteArgs};
use crate::commands::Verdict;
use crate::commands::report::ReportFiles;
use crate::commands::run::{self, Prepared, protect};
use crate::device::{Device, DeviceArgs};
use crate::output::{self, Detail, Format, LogArgs, Logs, ScenarioPrinter};
use crate::pipeline::{Notice, Options};

const PASSIVE: &str = "Judged from a capture: a pass covers only the cases that occurred in it.";

#[derive(Args, Debug)]
#[command(
    group = ArgGroup::new("reader").required(true).args(["source", "device"]),
    after_help = "Try it without a radio:  proxscope test pcd --device sim:reader"
)]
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
    /// Layout of raw samples: cu8, cs8, cs16, cf32, ri16_le, ...
    #[arg(long, value_name = "FORMAT")]
    sample_format: Option<SampleFormat>,

    /// Channel of a file (name, or number from 1) or of a radio (number from 0)
    #[arg(long)]
    channel: Option<String>,

    /// Begin this far into a recording, such as 1.5s
    #[arg(long, value_name = "TIME", value_parser = parse_seconds)]
    start: Option<f64>,

    /// Stop after this much signal, such as 20ms or 8h
    #[arg(long, value_name = "TIME", value_parser = parse_seconds)]
    duration: Option<f64>,
}

impl Pcd {
    pub(super) fn run(self, format: Format) -> Result<Verdict> {
        let profile = self.suite.profile.load()?;
        let built_in = if profile.name() == "epassport" { pcd::passport_plan() } else { pcd::suite() };
        let script = self.suite.script::<ReaderTester>(built_in)?;
        let scenarios = script.select(&self.suite.only)?;
        self.protect_inputs()?;
        let files = self.suite.report.reserve(self.device.force)?;
        match &self.source {
            Some(source) => self.judge(source, &script, scenarios, profile, files, format),
            None => self.play(&script, scenarios, profile, files, format),
        }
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
        let (name, rate) = (self.device.device.as_deref().unwrap_or_default(), device.link().rate());
        let mut report = Report::new("test pcd", name, &profile, rate);
        match name.split_once(':') {
            Some(("sim", _)) => report.note("This is a simulation, not a real device."),
            Some(("exec", _)) => report.note("The program gave the bytes and delays; the framing is proxscope's."),
            _ => {}
        }
        let printer = ScenarioPrinter::new(&scenarios, rate, format, self.suite.verbose)?;
        let mut campaign = Campaign { script, scenarios, card_type: self.suite.card_type, profile, printer, report };
        let describe =
            |tester: &ReaderTester, report: &mut Report| report.describe("Table H.44", &tester.options_used());
        let played = campaign.play(device.link(), tester, describe);
        campaign.conclude(files, played.and(device.close()))
    }

    fn judge(
        &self,
        source: &std::path::Path,
        script: &Script,
        scenarios: Vec<&Scenario>,
        profile: Profile,
        files: ReportFiles,
        format: Format,
    ) -> Result<Verdict> {
        ensure!(self.suite.script.is_none(), "a script has to be played; give --device in place of a capture");
        let mut args = self.device.as_source(source)?;
        (args.layout.sample_format, args.layout.channel) = (self.capture.sample_format, self.capture.channel.clone());
        (args.start, args.duration) = (self.capture.start, self.capture.duration);
        let source = run::open(&args)?;
        let (rate, mut report) = (source.info.rate, ReportFiles::blank("test pcd", &source.info, &profile));
        report.note(PASSIVE);
        output::tell(&Notice::Note(PASSIVE.to_owned()));

        let (mut onlooker, mut other_breaches) = (Onlooker::new(script, &scenarios, rate), 0);
        let options = Options { profile: Some(profile.clone()), waveforms: files.has_plots(), ..Options::default() };
        let prepared = Prepared { logs: Logs::open(&LogArgs::default(), false, rate)?, source, options };
        let outcome =
            prepared.print(format, if self.suite.verbose { Detail::Frames } else { Detail::Nothing }, |one| {
                report.observe(&one.event, one.meaning.as_ref());
                let counted = onlooker.push(&one.event, one.meaning.as_ref(), &one.findings);
                counted.iter().for_each(|finding| report.add(finding));
                let breaches =
                    one.findings.iter().filter(|finding| finding.is_failure() && finding.side() == Side::Pcd);
                other_breaches += breaches.filter(|finding| !counted.contains(finding)).count() as u64;
            })?;

        let mut printer = ScenarioPrinter::new(&scenarios, rate, format, false)?;
        for result in onlooker.results(self.suite.card_type) {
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
        let campaign = Campaign { script, scenarios, card_type: self.suite.card_type, profile, printer, report };
        campaign.conclude(files, outcome.error.map_or(Ok(()), Err))
    }

    fn protect_inputs(&self) -> Result<()> {
        let mut written: Vec<_> = self.device.record.iter().flat_map(SampleWriter::paths).collect();
        written.extend_from_slice(self.suite.report.paths());
        let mut read = self.source.iter().chain(&self.suite.script).cloned().chain([PathBuf::new()]);
        read.try_for_each(|path| protect(&path, &written, self.device.force))
    }
}
