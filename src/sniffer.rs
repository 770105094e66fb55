//! Live sniffing as a library: the pipeline of `proxscope check`, as an iterator.

use std::path::Path;
use std::thread::{self, JoinHandle};

use anyhow::Context;
use crossbeam_channel::{Receiver, Sender, bounded, never, unbounded};
use proxscope_conformance::{Finding, Observation, Profile};
use proxscope_decoders::protocol::Meaning;
use proxscope_decoders::{Event, Frame, SampleRate};

use crate::pipeline::{Controls, Notice, Options, Pipeline, Sink};
use crate::source::{Source, SourceOptions};

/// How far decoding may run ahead of the program.
const QUEUED_EVENTS: usize = 1024;

/// Why a source could not be opened, or ended early.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct SourceError(String);

impl From<anyhow::Error> for SourceError {
    fn from(error: anyhow::Error) -> Self {
        Self(format!("{error:#}"))
    }
}

/// A frame with its meaning and its verdicts.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct JudgedFrame {
    /// When it began, in seconds from the first sample.
    pub seconds: f64,
    /// Its bits and edges.
    pub frame: Frame,
    /// What it says.
    pub meaning: Meaning,
    /// Its measurements and violations.
    pub findings: Vec<Finding>,
}

/// Decodes and judges a source on threads of its own, until it ends or this is dropped. It leaves signals alone.
///
/// It iterates over every event, changes of the field included; [`Self::frames`] gives only the frames. A radio does
/// not wait for a program that falls behind: the samples lost are an [`Event::Gap`].
///
/// ```
/// use proxscope::{Profile, Sniffer, SourceOptions};
///
/// let mut broken = Vec::new();
/// for judged in Sniffer::open("sim:demo", &SourceOptions::default(), Profile::default())?.frames() {
///     broken.extend(judged?.findings.into_iter().filter(|finding| finding.is_failure()));
/// }
/// assert_eq!(broken[0].rule().as_str(), "b.sof_low");
/// # Ok::<(), proxscope::SourceError>(())
/// ```
pub struct Sniffer {
    rate: SampleRate,
    controls: Controls,
    observations: Receiver<Observation>,
    warnings: Receiver<String>,
    thread: Option<JoinHandle<Option<anyhow::Error>>>,
}

impl Sniffer {
    /// Starts on `source`: a file, `-`, `soapy:driver=NAME` or `sim:demo`.
    pub fn open(source: impl AsRef<Path>, options: &SourceOptions, profile: Profile) -> Result<Self, SourceError> {
        let source = Source::open(&options.args(source.as_ref())?)?;
        source.info.check_rate()?;
        let ((observed, observations), (warned, warnings)) = (bounded(QUEUED_EVENTS), unbounded());
        source.info.warnings.iter().for_each(|warning| drop(warned.send(warning.clone())));
        let (rate, options) =
            (source.info.rate, Options { profile: Some(profile), in_library: true, ..Options::default() });
        let pipeline = Pipeline::start(source, options)?;
        let controls = pipeline.controls();
        let run = move || pipeline.run(&mut Channels { observed, warned }).error;
        let thread = thread::Builder::new().name("checks".into()).spawn(run).context("cannot start a thread")?;
        Ok(Self { rate, controls, observations, warnings, thread: Some(thread) })
    }

    /// The clock that its events' times count.
    pub fn rate(&self) -> SampleRate {
        self.rate
    }

    /// The remaining frames.
    pub fn frames(&mut self) -> impl Iterator<Item = Result<JudgedFrame, SourceError>> {
        let rate = self.rate;
        self.filter_map(move |observation| match observation {
            Ok(Observation { event: Event::Frame(frame), meaning: Some(meaning), findings, .. }) => {
                Some(Ok(JudgedFrame { seconds: rate.seconds(frame.start), frame: *frame, meaning, findings }))
            }
            other => other.err().map(Err),
        })
    }

    /// The warnings about the source and its signal since the last call.
    pub fn warnings(&self) -> Vec<String> {
        self.warnings.try_iter().collect()
    }
}

impl Iterator for Sniffer {
    type Item = Result<Observation, SourceError>;

    /// An error is the last item.
    fn next(&mut self) -> Option<Self::Item> {
        let crashed = |_| Some(anyhow::anyhow!("the checks crashed; this is a bug in proxscope"));
        let observation = self.observations.recv().ok().map(Ok);
        observation.or_else(|| Some(Err(self.thread.take()?.join().unwrap_or_else(crashed)?.into())))
    }
}

/// Waits until the source is closed, so that a radio can be opened again.
impl Drop for Sniffer {
    fn drop(&mut self) {
        self.controls.stop();
        self.observations = never();
        self.thread.take().map(JoinHandle::join);
    }
}

impl std::fmt::Debug for Sniffer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Sniffer").field("rate", &self.rate).finish_non_exhaustive()
    }
}

struct Channels {
    observed: Sender<Observation>,
    warned: Sender<String>,
}

impl Sink for Channels {
    fn observe(&mut self, observation: Observation) -> anyhow::Result<()> {
        self.observed.send(observation).ok().context("the sniffer was dropped")
    }

    fn notice(&mut self, notice: Notice) {
        if let Notice::Warning(text) = notice {
            self.warned.send(text).ok();
        }
    }
}
