//! A reader's side of ISO/IEC 14443-3 and -4, as a state machine without I/O.
//!
//! Start an operation on a [`ReaderMachine`]. While it returns [`Progress::Send`], put the frame on the air and pass
//! the answer, or its absence, to [`resume`](ReaderMachine::resume).
//!
//! ```
//! use proxscope_decoders::CardType;
//! use proxscope_decoders::protocol::reader::{Failure, Progress, ReaderMachine};
//!
//! let mut reader = ReaderMachine::default();
//! assert!(matches!(reader.sense(CardType::A), Ok(Progress::Send(request)) if request.frame.data == [0x26]));
//! assert_eq!(reader.resume(None), Err(Failure::NoCard));
//! ```

mod activation;
mod blocks;
mod failure;
mod selection;
#[cfg(test)]
mod tests;

pub use failure::Failure;

use self::blocks::{Connection, Transfer};
use super::{Atqb, Name, Rates, delay};
use crate::{BitRate, CardType, Frame, Periods, Side, Transmission};

/// How much longer than FWT the reader waits for an answer: the NFC Forum's ΔFWT.
pub const FWT_MARGIN: Periods = Periods(49_152.0);
/// The FWI that sets the waiting time of RATS, PPS, S(PARAMETERS) and S(DESELECT).
const ACTIVATION_FWI: u8 = 4;

/// The reader's choices. The default is fc/128, frames of 256 bytes, and neither a CID nor a NAD.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The bit rate for both directions.
    pub rate: BitRate,
    /// The CID to assign, and to send in every block.
    pub cid: Option<u8>,
    /// The NAD to send in the first block of every command.
    pub nad: Option<u8>,
    /// Whether a card that lacks the rate, CID or NAD is run with the best that it has, and not refused.
    pub adapts: bool,
    /// The code of the longest frame that the reader takes.
    pub fsdi: u8,
    /// Whether to poll with WUPA and WUPB in place of REQA and REQB.
    pub wakes_up: bool,
    /// The least delay before a frame. The card's TR2 and SFGT lengthen it.
    pub turnaround: Periods,
}

impl Default for Settings {
    fn default() -> Self {
        // Longer than the guard time between requests, and than any TR2.
        let turnaround = Periods(10_240.0);
        Self { rate: BitRate::FC_128, cid: None, nad: None, adapts: false, fsdi: 8, wakes_up: false, turnaround }
    }
}

/// Where an operation stands.
#[derive(Clone, Debug, PartialEq)]
pub enum Progress {
    /// It needs this exchange.
    Send(Box<Request>),
    /// It is complete. The bytes are the response to an APDU, the UID or PUPI that was sensed, or else none.
    Done(Vec<u8>),
}

/// A frame to send, and its timing.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Request {
    /// Which command it is.
    pub name: Name,
    /// The frame.
    pub frame: Transmission,
    /// The least time since the end of the frame before.
    pub delay: Periods,
    /// From the end of the frame to the latest start of an answer.
    pub timeout: Periods,
}

/// The result of each call to a [`ReaderMachine`].
pub type Outcome = Result<Progress, Failure>;

/// A reader of one card at a time.
#[derive(Clone, Debug, Default)]
pub struct ReaderMachine {
    /// They may be changed between operations.
    pub settings: Settings,
    awaited: Option<Awaited>,
    /// The ATQB of the card in the field; without one, the card is of Type A.
    atqb: Option<Atqb>,
    /// Whether a card with ISO/IEC 14443-4 is selected and not yet activated.
    can_activate: bool,
    connection: Option<Connection>,
    /// The SFGT that the next frame must wait for.
    guard: Periods,
}

