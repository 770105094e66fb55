//! What drivers say. SoapySDR has a log, but vendors' libraries write straight to standard error.
//!
//! Only the command takes these over. In a program that uses the library, both stay the program's own.

use std::fs::File;
use std::io::{self, BufRead, BufReader, PipeReader, Read, StderrLock};
use std::os::fd::AsFd;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use crossbeam_channel::{Receiver, bounded};
use log::{Level, LevelFilter, Log, Metadata, Record};

/// Each is kept once, since a driver may repeat itself for every buffer.
const MOST_LINES: usize = 100;
const LONGEST_LINE: u64 = 500;
/// For the last lines to come through the pipe, which a child of the driver may hold open.
const DRAIN_TIME: Duration = Duration::from_millis(500);

static IS_INSTALLED: AtomicBool = AtomicBool::new(false);
/// Lets the sample path look for a warning without a lock.
static HAS_WARNING: AtomicBool = AtomicBool::new(false);
static STATE: Mutex<State> = Mutex::new(State { lines: Vec::new(), redirection: None, captures: 0, quiet_captures: 0 });

struct State {
    /// Each line, and whether it is a warning that is still to be told.
    lines: Vec<(String, bool)>,
    /// The real standard error, and a channel that closes when the pipe in its place has been read to its end.
    redirection: Option<(File, Receiver<()>)>,
    captures: usize,
    quiet_captures: usize,
}

fn state() -> MutexGuard<'static, State> {
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn install() {
    if log::set_logger(&SoapyLog).is_err() {
        return;
    }
    log::set_max_level(LevelFilter::Info);
    soapysdr::configure_logging();
    IS_INSTALLED.store(true, Ordering::Relaxed);
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        restore(STATE.try_lock().ok().and_then(|mut state| state.redirection.take()));
        report(panic);
    }));
}

/// Something that a driver has complained of, and that has not been told yet.
pub(super) fn next_warning() -> Option<String> {
    if !HAS_WARNING.load(Ordering::Relaxed) {
        return None;
    }
    let mut state = state();
    let untold = state.lines.iter_mut().find_map(|(line, is_untold)| std::mem::take(is_untold).then_some(line));
    HAS_WARNING.store(untold.is_some(), Ordering::Relaxed);
    untold.map(|line| format!("the radio's driver says: {line}"))
}

/// All that drivers have said.
pub(crate) fn lines() -> Vec<String> {
    state().lines.iter().map(|(line, _)| line.clone()).collect()
}

fn keep(line: &str, is_warning: bool) {
    let (line, mut state) = (line.trim(), state());
    // Lone letters mark overflows and underruns, which we count ourselves.
    let is_marks = line.chars().all(|mark| "OUSDL0".contains(mark));
    if !is_marks && state.lines.len() < MOST_LINES && state.lines.iter().all(|(known, _)| known != line) {
        state.lines.push((line.to_owned(), is_warning));
        HAS_WARNING.fetch_or(is_warning, Ordering::Relaxed);
    }
}

struct SoapyLog;

impl Log for SoapyLog {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.target().starts_with("soapysdr")
    }

    fn log(&self, record: &Record<'_>) {
        if self.enabled(record.metadata()) {
            keep(&record.args().to_string(), record.level() <= Level::Warn);
        }
    }

    fn flush(&self) {}
}

/// While one exists, standard error goes into the log.
pub(crate) struct StderrCapture {
    /// A quiet one makes the messages of our other threads wait, which would otherwise be lost.
    quiet: Option<StderrLock<'static>>,
}

impl StderrCapture {
    /// For opening a radio, when libraries tell of what they find. Their lines are kept, and not shown.
    pub(crate) fn quiet() -> Self {
        Self::begin(true)
    }

    /// For a dashboard. A library speaks up in mid-stream only in trouble, so its lines are warnings.
    pub(crate) fn as_warnings() -> Self {
        Self::begin(false)
    }

    fn begin(is_quiet: bool) -> Self {
        let (quiet, mut state) = (is_quiet.then(|| io::stderr().lock()), state());
        if state.captures == 0 && IS_INSTALLED.load(Ordering::Relaxed) {
            // If this fails, the lines merely stay on standard error.
            state.redirection = redirect().ok();
        }
        state.captures += 1;
        state.quiet_captures += usize::from(is_quiet);
        Self { quiet }
    }
}

impl Drop for StderrCapture {
    fn drop(&mut self) {
        let redirection = {
            let mut state = state();
            state.captures -= 1;
            if state.captures == 0 { state.redirection.take() } else { None }
        };
        restore(redirection);
        state().quiet_captures -= usize::from(self.quiet.is_some());
    }
}

fn redirect() -> io::Result<(File, Receiver<()>)> {
    let (real, (reader, writer)) = (io::stderr().as_fd().try_clone_to_owned()?, io::pipe()?);
    let (reading, ended) = bounded(0);
    std::thread::Builder::new().name("driver log".into()).spawn(move || {
        read_lines(reader);
        drop(reading);
    })?;
    rustix::stdio::dup2_stderr(writer)?;
    Ok((real.into(), ended))
}

fn read_lines(pipe: PipeReader) {
    let (mut pipe, mut line) = (BufReader::new(pipe), Vec::new());
    while pipe.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut line).is_ok_and(|length| length > 0) {
        let is_warning = state().quiet_captures == 0;
        keep(&String::from_utf8_lossy(&std::mem::take(&mut line)), is_warning);
    }
}

fn restore(redirection: Option<(File, Receiver<()>)>) {
    if let Some((real, ended)) = redirection {
        rustix::stdio::dup2_stderr(real).ok();
        ended.recv_timeout(DRAIN_TIME).ok();
    }
}
