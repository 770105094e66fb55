//! Runs scenarios: finds the types to test, runs each case, and adds what concerns a scenario as a whole.

use std::collections::{BTreeMap, BTreeSet};

use proxscope_decoders::text::counted;
use proxscope_decoders::{CardType, Periods, Side};

use super::budget::Budget;
use super::case::{ATTEMPTS, STILL_RUNNING};
use super::cases;
use super::{Bench, Failure, Scenario, ScenarioResult, ScenarioVerdict, Script, Stop, Tester};
use crate::link::{Field, Link, LinkError};
use crate::{Observation, Profile, Rule, Verdict};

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
    pub(super) bench: Bench<'a>,
    pub(super) tester: P,
    script: &'a Script,
    results: BTreeMap<(String, CardType), ScenarioResult>,
    /// The first violation of each rule in the whole run.
    pub(super) violations: BTreeMap<(Rule, CardType), Failure>,
    /// The program died while it was being identified. The first scenario reports that.
    crash: Option<Failure>,
    only_case: Option<usize>,
}

impl<'a, P: Tester> Runner<'a, P> {
    /// An engine that runs `script` on the device on `link`, and checks every frame against `profile`.
    pub fn new(link: &'a mut dyn Link, profile: Profile, tester: P, script: &'a Script) -> Self {
        let bench = Bench::new(link, P::SIDE, profile);
        Self {
            bench,
            tester,
            script,
            results: BTreeMap::new(),
            violations: BTreeMap::new(),
            crash: None,
            only_case: None,
        }
    }

    /// Runs only the case of each scenario that has this [`Failure::case_number`], and none that it includes.
    pub fn only_case(&mut self, number: usize) {
        self.only_case = Some(number);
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
                Some(Err(Stop::Crashed(why))) => {
                    let failure =
                        self.bench.attempt.step_failure(STILL_RUNNING.to_owned(), why, P::SIDE, self.bench.rate());
                    self.crash = Some(Failure { step: "identification".to_owned(), ..failure });
                    spoken.push(card_type);
                }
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
        let includes = if self.only_case.is_some() { &[][..] } else { &scenario.includes };
        for part in includes.iter().filter_map(|id| script.find(id, Some(card_type))) {
            result.include(&self.scenario(part, card_type, tell)?);
        }
        let cases =
            cases::expand::<P>(script, scenario, card_type, &mut Budget::default()).map_err(LinkError::Broken)?;
        if let Some(number) = self.only_case.filter(|&number| number == 0 || number > cases.len()) {
            let count = counted(cases.len() as u64, "case");
            return Err(LinkError::Broken(format!(
                "there is no case {number}: {} has {count} of its own for Type {card_type}",
                result.id
            )));
        }
        let (mut judged, mut doubts) = (BTreeSet::new(), BTreeMap::new());
        for (index, case) in cases.iter().enumerate() {
            if self.only_case.is_some_and(|number| number != index + 1) {
                continue;
            }
            tell(Progress::Case(scenario, index, cases.len()));
            for observed in self.case(scenario, index + 1, case, &mut result)? {
                for finding in &observed.findings {
                    match finding.reason().filter(|_| finding.verdict() == Verdict::Unmeasurable) {
                        Some(reason) => drop(doubts.insert(finding.rule().as_str(), reason.to_owned())),
                        None => judged.extend([finding.rule().as_str()]),
                    }
                }
                tell(Progress::Observed(&observed));
            }
        }
        let is_sound = result.own_verdict == ScenarioVerdict::Pass && self.only_case.is_none();
        if let Some(rule) = scenario.measures.iter().find(|rule| is_sound && !judged.contains(rule.as_str())) {
            let never = "the frames between which it is measured never came straight after each other";
            result.not_run(&format!(
                "{rule} was not measured: {}",
                doubts.get(rule.as_str()).map_or(never, String::as_str)
            ));
        }
        for rule in scenario.watches.iter().filter_map(|rule| rule.parse::<Rule>().ok()) {
            let is_new = result.failures.iter().all(|failure| failure.rule != Some(rule));
            if let Some(failure) = self.violations.get(&(rule, card_type)).filter(|_| is_new) {
                let case = format!("{} {}", failure.scenario, failure.case);
                result.fail(Failure { case, is_monitored: false, ..failure.clone() });
            }
        }
        if let Some(crash) = self.crash.take() {
            result.fail(Failure { scenario: result.id.clone(), ..crash });
        }
        if result.reason.is_none() && result.cases == Default::default() {
            result.not_applicable(&format!("it has no case for Type {card_type}"));
        }
        self.tester.conclude(&mut result);
        Ok(self.results.entry(key).or_insert(result).clone())
    }
}

impl<P: Tester> Drop for Runner<'_, P> {
    fn drop(&mut self) {
        if P::SIDE == Side::Pcd && self.bench.set_field(Field::Off).is_ok() {
            self.bench.listen(Periods(0.0)).ok();
        }
    }
}
