//! The thread that fills the dashboard, so that the pipeline never waits for the terminal.

use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use crossbeam_channel::RecvTimeoutError;
use proxscope_tui::{Dashboard, Update as News, lock};

use super::ledger::Ledger;
use crate::pipeline::{Feed, Notice, Outcome, Update};

/// How often the signal view gets new samples.
const SAMPLE_PERIOD: Duration = Duration::from_millis(50);

/// The thread ends when the run does.
pub(super) fn spawn(
    feed: Feed,
    dashboard: Arc<Mutex<Dashboard>>,
    ledger: Ledger,
) -> Result<JoinHandle<Result<Outcome>>> {
    let thread = thread::Builder::new().name("intake".into());
    thread.spawn(move || run(feed, &dashboard, &ledger)).context("cannot start the intake thread")
}

fn run(feed: Feed, dashboard: &Mutex<Dashboard>, ledger: &Ledger) -> Result<Outcome> {
    let push = |news| lock(dashboard).push(news);
    let take_samples = || feed.snapshots.try_recv().into_iter().for_each(|taken| push(News::Samples(taken.values)));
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
        ledger.cut_short(&error);
        push(News::Warning(error));
    }
    Ok(outcome)
}

pub(super) fn translate(update: Update) -> News {
    match update {
        Update::Observation(observation) => News::Observation(observation),
        Update::Notice(Notice::Note(text)) => News::Note(text),
        Update::Notice(Notice::Warning(text)) => News::Warning(text),
        Update::Jumped => News::Jumped,
        Update::Missed(updates) => News::Missed(updates),
    }
}
