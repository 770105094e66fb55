//! The timing tables of `test`, as text and as records.

use std::io::{self, Write};

use proxscope_conformance::report::TimingRow;
use serde_json::json;

use super::BOLD;
use crate::output::{DIM, label, write_record};

pub(super) fn table(out: &mut impl Write, rows: &[TimingRow<'_>]) -> io::Result<()> {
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

pub(super) fn record(out: &mut impl Write, row: &TimingRow<'_>) -> io::Result<()> {
    let Some((divisor, found)) = row.found else { return Ok(()) };
    let record = json!({
        "kind": "timing", "table": row.table, "row": row.number, "parameter": row.parameter, "rule": found.rule,
        "divisor": divisor, "verdict": found.verdict(), "counts": found.counts, "unit": found.unit,
        "lowest": found.lowest, "highest": found.highest, "uncertainty": found.uncertainty,
    });
    write_record(out, &record)
}
