//! A reference card with no air in between.

use proxscope_decoders::{Event, Frame, Periods, SampleRate, SampleTime, Transmission, Verifier};

use super::{Field, Link, LinkError, ideal_frame};
use crate::link::reference::ReferenceCard;

/// A link that hands frames straight to a [`ReferenceCard`], on an exact clock and without samples.
///
/// ```
/// use proxscope_conformance::link::{DirectLink, Field, Link};
/// use proxscope_conformance::reference::{CardOptions, ReferenceCard};
/// use proxscope_decoders::{CardType, Event, Periods, Transmission};
///
/// let mut link = DirectLink::new(ReferenceCard::new(CardOptions::new(CardType::A)));
/// link.set_field(Field::On)?;
/// link.send(Periods::from_seconds(5e-3), &Transmission::short(0x26))?;
/// let events = link.listen(Periods::from_seconds(1e-3))?;
/// assert!(matches!(events.last(), Some(Event::Frame(atqa)) if atqa.data == [0x04, 0x00]));
/// # Ok::<(), proxscope_conformance::link::LinkError>(())
/// ```
#[derive(Clone, Debug)]
pub struct DirectLink {
    card: ReferenceCard,
    verifier: Verifier,
    events: Vec<Event>,
    field_on: bool,
    /// The end of the schedule.
    now: Periods,
    /// The end of the last frame, or the last change of the field.
    last_change: Periods,
    /// The frame that the card is about to send, and when.
    answer: Option<(Periods, Transmission)>,
}

impl DirectLink {
    /// A link to `card`, with the field off.
    pub fn new(card: ReferenceCard) -> Self {
        let (now, last_change) = Default::default();
        Self {
            card,
            verifier: Verifier::default(),
            events: Vec::new(),
            field_on: false,
            now,
            last_change,
            answer: None,
        }
    }

    fn put_on_air(&mut self, start: Periods, sent: &Transmission) -> Frame {
        let mut frame = ideal_frame(sent, start);
        self.verifier.verify(&mut frame);
        self.last_change = Periods(frame.end.samples_since(SampleTime::default()));
        self.now = Periods(self.now.0.max(self.last_change.0));
        self.events.push(Event::Frame(Box::new(frame.clone())));
        frame
    }

    /// Lets the card answer, if it begins to by `deadline`.
    fn answer_by(&mut self, deadline: Periods) -> bool {
        let answer = self.answer.take_if(|(start, _)| *start <= deadline);
        answer.map(|(start, frame)| self.put_on_air(start, &frame)).is_some()
    }
}

impl Link for DirectLink {
    fn rate(&self) -> SampleRate {
        SampleRate::CARRIER
    }

    fn set_field(&mut self, field: Field) -> Result<(), LinkError> {
        self.answer_by(self.now);
        self.card.set_field(self.now, field);
        let on = field != Field::Off;
        if std::mem::replace(&mut self.field_on, on) != on {
            self.events.push(Event::Field { at: SampleTime::default().offset(self.now.0), on });
            (self.last_change, self.answer, self.verifier) = (self.now, None, Verifier::default());
        }
        Ok(())
    }

    fn wait(&mut self, time: Periods) -> Result<(), LinkError> {
        self.now = self.now + time;
        self.answer_by(self.now);
        Ok(())
    }

    fn send(&mut self, delay: Periods, sent: &Transmission) -> Result<(), LinkError> {
        self.answer_by(self.last_change + delay);
        let start = Periods(self.now.0.max((self.last_change + delay).0));
        let frame = self.put_on_air(start, sent);
        self.answer = self.card.receive(start, &frame, sent).map(|answer| (self.now + answer.delay, answer.frame));
        Ok(())
    }

    fn listen(&mut self, timeout: Periods) -> Result<Vec<Event>, LinkError> {
        if !self.answer_by(self.now + timeout) {
            self.now = self.now + timeout;
        }
        Ok(std::mem::take(&mut self.events))
    }
}
