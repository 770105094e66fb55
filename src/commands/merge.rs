//! `proxscope report`.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use proxscope_conformance::procedure::Conditions;
use proxscope_conformance::report::Format as FileFormat;
use proxscope_conformance::report::merged::{Declaration, Run, TestReport};
use proxscope_decoders::Side;

use super::Verdict;
use super::protect::protect;
use crate::output::{self, Format, Reserved};

/// Merge the reports of several runs and samples into one test report
///
/// Takes the JSON reports of test, bench, resonance and the other commands that have --report. Gives each test's
/// results on each sample, the dates, conditions and declarations, and what the test plan still asks for.
#[derive(Args, Debug)]
#[command(after_help = "Examples:
  proxscope report sample-1.json sample-2.json -o product.html
  proxscope report --template --under-test picc")]
pub(super) struct Merge {
    /// Reports that were saved as .json
    #[arg(value_name = "REPORT", required_unless_present_any = ["declared", "template"])]
    reports: Vec<PathBuf>,

    /// The applicant's declarations (Table L.2 or M.1), as TOML; it may list reports too
    #[arg(long, value_name = "FILE")]
    declared: Option<PathBuf>,

    /// The test plan: iso, epassport or nmda [default: that of the reports]
    #[arg(long, value_name = "NAME", value_parser = ["iso", "epassport", "nmda"], hide_possible_values = true)]
    profile: Option<String>,

    /// The side under test [default: that of the reports]
    #[arg(long, value_name = "SIDE")]
    #[arg(value_parser = PossibleValuesParser::new(["picc", "pcd"]).map(|name| if name == "pcd" { Side::Pcd } else { Side::Picc }))]
    under_test: Option<Side>,

    /// Print a file for --declared, to fill in
    #[arg(long, requires = "under_test", conflicts_with_all = ["reports", "declared", "outputs"])]
    template: bool,

    /// Exit with 1 if anything is missing
    #[arg(long)]
    strict: bool,

    /// Save the test report as .html or .json; may be repeated
    #[arg(short, long = "output", value_name = "FILE", help_heading = "Output")]
    outputs: Vec<PathBuf>,

    /// Replace files that exist
    #[arg(long, help_heading = "Output")]
    force: bool,
}

impl Merge {
    pub(super) fn run(self, format: Format) -> Result<Verdict> {
        if let Some(side) = self.under_test.filter(|_| self.template) {
            return Verdict::of(
                false,
                io::stdout().write_all(Declaration::template(side).as_bytes()).err().map(Into::into),
            );
        }
        let declaration = self.declared.as_deref().map(Declaration::open).transpose()?.unwrap_or_default();
        // A report counts once, however often it is named.
        let mut named: Vec<(PathBuf, Conditions)> = Vec::new();
        for (path, conditions) in
            declaration.runs().chain(self.reports.iter().map(|path| (path.clone(), Conditions::default())))
        {
            if !named.iter().any(|(known, _)| same_file::is_same_file(known, &path).unwrap_or(false)) {
                named.push((path, conditions));
            }
        }
        ensure!(!named.is_empty(), "there is nothing to merge; name the reports that `--report FILE.json` saved");
        named
            .iter()
            .map(|run| &run.0)
            .chain(&self.declared)
            .try_for_each(|read| protect(read, &self.outputs, self.force))?;
        let reserve = |path: &PathBuf| match FileFormat::of(path) {
            Ok(kind @ (FileFormat::Html | FileFormat::Json)) => Ok((kind, Reserved::new(path, self.force)?)),
            _ => bail!("a test report is saved as a page or as JSON; end {} in .html or .json", path.display()),
        };
        let files = self.outputs.iter().map(reserve).collect::<Result<Vec<_>>>()?;

        let runs =
            named.into_iter().map(|(path, conditions)| Run::open(&path, conditions)).collect::<Result<_, _>>()?;
        let report = TestReport::new(runs, &declaration, self.under_test, self.profile.as_deref())?;
        let printed = output::print_test_report(&report, format).context("cannot write to standard output");
        for (kind, file) in files {
            let mut bytes = Vec::new();
            match kind {
                FileFormat::Html => report.write_html(&mut bytes)?,
                _ => writeln!(bytes, "{}", serde_json::to_string_pretty(&report)?)?,
            }
            file.write(&bytes)?;
        }
        Verdict::of(report.verdict == "fail" || self.strict && report.verdict != "pass", printed.err())
    }
}
