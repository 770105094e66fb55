//! Runs scenarios case by case, and starts a case over when the tester was at fault.

use std::collections::{BTreeMap, BTreeSet};

use proxscope_decoders::{CardType, Periods, Side};

use super::bench::Attempt;
use super::budget::Budget;
use super::cases::{self, Case, Kind};
use super::line::{Condition, constant};
use super::{Bench, Failure, Scenario, ScenarioResult, Script, Stop, Tester};
use crate::link::{Field, Link, LinkError};
use crate::{Observation, Profile, Rule, Verdict};

/// A case that redraws on two 1-in-16 events needs more attempts than this once in 20 million runs.
const ATTEMPTS: usize = 8;

/// A progress event of a run.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// A case begins: its scenario, how many came before it, and how many there are.
    Case(&'a Scenario, usize, usize),
    /// Something was on the air, in an attempt that counts.
    Observed(&'a Observation),
    /// A scenario has ended.
    Result(&'a ScenarioResult),
}

/// The engine. A tester that plays the reader switches the field off when this is dropped.
pub struct Runner<'a, P: Tester> {
    bench: Bench<'a>,
    tester: P,
    script: &'a Script,
    results: BTreeMap<(String, CardType), ScenarioResult>,
    /// The first breach of each rule in the whole run.
    breaches: BTreeMap<(Rule, CardType), Failure>,
}

/// The step at which a case stopped, and why.
type Stopped<'a> = (&'a str, Stop);

impl<'a, P: Tester> Runner<'a, P> {
    /// An engine that runs `script` on the device on `link`, and checks every frame against `profile`.
    pub fn new(link: &'a mut dyn Link, profile: Profile, tester: P, script: &'a Script) -> Self {
        let bench = Bench::new(link, P::SIDE, profile);
        Self { bench, tester, script, results: BTreeMap::new(), breaches: BTreeMap::new() }
    }

    /// The tester, with what it has learnt.
    pub fn tester(&self) -> &P {
        &self.tester
    }

