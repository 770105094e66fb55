//! The output of `test`: the causes of failure, a line for each scenario, the timing tables and the verdict.

mod causes;
mod timing;

use std::io::{self, IsTerminal, Write};

use anstyle::Style;
use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use proxscope_conformance::report::Report;
use proxscope_conformance::scenario::ScenarioVerdict::{Fail, NotApplicable, NotRun, Pass};
use proxscope_conformance::scenario::{Progress, Scenario, ScenarioResult};
use proxscope_decoders::SampleRate;
use serde_json::json;

use super::{DIM, Format, GREEN, RED, Transcript, YELLOW, counted, printable, write_record};

const BOLD: Style = Style::new().bold();

pub(crate) struct ScenarioPrinter {
    format: Format,
    transcript: Option<Transcript>,
    bar: ProgressBar,
    id_width: usize,
    heading: String,
    last_id: String,
    held_back: Vec<u8>,
    failed: usize,
    /// The first failure to print. The run goes on, for the sake of its reports and its exit status.
    printed: Result<()>,
}

impl ScenarioPrinter {
    pub(crate) fn new(scenarios: &[&Scenario], rate: SampleRate, format: Format, verbose: bool) -> Result<Self> {
        let mut ids: Vec<_> = scenarios.iter().map(|scenario| &scenario.id).collect();
        ids.dedup();
        let bar = if io::stderr().is_terminal() && !verbose {
            ProgressBar::new(ids.len() as u64)
        } else {
            ProgressBar::hidden()
        };
        Ok(Self {
            format,
            transcript: verbose.then(|| Transcript::new(rate, format, false)).transpose()?,
            bar: bar.with_style(ProgressStyle::with_template("{bar:30} {pos}/{len}  {prefix}  {wide_msg}")?),
            id_width: ids.iter().map(|id| id.chars().count()).max().unwrap_or(0),
            heading: String::new(),
            last_id: String::new(),
            held_back: Vec::new(),
            failed: 0,
            printed: Ok(()),
        })
    }

    pub(crate) fn show(&mut self, progress: Progress<'_>) {
        match (progress, &mut self.transcript) {
            _ if self.printed.is_err() => {}
            (Progress::Case(scenario, done, count), _) => {
                self.bar.set_message(printable(&format!(
                    "{} {}: case {} of {count}",
                    scenario.id,
                    scenario.title,
                    done + 1
                )));
            }
            (Progress::Observed(observed), Some(transcript)) => {
                self.printed = transcript.print(vec![observed.event.clone()]);
            }
            (Progress::Result(result), _) => {
                self.bar.inc(u64::from(std::mem::replace(&mut self.last_id, result.id.clone()) != result.id));
                self.failed += usize::from(result.verdict == Fail);
                self.bar.set_prefix(format!("{} failed", self.failed));
                let is_new_table = std::mem::replace(&mut self.heading, result.heading()) != self.heading;
                self.printed = self.add(result, is_new_table).map_err(Into::into);
            }
            _ => {}
        }
    }

    /// Prints all that was held back, the timing tables and the verdict. `has_ended` if the run reached its end.
    pub(crate) fn finish(self, report: &Report, profile: &str, has_ended: bool) -> Result<()> {
        self.bar.finish_and_clear();
        self.printed?;
        let (style, word, verdict) = match (report.has_failure(), has_ended, report.scenario_count(Pass)) {
            (true, ..) => (RED, "FAIL", "fail"),
            (_, false, _) => (YELLOW, "INCOMPLETE", "incomplete"),
            (_, _, 0) => (YELLOW, "NO VERDICT", "unmeasurable"),
            _ if !report.is_complete() => (YELLOW, "PARTIAL", "pass"),
            _ => (GREEN, "PASS", "pass"),
        };
        let (out, causes, to_complete) = (&mut anstream::stdout().lock(), report.causes(), report.to_complete());
        if self.format == Format::Text {
            causes::print(out, &causes)?;
            out.write_all(&self.held_back)?;
            report.timing_rows().chunk_by(|a, b| a.table == b.table).try_for_each(|rows| timing::table(out, rows))?;
            if !to_complete.is_empty() {
                writeln!(out, "\n{BOLD}To complete the run{BOLD:#}")?;
                to_complete.iter().try_for_each(|line| writeln!(out, "{line}"))?;
            }
            let pointer = match causes.len() {
                0 => String::new(),
                1 => " Its cause is given above.".to_owned(),
                count => format!(" Its {count} causes are given above."),
            };
            let tally = report.scenario_tally();
            return Ok(writeln!(out, "\n{style}{word}{style:#}: {tally}. Profile {}.{pointer}", printable(profile))?);
        }
        report.timing_rows().iter().try_for_each(|row| timing::record(out, row))?;
        let [pass, fail, not_applicable, not_run] =
            [Pass, Fail, NotApplicable, NotRun].map(|one| report.scenario_count(one));
        let summary = json!({
            "kind": "summary", "verdict": verdict, "profile": profile, "complete": report.is_complete(),
            "scenarios": {"pass": pass, "fail": fail, "not_applicable": not_applicable, "not_run": not_run},
            "causes": causes, "to_complete": to_complete,
        });
        Ok(write_record(out, &summary)?)
    }

    /// Text leads with the causes, so it waits for the end, unless it goes between the frames of `--verbose`.
    fn add(&mut self, result: &ScenarioResult, is_new_table: bool) -> io::Result<()> {
        if self.format == Format::Jsonl {
            return self.bar.suspend(|| write_record(&mut anstream::stdout().lock(), result));
        }
        let mut text = Vec::new();
        self.print(&mut text, result, is_new_table)?;
        if self.transcript.is_some() { anstream::stdout().write_all(&text) } else { self.held_back.write_all(&text) }
    }

    fn print(&self, out: &mut impl Write, result: &ScenarioResult, is_new_table: bool) -> io::Result<()> {
        if is_new_table {
            writeln!(out, "\n{BOLD}{}{BOLD:#}", self.heading)?;
        }
        let (style, verdict) = match result.verdict {
            Pass => (GREEN, "pass"),
            Fail => (RED, "FAIL"),
            NotApplicable => (DIM, "n/a"),
            NotRun => (YELLOW, "not run"),
        };
        let ScenarioResult { id, card_type, title, cases, .. } = result;
        let count = if cases.applying() > 0 { format!("{}/{}", cases.pass, cases.applying()) } else { String::new() };
        let reason = result.short_reason().map(|reason| format!("{DIM}: {reason}{DIM:#}")).unwrap_or_default();
        writeln!(
            out,
            "{id:<width$}  {card_type}  {style}{verdict:<7}{style:#} {count:>7}  {title}{reason}",
            width = self.id_width
        )?;
        details(out, result)
    }
}

fn details(out: &mut impl Write, result: &ScenarioResult) -> io::Result<()> {
    let retries =
        (result.cases.retries > 0).then(|| format!("started over {}", counted(result.cases.retries as u64, "time")));
    let notes = result.notes.iter().filter(|_| result.verdict != NotApplicable);
    notes.chain(&retries).try_for_each(|note| writeln!(out, "    {DIM}{note}{DIM:#}"))
}
