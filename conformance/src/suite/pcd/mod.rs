//! Testing readers: the tester as a card, and the suites of ISO/IEC 10373-6.
//!
//! ```
//! use proxscope_conformance::Profile;
//! use proxscope_conformance::pcd::{self, IdealAir, Lockstep, ReaderTester};
//! use proxscope_conformance::reference::{ReaderOptions, ReferenceReader};
//! use proxscope_conformance::scenario::{Runner, ScenarioVerdict};
//!
//! let reader = ReferenceReader::new(ReaderOptions::parse("fault=no-recovery")?);
//! let (mut link, suite) = (Lockstep::new(reader, IdealAir::default()), pcd::suite());
//! let tester = ReaderTester::new(link.clone());
//! let results = Runner::new(&mut link, Profile::default(), tester, &suite).run(&suite.select(&["H.18"])?, None, |_| {})?;
//! assert_eq!(results[0].verdict, ScenarioVerdict::Fail);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod actions;
mod command;
mod emulated_card;
mod exchange;
mod lower_tester;
mod passive;
mod sensitivity;
mod step;
mod validate;

use std::collections::BTreeMap;

use proxscope_decoders::{BitRate, CardType, Side};

pub use passive::PassiveTester;

use crate::Rule;
pub use crate::link::{Air, IdealAir, Lockstep, Move, Order, OrderReport, ReaderStack, Stimulus, UpperTester};
use crate::suite::scenario::{Bench, Interpreter, Line, ScenarioResult, Script, Stop};
use crate::suite::tester::{Tester, files, with_files};
use lower_tester::LowerTester;
use step::{Action, Expected, ReaderStep};

const NO_FRONT_END: &str = "a protocol stack has no transmitter or receiver to test; that takes the whole reader";

/// The former name of [`PassiveTester`].
#[deprecated = "renamed to PassiveTester"]
pub type Onlooker<'a> = PassiveTester<'a>;

/// Annexes H and J, Scenario I.3 and clause 7.1.5. A user's script is loaded on top of it.
pub fn suite() -> Script {
    with_files::<ReaderTester>(
        Script::default(),
        files!["pcd": "routines.toml", "type-a.toml", "type-b.toml", "blocks.toml", "rates.toml", "monitor.toml"],
    )
}

/// The ePassport plan of Annex M.5 and M.6.
pub fn passport_plan() -> Script {
    with_files::<ReaderTester>(suite().unlisted(), files!["pcd": "epassport.toml"])
}

/// [`suite`], and the reader's state table of the NMDA specification 2.0.
pub fn nmda_plan() -> Script {
    with_files::<ReaderTester>(suite(), files!["pcd": "nmda.toml"])
}

/// The [`Tester`] that acts as a card, and gives the reader its orders.
pub struct ReaderTester {
    upper: Box<dyn UpperTester>,
    card: LowerTester,
    activation: Order,
    has_front_end: bool,
    /// The round trip of a device that cannot answer in time.
    too_slow: Option<String>,
    /// The reader has been initialized for this case.
    is_initialized: bool,
    /// Whether the reader has been seen to chain, and to send a NAD.
    has_chained: bool,
    has_sent_nad: bool,
    /// How many APDUs have been ordered.
    serial: u8,
    /// In this scenario: the rates that the reader used, by what was offered.
    choices: BTreeMap<String, String>,
}

impl ReaderTester {
    /// A tester of the reader that obeys `upper`.
    pub fn new(upper: impl UpperTester + 'static) -> Self {
        Self {
            upper: Box::new(upper),
            card: LowerTester::new(CardType::A),
            activation: Order::Activate { cid: None },
            has_front_end: true,
            too_slow: None,
            is_initialized: false,
            has_chained: false,
            has_sent_nad: false,
            serial: 0,
            choices: BTreeMap::new(),
        }
    }

    /// For a protocol stack alone, which cannot pass the tests of a transmitter or a receiver.
    pub fn without_front_end(self) -> Self {
        Self { has_front_end: false, ..self }
    }

    /// For a device that can only listen. `measured` states its round trip, and goes into the reason of each test
    /// that needs an answer.
    pub fn listening_only(self, measured: String) -> Self {
        Self { too_slow: Some(measured), ..self }
    }

    /// Table H.44: which of its options the reader has used so far.
    pub fn options_used(&self) -> String {
        let [chaining, nad] = [self.has_chained, self.has_sent_nad].map(|seen| if seen { "used" } else { "not used" });
        format!("The reader's chaining: {chaining}. NAD: {nad}.")
    }

    /// Called at the first order, so that a case which cannot run does not reset the reader.
    fn initialize(&mut self) -> Result<(), Stop> {
        if std::mem::replace(&mut self.is_initialized, true) {
            return Ok(());
        }
        self.upper.order(Order::Initialize)?;
        match self.upper.report() {
            Some(OrderReport::Failed(why)) => Err(Stop::NotRun(format!("the reader could not be initialized: {why}"))),
            _ => Ok(()),
        }
    }

