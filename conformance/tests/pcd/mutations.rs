//! Changes one move of a sound reader at random. Each change must be caught, or be lawful for a stated reason.

use std::cell::RefCell;
use std::rc::Rc;

use proxscope_conformance::Profile;
use proxscope_conformance::link::LinkError;
use proxscope_conformance::pcd::{IdealAir, Lockstep, Move, OrderReport, ReaderStack, ReaderTester, Stimulus};
use proxscope_conformance::reference::ReferenceReader;
use proxscope_conformance::scenario::ScenarioVerdict::Pass;
use proxscope_conformance::scenario::{Progress, Runner, Scenario};
use proxscope_decoders::{CardType, Event, Periods, Side, Transmission};
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::{SUITE, reader};

const CASES: usize = 120;
const CHANGES_PER_CASE: usize = 4;

#[derive(Clone, Copy, Debug)]
enum Change {
    /// Inverts a bit, and mends the CRC.
    Flip {
        byte: usize,
        bit: usize,
    },
    SpoilCrc,
    Shorten,
    Lengthen,
    /// Sends with no delay at all.
    Hurry,
    /// Reports a failure in place of the move.
    GiveUp,
}

/// Each move, and whether it follows a card's frame.
type Moves = Vec<(Move, bool)>;

struct Mutant {
    reader: ReferenceReader,
    /// The moves since the case began.
    moves: Rc<RefCell<Option<Moves>>>,
    change: Option<(usize, Change)>,
}

impl ReaderStack for Mutant {
    fn react(&mut self, stimulus: Stimulus) -> Result<Move, LinkError> {
        let (follows_frame, next) = (matches!(stimulus, Stimulus::Frame(_)), self.reader.react(stimulus)?);
        let mut moves = self.moves.borrow_mut();
        let Some(moves) = moves.as_mut() else { return Ok(next) };
        moves.push((next.clone(), follows_frame));
        Ok(match self.change {
            Some((at, change)) if at + 1 == moves.len() => changed(next, change),
            _ => next,
        })
    }
}

fn payload(frame: &Transmission) -> &[u8] {
    let bytes = &frame.data[..frame.data.len().saturating_sub(2)];
    if frame.card_type.with_crc(bytes) == frame.data { bytes } else { &frame.data }
}

fn changed(mut next: Move, change: Change) -> Move {
    let edit = |bytes: &mut Vec<u8>| match change {
        Change::Flip { byte, bit } => bytes[byte] ^= 1 << bit,
        Change::Shorten => drop(bytes.pop()),
        _ => bytes.push(0),
    };
    match (&mut next, change) {
        (_, Change::GiveUp) => return Move::Report(OrderReport::Failed("changed".to_owned())),
        (Move::Report(OrderReport::Done(response)), _) => edit(response),
        (Move::Send { delay, .. }, Change::Hurry) => *delay = Periods(0.0),
        (Move::Send { frame, .. }, Change::SpoilCrc) => *frame.data.last_mut().unwrap() ^= 1,
        (Move::Send { frame, .. }, _) => {
            let (mut bytes, length) = (payload(frame).to_vec(), frame.data.len());
            let has_crc = bytes.len() < length;
            edit(&mut bytes);
            frame.data = if has_crc { frame.card_type.with_crc(&bytes) } else { bytes };
            frame.bits = frame.bits + 8 * frame.data.len() - 8 * length;
        }
        _ => unreachable!(),
    }
    next
}

/// A change that can be made to `next`, if it is a frame or a response.
fn draw(random: &mut SmallRng, (next, follows_frame): &(Move, bool)) -> Option<Change> {
    let (bits, is_frame, has_crc) = match next {
        Move::Send { frame, .. } => {
            (frame.bits.min(8 * payload(frame).len()), true, payload(frame).len() < frame.data.len())
        }
        Move::Report(OrderReport::Done(response)) if !response.is_empty() => (8 * response.len(), false, false),
        _ => return None,
    };
    let place = random.random_range(0..bits);
    Some(match random.random_range(0..10) {
        0 if has_crc => Change::SpoilCrc,
        1 if bits > 8 => Change::Shorten,
        2 if bits % 8 == 0 => Change::Lengthen,
        3 if is_frame && *follows_frame => Change::Hurry,
        4 => Change::GiveUp,
        _ => Change::Flip { byte: place / 8, bit: place % 8 },
    })
}

