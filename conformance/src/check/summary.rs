//! Running statistics of findings. Their size does not grow with the capture.

use std::collections::BTreeMap;
use std::ops::Range;

use proxscope_decoders::Side;
use serde::Serialize;

use crate::{Finding, Measurement, Rule, TimeUnit, Unit, Verdict};

const REASONS_KEPT: usize = 8;

/// How many findings had each verdict.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Counts {
    /// Inside the limits.
    pub pass: u64,
    /// Outside, by no more than the uncertainty.
    pub marginal: u64,
    /// Failures of binding limits.
    pub fail: u64,
    /// Failures of advisory limits, which `fail` leaves out.
    pub advisory: u64,
    /// Not judged. A reason that holds frame after frame counts once.
    pub unmeasurable: u64,
}

impl Counts {
    /// How many were judged.
    pub fn judged(&self) -> u64 {
        self.pass + self.marginal + self.fail + self.advisory
    }

    fn add(&mut self, finding: &Finding) {
        *match finding.verdict() {
            Verdict::Pass => &mut self.pass,
            Verdict::Marginal => &mut self.marginal,
            Verdict::Fail if finding.is_advisory() => &mut self.advisory,
            Verdict::Fail => &mut self.fail,
            Verdict::Unmeasurable => &mut self.unmeasurable,
        } += 1;
    }
}

/// Values placed against their own limits, so that frames with different limits share one picture.
///
/// Position 0 is the lower limit and 1 the upper. With no lower limit, 0 is a value of zero; with no upper limit, 1 is
/// twice the lower. The bins span −0.5 to 1.5, and a value beyond them counts in the last bin on its side of the limit.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(transparent)]
pub struct Histogram([u64; 32]);

impl Histogram {
    /// The bins that lie inside the limits.
    pub const INSIDE: Range<usize> = 8..24;

    /// The count in each bin, lowest first.
    pub fn counts(&self) -> &[u64] {
        &self.0
    }

    /// The values at positions 0 and 1 for `measurement`.
    pub fn scale(measurement: &Measurement) -> Option<Range<f64>> {
        let low = measurement.min.unwrap_or(0.0);
        Some(low..measurement.max.or(measurement.min.map(|min| 2.0 * min))?)
    }

    fn add(&mut self, measurement: &Measurement) {
        let (Some(value), Some(scale)) = (measurement.value, Self::scale(measurement)) else { return };
        let Range { start, end } = Self::INSIDE;
        let allowed = match (measurement.min, measurement.max) {
            (Some(min), _) if value < min => 0..start,
            (_, Some(max)) if value > max => end..self.0.len(),
            _ => Self::INSIDE,
        };
        let bin = start as f64 + (value - scale.start) / (scale.end - scale.start) * (end - start) as f64;
        self.0[(bin as usize).clamp(allowed.start, allowed.end - 1)] += 1;
    }
}

/// Everything found for one rule and side.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Statistics {
    /// The rule.
    pub rule: Rule,
    /// The side that is responsible for it.
    pub from: Side,
    /// The unit of its values; `None` for a protocol rule.
    pub unit: Option<Unit>,
    /// The verdicts.
    pub counts: Counts,
    /// The lowest value.
    pub lowest: Option<f64>,
    /// The highest value.
    pub highest: Option<f64>,
    /// The largest uncertainty.
    pub uncertainty: Option<f64>,
    /// The first finding with the worst verdict and the least margin. It has the limits and the clause.
    pub worst: Finding,
    /// Whether some values had other limits than `worst`.
    pub limits_vary: bool,
    /// The judged values against their limits.
    pub histogram: Histogram,
    /// The first few distinct reasons for `unmeasurable`.
    pub reasons: Vec<String>,
}

impl Statistics {
    fn new(first: &Finding) -> Self {
        Self {
            rule: first.rule(),
            from: first.side(),
            unit: first.rule().unit(),
            counts: Counts::default(),
            lowest: None,
            highest: None,
            uncertainty: None,
            worst: first.clone(),
            limits_vary: false,
            histogram: Histogram::default(),
            reasons: Vec::new(),
        }
    }

