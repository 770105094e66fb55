//! From the readings of many pulses to one measurement for each rule.

use proxscope_decoders::Side;

use super::reading::{Estimate, Pulse, Reading, Reason, Signalling};
use crate::{Measurement, Profile, Rule, Situation, Variable, Verdict};

const NO_EDGE: Reason = "no whole edge of that kind was found";
/// The figures that other figures' limits depend on.
const VARIABLES: [(Rule, Variable); 8] = [
    (Rule::AT1, Variable::T1),
    (Rule::AT2, Variable::T2),
    (Rule::AT4, Variable::T4),
    (Rule::AT5, Variable::T5),
    (Rule::AT6, Variable::T6),
    (Rule::AResidual, Variable::Residual),
    (Rule::BTf, Variable::Tf),
    (Rule::BTr, Variable::Tr),
];

/// The pulses of one signalling, to be compared with a profile.
pub(super) struct PulseSet<'a> {
    profile: &'a Profile,
    pulses: &'a [Pulse],
    /// With the typical value of each variable, for a pulse that lacks its own.
    typical: Situation,
}

/// A rule's measurement, and the pulse that it was read from.
pub(super) type Judged<'a> = (Measurement, Option<&'a Pulse>);

impl<'a> PulseSet<'a> {
    pub(super) fn new(profile: &'a Profile, signalling: Signalling, pulses: &'a [Pulse]) -> Self {
        let mut typical = Situation::new(signalling.card_type, Side::Pcd, signalling.rate);
        for (rule, variable) in VARIABLES {
            if let Some((_, Estimate { value, uncertainty })) = median(&sorted(pulses, rule)) {
                typical = typical.with(variable, value, uncertainty);
            }
        }
        Self { profile, pulses, typical }
    }

    /// The worst value of `rule`, or `None` if the profile sets it no limit. `at` gives a pulse's time.
    ///
    /// A reader's pulses are normally alike, and the worst of many noisy values would only be the worst
    /// noise. So values that agree with the median are replaced by it.
    pub(super) fn judge(&self, rule: Rule, at: impl Fn(Option<&Pulse>) -> f64) -> Option<Judged<'a>> {
        let values = sorted(self.pulses, rule);
        let Some(middle) = median(&values) else {
            let reason = self.pulses.iter().find_map(|pulse| pulse.get(rule)?.err()).unwrap_or(NO_EDGE);
            return Some((self.profile.unmeasurable(rule, at(self.pulses.first()), &self.typical, reason)?, None));
        };
        let stands_out = |(_, other): &&(&Pulse, Estimate)| {
            (other.value - middle.1.value).abs() > 1.2 * other.uncertainty.max(middle.1.uncertainty)
        };
        let judge = |&(pulse, Estimate { value, uncertainty }): &(&'a Pulse, Estimate)| {
            Some((self.profile.judge(rule, at(Some(pulse)), &self.situation(pulse), value, uncertainty)?, Some(pulse)))
        };
        let candidates = std::iter::once(&middle).chain(values.iter().filter(stands_out));
        candidates.filter_map(judge).reduce(|worst, next| if next.0.is_worse_than(&worst.0) { next } else { worst })
    }

    /// Whether two or more pulses besides `pulse` have a value of `rule`, and none of them is outside its limits.
    pub(super) fn is_lone_failure(&self, rule: Rule, pulse: &Pulse) -> bool {
        let mut others = sorted(self.pulses, rule);
        others.retain(|(other, _)| !std::ptr::eq(*other, pulse));
        let passes = |(other, Estimate { value, uncertainty }): &(&Pulse, Estimate)| {
            let judged = self.profile.judge(rule, 0.0, &self.situation(other), *value, *uncertainty);
            judged.is_some_and(|judged| judged.verdict == Verdict::Pass)
        };
        others.len() >= 2 && others.iter().all(passes)
    }

    fn situation(&self, pulse: &Pulse) -> Situation {
        VARIABLES.into_iter().fold(self.typical, |situation, (rule, variable)| match pulse.get(rule) {
            Some(Ok(Reading { estimate, .. })) => situation.with(variable, estimate.value, estimate.uncertainty),
            _ => situation,
        })
    }
}

fn sorted(pulses: &[Pulse], rule: Rule) -> Vec<(&Pulse, Estimate)> {
    let mut values: Vec<_> = pulses.iter().filter_map(|pulse| Some((pulse, pulse.get(rule)?.ok()?.estimate))).collect();
    values.sort_by(|a, b| a.1.value.total_cmp(&b.1.value));
    values
}

fn median<T: Copy>(sorted: &[T]) -> Option<T> {
    sorted.get(sorted.len() / 2).copied()
}
