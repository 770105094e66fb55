//! One visit of one card, as it is reported.

use std::fmt;

use proxscope_decoders::protocol::Uid;
use proxscope_decoders::text::{counted, duration};
use proxscope_decoders::{CardType, Periods, SampleRate, Side};
use proxscope_recordings::Record;
use serde::{Serialize, Serializer};
use serde_json::json;

use super::{Cause, Figures};
use crate::Observation;
use crate::check::finding::device;

/// How a tap ended. There will never be another outcome.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    /// The reader got every answer that it needed.
    Completed,
    /// It did so only after a retry.
    Recovered,
    /// It gave up, or the card refused it.
    Failed,
    /// The capture cannot tell.
    Unknown,
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Completed => "completed",
            Self::Recovered => "recovered",
            Self::Failed => "failed",
            Self::Unknown => "unknown",
        })
    }
}

/// How far a card came.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Stage {
    /// It answered a request.
    Answered,
    /// A Type A card was selected.
    Selected,
    /// It entered the block protocol.
    Activated,
    /// It answered a command of an application.
    Application,
}

/// One frame on a tap's timeline.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TimelineFrame {
    /// Its start, in seconds.
    pub start: f64,
    /// Its end.
    pub end: f64,
    /// Its sender.
    pub from: Side,
    /// Its name and parameters, without identifiers or application data.
    pub label: String,
}

/// One visit of one card: from its first answer until it is released, or the reader gives up on it.
/// It serialises to the `tap` record.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Tap {
    /// Its place in the capture, from 1.
    pub number: u64,
    /// The card's first answer, in seconds.
    pub start: f64,
    /// Its last frame's end, or the field going off if that cut it short.
    pub end: f64,
    /// The card's signalling.
    pub card_type: CardType,
    /// The card's UID or PUPI, if the capture shows it.
    pub uid: Option<Uid>,
    /// How far the card came.
    pub stage: Stage,
    /// The application's commands that the sniffer heard answered.
    pub commands: u64,
    /// How it ended.
    pub outcome: Outcome,
    /// The side to look at.
    pub suspect: Option<Side>,
    /// What went wrong. An unknown outcome has it if something had gone wrong by then.
    pub cause: Option<Cause>,
    /// What happened, in a few sentences.
    pub explanation: String,
    /// When it began to go wrong, in seconds.
    pub trouble_at: Option<f64>,
    /// The frames that show the cause.
    pub evidence: Vec<Observation>,
    /// Its frames; of a very long tap, the first and the last.
    pub timeline: Vec<TimelineFrame>,
    /// What to compare with other taps.
    pub figures: Figures,
    /// The clock of `evidence`.
    pub rate: SampleRate,
}

impl Tap {
    /// "Type A, UID 08487078".
    pub fn card(&self) -> String {
        let name = if self.card_type == CardType::A { "UID" } else { "PUPI" };
        format!("Type {}{}", self.card_type, self.uid.map(|uid| format!(", {name} {uid}")).unwrap_or_default())
    }

    /// How far it got: "selected", "3 commands".
    pub fn progress(&self) -> String {
        match self.stage {
            Stage::Answered => "answered".to_owned(),
            Stage::Selected => "selected".to_owned(),
            Stage::Application if self.commands > 0 => counted(self.commands, "command"),
            _ => "activated".to_owned(),
        }
    }

    /// How long it took, for people. `None` if a log makes the card's only answer shorter than an ATQA's 16 bits.
    pub fn length(&self) -> Option<String> {
        let seconds = self.end - self.start;
        (self.stage > Stage::Answered || seconds >= Periods(16.0 * 128.0).seconds()).then(|| duration(seconds))
    }

    /// "reader" or "card".
    pub fn suspect_name(&self) -> Option<&'static str> {
        self.suspect.map(device)
    }
}

impl Serialize for Tap {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let record = |one: &Observation| Some(Record::of(&one.event, self.rate)?.explained(one.meaning.as_ref()?));
        let nanoseconds = |seconds: f64| (seconds * 1e9).round() / 1e9;
        json!({
            "kind": "tap", "number": self.number, "start": nanoseconds(self.start), "end": nanoseconds(self.end),
            "type": self.card_type, "uid": self.uid.map(|uid| uid.to_string()), "stage": self.stage,
            "commands": self.commands, "outcome": self.outcome, "suspect": self.suspect, "cause": self.cause,
            "explanation": self.explanation, "advice": self.cause.map(Cause::advice), "figures": self.figures,
            "frames": self.evidence.iter().filter_map(record).collect::<Vec<_>>(),
        })
        .serialize(serializer)
    }
}
