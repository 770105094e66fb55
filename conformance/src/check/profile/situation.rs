//! What a limit may depend on.

use std::fmt;

use proxscope_decoders::{BitRate, CardType, Side};
use serde::{Deserialize, Serialize};

use crate::Rule;

/// The kinds of exchange that have limits of their own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Case {
    /// The answer to a request, ANTICOLLISION or SELECT.
    Selection,
    /// The answer to RATS.
    Rats,
    /// The answer to PPS.
    Pps,
    /// The answer to S(DESELECT).
    Deselect,
    /// The answer to S(PARAMETERS).
    Parameters,
    /// The answer to any other block, to ATTRIB or to HLTB.
    Block,
    /// The answer to a command from outside the standard.
    Proprietary,
    /// A request that follows a request of the other type.
    AfterRequest,
    /// A request that follows any other command of the other type.
    AfterCommand,
    /// The first request after the field came on.
    AfterFieldOn,
}

impl Case {
    pub(super) fn occurs_in(self, rule: Rule) -> bool {
        match self {
            Self::Selection | Self::Block | Self::Deselect if rule == Rule::BFwt => true,
            Self::Rats | Self::Block if matches!(rule, Rule::RetryDelay | Rule::ResetDelay) => true,
            Self::Selection | Self::Deselect if rule == Rule::ReleaseGap => true,
            Self::AfterRequest | Self::AfterCommand | Self::AfterFieldOn => rule == Rule::PollingGap,
            Self::Selection | Self::Proprietary => matches!(rule, Rule::AFdtPicc | Rule::BTr0),
            _ => matches!(rule, Rule::AFdtPicc | Rule::BTr0 | Rule::Fwt),
        }
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Selection => "during selection",
            Self::Rats => "after RATS",
            Self::Pps => "after PPS",
            Self::Deselect => "after S(DESELECT)",
            Self::Parameters => "after S(PARAMETERS)",
            Self::Block => "after a block, ATTRIB or HLTB",
            Self::Proprietary => "after a proprietary command",
            Self::AfterRequest => "after the other type's request",
            Self::AfterCommand => "after the other type's command",
            Self::AfterFieldOn => "after the field comes on",
        })
    }
}

/// A measured or negotiated value that a limit's formula may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Variable {
    /// `t1` of the same pause, in 1/fc.
    T1,
    /// `t2` of the same pause.
    T2,
    /// `t4` of the same pause.
    T4,
    /// `t5` of the same pause.
    T5,
    /// `t6` of the same pause.
    T6,
    /// `residual`: the carrier left in the same pause, in percent.
    Residual,
    /// `tf` of the same pulse, in 1/fc.
    Tf,
    /// `tr` of the same pulse.
    Tr,
    /// `H`: the field strength, in A/m rms.
    FieldStrength,
    /// `last_bit` of the reader's frame, 0 or 1.
    LastBit,
    /// `reader_etu`: the length of a bit of the reader's frame, in 1/fc.
    ReaderEtu,
    /// `fwi`, 0 to 14.
    Fwi,
    /// `wtxm`, which is 1 unless an extension was granted.
    Wtxm,
    /// `sfgi`, 1 to 14.
    Sfgi,
}

const VARIABLES: usize = Variable::Sfgi as usize + 1;

impl Variable {
    /// Its name in formulas.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::T1 => "t1",
            Self::T2 => "t2",
            Self::T4 => "t4",
            Self::T5 => "t5",
            Self::T6 => "t6",
            Self::Residual => "residual",
            Self::Tf => "tf",
            Self::Tr => "tr",
            Self::FieldStrength => "H",
            Self::LastBit => "last_bit",
            Self::ReaderEtu => "reader_etu",
            Self::Fwi => "fwi",
            Self::Wtxm => "wtxm",
            Self::Sfgi => "sfgi",
        }
    }
}

/// The circumstances of a value, which choose its limits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Situation {
    pub(super) card_type: CardType,
    pub(crate) from: Side,
    pub(super) rate: BitRate,
    pub(super) case: Option<Case>,
    pub(super) code: u8,
    variables: [Option<(f64, f64)>; VARIABLES],
}

impl Situation {
    /// A value for which `from` is responsible, in a frame of this type and rate.
    pub fn new(card_type: CardType, from: Side, rate: BitRate) -> Self {
        Self { card_type, from, rate, case: None, code: 0, variables: [None; VARIABLES] }
    }

    /// With `variable` known to within `uncertainty`. A limit that needs a variable which is not given is left out.
    pub fn with(mut self, variable: Variable, value: f64, uncertainty: f64) -> Self {
        self.variables[variable as usize] = Some((value, uncertainty));
        self
    }

    pub(crate) fn with_exact(self, variable: Variable, value: impl Into<f64>) -> Self {
        self.with(variable, value.into(), 0.0)
    }

    pub(crate) fn in_case(self, case: Case) -> Self {
        Self { case: Some(case), ..self }
    }

    /// With the negotiated code of the minimum TR0, TR1 or TR2.
    pub(crate) fn with_code(self, code: u8) -> Self {
        Self { code, ..self }
    }

    /// A variable's value and uncertainty.
    pub(super) fn get(&self, variable: Variable) -> Option<(f64, f64)> {
        self.variables[variable as usize]
    }
}
