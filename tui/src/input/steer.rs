//! The keys that steer the source.

use std::ops::Range;

use crate::state::view::Question;
use crate::{Dashboard, Origin, Request};

const SPEEDS: [f64; 12] = [0.0001, 0.0003, 0.001, 0.003, 0.01, 0.02, 0.05, 0.1, 0.3, 1.0, 3.0, 10.0];
const GAIN_STEP_DB: f64 = 3.0;
const SAVED_SECONDS: f64 = 5.0;

impl Dashboard {
    /// An error says why this source cannot do that.
    pub(super) fn steer(&mut self, key: char) -> Result<Option<Request>, &'static str> {
        let is_live = self.source.origin == Origin::Live;
        Ok(Some(match key {
            'r' | 's' if self.source.iq.is_none() => return Err("A frame log has no samples; x exports its frames"),
            'r' if self.status.recorded.is_some() => Request::StopRecording,
            'r' if self.status.ended => return Err("The source has ended, so there is nothing more to record"),
            'r' => Request::StartRecording,
            's' => Request::SaveLast(SAVED_SECONDS),
            'a' | 'A' if self.status.gain.is_none() => return Err("This source has no gain to set"),
            'a' => Request::ChangeGain(-GAIN_STEP_DB),
            'A' => Request::ChangeGain(GAIN_STEP_DB),
            ' ' if is_live => {
                let was_frozen = self.frozen;
                self.follow(was_frozen);
                self.frozen = !was_frozen;
                return Ok(None);
            }
            '<' | '>' | '.' if is_live => {
                return Err("A radio cannot be held back; record it with r, and play the file");
            }
            ' ' if self.status.ended && !self.status.paused => return Ok(self.seek(self.span()?.start)),
            ' ' => {
                // The next key may come before the source has said so.
                self.status.paused ^= true;
                Request::Pause(self.status.paused)
            }
            '.' if self.status.ended => return Err("This is the end; t or [ goes back"),
            '.' => {
                self.follow(true);
                Request::Step
            }
            '<' | '>' => {
                self.status.speed = next_speed(self.status.speed, key == '>');
                Request::Speed(self.status.speed)
            }
            ':' if !self.source.can_send => return Err("This only listens; `proxscope send --interactive` sends"),
            ':' => {
                self.ask(Question::Send);
                return Ok(None);
            }
            '[' | ']' => return self.skip(key == ']'),
            't' => {
                self.span()?;
                self.ask(Question::Seek);
                return Ok(None);
            }
            _ => return Ok(None),
        }))
    }

    /// By a tenth of the file.
    fn skip(&mut self, forwards: bool) -> Result<Option<Request>, &'static str> {
        let (span, position) = (self.span()?, self.status.position);
        let end = if span.end.is_finite() { span.end.max(span.start) } else { position.max(span.start + 1.0) };
        // At full speed the end comes at once, so going by the position would lead to the same place each time.
        let from = match self.status.ended && self.status.speed.is_none() {
            true => self.sought.unwrap_or(if forwards { span.start } else { position }),
            false => position,
        };
        let stride = (end - span.start) / if forwards { 10.0 } else { -10.0 };
        Ok(self.seek((from + stride).clamp(span.start, span.end.max(span.start))))
    }

    pub(super) fn seek(&mut self, seconds: f64) -> Option<Request> {
        let span = self.span().ok()?;
        if seconds > span.end {
            self.messages.flash(&format!("The recording ends at {:.4} s", span.end));
            return None;
        }
        self.status.position = *self.sought.insert(seconds.max(span.start));
        self.messages.flash(&format!("From {:.4} s: frames and verdicts are counted anew", self.status.position));
        Some(Request::Seek(self.status.position))
    }

    fn span(&self) -> Result<Range<f64>, &'static str> {
        match &self.source.origin {
            Origin::Recording(span) => Ok(span.clone()),
            _ => Err("Only a file can seek or play again"),
        }
    }
}

/// Slowing down from full speed begins at real time.
fn next_speed(speed: Option<f64>, faster: bool) -> Option<f64> {
    match (speed, faster) {
        (None, true) => None,
        (None, false) => Some(1.0),
        (Some(speed), true) => SPEEDS.into_iter().find(|&next| next > speed),
        (Some(speed), false) => SPEEDS.into_iter().rfind(|&next| next < speed).or(Some(speed)),
    }
}
