//! The verdicts of scenarios and of their cases.

use std::fmt;

use serde::Serialize;

/// How a device did in a scenario.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ScenarioVerdict {
    /// Every case that applies was run, and passed.
    Pass,
    /// A case failed.
    Fail,
    /// No case concerns this device.
    NotApplicable,
    /// None failed, but one could not be run as laid down.
    NotRun,
}

impl ScenarioVerdict {
    /// A scenario has the most severe verdict of its cases.
    pub(super) fn severity(self) -> u8 {
        match self {
            Self::NotApplicable => 0,
            Self::Pass => 1,
            Self::NotRun => 2,
            Self::Fail => 3,
        }
    }
}

impl fmt::Display for ScenarioVerdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Pass => "pass",
            Self::Fail => "fail",
            Self::NotApplicable => "not applicable",
            Self::NotRun => "not run",
        })
    }
}

/// How many cases came to each verdict.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CaseCounts {
    /// Passed.
    pub pass: usize,
    /// Failed.
    pub fail: usize,
    /// Did not concern the device.
    pub not_applicable: usize,
    /// Could not be run as laid down.
    pub not_run: usize,
    /// How often a case was started over because of an underrun or an unreadable answer.
    pub retries: usize,
}

impl CaseCounts {
    /// Those that concern the device.
    pub fn applying(&self) -> usize {
        self.pass + self.fail + self.not_run
    }
}
