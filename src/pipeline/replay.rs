//! Plays a frame log in place of the source and decoder threads.

use std::ops::Range;
use std::time::Duration;

use anyhow::Result;

use super::outlet::{Message, Outlet};
use super::playback::Flow;
use crate::source::FrameLog;

const IDLE: Duration = Duration::from_millis(20);

pub(super) struct Replay {
    pub(super) log: FrameLog,
    pub(super) span: Range<u64>,
    pub(super) outlet: Outlet,
    /// The end of the log is not the end of the run, since a seek may follow.
    pub(super) hold: bool,
}

impl Replay {
    pub(super) fn run(mut self) -> Result<()> {
        loop {
            let played = self.play();
            self.outlet.flush();
            let flow = match played {
                Ok(Flow::Go) | Err(_) => {
                    self.log.warnings().into_iter().for_each(|warning| self.outlet.shared.warn_at_end(warning));
                    if !self.hold {
                        return played.map(drop);
                    }
                    self.wait_at_end(played.err())
                }
                Ok(flow) => flow,
            };
            let Flow::Seek(tick) = flow else { return Ok(()) };
            self.log.rewind()?;
            self.span.start = tick;
            self.outlet.shared.set_position(tick);
            self.outlet.send(Message::Jumped(tick));
        }
    }

    /// Returns [`Flow::Go`] at the end of the log.
    fn play(&mut self) -> Result<Flow> {
        while let Some(event) = self.log.next()? {
            let at = event.at().sample();
            if at >= self.span.end || self.outlet.shared.is_stopped() {
                break;
            }
            if at < self.span.start {
                continue;
            }

            match self.outlet.wait_until(at) {
                Flow::Go => self.outlet.push(event),
                other => return Ok(other),
            }
            self.outlet.shared.set_position(at);
            if !self.log.is_file() {
                self.outlet.flush();
            }
        }
        Ok(Flow::Go)
    }

    fn wait_at_end(&mut self, error: Option<anyhow::Error>) -> Flow {
        if let Some(error) = error {
            self.outlet.shared.warn(format!("{error:#}"));
        }
        self.outlet.send(Message::Ended);
        while !self.outlet.shared.is_stopped() {
            match self.outlet.wait_until(self.outlet.shared.position()) {
                Flow::Go => std::thread::sleep(IDLE),
                other => return other,
            }
        }
        Flow::Stop
    }
}
