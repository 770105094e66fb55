//! From answers to verdicts.

use std::collections::BTreeMap;

use proxscope_decoders::{BitRate, CardType, Side};

use super::definition::{Formula, Quantity, Step, Tool};
use super::evidence::Value;
use super::session::Answer;
use super::{ProcedureResult, Reading, Session, Task, typed};
use crate::check::profile::printable;
use crate::{Rule, Situation, Variable, Verdict};

/// The tolerance on an adjustment where the standard states none (4.3), in percent.
const USUAL_TOLERANCE: f64 = 5.0;

type Estimate = (f64, f64);

/// What the tasks so far have established. The latest task of a step is the one that counts.
struct Judge<'a> {
    session: &'a Session,
    values: BTreeMap<&'a str, (&'a Task, Option<Estimate>)>,
    /// Whether each step was done and came out right.
    steps: BTreeMap<&'a str, bool>,
}

pub(super) fn all(session: &Session) -> ProcedureResult {
    let mut judge = Judge { session, values: BTreeMap::new(), steps: BTreeMap::new() };
    let mut result = ProcedureResult::new(&session.procedure);
    for (index, (task, answer)) in session.tasks.iter().zip(&session.answers).enumerate() {
        let step = session.step(index);
        judge.values.extend(step.read.iter().map(|quantity| (quantity.name.as_str(), (task, None))));
        let mut readings = answer.as_ref().map(|answer| judge.task(step, task, answer)).unwrap_or_default();
        if let Some(unmet) = step.needs.iter().find(|id| judge.steps.get(id.as_str()) != Some(&true)) {
            let reason = format!("the step `{unmet}` before it is missing or did not come out right");
            readings.iter_mut().filter(|one| !one.noted).for_each(|one| one.withhold(&reason));
        }
        let is_open = |one: &Reading| one.is_undecided() || one.setup && one.is_out_of_limits();
        let is_done = !readings.is_empty() && !readings.iter().any(is_open);
        judge.steps.insert(&step.id, is_done && !readings.iter().any(Reading::is_out_of_limits));
        if !is_done && !step.optional {
            result.missing.push(printable(&task.key));
        }
        let warnings = answer.iter().flat_map(|answer| &answer.entry.warnings);
        result.warnings.extend(warnings.map(|warning| printable(&format!("{}: {warning}", task.key))));
        result.readings.append(&mut readings);
    }
    result
}

impl<'a> Judge<'a> {
    fn task(&mut self, step: &'a Step, task: &'a Task, answer: &Answer) -> Vec<Reading> {
        let mut blank = Reading::new(&self.session.procedure, step, task);
        blank.date = answer.entry.date.as_deref().map(printable);
        blank.file = (!answer.entry.measured.is_empty()).then(|| printable(&answer.entry.answer));
        if step.tool == Some(Tool::Waveform) {
            let of_rule = |value: &Value| {
                let rule: Rule = value.name.parse().ok()?;
                let blank = blank.clone().named(rule.as_str(), rule.title(), rule.unit()?.as_str());
                Some(compare(blank, value, false))
            };
            return answer.values.iter().filter_map(of_rule).collect();
        }
        if step.read.is_empty() {
            let is_yes = typed::yes_or_no(answer.entry.answer.trim()) == Some(true);
            let (text, verdict) = match (step.note, is_yes) {
                (true, _) => (printable(&answer.entry.answer), Verdict::Unmeasurable),
                (_, true) => ("yes".to_owned(), Verdict::Pass),
                (_, false) => ("no".to_owned(), Verdict::Fail),
            };
            return vec![Reading { text: Some(text), verdict, noted: step.note, ..blank }];
        }
        step.read.iter().filter_map(|quantity| self.quantity(quantity, task, answer, blank.clone())).collect()
    }

