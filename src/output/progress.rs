//! A progress bar on standard error, for runs that turn out to be long.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::source::SourceInfo;

/// Quicker runs show no bar, and results on the same terminal keep it away for this long.
const DELAY: Duration = Duration::from_millis(500);

pub(super) struct Progress {
    /// `None` if no bar is ever to be shown.
    style: Option<ProgressStyle>,
    info: SourceInfo,
    quiet_since: Instant,
    bar: Option<ProgressBar>,
}

impl Progress {
    /// A source without a known end gets a line of its own only if `is_only_output`.
    pub(super) fn new(info: &SourceInfo, is_only_output: bool) -> Self {
        let template = match info.span.end {
            u64::MAX => is_only_output.then_some("{spinner} {msg}; Ctrl-C stops"),
            _ => Some("{wide_bar} {percent:>3} %  {msg}, {eta} left"),
        };
        let template = template.filter(|_| io::stderr().is_terminal());
        let style = template.and_then(|template| ProgressStyle::with_template(template).ok());
        Self { style, info: info.clone(), quiet_since: Instant::now(), bar: None }
    }

    pub(super) fn update(&mut self, position: u64, frames: u64) {
        let Some(style) = self.style.as_ref().filter(|_| self.quiet_since.elapsed() > DELAY) else { return };
        let span = &self.info.span;
        let done = position.saturating_sub(span.start);
        let new = || ProgressBar::new(span.end - span.start).with_style(style.clone()).with_position(done);
        let bar = self.bar.get_or_insert_with(|| {
            let bar = new();
            bar.reset_eta();
            bar
        });
        bar.set_message(format!("{:.1} s, {}", done as f64 / self.info.rate.hz(), super::counted(frames, "frame")));
        bar.set_position(done);
    }

    /// Makes room for other output.
    pub(super) fn clear(&mut self) {
        if self.style.is_some() {
            self.quiet_since = Instant::now();
            self.bar.take().inspect(|bar| bar.finish_and_clear());
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.clear();
    }
}
