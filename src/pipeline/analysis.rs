//! Gives each event its meaning and its verdicts.

use std::ops::Range;

use anyhow::Result;
use proxscope_decoders::protocol::{Meaning, Session};
use proxscope_decoders::{Event, Frame};
use proxscope_recordings::Annotation;

use super::outlet::Message;
use super::recorder::{Order, RecorderHandle};
use super::{Notice, Options, Sink};
use crate::advice::Adviser;
use crate::source::{SourceInfo, SourceKind};

/// One event, with what was made of it.
#[derive(Clone, Debug)]
pub(crate) struct Observation {
    pub(crate) event: Event,
    /// Present for every frame.
    pub(crate) meaning: Option<Meaning>,
}

/// What a run has seen.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Tally {
    pub(crate) frames: u64,
    /// Frames with an error mark.
    pub(crate) damaged: u64,
    pub(crate) gaps: u64,
    /// The capture time covered.
    pub(crate) seconds: f64,
    /// The time in those gaps whose length is known.
    pub(crate) lost_seconds: f64,
}

pub(super) struct Analysis {
    info: SourceInfo,
    session: Session,
    adviser: Adviser,
    recorder: Option<RecorderHandle>,
    tally: Tally,
}

impl Analysis {
    pub(super) fn new(info: &SourceInfo, _options: Options, recorder: Option<RecorderHandle>) -> Self {
        let adviser = Adviser::new(info);
        Self { info: info.clone(), session: Session::new(), adviser, recorder, tally: Tally::default() }
    }

    pub(super) fn take(&mut self, message: Message, position: u64, sink: &mut dyn Sink) -> Result<()> {
        match message {
            Message::Events(events) => return events.into_iter().try_for_each(|event| self.event(event, sink)),
            Message::Decoded(position) => self.recorder.iter().for_each(|to| to.send(Order::Judged(position))),
            Message::RatesAssumed => {}
            Message::Jumped => {
                self.session = Session::new();
                sink.jumped();
            }
            Message::Ended => return self.finish(position, sink),
        }
        Ok(())
    }

    pub(super) fn finish(&mut self, position: u64, sink: &mut dyn Sink) -> Result<()> {
        self.tally.seconds = position.saturating_sub(self.info.span.start) as f64 / self.info.rate.hz();
        self.adviser.finish().into_iter().for_each(|advice| sink.notice(Notice::Warning(advice)));
        Ok(())
    }

    pub(super) fn into_tally(self) -> Tally {
        self.tally
    }

    fn event(&mut self, event: Event, sink: &mut dyn Sink) -> Result<()> {
        let meaning = self.session.push(&event);
        let advice = self.adviser.observe(&event, meaning.as_ref());
        match (&event, &meaning) {
            (Event::Frame(frame), Some(meaning)) => {
                self.tally.frames += 1;
                self.tally.damaged += u64::from(!frame.errors.is_empty());
                self.annotate(|| frame_annotation(frame, meaning));
            }
            (&Event::Gap { lost, .. }, _) => {
                self.tally.gaps += 1;
                self.tally.lost_seconds += lost as f64 / self.info.rate.hz();
            }
            _ => {}
        }
        sink.observe(Observation { event, meaning })?;
        advice.into_iter().for_each(|advice| sink.notice(Notice::Warning(advice)));
        Ok(())
    }

    fn annotate(&self, annotation: impl FnOnce() -> Annotation) {
        match &self.recorder {
            Some(recorder) if self.info.kind == SourceKind::Radio => recorder.offer(Order::Annotate(annotation())),
            Some(recorder) => recorder.send(Order::Annotate(annotation())),
            None => {}
        }
    }
}

fn samples_of(frame: &Frame) -> Range<u64> {
    frame.start.sample()..frame.end.sample().saturating_add(1)
}

fn frame_annotation(frame: &Frame, meaning: &Meaning) -> Annotation {
    let mut comment = format!("{} {} {}", frame.card_type, frame.from, crate::output::hex(&frame.data, ""));
    frame.errors.iter().for_each(|error| comment += &format!(", {error} error"));
    Annotation::new(samples_of(frame), meaning.name().as_str(), comment)
}
