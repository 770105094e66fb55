//! The thread that fills the dashboard, so that the pipeline never waits for the terminal.

use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use crossbeam_channel::RecvTimeoutError;
use proxscope_tui::{Dashboard, Update as Shown, lock};

use super::live_report::LiveReport;
use crate::pipeline::{Feed, Notice, Outcome, Update};

/// How often the signal view gets new samples.
const SAMPLE_PERIOD: Duration = Duration::from_millis(50);

/// The thread ends when the run does.
pub(super) fn spawn(
    feed: Feed,
    dashboard: Arc<Mutex<Dashboard>>,
    report: LiveReport,
) -> Result<JoinHandle<Result<Outcome>>> {
    let thread = thread::Builder::new().name("feeder".into());
    thread.spawn(move || run(feed, &dashboard, &report)).context("cannot start the feeder thread")
}

fn run(feed: Feed, dashboard: &Mutex<Dashboard>, report: &LiveReport) -> Result<Outcome> {
    let push = |update| lock(dashboard).push(update);
    let take_samples = || feed.snapshots.try_recv().into_iter().for_each(|taken| push(Shown::Samples(taken.values)));
    let mut samples_due = Instant::now();
    loop {
        match feed.updates.recv_deadline(samples_due) {
            Ok(update) => push(translate(update)),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => break,
        }
        if Instant::now() >= samples_due {
            take_samples();
            samples_due = Instant::now() + SAMPLE_PERIOD;
        }
    }
    take_samples();
    let (outcome, _) = feed.finish()?;
    if let Some(error) = outcome.error.as_ref().map(|error| format!("{error:#}")) {
        report.cut_short(&error);
        push(Shown::Warning(error));
    }
    Ok(outcome)
}

pub(super) fn translate(update: Update) -> Shown {
    match update {
        Update::Observation(observation) => Shown::Observation(observation),
        Update::Notice(Notice::Note(text)) => Shown::Note(text),
        Update::Notice(Notice::Warning(text)) => Shown::Warning(text),
        Update::Tap(tap) => Shown::Tap(tap),
        Update::Jumped => Shown::Jumped,
        Update::Missed(updates) => Shown::Missed(updates),
    }
}
