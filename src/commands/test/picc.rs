//! `proxscope test picc`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use proxscope_conformance::picc::{self, CardTester, Declaration};
use proxscope_conformance::report::Report;

use super::{SuiteArgs, SuiteRun, device_report};
use crate::commands::Verdict;
use crate::device::{Device, DeviceArgs};
use crate::output::{self, Format, ScenarioPrinter};
use crate::pipeline::Notice;

/// All that an ordinary reader can run.
const APDU_SCENARIOS: [&str; 2] = ["L.7.3", "L.8.1.1"];

/// Play the reader, and test a card
///
/// Runs the scenarios of Annex G of ISO/IEC 10373-6, or with --profile epassport the plan of Annex L. The exit status
/// is 1 if the card fails. Radio regulations apply when you transmit. Through pcsc: it checks an
/// ePassport's files and signatures.
#[derive(Args, Debug)]
#[command(mut_arg("device", |arg| arg.required(true)))]
#[command(after_help = "Examples:
  proxscope test picc --device sim:card-a
  proxscope test picc --device sim:card-b,fault=ignores-nak --only G.37
  proxscope test picc --device pcsc:ACR1252
  proxscope test picc --device soapy:driver=lime --tx-gain 30 --report a.xml")]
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
        let has_only_apdus = self.device.pcsc().is_some();
        let is_passport = has_only_apdus || profile.name() == "epassport";
        let script = self.suite.script::<CardTester>(match profile.name() {
            _ if is_passport => picc::passport_plan(),
            "nmda" => picc::nmda_plan(),
            _ => picc::suite(),
        })?;
        let scenarios = match has_only_apdus && self.suite.only.is_empty() && self.suite.script.is_none() {
            true => script.select(&APDU_SCENARIOS)?,
            false => script.select(&self.suite.only)?,
        };
        let declared = self.card.as_deref().map(Declaration::load).transpose()?;
        let files = self.suite.reserve_reports(self.card.as_deref(), &self.device)?;

        let mut device = Device::open(&self.device)?;
        let of_reference = device.reference_card.as_ref().map(|card| Declaration::of_reference(card, is_passport));
        let declaration = declared.or(of_reference).unwrap_or_default();
        let declaration = if is_passport { declaration.with_passport_commands() } else { declaration };
        let rate = device.link().rate();
        let report = device_report("test picc", &self.device, &profile, rate);

        let card_type = self.suite.card_type.or(declaration.card_type());
        let printer = ScenarioPrinter::new(&scenarios, rate, format, self.suite.verbose)?;
        let mut suite_run =
            SuiteRun { args: &self.suite, script: &script, scenarios, card_type, profile, printer, report };
        let describe = if has_only_apdus { |_: &CardTester, _: &mut Report| {} } else { describe };
        let played = suite_run.play(device.link(), CardTester::new(declaration), describe);
        suite_run.conclude(files, played.and(device.close()))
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
