//! What every thread of a pipeline can see.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crossbeam_channel::Sender;

/// Something for the user that is not a result.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Notice {
    Note(String),
    Warning(String),
}

/// How playback and recording stand.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Status {
    pub(crate) paused: bool,
    /// Against real time; `None` is as fast as possible.
    pub(crate) speed: Option<f64>,
    /// The source has nothing more, unless a seek follows.
    pub(crate) ended: bool,
    /// The file being recorded, and the bytes of samples in it.
    pub(crate) recording: Option<(PathBuf, u64)>,
}

pub(crate) struct Shared {
    stop: AtomicBool,
    position: AtomicU64,
    /// The source thread never takes this.
    status: Mutex<Status>,
    notices: Sender<Notice>,
    closing_warnings: Mutex<Vec<String>>,
}

impl Shared {
    pub(super) fn new(notices: Sender<Notice>, position: u64) -> Self {
        Self {
            stop: false.into(),
            position: position.into(),
            status: Mutex::default(),
            notices,
            closing_warnings: Mutex::default(),
        }
    }

    pub(super) fn stop(&self) {
        self.stop.store(true, Ordering::Relaxed);
    }

    pub(super) fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed) || crate::signals::received()
    }

    /// How far decoding has come, on the capture's clock.
    pub(super) fn position(&self) -> u64 {
        self.position.load(Ordering::Relaxed)
    }

    pub(super) fn set_position(&self, position: u64) {
        self.position.store(position, Ordering::Relaxed);
    }

    pub(super) fn status(&self) -> MutexGuard<'_, Status> {
        self.status.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn note(&self, text: String) {
        self.notices.send(Notice::Note(text)).ok();
    }

    /// Holds a warning until the end, so that it does not scroll away among the results.
    pub(super) fn warn_at_end(&self, text: String) {
        self.closing_warnings.lock().unwrap_or_else(PoisonError::into_inner).push(text);
    }

    pub(super) fn send_closing_warnings(&self) {
        self.closing_warnings.lock().unwrap_or_else(PoisonError::into_inner).drain(..).for_each(|text| self.warn(text));
    }

    pub(super) fn warn(&self, text: String) {
        self.notices.send(Notice::Warning(text)).ok();
    }
}
