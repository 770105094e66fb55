//! The channel between the tester and a reader that runs on the tester's clock.

use proxscope_decoders::{Event, Frame, FrameError, Periods, SampleRate, SampleTime, Transmission, Verifier};

use crate::link::{LinkError, ideal_frame};

/// Turns what is sent into what a receiver makes of it. Times are from the start of the run, and never go back.
pub trait Air {
    /// The clock of the events.
    fn rate(&self) -> SampleRate;

    /// Switches the reader's field.
    fn switch_field(&mut self, at: Periods, on: bool) -> Result<Vec<Event>, LinkError>;

    /// Carries `frame`, and `second_card` on top of it as a second card would send it.
    fn carry(
        &mut self,
        at: Periods,
        frame: &Transmission,
        second_card: Option<&Transmission>,
    ) -> Result<Vec<Event>, LinkError>;

    /// Completes whatever it records.
    fn close(&mut self) -> Result<(), LinkError> {
        Ok(())
    }
}

/// No samples, no noise, and exact edges.
#[derive(Clone, Debug, Default)]
pub struct IdealAir {
    verifier: Verifier,
}

impl Air for IdealAir {
    fn rate(&self) -> SampleRate {
        SampleRate::CARRIER
    }

    fn switch_field(&mut self, at: Periods, on: bool) -> Result<Vec<Event>, LinkError> {
        self.verifier = Verifier::default();
        Ok(vec![Event::Field { at: SampleTime::default().offset(at.0), on }])
    }

    fn carry(
        &mut self,
        at: Periods,
        frame: &Transmission,
        second_card: Option<&Transmission>,
    ) -> Result<Vec<Event>, LinkError> {
        let mut frame = superposed(at, frame, second_card);
        self.verifier.verify(&mut frame);
        Ok(vec![Event::Frame(Box::new(frame))])
    }
}

/// The frame that a perfect receiver reports. Where the cards disagree, it has the first one's bits.
pub(super) fn superposed(at: Periods, sent: &Transmission, second_card: Option<&Transmission>) -> Frame {
    let mut frame = ideal_frame(sent, at);
    if let Some(second_card) = second_card.map(|second_card| ideal_frame(second_card, at)) {
        let differences = frame.data.iter().zip(&second_card.data).map(|(own, other)| own ^ other);
        let first = differences.enumerate().find(|&(_, bits)| bits != 0);
        frame.collision_at = first.map(|(index, bits)| index * 8 + bits.trailing_zeros() as usize);
    }
    if frame.collision_at.is_some() {
        frame.mark(FrameError::Collision);
    }
    frame
}
