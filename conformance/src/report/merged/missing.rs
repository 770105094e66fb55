//! What a plan asks for that the runs do not have.

use std::collections::BTreeSet;

use proxscope_decoders::{CardType, Side};

use super::run::ScenarioRecord;
use super::{Run, TestReport};
use crate::report::causes::listed;
use crate::suite::procedure::Procedure;
use crate::suite::scenario::{ScenarioResult, Script};
use crate::suite::{pcd, picc};

/// Of an ePassport (L.2). Every other plan is content with one.
const PASSPORT_SAMPLES: usize = 3;
const ROOM: f64 = 23.0;

pub(super) fn all(report: &TestReport) -> Vec<String> {
    let mut missing = Vec::new();
    let is_passport = report.plan == "epassport";
    let needed = if is_passport && report.device == Side::Picc { PASSPORT_SAMPLES } else { 1 };
    if report.samples.len() < needed {
        missing.push(format!("Samples: the plan asks for {needed}, and there are {}.", report.samples.len()));
    }
    let undeclared = report.declarations.iter().filter(|item| item.table.is_some() && item.value.is_none());
    let undeclared: Vec<_> = undeclared.map(|item| item.key).filter(|key| *key != "resonance").collect();
    missing.extend((!undeclared.is_empty()).then(|| format!("Declarations: {}.", undeclared.join(", "))));

    let script = match (report.device, report.plan.as_str()) {
        (Side::Picc, "epassport") => picc::passport_plan(),
        (Side::Picc, "nmda") => picc::nmda_plan(),
        (Side::Picc, _) => picc::suite(),
        (Side::Pcd, "epassport") => pcd::passport_plan(),
        (Side::Pcd, _) => pcd::suite(),
    };
    // Samples that lack the same thing share a line.
    let mut lacks: Vec<(String, Vec<&str>)> = Vec::new();
    for sample in &report.samples {
        let runs: Vec<_> =
            report.runs.iter().filter(|run| run.sample() == sample && run.profile == report.plan).collect();
        for line in of_sample(report, &script, &runs) {
            match lacks.iter_mut().find(|known| known.0 == line) {
                Some(known) => known.1.push(sample),
                None => lacks.push((line, vec![sample])),
            }
        }
    }
    missing.extend(lacks.into_iter().map(|(line, samples)| format!("On {}: {line}.", samples.join(", "))));
    let undone: Vec<_> =
        report.rfu_table.iter().filter(|row| row.verdict == "not_done").map(|row| &row.field[..]).collect();
    missing.extend((!undone.is_empty() && !is_passport).then(|| format!("Table H.45: {}.", undone.join("; "))));

    let humidity = if is_passport { 25.0..=75.0 } else { 40.0..=60.0 };
    let mut about_runs = |what: &str, is_so: &dyn Fn(&Run) -> bool| {
        let files = listed(report.runs.iter().filter(|run| is_so(run)).map(|run| run.file.as_str()));
        missing.extend((!files.is_empty()).then(|| format!("{what}: {files}.")));
    };
    about_runs("A simulation, and not a device", &|run| run.input.starts_with("sim:"));
    about_runs("Ended in an error", &|run| run.error.is_some());
    about_runs("A part of the bench is not shown to be within its limits", &|run| {
        run.is_of_bench() && run.verdict != "pass"
    });
    about_runs("No date", &|run| run.conditions.date.is_none());
    about_runs("No --sample", &|run| !run.is_of_bench() && run.conditions.sample.is_none());
    about_runs("No --temperature or no --humidity", &|run| {
        run.conditions.temperature.and(run.conditions.humidity).is_none()
    });
    let outside = format!("Humidity outside {} to {} %", humidity.start(), humidity.end());
    let is_in_chamber = |run: &Run| is_passport && [-10.0, 50.0].iter().any(|&degrees| is_at(run, degrees));
    about_runs(&outside, &|run| {
        !is_in_chamber(run) && run.conditions.humidity.is_some_and(|it| !humidity.contains(&it))
    });
    about_runs("At none of the plan's temperatures", &|run| !is_at(run, ROOM) && !is_in_chamber(run));
    missing
}

