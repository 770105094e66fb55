//! The words of a card script.

use proxscope_decoders::{BitRate, Periods};

use super::command::Command;
use super::declaration::CommandId;
use super::expected::{Expected, Pattern};
use super::frame_options::{self, Crc, FrameOptions};
use super::nmda::Ramp;
use crate::suite::scenario::{Line, Phrase, words};

/// A parsed line of a card script.
#[derive(Clone, Debug)]
pub(crate) struct CardStep(pub(super) Action);

#[derive(Clone, Debug)]
pub(super) enum Action {
    Reset,
    Field(bool),
    Strength(f64),
    Wait(Periods),
    Shape(FrameOptions),
    Speed(BitRate),
    Prepare(CommandId),
    Send(Command, FrameOptions, Vec<Expected>),
    Apdu(Vec<u8>, Vec<Pattern>),
    AnticollisionLoop,
    SlotMarkers { is_answered: bool },
    SlotStatistics(u8),
    FillFrame,
    MandatoryRate(BitRate),
    DeclaredRates,
    PassportSequence,
    Activate,
    PassportFiles,
    ActiveAuthentication,
    ThresholdField,
    Ramp(Ramp),
    NewPupi,
    SteadyLoad,
}

impl Action {
    /// Whether an ordinary reader can carry it out.
    pub(super) fn needs_only_apdus(&self) -> bool {
        use Action::{Activate, ActiveAuthentication, Apdu, PassportFiles, PassportSequence};
        matches!(self, Activate | Apdu(..) | PassportSequence | PassportFiles | ActiveAuthentication)
    }
}

impl CardStep {
    pub(super) fn parse(line: &Line) -> Result<Self, String> {
        let mut phrase = line.action.clone();
        let action = if phrase.flag("APDU") {
            let apdu = words::bytes(&phrase.rest())?;
            Action::Apdu(apdu, line.expected.iter().map(|one| Pattern::parse(one.text())).collect::<Result<_, _>>()?)
        } else if phrase.flag("slot-markers") {
            match line.expected.iter().map(Phrase::text).collect::<Vec<_>>()[..] {
                [answer @ ("ATQB" | "mute")] => Action::SlotMarkers { is_answered: answer == "ATQB" },
                _ => return Err("end it in `-> ATQB` for exactly one answer, or `-> mute` for none".to_owned()),
            }
        } else if let Some(action) = instruction(&mut phrase)? {
            line.expected.is_empty().then_some(action).ok_or("this step gets no answer; take out the arrow")?
        } else {
            let options = FrameOptions::parse(&mut phrase)?;
            let command = Command::parse(&mut phrase)?;
            if options.crc == Crc::Wrong && !command.has_crc() {
                return Err("this command has no CRC to spoil".to_owned());
            }
            Action::Send(
                command,
                options,
                line.expected.iter().cloned().map(Expected::parse).collect::<Result<_, _>>()?,
            )
        };
        phrase.finish().map(|()| Self(action))
    }
}

/// A step that is not one frame.
fn instruction(phrase: &mut Phrase) -> Result<Option<Action>, String> {
    let mut rest = phrase.clone();
    let divisor = |rest: &mut Phrase| {
        rest.next(frame_options::rate).ok_or(format!("give a divisor: {}", frame_options::DIVISORS))
    };
    let strength = |rest: &mut Phrase| {
        let strength = rest.next(|word| word.parse::<f64>().ok().filter(|strength| (0.01..=12.0).contains(strength)));
        strength.ok_or("give a field strength of up to 12, in A/m")
    };
    let action = match rest.word().as_str() {
        "reset" => Action::Reset,
        "field" => {
            let state = rest.next(|word| ["off", "on"].iter().position(|state| *state == word));
            Action::Field(state.ok_or("write `field on` or `field off`")? == 1)
        }
        "strength" => Action::Strength(strength(&mut rest)?),
        "ramp" => {
            let modulation = frame_options::card_type(&mut rest)?;
            Action::Ramp(Ramp { strength: strength(&mut rest)?, time: rest.next_time()?, modulation })
        }
        "wait" => Action::Wait(rest.next_time()?),
        "shape" => Action::Shape(FrameOptions::parse_shape(&mut rest)?),
        "speed" => Action::Speed(divisor(&mut rest)?),
        "prepare" => {
            Action::Prepare(rest.next(CommandId::of_command).ok_or("name COMMAND2, COMMAND3 or LONG_COMMAND")?)
        }
        "anticollision-loop" => Action::AnticollisionLoop,
        "slot-statistics" => {
            let slots = rest.next(|word| word.parse().ok().filter(|slots| [2, 4, 8, 16].contains(slots)));
            Action::SlotStatistics(slots.ok_or("give 2, 4, 8 or 16 slots")?)
        }
        "fill-frame" => Action::FillFrame,
        "mandatory-rate" => Action::MandatoryRate(divisor(&mut rest)?),
        "declared-rates" => Action::DeclaredRates,
        "passport-sequence" => Action::PassportSequence,
        "activate" => Action::Activate,
        "passport-files" => Action::PassportFiles,
        "active-authentication" => Action::ActiveAuthentication,
        "threshold-field" => Action::ThresholdField,
        "new-pupi" => Action::NewPupi,
        "steady-load" => Action::SteadyLoad,
        _ => return Ok(None),
    };
    *phrase = rest;
    Ok(Some(action))
}

impl CommandId {
    pub(super) fn of_command(word: &str) -> Option<Self> {
        match word {
            "COMMAND1" => Some(Self::One),
            "COMMAND2" => Some(Self::Two),
            "COMMAND3" => Some(Self::Three),
            "LONG_COMMAND" => Some(Self::Long),
            _ => None,
        }
    }

    pub(super) fn of_response(word: &str) -> Option<Self> {
        word.contains("RESPONSE").then(|| Self::of_command(&word.replace("RESPONSE", "COMMAND")))?
    }
}
