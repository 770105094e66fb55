//! The output of `test`: a line for each scenario as it ends, then the timing tables and the verdict.

use std::io::{self, IsTerminal, Write};

use anstyle::Style;
use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};
use proxscope_conformance::report::{Report, TimingRow};
use proxscope_conformance::scenario::ScenarioVerdict::{Fail, NotApplicable, NotRun, Pass};
use proxscope_conformance::scenario::{Progress, Scenario, ScenarioResult};
use proxscope_decoders::SampleRate;
use serde_json::json;

use super::{DIM, Format, GREEN, RED, Transcript, YELLOW, counted, label, printable, write_record};

const BOLD: Style = Style::new().bold();
/// The rest are in the records and the reports.
const FAILURES_SHOWN: usize = 2;

pub(crate) struct ScenarioPrinter {
    format: Format,
    transcript: Option<Transcript>,
    bar: ProgressBar,
    id_width: usize,
    heading: String,
    last_id: String,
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
            bar: bar.with_style(ProgressStyle::with_template("{bar:30} {pos}/{len}  {wide_msg}")?),
            id_width: ids.iter().map(|id| id.chars().count()).max().unwrap_or(0),
            heading: String::new(),
            last_id: String::new(),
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
                let is_new_table = std::mem::replace(&mut self.heading, result.heading()) != self.heading;
                self.printed = self.bar.suspend(|| self.print(result, is_new_table)).map_err(Into::into);
            }
            _ => {}
        }
    }

    /// Prints the timing tables and the verdict. `is_complete` if the run reached its end.
    pub(crate) fn finish(self, report: &Report, profile: &str, is_complete: bool) -> Result<()> {
        self.bar.finish_and_clear();
        self.printed?;
        let (style, word, verdict) = match (report.has_failure(), is_complete, report.scenario_count(Pass)) {
            (true, ..) => (RED, "FAIL", "fail"),
            (_, false, _) => (YELLOW, "INCOMPLETE", "incomplete"),
            (_, _, 0) => (YELLOW, "NO VERDICT", "unmeasurable"),
            _ => (GREEN, "PASS", "pass"),
        };
        let out = &mut anstream::stdout().lock();
        if self.format == Format::Text {
            report.timing_rows().chunk_by(|a, b| a.table == b.table).try_for_each(|rows| timing_table(out, rows))?;
            let tally = report.scenario_tally();
            return Ok(writeln!(out, "\n{style}{word}{style:#}: {tally}. Profile {}.", printable(profile))?);
        }
        report.timing_rows().iter().try_for_each(|row| timing_record(out, row))?;
        let [pass, fail, not_applicable, not_run] =
            [Pass, Fail, NotApplicable, NotRun].map(|one| report.scenario_count(one));
        let scenarios = json!({"pass": pass, "fail": fail, "not_applicable": not_applicable, "not_run": not_run});
        Ok(write_record(
            out,
            &json!({"kind": "summary", "verdict": verdict, "profile": profile, "scenarios": scenarios}),
        )?)
    }

    fn print(&self, result: &ScenarioResult, is_new_table: bool) -> io::Result<()> {
        let out = &mut anstream::stdout().lock();
        if self.format == Format::Jsonl {
            return write_record(out, result);
        }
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
        let reason = result.reason.as_ref().filter(|_| result.verdict != Fail);
        let reason = reason.map(|reason| format!("{DIM}: {reason}{DIM:#}")).unwrap_or_default();
        writeln!(
            out,
            "{id:<width$}  {card_type}  {style}{verdict:<7}{style:#} {count:>7}  {title}{reason}",
            width = self.id_width
        )?;
        details(out, result)
    }
}

fn details(out: &mut impl Write, result: &ScenarioResult) -> io::Result<()> {
    for (index, failure) in result.failures.iter().take(FAILURES_SHOWN).enumerate() {
        let facts = [
            ("case", &failure.case),
            ("step", &failure.step),
            ("expected", &failure.expected),
            ("came", &failure.received),
        ];
        for (name, text) in facts.into_iter().filter(|(_, text)| !text.is_empty()) {
            writeln!(out, "    {DIM}{name:<9}{DIM:#}{text}")?;
        }
        for line in failure.exchange.iter().filter(|_| index == 0) {
            writeln!(out, "    {:9}{DIM}{line}{DIM:#}", "")?;
        }
    }
    if let Some(more @ 1..) = result.cases.fail.checked_sub(FAILURES_SHOWN) {
        writeln!(out, "    {} failed", counted(more as u64, "more case"))?;
    }
    let retries =
        (result.cases.retries > 0).then(|| format!("started over {}", counted(result.cases.retries as u64, "time")));
    let notes = result.notes.iter().filter(|_| result.verdict != NotApplicable);
    notes.chain(&retries).try_for_each(|note| writeln!(out, "    {DIM}{note}{DIM:#}"))
}

fn timing_table(out: &mut impl Write, rows: &[TimingRow<'_>]) -> io::Result<()> {
    let width = rows.iter().map(|row| row.parameter.len()).max().unwrap_or(0);
    let title = format!("Table {}", rows[0].table);
    writeln!(out, "\n{BOLD}{title:<width$}      Rate    Verdict       Count      Lowest     Highest{BOLD:#}")?;
    for row in rows {
        write!(out, "{:>2}  {:<width$}  ", row.number, row.parameter)?;
        let Some((divisor, found)) = row.found else {
            writeln!(out, "{DIM}not measured{DIM:#}")?;
            continue;
        };
        let (style, verdict) = label(&found.worst);
        let [lowest, highest] = [found.lowest, found.highest]
            .map(|value| found.unit.zip(value).map(|(unit, value)| unit.show(value)).unwrap_or_default());
        writeln!(
            out,
            "fc/{divisor:<3}  {style}{verdict:<12}{style:#} {:>6} {lowest:>11} {highest:>11}",
            found.counts.judged()
        )?;
    }
    Ok(())
}

fn timing_record(out: &mut impl Write, row: &TimingRow<'_>) -> io::Result<()> {
    let Some((divisor, found)) = row.found else { return Ok(()) };
    let record = json!({
        "kind": "timing", "table": row.table, "row": row.number, "parameter": row.parameter, "rule": found.rule,
        "divisor": divisor, "verdict": found.verdict(), "counts": found.counts, "unit": found.unit,
        "lowest": found.lowest, "highest": found.highest, "uncertainty": found.uncertainty,
    });
    write_record(out, &record)
}
