//! Judging a reader by a capture of it with a real card: the scenarios that happened to occur.

mod pattern;

use std::collections::{BTreeMap, BTreeSet};

use proxscope_decoders::protocol::{BlockKind, Meaning, Message, Name};
use proxscope_decoders::{CardType, Event, Frame, SampleRate, Side};

use self::pattern::{FAILING, LONGEST, PASSING, Token, complete, ends_with};
use crate::suite::scenario::words::shown;
use crate::suite::scenario::{Failure, Scenario, ScenarioResult, ScenarioVerdict, Script, cause_of, mismatch_of};
use crate::{Finding, Rule, Verdict};

const MONITOR: &str = "H.5.1";
const RATE_SCENARIOS: [&str; 3] = ["J.1", "J.2", "I.3"];

/// Follows a capture in constant memory, and gives the verdicts of a reader suite at its end.
///
/// ```
/// use proxscope_conformance::pcd::{self, PassiveTester};
/// use proxscope_conformance::scenario::ScenarioVerdict;
/// use proxscope_decoders::protocol::Session;
/// use proxscope_decoders::{BitRate, CardType, Event, Frame, SampleRate, Side};
///
/// let suite = pcd::suite();
/// let mut tester = PassiveTester::new(&suite, &suite.select(&["H.18"])?, SampleRate::CARRIER);
/// let event = Event::Frame(Box::new(Frame::new(CardType::A, Side::Pcd, BitRate::FC_128, vec![0x93, 0x20])));
/// tester.push(&event, Session::new().push(&event).as_ref(), &[]);
/// assert_eq!(tester.results(None)[0].verdict, ScenarioVerdict::NotRun, "no error had to be recovered from");
/// # Ok::<(), proxscope_conformance::scenario::ScriptError>(())
/// ```
pub struct PassiveTester<'a> {
    script: &'a Script,
    reported: Vec<&'a Scenario>,
    /// Those, and the ones that they include.
    scenarios: Vec<&'a Scenario>,
    rate: SampleRate,
    /// The latest frames of one type with nothing unread between them.
    run: Vec<Token>,
    run_type: CardType,
    /// The reader's last I-block was chained and its chain began with a NAD.
    chain_has_nad: bool,
    results: BTreeMap<(String, CardType), ScenarioResult>,
    types: BTreeSet<CardType>,
}

