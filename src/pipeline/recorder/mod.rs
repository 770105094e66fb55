//! The recorder thread, the only one that waits for the disk.

mod history;
mod recording;

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;
use std::thread::{self, JoinHandle, Thread};
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};
use crossbeam_channel::{Receiver, Sender, bounded};
use proxscope_recordings::{Annotation, RecordingSpec};

use self::history::History;
use self::recording::Recording;
pub(crate) use self::recording::{RecordRequest, Saved};
use super::ring::{Item, Mark, Reader};
use super::shared::Shared;

const ORDERS: usize = 16_384;

pub(super) enum Order {
    Start(RecordRequest),
    Stop,
    SaveLast(f64, RecordRequest),
    Annotate(Annotation),
    Violation(Range<u64>),
    /// All violations before this sample have been reported.
    Judged(u64),
    /// There will be no more orders.
    Finish,
}

/// Sends orders to the recorder thread.
#[derive(Clone)]
pub(super) struct RecorderHandle {
    orders: Sender<Order>,
    thread: Thread,
}

impl RecorderHandle {
    pub(super) fn send(&self, order: Order) {
        let urgent = !matches!(order, Order::Annotate(_)) || self.orders.is_full();
        self.orders.send(order).ok();
        if urgent {
            self.thread.unpark();
        }
    }

    /// For orders that are not worth holding up a live run for.
    pub(super) fn offer(&self, order: Order) {
        self.orders.try_send(order).ok();
    }
}

pub(super) struct Recorder {
    spec: RecordingSpec,
    is_live: bool,
    shared: Arc<Shared>,
    position: u64,
    /// Samples from here on wait for their verdicts.
    judged: u64,
    due: VecDeque<(u64, Order)>,
    recording: Option<Recording>,
    history: Option<History>,
    savers: Vec<JoinHandle<()>>,
    finishing: bool,
    saved: Option<Saved>,
    failure: Option<anyhow::Error>,
}

impl Recorder {
    pub(super) fn new(spec: RecordingSpec, is_live: bool, keeps_history: bool, shared: Arc<Shared>) -> Self {
        Self {
            history: keeps_history.then(|| History::new(spec.format)),
            position: shared.position(),
            spec,
            is_live,
            shared,
            judged: u64::MAX,
            due: VecDeque::new(),
            recording: None,
            savers: Vec::new(),
            finishing: false,
            saved: None,
            failure: None,
        }
    }

    pub(super) fn start(&mut self, request: RecordRequest) -> Result<()> {
        self.stop();
        let recording = Recording::create(request, &self.spec_from(self.position), self.position)?;
        if recording.request.around_violations.is_some() {
            self.judged = self.position;
        }
        self.shared.status().recording = Some((recording.request.path.clone(), 0));
        self.recording = Some(recording);
        Ok(())
    }

    /// After how many samples the run ends because its recording is full.
    pub(super) fn room_for_run(&self) -> u64 {
        let takes_all =
            |recording: &&Recording| recording.request.ends_run && recording.request.around_violations.is_none();
        self.recording.as_ref().filter(takes_all).map_or(u64::MAX, Recording::room)
    }

    /// The thread returns the recording that the run was for, if there is one.
    pub(super) fn spawn(self, ring: Reader) -> Result<(RecorderHandle, JoinHandle<Result<Option<Saved>>>)> {
        let (orders, inbox) = bounded(ORDERS);
        let thread = super::spawn("recorder", move || self.run(ring, &inbox))?;
        Ok((RecorderHandle { orders, thread: thread.thread().clone() }, thread))
    }

    fn run(mut self, mut ring: Reader, orders: &Receiver<Order>) -> Result<Option<Saved>> {
        loop {
            self.take_orders(orders);
            let until = self.due.front().map_or(self.judged, |(at, _)| self.judged.min(*at));
            match ring.next(until.saturating_sub(self.position)) {
                Item::Samples(values) => self.write(values),
                Item::Mark(mark) => self.mark(mark),
                Item::Closed if self.finishing => break,
                Item::Closed | Item::Empty => ring.wait(),
            }
        }
        self.obey_those_due(u64::MAX);
        self.stop();
        self.savers.drain(..).for_each(|saver| drop(saver.join()));
        self.failure.map_or(Ok(self.saved), Err)
    }

    /// An order takes effect at the sample that decoding had reached when the user gave it.
    fn take_orders(&mut self, orders: &Receiver<Order>) {
        for order in orders.try_iter() {
            match order {
                Order::Start(_) | Order::Stop | Order::SaveLast(..) => {
                    self.due.push_back((self.shared.position(), order))
                }
                other => self.obey(other),
            }
        }
        self.obey_those_due(self.position);
    }

