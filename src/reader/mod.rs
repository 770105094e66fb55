//! proxscope as a reader: the operations of the library, which `send` uses too.

mod activation;
mod craft;
mod error;
mod operations;
mod shape;

use clap::Parser;
use proxscope_conformance::link::{Field, Link, LinkError, SignalParameter};
use proxscope_decoders::protocol::reader::ReaderMachine;
use proxscope_decoders::{CardType, Event, Frame, Periods, Side, Transmission};

pub use self::activation::Activation;
pub(crate) use self::craft::{Crafter, Written, parse_apdu};
pub use self::error::Error;
use self::error::Result;
pub(crate) use self::shape::{ShapeArgs, parse_periods};
use crate::device::{Device, DeviceArgs, DeviceOptions};

/// 10 ms: twice what a card may need to reset or to start.
pub(crate) const SETTLING: Periods = Periods(135_600.0);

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
    machine: ReaderMachine,
    field_on: bool,
    /// The device is gone.
    pub(crate) is_broken: bool,
    /// Changes to the waveform and delay of blocks.
    pub(crate) shape: ShapeArgs,
    /// The received events, kept only while this is `Some`.
    pub(crate) events: Option<Vec<Event>>,
}

impl std::fmt::Debug for Reader {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Reader")
            .field("machine", &self.machine)
            .field("field_on", &self.field_on)
            .finish_non_exhaustive()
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
        Self::open_args(&flags.map_err(|error| Error::Usage(error.to_string()))?.device)
    }

    /// As [`open`](Self::open), with typed options.
    ///
    /// ```
    /// use proxscope::{CardType, DeviceOptions, Error, Reader};
    ///
    /// let mut options = DeviceOptions::default();
    /// options.receiver.rate = Some(10e6);
    /// assert!(Reader::open_with("sim:card-b", &options)?.sense(CardType::B)?.is_some());
    /// options.tx_gain = Some(f64::NAN);
    /// assert!(matches!(Reader::open_with("sim:card-b", &options), Err(Error::Usage(_))));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn open_with(device: &str, options: &DeviceOptions) -> Result<Self> {
        Self::open_args(&options.args(device).map_err(|error| Error::Usage(error.to_string()))?)
    }

    fn open_args(args: &DeviceArgs) -> Result<Self> {
        Device::open_in_library(args).map(Self::new).map_err(|error| Error::Device(format!("{error:#}")))
    }

    pub(crate) fn new(device: Device) -> Self {
        Self {
            device,
            machine: ReaderMachine::default(),
            field_on: false,
            shape: ShapeArgs::default(),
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
        self.machine.reset();
        if std::mem::take(&mut self.field_on) {
            self.on_link(|link| link.set_field(Field::Off).and_then(|()| link.wait(SETTLING)))?;
        }
        Ok(())
    }

    /// As `power_off`, and waits until the device has done it.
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

    /// Sends a raw frame, outside the state machine. `delay` counts from the frame before, or from the field coming on.
    pub(crate) fn exchange_after(
        &mut self,
        delay: Option<Periods>,
        frame: &Transmission,
        timeout: Periods,
    ) -> Result<Option<Frame>> {
        let usual = if self.field_on { self.machine.take_delay() } else { SETTLING };
        let answer = self.send(delay.unwrap_or(usual), frame, timeout)?;
        answer.iter().for_each(|answer| self.machine.observe(answer));
        Ok(answer)
    }

    fn send(&mut self, delay: Periods, frame: &Transmission, timeout: Periods) -> Result<Option<Frame>> {
        self.device.link().carries(frame.card_type, frame.from, frame.rate)?;
        if !self.field_on {
            self.on_link(|link| link.set_field(Field::On))?;
            self.field_on = true;
        }
        self.on_link(|link| link.send(delay, frame))?;
        let last = self.listen(timeout)?.into_iter().rev().find_map(|event| match event {
            Event::Frame(frame) => Some(*frame),
            _ => None,
        });
        Ok(last.filter(|frame| frame.from == Side::Picc))
    }
}

/// Refuses a frame that cannot be modulated, and an unbounded timeout.
fn check(frame: &Transmission, timeout: Periods) -> Result<(), String> {
    let is_out_of_range = |one: &&SignalParameter| one.get(frame).is_some_and(|value| !one.range().contains(&value));
    Err(if let Some(one) = SignalParameter::ALL.iter().find(is_out_of_range) {
        format!("the frame's {one:?} must be {} to {}", one.range().start(), one.range().end())
    } else if frame.from != Side::Pcd || frame.skipped_bits != 0 || !frame.shape.angle.is_finite() {
        "the frame must be a reader's: from Side::Pcd, with no skipped bits and a finite angle".to_owned()
    } else if frame.data.len() > craft::MOST_BYTES || !(1..=8 * frame.data.len()).contains(&frame.bits) {
        format!("the frame must have 1 to {} bytes, and at least one and at most all of their bits", craft::MOST_BYTES)
    } else if !(0.0..=shape::LONGEST_TIME).contains(&timeout.0) {
        "the timeout must be 0 to 10 minutes".to_owned()
    } else {
        return Ok(());
    })
}
