//! The engine: a value, its uncertainty and a profile's rows give a verdict.

use std::borrow::Cow;
use std::sync::Arc;

use super::limit::Bound;
use super::{Limit, Profile, Situation, Variable};
use crate::{Measurement, Rule, Verdict, Violation};

/// A value compared with one end of its range.
#[derive(Clone, Copy)]
struct Comparison<'a> {
    row: &'a Limit,
    limit: f64,
    margin: f64,
    /// Of the value and the limit together.
    uncertainty: f64,
    advisory: bool,
}

impl Comparison<'_> {
    fn verdict(&self) -> Verdict {
        match self.margin {
            0.0.. => Verdict::Pass,
            margin if -margin <= self.uncertainty => Verdict::Marginal,
            _ => Verdict::Fail,
        }
    }

    /// Orders by verdict, then binding before advisory, then by the smaller margin.
    fn outranks(&self, other: &Self) -> bool {
        let rank = |one: &Self| (one.verdict().severity(one.advisory), !one.advisory, -one.margin);
        rank(self) > rank(other)
    }
}

fn most_severe<'a>(comparisons: impl IntoIterator<Item = Comparison<'a>>) -> Option<Comparison<'a>> {
    comparisons.into_iter().reduce(|best, comparison| if comparison.outranks(&best) { comparison } else { best })
}

/// Records hold thousandths, and the verdict must follow from the record.
fn rounded(value: f64) -> f64 {
    (value * 1e3).round() / 1e3 + 0.0
}

impl Profile {
    /// Compares `value` with the limits of `rule`. `at` is in seconds, and `uncertainty` is a 95 % bound.
    ///
    /// Returns `None` if the profile has no such limit in this situation. If the limit needs a [`Variable`] that the
    /// situation lacks, the measurement has its value but is unmeasurable.
    ///
    /// ```
    /// use proxscope_conformance::{Profile, Rule, Situation, Variable, Verdict};
    /// use proxscope_decoders::{BitRate, CardType, Side};
    ///
    /// let pause = Situation::new(CardType::A, Side::Pcd, BitRate::FC_128).with(Variable::T1, 30.0, 0.2);
    /// let t2 = Profile::default().judge(Rule::AT2, 0.0, &pause, 8.0, 0.2).unwrap();
    /// assert_eq!((t2.min, t2.verdict), (Some(10.0), Verdict::Fail));
    /// ```
    pub fn judge(
        &self,
        rule: Rule,
        at: f64,
        situation: &Situation,
        value: f64,
        uncertainty: f64,
    ) -> Option<Measurement> {
        if !(value.is_finite() && uncertainty.is_finite()) {
            return self.unmeasurable(rule, at, situation, "the signal gave no value");
        }
        let (value, uncertainty, mut missing) = (rounded(value), rounded(uncertainty), None);
        let [low, high] = [0, 1].map(|end| {
            most_severe(self.rows_for(rule, situation, end).filter_map(|row| {
                self.compare_row(row, end, situation, value, uncertainty).map_err(|name| missing = Some(name)).ok()?
            }))
        });
        let Some(deciding) = most_severe(low.into_iter().chain(high)) else {
            let reason = match missing? {
                Variable::FieldStrength => "its limit depends on the field strength, which was not given".into(),
                other => format!("its limit depends on {}, which is not known", other.name()),
            };
            let blank = self.unmeasurable(rule, at, situation, reason)?;
            return Some(Measurement { value: Some(value), uncertainty: Some(uncertainty), ..blank });
        };
        let verdict = deciding.verdict();
        Some(Measurement {
            value: Some(value),
            uncertainty: Some(if verdict == Verdict::Pass { uncertainty } else { deciding.uncertainty }),
            min: low.map(|comparison| comparison.limit),
            max: high.map(|comparison| comparison.limit),
            verdict,
            ..blank(deciding.row, deciding.advisory, at, situation)?
        })
    }

