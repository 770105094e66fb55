//! What a tester needs of a device: a way to put frames on the air, and to hear what is there.

mod air;
pub(crate) mod bac;
mod clocked;
mod direct;
mod ideal;
mod lockstep;
mod parameter;
pub mod reference;
mod stack;

use proxscope_decoders::{BitRate, CardType, Event, Periods, SampleRate, Side, Transmission};

pub use air::{Air, IdealAir};
#[doc(hidden)]
pub use clocked::{ClockedLink, Emission, Scheduled, SimulatedCard};
pub use direct::DirectLink;
pub use ideal::ideal_frame;
pub use lockstep::Lockstep;
pub(crate) use lockstep::USUAL_DEPTH;
/// The earlier name of [`SignalParameter`].
pub use parameter::SignalParameter as Bend;
pub use parameter::SignalParameter;
pub use stack::{Move, Order, OrderReport, ReaderStack, Stimulus, UpperTester};

use crate::Rule;

/// The tester's end of the air, whichever side it plays.
///
/// [`set_field`](Self::set_field), [`wait`](Self::wait) and [`send`](Self::send) add to a schedule, in order, and may
/// return before anything has happened, so that a radio can place a whole run of them to the sample.
/// [`listen`](Self::listen) plays the schedule out.
pub trait Link {
    /// The clock that the times of all events count.
    fn rate(&self) -> SampleRate;

    /// Switches the field, or changes its strength. It is off at first.
    fn set_field(&mut self, field: Field) -> Result<(), LinkError>;

    /// Leaves the air as it is for `time`. A simulated device skips this without making samples.
    fn wait(&mut self, time: Periods) -> Result<(), LinkError>;

    /// Starts `frame` at `delay` after the end of the last frame from either side, or after the last change of the
    /// field if that came later. If that moment has passed, the frame goes out as soon as it can: the tester sees in
    /// the events when it really did.
    fn send(&mut self, delay: Periods, frame: &Transmission) -> Result<(), LinkError>;

    /// As [`send`](Self::send), for two cards that answer at once.
    fn collide(&mut self, _delay: Periods, _frames: [&Transmission; 2]) -> Result<(), LinkError> {
        Err(LinkError::Unable("the device cannot answer as two cards at once".to_owned()))
    }

    /// Runs until the other side has ended a frame, or has begun none within `timeout` of the end of the schedule.
    /// Returns every event since the last call, in order, with the tester's own frames and the changes of the field.
    fn listen(&mut self, timeout: Periods) -> Result<Vec<Event>, LinkError>;

    /// [`LinkError::Unable`] if such frames are too fast for the device: to send, if `from` is the tester's side, or
    /// else to hear. The tester asks before it agrees on a bit rate.
    fn carries(&self, _card_type: CardType, _from: Side, _rate: BitRate) -> Result<(), LinkError> {
        Ok(())
    }

    /// Whether the device itself decided the value of `rule` in its last frame. A protocol stack has no framing, and
    /// may give no delay: the link fills those in, and they are not measurements.
    fn measures(&self, _rule: Rule) -> bool {
        true
    }

    /// The device, if it is an ordinary reader. Such a one sends no frames of the tester's.
    fn terminal(&mut self) -> Option<&mut dyn Terminal> {
        None
    }
}

/// A reader that runs the protocol itself, and takes whole commands.
pub trait Terminal {
    /// Resets the card, and brings it into the block protocol.
    fn activate(&mut self) -> Result<(), LinkError>;

    /// Sends a command APDU, and returns its response.
    fn transmit(&mut self, apdu: &[u8]) -> Result<Vec<u8>, LinkError>;
}

/// The state of the reader's field.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Field {
    /// No carrier.
    Off,
    /// The device's usual strength, whatever that is.
    On,
    /// A known strength. A device that cannot vouch for it answers [`LinkError::Unable`] and changes nothing.
    #[non_exhaustive]
    Strength {
        /// In A/m rms.
        amperes_per_metre: f64,
        /// The transmit gain that gives it, if the user has calibrated one.
        gain_db: Option<f64>,
    },
}

/// Why a device did not do as asked. Only [`Crashed`](Self::Crashed) is held against the device under test.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum LinkError {
    /// An underrun or lost samples. The schedule is dropped and the link is usable again, so the tester starts over.
    #[error("{0}")]
    Spoiled(String),
    /// It cannot make this rate, shape, delay or field. Nothing was scheduled, and the test is `not_run`.
    #[error("{0}")]
    Unable(String),
    /// It is gone, or the user has stopped the run.
    #[error("{0}")]
    Broken(String),
    /// The program under test died, and has been started again with the field off. The case fails.
    #[error("{0}")]
    Crashed(String),
}
