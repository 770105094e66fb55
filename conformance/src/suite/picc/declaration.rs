//! What the tester cannot find out for itself about a card and a bench.

use std::path::Path;

use proxscope_decoders::{BitRate, CardType};
use serde::Deserialize;

use super::baseline::Baseline;
use super::threshold::decibels;
use crate::check::profile::{parse_versioned, read_small};
use crate::link::bac::{Keys, SELECT_APPLICATION, SPECIMEN};
use crate::link::reference::CardOptions;
use crate::suite::scenario::{ScriptError, words};

/// SELECT for a proprietary AID that no card has. It fits the smallest frame, and any card answers it with a status.
const HARMLESS_COMMAND: [u8; 10] = [0x00, 0xA4, 0x04, 0x00, 0x05, 0xF0, 0x70, 0x72, 0x6F, 0x78];
/// ISO/IEC 10373-6, L.7.1.2.
const PASSPORT_COMMAND1: [u8; 17] = [0x00, 0xA4, 0x04, 0x0C, 0x0C, 0xA0, 0, 0, 0x02, 0x47, 0x10, 0x01, 0, 0, 0, 0, 0];
/// L.7.1.3.
pub(super) const READ_BINARY: [u8; 5] = [0x00, 0xB0, 0x82, 0x00, 0x80];

/// A card's test commands, its options, and the gains of the bench. `docs/card-tests.md` describes the file.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
pub struct Declaration {
    #[serde(rename = "format")]
    _format: i64,
    #[serde(rename = "type")]
    card_type: Option<CardType>,
    pub(super) slot_marker: Option<bool>,
    pub(super) unmatched_afi: Option<u8>,
    pub(super) divisors: Option<Vec<u32>>,
    pub(super) divisors_from_card: Option<Vec<u32>>,
    command1: Option<TestCommand>,
    command2: Option<TestCommand>,
    command3: Option<TestCommand>,
    long_command: Option<TestCommand>,
    field: Vec<Gain>,
    pub(super) passport: Passport,
    pub(super) baseline: Baseline,
}

/// The test commands of ISO/IEC 10373-6, 3.2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum CommandId {
    /// A short response.
    One,
    /// A response that needs chaining.
    Two,
    /// Takes longer than FWT.
    Three,
    /// The longest response that the card has.
    Long,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct TestCommand {
    pub(super) apdu: Hex,
    pub(super) response: Option<Hex>,
    #[serde(default)]
    pub(super) setup: Vec<Hex>,
    /// It goes through Basic Access Control.
    #[serde(default)]
    pub(super) secure: bool,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(try_from = "String")]
pub(super) struct Hex(pub(super) Vec<u8>);

impl TryFrom<String> for Hex {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        words::bytes(&text)
            .and_then(|bytes| if bytes.is_empty() { Err("give at least one byte".into()) } else { Ok(Self(bytes)) })
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Gain {
    strength: f64,
    gain: f64,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(try_from = "PassportTable")]
pub(super) struct Passport {
    pub(super) keys: Option<Keys>,
    pub(super) active_authentication: bool,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, default)]
struct PassportTable {
    number: Option<String>,
    birth: Option<String>,
    expiry: Option<String>,
    active_authentication: bool,
}

impl TryFrom<PassportTable> for Passport {
    type Error = &'static str;

    fn try_from(table: PassportTable) -> Result<Self, Self::Error> {
        let is_date = |date: &str| date.len() == 6 && date.chars().all(|c| c.is_ascii_digit() || c == '<');
        let is_number =
            |number: &str| !number.is_empty() && number.chars().all(|c| c.is_ascii_alphanumeric() || c == '<');
        let keys = match (table.number, table.birth, table.expiry) {
            (None, None, None) => None,
            (Some(number), Some(birth), Some(expiry)) if is_number(&number) && is_date(&birth) && is_date(&expiry) => {
                Some(Keys::of_document([&number.to_uppercase(), &birth, &expiry]))
            }
            _ => return Err("give number, birth and expiry as in the MRZ, without check digits; dates are YYMMDD"),
        };
        Ok(Self { keys, active_authentication: table.active_authentication })
    }
}

impl Declaration {
    /// Reads a TOML file.
    pub fn load(path: &Path) -> Result<Self, ScriptError> {
        let origin = path.display().to_string();
        Self::from_toml(&origin, &read_small(path).map_err(|problem| ScriptError::new(&origin, &problem))?)
    }

    /// From the bytes of a TOML file. `origin` names it in errors.
    pub fn from_toml(origin: &str, bytes: &[u8]) -> Result<Self, ScriptError> {
        let declaration =
            parse_versioned::<Self>(bytes).and_then(|declaration| declaration.check().map(|()| declaration));
        declaration.map_err(|problem| ScriptError::new(origin, &problem))
    }