impl<'a> PassiveTester<'a> {
    /// One that looks for the `reported` scenarios of `script`, in events on the clock `rate`.
    pub fn new(script: &'a Script, reported: &[&'a Scenario], rate: SampleRate) -> Self {
        let parts = reported.iter().flat_map(|one| &one.includes).filter_map(|id| script.find(id, None));
        let mut scenarios: Vec<_> = reported.iter().copied().chain(parts).collect();
        scenarios.sort_by_key(|scenario| &scenario.id);
        scenarios.dedup_by_key(|scenario| &scenario.id);
        let (run, chain_has_nad, results, types) = Default::default();
        Self {
            script,
            reported: reported.to_vec(),
            scenarios,
            rate,
            run,
            run_type: CardType::A,
            chain_has_nad,
            results,
            types,
        }
    }

    /// Takes the next event, with what the session and the checker made of it. Returns the findings that bear on a
    /// scenario.
    pub fn push<'f>(&mut self, event: &Event, meaning: Option<&Meaning>, findings: &'f [Finding]) -> Vec<&'f Finding> {
        let (frame, meaning) = match (event, meaning) {
            (Event::Frame(frame), Some(meaning)) if !frame.made_up_pcb => (frame, meaning),
            (Event::Level(_), _) => return Vec::new(),
            _ => {
                self.run.clear();
                return Vec::new();
            }
        };
        if std::mem::replace(&mut self.run_type, frame.card_type) != frame.card_type {
            self.run.clear();
        }
        self.run.drain(..self.run.len().saturating_sub(LONGEST));
        self.run.push(Token::of(frame, meaning));

        let binding = |one: &&Finding| one.side() == Side::Pcd && !one.is_advisory();
        let findings: Vec<_> = findings.iter().filter(binding).collect();
        self.judge_rules(frame, meaning, &findings);
        if !findings.iter().any(|finding| finding.is_failure() && finding.measurement().is_none()) {
            self.judge_run(frame, meaning);
        }
        let counts = |finding: &&Finding| self.scenarios.iter().any(|one| concerns(one, finding, frame, meaning));
        findings.into_iter().filter(counts).collect()
    }

    fn judge_rules(&mut self, frame: &Frame, meaning: &Meaning, findings: &[&Finding]) {
        for scenario in self.scenarios.clone() {
            let counts =
                |one: &&&Finding| one.verdict() != Verdict::Unmeasurable && concerns(scenario, one, frame, meaning);
            let judged = || findings.iter().filter(counts);
            if let Some(breach) = judged().find(|finding| finding.is_failure()) {
                let ((expected, received), cause) = (mismatch_of(breach), cause_of(breach, meaning.name().as_str()));
                let frames = [meaning.name().as_str()].into();
                let failure =
                    Failure { expected, received, cause, frames, ..Failure::default() }.of_rule(breach.rule());
                self.add_failure(&scenario.id, frame, meaning, failure);
            } else if judged().next().is_some() {
                self.pass(&scenario.id, frame);
            }
        }
    }

    fn judge_run(&mut self, frame: &Frame, meaning: &Meaning) {
        for &(id, pattern, due) in FAILING {
            if ends_with(complete(&self.run), pattern) {
                self.fail(id, frame, meaning, due.to_owned(), format!("{} {}", meaning.name(), shown(&frame.data)));
            }
        }
        for &(id, pattern) in PASSING {
            if ends_with(&self.run, pattern) {
                self.conclude_run(id, frame, meaning);
            }
        }
        if frame.from == Side::Pcd && meaning.trusted {
            self.judge_command(frame, meaning);
        }
    }

    fn conclude_run(&mut self, id: &str, frame: &Frame, meaning: &Meaning) {
        let assigned = meaning.card.filter(|card| card.supports_cid == Some(true)).and_then(|card| card.cid);
        match (id, &meaning.message, assigned) {
            ("H.12" | "H.15", Message::Block(block), Some(cid)) if block.cid().unwrap_or(0) != cid => {
                if !meaning.may_follow_missed {
                    self.fail(id, frame, meaning, format!("a block with CID {cid}"), shown(&frame.data));
                }
            }
            _ => self.pass(id, frame),
        }
        let rates = meaning.card.and_then(|card| card.rates).filter(|_| RATE_SCENARIOS.contains(&id));
        if let Some((rates, result)) = rates.zip(self.result(id, frame.card_type)) {
            result.note(&format!("the reader chose {rates}"));
        }
    }

    fn judge_command(&mut self, frame: &Frame, meaning: &Meaning) {
        if !matches!(meaning.name(), Name::Unknown | Name::Enciphered | Name::Memory(_) | Name::Data) {
            self.types.insert(frame.card_type);
            self.pass(MONITOR, frame);
        }
        let Message::Block(block) = &meaning.message else { return };
        if block.kind() != BlockKind::Information || meaning.retransmission {
            return;
        }
        if block.is_chained() && meaning.card.is_some_and(|card| card.fsc.is_some()) {
            self.pass(if frame.card_type == CardType::A { "H.10" } else { "H.13" }, frame);
        }
        if self.chain_has_nad && ends_with(&self.run, "I+0 bad? NAK0? ack0 I1|I+1") {
            match block.nad {
                None => self.pass("H.4.4", frame),
                Some(_) if complete(&self.run).len() < 3 => {}
                Some(_) => self.fail("H.4.4", frame, meaning, "a block without NAD".to_owned(), shown(&frame.data)),
            }
        }
        self.chain_has_nad = block.is_chained() && (self.chain_has_nad || block.nad.is_some());
    }

    fn result(&mut self, id: &str, card_type: CardType) -> Option<&mut ScenarioResult> {
        let is_it = |one: &&&Scenario| one.id == id && one.card_type.is_none_or(|only| only == card_type);
        let scenario = self.scenarios.iter().find(is_it)?;
        Some(self.results.entry((id.to_owned(), card_type)).or_insert_with(|| ScenarioResult::new(scenario, card_type)))
    }

    fn pass(&mut self, id: &str, frame: &Frame) {
        self.result(id, frame.card_type).into_iter().for_each(ScenarioResult::pass);
    }

    fn fail(&mut self, id: &str, frame: &Frame, meaning: &Meaning, expected: String, received: String) {
        let cause = format!("expected {expected}, got {received}");
        let failure = Failure { key: expected.clone(), expected, received, cause, ..Failure::default() };
        self.add_failure(id, frame, meaning, failure);
    }

    fn add_failure(&mut self, id: &str, frame: &Frame, meaning: &Meaning, failure: Failure) {
        let at = self.rate.seconds(frame.start);
        let step = format!("{} at {at:.6} s", meaning.name());
        let exchange = vec![format!("{:<4} {} {}", frame.from, meaning.name(), shown(&frame.data))];
        self.types.insert(frame.card_type);
        if let Some(result) = self.result(id, frame.card_type) {
            result.fail(Failure { step, at, exchange, scenario: id.to_owned(), ..failure });
        }
    }

    /// The verdicts so far, with `only_type` or else with each type that the reader sent.
    pub fn results(&self, only_type: Option<CardType>) -> Vec<ScenarioResult> {
        let is_wanted =
            |one: &CardType| only_type.map_or(self.types.is_empty() || self.types.contains(one), |only| only == *one);
        let types: Vec<_> = [CardType::A, CardType::B].into_iter().filter(is_wanted).collect();
        let of = |scenario: &&Scenario| {
            let types = scenario.card_type.map_or_else(|| types.clone(), |only| vec![only]);
            types.into_iter().map(|card_type| self.verdict(scenario, card_type)).collect::<Vec<_>>()
        };
        self.reported.iter().flat_map(of).collect()
    }

    fn verdict(&self, scenario: &Scenario, card_type: CardType) -> ScenarioResult {
        let found = self.results.get(&(scenario.id.clone(), card_type)).cloned();
        let mut result = found.unwrap_or_else(|| ScenarioResult::new(scenario, card_type));
        for part in scenario.includes.iter().filter_map(|id| self.script.find(id, Some(card_type))) {
            result.include(&self.verdict(part, card_type));
        }
        if result.verdict == ScenarioVerdict::NotApplicable {
            result.not_run("the capture does not show it; record it happening, or play it with --device");
        }
        result
    }
}

fn concerns(scenario: &Scenario, finding: &Finding, frame: &Frame, meaning: &Meaning) -> bool {
    scenario.measures.iter().chain(&scenario.watches).any(|rule| rule == finding.rule().as_str())
        || scenario_of(finding.rule(), frame.card_type, meaning) == Some(&scenario.id)
}

/// The scenario that a breach of a protocol rule fails.
fn scenario_of(rule: Rule, card_type: CardType, meaning: &Meaning) -> Option<&'static str> {
    let by_type = |a, b| if card_type == CardType::A { a } else { b };
    Some(match (rule, &meaning.message) {
        (Rule::FrameBcc, Message::Select(select)) => ["H.1", "H.2", "H.3"].get(usize::from(select.level) - 1)?,
        (Rule::FrameSize, _) => by_type("H.10", "H.13"),
        (Rule::BlockCid, _) => by_type("H.12", "H.14"),
        (Rule::BlockWtx, _) => "H.16",
        (Rule::BlockNad, _) => "H.4.4",
        (Rule::RateOffered, Message::Block(_)) => "I.3",
        (Rule::RateOffered | Rule::RateAgreed, _) => by_type("J.1", "J.2"),
        _ => return None,
    })
}
