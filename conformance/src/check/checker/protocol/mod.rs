//! The protocol rules: what frames may say, and in what order.

mod blocks;
mod doubt;
mod fields;
mod integrity;
mod link;
mod sequence;

use std::fmt;

use proxscope_decoders::protocol::{CardState, Meaning, Message, Name};
use proxscope_decoders::{Frame, Side};

use super::recorder::{Doubt, Recorder};
use crate::check::finding::device;
use crate::{Rule, Situation, Verdict, Violation};
use integrity::Integrity;
use sequence::Sequence;

/// The frame being checked, and how many violations it has had so far.
struct FrameCheck<'a> {
    recorder: &'a mut Recorder,
    frame: &'a Frame,
    meaning: &'a Meaning,
    count: usize,
    /// Why a breach that is found now cannot be put down to the sender.
    doubt: Option<Doubt>,
    /// Reader and card have taken turns since the activation, and every frame was intact.
    is_unbroken: bool,
}

impl FrameCheck<'_> {
    /// `what` completes a sentence such as "The card's ATS ...".
    fn add(&mut self, rule: Rule, what: impl fmt::Display) {
        self.count += 1;
        if let Some(doubt) = self.doubt {
            return self.suspect(rule, &what.to_string(), doubt);
        }
        let violation = self.violation(rule, what);
        self.recorder.findings.extend(violation.map(Into::into));
    }

    fn add_if(&mut self, is_broken: bool, rule: Rule, what: impl fmt::Display) {
        if is_broken {
            self.add(rule, what);
        }
    }

    /// Reports what only ISO/IEC 14443 forbids, and another specification of these devices allows.
    fn advise(&mut self, rule: Rule, what: impl fmt::Display) {
        let violation = self.violation(rule, what).filter(|_| self.doubt.is_none());
        self.recorder.findings.extend(violation.map(|violation| Violation { advisory: true, ..violation }.into()));
    }

    /// Reports an apparent violation as unmeasurable.
    fn suspect(&mut self, rule: Rule, what: &str, doubt: Doubt) {
        if self.recorder.is_unreported(rule, self.frame.from, doubt)
            && let Some(violation) = self.violation(rule, format_args!("{what}, but {}", doubt.reason()))
        {
            let reason = Some(doubt.reason().into());
            self.recorder.findings.push(Violation { verdict: Verdict::Unmeasurable, reason, ..violation }.into());
        }
    }

    fn violation(&self, rule: Rule, what: impl fmt::Display) -> Option<Violation> {
        let Frame { card_type, from, rate, .. } = *self.frame;
        let name = if self.meaning.name() == Name::Unknown { "frame" } else { self.meaning.name().as_str() };
        let explanation = || format!("The {}'s {name} {what}.", device(from));
        self.recorder.profile.violation(rule, self.recorder.at, &Situation::new(card_type, from, rate), explanation)
    }
}

/// What the protocol rules remember between frames.
#[derive(Clone, Debug, Default)]
pub(super) struct Monitor {
    integrity: Integrity,
    sequence: Sequence,
    /// The last frame, if it was trusted and nothing unreadable has come since.
    last: Option<(Side, Message)>,
    is_unbroken: bool,
}

impl Monitor {
    /// Forgets the sequence, because a frame may have been missed.
    pub(super) fn note_loss(&mut self) {
        self.integrity.note_loss();
        (self.sequence, self.last, self.is_unbroken) = (Sequence::default(), None, false);
    }

    pub(super) fn check(&mut self, recorder: &mut Recorder, frame: &Frame, meaning: &Meaning) {
        let checked = &mut FrameCheck { recorder, frame, meaning, count: 0, doubt: None, is_unbroken: false };
        if frame.made_up_pcb {
            self.note_loss();
            let rules = [Rule::BlockPcb, Rule::BlockNumber, Rule::BlockChaining, Rule::BlockSequence];
            return rules.into_iter().for_each(|rule| checked.suspect(rule, "has the PCB 02", Doubt::MadeUpPcb));
        }
        self.integrity.check(checked);
        // The other side's frame that this one directly follows.
        let before = self.last.take().filter(|(from, _)| {
            *from != frame.from && !meaning.follows_loss && (frame.from == Side::Pcd || meaning.answers.is_some())
        });
        let before = before.as_ref().map(|(_, message)| message);
        let (sequence, was_unbroken) = (std::mem::take(&mut self.sequence), std::mem::take(&mut self.is_unbroken));
        if !meaning.trusted {
            return;
        }
        checked.doubt = doubt::about_name(frame, meaning);
        checked.is_unbroken = before.is_some()
            && match meaning.message {
                Message::Ats(_) | Message::AttribAnswer(_) => checked.doubt.is_none(),
                Message::Pps(_) | Message::PpsAnswer(_) | Message::Block(_) => was_unbroken,
                _ => false,
            };
        // A card's answer has no code of its own: without its command, even its name is a guess.
        if frame.from == Side::Pcd || before.is_some() {
            fields::check(checked, before);
            link::check(checked, before);
        }
        // Memory cards have commands that read as blocks.
        let is_in_protocol = meaning.card.is_some_and(|card| card.state == Some(CardState::Protocol));
        let is_block_expected = is_in_protocol && (frame.from == Side::Pcd || before.is_some());
        if is_block_expected {
            blocks::check(checked, before);
        }
        self.sequence = sequence.next(checked, before.is_some() && is_in_protocol);
        (self.last, self.is_unbroken) = (Some((frame.from, meaning.message.clone())), checked.is_unbroken);
    }
}
