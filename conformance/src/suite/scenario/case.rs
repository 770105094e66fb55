//! Runs one case: its attempts, and then which of the things that went wrong count for the scenario.

use proxscope_decoders::CardType;

use super::cases::{Case, Kind};
use super::evidence::Attempt;
use super::line::{Condition, constant};
use super::result::Outcome;
use super::{Failure, Runner, Scenario, ScenarioResult, Stop, Tester};
use crate::link::LinkError;
use crate::{Observation, Rule, RuleKind};

/// A case that redraws on two 1-in-16 events needs more attempts than this once in 20 million runs.
pub(super) const ATTEMPTS: usize = 8;

/// The steps of one attempt.
#[derive(Default)]
struct Trace<'a> {
    /// Each step that was begun, with how many events had been observed before it.
    steps: Vec<(&'a str, usize)>,
    /// A failure after this many events rests on an unconfirmed limit.
    advisory_from: Option<usize>,
}

/// What a broken rule means for a scenario.
#[derive(Clone, Copy, PartialEq)]
enum Bearing {
    /// It is one of the scenario's own criteria.
    Own,
    /// The continuous monitoring of G.1.5 or H.5 fails the scenario for it.
    Monitored,
    /// It fails the run, but not this scenario.
    Unrelated,
}

impl<P: Tester> Runner<'_, P> {
    /// Adds case `number` to `result`, and returns what was on the air in the attempt that counted.
    pub(super) fn case(
        &mut self,
        scenario: &Scenario,
        number: usize,
        case: &Case<P::Step>,
        result: &mut ScenarioResult,
    ) -> Result<Vec<Observation>, LinkError> {
        let (mut spoiled, mut redraws) = (0, 0);
        let (ended, trace) = loop {
            self.bench.attempt = Attempt::default();
            let mut trace = Trace::default();
            match self.attempt(case, result.card_type, &mut trace) {
                Err(Stop::Spoiled(_)) if spoiled + 1 < ATTEMPTS => spoiled += 1,
                Err(Stop::Redraw(_)) if redraws + 1 < ATTEMPTS => redraws += 1,
                ended => break (ended, trace),
            }
        };
        result.cases.retries += spoiled;
        let mut attempt = std::mem::take(&mut self.bench.attempt);
        let (rate, has_crashed) = (self.bench.rate(), matches!(ended, Err(Stop::Crashed(_))));
        let place = |failure: Failure, seen: usize| {
            let step = trace.steps.iter().rfind(|(_, before)| *before < seen).map_or("start", |(step, _)| step);
            Failure {
                scenario: result.id.clone(),
                case_number: Some(number),
                case: case.name.clone(),
                step: step.to_owned(),
                ..failure
            }
        };
        let failed = |expected, received| {
            Outcome::Fail(place(attempt.step_failure(expected, received, P::SIDE, rate), usize::MAX).into())
        };
        let mut outcome = match (ended, attempt.not_run.clone()) {
            (Ok(()) | Err(Stop::Finished), None) => Outcome::Pass,
            (Ok(()) | Err(Stop::Finished), Some(reason)) | (Err(Stop::NotRun(reason)), _) => Outcome::NotRun(reason),
            (Err(Stop::NotApplicable(reason)), _) => Outcome::NotApplicable(reason),
            (Err(Stop::Broken(why)), _) => return Err(LinkError::Broken(why)),
            (Err(Stop::Spoiled(why)), _) => {
                result.not_run(&format!("{ATTEMPTS} attempts were spoiled: {why}"));
                return Ok(Vec::new());
            }
            (Err(Stop::Crashed(why)), _) => failed(STILL_RUNNING.to_owned(), why),
            (Err(Stop::Redraw(what)), _) => {
                failed("a random choice".to_owned(), format!("{what} in {ATTEMPTS} attempts out of {ATTEMPTS}"))
            }
            (Err(Stop::Failed { expected, received }), _) => failed(expected, received),
        };
        // A device that sends nothing at all fails even where only rules are judged.
        if let Outcome::Fail(failure) = &outcome
            && scenario.criteria.is_some()
            && !has_crashed
            && attempt.last_frame(P::SIDE.other()).is_some()
        {
            outcome = Outcome::NotRun(format!("the exchange broke off {failure}; mend that first"));
        }

        let (mut violations, mut unconfirmed) = (Vec::new(), None);
        for violation in attempt.all_violations() {
            let (rule, seen) = (violation.rule, violation.seen);
            let bearing = bearing::<P>(scenario, rule);
            let failure = Failure {
                is_monitored: bearing == Bearing::Monitored,
                ..place(attempt.rule_failure(violation, rate), seen)
            };
            if trace.advisory_from.is_some_and(|from| seen > from) {
                unconfirmed.get_or_insert(failure);
                continue;
            }
            self.violations.entry((rule, result.card_type)).or_insert_with(|| failure.clone());
            match (bearing, &mut outcome) {
                (Bearing::Unrelated, _) => {}
                // The frame that failed the step also broke a rule, which names the bug better.
                (Bearing::Own, Outcome::Fail(step))
                    if seen == attempt.observed.len() && rule.kind() == RuleKind::Protocol && !has_crashed =>
                {
                    **step = Failure { cause: failure.cause, frames: failure.frames, ..(**step).clone() }.of_rule(rule);
                }
                _ => violations.push(failure),
            }
        }
        if let Some(from) = trace.advisory_from.filter(|_| !has_crashed) {
            let missed = if let Outcome::Fail(failure) = &outcome { Some(&**failure) } else { unconfirmed.as_ref() };
            if let Some(missed) = missed {
                let place = if missed.case.is_empty() { String::new() } else { format!("with {}, ", missed.case) };
                outcome = Outcome::NotRun(match scenario.optional {
                    true => format!("against advice, which does not bind: {place}{missed}"),
                    false => format!("{place}which rests on an unconfirmed limit, {missed}"),
                });
            }
            attempt.drop_failures(from);
        }
        result.count(outcome, violations);
        attempt.notes.iter().for_each(|note| result.note(note));
        Ok(attempt.observed)
    }

    fn attempt<'c>(&mut self, case: &'c Case<P::Step>, card_type: CardType, trace: &mut Trace<'c>) -> Result<(), Stop> {
        self.tester.begin(&mut self.bench, card_type)?;
        for step in &case.steps {
            trace.steps.push((&step.text, self.bench.attempt.observed.len()));
            match (self.unmet(&step.guards)?, &step.kind) {
                (Some(_), _) => {}
                (None, Kind::Need(all)) => self.unmet(all)?.map(Stop::NotApplicable).map_or(Ok(()), Err)?,
                (None, Kind::Advisory) => trace.advisory_from = Some(self.bench.attempt.observed.len()),
                (None, Kind::Play(step)) => self.tester.play(&mut self.bench, step)?,
            }
        }
        Ok(())
    }

    /// For the first condition that does not hold, a sentence that states its fact.
    fn unmet(&self, conditions: &[Condition]) -> Result<Option<String>, Stop> {
        for condition in conditions {
            let (value, statement) = match constant(&condition.fact) {
                Some(value) => (value, "the script leaves it out".to_owned()),
                None => self.tester.fact(&condition.fact)?,
            };
            if !condition.holds_for(value) {
                return Ok(Some(statement));
            }
        }
        Ok(None)
    }
}

/// What a failure says was expected of a program that died.
pub(super) const STILL_RUNNING: &str = "the program to keep running";

fn bearing<P: Tester>(scenario: &Scenario, rule: Rule) -> Bearing {
    let mut named = scenario.measures.iter().chain(&scenario.watches).chain(scenario.criteria.iter().flatten());
    if named.any(|name| name == rule.as_str()) {
        Bearing::Own
    } else if P::is_monitored(rule) {
        Bearing::Monitored
    } else if scenario.criteria.is_some() {
        Bearing::Unrelated
    } else if rule.kind() == RuleKind::Protocol {
        Bearing::Own
    } else if scenario.is_built_in {
        Bearing::Unrelated
    } else {
        // A user's script has no other scenario to catch it.
        Bearing::Monitored
    }
}
