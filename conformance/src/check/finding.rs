//! What the checks report. These types serialise to the JSON records.

use std::borrow::Cow;
use std::fmt;
use std::sync::Arc;

use proxscope_decoders::{CardType, Side};
use serde::{Deserialize, Serialize};

use crate::{Case, Rule, TimeUnit, Unit};

/// How a device did against a rule. There will never be another verdict.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Inside the limits.
    Pass,
    /// Outside, by no more than the uncertainty.
    Marginal,
    /// Outside, by more than the uncertainty.
    Fail,
    /// The capture cannot tell.
    Unmeasurable,
}

impl Verdict {
    /// Ranks verdicts for choosing the worst. An advisory failure ranks below a binding one.
    pub(crate) fn severity(self, advisory: bool) -> u8 {
        match self {
            Self::Unmeasurable => 0,
            Self::Pass => 1,
            Self::Marginal => 2,
            Self::Fail => 4 - u8::from(advisory),
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Pass => "pass",
            Self::Marginal => "marginal",
            Self::Fail => "fail",
            Self::Unmeasurable => "unmeasurable",
        })
    }
}

/// A value against its limits. [`Profile::judge`](crate::Profile::judge) makes one.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "kind", rename = "measurement")]
#[non_exhaustive]
pub struct Measurement {
    /// The start of its frame, in seconds. A gap belongs to the frame after it.
    pub at: f64,
    /// What was measured.
    pub rule: Rule,
    /// The side that is responsible for it.
    pub from: Side,
    /// The value. An unmeasurable one has it only if the limit is what is unknown.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub value: Option<f64>,
    /// The unit of the value, the uncertainty and the limits.
    pub unit: Unit,
    /// How far off the value may be, either way, 95 % of the time.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub uncertainty: Option<f64>,
    /// The lower limit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min: Option<f64>,
    /// The upper limit.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max: Option<f64>,
    /// The outcome.
    pub verdict: Verdict,
    /// The limit is unconfirmed or only advice, so failing it does not fail the device.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub advisory: bool,
    /// Why it is unmeasurable.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<Cow<'static, str>>,
    /// The signalling of its frame.
    #[serde(rename = "type")]
    pub card_type: CardType,
    /// The bit rate that the limits are for is fc/`divisor`.
    pub divisor: u32,
    /// The kind of exchange, for a rule whose limits depend on it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub case: Option<Case>,
    /// Where the limit that decided the verdict is laid down.
    pub clause: Arc<str>,
}

impl Measurement {
    /// How far the value is inside its nearest limit; negative if it is outside.
    pub fn margin(&self) -> Option<f64> {
        let value = self.value?;
        [self.min.map(|min| value - min), self.max.map(|max| max - value)].into_iter().flatten().reduce(f64::min)
    }

    /// Whether it has a worse verdict than `other`, or the same one with less margin.
    pub(crate) fn is_worse_than(&self, other: &Self) -> bool {
        let rank = |one: &Self| (one.verdict.severity(one.advisory), one.margin().map(|margin| -margin));
        rank(self) > rank(other)
    }

    /// Whether it fails a binding limit, which makes the exit status 1.
    pub fn is_failure(&self) -> bool {
        self.verdict == Verdict::Fail && !self.advisory
    }

    /// The limits in words: `1172/fc to 1177.4/fc`, `at least 7000/fc`.
    pub fn limits(&self) -> String {
        self.shown(TimeUnit::default()).limits()
    }

    /// By how much it is outside its limits, if it is: `24/fc too long`.
    pub fn miss(&self) -> Option<String> {
        self.shown(TimeUnit::default()).miss()
    }

    /// One plain sentence on who kept or broke what, and by how much.
    pub fn explanation(&self) -> String {
        self.shown(TimeUnit::default()).explanation()
    }

    /// Makes it unmeasurable, keeping the value.
    pub(crate) fn withhold(self, reason: impl Into<Cow<'static, str>>) -> Self {
        Self { verdict: Verdict::Unmeasurable, reason: Some(reason.into()), min: None, max: None, ..self }
    }
}

/// A breach of a protocol rule.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "kind", rename = "violation")]
#[non_exhaustive]
pub struct Violation {
    /// The start of the frame, in seconds.
    pub at: f64,
    /// What was broken.
    pub rule: Rule,
    /// Who broke it.
    pub from: Side,
    /// `Fail`, or `Unmeasurable` where a frame looks wrong but the capture cannot show that it is.
    pub verdict: Verdict,
    /// The rule is unconfirmed or only advice, so breaking it does not fail the device.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub advisory: bool,
    /// Why it is unmeasurable.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<Cow<'static, str>>,
    /// The signalling of the frame.
    #[serde(rename = "type")]
    pub card_type: CardType,
    /// Where the rule is laid down.
    pub clause: Arc<str>,
    /// One plain sentence on who did what.
    pub explanation: String,
}

/// One result of checking.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Finding {
    /// A value against its limits.
    Measurement(Measurement),
    /// A breach of a protocol rule.
    Violation(Violation),
}

macro_rules! either {
    ($finding:expr, $one:ident => $value:expr) => {
        match $finding {
            Finding::Measurement($one) => $value,
            Finding::Violation($one) => $value,
        }
    };
}

impl Finding {
    /// The start of its frame, in seconds.
    pub fn at(&self) -> f64 {
        either!(self, one => one.at)
    }

    /// Its rule.
    pub fn rule(&self) -> Rule {
        either!(self, one => one.rule)
    }

    /// The side that is responsible for it.
    pub fn side(&self) -> Side {
        either!(self, one => one.from)
    }

    /// Its verdict.
    pub fn verdict(&self) -> Verdict {
        either!(self, one => one.verdict)
    }

    /// Whether its limit is unconfirmed or only advice.
    pub fn is_advisory(&self) -> bool {
        either!(self, one => one.advisory)
    }

    /// Where its rule is laid down.
    pub fn clause(&self) -> &str {
        either!(self, one => &one.clause)
    }

    /// Why it is unmeasurable.
    pub fn reason(&self) -> Option<&str> {
        either!(self, one => one.reason.as_deref())
    }

    /// Whether it fails a binding rule, which makes the exit status 1.
    pub fn is_failure(&self) -> bool {
        self.verdict() == Verdict::Fail && !self.is_advisory()
    }

    /// The measurement, if it is one.
    pub fn measurement(&self) -> Option<&Measurement> {
        if let Self::Measurement(measurement) = self { Some(measurement) } else { None }
    }

    /// One plain sentence on who kept or broke what, and by how much.
    pub fn explanation(&self) -> String {
        match self {
            Self::Measurement(measurement) => measurement.explanation(),
            Self::Violation(violation) => violation.explanation.clone(),
        }
    }
}

impl From<Measurement> for Finding {
    fn from(measurement: Measurement) -> Self {
        Self::Measurement(measurement)
    }
}

impl From<Violation> for Finding {
    fn from(violation: Violation) -> Self {
        Self::Violation(violation)
    }
}

/// The everyday word for a side.
pub(crate) fn device(side: Side) -> &'static str {
    match side {
        Side::Pcd => "reader",
        Side::Picc => "card",
    }
}
