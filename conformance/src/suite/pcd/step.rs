//! The words of a reader test. `docs/reader-tests.md` lists them.

use proxscope_decoders::BitRate;
use proxscope_decoders::protocol::Function;

use super::emulated_card::EmulatedCard;
use super::lower_tester::RESPONSE_BYTES;
use crate::suite::scenario::{Line, Phrase};
use crate::suite::tester::Part;

/// A parsed line of a reader test.
#[derive(Clone, Debug)]
pub(crate) struct ReaderStep {
    pub(super) action: Action,
    /// The answer goes out with a wrong CRC.
    pub(super) is_damaged: bool,
    /// It goes out as late as the waiting time allows.
    pub(super) is_last_moment: bool,
    /// How often the reader may repeat its last frame, and get the same treatment.
    pub(super) again: usize,
    pub(super) times: usize,
    pub(super) expected: Vec<Expected>,
    /// The expected frame at which the case ends with a pass.
    pub(super) ending: Option<Expected>,
    /// A reader that does otherwise lacks an option, and the case does not apply.
    pub(super) is_optional: bool,
    pub(super) wanted: String,
}

#[derive(Clone, Debug)]
pub(super) enum Action {
    Card(EmulatedCard),
    /// The case concerns the reader's transmitter or receiver.
    Analog,
    Sweep {
        limit_percent: f64,
    },
    /// The reader must be sending at this rate, or else the case does not apply if the rate `is_optional`.
    AtRate {
        rate: BitRate,
        is_optional: bool,
    },
    Activate {
        cid: Option<u8>,
        /// The card stays mute in this case, so a slow device can run it.
        is_unanswered: bool,
    },
    Apdu {
        bytes: usize,
    },
    Release,
    Poll,
    Mute,
    Answer,
    Serve,
    /// At this bit, counted from 0, or at all.
    Collide(Option<usize>),
    Information {
        number: u8,
        part: Part,
    },
    Ack(u8),
    Wtx(u8),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Expected {
    Request,
    /// WUPA or WUPB.
    WakeUp,
    OtherRequest,
    Anticollision(u8),
    Select(u8),
    Rats,
    Pps,
    Attrib,
    Parameters(Function),
    Information {
        number: u8,
        is_chained: Option<bool>,
    },
    Ack(u8),
    Nak {
        number: u8,
        after_fwt: bool,
    },
    Wtx,
    Deselect,
    /// The reader reports that the order was carried out, with the right response.
    Success,
    /// The reader sends no more, whatever it reports.
    Silence,
}

impl ReaderStep {
    /// `wanted` names the `expected` frames in a failure.
    pub(super) fn new(action: Action, expected: Vec<Expected>, wanted: &str) -> Self {
        let (is_damaged, is_last_moment, again, ending, is_optional) = Default::default();
        Self {
            action,
            is_damaged,
            is_last_moment,
            again,
            times: 1,
            expected,
            ending,
            is_optional,
            wanted: wanted.to_owned(),
        }
    }

