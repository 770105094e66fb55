//! How long a reader waited after a card's frame: the frame delay, TR2 and the start-up guard time.

use proxscope_decoders::protocol::{Meaning, Message, Name};
use proxscope_decoders::{CardType, Edge, Side};

use super::recorder::{Doubt, Recorder};
use super::timed::TimedFrame;
use crate::{Rule, Situation, Variable};

/// `answer` is the card's frame that came last before `command`.
pub(super) fn check(recorder: &mut Recorder, answer: &TimedFrame, command: &TimedFrame, meaning: &Meaning) {
    let since = |recorder: &Recorder, edge: Result<Edge, Doubt>| {
        let delay = recorder.clock.between(edge?, command.start()?);
        if meaning.follows_loss { Err(Doubt::Interrupted) } else { Ok(delay) }
    };
    let card = meaning.card.filter(|card| Some(card.key) == answer.card || is_addressed(answer, meaning));
    if command.card_type == CardType::A {
        recorder.measure(Rule::AFdtPcd, &command.situation(), since(recorder, answer.end()));
    } else if let Some(eof) = answer.timing().map(|timing| timing.characters.as_ref()?.eof_start).transpose() {
        // A card's longer TR2 applies only to the frames addressed to it.
        let codes = card.map_or([0; 2], |card| card.min_tr2_code.map_or([3, 0], |code| [code; 2]));
        let situation = Situation::new(CardType::B, Side::Pcd, answer.rate);
        recorder.measure_between(Rule::BTr2, codes.map(|code| situation.with_code(code)), since(recorder, eof));
    }
    if let (Name::Ats | Name::AttribAnswer, Some(sfgi @ 1..)) = (answer.name, card.and_then(|card| card.sfgi)) {
        recorder.measure(
            Rule::Sfgt,
            &command.situation().with_exact(Variable::Sfgi, sfgi),
            since(recorder, answer.end()),
        );
    }
}

/// Whether the command names the card that sent this ATQB.
fn is_addressed(answer: &TimedFrame, command: &Meaning) -> bool {
    match &command.message {
        Message::Attrib(attrib) => answer.pupi == Some(attrib.pupi),
        Message::Hltb(pupi) => answer.pupi == Some(*pupi),
        _ => false,
    }
}
