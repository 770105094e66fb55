//! Changes one answer of a sound card at random. Each change must be caught, or be lawful for a stated reason.

use std::cell::Cell;

use proxscope_conformance::Profile;
use proxscope_conformance::link::{DirectLink, Field, Link, LinkError, ideal_frame};
use proxscope_conformance::picc::CardTester;
use proxscope_conformance::scenario::ScenarioVerdict::Pass;
use proxscope_conformance::scenario::{Progress, Runner, Scenario, ScenarioResult};
use proxscope_decoders::protocol::Name;
use proxscope_decoders::{CardType, Event, Frame, FrameError, Periods, SampleRate, SampleTime, Side, Transmission};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::suites::SUITE;
use crate::{TYPES, card};

const CASES: usize = 120;
const CHANGES_PER_CASE: usize = 4;

#[derive(Clone, Copy, Debug)]
enum Change {
    /// Inverts a bit, and mends the CRC.
    Flip {
        byte: usize,
        bit: u8,
    },
    SpoilCrc,
    Shorten,
    Lengthen,
    Drop,
    /// Answers a command that gets no answer.
    Speak,
}

/// One command of the tester and the card's answer, by name.
#[derive(Clone, Debug)]
struct Exchange {
    command: Name,
    answer: Option<(Name, Frame)>,
}

struct Mutant<'a> {
    link: DirectLink,
    /// The exchanges since the case began.
    count: &'a Cell<Option<usize>>,
    change: Option<(usize, Change)>,
}

impl Link for Mutant<'_> {
    fn rate(&self) -> SampleRate {
        self.link.rate()
    }

    fn set_field(&mut self, field: Field) -> Result<(), LinkError> {
        self.link.set_field(field)
    }

    fn wait(&mut self, time: Periods) -> Result<(), LinkError> {
        self.link.wait(time)
    }

    fn send(&mut self, delay: Periods, frame: &Transmission) -> Result<(), LinkError> {
        self.link.send(delay, frame)
    }

    fn listen(&mut self, timeout: Periods) -> Result<Vec<Event>, LinkError> {
        let (mut events, count) = (self.link.listen(timeout)?, self.count.get());
        self.count.set(count.map(|count| count + 1));
        if let Some((_, change)) = self.change.filter(|(at, _)| Some(*at) == count) {
            let Some(Event::Frame(last)) = events.pop() else { unreachable!() };
            events.extend(changed(*last, change).into_iter().map(|frame| Event::Frame(frame.into())));
        }
        Ok(events)
    }
}

/// The frames that take the place of the `last` one of an exchange.
fn changed(mut last: Frame, change: Change) -> Vec<Frame> {
    let (has_crc, length) = (last.payload().is_some(), last.data.len());
    let mut bytes = last.payload().unwrap_or(&last.data).to_vec();
    match change {
        Change::Drop => return Vec::new(),
        Change::Speak => {
            let answer = Transmission::with_crc(last.card_type, Side::Picc, last.rate, &[0]);
            let delay = if last.timing.as_ref().unwrap().last_bit == Some(true) { 1238.0 } else { 1174.0 };
            let answer = ideal_frame(&answer, Periods(last.end.samples_since(SampleTime::default()) + delay));
            return vec![last, answer];
        }
        Change::SpoilCrc => {
            last.data[length - 1] ^= 1;
            last.mark(if has_crc { FrameError::Crc } else { FrameError::Parity });
            return vec![last];
        }
        Change::Flip { byte, bit } => bytes[byte] ^= 1 << bit,
        Change::Shorten => drop(bytes.pop()),
        Change::Lengthen => bytes.push(0),
    }
    last.data = if has_crc { last.card_type.with_crc(&bytes) } else { bytes };
    last.bits = (last.bits + 8 * last.data.len()).saturating_sub(8 * length);
    vec![last]
}

