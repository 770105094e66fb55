//! The waits in a reader's polling loop.
//!
//! Each is a minimum time between two of the reader's own frames or field changes, so a missed frame cannot make it fail.

use proxscope_decoders::protocol::Name;
use proxscope_decoders::{BitRate, CardType, Edge, Periods, SampleTime, Side};

use super::recorder::{Doubt, Recorder};
use super::timed::TimedFrame;
use crate::{Case, Rule, Situation};

/// The decoder places a change of the field only roughly, and a field takes time to build up.
pub(super) const FIELD_EDGE: Periods = Periods(256.0);

#[derive(Clone, Debug, Default)]
pub(super) struct Polling {
    /// When the field last changed, and whether it came on, until a command follows.
    field_changed: Option<(Edge, bool)>,
    last_command: Option<TimedFrame>,
    last_request_a: Option<Result<Edge, Doubt>>,
    /// Nothing at all has been heard since the last command.
    is_quiet: bool,
}

impl Polling {
    pub(super) fn field(&mut self, recorder: &mut Recorder, at: SampleTime, on: bool) {
        let edge = Edge { at, uncertainty: FIELD_EDGE };
        if let (Some((off, false)), true) = (self.field_changed, on) {
            let situation = Situation::new(CardType::A, Side::Pcd, BitRate::FC_128);
            recorder.measure(Rule::FieldReset, &situation, Ok(recorder.clock.between(off, edge)));
        }
        *self = Self { field_changed: Some((edge, on)), ..Self::default() };
    }

    pub(super) fn disturb(&mut self) {
        self.is_quiet = false;
    }

    pub(super) fn command(&mut self, recorder: &mut Recorder, command: &TimedFrame) {
        let field_on = self.field_changed.take().and_then(|(edge, on)| on.then_some(edge));
        if command.is_request() {
            self.request(recorder, command, field_on);
        }
        self.last_command = Some(command.clone());
        self.is_quiet = true;
    }

    fn request(&mut self, recorder: &mut Recorder, request: &TimedFrame, field_on: Option<Edge>) {
        let mut measure = |rule, situation: Situation, from: Result<Edge, Doubt>| {
            let wait = request.start().and_then(|start| Ok(recorder.clock.between(from?, start)));
            recorder.measure(rule, &situation, wait);
        };
        let situation = request.situation();
        if matches!(request.name, Name::Reqa | Name::Wupa)
            && let Some(last) = self.last_request_a.replace(request.start())
        {
            measure(Rule::ARequestGuard, situation, last);
        }
        match (&self.last_command, field_on) {
            (Some(last), _) if last.card_type != request.card_type => {
                let case = if last.is_request() { Case::AfterRequest } else { Case::AfterCommand };
                measure(Rule::PollingGap, situation.in_case(case), last.end());
            }
            (Some(last), _) if last.is_request() && self.is_quiet => {
                measure(Rule::RequestInterval, situation, last.end())
            }
            (None, Some(on)) => measure(Rule::PollingGap, situation.in_case(Case::AfterFieldOn), Ok(on)),
            _ => {}
        }
    }
}
