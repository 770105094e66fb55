//! Events that come from a tester's link and not from a pipeline, printed as `decode` prints them.

use anyhow::Result;
use proxscope_decoders::protocol::Session;
use proxscope_decoders::{Event, SampleRate};

use super::{Detail, Format, LogArgs, Logs, Printer};
use crate::pipeline::{Observation, Sink};
use crate::source::{SourceInfo, SourceKind};

pub(crate) struct Transcript {
    session: Session,
    printer: Printer<fn(&Observation)>,
}

impl Transcript {
    pub(crate) fn new(rate: SampleRate, format: Format, verbose: bool) -> Result<Self> {
        let info = SourceInfo::new("", SourceKind::Simulator, rate);
        let detail = if verbose { Detail::Everything } else { Detail::Frames };
        let logs = Logs::open(&LogArgs::default(), false, rate)?;
        Ok(Self { session: Session::new(), printer: Printer::new(&info, format, detail, logs, |_| {}) })
    }

    pub(crate) fn print(&mut self, events: Vec<Event>) -> Result<()> {
        for event in events {
            let meaning = self.session.push(&event);
            self.printer.observe(Observation::new(event, meaning, Vec::new()))?;
        }
        self.printer.idle(0)
    }
}
