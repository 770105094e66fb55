//! The report as one JSON object. `docs/reports.md` lists its keys.

use std::io::{self, Write};

use proxscope_decoders::{Event, SampleRate};
use proxscope_recordings::Record;
use serde_json::{Value, json};

use super::evidence::Failure;
use super::tables::{Entry, Table};
use super::{FORMAT_VERSION, Report};
use crate::Statistics;

pub(super) fn write(report: &Report, out: &mut impl Write) -> io::Result<()> {
    let groups = || report.evidence.failures.values();
    let mut failures: Vec<&Failure> = groups().flat_map(|group| &group.kept).collect();
    failures.sort_by(|a, b| a.finding.at().total_cmp(&b.finding.at()));
    let mut object = json!({
        "format": "proxscope-report",
        "format_version": FORMAT_VERSION,
        "version": env!("CARGO_PKG_VERSION"),
        "command": report.command,
        "input": report.input,
        "profile": report.profile.name(),
        "date": report.conditions.date,
        "sample": report.conditions.sample,
        "temperature": report.conditions.temperature,
        "humidity": report.conditions.humidity,
        "verdict": report.outcome(),
        "error": report.error,
        "counts": report.summary.counts(),
        "capture": report.facts.iter().map(|(name, value)| json!({"name": name, "value": value})).collect::<Value>(),
        "notes": report.notes,
        "rules": report.summary.rules().map(rule).collect::<Value>(),
        "timing_tables": report.tables.filled().iter().map(table).collect::<Value>(),
        "failures": failures.into_iter().map(|one| failure(one, report.rate)).collect::<Value>(),
        "left_out": {"failures": groups().map(|group| group.left_out()).sum::<u64>(), "notes": report.notes_left_out},
    });
    if report.taps.total() > 0 {
        object["taps"] = json!({"counts": report.taps, "kept": report.taps.kept(), "comparison": report.comparison()});
    }
    if !report.scenarios.is_empty() {
        object["scenarios"] = json!(report.scenarios);
        object["causes"] = json!(report.causes());
        object["complete"] = json!(report.is_complete());
        object["to_complete"] = json!(report.to_complete());
    }
    if let Some(procedure) = &report.procedure {
        (object["procedure"], object["complete"]) = (json!(procedure), json!(procedure.missing.is_empty()));
    } else if report.command != "test picc" {
        object["rfu_table"] = json!(report.rfu.rows());
    }
    Ok(serde_json::to_writer_pretty(out, &object)?)
}

fn rule(statistics: &Statistics) -> Value {
    let mut object = json!(statistics);
    object["verdict"] = json!(statistics.verdict());
    object
}

fn table((table, rows): &(&Table, Vec<Entry<'_>>)) -> Value {
    let rows = rows.iter().map(|(row, found)| {
        let (divisor, statistics) = found.unzip();
        json!({
            "row": row.number,
            "parameter": row.parameter,
            "rule": row.rule,
            "divisor": divisor,
            "count": statistics.map_or(0, |found| found.counts.judged()),
            "lowest": statistics.and_then(|found| found.lowest),
            "highest": statistics.and_then(|found| found.highest),
            "uncertainty": statistics.and_then(|found| found.uncertainty),
            "worst": statistics.map(|found| &found.worst),
            "verdict": statistics.map(Statistics::verdict),
        })
    });
    json!({"table": table.id, "title": table.title, "rows": rows.collect::<Value>()})
}

fn failure(failure: &Failure, rate: SampleRate) -> Value {
    let mut object = json!(failure.finding);
    object["explanation"] = json!(failure.finding.explanation());
    let records = failure.frames.iter().filter_map(|(frame, meaning)| {
        Some(json!(Record::of(&Event::Frame(frame.clone().into()), rate)?.explained(meaning)))
    });
    object["frames"] = records.collect();
    object
}
