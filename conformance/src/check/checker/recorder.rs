//! Compares measured values with the profile, and collects the findings.

use proxscope_decoders::{Interval, Side};

use super::clock::Clock;
use crate::{Finding, Measurement, Profile, Rule, Situation, Verdict};

/// Why something cannot be judged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Doubt {
    NoEdges,
    Enciphered,
    Damaged,
    Faint,
    Interrupted,
    NoCommand,
    Negotiation,
    CoarseClock,
    PerhapsEnciphered,
    PerhapsMissed,
    PerhapsMisread,
    MadeUpPcb,
}

impl Doubt {
    pub(super) fn reason(self) -> &'static str {
        match self {
            Self::NoEdges => "a frame log has no edge times",
            Self::Enciphered => "enciphered frames cannot be checked for misreading",
            Self::Damaged => "a frame was damaged, so its edges cannot be trusted",
            Self::Faint => "the card is too faint to show where its subcarrier begins; bring the loop closer",
            Self::Interrupted => "something unreadable came before this frame, so a frame may have been missed",
            Self::NoCommand => "the command that this frame answers was not received",
            Self::Negotiation => "the limit was negotiated where the capture does not show it",
            Self::CoarseClock => {
                "the carrier's frequency is not known well enough to place so long a delay on its grid"
            }
            Self::PerhapsMissed => "frames may be missing here, which would explain it",
            Self::PerhapsMisread => "it has no CRC, so the sniffer may have misread it",
            Self::MadeUpPcb => "the logger made up the PCB",
            Self::PerhapsEnciphered => "it may be enciphered, after an authentication that the capture does not show",
        }
    }

    /// Whether it is reported only once. The others are reported again after their rule has had a value.
    fn is_reported_once(self) -> bool {
        !matches!(self, Self::Damaged | Self::Interrupted | Self::NoCommand)
    }
}

/// The findings on the current frame, with the limits and the clock that they need.
#[derive(Clone, Debug)]
pub(super) struct Recorder {
    pub(super) profile: Profile,
    pub(super) clock: Clock,
    pub(super) findings: Vec<Finding>,
    /// The start of the frame being checked, in seconds.
    pub(super) at: f64,
    reported: Vec<(Rule, Side, Doubt)>,
}

impl Recorder {
    pub(super) fn new(profile: Profile, clock: Clock) -> Self {
        Self { profile, clock, findings: Vec::new(), at: 0.0, reported: Vec::new() }
    }

    pub(super) fn judge(&self, rule: Rule, situation: &Situation, value: Interval) -> Option<Measurement> {
        self.profile.judge(rule, self.at, situation, value.length.0, value.uncertainty.0)
    }

    pub(super) fn record(&mut self, measurement: Option<Measurement>) {
        let Some(measurement) = measurement else { return };
        if measurement.value.is_some() {
            self.reported.retain(|&(rule, side, doubt)| {
                doubt.is_reported_once() || (rule, side) != (measurement.rule, measurement.from)
            });
        }
        self.findings.push(measurement.into());
    }

    pub(super) fn measure(&mut self, rule: Rule, situation: &Situation, value: Result<Interval, Doubt>) {
        match value {
            Ok(value) => self.record(self.judge(rule, situation, value)),
            Err(doubt) if self.is_unreported(rule, situation.from, doubt) => {
                self.record(self.profile.unmeasurable(rule, self.at, situation, doubt.reason()));
            }
            Err(_) => {}
        }
    }

    /// Judges a value whose limits lie somewhere from `strictest` to `widest`: it passes only if it passes the first,
    /// and fails only if it fails the second.
    pub(super) fn measure_between(
        &mut self,
        rule: Rule,
        [strictest, widest]: [Situation; 2],
        value: Result<Interval, Doubt>,
    ) {
        let (Ok(value), false) = (value, strictest == widest) else { return self.measure(rule, &widest, value) };
        let is_pass =
            |judged: &Option<Measurement>| judged.as_ref().is_none_or(|judged| judged.verdict == Verdict::Pass);
        let (strict, wide) = (self.judge(rule, &strictest, value), self.judge(rule, &widest, value));
        match (is_pass(&strict), is_pass(&wide)) {
            (false, true) => self.withhold(wide.or(strict), Doubt::Negotiation),
            _ => self.record(wide),
        }
    }

    /// Records a value without its verdict.
    pub(super) fn withhold(&mut self, measurement: Option<Measurement>, doubt: Doubt) {
        let unreported =
            measurement.filter(|measurement| self.is_unreported(measurement.rule, measurement.from, doubt));
        self.record(unreported.map(|measurement| measurement.withhold(doubt.reason())));
    }

    /// Whether `doubt` has yet to be reported. This call marks it as reported.
    pub(super) fn is_unreported(&mut self, rule: Rule, side: Side, doubt: Doubt) -> bool {
        // Each of these is an apparent breach, which the user will want to look at.
        if matches!(doubt, Doubt::PerhapsMissed) {
            return true;
        }
        let is_unreported = !self.reported.contains(&(rule, side, doubt));
        if is_unreported {
            self.reported.push((rule, side, doubt));
        }
        is_unreported
    }
}
