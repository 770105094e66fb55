//! Following a source while a PC/SC reader is at work.

use std::time::{Duration, Instant};

use anyhow::Result;

use super::run::Prepared;
use crate::output::{self, Detail, Format, Printer};
use crate::pipeline::{Controls, Notice, Observation, Outcome, Pipeline};
use crate::source::SourceKind;

/// Seconds of signal before the work, for the decoder to find the carrier, and after it, for what a driver holds back.
const LEAD_IN: f64 = 0.1;
const LEAD_OUT: f64 = 0.5;
/// How far decoding may fall behind before it is no longer waited for.
const PATIENCE: Duration = Duration::from_secs(30);
const GLANCE: Duration = Duration::from_millis(10);

impl Prepared {
    /// As [`Self::print`], for as long as `work` takes. A source that is not live is read to its end.
    pub(super) fn print_during<T: Send>(
        self,
        format: Format,
        detail: Detail,
        also: impl FnMut(&Observation),
        work: impl FnOnce() -> T + Send,
    ) -> Result<(Outcome, T)> {
        let is_live = matches!(self.source.info.kind, SourceKind::Radio | SourceKind::Pipe);
        if !is_live {
            output::tell(&Notice::Warning("--rx is not live, so its frames are not those of this run".into()));
        }
        let mut printer = Printer::new(&self.source.info, format, detail, self.logs, also).worded(self.text);
        let pipeline = Pipeline::start(self.source, self.options)?;
        let controls = pipeline.controls();
        let (outcome, worked) = std::thread::scope(|scope| {
            let worker = scope.spawn(move || {
                wait_until(&controls, LEAD_IN);
                let (from, began) = (controls.position(), Instant::now());
                let worked = work();
                if is_live {
                    wait_until(&controls, from + began.elapsed().as_secs_f64() + LEAD_OUT);
                    controls.stop();
                }
                worked
            });
            (pipeline.run(&mut printer), worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        });
        Ok((Outcome { warnings: printer.into_warnings(), ..outcome }, worked))
    }
}

fn wait_until(controls: &Controls, seconds: f64) {
    let began = Instant::now();
    while controls.position() < seconds && !controls.is_stopped() && began.elapsed() < PATIENCE {
        std::thread::sleep(GLANCE);
    }
}
