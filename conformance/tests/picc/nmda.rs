//! NMDA's own scenarios, each on a sound card and on one with the weakness that it looks for.

use std::sync::LazyLock;

use proxscope_conformance::link::{ClockedLink, Emission, Field, LinkError, Scheduled, SimulatedCard};
use proxscope_conformance::pcd::{Air, IdealAir};
use proxscope_conformance::picc;
use proxscope_conformance::reference::{CardOptions, ReferenceCard};
use proxscope_conformance::scenario::ScenarioVerdict::{Fail, NotRun, Pass};
use proxscope_conformance::scenario::{ScenarioResult, Script};
use proxscope_decoders::CardType::{self, A, B};
use proxscope_decoders::{Activity, ActivityKind, Event, Periods, Side, Transmission};

use crate::{TYPES, card, run_on};

static PLAN: LazyLock<Script> = LazyLock::new(picc::nmda_plan);

#[derive(Clone, Copy, PartialEq)]
enum Weakness {
    /// It hangs if it stays so many milliseconds below its threshold.
    SlowRise(u32),
    /// It hangs if a frame comes while it is below its threshold.
    EarlyModulation,
    /// It listens only so many microseconds after the last change of the field.
    SlowStart(u32),
    /// It misses a pause shorter than this, and an edge of Type B longer than this.
    Limit(u32),
    /// Its load changes just after a frame from this side.
    NoiseAfter(Side),
}

struct Weak {
    card: ReferenceCard,
    weakness: Weakness,
    weak_since: Option<Periods>,
    changed_at: Periods,
    hangs: bool,
}

impl SimulatedCard for Weak {
    fn switch_field(&mut self, at: Periods, field: Field) -> Result<(), LinkError> {
        if let (Weakness::SlowRise(most), Some(since)) = (self.weakness, self.weak_since) {
            self.hangs |= (at - since).seconds() * 1e3 > most.into();
        }
        let is_weak = matches!(field, Field::Strength { amperes_per_metre: ..1.2, .. });
        self.weak_since = self.weak_since.or(Some(at)).filter(|_| is_weak);
        self.changed_at = at;
        self.hangs &= field != Field::Off;
        self.card.switch_field(at, field)
    }

    fn answer(&mut self, start: Periods, command: &Transmission) -> Result<Option<Scheduled>, LinkError> {
        self.hangs |= self.weakness == Weakness::EarlyModulation && self.weak_since.is_some();
        let misses = match (self.weakness, command.card_type) {
            (Weakness::Limit(limit), A) => command.pause.0 < limit.into(),
            (Weakness::Limit(limit), B) => command.shape.rise.0 > limit.into(),
            (Weakness::SlowStart(micros), _) => (start - self.changed_at).seconds() * 1e6 < micros.into(),
            _ => false,
        };
        if self.hangs || misses { Ok(None) } else { self.card.answer(start, command) }
    }

    fn demodulate(&mut self, air: &[Scheduled]) -> Result<Option<Vec<Event>>, LinkError> {
        let Weakness::NoiseAfter(side) = self.weakness else { return Ok(None) };
        let (mut ideal, mut events) = (IdealAir::default(), Vec::new());
        for Scheduled { start, end, emission } in air {
            match emission {
                Emission::Field(on) => events.extend(ideal.switch_field(*start, *on)?),
                Emission::Frame(frame) => {
                    events.extend(ideal.carry(*start, frame, None)?);
                    let [from, to] = [200.0, 400.0].map(|after| self.rate().time_at((*end + Periods(after)).seconds()));
                    let is_noisy = frame.from == side && frame.data[0] == 0x02;
                    events.extend(is_noisy.then(|| Event::Activity(Activity::new(from, to, ActivityKind::Unknown))));
                }
            }
        }
        Ok(Some(events))
    }
}

fn run(card_type: CardType, options: &str, id: &str) -> ScenarioResult {
    let (mut link, declaration) = card(card_type, options);
    run_on(&mut link, declaration, "nmda", &PLAN, &[id]).pop().unwrap()
}

fn run_weak(card_type: CardType, weakness: Weakness, id: &str) -> ScenarioResult {
    let weak = Weak {
        card: ReferenceCard::new(CardOptions::new(card_type)),
        weakness,
        weak_since: None,
        changed_at: Periods(0.0),
        hangs: false,
    };
    run_on(&mut ClockedLink::new(weak, Periods(0.0)), card(card_type, "").1, "nmda", &PLAN, &[id]).remove(0)
}

#[track_caller]
fn assert_advised(result: &ScenarioResult, cases: usize) {
    assert_eq!((result.verdict, result.cases.not_run), (NotRun, cases), "{result:#?}");
    assert!(result.reason.as_ref().unwrap().starts_with("against advice"), "{result:#?}");
}

#[test]
fn a_sound_card_passes_each() {
    for (card_type, id) in
        TYPES.into_iter().flat_map(|one| ["N.5.1.2", "N.7.1", "N.8.7", "N.9.3.2"].map(|id| (one, id)))
    {
        let result = run(card_type, "", id);
        assert_eq!(result.verdict, Pass, "{result:#?}");
    }
}

#[test]
fn reception_is_tried_at_two_microseconds() {
    let verdict = |card_type, limit| run_weak(card_type, Weakness::Limit(limit), "N.9.3.2").verdict;
    assert_eq!([verdict(A, 27), verdict(A, 28), verdict(B, 28), verdict(B, 27)], [Pass, Fail, Pass, Fail]);
}

#[test]
fn a_card_must_start_however_the_field_rises() {
    for card_type in TYPES {
        assert_eq!(run_weak(card_type, Weakness::SlowRise(300), "N.7.1").verdict, Pass);
        assert_advised(&run_weak(card_type, Weakness::SlowRise(200), "N.7.1"), 3);
        assert_advised(&run_weak(card_type, Weakness::EarlyModulation, "N.7.1"), 6);
    }
    assert_eq!(run_weak(A, Weakness::SlowStart(4950), "N.7.1").verdict, Pass);
    assert_advised(&run_weak(A, Weakness::SlowStart(5050), "N.7.1"), 3);
}

#[test]
fn a_fixed_pupi_is_against_advice() {
    assert_eq!(run(B, "uid=random", "N.7.3.3.1").verdict, Pass);
    assert_advised(&run(B, "", "N.7.3.3.1"), 1);
}

#[test]
fn noise_counts_only_while_the_card_works_on_a_command() {
    assert_advised(&run_weak(A, Weakness::NoiseAfter(Side::Pcd), "N.5.1.2"), 4);
    let in_between = run_weak(A, Weakness::NoiseAfter(Side::Picc), "N.5.1.2");
    assert_eq!(in_between.verdict, Pass, "{in_between:#?}");
}

#[test]
fn the_state_table_advises_and_never_fails() {
    assert_advised(&run(A, "fault=ignores-deselect", "N.8.7"), 8);
}
