//! The thread that fills the dashboard, so that the pipeline never waits for the terminal.

use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use crossbeam_channel::RecvTimeoutError;
use proxscope_tui::{Dashboard, Observation, Update as News, lock};

use crate::pipeline::{Feed, Notice, Outcome, Update};

/// How often the signal view gets new samples.
const SAMPLE_PERIOD: Duration = Duration::from_millis(50);

/// The thread ends when the run does.
pub(super) fn spawn(feed: Feed, dashboard: Arc<Mutex<Dashboard>>) -> Result<JoinHandle<Result<Outcome>>> {
    let thread = thread::Builder::new().name("intake".into());
    thread.spawn(move || run(feed, &dashboard)).context("cannot start the intake thread")
}

fn run(feed: Feed, dashboard: &Mutex<Dashboard>) -> Result<Outcome> {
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
    outcome.error.iter().for_each(|error| push(News::Warning(format!("{error:#}"))));
    Ok(outcome)
}

fn translate(update: Update) -> News {
    match update {
        Update::Observation(seen) => {
            News::Observation(Box::new(Observation::new(seen.event, seen.meaning, seen.findings)))
        }
        Update::Notice(Notice::Note(text)) => News::Note(text),
        Update::Notice(Notice::Warning(text)) => News::Warning(text),
        Update::Jumped => News::Jumped,
        Update::Missed(updates) => News::Missed(updates),
    }
}
