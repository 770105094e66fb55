//! proxscope as a reader: the operations of the library, which `send` uses too.

mod blocks;
mod craft;
mod error;
mod form;
mod selection;

use clap::Parser;
use proxscope_conformance::link::{Bend, Field, Link, LinkError};
use proxscope_decoders::protocol::Atqb;
use proxscope_decoders::{BitRate, CardType, Event, Frame, Periods, Side, Transmission};

use self::blocks::Protocol;
pub(crate) use self::craft::{Crafter, Written, parse_apdu};
pub use self::error::Error;
use self::error::{Result, garbled, mute};
pub(crate) use self::form::{Form, parse_periods};
pub use self::selection::Activation;
use crate::device::{Device, DeviceArgs};

/// 10 ms: twice what a card may need to reset or to start.
pub(crate) const SETTLING: Periods = Periods(135_600.0);
/// Longer than the guard time between requests, and than any TR2.
pub(crate) const USUAL_DELAY: Periods = Periods(10_240.0);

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

impl std::fmt::Debug for Reader {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Reader").field("state", &self.state).field("field_on", &self.field_on).finish_non_exhaustive()
    }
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
    /// Once a radio is open, SIGINT, SIGTERM, SIGHUP and SIGQUIT no longer end the program at once. They switch the
    /// field off and make every later operation fail. Other devices leave signals alone.
    pub fn open(device: &str, flags: &[&str]) -> Result<Self> {
        let flags = Flags::try_parse_from([&["--device", device], flags].concat());
        let device = Device::open_in_library(&flags.map_err(|error| Error::Usage(error.to_string()))?.device);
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

    /// Sends any frame of a reader, and returns the answer if one begins within `timeout`, also if it is damaged.
    /// Switches the field on if it is off.
    ///
    /// ```
    /// use proxscope::{Periods, Reader, Transmission};
    ///
    /// let (mut reader, mut request) = (Reader::open("sim:card-a", &[])?, Transmission::short(0x26));
    /// request.pause = Periods(20.0);
    /// assert_eq!(reader.exchange(&request, Periods::from_seconds(1e-3))?, None, "the pauses are too short");
    /// # Ok::<(), proxscope::Error>(())
    /// ```
    pub fn exchange(&mut self, frame: &Transmission, timeout: Periods) -> Result<Option<Frame>> {
        check(frame, timeout).map_err(Error::Usage)?;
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

/// Refuses what no modulator could make, or what would take without end.
fn check(frame: &Transmission, timeout: Periods) -> Result<(), String> {
    let is_wild = |bend: &&Bend| bend.get(frame).is_some_and(|value| !bend.range().contains(&value));
    Err(if let Some(bend) = Bend::ALL.iter().find(is_wild) {
        format!("the frame's {bend:?} must be {} to {}", bend.range().start(), bend.range().end())
    } else if frame.from != Side::Pcd || frame.skipped_bits != 0 || !frame.shape.angle.is_finite() {
        "the frame must be a reader's: from Side::Pcd, with no skipped bits and a finite angle".to_owned()
    } else if frame.data.len() > craft::MOST_BYTES || !(1..=8 * frame.data.len()).contains(&frame.bits) {
        format!("the frame must have 1 to {} bytes, and at least one and at most all of their bits", craft::MOST_BYTES)
    } else if !(0.0..=form::LONGEST_TIME).contains(&timeout.0) {
        "the timeout must be 0 to 10 minutes".to_owned()
    } else {
        return Ok(());
    })
}
