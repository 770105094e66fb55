//! Gives each event its meaning and its verdicts.

use anyhow::Result;
use proxscope_conformance::analog::WaveformChecker;
use proxscope_conformance::diagnosis::{Diagnosis, Tap, Taps};
use proxscope_conformance::{Checker, Finding, Observation, Profile, Summary, Verdict};
use proxscope_decoders::Event;
use proxscope_decoders::application::Redactor;
use proxscope_decoders::protocol::Session;
use proxscope_decoders::text::hex;
use proxscope_recordings::Annotation;

use super::dc_spike::DcSpike;
use super::outlet::Message;
use super::recorder::{Order, RecorderHandle};
use super::{Notice, Options, Sink, Tally};
use crate::advice::Adviser;
use crate::source::{SourceInfo, SourceKind};

pub(super) struct Analysis {
    info: SourceInfo,
    session: Session,
    checker: Option<Checker>,
    waveforms: Option<WaveformChecker>,
    diagnosis: Option<Diagnosis>,
    redactor: Option<Redactor>,
    shows_findings: bool,
    dc_spike: DcSpike,
    adviser: Adviser,
    recorder: Option<RecorderHandle>,
    pub(super) tally: Tally,
    pub(super) summary: Summary,
    pub(super) taps: Taps,
}

impl Analysis {
    pub(super) fn new(info: &SourceInfo, options: Options, recorder: Option<RecorderHandle>) -> Self {
        let shows_findings = options.profile.is_some();
        let waveforms = options.profile.clone().map(|profile| WaveformChecker::new(profile, info.capture()));
        let profile = options.profile.or_else(|| recorder.is_some().then(Profile::default));
        Self {
            info: info.clone(),
            session: Session::new(),
            checker: profile.map(|profile| Checker::new(profile, info.rate)),
            waveforms,
            diagnosis: shows_findings.then(|| Diagnosis::new(info.rate)),
            redactor: options.redact.then(Redactor::default),
            shows_findings,
            dc_spike: DcSpike::new(info),
            adviser: Adviser::new(info),
            recorder,
            tally: Tally::default(),
            summary: Summary::default(),
            taps: Taps::default(),
        }
    }

    pub(super) fn take(&mut self, message: Message, position: u64, sink: &mut dyn Sink) -> Result<()> {
        match message {
            Message::Events(events) => return events.into_iter().try_for_each(|event| self.event(event, sink)),
            Message::Decoded(position) => self.order(Order::Judged(position)),
            Message::Jumped(tick) => {
                self.info.span.start = tick;
                self.session = Session::new();
                self.redactor.iter_mut().for_each(|redactor| *redactor = Redactor::default());
                self.checker = self.checker.take().map(|old| Checker::new(old.profile().clone(), self.info.rate));
                self.waveforms.iter_mut().for_each(WaveformChecker::restart);
                self.diagnosis.iter_mut().for_each(|diagnosis| *diagnosis = Diagnosis::new(self.info.rate));
                (self.tally, self.summary, self.taps) = Default::default();
                sink.jumped();
            }
            Message::Ended => return self.finish(position, sink),
        }
        Ok(())
    }

    pub(super) fn finish(&mut self, position: u64, sink: &mut dyn Sink) -> Result<()> {
        self.tally.seconds = position.saturating_sub(self.info.span.start) as f64 / self.info.rate.hz();
        self.adviser.finish(self.tally.seconds).into_iter().for_each(|advice| sink.notice(Notice::Warning(advice)));
        let end = position as f64 / self.info.rate.hz();
        let taps = self.diagnosis.iter_mut().flat_map(|diagnosis| diagnosis.finish(end)).collect();
        self.pass_on(taps, sink)
    }

    fn pass_on(&mut self, taps: Vec<Tap>, sink: &mut dyn Sink) -> Result<()> {
        taps.iter().for_each(|tap| self.taps.add(tap));
        taps.iter().try_for_each(|tap| sink.tap(tap))
    }

    fn event(&mut self, mut event: Event, sink: &mut dyn Sink) -> Result<()> {
        self.dc_spike.correct(&mut event);
        let meaning = self.session.push(&event);
        let mut findings: Vec<_> =
            self.checker.iter_mut().flat_map(|checker| checker.push(&event, meaning.as_ref())).collect();
        findings.extend(self.waveforms.iter_mut().flat_map(|checker| checker.push(&event)));
        let advice = self.adviser.observe(&event, meaning.as_ref());
        // The checks judge the true frame. Everything after them sees the redacted one.
        let meaning = match &mut self.redactor {
            Some(redactor) => redactor.redact(&mut event, meaning.as_ref()),
            None => meaning,
        };
        let mut observation = Observation::new(event, meaning, findings);
        self.tally.count(&observation.event, self.info.rate);
        self.summary.extend(&observation.findings);
        self.annotate(&observation);
        if !self.shows_findings {
            observation.findings.clear();
        }
        let taps = self.diagnosis.iter_mut().flat_map(|diagnosis| diagnosis.push(&observation)).collect();
        self.pass_on(taps, sink)?;
        sink.observe(observation)?;
        advice.into_iter().for_each(|advice| sink.notice(Notice::Warning(advice)));
        Ok(())
    }

    fn order(&self, order: Order) {
        match &self.recorder {
            Some(recorder) if self.info.kind == SourceKind::Radio => recorder.offer(order),
            Some(recorder) => recorder.send(order),
            None => {}
        }
    }

    fn annotate(&self, Observation { event, meaning, findings, .. }: &Observation) {
        if self.recorder.is_none() {
            return;
        }
        let end = if let Event::Frame(frame) = event { frame.end } else { event.at() };
        let samples = event.at().sample()..end.sample().saturating_add(1);
        if let (Event::Frame(frame), Some(meaning)) = (event, meaning) {
            let mut comment = format!("Type {} {} {}", frame.card_type, frame.from, hex(&frame.data, ""));
            frame.errors.iter().for_each(|error| comment += &format!(", {error} error"));
            self.order(Order::Annotate(Annotation::new(samples.clone(), meaning.name().as_str(), comment)));
        }
        for finding in findings.iter().filter(|finding| finding.verdict() == Verdict::Fail) {
            let label =
                format!("{} {}", if finding.is_advisory() { "advisory" } else { "FAIL" }, finding.rule().as_str());
            self.order(Order::Annotate(Annotation::new(samples.clone(), label, finding.explanation())));
        }
        if findings.iter().any(Finding::is_failure) {
            self.order(Order::Violation(samples));
        }
    }
}
