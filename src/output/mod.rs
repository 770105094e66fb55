//! Results on standard output, in frame logs and on standard error.

mod analysis;
mod json;
mod logs;
mod printer;
mod procedure;
mod progress;
mod reserved;
mod scenarios;
mod summary;
mod taps;
mod test_report;
mod text;
mod text_args;
mod transcript;

use std::io::{self, IsTerminal, Write};

use anstyle::{AnsiColor, Style};
use clap::ValueEnum;
use proxscope_conformance::{Finding, Verdict};
pub(crate) use proxscope_decoders::text::{counted, duration, hex, printable_lines as printable};

pub(crate) use self::analysis::print_analysis;
pub(crate) use self::logs::{LogArgs, Logs};
pub(crate) use self::printer::{Detail, Printer};
pub(crate) use self::procedure::{print_procedure, reading_style, wrapped};
pub(crate) use self::reserved::Reserved;
pub(crate) use self::scenarios::ScenarioPrinter;
pub(crate) use self::summary::print_summary;
pub(crate) use self::taps::print_diagnosis;
pub(crate) use self::test_report::print_test_report;
pub(crate) use self::text_args::TextArgs;
pub(crate) use self::transcript::Transcript;
use crate::pipeline::Notice;
pub(crate) use crate::pipeline::is_closed_pipe;

const RED: Style = AnsiColor::Red.on_default().bold();
const YELLOW: Style = AnsiColor::Yellow.on_default().bold();
const GREEN: Style = AnsiColor::Green.on_default().bold();
const DIM: Style = Style::new().dimmed();

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    #[default]
    Text,
    Jsonl,
}

pub(crate) fn error(text: &str) {
    writeln!(anstream::stderr(), "{RED}error:{RED:#} {}", printable(text)).ok();
}

pub(crate) fn tell(notice: &Notice) {
    match notice {
        Notice::Note(text) => writeln!(io::stderr(), "{}", printable(text)),
        Notice::Warning(text) => writeln!(anstream::stderr(), "{YELLOW}warning:{YELLOW:#} {}", printable(text)),
    }
    .ok();
}

/// Where sentences wrap, if standard output is a terminal.
fn terminal_width() -> Option<usize> {
    io::stdout().is_terminal().then(|| textwrap::termwidth().max(60))
}

/// A finding's verdict as a word, and its style.
fn label(finding: &Finding) -> (Style, &'static str) {
    match finding.verdict() {
        Verdict::Fail if finding.is_advisory() => (YELLOW, "advisory"),
        Verdict::Fail => (RED, "FAIL"),
        Verdict::Marginal => (Style::new(), "marginal"),
        Verdict::Pass => (Style::new(), "pass"),
        Verdict::Unmeasurable => (DIM, "unmeasurable"),
    }
}

/// Writes `record` as one line of JSON Lines.
pub(crate) fn write_record(out: &mut impl Write, record: &impl serde::Serialize) -> io::Result<()> {
    serde_json::to_writer(&mut *out, record)?;
    out.write_all(b"\n")
}
