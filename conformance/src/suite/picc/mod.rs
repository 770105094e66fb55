//! Testing cards: the tester as a reader, and the suites of ISO/IEC 10373-6.
//!
//! ```
//! use proxscope_conformance::Profile;
//! use proxscope_conformance::reference::{CardOptions, ReferenceCard};
//! use proxscope_conformance::link::DirectLink;
//! use proxscope_conformance::picc::{self, CardTester, Declaration};
//! use proxscope_conformance::scenario::{Runner, ScenarioVerdict};
//! use proxscope_decoders::CardType;
//!
//! let options = CardOptions::parse(CardType::A, "fault=late-atqa")?;
//! let tester = CardTester::new(Declaration::of_reference(&options, false));
//! let (mut link, suite) = (DirectLink::new(ReferenceCard::new(options)), picc::suite());
//! let results = Runner::new(&mut link, Profile::default(), tester, &suite).run(&suite.select(&["G.2"])?, None, |_| {})?;
//! assert_eq!(results[0].verdict, ScenarioVerdict::Fail);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod apdu;
mod baseline;
mod card_info;
mod command;
mod compare;
mod declaration;
mod document;
mod encode;
mod exchange;
mod expected;
mod frame_options;
mod nmda;
mod passport;
mod procedures;
mod responses;
mod slots;
mod state;
mod step;
mod threshold;

use std::collections::BTreeMap;

use proxscope_decoders::{CardType, Periods, Side};

pub use declaration::Declaration;

use crate::link::Field;
use crate::suite::scenario::{Bench, Interpreter, Line, Script, Stop};
use crate::suite::tester::{Tester, files, with_files};
use crate::{Rule, RuleKind};
use card_info::CardInfo;
use state::ReaderState;
use step::{Action, CardStep};

/// 10 ms: twice the time that a card may take to reset or to start, and as long as an ePassport may take.
const SETTLING: Periods = Periods(135_600.0);

const ONLY_APDUS: &str = "it needs single frames, and an ordinary reader takes only APDUs";

/// Annex G and clause 7.2.2. A user's script is loaded on top of it, and may use its routines.
pub fn suite() -> Script {
    with_files::<CardTester>(
        Script::default(),
        files!["picc": "states.toml", "type-a.toml", "type-b.toml", "reception.toml", "blocks.toml"],
    )
}

/// The ePassport plan of Annex L. It goes with [`Declaration::with_passport_commands`].
pub fn passport_plan() -> Script {
    with_files::<CardTester>(suite().unlisted(), files!["picc": "epassport.toml"])
}

/// Annex G as the NMDA specification 2.0 changes it, and then that specification's own tests.
pub fn nmda_plan() -> Script {
    with_files::<CardTester>(suite(), files!["picc": "nmda.toml"])
}

/// The [`Tester`] that acts as a reader.
#[derive(Clone, Debug)]
pub struct CardTester {
    declaration: Declaration,
    cards: BTreeMap<CardType, CardInfo>,
    /// A document may slow down with each wrong key, so keys that were refused are not tried again.
    has_refused_keys: bool,
    chip_key: Option<document::ChipKey>,
    /// The device is an ordinary reader, which tells nothing of the card.
    has_terminal: bool,
    state: ReaderState,
}

impl CardTester {
    /// A tester of the card that `declaration` describes.
    pub fn new(declaration: Declaration) -> Self {
        let (cards, has_refused_keys, chip_key, has_terminal) = Default::default();
        Self { declaration, cards, has_refused_keys, chip_key, has_terminal, state: ReaderState::new(CardType::A) }
    }

    /// What it was told of the card.
    pub fn declaration(&self) -> &Declaration {
        &self.declaration
    }

    /// One line on each card that has answered.
    pub fn cards_found(&self) -> Vec<String> {
        self.cards.iter().filter_map(|(&card_type, known)| known.description(card_type)).collect()
    }

    fn card(&self) -> &CardInfo {
        self.cards.get(&self.state.card_type).unwrap_or(CardInfo::NOTHING)
    }

    fn card_mut(&mut self) -> &mut CardInfo {
        self.cards.entry(self.state.card_type).or_insert_with(|| CardInfo::NOTHING.clone())
    }

    fn power_off(&mut self, bench: &mut Bench<'_>) -> Result<(), Stop> {
        self.state = self.state.after_reset();
        bench.set_field(Field::Off)
    }

