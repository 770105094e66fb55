//! `proxscope test picc`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use proxscope_conformance::picc::{self, CardTester, Declaration};
use proxscope_conformance::report::Report;
use proxscope_recordings::SampleWriter;

use super::{Campaign, SuiteArgs};
use crate::commands::Verdict;
use crate::commands::run::protect;
use crate::device::{Device, DeviceArgs};
use crate::output::{self, Format, ScenarioPrinter};
use crate::pipeline::Notice;

#[derive(Args, Debug)]
#[command(after_help = "Try it without a radio:  proxscope test picc --device sim:card-a")]
pub(super) struct Picc {
    /// A TOML file that declares the card's test commands, and the gain for each field strength
    #[arg(long, value_name = "FILE")]
    card: Option<PathBuf>,

    #[command(flatten)]
    suite: SuiteArgs,

    #[command(flatten)]
    device: DeviceArgs,
}

impl Picc {
    pub(super) fn run(self, format: Format) -> Result<Verdict> {
        let profile = self.suite.profile.load()?;
        let is_passport = profile.name() == "epassport";
        let script =
            self.suite.script::<CardTester>(if is_passport { picc::passport_plan() } else { picc::suite() })?;
        let scenarios = script.select(&self.suite.only)?;
        let declared = self.card.as_deref().map(Declaration::load).transpose()?;
        self.protect_inputs()?;
        let files = self.suite.report.reserve(self.device.force)?;

        let mut device = Device::open(&self.device)?;
        let of_reference = device.reference_card.as_ref().map(|card| Declaration::of_reference(card, is_passport));
        let declaration = declared.or(of_reference).unwrap_or_default();
        let declaration = if is_passport { declaration.with_passport_commands() } else { declaration };
        let rate = device.link().rate();
        let mut report = Report::new("test picc", self.device.device.as_deref().unwrap_or_default(), &profile, rate);
        if device.reference_card.is_some() {
            report.note("This is a simulation, not a real device.");
        }

        let card_type = self.suite.card_type.or(declaration.card_type());
        let printer = ScenarioPrinter::new(&scenarios, rate, format, self.suite.verbose)?;
        let mut campaign = Campaign { script: &script, scenarios, card_type, profile, printer, report };
        let played = campaign.play(device.link(), CardTester::new(declaration), describe);
        campaign.conclude(files, played.and(device.close()))
    }

    fn protect_inputs(&self) -> Result<()> {
        let mut written: Vec<_> = self.device.record.iter().flat_map(SampleWriter::paths).collect();
        written.extend_from_slice(self.suite.report.paths());
        let mut read = self.card.iter().chain(&self.suite.script).cloned().chain([PathBuf::new()]);
        read.try_for_each(|path| protect(&path, &written, self.device.force))
    }
}

fn describe(tester: &CardTester, report: &mut Report) {
    let cards = tester.cards_found();
    cards.iter().for_each(|card| report.describe("Card", card));
    report.describe("Test commands", &tester.declaration().commands());
    if cards.is_empty() {
        let warning = "no card answered; check that one is in the field, and the device's gains";
        report.note(warning);
        output::tell(&Notice::Warning(warning.to_owned()));
    }
}
