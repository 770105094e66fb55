//! An event with all that is known of it.

use proxscope_decoders::Event;
use proxscope_decoders::protocol::Meaning;

use crate::Finding;

/// One event, with what the session and the checks made of it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Observation {
    /// What happened.
    pub event: Event,
    /// What it says, if it is a frame.
    pub meaning: Option<Meaning>,
    /// Its measurements and violations.
    pub findings: Vec<Finding>,
}

impl Observation {
    /// An observation with the given fields.
    pub fn new(event: Event, meaning: Option<Meaning>, findings: Vec<Finding>) -> Self {
        Self { event, meaning, findings }
    }
}