    /// Says that the capture cannot show `rule`. `reason` is a phrase in lower case with no full stop.
    ///
    /// Returns `None` if the profile has no such limit in this situation.
    pub fn unmeasurable(
        &self,
        rule: Rule,
        at: f64,
        situation: &Situation,
        reason: impl Into<Cow<'static, str>>,
    ) -> Option<Measurement> {
        let rows = [0, 1].into_iter().flat_map(|end| self.rows_for(rule, situation, end));
        let row = rows.min_by_key(|row| row.advisory)?;
        Some(blank(row, self.is_advisory(row, situation), at, situation)?.withhold(reason))
    }

    /// The record of a broken protocol rule, unless the profile leaves the rule out.
    pub(crate) fn violation(
        &self,
        rule: Rule,
        at: f64,
        situation: &Situation,
        explanation: impl FnOnce() -> String,
    ) -> Option<Violation> {
        let row = self.matching(rule, situation).next_back().filter(|row| !row.off)?;
        Some(Violation {
            at,
            rule,
            from: situation.from,
            verdict: Verdict::Fail,
            advisory: row.advisory,
            reason: None,
            card_type: situation.card_type,
            clause: Arc::clone(&row.clause),
            explanation: explanation(),
        })
    }

    fn matching(&self, rule: Rule, situation: &Situation) -> impl DoubleEndedIterator<Item = &Limit> {
        self.rows[rule as usize].iter().filter(|row| row.scope.holds(situation))
    }

    /// The rows that limit one end: those of the topmost profile that sets it.
    fn rows_for(&self, rule: Rule, situation: &Situation, end: usize) -> impl Iterator<Item = &Limit> {
        let top = self.matching(rule, situation).rfind(|row| row.off || row.bounds[end].is_stated());
        let layer = top.filter(|row| !row.off).map(|row| row.layer);
        self.matching(rule, situation)
            .filter(move |row| Some(row.layer) == layer && matches!(row.bounds[end], Bound::At(_)))
    }

    /// A row without limits sets `advisory` for the rows of its own profile and of those that it extends.
    fn is_advisory(&self, row: &Limit, situation: &Situation) -> bool {
        let switch = self.matching(row.rule, situation).rfind(|other| other.is_switch() && other.layer >= row.layer);
        switch.unwrap_or(row).advisory
    }

    fn compare_row<'a>(
        &self,
        row: &'a Limit,
        end: usize,
        situation: &Situation,
        value: f64,
        uncertainty: f64,
    ) -> Result<Option<Comparison<'a>>, Variable> {
        let Bound::At(formula) = &row.bounds[end] else { return Ok(None) };
        let (mut limit, spread) = formula.evaluate(situation)?;
        if let (Some(grid), [Bound::At(min), Bound::At(max)]) = (row.grid, &row.bounds) {
            let middle = (min.evaluate(situation)?.0 + max.evaluate(situation)?.0) / 2.0;
            limit += grid * ((value - middle) / grid).round().max(0.0);
        }
        let limit = rounded(limit);
        Ok(limit.is_finite().then(|| Comparison {
            row,
            limit,
            margin: rounded(if end == 0 { value - limit } else { limit - value }),
            uncertainty: rounded(uncertainty.hypot(spread)),
            advisory: self.is_advisory(row, situation),
        }))
    }
}

fn blank(row: &Limit, advisory: bool, at: f64, situation: &Situation) -> Option<Measurement> {
    Some(Measurement {
        at,
        rule: row.rule,
        from: situation.from,
        value: None,
        unit: row.rule.unit()?,
        uncertainty: None,
        min: None,
        max: None,
        verdict: Verdict::Unmeasurable,
        advisory,
        reason: None,
        card_type: situation.card_type,
        divisor: situation.rate.divisor(),
        case: situation.case,
        clause: Arc::clone(&row.clause),
    })
}
