//! The whole state of the dashboard, and how updates change it.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use proxscope_conformance::{Rule, Statistics, Summary, TimeUnit};
use proxscope_decoders::application::Dissector;
use proxscope_decoders::{Event, Side};

use crate::state::curves::Curves;
use crate::state::entry::Entry;
use crate::state::history::History;
use crate::state::messages::Messages;
use crate::state::query::Query;
use crate::state::readouts::Readouts;
use crate::state::scope::Scope;
use crate::state::taps::TapList;
use crate::state::view::{Overlay, View};
use crate::state::zoom::Zoom;
use crate::theme::Grade;
use crate::{Observation, Source, Status, Update, text};

/// Everything that is shown. It does no input or output of its own.
///
/// ```
/// use proxscope_decoders::SampleRate;
/// use proxscope_tui::{Dashboard, Origin, Source, Update};
///
/// let mut dashboard = Dashboard::new(Source::new("bench", Origin::Live, SampleRate::CARRIER), true);
/// dashboard.push(Update::Warning("no carrier".into()));
/// assert!(dashboard.messages().eq([("no carrier", true)]));
/// ```
// The hidden methods serve this crate's tests and benchmark. They are no part of its interface, which would
// otherwise be tied to one version of ratatui and crossterm.
pub struct Dashboard {
    pub(crate) source: Source,
    pub(crate) status: Status,
    pub(crate) readouts: Readouts,
    pub(crate) summary: Summary,
    pub(crate) history: History,
    pub(crate) taps: TapList,
    pub(crate) scope: Scope,
    pub(crate) messages: Messages,
    pub(crate) view: View,
    /// Where Esc leads from an opened frame.
    pub(crate) came_from: View,
    pub(crate) overlay: Option<Overlay>,
    pub(crate) search: Query,
    pub(crate) zoom: Zoom,
    pub(crate) curves: RefCell<Curves>,
    /// The row of the timing table; `None` is the first.
    pub(crate) rule: Option<(Rule, Side, Option<u32>)>,
    /// The first line in view of a frame's details, and of the help or the messages. Drawing keeps them in range.
    pub(crate) details_top: Cell<usize>,
    pub(crate) overlay_top: Cell<usize>,
    /// The display of a live source is paused.
    pub(crate) frozen: bool,
    /// Where the last seek went.
    pub(crate) sought: Option<f64>,
    pub(crate) coloured: bool,
    pub(crate) units: TimeUnit,
    pub(crate) unmask: bool,
    dissector: Dissector,
}

impl Dashboard {
    /// An empty dashboard of `source`, in colour or without.
    pub fn new(mut source: Source, coloured: bool) -> Self {
        source.name = text::printable(&source.name);
        Self {
            source,
            status: Status::default(),
            readouts: Readouts::default(),
            summary: Summary::default(),
            history: History::default(),
            taps: TapList::default(),
            scope: Scope::default(),
            messages: Messages::default(),
            view: View::Overview,
            came_from: View::Overview,
            overlay: None,
            search: Query::default(),
            zoom: Zoom::default(),
            curves: RefCell::default(),
            rule: None,
            details_top: Cell::new(0),
            overlay_top: Cell::new(0),
            frozen: false,
            sought: None,
            coloured,
            units: TimeUnit::default(),
            unmask: false,
            dissector: Dissector::default(),
        }
    }

    /// Shows times in `units`, until the user picks another.
    pub fn set_time_unit(&mut self, units: TimeUnit) {
        self.units = units;
    }

    /// Whether explained APDUs show card numbers, track data and personal data.
    pub fn set_unmasked(&mut self, unmask: bool) {
        self.unmask = unmask;
    }

    /// Applies an update. Its cost does not grow with what came before.
    pub fn push(&mut self, update: Update) {
        match update {
            Update::Observation(observation) => self.observe(*observation),
            Update::Samples(_) if self.frozen => {}
            Update::Samples(values) => self.scope.push(&values, self.source.iq == Some(true)),
            Update::Note(text) => self.messages.push(&text, false),
            Update::Warning(text) => self.messages.push(&text, true),
            Update::Refusal(text) => self.messages.refuse(&text),
            Update::Missed(updates) => self.readouts.miss(updates),
            Update::Tap(tap) => self.taps.push(*tap),
            Update::Jumped => {
                let filter = std::mem::take(&mut self.history.filter);
                (self.history, self.readouts, self.summary, self.scope, self.taps) = Default::default();
                self.dissector = Dissector::default();
                self.history.set_filter(filter);
            }
        }
    }

    /// Says how the source stands, `elapsed` after the last call.
    #[doc(hidden)]
    pub fn tick(&mut self, status: Status, elapsed: Duration) {
        self.status = status;
        self.messages.age(elapsed);
    }

    /// The latest notes and warnings, oldest first, each with whether it is a warning.
    pub fn messages(&self) -> impl Iterator<Item = (&str, bool)> {
        self.messages.log.iter().map(|message| (message.text.as_str(), message.is_warning))
    }

    /// The rows of the timing table, each with its divisor if its rule has several: gravest first.
    pub(crate) fn rules(&self) -> Vec<(Option<u32>, &Statistics)> {
        let mut rules: Vec<_> = self.summary.rows().collect();
        rules.sort_by_key(|(_, statistics)| Grade::of(&statistics.worst));
        rules
    }

    pub(crate) fn rule_index(&self, rules: &[(Option<u32>, &Statistics)]) -> usize {
        rules.iter().position(|&(divisor, row)| Some((row.rule, row.from, divisor)) == self.rule).unwrap_or(0)
    }

    fn observe(&mut self, observation: Observation) {
        let delay = self.readouts.observe(&observation.event, self.source.rate);
        self.summary.extend(&observation.findings);
        let is_breach = |finding| Grade::of(finding).is_breach();
        if !matches!(observation.event, Event::Level(_)) || observation.findings.iter().any(is_breach) {
            let context = observation.meaning.as_ref().map(|meaning| self.dissector.push(meaning));
            let mut entry = Entry::new(observation, delay);
            entry.context = context.unwrap_or_default();
            // While paused, new waveforms would evict the ones on screen within a second.
            if self.frozen && !entry.has_breach() {
                entry.waveform = None;
            }
            self.history.push(entry);
        }
    }
}