    /// The worst verdict; `Unmeasurable` only if nothing was judged.
    pub fn verdict(&self) -> Verdict {
        self.worst.verdict()
    }

    /// The lowest and the highest value, rounded to the uncertainty.
    pub fn extremes(&self, times: TimeUnit) -> Option<[String; 2]> {
        let shown = self.worst.measurement()?.shown(times);
        Some([self.lowest?, self.highest?].map(|value| shown.rounded(value, self.uncertainty)))
    }

    /// The margin of the worst value; negative if it is outside its limits.
    pub fn worst_margin(&self) -> Option<f64> {
        self.worst.measurement()?.margin()
    }

    fn add(&mut self, finding: &Finding) {
        self.counts.add(finding);
        if let Some(reason) = finding.reason()
            && self.reasons.len() < REASONS_KEPT
            && !self.reasons.iter().any(|known| known == reason)
        {
            self.reasons.push(reason.to_owned());
        }
        let severity = |one: &Finding| one.verdict().severity(one.is_advisory());
        let mut is_worse = severity(finding) > severity(&self.worst);
        if let (Some(new), Some(worst)) = (finding.measurement(), self.worst.measurement())
            && new.verdict != Verdict::Unmeasurable
        {
            is_worse = new.is_worse_than(worst);
            self.limits_vary |= worst.verdict != Verdict::Unmeasurable && (new.min, new.max) != (worst.min, worst.max);
            self.lowest = self.lowest.into_iter().chain(new.value).reduce(f64::min);
            self.highest = self.highest.into_iter().chain(new.value).reduce(f64::max);
            self.uncertainty = self.uncertainty.into_iter().chain(new.uncertainty).reduce(f64::max);
            self.histogram.add(new);
        }
        if is_worse {
            self.worst = finding.clone();
        }
    }
}

/// The statistics of a whole capture, by rule and side.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Summary {
    rules: BTreeMap<(Rule, Side), Statistics>,
    /// The judged measurements again, by divisor.
    by_rate: BTreeMap<(Rule, Side), BTreeMap<u32, Statistics>>,
    counts: Counts,
}

impl Summary {
    /// Counts `finding` in.
    pub fn add(&mut self, finding: &Finding) {
        self.counts.add(finding);
        self.rules.entry((finding.rule(), finding.side())).or_insert_with(|| Statistics::new(finding)).add(finding);
        if let Some(judged) = finding.measurement().filter(|one| one.verdict != Verdict::Unmeasurable) {
            let rates = self.by_rate.entry((judged.rule, judged.from)).or_default();
            rates.entry(judged.divisor).or_insert_with(|| Statistics::new(finding)).add(finding);
        }
    }

    /// The rows of a table: as [`Self::rules`], but a rule that was judged at several bit rates has a row for each,
    /// the slowest first, with its divisor.
    pub fn rows(&self) -> impl Iterator<Item = (Option<u32>, &Statistics)> {
        self.rules.iter().flat_map(|(key, whole)| match self.by_rate.get(key).filter(|rates| rates.len() > 1) {
            Some(rates) => rates.iter().rev().map(|(&divisor, part)| (Some(divisor), part)).collect(),
            None => vec![(None, whole)],
        })
    }

    /// Each rule and side that had a finding, in the order of [`Rule::ALL`].
    pub fn rules(&self) -> impl Iterator<Item = &Statistics> {
        self.rules.values()
    }

    /// One rule and side.
    pub fn get(&self, rule: Rule, side: Side) -> Option<&Statistics> {
        self.rules.get(&(rule, side))
    }

    /// The verdicts of all rules together.
    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// Whether a binding rule was broken, which makes the exit status 1.
    pub fn has_failure(&self) -> bool {
        self.counts.fail > 0
    }
}

impl<'a> Extend<&'a Finding> for Summary {
    fn extend<I: IntoIterator<Item = &'a Finding>>(&mut self, findings: I) {
        findings.into_iter().for_each(|finding| self.add(finding));
    }
}
