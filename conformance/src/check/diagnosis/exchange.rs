//! A command, and whatever was on the air until the next one.

use std::ops::Range;

use proxscope_decoders::protocol::{Block, BlockKind, Meaning, Message, Name};
use proxscope_decoders::{CardType, Event, Frame, FrameError, Impairment, SampleRate, Side};

use crate::{Finding, Observation};

/// Unreadable modulation of this many seconds may be an answer: the shortest block at fc/128 takes 0.26 ms.
const SHORTEST_ANSWER: f64 = 200e-6;

/// An ATQB takes 1.6 ms or more, and starts within 0.3 ms. Half of it may be lost in a collision.
const ATQB_LENGTH: f64 = 0.8e-3;
const ATQB_START: f64 = 1e-3;

/// A frame, with its times in seconds.
#[derive(Clone, Debug)]
pub(super) struct Heard {
    pub(super) frame: Frame,
    pub(super) meaning: Meaning,
    /// The binding rules that it broke.
    pub(super) failures: Vec<Finding>,
    pub(super) start: f64,
    pub(super) end: f64,
}

/// What a command is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    Request,
    /// ANTICOLLISION or SELECT, by its place in the cascade, from 1.
    Selection(u8),
    /// RATS, PPS or ATTRIB.
    Activation,
    Block,
    Release,
    /// A memory card's or a proprietary command.
    Other,
}

impl Heard {
    pub(super) fn new(frame: &Frame, meaning: &Meaning, findings: &[Finding], rate: SampleRate) -> Self {
        let mut frame = frame.clone();
        frame.waveform = None;
        let failures = findings.iter().filter(|finding| finding.is_failure()).cloned().collect();
        Self {
            start: rate.seconds(frame.start),
            end: rate.seconds(frame.end),
            frame,
            meaning: meaning.clone(),
            failures,
        }
    }

    /// An enciphered frame cannot be checked, so it counts as intact.
    pub(super) fn is_intact(&self) -> bool {
        self.meaning.trusted || self.meaning.message == Message::Enciphered
    }

    pub(super) fn has(&self, error: FrameError) -> bool {
        self.frame.errors.contains(&error)
    }

    pub(super) fn block(&self) -> Option<&Block> {
        if let Message::Block(block) = &self.meaning.message { Some(block) } else { None }
    }

    pub(super) fn is(&self, kind: BlockKind) -> bool {
        self.block().is_some_and(|block| block.kind() == kind)
    }

    pub(super) fn purpose(&self) -> Purpose {
        match (&self.meaning.message, self.meaning.name()) {
            (Message::Anticollision(request), _) => Purpose::Selection((2 * request.level).saturating_sub(1)),
            (Message::Select(select), _) => Purpose::Selection(2 * select.level),
            (_, Name::Reqa | Name::Wupa | Name::Reqb | Name::Wupb | Name::SlotMarker) => Purpose::Request,
            (_, Name::Hlta | Name::Hltb | Name::SDeselect) => Purpose::Release,
            (_, Name::Rats | Name::Pps | Name::Attrib) => Purpose::Activation,
            (Message::Block(_), _) => Purpose::Block,
            _ => Purpose::Other,
        }
    }

    /// Its name, or that of the command that it carries.
    pub(super) fn title(&self) -> String {
        match self.meaning.apdu.as_ref().and_then(|apdu| apdu.command()) {
            Some(command) => command.name().map_or_else(|| format!("INS {:02x}", command.header[1]), str::to_owned),
            None => self.meaning.name().to_string(),
        }
    }

    /// Its title, with what stays the same from one good tap to the next: no identifier and no application data.
    pub(super) fn label(&self) -> String {
        let (name, status) = (self.meaning.name(), self.meaning.apdu.as_ref().and_then(|apdu| apdu.status()));
        match (&self.meaning.message, status) {
            _ if !self.is_intact() => "damaged frame".to_owned(),
            (Message::Rats(_) | Message::Ats(_) | Message::Pps(_), _) => format!("{name} ({})", self.meaning.summary()),
            (Message::Attrib(attrib), _) => format!("{name} ({})", attrib.rates()),
            (Message::Atqb(atqb), _) => format!("{name} (FWI {}, {})", atqb.fwi(), atqb.offered_rates()),
            (Message::Sak(sak), _) => format!("{name} {:02x}", sak.0),
            _ if self.meaning.retransmission => format!("{name} again"),
            (_, Some(status)) if self.frame.from == Side::Picc => format!("{name} (SW {:04x})", status.0),
            _ => self.title(),
        }
    }

