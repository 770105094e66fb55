//! A reference card with no channel in between.

use proxscope_decoders::{Event, Periods, SampleRate, Transmission, Verifier};

use super::reference::ReferenceCard;
use super::{ClockedLink, Field, Link, LinkError, Scheduled, SimulatedCard, ideal_frame};

impl SimulatedCard for ReferenceCard {
    fn switch_field(&mut self, at: Periods, field: Field) -> Result<(), LinkError> {
        self.set_field(at, field);
        Ok(())
    }

    fn answer(&mut self, start: Periods, command: &Transmission) -> Result<Option<Scheduled>, LinkError> {
        let mut frame = ideal_frame(command, start);
        Verifier::default().verify(&mut frame);
        let answer = self.receive(start, &frame, command);
        Ok(answer.map(|answer| Scheduled::frame(start + command.duration() + answer.delay, answer.frame)))
    }
}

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
    link: ClockedLink<ReferenceCard>,
}

impl DirectLink {
    /// A link to `card`, with the field off.
    pub fn new(card: ReferenceCard) -> Self {
        Self { link: ClockedLink::new(card, Periods(0.0)) }
    }
}

impl Link for DirectLink {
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
        self.link.listen(timeout)
    }
}