    fn obey_those_due(&mut self, position: u64) {
        while self.due.front().is_some_and(|(at, _)| *at <= position) {
            self.due.pop_front().into_iter().for_each(|(_, order)| self.obey(order));
        }
    }

    fn obey(&mut self, order: Order) {
        let refused = match order {
            Order::Start(request) => self.start(request).err(),
            Order::SaveLast(seconds, request) => self.save_last(seconds, request).err(),
            other => return self.follow(other),
        };
        if let Some(error) = refused {
            self.shared.warn(format!("{error:#}"));
        }
    }

    fn follow(&mut self, order: Order) {
        match order {
            Order::Annotate(annotation) => {
                self.history.iter_mut().for_each(|history| history.annotate(annotation.clone()));
                self.with_recording(|recording| recording.annotate(annotation));
            }
            Order::Violation(samples) => {
                self.recording.iter_mut().for_each(|recording| recording.violation(samples.clone()))
            }
            Order::Judged(position) => self.judged = position,
            Order::Finish => (self.finishing, self.judged) = (true, u64::MAX),
            _ => self.stop(),
        }
    }

    fn write(&mut self, values: &[f32]) {
        if let Some(history) = &mut self.history {
            history.push(self.position, values);
        }
        self.position = self.position.saturating_add((values.len() / self.spec.format.values()) as u64);
        if self.recording.as_ref().is_some_and(|recording| recording.room() == 0) {
            return;
        }
        self.with_recording(|recording| recording.write(values));
        let Some(recording) = &self.recording else { return };
        if let Some((_, bytes)) = &mut self.shared.status().recording {
            *bytes = recording.bytes();
        }
        if recording.room() == 0 {
            self.shared.note("The recording has reached --max-size".into());
            match recording.request.ends_run {
                // It stays open for the annotations of its last frames.
                true => self.shared.stop(),
                false => self.stop(),
            }
        }
    }

    fn mark(&mut self, mark: Mark) {
        match mark {
            Mark::Gap(lost) => {
                self.position = self.position.saturating_add(lost);
                self.history.iter_mut().for_each(History::gap);
                self.recording
                    .iter_mut()
                    .filter(|recording| recording.room() > 0)
                    .for_each(|recording| recording.gap(lost));
            }
            Mark::Jump(position) => {
                self.stop();
                self.position = position;
                self.history = self.history.take().map(|_| History::new(self.spec.format));
            }
            Mark::End => {}
        }
    }

    /// An error ends the recording, and what was written before it stays.
    fn with_recording(&mut self, work: impl FnOnce(&mut Recording) -> Result<()>) {
        let Some(recording) = &mut self.recording else { return };
        let Err(error) = work(recording) else { return };
        let error = error.context("the recording stopped early, and holds what came before");
        match recording.request.ends_run {
            true => self.shared.stop(),
            false => self.shared.warn(format!("{error:#}")),
        }
        self.failure.get_or_insert(error);
        self.stop();
    }

    fn stop(&mut self) {
        let Some(recording) = self.recording.take() else { return };
        self.shared.status().recording = None;
        let ends_run = recording.request.ends_run;
        match recording.finish() {
            Ok(saved) if ends_run => self.saved = Some(saved),
            Ok(saved) => announce(&self.shared, saved),
            Err(error) => drop(self.failure.get_or_insert(error)),
        }
    }

    fn save_last(&mut self, seconds: f64, request: RecordRequest) -> Result<()> {
        let from = self.position.saturating_sub((seconds * self.spec.rate.hz()) as u64);
        let mut history = self.history.clone().context("no samples are kept in this run")?;
        let start = history.forget_before(from).context("there are no samples to save yet")?;
        self.savers.retain(|saver| !saver.is_finished());
        anyhow::ensure!(self.savers.is_empty(), "the last save is still being written; try again in a moment");
        let mut recording = Recording::create(request, &self.spec_from(start), start)?;
        let shared = Arc::clone(&self.shared);
        self.savers.push(thread::Builder::new().name("saver".into()).spawn(move || {
            match history.write(&mut recording).and_then(|()| recording.finish()) {
                Ok(saved) => announce(&shared, saved),
                Err(error) => shared.warn(format!("{error:#}")),
            }
        })?);
        Ok(())
    }

    /// For a recording that begins at `start` on the capture's clock.
    fn spec_from(&self, start: u64) -> RecordingSpec {
        let mut spec = self.spec.clone();
        let length = |samples: u64| Duration::try_from_secs_f64(samples as f64 / spec.rate.hz()).unwrap_or_default();
        spec.started = match self.is_live {
            true => SystemTime::now().checked_sub(length(self.position - start)),
            false => spec.started.and_then(|first| first.checked_add(length(start))),
        };
        spec
    }
}

fn announce(shared: &Shared, saved: Saved) {
    shared.note(saved.to_string());
    saved.warnings.into_iter().for_each(|warning| shared.warn(warning));
}