    pub(super) fn parse(line: &Line) -> Result<Self, String> {
        let (mut phrase, mut is_optional) = (line.action.clone(), false);
        let (mut expected, mut ending) = (Vec::new(), None);
        for mut answer in line.expected.iter().cloned() {
            is_optional |= answer.flag("optional");
            expected.push(Expected::parse(&mut answer)?);
            ending = expected.last().copied().filter(|_| answer.flag("end")).or(ending);
            answer.finish()?;
        }
        let texts: Vec<_> =
            line.expected.iter().map(|one| one.text().trim_end_matches(" optional").trim_end_matches(" end")).collect();
        let step = Self {
            action: Action::parse(&mut phrase)?,
            is_damaged: phrase.flag("damaged"),
            is_last_moment: phrase.flag("last-moment"),
            again: phrase.number("again", 0..=100)?.unwrap_or(0),
            times: phrase.number("times", 1..=100)?.unwrap_or(1),
            expected,
            ending,
            is_optional,
            wanted: texts.join(" or "),
        };
        phrase.finish()?;
        match (&step.action, step.expected.is_empty()) {
            (Action::Card(_) | Action::Analog | Action::AtRate { .. } | Action::Sweep { .. }, false) => {
                Err("it takes no answer".to_owned())
            }
            (
                Action::Card(_) | Action::Analog | Action::AtRate { .. } | Action::Sweep { .. } | Action::Answer,
                true,
            )
            | (_, false) => Ok(step),
            (_, true) => Err("say what the reader must do, as in `-> NAK 0`".to_owned()),
        }
    }
}

impl Action {
    fn parse(phrase: &mut Phrase) -> Result<Self, String> {
        Ok(match phrase.word().as_str() {
            "card" => Self::Card(EmulatedCard::parse(phrase)?),
            "analog" => Self::Analog,
            "sweep" => Self::Sweep { limit_percent: phrase.number("limit", 0.01..=4.0)?.ok_or("give limit=PERCENT")? },
            "at-rate" => Self::AtRate {
                is_optional: phrase.flag("optional"),
                rate: phrase
                    .next(|word| BitRate::from_divisor(word.parse().ok()?))
                    .ok_or("give a divisor, such as 32")?,
            },
            "activate" => {
                Self::Activate { cid: phrase.number("cid", 0..=14)?, is_unanswered: phrase.flag("unanswered") }
            }
            "apdu" => Self::Apdu { bytes: phrase.number("bytes", 5..=8192)?.unwrap_or(5) },
            "release" => Self::Release,
            "poll" => Self::Poll,
            "mute" => Self::Mute,
            "answer" => Self::Answer,
            "serve" => Self::Serve,
            "collide" => Self::Collide(phrase.number("bit", 1..=32)?.map(|bit: usize| bit - 1)),
            "I" => Self::Information { part: phrase.part(RESPONSE_BYTES)?, number: block_number(phrase)? },
            "ACK" => Self::Ack(block_number(phrase)?),
            "WTX" => Self::Wtx(phrase.number("wtxm", 1..=59)?.unwrap_or(1)),
            other => return Err(format!("{other:?} is no action of a reader test; docs/reader-tests.md lists them")),
        })
    }
}

impl Expected {
    fn parse(phrase: &mut Phrase) -> Result<Self, String> {
        let level = |phrase: &mut Phrase| phrase.next(|word| word.parse().ok().filter(|n| (1..=3).contains(n)));
        Ok(match phrase.word().as_str() {
            "REQUEST" => Self::Request,
            "WAKE-UP" => Self::WakeUp,
            "OTHER-REQUEST" => Self::OtherRequest,
            "ANTICOLLISION" => Self::Anticollision(level(phrase).unwrap_or(1)),
            "SELECT" => Self::Select(level(phrase).unwrap_or(1)),
            "RATS" => Self::Rats,
            "PPS" => Self::Pps,
            "ATTRIB" => Self::Attrib,
            "PARAMETERS" => Self::Parameters(Function::RateRequest),
            "SELECTION" => Self::Parameters(Function::RateActivation),
            "I" => Self::Information {
                number: block_number(phrase)?,
                is_chained: phrase.flag("chained").then_some(true).or(phrase.flag("last").then_some(false)),
            },
            "ACK" => Self::Ack(block_number(phrase)?),
            "NAK" => Self::Nak { number: block_number(phrase)?, after_fwt: phrase.flag("after-fwt") },
            "WTX" => Self::Wtx,
            "DESELECT" => Self::Deselect,
            "success" => Self::Success,
            "silence" => Self::Silence,
            other => return Err(format!("{other:?} is nothing that a reader does; docs/reader-tests.md lists that")),
        })
    }
}

fn block_number(phrase: &mut Phrase) -> Result<u8, String> {
    phrase.block_number().ok_or("give the block number, 0 or 1".to_owned())
}
