//! How long a card took to answer: the frame delay, TR0 and the frame waiting time.

use proxscope_decoders::protocol::{Card, CardState, Meaning, Name};
use proxscope_decoders::{BitRate, CardType, Edge, Interval, Side};

use super::recorder::{Doubt, Recorder};
use super::timed::TimedFrame;
use crate::{Case, Rule, Situation, Variable};

/// With more uncertainty than this, in 1/fc, half of all delays would seem to be on the grid.
const COARSEST_ON_GRID: f64 = 32.0;

pub(super) fn check(recorder: &mut Recorder, previous: Option<&TimedFrame>, answer: &TimedFrame, meaning: &Meaning) {
    let command = command_of(previous, answer, meaning);
    let case = case_of(meaning);
    let situation = answer.situation().in_case(case);
    let until = |edge: Result<Edge, Doubt>| Ok(recorder.clock.between(command?.end()?, edge?));
    let delay = until(answer.start());
    // A Type B card's wait after S(DESELECT) includes TR1 (ISO/IEC 10373-6, Table G.60, row 12).
    let sof = answer.timing().ok().and_then(|timing| timing.characters.as_ref()?.sof_start);
    let wait = sof.filter(|_| case == Case::Deselect).map_or(delay, |sof| until(Ok(sof)));

    let waits = negotiated_waits(situation, meaning);
    match (answer.card_type, command) {
        (CardType::A, Ok(command)) => frame_delay(recorder, command, answer, case, delay),
        (CardType::A, Err(doubt)) => recorder.measure(Rule::AFdtPicc, &situation, Err(doubt)),
        (CardType::B, _) => {
            // An unknown FWT is left for its own rule to report.
            let codes = negotiated_codes(meaning, |card| card.min_tr0_code);
            let situation = waits[1].with_exact(Variable::ReaderEtu, command.unwrap_or(answer).rate.etu().0);
            recorder.measure_between(Rule::BTr0, codes.map(|code| situation.with_code(code)), delay);
        }
    }
    if !matches!(case, Case::Selection | Case::Proprietary) {
        recorder.measure_between(Rule::Fwt, waits, wait);
    }
}

/// The frame that `answer` surely answers.
fn command_of<'a>(
    previous: Option<&'a TimedFrame>,
    answer: &TimedFrame,
    meaning: &Meaning,
) -> Result<&'a TimedFrame, Doubt> {
    answer.timing()?;
    let command = previous.filter(|frame| frame.from == Side::Pcd && frame.card_type == answer.card_type);
    let command = command.ok_or(if meaning.answers.is_some() { Doubt::Interrupted } else { Doubt::NoCommand })?;
    command.timing()?;
    match meaning.answers {
        None => Err(Doubt::NoCommand),
        Some(_) if meaning.follows_loss => Err(Doubt::Interrupted),
        Some(_) => Ok(command),
    }
}

/// The kind of exchange, from the command or else from the answer.
fn case_of(meaning: &Meaning) -> Case {
    match meaning.answers.unwrap_or(meaning.name()) {
        Name::Reqa | Name::Wupa | Name::Anticollision | Name::Select | Name::Atqa | Name::Uid | Name::Sak => {
            Case::Selection
        }
        Name::Reqb | Name::Wupb | Name::SlotMarker | Name::Atqb => Case::Selection,
        Name::Rats | Name::Ats => Case::Rats,
        Name::Pps | Name::PpsAnswer => Case::Pps,
        Name::SDeselect => Case::Deselect,
        Name::SParameters => Case::Parameters,
        Name::IBlock | Name::RAck | Name::RNak | Name::SWtx => Case::Block,
        Name::Attrib | Name::AttribAnswer | Name::Hltb | Name::HltbAnswer => Case::Block,
        _ => Case::Proprietary,
    }
}

fn frame_delay(
    recorder: &mut Recorder,
    command: &TimedFrame,
    answer: &TimedFrame,
    case: Case,
    delay: Result<Interval, Doubt>,
) {
    let mut situation = answer
        .situation()
        .in_case(case)
        .with_code(u8::from(command.rate != BitRate::FC_128))
        .with_exact(Variable::ReaderEtu, command.rate.etu().0);
    if let Some(last_bit) = command.timing().ok().and_then(|timing| timing.last_bit) {
        situation = situation.with_exact(Variable::LastBit, last_bit);
    }
    let has_grid = answer.rate == BitRate::FC_128 && case != Case::Selection;
    match delay {
        Ok(delay) if has_grid && delay.uncertainty.0 > COARSEST_ON_GRID => {
            recorder.withhold(recorder.judge(Rule::AFdtPicc, &situation, delay), Doubt::CoarseClock);
        }
        _ => recorder.measure(Rule::AFdtPicc, &situation, delay),
    }
}

/// `situation` with the shortest and the longest frame waiting time that may have been agreed.
fn negotiated_waits(situation: Situation, meaning: &Meaning) -> [Situation; 2] {
    let fwi = meaning.card.and_then(|card| card.fwi).map_or([0, 14], |fwi| [fwi; 2]);
    let wtxm = match (meaning.answers, meaning.card.and_then(|card| card.wtxm)) {
        (Some(Name::SWtx), Some(wtxm @ 1..=59)) => [wtxm; 2],
        (Some(Name::SWtx), _) => [1, 63],
        _ => [1; 2],
    };
    [0, 1].map(|end| situation.with_exact(Variable::Fwi, fwi[end]).with_exact(Variable::Wtxm, wtxm[end]))
}

/// The strictest and the most lenient code of the minimum TR0 or TR1 that may apply to a card's frame.
pub(super) fn negotiated_codes(meaning: &Meaning, code: impl Fn(&Card) -> Option<u8>) -> [u8; 2] {
    match meaning.card {
        _ if meaning.name() == Name::Atqb => [0; 2],
        Some(card) => match code(&card) {
            Some(code @ 0..=2) => [code; 2],
            None if card.state == Some(CardState::Ready) && meaning.answers == Some(Name::Hltb) => [0; 2],
            _ => [0, 2],
        },
        None => [0, 2],
    }
}
