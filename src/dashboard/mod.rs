//! Joins a pipeline to the terminal dashboard.
//!
//! ```text
//! pipeline --> feeder thread --> Mutex<Dashboard> <-- this thread: keys and pictures --> controls, files
//! ```

mod console;
mod feeder;
mod files;
mod live_report;
mod steering;

use std::io;
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, anyhow};
use proxscope_conformance::report::Report;
use proxscope_tui::{Dashboard, Host, Origin, Update, lock};

pub(crate) use self::console::Console;
use self::live_report::{LiveReport, ReportAndLogs};
use self::steering::Steering;
use crate::output::{self, Logs, TextArgs};
use crate::pipeline::{Notice, Options, Outcome, Pipeline};
use crate::source::radio::log::StderrCapture;
use crate::source::{Source, SourceInfo, SourceKind};

/// Whether the terminal can place its cursor.
pub(crate) fn is_possible() -> bool {
    std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

fn is_coloured() -> bool {
    std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
}

/// Shows the dashboard until the user quits or a signal comes, then finishes every file.
pub(crate) fn show(source: Source, options: Options, logs: Logs, blank: Report, text: TextArgs) -> Result<Outcome> {
    let dashboard = Arc::new(Mutex::new(open(&source.info, text)));
    let report = LiveReport::new(blank, source.info.rate);
    let pipeline = Pipeline::start(source, Options { waveforms: true, interactive: true, ..options })?;
    let feed = pipeline.feed(ReportAndLogs(report.clone(), logs))?;
    let (info, controls) = (feed.info.clone(), feed.controls.clone());
    let feeder = feeder::spawn(feed, Arc::clone(&dashboard), report.clone())?;

    let files = files::Files { rate: info.rate, report };
    let shown = Steering::new(controls.clone(), &dashboard, files)
        .and_then(|mut steering| run(info.kind, &dashboard, &mut steering));
    controls.stop();
    let outcome = feeder.join().map_err(|_| anyhow!("the dashboard crashed; this is a bug in proxscope"))??;
    let error = outcome.error.as_ref().map(|error| format!("{error:#}"));
    let is_told_elsewhere = |text: &str| info.notes.iter().chain(&info.warnings).chain(&error).any(|told| told == text);
    repeat_messages(&lock(&dashboard), is_told_elsewhere);
    shown.context("cannot use the terminal; for plain lines, pipe the output through `cat`")?;
    Ok(outcome)
}

/// A radio's library may write to standard error, which would land on the screen.
fn run(kind: SourceKind, dashboard: &Mutex<Dashboard>, host: &mut impl Host) -> io::Result<()> {
    let _capture = (kind == SourceKind::Radio).then(StderrCapture::as_warnings);
    proxscope_tui::run(dashboard, host)
}

fn open(info: &SourceInfo, text: TextArgs) -> Dashboard {
    let seconds = |tick: u64| if tick == u64::MAX { f64::INFINITY } else { tick as f64 / info.rate.hz() };
    let origin = match info.kind {
        SourceKind::Radio => Origin::Live,
        _ if info.can_seek() => Origin::Recording(seconds(info.span.start)..seconds(info.span.end)),
        _ => Origin::Stream,
    };
    let mut source = proxscope_tui::Source::new(&info.name, origin, info.rate);
    (source.iq, source.frequency, source.volts) = (info.iq, info.frequency, info.volts);
    let mut dashboard = Dashboard::new(source, is_coloured());
    dashboard.set_time_unit(text.units);
    dashboard.set_unmasked(text.unmask);
    info.notes.iter().for_each(|note| dashboard.push(Update::Note(note.clone())));
    info.warnings.iter().for_each(|warning| dashboard.push(Update::Warning(warning.clone())));
    dashboard
}

/// Prints the messages again once the dashboard has closed, since they name the files that were saved.
fn repeat_messages(dashboard: &Dashboard, is_told_elsewhere: impl Fn(&str) -> bool) {
    for (text, is_warning) in dashboard.messages().filter(|(text, _)| !is_told_elsewhere(text)) {
        output::tell(&if is_warning { Notice::Warning(text.to_owned()) } else { Notice::Note(text.to_owned()) });
    }
}