/// The answer that the machine waits for, with what it needs to go on. `tries` counts the frames sent so far.
#[derive(Clone, Debug)]
enum Awaited {
    Atqa,
    Uid { uid: Vec<u8>, level: u8, known: u32, known_bits: usize },
    Sak { uid: Vec<u8>, level: u8, bytes: [u8; 4] },
    Atqb { round: u8, slot: u8 },
    Ats { tries: u8 },
    PpsAnswer(Rates),
    AttribAnswer(Connection),
    Parameters { selected: Option<Rates>, tries: u8 },
    Block(Transfer),
    Deselect { cause: Option<Failure>, tries: u8 },
}

impl ReaderMachine {
    /// Goes on with the answer to the last [`Request`], damaged or not, or with `None` after its timeout.
    pub fn resume(&mut self, answer: Option<&Frame>) -> Outcome {
        let payload = answer.and_then(sound_payload);
        match self.awaited.take().ok_or(Failure::NotWaiting)? {
            Awaited::Atqa => answer.map_or(Err(Failure::NoCard), |_| self.anticollision(Vec::new(), 1, 0, 0)),
            Awaited::Uid { uid, level, known, known_bits } => self.on_uid(answer, uid, level, known, known_bits),
            Awaited::Sak { uid, level, bytes } => self.on_sak(required("SELECT", answer)?, uid, level, bytes),
            Awaited::Atqb { round, slot } => self.on_atqb(answer, round, slot),
            Awaited::Ats { tries } => self.on_ats(required("RATS", answer), tries),
            Awaited::PpsAnswer(rates) => self.on_pps_answer(required("PPS", answer), rates),
            Awaited::AttribAnswer(connection) => self.on_attrib_answer(required("ATTRIB", answer)?, connection),
            Awaited::Parameters { selected, tries } => self.on_parameters(payload, selected, tries),
            Awaited::Block(transfer) => self.on_block(payload, transfer).or_else(|cause| self.abandon(cause)),
            Awaited::Deselect { cause, tries } => self.on_deselect(payload, cause, tries),
        }
    }

    /// Forgets the card, as when the field goes off.
    pub fn reset(&mut self) {
        *self = Self { settings: self.settings, ..Self::default() };
    }

    /// The least delay before the next frame, for one that the caller builds itself. SFGT counts only once.
    pub fn take_delay(&mut self) -> Periods {
        let tr2 = self.atqb.map_or(Periods(0.0), |atqb| delay::min_tr2_after_eof(atqb.min_tr2_code()) * TR2_MARGIN);
        Periods(self.settings.turnaround.0.max(tr2.0).max(std::mem::take(&mut self.guard).0))
    }

    fn card_type(&self) -> CardType {
        if self.atqb.is_some() { CardType::B } else { CardType::A }
    }

    /// Sends `payload` and its CRC at the current rate.
    fn command(&mut self, name: Name, payload: &[u8], timeout: Periods, awaited: Awaited) -> Outcome {
        let frame = Transmission::with_crc(self.card_type(), Side::Pcd, self.rates().pcd, payload);
        self.send(name, frame, timeout, awaited)
    }

    fn send(&mut self, name: Name, frame: Transmission, timeout: Periods, awaited: Awaited) -> Outcome {
        self.awaited = Some(awaited);
        Ok(Progress::Send(Box::new(Request { name, frame, delay: self.take_delay(), timeout })))
    }
}

/// Covers the two bit times for which a card's subcarrier may outlast its EOF, from the TR2 code 1 up.
const TR2_MARGIN: f64 = 1.125;

fn timeout(fwi: u8, wtxm: u8) -> Periods {
    delay::fwt(fwi, wtxm) + FWT_MARGIN
}

fn sound_payload(frame: &Frame) -> Option<&[u8]> {
    frame.payload().filter(|_| frame.is_intact())
}

/// The payload of an answer that `command` must get.
fn required<'a>(command: &'static str, answer: Option<&'a Frame>) -> Result<&'a [u8], Failure> {
    sound_payload(answer.ok_or(Failure::Mute(command))?).ok_or(Failure::Damaged(command))
}