/// The room is 23 ± 3 °C (4.1), and a chamber is within 0.5 °C (M.3). A run that does not say was in the room.
fn is_at(run: &Run, degrees: f64) -> bool {
    (run.conditions.temperature.unwrap_or(ROOM) - degrees).abs() <= if degrees == ROOM { 3.0 } else { 0.5 }
}

fn of_sample(report: &TestReport, script: &Script, runs: &[&Run]) -> Vec<String> {
    let records = |degrees| runs.iter().filter(move |run| is_at(run, degrees)).flat_map(|run| &run.scenarios);
    let is_judged = |record: &&ScenarioRecord| ["pass", "fail"].contains(&record.verdict.as_str());
    let is_tested = |card_type: &CardType| records(ROOM).filter(is_judged).any(|one| one.card_type == *card_type);
    // A reader must have both types, and a card has those that it answered in.
    let mut types = vec![CardType::A, CardType::B];
    let has_suite = types.iter().any(is_tested);
    types.retain(|card_type| report.device == Side::Pcd || is_tested(card_type));

    let procedures =
        Procedure::built_in().iter().filter(|one| one.plan == report.plan && one.device == Some(report.device));
    let mut lines = Vec::new();
    for procedure in procedures.clone().filter(|one| !one.optional) {
        let results: Vec<_> =
            runs.iter().filter_map(|run| run.procedure.as_ref()).filter(|one| one.id == procedure.id).collect();
        // A scenario of the same clause does as well, if it was run at each of the procedure's temperatures.
        let is_run_at = |degrees: f64| {
            let is_run = |card_type: &CardType| {
                records(degrees).filter(is_judged).any(|one| one.id == procedure.clause && one.card_type == *card_type)
            };
            has_suite && types.iter().all(is_run)
        };
        let temperatures = procedure.list("temperature").into_iter().filter_map(|degrees| degrees.parse().ok());
        let lacking: Vec<f64> = temperatures.filter(|&degrees| !is_run_at(degrees)).collect();
        let (clause, id) = (&procedure.clause, &procedure.id);
        match results.iter().map(|result| result.missing.len()).min() {
            Some(0) => {}
            _ if is_run_at(ROOM) && lacking.is_empty() => {}
            Some(left) => lines.push(format!("{clause} has {left} of its steps to do (`proxscope bench {id}`)")),
            None if is_run_at(ROOM) => {
                let degrees = lacking.iter().map(f64::to_string).collect::<Vec<_>>().join(" and ");
                lines.push(format!(
                    "{clause} at {degrees} °C (`proxscope test` with --temperature, or `proxscope bench {id}`)"
                ));
            }
            None => lines.push(format!("{clause}, {} (`proxscope bench {id}`)", procedure.title)),
        }
    }

    let command = format!(
        "`proxscope test {} --profile {}`",
        if report.device == Side::Picc { "picc" } else { "pcd" },
        report.plan
    );
    if !has_suite {
        lines.push(format!("the scenarios, at the temperature of the room ({command})"));
        return lines;
    }
    let done: BTreeSet<_> =
        records(ROOM).filter(|one| one.verdict != "not_run").map(|one| (&one.id, one.card_type)).collect();
    let required = script.scenarios().iter().filter(|scenario| {
        !ScenarioResult::new(scenario, CardType::A).optional && procedures.clone().all(|one| one.clause != scenario.id)
    });
    for &card_type in &types {
        let own = required.clone().filter(|scenario| scenario.card_type.is_none_or(|own| own == card_type));
        let ids = listed(own.filter(|scenario| !done.contains(&(&scenario.id, card_type))).map(|one| one.id.as_str()));
        lines.extend((!ids.is_empty()).then(|| format!("{ids}, with Type {card_type} ({command})")));
    }
    lines
}
