//! Sends events from the decoder thread to the checks, in batches.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;
use proxscope_decoders::{Event, SampleRate};

use super::playback::{Flow, Playback};
use super::shared::Shared;

/// While there is more to decode, events travel in batches: waking a thread costs more than a frame.
const BATCH_EVENTS: usize = 256;
const BATCH_AGE: Duration = Duration::from_millis(4);

pub(super) enum Message {
    Events(Vec<Event>),
    /// All events before this sample have been sent.
    Decoded(u64),

    /// Playback goes on from this tick.
    Jumped(u64),
    /// The source is over, though a jump may follow.
    Ended,
}

pub(super) struct Outlet {
    pub(super) playback: Playback,
    pub(super) shared: Arc<Shared>,
    pub(super) rate: SampleRate,
    messages: Sender<Message>,
    batch: Vec<Event>,
    batch_began: Instant,
    closed: bool,
}

impl Outlet {
    pub(super) fn new(messages: Sender<Message>, playback: Playback, shared: Arc<Shared>, rate: SampleRate) -> Self {
        Self { playback, shared, rate, messages, batch: Vec::new(), batch_began: Instant::now(), closed: false }
    }

    /// Waits until tick `position` of the capture's clock is due.
    pub(super) fn wait_until(&mut self, position: u64) -> Flow {
        if !self.batch.is_empty() && (self.playback.is_holding() || self.batch_began.elapsed() > BATCH_AGE) {
            self.flush();
        }
        if self.closed { Flow::Stop } else { self.playback.wait_until(position as f64 / self.rate.hz()) }
    }

    pub(super) fn push(&mut self, event: Event) {
        if matches!(event, Event::Frame(_)) {
            self.playback.frame_passed();
        }
        if self.batch.is_empty() {
            self.batch_began = Instant::now();
        }
        self.batch.push(event);
        if self.batch.len() >= BATCH_EVENTS || self.playback.is_holding() {
            self.flush();
        }
    }

    pub(super) fn send(&mut self, message: Message) {
        self.flush();
        if let Message::Ended | Message::Jumped(_) = message {
            self.shared.status().ended = matches!(message, Message::Ended);
        }
        self.closed |= self.messages.send(message).is_err();
    }

    pub(super) fn flush(&mut self) {
        if !self.batch.is_empty() {
            self.closed |= self.messages.send(Message::Events(std::mem::take(&mut self.batch))).is_err();
        }
    }
}
