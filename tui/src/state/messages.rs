//! Notes and warnings: the latest shows for a while, and all can be looked up.

use std::collections::VecDeque;
use std::time::Duration;

use crate::text::printable;

const KEPT: usize = 100;
const LONGEST_CHARS: usize = 1000;
const NOTE_TIME: Duration = Duration::from_secs(4);
const WARNING_TIME: Duration = Duration::from_secs(10);

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Message {
    pub(crate) text: String,
    pub(crate) is_warning: bool,
}

#[derive(Debug, Default)]
pub(crate) struct Messages {
    pub(crate) log: VecDeque<Message>,
    /// The one in view, and for how much longer.
    pub(crate) showing: Option<(Message, Duration)>,
}

impl Messages {
    pub(crate) fn push(&mut self, text: &str, is_warning: bool) {
        let message = Message { text: printable(text).chars().take(LONGEST_CHARS).collect(), is_warning };
        self.log.retain(|old| *old != message);
        if self.log.len() == KEPT {
            self.log.pop_front();
        }
        self.log.push_back(message.clone());
        self.showing = Some((message, if is_warning { WARNING_TIME } else { NOTE_TIME }));
    }

    /// Shows a reply to a key, without logging it.
    pub(crate) fn flash(&mut self, text: &str) {
        self.showing = Some((Message { text: printable(text), is_warning: false }, NOTE_TIME));
    }

    pub(crate) fn refuse(&mut self, text: &str) {
        self.showing = Some((Message { text: printable(text), is_warning: true }, WARNING_TIME));
    }

    pub(crate) fn age(&mut self, by: Duration) {
        self.showing = self.showing.take().and_then(|(message, left)| Some((message, left.checked_sub(by)?)));
    }

    pub(crate) fn warnings(&self) -> impl DoubleEndedIterator<Item = &Message> {
        self.log.iter().filter(|message| message.is_warning)
    }
}