    /// That of a reference card. With `as_passport`, the commands that Annex L lays down are left to it.
    pub fn of_reference(options: &CardOptions, as_passport: bool) -> Self {
        let command = |apdu: &[u8], data: Vec<u8>| {
            let response = Some(Hex([data, vec![0x90, 0]].concat()));
            Some(TestCommand { apdu: Hex(apdu.to_vec()), response, ..TestCommand::default() })
        };
        let counting = |length: u16| {
            command(&[[0x80, 0x20], length.to_be_bytes()].concat(), (0..length).map(|byte| byte as u8).collect())
        };
        let checked = command(&[0x80, 0x10, 0, 0, 4, 1, 2, 3, 4], CardType::A.crc(&[1, 2, 3, 4]).to_vec());
        Self {
            card_type: Some(options.card_type()),
            divisors: Some(options.rates().map(BitRate::divisor).collect()),
            command1: checked.filter(|_| !as_passport),
            command2: counting(30).filter(|_| !as_passport),
            command3: command(&[0x80, 0x30, 0, 0], Vec::new()),
            long_command: counting(4096),
            passport: Passport {
                keys: options.has_bac().then(|| Keys::of_document(SPECIMEN)),
                active_authentication: true,
            },
            baseline: Baseline { threshold: Some(CardOptions::THRESHOLD), ..Baseline::default() },
            ..Self::default()
        }
    }

    /// Fills in the commands of ISO/IEC 10373-6, L.7, where no others are declared.
    pub fn with_passport_commands(mut self) -> Self {
        self.command1.get_or_insert(TestCommand { apdu: Hex(PASSPORT_COMMAND1.to_vec()), ..TestCommand::default() });
        let (apdu, setup) = (Hex(READ_BINARY.to_vec()), vec![Hex(SELECT_APPLICATION.to_vec())]);
        self.command2.get_or_insert(TestCommand { apdu, response: None, setup, secure: self.passport.keys.is_some() });
        self
    }

    /// The type, if it is declared.
    pub fn card_type(&self) -> Option<CardType> {
        self.card_type
    }

    /// The test commands in one line, for a report.
    pub fn commands(&self) -> String {
        let shown = |(number, test)| Some(format!("{number}: {}", words::shown(&self.command(test).ok()?.apdu.0)));
        [(1, CommandId::One), (2, CommandId::Two), (3, CommandId::Three)]
            .into_iter()
            .filter_map(shown)
            .collect::<Vec<_>>()
            .join("; ")
    }

    pub(super) fn command(&self, test: CommandId) -> Result<TestCommand, String> {
        let harmless = || TestCommand { apdu: Hex(HARMLESS_COMMAND.to_vec()), ..TestCommand::default() };
        let (command, wanted) = match test {
            CommandId::One => return Ok(self.command1.clone().unwrap_or_else(harmless)),
            CommandId::Two => (self.command2.as_ref(), "command2, whose response needs chaining"),
            CommandId::Three => (self.command3.as_ref(), "command3, which makes the card ask for more time"),
            CommandId::Long => {
                (self.long_command.as_ref().or(self.command2.as_ref()), "command2, whose response needs chaining")
            }
        };
        command.cloned().ok_or_else(|| format!("it needs {wanted}; declare one in the file given to --card"))
    }

    pub(super) fn gain_for(&self, strength: f64) -> Option<f64> {
        self.field.iter().find(|point| (point.strength - strength).abs() < 0.01).map(|point| point.gain)
    }

    /// The field is taken to follow the gain from the nearest strength that is declared.
    pub(super) fn gain_near(&self, strength: f64) -> Option<f64> {
        let steps = self.field.iter().map(|point| (decibels(strength / point.strength), point.gain));
        steps
            .min_by(|one, other| one.0.abs().total_cmp(&other.0.abs()))
            .map(|(step, gain)| ((gain + step) * 100.0).round() / 100.0)
    }

    pub(super) fn strongest_field(&self) -> Option<f64> {
        self.field.iter().map(|point| point.strength).max_by(f64::total_cmp)
    }

    fn check(&self) -> Result<(), String> {
        let commands = || [&self.command1, &self.command2, &self.command3, &self.long_command].into_iter().flatten();
        let problem = if self.command1.as_ref().is_some_and(|command| command.secure || !command.setup.is_empty()) {
            "command1 must work straight after activation; take out its setup and secure"
        } else if commands()
            .any(|command| command.secure && (self.passport.keys.is_none() || command.response.is_some()))
        {
            "a secure command needs number, birth and expiry under [passport], and cannot declare a response"
        } else if self
            .divisors
            .iter()
            .chain(&self.divisors_from_card)
            .flatten()
            .any(|&divisor| BitRate::from_divisor(divisor).is_none())
        {
            "divisors may hold only 128, 64, 32, 16, 8, 4 and 2"
        } else if self.field.iter().any(|point| !(point.strength > 0.0 && point.gain.is_finite())) {
            "each field needs a strength above 0 in A/m, and a gain in dB"
        } else if !self.baseline.is_valid() {
            "under [baseline], com and sod are SHA-256 hashes of 64 digits, and threshold is above 0 in A/m"
        } else {
            return Ok(());
        };
        Err(problem.to_owned())
    }
}
