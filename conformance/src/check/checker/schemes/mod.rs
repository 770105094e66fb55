//! What EMV and the NFC Forum ask beyond ISO/IEC 14443: polling, retries, reset and removal.

mod fields;

use std::fmt::Display;

use proxscope_decoders::protocol::{Block, BlockKind, CardState, Meaning, Message, Name};
use proxscope_decoders::{CardType, Edge, Event, Frame, Side};

use super::polling::FIELD_EDGE;
use super::recorder::{Doubt, Recorder};
use super::timed::TimedFrame;
use crate::check::finding::device;
use crate::{Case, Profile, Rule, Situation, Variable};

const RULES: [Rule; 12] = [
    Rule::BFwt,
    Rule::ReleaseGap,
    Rule::RetryDelay,
    Rule::ResetDelay,
    Rule::EmvPolling,
    Rule::EmvActivation,
    Rule::EmvBitRate,
    Rule::EmvBlocks,
    Rule::EmvRetries,
    Rule::EmvRemoval,
    Rule::NfcActivation,
    Rule::NfcRetries,
];
const MOST_RETRIES: [(Rule, u32); 2] = [(Rule::EmvRetries, 2), (Rule::NfcRetries, 5)];

/// A trusted frame, to be charged with what it breaks.
struct Checked<'a> {
    recorder: &'a mut Recorder,
    frame: &'a Frame,
    meaning: &'a Meaning,
}