/// Why the standard allows the change, if it does.
fn lawful(exchange: &Exchange, change: Change, id: &str) -> Option<&'static str> {
    use Change::{Flip, Lengthen, Shorten, Speak};
    let (name, data) = exchange.answer.as_ref().map_or((Name::Unknown, &[][..]), |(name, frame)| (*name, &frame.data));
    let has_cid = data.first().is_some_and(|pcb| pcb & 8 != 0);
    Some(match (name, change) {
        (Name::Atqa, Flip { byte: 1, bit: 0..=3 }) => "b9 to b12 of the ATQA are proprietary",
        (Name::Sak, Flip { bit: 0 | 1 | 3 | 4 | 6 | 7, .. }) => "only b3 and b6 of the SAK have a meaning",
        (Name::Sak, Flip { bit: 5, .. }) if data[0] & 4 != 0 => "b6 has no meaning until the UID is complete",
        (Name::Ats, Flip { byte: 1, bit: 0..=6 } | Flip { byte: 2.., .. }) | (Name::Atqb, Flip { byte: 9.., .. }) => {
            "a card may offer other parameters, and the case did not use them"
        }
        (Name::Atqb, Flip { byte: 5..=8, .. }) => "the application data are the card's own",
        (Name::Atqb, Flip { byte: 1..=4, .. }) => "the PUPI may be new at each power-up, and the case did not use it",
        (Name::Atqb, Lengthen) if id == "G.23" && exchange.command == Name::Reqb => {
            "that request allows the extended ATQB"
        }
        (Name::AttribAnswer, Flip { bit: 4.., .. } | Lengthen) => "MBLI and a higher layer's response are free",
        (Name::SWtx, Flip { byte, .. }) if byte == data.len() - 3 => "the card chooses WTXM and its power level",
        (Name::IBlock | Name::RAck | Name::SWtx | Name::SDeselect, Flip { byte: 1, bit: 6 | 7 }) if has_cid => {
            "b7 and b8 of the CID byte are the card's power level"
        }
        (Name::IBlock, Flip { byte: 1, bit: 0..=2 | 4..=6 }) if data[0] & 12 == 4 => {
            "G.63 asks for a NAD, of any value"
        }
        (Name::IBlock, Shorten) if data[0] & 0x10 != 0 => "a card may chain in smaller blocks, and the case ends there",
        (Name::IBlock, Lengthen) if data.len() == 3 => "the answer to an empty I-block may have data",
        (Name::SParameters, Flip { byte: 7 | 8 | 11 | 12, .. }) => "a card may offer other bit rates",
        (_, Speak)
            if matches!(id, "G.6" | "G.11") && !matches!(exchange.command, Name::Reqa | Name::Wupa | Name::Hlta) =>
        {
            "Table G.16 allows a proprietary answer"
        }
        (_, Speak) if matches!((id, exchange.command), ("G.1", Name::Reqb) | ("G.21", Name::Reqa)) => {
            "a card may have both types"
        }
        _ => return None,
    })
}

/// The result of one case, and its exchanges.
fn run(
    card_type: CardType,
    scenario: &Scenario,
    case: usize,
    change: Option<(usize, Change)>,
) -> Option<(ScenarioResult, Vec<Exchange>)> {
    let ((link, declaration), count) =
        (card(card_type, if card_type == CardType::A { "uid=7" } else { "" }), Cell::new(None));
    let (mut link, mut exchanges) = (Mutant { link, count: &count, change }, Vec::<Exchange>::new());
    let mut runner = Runner::new(&mut link, Profile::default(), CardTester::new(declaration), &SUITE);
    runner.only_case(case);
    let results = runner.run(&[scenario], Some(card_type), |progress| match progress {
        Progress::Case(..) => count.set(Some(0)),
        Progress::Observed(observed) => {
            let (Event::Frame(frame), Some(meaning)) = (&observed.event, &observed.meaning) else { return };
            match exchanges.last_mut().filter(|_| frame.from == Side::Picc) {
                Some(last) => last.answer = Some((meaning.name(), Frame::clone(frame))),
                None => exchanges.push(Exchange { command: meaning.name(), answer: None }),
            }
        }
        _ => {}
    });
    count.set(None);
    Some((results.ok()?.remove(0), exchanges))
}

#[test]
fn a_changed_answer_is_caught_or_lawful() {
    let seed = std::env::var("PROXSCOPE_SEED").map_or(0, |seed| seed.parse().unwrap());
    let (mut random, mut missed, mut caught, mut cases) = (SmallRng::seed_from_u64(seed), Vec::new(), 0, 0);
    // G.28 is only statistics, and G.1.5.1 judges nothing but reserved bits.
    let scenarios: Vec<_> =
        SUITE.scenarios().iter().filter(|one| !["G.28", "G.1.5.1"].contains(&&one.id[..])).collect();
    while cases < CASES {
        let (scenario, card_type) = (scenarios[random.random_range(0..scenarios.len())], TYPES[cases % 2]);
        let case = if random.random() { 1 } else { random.random_range(1..=20) };
        let sound = run(card_type, scenario, case, None).filter(|(result, _)| result.verdict == Pass);
        let Some((_, exchanges)) = sound else { continue };
        cases += 1;
        for _ in 0..CHANGES_PER_CASE {
            // Every case begins alike, so the later exchanges get more weight.
            let at = random.random_range(0..exchanges.len()).max(random.random_range(0..exchanges.len()));
            let change = match (&exchanges[at].answer, random.random_range(0..8)) {
                (None, _) => Change::Speak,
                (Some((_, frame)), 4..) => {
                    let byte = random.random_range(0..frame.payload().unwrap_or(&frame.data).len());
                    Change::Flip { byte, bit: random.random_range(if byte == 0 { frame.skipped_bits } else { 0 }..8) }
                }
                (_, other) => [Change::SpoilCrc, Change::Shorten, Change::Lengthen, Change::Drop][other],
            };
            if run(card_type, scenario, case, Some((at, change))).unwrap().0.verdict != Pass {
                caught += 1;
            } else if lawful(&exchanges[at], change, &scenario.id).is_none() {
                let Exchange { command, answer } = &exchanges[at];
                let answer = answer
                    .as_ref()
                    .map(|(name, frame)| format!("{name} {:02x?}", &frame.data[..frame.data.len().min(16)]));
                missed.push(format!(
                    "{} {card_type} case {case}, exchange {at}: {change:?} of {answer:?} after {command}",
                    scenario.id
                ));
            }
        }
    }
    println!("{caught} of {} changes were caught", CASES * CHANGES_PER_CASE);
    assert!(missed.is_empty(), "{missed:#?}");
    assert!(caught > CASES * CHANGES_PER_CASE * 3 / 4, "{caught}");
}
