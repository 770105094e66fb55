//! What a merged test report comes to.

use std::io::{self, Write};

use anstyle::Style;
use proxscope_conformance::report::merged::TestReport;
use serde_json::json;

use super::{Format, GREEN, RED, YELLOW, write_record};

pub(crate) fn print_test_report(report: &TestReport, format: Format) -> io::Result<()> {
    let (out, bold) = (&mut anstream::stdout().lock(), Style::new().bold());
    let TestReport { verdict, failures, missing, .. } = report;
    if format == Format::Jsonl {
        return write_record(
            out,
            &json!({"kind": "test_report", "verdict": verdict, "failures": failures, "missing": missing}),
        );
    }
    for (heading, lines) in [("Failed", failures), ("Still missing", missing)].iter().filter(|part| !part.1.is_empty())
    {
        writeln!(out, "{bold}{heading}{bold:#}")?;
        lines.iter().try_for_each(|line| writeln!(out, "  {line}"))?;
        writeln!(out)?;
    }
    let style = match *verdict {
        "fail" => RED,
        "pass" => GREEN,
        _ => YELLOW,
    };
    writeln!(out, "{style}{}{style:#}: {}", verdict.to_uppercase(), report.tally())
}