impl Checked<'_> {
    /// `what` completes a sentence such as "The card's ATS ...".
    fn add_if(&mut self, is_broken: bool, rule: Rule, what: impl Display) {
        let Frame { card_type, from, rate, .. } = *self.frame;
        let explanation = || format!("The {}'s {} {what}.", device(from), self.meaning.name());
        if is_broken {
            let violation = self.recorder.profile.violation(
                rule,
                self.recorder.at,
                &Situation::new(card_type, from, rate),
                explanation,
            );
            self.recorder.findings.extend(violation.map(Into::into));
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Schemes {
    /// The last frame, if it was trusted and nothing unreadable has come since.
    last: Option<(TimedFrame, Meaning)>,
    /// The reader's last command that was no retry, and how often it has asked again since.
    asked: Option<(Message, u32)>,
    /// A card has been heard in the block protocol, and the field has surely been on since.
    is_in_session: bool,
}

impl Schemes {
    pub(super) fn for_profile(profile: &Profile) -> Option<Self> {
        RULES.iter().any(|&rule| profile.limits(rule).next().is_some()).then(Self::default)
    }

    pub(super) fn push(&mut self, recorder: &mut Recorder, event: &Event, meaning: Option<&Meaning>) {
        match (event, meaning) {
            (Event::Frame(frame), Some(meaning)) if meaning.trusted => {
                return self.frame(Checked { recorder, frame, meaning });
            }
            (Event::Level(_), _) => return,
            (&Event::Field { at, on: false }, _) if self.asked.as_ref().is_some_and(|(_, retries)| *retries > 0) => {
                self.since_unanswered(recorder, Rule::ResetDelay, Ok(Edge { at, uncertainty: FIELD_EDGE }));
            }
            _ => {}
        }
        *self = Self::default();
    }

    fn frame(&mut self, mut checked: Checked<'_>) {
        let (timed, meaning) = (TimedFrame::new(checked.frame, checked.meaning), checked.meaning);
        // Without its command, even the name of a card's frame is a guess.
        if timed.from == Side::Pcd || meaning.answers.is_some() {
            fields::check(&mut checked);
        }
        match timed.from {
            Side::Pcd if timed.is_request() => self.request(&mut checked, &timed),
            Side::Pcd => self.command(&mut checked, &timed),
            Side::Picc => self.answer(checked.recorder, &timed, meaning),
        }
        self.last = Some((timed, meaning.clone()));
    }

    fn request(&mut self, checked: &mut Checked<'_>, request: &TimedFrame) {
        self.asked = None;
        // A log may lack frames and field changes without a trace.
        let is_complete = checked.frame.timing.is_some();
        checked.add_if(
            std::mem::take(&mut self.is_in_session) && is_complete,
            Rule::EmvRemoval,
            "follows the block protocol with no field reset",
        );
        let Some((last, _)) = &self.last else { return };
        let is_unhalted = last.name == Name::Atqa && request.card_type == CardType::B;
        checked.add_if(is_unhalted && is_complete, Rule::EmvPolling, "follows an ATQA with no HLTA");
        let case = match (last.name, last.from) {
            _ if last.card_type != request.card_type => return,
            (Name::Hlta, _) => Case::Selection,
            (Name::SDeselect, Side::Picc) => Case::Deselect,
            _ => return,
        };
        let wait = last.end().and_then(|end| Ok(checked.recorder.clock.between(end, request.start()?)));
        checked.recorder.measure(Rule::ReleaseGap, &request.situation().in_case(case), wait);
    }

    fn command(&mut self, checked: &mut Checked<'_>, command: &TimedFrame) {
        let message = &checked.meaning.message;
        match &mut self.asked {
            Some((asked, retries)) if is_retry(asked, message) => {
                *retries += 1;
                for (rule, most) in MOST_RETRIES {
                    checked.add_if(
                        *retries == most + 1,
                        rule,
                        format_args!("is retry {retries}, and {most} are allowed"),
                    );
                }
                self.since_unanswered(checked.recorder, Rule::RetryDelay, command.start());
            }
            // The reader's answer to S(WTX) goes on with the command before it.
            Some((_, retries)) if command.name == Name::SWtx => *retries = 0,
            _ => self.asked = Some((message.clone(), 0)),
        }
    }

    fn answer(&mut self, recorder: &mut Recorder, answer: &TimedFrame, meaning: &Meaning) {
        self.is_in_session |= matches!(answer.name, Name::Ats | Name::AttribAnswer | Name::IBlock);
        // What follows an answer may be a presence check, which asks again for as long as the card stays.
        if answer.name != Name::SWtx {
            self.asked = None;
        }
        let command = self.last.as_ref().filter(|(last, _)| last.from == Side::Pcd && meaning.answers.is_some());
        let sof = answer.timing().ok().and_then(|timing| timing.characters.as_ref()?.sof_start);
        if let (Some((command, sent)), Some(sof), CardType::B) = (command, sof, answer.card_type) {
            let situation = match answer.name {
                Name::Atqb => Some(answer.situation().in_case(Case::Selection)),
                Name::SDeselect => Some(answer.situation().in_case(Case::Deselect)),
                Name::SParameters => None,
                _ => with_waiting_time(answer.situation(), sent),
            };
            let wait = command.end().map(|end| recorder.clock.between(end, sof));
            situation.into_iter().for_each(|situation| recorder.measure(Rule::BFwt, &situation, wait));
        }
    }

    /// Measures from the end of the last frame, if that is a command that nothing answered.
    fn since_unanswered(&self, recorder: &mut Recorder, rule: Rule, until: Result<Edge, Doubt>) {
        let Some((last, meaning)) = self.last.as_ref().filter(|(last, _)| last.from == Side::Pcd) else { return };
        let situation = match last.name {
            Name::Rats => Some(last.situation().in_case(Case::Rats)),
            _ => with_waiting_time(last.situation(), meaning),
        };
        let wait = last.end().and_then(|end| Ok(recorder.clock.between(end, until?)));
        situation.into_iter().for_each(|situation| recorder.measure(rule, &situation, wait));
    }
}

/// `situation` with the waiting time for the answer to `command`, if the capture shows it.
fn with_waiting_time(situation: Situation, command: &Meaning) -> Option<Situation> {
    let fwi = command.card.filter(|card| card.state != Some(CardState::Halted))?.fwi?;
    let wtxm = if let Message::Block(block) = &command.message { block.wtxm() } else { None };
    Some(
        situation
            .in_case(Case::Block)
            .with_exact(Variable::Fwi, fwi)
            .with_exact(Variable::Wtxm, wtxm.unwrap_or(1).clamp(1, 59)),
    )
}

fn is_retry(asked: &Message, next: &Message) -> bool {
    let is_r_block = |block: &Block| matches!(block.kind(), BlockKind::Ack | BlockKind::Nak);
    match (asked, next) {
        (Message::Block(asked), Message::Block(next)) => {
            matches!(asked.kind(), BlockKind::Information | BlockKind::Ack)
                && is_r_block(next)
                && asked.number() == next.number()
        }
        (Message::Rats(_) | Message::Attrib(_), _) => asked == next,
        _ => false,
    }
}
