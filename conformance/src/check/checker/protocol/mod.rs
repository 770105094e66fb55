//! The protocol rules: what frames may say, and in what order.

mod blocks;
mod fields;
mod integrity;
mod link;
mod turns;

use std::fmt;

use proxscope_decoders::protocol::{CardState, Meaning, Message, Name};
use proxscope_decoders::{Frame, Side};

use super::referee::{Doubt, Referee};
use crate::check::finding::device;
use crate::{Rule, Situation, Verdict, Violation};
use integrity::Integrity;
use turns::Turns;

/// The charges against one frame.
struct Charges<'a> {
    referee: &'a mut Referee,
    frame: &'a Frame,
    meaning: &'a Meaning,
    count: usize,
}

impl Charges<'_> {
    /// `deed` completes a sentence such as "The card's ATS ...".
    fn add(&mut self, rule: Rule, deed: impl fmt::Display) {
        self.count += 1;
        let violation = self.violation(rule, deed);
        self.referee.findings.extend(violation.map(Into::into));
    }

    fn add_if(&mut self, is_broken: bool, rule: Rule, deed: impl fmt::Display) {
        if is_broken {
            self.add(rule, deed);
        }
    }

    /// Notes what looks wrong, without blame.
    fn suspect(&mut self, rule: Rule, deed: &str, doubt: Doubt) {
        if self.referee.is_news(rule, self.frame.from, doubt)
            && let Some(violation) = self.violation(rule, format_args!("{deed}, but {}", doubt.reason()))
        {
            let reason = Some(doubt.reason().into());
            self.referee.findings.push(Violation { verdict: Verdict::Unmeasurable, reason, ..violation }.into());
        }
    }

    fn violation(&self, rule: Rule, deed: impl fmt::Display) -> Option<Violation> {
        let Frame { card_type, from, rate, .. } = *self.frame;
        let name = if self.meaning.name() == Name::Unknown { "frame" } else { self.meaning.name().as_str() };
        let explanation = || format!("The {}'s {name} {deed}.", device(from));
        self.referee.profile.violation(rule, self.referee.at, &Situation::new(card_type, from, rate), explanation)
    }
}

/// What the protocol rules remember between frames.
#[derive(Clone, Debug, Default)]
pub(super) struct Monitor {
    integrity: Integrity,
    turns: Turns,
    /// The last frame, if it was trusted and nothing unreadable has come since.
    last: Option<(Side, Message)>,
}

impl Monitor {
    /// For when something went by that may have been a frame.
    pub(super) fn note_loss(&mut self) {
        self.integrity.note_loss();
        (self.turns, self.last) = (Turns::default(), None);
    }

    pub(super) fn check(&mut self, referee: &mut Referee, frame: &Frame, meaning: &Meaning) {
        let charges = &mut Charges { referee, frame, meaning, count: 0 };
        self.integrity.check(charges);
        // The other side's frame that this one directly follows.
        let before = self.last.take().filter(|(from, _)| {
            *from != frame.from && !meaning.follows_loss && (frame.from == Side::Pcd || meaning.answers.is_some())
        });
        let before = before.as_ref().map(|(_, message)| message);
        let turns = std::mem::take(&mut self.turns);
        if !meaning.trusted {
            return;
        }
        // A card's answer has no code of its own: without its command, even its name is a guess.
        if frame.from == Side::Pcd || before.is_some() {
            fields::check(charges, before);
            link::check(charges, before);
        }
        // Memory cards have commands that read as blocks.
        let is_in_protocol = meaning.card.is_some_and(|card| card.state == Some(CardState::Protocol));
        let is_block_expected = is_in_protocol && (frame.from == Side::Pcd || before.is_some());
        if is_block_expected {
            blocks::check(charges, before);
        }
        self.turns = turns.next(charges, before.is_some() && is_in_protocol);
        self.last = Some((frame.from, meaning.message.clone()));
    }
}
