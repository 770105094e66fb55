//! The report so far. It is filled on the pipeline's thread, so it lacks nothing that the display missed or dropped.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::Result;
use proxscope_conformance::report::Report;
use proxscope_decoders::SampleRate;

use crate::output::Logs;
use crate::pipeline::{Notice, Observation, Sink, Tally};

struct Pages {
    blank: Report,
    report: Report,
    tally: Tally,
    rate: SampleRate,
    /// Where counting began, in seconds.
    since: Option<f64>,
}

#[derive(Clone)]
pub(super) struct Ledger(Arc<Mutex<Pages>>);

impl Ledger {
    pub(super) fn new(blank: Report, rate: SampleRate) -> Self {
        Self(Arc::new(Mutex::new(Pages { report: blank.clone(), blank, tally: Tally::default(), rate, since: None })))
    }

    /// The report as it stands when decoding has come to `position`, in seconds.
    pub(super) fn report(&self, position: f64) -> Report {
        let pages = self.pages();
        let (mut report, since) = (pages.report.clone(), pages.since.unwrap_or(position));
        let tally = Tally { seconds: (position - since).max(0.0), ..pages.tally };
        report.describe("Capture", &format!("{tally}, from {since:.3} s on"));
        report
    }

    pub(super) fn cut_short(&self, error: &str) {
        self.pages().report.cut_short(error);
    }

    fn pages(&self) -> MutexGuard<'_, Pages> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What must see every event: the ledger, and the frame logs named on the command line.
pub(super) struct Keepers(pub(super) Ledger, pub(super) Logs);

impl Sink for Keepers {
    fn observe(&mut self, observation: Observation) -> Result<()> {
        {
            let Pages { report, tally, rate, since, .. } = &mut *self.0.pages();
            since.get_or_insert(rate.seconds(observation.event.at()));
            tally.count(&observation.event, *rate);
            report.observe(&observation.event, observation.meaning.as_ref());
            observation.findings.iter().for_each(|finding| report.add(finding));
        }
        self.1.observe(observation)
    }

    fn notice(&mut self, notice: Notice) {
        if let Notice::Warning(text) = notice {
            self.0.pages().report.note(&text);
        }
    }

    fn idle(&mut self, position: u64) -> Result<()> {
        self.1.idle(position)
    }

    fn jumped(&mut self) {
        let pages = &mut *self.0.pages();
        (pages.report, pages.tally, pages.since) = (pages.blank.clone(), Tally::default(), None);
    }
}