    fn power_on(&mut self, bench: &mut Bench<'_>) -> Result<(), Stop> {
        (self.state.is_field_on, self.state.has_had_field) = (true, true);
        let Some(strength) = self.state.strength else { return bench.set_field(Field::On) };
        match bench
            .set_field(Field::Strength { amperes_per_metre: strength, gain_db: self.declaration.gain_for(strength) })
        {
            Err(Stop::NotRun(why)) => {
                bench.mark_not_run(format!("it ran in the usual field, as {why}; a radio sets the strength by `field` in the file given to --card"));
                bench.set_field(Field::On)
            }
            done => done,
        }
    }

    /// Leaves the card in IDLE.
    fn reset(&mut self, bench: &mut Bench<'_>) -> Result<(), Stop> {
        if self.state.has_had_field {
            self.power_off(bench)?;
            bench.wait(SETTLING)?;
        }
        self.power_on(bench)?;
        bench.wait(SETTLING)
    }
}

impl Tester for CardTester {}

impl Interpreter for CardTester {
    type Step = CardStep;
    const SIDE: Side = Side::Pcd;
    const FACTS: &[&str] = &card_info::FACTS;

    fn is_monitored(rule: Rule) -> bool {
        matches!(rule, Rule::RfuBits | Rule::RfuValue) || rule.kind() == RuleKind::Timing
    }

    fn parse(line: &Line) -> Result<CardStep, String> {
        CardStep::parse(line)
    }

    fn identify(&mut self, bench: &mut Bench<'_>, card_type: CardType) -> Result<bool, Stop> {
        self.cards.remove(&card_type);
        self.has_terminal = bench.terminal().is_some();
        if self.has_terminal {
            return Ok(card_type == CardType::A);
        }
        match self.begin(bench, card_type).and_then(|()| self.explore(bench)) {
            Ok(()) => Ok(self.card().has_answered),
            Err(Stop::Failed { expected, received }) => {
                self.card_mut().broke_off = Some(format!("expected {expected}, got {received}"));
                Ok(self.card().has_answered)
            }
            Err(stop) => {
                if let Stop::Spoiled(why) | Stop::NotRun(why) = &stop {
                    self.card_mut().not_identified = Some(why.clone());
                }
                Err(stop)
            }
        }
    }

    fn begin(&mut self, bench: &mut Bench<'_>, card_type: CardType) -> Result<(), Stop> {
        self.state = ReaderState::new(card_type);
        if self.has_terminal {
            return Ok(());
        }
        bench.set_field(Field::Off)?;
        bench.wait(SETTLING)
    }

    fn fact(&self, name: &str) -> Result<(u32, String), Stop> {
        if self.has_terminal {
            return Err(Stop::NotRun(ONLY_APDUS.to_owned()));
        }
        self.card().fact(name, self.state.card_type, &self.declaration)
    }

    fn play(&mut self, bench: &mut Bench<'_>, step: &CardStep) -> Result<(), Stop> {
        match &step.0 {
            action if self.has_terminal && !action.needs_only_apdus() => Err(Stop::NotRun(ONLY_APDUS.to_owned())),
            Action::Reset => self.reset(bench),
            Action::Field(true) => self.power_on(bench),
            Action::Field(false) => self.power_off(bench),
            Action::Strength(strength) => {
                self.state.strength = Some(*strength);
                if self.state.is_field_on { self.power_on(bench) } else { Ok(()) }
            }
            Action::Wait(time) => bench.wait(*time),
            Action::Shape(options) => {
                self.state.options = options.clone();
                Ok(())
            }
            Action::Speed(rate) => self.change_speed(bench, *rate),
            Action::Prepare(test) => self.prepare(bench, *test),
            Action::Send(command, options, expected) => self.transceive(bench, command, options, expected),
            Action::Apdu(apdu, patterns) => self.check_apdu(bench, apdu, patterns),
            Action::AnticollisionLoop => self.anticollision_loop(bench),
            Action::SlotMarkers { is_answered } => self.slot_markers(bench, *is_answered),
            Action::SlotStatistics(slots) => self.slot_statistics(bench, *slots),
            Action::FillFrame => self.fill_frame(bench),
            Action::MandatoryRate(rate) => self.require_rate(bench, *rate),
            Action::DeclaredRates => self.compare_rates(),
            Action::PassportSequence => self.passport_sequence(bench),
            Action::Activate => self.activate(bench),
            Action::PassportFiles => self.check_files(bench),
            Action::ActiveAuthentication => self.check_chip(bench),
            Action::ThresholdField => self.compare_threshold(bench),
            Action::Ramp(ramp) => self.ramp(bench, *ramp),
            Action::NewPupi => self.require_new_pupi(bench),
            Action::SteadyLoad => nmda::require_quiet(bench),
        }
    }
}