    pub(super) fn observation(&self) -> Observation {
        Observation::new(Event::Frame(self.frame.clone().into()), Some(self.meaning.clone()), self.failures.clone())
    }
}

/// What the sniffer heard of the card after a command.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reply {
    Intact,
    Damaged,
    Silence,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Exchange {
    /// `None` if the sniffer missed it.
    pub(super) command: Option<Heard>,
    /// The intact answer, or else the longest damaged one.
    pub(super) answer: Option<Heard>,
    /// The latest unreadable modulation or stray fragment before the answer.
    pub(super) noise: Option<Range<f64>>,
    /// Frames may be missing between this command and the next.
    pub(super) has_gap: bool,
    /// Something as long as a frame followed the intact answer, and could not be read.
    pub(super) has_unread_sequel: bool,
    /// When the field was off, if it came back within the same tap.
    pub(super) field_off: Option<Range<f64>>,
    /// The lowest carrier level seen from the command on.
    pub(super) lowest_carrier: Option<f32>,
}

impl Exchange {
    pub(super) fn new(command: Option<Heard>) -> Self {
        // A receiver that removes DC does not show the level.
        let has_level = |one: &&Heard| {
            ![Impairment::AcCoupled, Impairment::DcBlocked].iter().any(|&fault| one.frame.impairments.contains(fault))
        };
        let lowest_carrier =
            command.as_ref().filter(has_level).and_then(|command| Some(command.frame.reception?.carrier));
        Self { command, lowest_carrier, ..Self::default() }
    }

    pub(super) fn intact_command(&self) -> Option<&Heard> {
        self.command.as_ref().filter(|command| command.is_intact())
    }

    pub(super) fn intact_answer(&self) -> Option<&Heard> {
        self.answer.as_ref().filter(|answer| answer.is_intact())
    }

    pub(super) fn purpose(&self) -> Option<Purpose> {
        self.intact_command().map(Heard::purpose)
    }

    /// The order of the steps of a tap. A failed step is made good only by the same or a later one.
    pub(super) fn rank(&self) -> u8 {
        match self.purpose() {
            Some(Purpose::Request) => 0,
            Some(Purpose::Selection(place)) => place,
            _ => u8::MAX,
        }
    }

    pub(super) fn reply(&self) -> Reply {
        match (&self.answer, &self.noise) {
            (Some(answer), _) if answer.is_intact() => Reply::Intact,
            (Some(_), _) => Reply::Damaged,
            (_, Some(noise)) if noise.end - noise.start >= SHORTEST_ANSWER => Reply::Damaged,
            _ => Reply::Silence,
        }
    }

    /// Type B cards that answer at once leave nothing that can be read.
    pub(super) fn may_be_unreadable_atqb(&self) -> bool {
        let request =
            self.intact_command().filter(|one| one.purpose() == Purpose::Request && one.frame.card_type == CardType::B);
        let noise =
            self.noise.clone().or(self.answer.as_ref().filter(|one| !one.is_intact()).map(|one| one.start..one.end));
        request.zip(noise).is_some_and(|(request, noise)| {
            noise.start - request.end < ATQB_START && noise.end - noise.start > ATQB_LENGTH
        })
    }

    pub(super) fn frames(&self) -> impl DoubleEndedIterator<Item = &Heard> {
        self.command.iter().chain(&self.answer)
    }

    pub(super) fn add_noise(&mut self, noise: Range<f64>) {
        match self.intact_answer() {
            Some(_) => self.has_unread_sequel |= noise.end - noise.start >= SHORTEST_ANSWER,
            None => self.noise = Some(noise),
        }
    }

    pub(super) fn add_answer(&mut self, answer: Heard) {
        let is_better = |old: &Heard| answer.is_intact() || !old.is_intact() && answer.frame.bits > old.frame.bits;
        if self.answer.as_ref().is_none_or(is_better)
            && let Some(fragment) = self.answer.replace(answer)
        {
            self.noise = Some(fragment.start..fragment.end);
        }
    }

    /// Whether the protocol leaves the reader no way to stop after this answer.
    pub(super) fn is_unfinished(&self) -> bool {
        let is_chained = |heard: &Heard| heard.block().is_some_and(Block::is_chained);
        self.intact_answer().is_some_and(|answer| match answer.meaning.message {
            Message::Sak(sak) => !sak.uid_is_complete(),
            _ => answer.is(BlockKind::Wtx) || self.frames().any(is_chained),
        })
    }
}