    /// Runs `scenarios` with `only_type`, or else with each type that the device speaks. A device that speaks
    /// neither is tested as both. The error is always [`LinkError::Broken`].
    pub fn run(
        &mut self,
        scenarios: &[&Scenario],
        only_type: Option<CardType>,
        mut tell: impl FnMut(Progress<'_>),
    ) -> Result<Vec<ScenarioResult>, LinkError> {
        let types = self.identify(only_type)?;
        let mut results = Vec::new();
        for scenario in scenarios {
            for card_type in scenario.card_type.map_or_else(|| types.clone(), |only| vec![only]) {
                let mut result = ScenarioResult::new(scenario, card_type);
                match types.contains(&card_type) {
                    true => result = self.scenario(scenario, card_type, &mut tell)?,
                    false => result.not_applicable(&format!("the device is tested as Type {}", types[0])),
                }
                tell(Progress::Result(&result));
                results.push(result);
            }
        }
        Ok(results)
    }

    fn identify(&mut self, only_type: Option<CardType>) -> Result<Vec<CardType>, LinkError> {
        let candidates = only_type.map_or(vec![CardType::A, CardType::B], |only| vec![only]);
        let (mut spoken, mut unclear) = (Vec::new(), Vec::new());
        for &card_type in &candidates {
            let mut outcomes = (0..ATTEMPTS).map(|_| self.tester.identify(&mut self.bench, card_type));
            match outcomes.find(|outcome| !matches!(outcome, Err(Stop::Spoiled(_)))) {
                Some(Err(Stop::Broken(why))) => return Err(LinkError::Broken(why)),
                Some(Ok(false)) => {}
                Some(Ok(true)) => spoken.push(card_type),
                _ => unclear.push(card_type),
            }
        }
        // What could not be ruled out is tried, and its scenarios say what stands in the way.
        Ok([spoken, unclear].into_iter().find(|types| !types.is_empty()).unwrap_or(candidates))
    }

    fn scenario(
        &mut self,
        scenario: &Scenario,
        card_type: CardType,
        tell: &mut dyn FnMut(Progress<'_>),
    ) -> Result<ScenarioResult, LinkError> {
        let (script, key) = (self.script, (scenario.id.clone(), card_type));
        if let Some(result) = self.results.get(&key) {
            return Ok(result.clone());
        }
        let mut result = ScenarioResult::new(scenario, card_type);
        scenario.not_run.iter().for_each(|reason| result.not_run(reason));
        for part in scenario.includes.iter().filter_map(|id| script.find(id, Some(card_type))) {
            result.include(&self.scenario(part, card_type, tell)?);
        }
        let cases =
            cases::expand::<P>(script, scenario, card_type, &mut Budget::default()).map_err(LinkError::Broken)?;
        let mut judged = BTreeSet::new();
        for (index, case) in cases.iter().enumerate() {
            tell(Progress::Case(scenario, index, cases.len()));
            for observed in self.case(case, card_type, &mut result)? {
                let findings = observed.findings.iter().filter(|one| one.verdict() != Verdict::Unmeasurable);
                judged.extend(findings.map(|finding| finding.rule().as_str()));
                tell(Progress::Observed(&observed));
            }
        }
        if let Some(rule) =
            scenario.measures.iter().find(|rule| result.cases.pass > 0 && !judged.contains(rule.as_str()))
        {
            result.not_run(&format!("the device could not measure {rule}"));
        }
        let watched = scenario.watches.iter().filter_map(|rule| self.breaches.get(&(rule.parse().ok()?, card_type)));
        if result.cases.fail == 0 {
            watched.for_each(|failure| result.fail(failure.clone()));
        }
        if result.reason.is_none() && result.cases == Default::default() {
            result.not_applicable(&format!("it has no case for Type {card_type}"));
        }
        self.tester.conclude(&mut result);
        Ok(self.results.entry(key).or_insert(result).clone())
    }

    /// Adds the case to `result`, and returns what was on the air in the attempt that counted.
    fn case(
        &mut self,
        case: &Case<P::Step>,
        card_type: CardType,
        result: &mut ScenarioResult,
    ) -> Result<Vec<Observation>, LinkError> {
        let (mut is_advisory, mut spoiled, mut redraws) = (false, 0, 0);
        let outcome = loop {
            self.bench.attempt = Attempt::default();
            let outcome = self.attempt(case, card_type, &mut is_advisory);
            match outcome {
                Err((_, Stop::Spoiled(_))) if spoiled + 1 < ATTEMPTS => spoiled += 1,
                Err((_, Stop::Redraw(_))) if redraws + 1 < ATTEMPTS => redraws += 1,
                _ => break outcome,
            }
        };
        result.cases.retries += spoiled;
        match (outcome, self.bench.attempt.not_run.take()) {
            (Ok(()), None) => result.pass(),
            (Ok(()), Some(reason)) | (Err((_, Stop::NotRun(reason))), _) => result.not_run(&reason),
            (Err((_, Stop::NotApplicable(reason))), _) => result.not_applicable(&reason),
            (Err((_, Stop::Broken(why))), _) => return Err(LinkError::Broken(why)),
            (Err((_, Stop::Spoiled(why))), _) => {
                result.not_run(&format!("{ATTEMPTS} attempts were spoiled: {why}"));
                return Ok(Vec::new());
            }
            (Err((step, Stop::Redraw(what))), _) => {
                let received = format!("{what} in {ATTEMPTS} attempts out of {ATTEMPTS}");
                result.fail(self.bench.failure(&case.name, step, "a random choice".to_owned(), received));
            }
            (Err((step, Stop::Failed { expected, received })), _) => {
                self.count_failure(self.bench.failure(&case.name, step, expected, received), is_advisory, result);
            }
        }
        let Attempt { mut observed, notes, .. } = std::mem::take(&mut self.bench.attempt);
        notes.iter().for_each(|note| result.note(note));
        if is_advisory {
            observed.iter_mut().for_each(|one| one.findings.retain(|finding| !finding.is_failure()));
        }
        Ok(observed)
    }

    fn count_failure(&mut self, failure: Failure, is_advisory: bool, result: &mut ScenarioResult) {
        if is_advisory {
            return result.not_run(&format!("with {}, which rests on an unconfirmed limit, {failure}", failure.case));
        }
        if let Some(breach) = &self.bench.attempt.breach {
            let case = format!("{} {}", result.id, failure.case);
            self.breaches.entry((breach.rule(), result.card_type)).or_insert(Failure { case, ..failure.clone() });
        }
        result.fail(failure);
    }

    fn attempt<'c>(
        &mut self,
        case: &'c Case<P::Step>,
        card_type: CardType,
        is_advisory: &mut bool,
    ) -> Result<(), Stopped<'c>> {
        *is_advisory = false;
        self.tester.begin(&mut self.bench, card_type).map_err(|stop| ("start", stop))?;
        for step in &case.steps {
            let outcome = match (self.unmet(&step.guards), &step.kind) {
                (Err(stop), _) => Err(stop),
                (Ok(Some(_)), _) => Ok(()),
                (_, Kind::Need(all)) => {
                    self.unmet(all).and_then(|unmet| unmet.map(Stop::NotApplicable).map_or(Ok(()), Err))
                }
                (_, Kind::Advisory) => {
                    *is_advisory = true;
                    Ok(())
                }
                (_, Kind::Play(step)) => self.tester.play(&mut self.bench, step),
            };
            let outcome = match (outcome, &self.bench.attempt.breach) {
                (Ok(()) | Err(Stop::NotRun(_) | Stop::NotApplicable(_) | Stop::Redraw(_)), Some(breach)) => {
                    let received = format!("a breach of it. {}", breach.explanation().trim_end_matches('.'));
                    Err(Stop::failed(format!("a frame that keeps the rule {}", breach.rule()), received))
                }
                (outcome, _) => outcome,
            };
            outcome.map_err(|stop| (step.text.as_str(), stop))?;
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

impl<P: Tester> Drop for Runner<'_, P> {
    fn drop(&mut self) {
        if P::SIDE == Side::Pcd && self.bench.set_field(Field::Off).is_ok() {
            self.bench.listen(Periods(0.0)).ok();
        }
    }
}
