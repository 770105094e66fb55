//! The dashboard of a tester: it shows what a link hears, and hands back the lines typed at its send prompt.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use anyhow::{Context, Result, anyhow, bail};
use crossbeam_channel::{Receiver, Sender, bounded};
use proxscope_conformance::diagnosis::Diagnosis;
use proxscope_conformance::report::Report;
use proxscope_conformance::{Checker, Profile};
use proxscope_decoders::protocol::Session;
use proxscope_decoders::{Event, SampleRate};
use proxscope_tui::{Dashboard, Host, Origin, Request, Status, Update, lock};
use signal_hook::consts::{SIGHUP, SIGQUIT};

use super::feeder::translate;
use super::files::Files;
use super::live_report::{LiveReport, ReportAndLogs};
use crate::output::{LogArgs, Logs};
use crate::pipeline::{self, Observation, Sink};
use crate::source::SourceInfo;

/// Lines that may be typed ahead.
const WAITING_LINES: usize = 16;

struct Shared {
    dashboard: Mutex<Dashboard>,
    /// The time of the latest event, in seconds.
    position: Mutex<f64>,
}

pub(crate) struct Console {
    shared: Arc<Shared>,
    rate: SampleRate,
    session: Session,
    checker: Checker,
    diagnosis: Diagnosis,
    sinks: ReportAndLogs,
    lines: Receiver<String>,
    screen: Option<JoinHandle<io::Result<()>>>,
}

impl Console {
    /// Takes the terminal. Closing the dashboard interrupts the device, as Ctrl-C does.
    pub(crate) fn open(info: &SourceInfo, profile: Profile, blank: Report) -> Result<Self> {
        let mut source = proxscope_tui::Source::new(&info.name, Origin::Live, info.rate);
        (source.iq, source.can_send) = (info.iq, true);
        let shared =
            Arc::new(Shared { dashboard: Dashboard::new(source, super::is_coloured()).into(), position: 0.0.into() });
        let (report, (typed, lines), dismissed) =
            (LiveReport::new(blank, info.rate), bounded(WAITING_LINES), Arc::default());
        for signal in [SIGHUP, SIGQUIT] {
            signal_hook::flag::register(signal, Arc::clone(&dismissed))?;
        }
        let sinks = ReportAndLogs(report.clone(), Logs::open(&LogArgs::default(), false, info.rate)?);
        let mut host =
            ConsoleHost { shared: Arc::clone(&shared), files: Files { rate: info.rate, report }, typed, dismissed };
        let kind = info.kind;
        let screen = thread::Builder::new().name("dashboard".into()).spawn(move || {
            let shown = super::run(kind, &Arc::clone(&host.shared).dashboard, &mut host);
            crate::signals::raise();
            shown
        })?;
        let (session, checker) = (Session::new(), Checker::new(profile, info.rate));
        Ok(Self {
            shared,
            rate: info.rate,
            session,
            checker,
            diagnosis: Diagnosis::new(info.rate),
            sinks,
            lines,
            screen: Some(screen),
        })
    }

    /// Waits for a line. `None` once the dashboard has closed.
    pub(crate) fn next_line(&self) -> Option<String> {
        self.lines.recv().ok().filter(|_| !crate::signals::received())
    }

    pub(crate) fn push(&self, update: Update) {
        lock(&self.shared.dashboard).push(update);
    }

    pub(crate) fn show(&mut self, event: Event) -> Result<()> {
        if let Ok(mut position) = self.shared.position.lock() {
            *position = self.rate.seconds(event.at());
        }
        let meaning = self.session.push(&event);
        let findings = self.checker.push(&event, meaning.as_ref()).collect();
        let observation = Observation::new(event, meaning, findings);
        for tap in self.diagnosis.push(&observation) {
            self.sinks.tap(&tap)?;
            self.push(Update::Tap(tap.into()));
        }
        self.sinks.observe(observation.clone())?;
        self.push(translate(pipeline::Update::Observation(Box::new(observation))));
        Ok(())
    }

    /// Gives the terminal back.
    pub(crate) fn close(&mut self) -> Result<()> {
        crate::signals::raise();
        let Some(screen) = self.screen.take() else { return Ok(()) };
        let shown = screen.join().map_err(|_| anyhow!("the dashboard crashed; this is a bug in proxscope"))?;
        super::repeat_messages(&lock(&self.shared.dashboard), |_| false);
        shown.context("cannot use the terminal")
    }
}

/// The dashboard's own thread.
struct ConsoleHost {
    shared: Arc<Shared>,
    files: Files,
    typed: Sender<String>,
    dismissed: Arc<AtomicBool>,
}

impl ConsoleHost {
    fn position(&self) -> f64 {
        self.shared.position.lock().map_or(0.0, |position| *position)
    }

    fn carry_out(&mut self, request: Request) -> Result<Option<String>> {
        match request {
            Request::Send(line) => self.typed.try_send(line).ok().map(|()| None).context("the device is still busy"),
            Request::Export(path, observations) => self.files.export(path, &observations).map(Some),
            Request::Report(path) => self.files.report(path, self.position()).map(Some),
            _ => bail!("to keep the samples, start send with --record FILE"),
        }
    }
}

impl Host for ConsoleHost {
    fn status(&mut self) -> Option<Status> {
        let mut status = Status::default();
        status.position = self.position();
        (!crate::signals::received() && !self.dismissed.load(Ordering::Relaxed)).then_some(status)
    }

    fn obey(&mut self, request: Request) {
        let answer = self
            .carry_out(request)
            .map_or_else(|error| Some(Update::Refusal(format!("{error:#}"))), |note| note.map(Update::Note));
        answer.into_iter().for_each(|answer| lock(&self.shared.dashboard).push(answer));
    }
}
