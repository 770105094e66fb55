//! The report so far. It is filled on the pipeline's thread, so it lacks nothing that the display missed or dropped.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::Result;
use proxscope_conformance::diagnosis::Tap;
use proxscope_conformance::report::Report;
use proxscope_decoders::SampleRate;

use crate::output::Logs;
use crate::pipeline::{Notice, Observation, Sink, Tally};

struct Gathered {
    blank: Report,
    report: Report,
    tally: Tally,
    rate: SampleRate,
    /// Where counting began, in seconds.
    since: Option<f64>,
}

#[derive(Clone)]
pub(super) struct LiveReport(Arc<Mutex<Gathered>>);

impl LiveReport {
    pub(super) fn new(blank: Report, rate: SampleRate) -> Self {
        Self(Arc::new(Mutex::new(Gathered {
            report: blank.clone(),
            blank,
            tally: Tally::default(),
            rate,
            since: None,
        })))
    }

    /// The report as it stands when decoding has come to `position`, in seconds.
    pub(super) fn report(&self, position: f64) -> Report {
        let gathered = self.gathered();
        let (mut report, since) = (gathered.report.clone(), gathered.since.unwrap_or(position));
        let tally = Tally { seconds: (position - since).max(0.0), ..gathered.tally };
        report.describe("Capture", &format!("{tally}, from {since:.3} s on"));
        report
    }

    pub(super) fn cut_short(&self, error: &str) {
        self.gathered().report.cut_short(error);
    }

    fn gathered(&self) -> MutexGuard<'_, Gathered> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What must see every event: the report, and the frame logs named on the command line.
pub(super) struct ReportAndLogs(pub(super) LiveReport, pub(super) Logs);

impl Sink for ReportAndLogs {
    fn observe(&mut self, observation: Observation) -> Result<()> {
        {
            let Gathered { report, tally, rate, since, .. } = &mut *self.0.gathered();
            since.get_or_insert(rate.seconds(observation.event.at()));
            tally.count(&observation.event, *rate);
            report.observe(&observation.event, observation.meaning.as_ref());
            observation.findings.iter().for_each(|finding| report.add(finding));
        }
        self.1.observe(observation)
    }

    fn tap(&mut self, tap: &Tap) -> Result<()> {
        self.0.gathered().report.taps_mut().add(tap);
        Ok(())
    }

    fn notice(&mut self, notice: Notice) {
        if let Notice::Warning(text) = notice {
            self.0.gathered().report.note(&text);
        }
    }

    fn idle(&mut self, position: u64) -> Result<()> {
        self.1.idle(position)
    }

    fn jumped(&mut self) {
        let gathered = &mut *self.0.gathered();
        (gathered.report, gathered.tally, gathered.since) = (gathered.blank.clone(), Tally::default(), None);
    }
}
