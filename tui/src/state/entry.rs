//! One row of the frame list.

use std::sync::Arc;

use proxscope_conformance::Finding;
use proxscope_decoders::application::Context;
use proxscope_decoders::protocol::Meaning;
use proxscope_decoders::{ActivityKind, Event, Frame, Periods, SampleRate, Waveform};

use crate::Observation;
use crate::text::duration;
use crate::theme::Grade;
use proxscope_decoders::text::hex;

/// What the allocator and the indexes spend on each entry, beyond its parts.
const OVERHEAD_BYTES: usize = 256;

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub(crate) observation: Arc<Observation>,
    /// Kept apart from its frame, since it is dropped sooner.
    pub(crate) waveform: Option<Arc<Waveform>>,
    /// From the end of the frame before.
    pub(crate) delay: Option<Periods>,
    /// What earlier commands say about its APDU.
    pub(crate) context: Context,
    /// It outlives the entries around it.
    pub(super) pinned: bool,
}

impl Entry {
    pub(crate) fn new(mut observation: Observation, delay: Option<Periods>) -> Self {
        let waveform = if let Event::Frame(frame) = &mut observation.event { frame.waveform.take() } else { None };
        observation.findings.sort_by_key(Grade::of);
        observation.findings.shrink_to_fit();
        Self { observation: Arc::new(observation), waveform, delay, context: Context::default(), pinned: false }
    }

    pub(crate) fn frame(&self) -> Option<(&Frame, &Meaning)> {
        match &*self.observation {
            Observation { event: Event::Frame(frame), meaning: Some(meaning), .. } => Some((frame, meaning)),
            _ => None,
        }
    }

    /// Its failures, gravest first. They are the first of its findings.
    pub(crate) fn breaches(&self) -> impl Iterator<Item = &Finding> {
        self.observation.findings.iter().take_while(|finding| Grade::of(finding).is_breach())
    }

    pub(crate) fn has_breach(&self) -> bool {
        self.breaches().next().is_some()
    }

    pub(crate) fn name(&self) -> &'static str {
        match &self.observation.event {
            Event::Field { on: true, .. } => "field on",
            Event::Field { on: false, .. } => "field off",
            Event::Gap { .. } => "samples lost",
            Event::Activity(activity) if activity.kind == ActivityKind::Unknown => "unreadable",
            Event::Activity(_) | Event::OtherFrame(_) => "other signal",
            _ => self.observation.meaning.as_ref().map_or("signal", |meaning| meaning.name().as_str()),
        }
    }

    /// What matters most in it, beyond its name.
    pub(crate) fn summary(&self, rate: SampleRate) -> String {
        match &self.observation.event {
            Event::Gap { lost: 0, .. } => "for an unknown time".to_owned(),
            Event::Gap { lost, .. } => format!("for {}", duration(*lost as f64 / rate.hz())),
            Event::Activity(activity) => {
                let length = duration(activity.end.samples_since(activity.start) / rate.hz());
                match activity.kind {
                    ActivityKind::Unknown => format!("modulation for {length}"),
                    kind => format!("{kind} for {length}"),
                }
            }
            Event::OtherFrame(frame) => format!("{} {}: {}", frame.technology, frame.name, hex(&frame.data, " ")),
            _ => self.observation.meaning.as_ref().map_or_else(String::new, |meaning| {
                meaning.summary() + &self.context.subject(meaning).map(|name| format!(" ({name})")).unwrap_or_default()
            }),
        }
    }

    /// The memory that it takes, without its waveform.
    pub(super) fn bytes(&self) -> usize {
        let frame = self.frame().map_or(0, |(frame, meaning)| {
            size_of::<Frame>() + frame.data.capacity() + meaning.apdu.as_ref().map_or(0, |apdu| apdu.bytes.len())
        });
        let sentences = self.observation.findings.iter().map(|finding| match finding {
            Finding::Violation(violation) => violation.explanation.capacity(),
            other => other.reason().map_or(0, str::len),
        });
        let findings = size_of_val(&self.observation.findings[..]) + sentences.sum::<usize>();
        OVERHEAD_BYTES + size_of::<Observation>() + frame + findings
    }

    pub(super) fn waveform_bytes(&self) -> usize {
        let values = |waveform: &Arc<Waveform>| waveform.envelope.capacity() + waveform.quadrature.capacity();
        self.waveform.as_ref().map_or(0, |waveform| OVERHEAD_BYTES + values(waveform) * size_of::<f32>())
    }
}
