//! proxscope as a reader: the five operations of the library, which `send` uses too.

mod blocks;
mod craft;
mod form;
mod selection;

use clap::Parser;
use proxscope_conformance::link::{Field, Link, LinkError};
use proxscope_decoders::protocol::Atqb;
use proxscope_decoders::{BitRate, CardType, Event, Frame, Periods, Side, Transmission};

use self::blocks::Protocol;
pub(crate) use self::craft::{Crafter, Written, parse_apdu};
pub(crate) use self::form::{Form, parse_periods};
use crate::device::{Device, DeviceArgs};

/// 10 ms: twice what a card may need to reset or to start.
pub(crate) const SETTLING: Periods = Periods(135_600.0);
/// Longer than the guard time between requests, and than any TR2.
pub(crate) const USUAL_DELAY: Periods = Periods(10_240.0);

/// Why an operation of a [`Reader`] failed.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The device cannot be opened, cannot do what was asked, or is gone; or the user pressed Ctrl-C.
    #[error("{0}")]
    Device(String),
    /// The radio lost samples, so the card may have lost power. Begin again at [`Reader::sense`].
    #[error("{0}")]
    Spoiled(String),
    /// The card did not answer as the protocol requires, or is not in a state for this operation.
    #[error("{0}")]
    Card(String),
}

impl From<LinkError> for Error {
    fn from(error: LinkError) -> Self {
        match error {
            LinkError::Spoiled(why) => Self::Spoiled(why),
            other => Self::Device(other.to_string()),
        }
    }
}

type Result<T, E = Error> = std::result::Result<T, E>;

/// A card that has answered.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Card {
    /// Its signalling.
    pub card_type: CardType,
    /// Its UID or PUPI.
    pub id: Vec<u8>,
    /// Whether it speaks ISO/IEC 14443-4, so that it can be activated.
    pub supports_part4: bool,
}

#[derive(Clone, Debug)]
enum State {
    Idle,
    /// A card that speaks ISO/IEC 14443-4, and its ATQB if it is of Type B.
    Sensed(Option<Atqb>),
    Active(Protocol),
}

/// A reader of one card at a time. Its field goes off when it is dropped.
///
/// ```
/// use proxscope::{BitRate, CardType, Reader};
///
/// let mut reader = Reader::open("sim:card-a,uid=7", &[])?;
/// let card = reader.sense(CardType::A)?.expect("a card");
/// reader.activate(BitRate::FC_128)?;
/// let response = reader.transmit(&[0x00, 0x84, 0x00, 0x00, 0x08])?;
/// assert_eq!((card.id.len(), &response[8..]), (7, &[0x90, 0x00][..]));
/// reader.deactivate()?;
/// # Ok::<(), proxscope::Error>(())
/// ```
pub struct Reader {
    device: Device,
    state: State,
    field_on: bool,
    /// What the next frame must wait for.
    guard: Periods,
    /// The device is gone.
    pub(crate) is_broken: bool,
    /// How blocks are bent.
    pub(crate) form: Form,
    /// What was on the air, if anyone collects it.
    pub(crate) events: Option<Vec<Event>>,
}

#[derive(Parser)]
#[command(name = "Reader::open", no_binary_name = true, disable_help_flag = true)]
struct Flags {
    #[command(flatten)]
    device: DeviceArgs,
}

impl Reader {
    /// Opens `device`, with the field off. `flags` are those that `proxscope send --help` lists under Device,
    /// Transmitter and Radio, such as `["--tx-gain", "20"]`.
    ///
    /// So that the field always goes off, Ctrl-C and SIGTERM no longer end the program: they make operations fail.
    pub fn open(device: &str, flags: &[&str]) -> Result<Self> {
        let flags = Flags::try_parse_from([&["--device", device], flags].concat());
        let device = Device::open(&flags.map_err(|error| Error::Device(error.to_string()))?.device);
        Ok(Self::new(device.map_err(|error| Error::Device(format!("{error:#}")))?))
    }

    pub(crate) fn new(device: Device) -> Self {
        Self {
            device,
            state: State::Idle,
            field_on: false,
            guard: Periods(0.0),
            form: Form::default(),
            is_broken: false,
            events: None,
        }
    }

    /// Sends any frame, and returns the answer if one begins within `timeout`. Switches the field on if it is off.
    pub fn exchange(&mut self, frame: &Transmission, timeout: Periods) -> Result<Option<Frame>> {
        self.exchange_after(None, frame, timeout)
    }

    /// Switches the field off and completes any recording.
    pub fn close(self) -> Result<()> {
        self.device.close().map_err(|error| Error::Device(format!("{error:#}")))
    }

    /// Leaves the field off for long enough that the card forgets everything.
    pub(crate) fn power_off(&mut self) -> Result<()> {
        self.state = State::Idle;
        if std::mem::take(&mut self.field_on) {
            self.on_link(|link| link.set_field(Field::Off).and_then(|()| link.wait(SETTLING)))?;
        }
        Ok(())
    }

    /// The same, and waits until it has happened.
    pub(crate) fn switch_off(&mut self) -> Result<()> {
        self.power_off()?;
        self.listen(Periods(0.0)).map(drop)
    }

    fn listen(&mut self, timeout: Periods) -> Result<Vec<Event>> {
        let events = self.on_link(|link| link.listen(timeout))?;
        self.events.iter_mut().for_each(|kept| kept.extend(events.iter().cloned()));
        Ok(events)
    }

    fn on_link<T>(&mut self, act: impl FnOnce(&mut dyn Link) -> Result<T, LinkError>) -> Result<T> {
        Ok(act(self.device.link()).inspect_err(|error| self.is_broken |= matches!(error, LinkError::Broken(_)))?)
    }

    /// `delay` counts from the frame before, or from the field coming on.
    pub(crate) fn exchange_after(
        &mut self,
        delay: Option<Periods>,
        frame: &Transmission,
        timeout: Periods,
    ) -> Result<Option<Frame>> {
        self.device.link().carries(frame.card_type, frame.from, frame.rate)?;
        if !self.field_on {
            self.on_link(|link| link.set_field(Field::On))?;
            (self.field_on, self.guard) = (true, SETTLING - USUAL_DELAY);
        }
        let usual = std::mem::take(&mut self.guard) + USUAL_DELAY;
        self.on_link(|link| link.send(delay.unwrap_or(usual), frame))?;
        let mut answer = None;
        for event in self.listen(timeout)? {
            if let Event::Frame(frame) = event {
                answer = (frame.from == Side::Picc).then_some(*frame);
            }
        }
        if let (State::Active(protocol), Some(answer)) = (&mut self.state, &answer) {
            protocol.follow(answer);
        }
        Ok(answer)
    }

    /// Sends `payload` and its CRC at fc/128, and returns the payload of the answer, which must come.
    fn ask(&mut self, name: &str, card_type: CardType, payload: &[u8], timeout: Periods) -> Result<Vec<u8>> {
        let frame = Transmission::with_crc(card_type, Side::Pcd, BitRate::FC_128, payload);
        let answer = self.exchange(&frame, timeout)?.ok_or_else(|| mute(name))?;
        answer.payload().filter(|_| answer.is_intact()).map(<[u8]>::to_vec).ok_or_else(|| garbled(name))
    }
}

fn mute(command: &str) -> Error {
    Error::Card(format!("the card did not answer {command}"))
}

fn garbled(command: &str) -> Error {
    Error::Card(format!("the answer to {command} is damaged or malformed; is there only one card in the field?"))
}