/// Why the standard allows the change, if it does. It `is_last` if the case ends with that move.
fn lawful(next: &Move, change: Change, card_type: CardType, id: &str, is_last: bool) -> Option<&'static str> {
    use Change::{Flip, GiveUp, Lengthen};
    let Move::Send { frame, .. } = next else { return None };
    let is_request =
        matches!((frame.card_type, payload(frame)), (CardType::A, [0x26 | 0x52]) | (CardType::B, [5, _, _]));
    Some(match (payload(frame), change) {
        (_, GiveUp) if is_request => "a reader may poll once for each order, and the tester orders again",
        (_, GiveUp) if is_last && matches!(id, "H.17" | "H.29") => "the scenario lets the reader give up there",
        _ if frame.card_type != card_type && matches!(change, Flip { .. }) => {
            "any lawful frame of the other type may come"
        }
        ([0x52], Flip { bit: 4, .. }) => "42 is a proprietary short frame",
        ([0x52], Flip { bit: 1, .. }) | ([0x26], Flip { bit: 5, .. }) => {
            "phones poll with 50 and 06, so they are only advisory"
        }
        ([5, _, _], Flip { byte: 1, .. } | Flip { byte: 2, bit: 0..=4 }) => {
            "the reader chooses the AFI, the slots and the form of the answer"
        }
        ([0xE0, _], Flip { byte: 1, .. })
        | ([0x1D, ..], Flip { byte: 5.., .. })
        | ([0xD0..=0xDE, _, _], Flip { byte: 2, .. }) => {
            "the reader chooses its parameters, and the case did not use them"
        }
        ([5, _, _], Flip { byte: 0, .. }) => "a reader may poll with proprietary commands before its request",
        ([0xF0, 0xA0, 2, _, 0], Flip { byte: 3, .. }) | ([0xF8, _, 0xA0, 2, _, 0], Flip { byte: 4, .. }) => {
            "S(PARAMETERS) may ask about other things than bit rates"
        }
        ([0x02 | 0x0A, ..], Flip { byte: 0, bit: 4 }) if is_last => "an empty last block may follow",
        ([0x1D, ..], Lengthen) => "ATTRIB may carry a higher layer's command",
        ([0x93 | 0x95 | 0x97, ..0x70, ..], Flip { byte: 2.., .. }) if is_last => {
            "either value of a collided bit may be sent"
        }
        _ => return None,
    })
}

/// Whether one case passes with no rule broken, and the reader's moves.
fn run(card_type: CardType, scenario: &Scenario, case: usize, change: Option<(usize, Change)>) -> (bool, Moves) {
    let (moves, mut is_sound, mut heard) = (Rc::new(RefCell::new(None)), true, 0);
    let mut link = Lockstep::new(Mutant { reader: reader(""), moves: Rc::clone(&moves), change }, IdealAir::default());
    let tester = ReaderTester::new(link.clone());
    let mut runner = Runner::new(&mut link, Profile::default(), tester, &SUITE);
    runner.only_case(case);
    let results = runner.run(&[scenario], Some(card_type), |progress| match progress {
        Progress::Case(..) => *moves.borrow_mut() = Some(Vec::new()),
        Progress::Observed(observed) => {
            is_sound &= !observed.findings.iter().any(|finding| finding.is_failure());
            heard += usize::from(matches!(&observed.event, Event::Frame(frame) if frame.from == Side::Pcd));
        }
        _ => {}
    });
    // The last move may be one that the case no longer waited for.
    let mut moves = moves.take().unwrap_or_default();
    moves.truncate(
        moves.len() - usize::from(moves.iter().filter(|one| matches!(one.0, Move::Send { .. })).count() > heard),
    );
    (is_sound && results.is_ok_and(|results| results[0].verdict == Pass), moves)
}

#[test]
fn a_changed_move_is_caught_or_lawful() {
    let seed = std::env::var("PROXSCOPE_SEED").map_or(0, |seed| seed.parse().unwrap());
    let (mut random, mut missed, mut caught, mut cases) = (SmallRng::seed_from_u64(seed), Vec::new(), 0, 0);
    // 7.1.5 is a sweep, and the other two judge only a few rules.
    let scenarios: Vec<_> =
        SUITE.scenarios().iter().filter(|one| !["7.1.5", "H.4.4", "H.5.1"].contains(&&one.id[..])).collect();
    while cases < CASES {
        let (scenario, card_type) =
            (scenarios[random.random_range(0..scenarios.len())], [CardType::A, CardType::B][cases % 2]);
        let case = if random.random() { 1 } else { random.random_range(1..=20) };
        let (true, moves) = run(card_type, scenario, case, None) else { continue };
        cases += 1;
        let mut changes = 0;
        while changes < CHANGES_PER_CASE {
            // Every case begins alike, so the later moves get more weight.
            let at = random.random_range(0..moves.len()).max(random.random_range(0..moves.len()));
            let Some(change) = draw(&mut random, &moves[at]) else { continue };
            changes += 1;
            if !run(card_type, scenario, case, Some((at, change))).0 {
                caught += 1;
            } else if lawful(&moves[at].0, change, card_type, &scenario.id, at + 1 == moves.len()).is_none() {
                let sent = if let Move::Send { frame, .. } = &moves[at].0 {
                    &frame.data[..frame.data.len().min(12)]
                } else {
                    &[]
                };
                missed.push(format!(
                    "{} {card_type} case {case}, move {at} of {}: {change:?} of {sent:02x?}",
                    scenario.id,
                    moves.len()
                ));
            }
        }
    }
    println!("{caught} of {} changes were caught", CASES * CHANGES_PER_CASE);
    assert!(missed.is_empty(), "{missed:#?}");
    assert!(caught > CASES * CHANGES_PER_CASE * 2 / 3, "{caught}");
}
