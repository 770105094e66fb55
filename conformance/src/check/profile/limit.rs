//! One row of a profile.

use std::sync::Arc;

use proxscope_decoders::{CardType, Side};

use super::formula::Formula;
use super::{Case, Situation};
use crate::Rule;
use crate::check::finding::device;

const LATER_ANSWERS: [Case; 6] =
    [Case::Rats, Case::Pps, Case::Deselect, Case::Parameters, Case::Block, Case::Proprietary];

/// The situations that a row is for. What it does not name may be anything.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Scope {
    pub from: Option<Side>,
    pub card_type: Option<CardType>,
    pub divisors: Vec<u32>,
    pub cases: Vec<Case>,
    pub code: Option<u8>,
}

impl Scope {
    pub(super) fn holds(&self, situation: &Situation) -> bool {
        self.from.is_none_or(|from| from == situation.from)
            && self.card_type.is_none_or(|card_type| card_type == situation.card_type)
            && (self.divisors.is_empty() || self.divisors.contains(&situation.rate.divisor()))
            && (self.cases.is_empty() || situation.case.is_some_and(|case| self.cases.contains(&case)))
            && self.code.is_none_or(|code| code == situation.code)
    }

    /// Whether it holds wherever `other` does.
    pub(super) fn covers(&self, other: &Self) -> bool {
        fn covers<T: PartialEq>(wide: &[T], narrow: &[T]) -> bool {
            wide.is_empty() || (!narrow.is_empty() && narrow.iter().all(|item| wide.contains(item)))
        }
        covers(self.from.as_slice(), other.from.as_slice())
            && covers(self.card_type.as_slice(), other.card_type.as_slice())
            && covers(&self.divisors, &other.divisors)
            && covers(&self.cases, &other.cases)
            && covers(self.code.as_slice(), other.code.as_slice())
    }
}

/// What a row says of one end of the range.
#[derive(Clone, Debug)]
pub(super) enum Bound {
    /// Nothing: other rows decide.
    Unstated,
    /// That there is no limit at this end.
    Lifted,
    At(Box<Formula>),
}

impl Bound {
    pub(super) fn is_stated(&self) -> bool {
        !matches!(self, Self::Unstated)
    }

    fn text(&self) -> Option<&str> {
        match self {
            Self::Unstated => None,
            Self::Lifted => Some("none"),
            Self::At(formula) => Some(&formula.text),
        }
    }
}

/// One row of a profile: a rule's limits in some situations, and where they come from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Limit {
    /// Its rule.
    pub rule: Rule,
    /// Where it is laid down.
    pub clause: Arc<str>,
    /// The document in which it was seen, or "from memory, unconfirmed".
    pub source: String,
    /// Failing it does not fail the device.
    pub advisory: bool,
    /// The rule is not checked here.
    pub off: bool,
    /// The name of the profile that it was written in.
    pub profile: String,
    /// The range repeats upwards at this spacing.
    pub grid: Option<f64>,
    pub(super) scope: Scope,
    /// The minimum and the maximum.
    pub(super) bounds: [Bound; 2],
    /// How many profiles lie under its own.
    pub(super) layer: usize,
}

impl Limit {
    /// The formula of its minimum.
    pub fn min(&self) -> Option<&str> {
        self.bounds[0].text()
    }

    /// The formula of its maximum.
    pub fn max(&self) -> Option<&str> {
        self.bounds[1].text()
    }

    /// Where it applies, in words: `reader, fc/64 /32`, or `always`.
    pub fn applies_to(&self) -> String {
        let Scope { from, card_type, divisors, cases, code } = &self.scope;
        let words = |words: Vec<String>, joint| (!words.is_empty()).then(|| words.join(joint));
        let parts = [
            from.map(|from| device(from).to_owned()),
            card_type.map(|card_type| format!("Type {card_type}")),
            words(divisors.iter().map(u32::to_string).collect(), " /").map(|divisors| format!("fc/{divisors}")),
            match cases.len() == LATER_ANSWERS.len() && LATER_ANSWERS.iter().all(|case| cases.contains(case)) {
                true => Some("after selection".to_owned()),
                false => words(cases.iter().map(Case::to_string).collect(), " or "),
            },
            code.map(|code| match (self.rule, code) {
                (Rule::AFdtPicc, 0) => "with the reader at fc/128".to_owned(),
                (Rule::AFdtPicc, _) => "with the reader above fc/128".to_owned(),
                _ => format!("code {code}"),
            }),
        ];
        words(parts.into_iter().flatten().collect(), ", ").unwrap_or_else(|| "always".to_owned())
    }

    /// What it demands, in words: `10*etu to 11*etu`, `at least 7000/fc`.
    pub fn demand(&self) -> String {
        let range = match (self.min(), self.max()) {
            _ if self.off => return "not checked".to_owned(),
            (Some("none"), Some("none")) => "no limit".to_owned(),
            (Some("none"), None) => "no minimum".to_owned(),
            (None, Some("none")) => "no maximum".to_owned(),
            (Some(min), None | Some("none")) => format!("at least {min}"),
            (None | Some("none"), Some(max)) => format!("at most {max}"),
            (Some(min), Some(max)) => format!("{min} to {max}"),
            (None, None) if self.rule.unit().is_some() => "the same limits".to_owned(),
            (None, None) => "checked".to_owned(),
        };
        self.grid.map_or_else(|| range.clone(), |grid| format!("{range}, or any multiple of {grid}/fc later"))
    }

    /// Whether it only says how the rule counts, and sets no limit.
    pub(super) fn is_switch(&self) -> bool {
        !self.bounds.iter().any(Bound::is_stated)
    }
}