    fn quantity(&mut self, quantity: &'a Quantity, task: &'a Task, answer: &Answer, blank: Reading) -> Option<Reading> {
        let (name, rule) = (&quantity.name, quantity.rule.as_ref().unwrap_or(&quantity.name));
        let blank = blank.named(rule, &quantity.title, &quantity.unit);
        let unknown = |reason: String| Value { reason: Some(reason), ..Value::default() };
        let read = answer.values.iter().find(|value| value.name == *quantity.take.as_ref().unwrap_or(name));
        let mut value = match (&quantity.formula, read) {
            (Some(formula), _) => self.evaluate(formula, task).map_or_else(unknown, |found| Value::new(name, found)),
            (None, Some(read)) => read.clone(),
            (None, None) if quantity.extra => return None,
            (None, None) => unknown("the file does not show it; it may be clipped".to_owned()),
        };
        value.advisory = quantity.advisory;
        if let (Some(_), Some(percent), Some(number)) = (&quantity.formula, quantity.accuracy, value.value) {
            value.uncertainty = number.abs() * percent / 100.0;
        }
        let Some(number) = value.value else { return Some(compare(blank, &value, false)) };
        self.values.insert(name, (task, Some((number, value.uncertainty))));
        if let Ok(rule) = rule.parse::<Rule>() {
            return Some(compare(blank, &self.by_profile(rule, task, number, value), false));
        }

        let share = quantity.tolerance.unwrap_or(USUAL_TOLERANCE) / 100.0;
        let near = |sign: f64| quantity.near.as_ref().map(|formula| (formula, 1.0 + sign * share));
        let low = quantity.min.as_ref().or(quantity.above.as_ref()).map(|formula| (formula, 1.0)).or(near(-1.0));
        let high = quantity.max.as_ref().map(|formula| (formula, 1.0)).or(near(1.0));
        // A limit that uses a setting without a value does not apply.
        let is_unset = |name: &String| self.session.procedure.lists.get(name).is_some_and(Vec::is_empty);
        for (limit, end) in [(low, &mut value.min), (high, &mut value.max)] {
            let Some((formula, factor)) = limit.filter(|limit| !limit.0.0.names().iter().any(is_unset)) else {
                continue;
            };
            match self.evaluate(formula, task) {
                Ok((limit, spread)) => {
                    (*end, value.uncertainty) = (Some(limit * factor), value.uncertainty.hypot(spread))
                }
                Err(reason) => value.reason = Some(reason),
            }
        }
        if value.min.zip(value.max).is_some_and(|(min, max)| min > max) {
            value.reason = Some("its lower limit is above its upper one".to_owned());
        } else if value.min.zip(value.max).is_some_and(|(min, max)| {
            value.uncertainty > max - min && (min - value.uncertainty..max + value.uncertainty).contains(&number)
        }) {
            value.reason = Some("its uncertainty is wider than the range allowed".to_owned());
        }
        Some(compare(blank, &value, quantity.above.is_some()))
    }

    /// The limits of a card's load modulation are the profile's, at the field strength `H`.
    fn by_profile(&self, rule: Rule, task: &Task, number: f64, value: Value) -> Value {
        let rate = task.condition("divisor").and_then(|divisor| BitRate::from_divisor(divisor.parse().ok()?));
        let card_type = if task.condition("type") == Some("B") { CardType::B } else { CardType::A };
        let side = self.session.procedure.device.unwrap_or(Side::Picc);
        let mut situation = Situation::new(card_type, side, rate.unwrap_or(BitRate::FC_128));
        if let Some((field, uncertainty)) = self.variable("H", task) {
            situation = situation.with(Variable::FieldStrength, field, uncertainty);
        }
        self.session
            .profile
            .judge(rule, 0.0, &situation, number, value.uncertainty)
            .map_or(value, |it| Value::judged(&it))
    }

    fn variable(&self, name: &str, task: &Task) -> Option<Estimate> {
        match self.values.get(name) {
            Some((earlier, value)) => value.filter(|_| task.is_within(earlier)),
            None => {
                Some((task.condition(name).or(self.session.procedure.list(name).first().copied())?.parse().ok()?, 0.0))
            }
        }
    }

    fn evaluate(&self, Formula(formula): &Formula, task: &Task) -> Result<Estimate, String> {
        let known = |index: usize| self.variable(&formula.names()[index], task).ok_or(index);
        let found = formula
            .evaluate(known)
            .map_err(|index| format!("it depends on {}, which is not known", formula.names()[index]))?;
        Some(found)
            .filter(|found| (found.0 + found.1).is_finite())
            .ok_or_else(|| "the readings give it no finite value".into())
    }
}

/// Records hold five decimals, and the verdict must follow from the record.
fn rounded(value: f64) -> f64 {
    (value * 1e5).round() / 1e5 + 0.0
}

fn compare(blank: Reading, value: &Value, is_exclusive: bool) -> Reading {
    let [number, min, max] =
        [value.value, value.min, value.max].map(|one| one.map(rounded).filter(|it| it.is_finite()));
    let uncertainty = rounded(value.uncertainty.abs());
    let (at_least, advisory) = (value.at_least, value.advisory);
    let mut reading =
        Reading { value: number, uncertainty: number.map(|_| uncertainty), min, max, at_least, advisory, ..blank };
    let margins = number.into_iter().flat_map(|it| [min.map(|min| it - min), max.map(|max| max - it)]).flatten();
    match (&value.reason, margins.map(rounded).reduce(f64::min)) {
        (Some(reason), _) => reading.withhold(reason),
        (_, None) if number.is_none() => reading.withhold("it has no value"),
        (_, None) => {
            reading.withhold("no limit is set for it");
            reading.noted = true;
        }
        (_, Some(margin)) if at_least && (margin < 0.0 || max.is_some()) => {
            reading.withhold("the sweep ends too early")
        }
        (_, Some(margin)) if margin >= 0.0 && !(is_exclusive && number == min) => reading.verdict = Verdict::Pass,
        (_, Some(margin)) if -margin <= uncertainty => reading.verdict = Verdict::Marginal,
        _ => reading.verdict = Verdict::Fail,
    }
    reading
}
