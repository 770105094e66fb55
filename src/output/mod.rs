//! Results on standard output, in frame logs and on standard error.

mod analysis;
mod json;
mod logs;
mod printer;
mod progress;
mod reserved;
mod scenarios;
mod summary;
mod text;
mod transcript;

use std::fmt::Write as _;
use std::io::{self, IsTerminal, Write};

use anstyle::{AnsiColor, Style};
use clap::ValueEnum;
use proxscope_conformance::{Finding, Verdict};

pub(crate) use self::analysis::print_analysis;
pub(crate) use self::logs::{LogArgs, Logs};
pub(crate) use self::printer::{Detail, Printer};
pub(crate) use self::reserved::Reserved;
pub(crate) use self::scenarios::ScenarioPrinter;
pub(crate) use self::summary::print_summary;
pub(crate) use self::transcript::Transcript;
use crate::pipeline::Notice;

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

/// Whether the program that read our output has gone, which is no cause for a message.
pub(crate) fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref::<io::Error>().is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
        || error.downcast_ref::<proxscope_recordings::Error>().is_some_and(|error| error.is_broken_pipe())
}

/// `text` without the characters that a terminal would act on, other than line breaks.
pub(crate) fn printable(text: &str) -> String {
    let acts =
        |c: char| (c.is_control() && c != '\n') || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    text.chars().map(|c| if acts(c) { '\u{fffd}' } else { c }).collect()
}

pub(crate) fn hex(bytes: &[u8], between: &str) -> String {
    let mut text = String::with_capacity(bytes.len() * (2 + between.len()));
    for (index, byte) in bytes.iter().enumerate() {
        write!(text, "{}{byte:02x}", if index == 0 { "" } else { between }).ok();
    }
    text
}

/// "1 gap", "2 gaps".
pub(crate) fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A length of time to three or four figures.
pub(crate) fn duration(seconds: f64) -> String {
    match seconds {
        ..1e-3 => format!("{:.1} µs", seconds * 1e6),
        ..0.1 => format!("{:.2} ms", seconds * 1e3),
        ..1.0 => format!("{:.1} ms", seconds * 1e3),
        ..100.0 => format!("{seconds:.2} s"),
        _ => format!("{seconds:.0} s"),
    }
}