    /// Plays a step through a device that can only listen, and may miss a frame.
    fn listen_only(&mut self, bench: &mut Bench<'_>, step: &ReaderStep, measured: &str) -> Result<(), Stop> {
        if !matches!(step.action, Action::Activate { is_unanswered: true, .. } | Action::Mute | Action::Poll) {
            let card_type = self.card.card_type;
            let needed = if card_type == CardType::A { "86 µs" } else { "302 µs" };
            return Err(Stop::NotRun(format!("a Type {card_type} card must answer within {needed}, and {measured}")));
        }
        self.run_step(bench, step).map_err(|stop| match stop {
            Stop::Failed { expected, received } => {
                Stop::NotRun(format!("expected {expected} and heard {received}, but a radio may miss a frame"))
            }
            other => other,
        })
    }

    fn require_rate(&self, rate: BitRate, is_optional: bool) -> Result<(), Stop> {
        match self.card.rates.pcd {
            used if used == rate => Ok(()),
            _ if is_optional => Err(Stop::NotApplicable(format!("the reader does not use {rate}"))),
            used if self.has_front_end => {
                Err(Stop::failed(format!("{rate}, which is mandatory and was offered"), used.to_string()))
            }
            _ => Err(Stop::NotRun(format!(
                "{rate} is mandatory and the stack does not select it; test it with its front end"
            ))),
        }
    }

    fn record_choice(&mut self) {
        let (emulated, rates) = (&self.card.emulated, self.card.rates);
        let offer = emulated.parameters.map_or_else(|| hex::encode(emulated.rates.as_slice()), hex::encode);
        self.choices.insert(offer, format!("{}/{}", rates.pcd.divisor(), rates.picc.divisor()));
    }

    /// Orders an activation, and waits for the reader's request.
    fn await_request(&mut self, bench: &mut Bench<'_>) -> Result<(), Stop> {
        let activate = Action::Activate { cid: None, is_unanswered: false };
        self.run_step(bench, &ReaderStep::new(activate, vec![Expected::Request], "REQUEST"))
    }
}

impl Tester for ReaderTester {}

impl Interpreter for ReaderTester {
    type Step = ReaderStep;
    const SIDE: Side = Side::Picc;
    const FACTS: &[&str] = &[];

    fn is_monitored(rule: Rule) -> bool {
        matches!(rule, Rule::RfuBits | Rule::RfuValue | Rule::BlockLength | Rule::BlockPcb)
    }

    fn parse(line: &Line) -> Result<ReaderStep, String> {
        ReaderStep::parse(line)
    }

    fn identify(&mut self, bench: &mut Bench<'_>, card_type: CardType) -> Result<bool, Stop> {
        self.begin(bench, card_type)?;
        match self.await_request(bench) {
            // Through a radio, a type that was not heard may still be spoken.
            Err(Stop::Failed { .. }) => Ok(self.too_slow.is_some()),
            outcome => outcome.map(|()| true),
        }
    }

    fn begin(&mut self, bench: &mut Bench<'_>, card_type: CardType) -> Result<(), Stop> {
        bench.is_stack_only = !self.has_front_end;
        (self.card, self.is_initialized) = (LowerTester::new(card_type), false);
        Ok(())
    }

    fn fact(&self, name: &str) -> Result<(u32, String), Stop> {
        Err(Stop::Broken(format!("a reader test has no fact {name:?}")))
    }

    fn play(&mut self, bench: &mut Bench<'_>, step: &ReaderStep) -> Result<(), Stop> {
        if let Some(measured) =
            self.too_slow.clone().filter(|_| !matches!(step.action, Action::Card(_) | Action::Analog))
        {
            return self.listen_only(bench, step, &measured);
        }
        match &step.action {
            Action::Card(emulated) => self.card.emulated = emulated.clone(),
            Action::Analog if self.has_front_end => {}
            Action::Analog => bench.mark_not_run(NO_FRONT_END),
            &Action::AtRate { rate, is_optional } => self.require_rate(rate, is_optional)?,
            Action::Sweep { .. } if !self.has_front_end => {
                return Err(Stop::NotRun(NO_FRONT_END.to_owned()));
            }
            Action::Sweep { limit_percent } => self.sweep(bench, *limit_percent)?,
            _ => (0..step.times).try_for_each(|_| self.run_step(bench, step))?,
        }
        Ok(())
    }

    fn conclude(&mut self, result: &mut ScenarioResult) {
        let choices = std::mem::take(&mut self.choices);
        let mut offers = BTreeMap::<_, Vec<_>>::new();
        choices.iter().for_each(|(offer, rates)| offers.entry(rates).or_default().push(offer.as_str()));
        let groups: Vec<_> = offers.iter().map(|(rates, offers)| format!("{rates} for {}", offers.join(" "))).collect();
        match offers.keys().collect::<Vec<_>>()[..] {
            _ if choices.len() < 2 => {}
            [rates] => result.note(&format!("divisors chosen, to the card/from it: {rates} for every offer")),
            _ => result.note(&format!("divisors chosen, to the card/from it: {}", groups.join("; "))),
        }
    }
}
