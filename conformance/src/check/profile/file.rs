//! The TOML form of a profile. Errors are messages for its author.

use proxscope_decoders::text::printable;
use proxscope_decoders::{BitRate, CardType, Side};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::{Spanned, Value};

use super::formula::Formula;
use super::limit::{Bound, Scope};
use super::{Case, Limit, Situation};
use crate::Rule;
use crate::check::finding::device;

const FORMAT: i64 = 1;
/// Each row copies what it inherits, and each measurement looks through the rows, so all three are bounded.
const MOST_ROWS: usize = 1000;
const LONGEST_LIST: usize = 32;
const LONGEST_TEXT: usize = 1000;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct File {
    #[serde(rename = "format")]
    _format: i64,
    pub name: Option<String>,
    pub description: Option<String>,
    pub extends: Option<String>,
    #[serde(default)]
    limit: Vec<Spanned<Row>>,
}

/// A `[[limit]]`, or one of its `rows`, which takes from it whatever it does not say itself.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Row {
    rule: Option<String>,
    from: Option<Side>,
    #[serde(rename = "type")]
    card_type: Option<CardType>,
    divisor: Option<Value>,
    case: Option<Value>,
    code: Option<u8>,
    min: Option<Value>,
    max: Option<Value>,
    grid: Option<f64>,
    advisory: Option<bool>,
    off: Option<bool>,
    clause: Option<String>,
    source: Option<String>,
    #[serde(default)]
    rows: Vec<Spanned<Row>>,
}

fn on_line(text: &str, offset: usize, problem: &str) -> String {
    format!("line {}: {problem}", 1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count())
}

/// Reads any of our TOML formats. The error is a message for the file's author.
pub(super) fn parse<T: DeserializeOwned>(text: &str) -> Result<T, String> {
    let explain = |error: toml::de::Error| on_line(text, error.span().map_or(0, |span| span.start), error.message());
    // The version comes first, because a later format may have keys that this one refuses.
    match text.parse::<toml::Table>().map_err(explain)?.get("format") {
        Some(Value::Integer(FORMAT)) => toml::from_str(text).map_err(explain),
        Some(Value::Integer(other @ 2..)) => {
            Err(format!("it is in format {other}, and this proxscope reads format {FORMAT}; use a newer proxscope"))
        }
        _ => Err(format!("it must begin with the line `format = {FORMAT}`")),
    }
}

impl File {
    /// Its rows, as those of `profile`, which has `layer` others under it.
    pub(super) fn limits(&self, text: &str, profile: &str, layer: usize) -> Result<Vec<Limit>, String> {
        let mut limits = Vec::new();
        for table in &self.limit {
            let rows = &table.get_ref().rows;
            for row in if rows.is_empty() { std::slice::from_ref(table) } else { rows } {
                let limit = match row.get_ref().rows.is_empty() {
                    _ if limits.len() == MOST_ROWS => Err(format!("a profile may have at most {MOST_ROWS} limits")),
                    true => row.get_ref().under(table.get_ref()).into_limit(profile, layer),
                    false => Err("a row cannot have rows of its own".to_owned()),
                };
                limits.push(limit.map_err(|problem| on_line(text, row.span().start, &problem))?);
            }
        }
        Ok(limits)
    }
}

impl Row {
    fn under(&self, table: &Self) -> Self {
        Self {
            rule: self.rule.as_ref().or(table.rule.as_ref()).cloned(),
            from: self.from.or(table.from),
            card_type: self.card_type.or(table.card_type),
            divisor: self.divisor.as_ref().or(table.divisor.as_ref()).cloned(),
            case: self.case.as_ref().or(table.case.as_ref()).cloned(),
            code: self.code.or(table.code),
            min: self.min.as_ref().or(table.min.as_ref()).cloned(),
            max: self.max.as_ref().or(table.max.as_ref()).cloned(),
            grid: self.grid.or(table.grid),
            advisory: self.advisory.or(table.advisory),
            off: self.off.or(table.off),
            clause: self.clause.as_ref().or(table.clause.as_ref()).cloned(),
            source: self.source.as_ref().or(table.source.as_ref()).cloned(),
            rows: Vec::new(),
        }
    }

    fn into_limit(self, profile: &str, layer: usize) -> Result<Limit, String> {
        let name = self.rule.as_deref().ok_or("this limit names no rule; add one, such as `rule = \"b.egt\"`")?;
        let rule = name.parse::<Rule>().map_err(|error| error.to_string())?;
        let bounds = [bound(self.min.as_ref(), rule)?, bound(self.max.as_ref(), rule)?];
        let scope = self.scope(rule)?;
        self.check(rule, &bounds)?;
        try_out(&scope, &bounds)?;
        Ok(Limit {
            rule,
            scope,
            clause: short(&self.clause.unwrap_or_else(|| format!("profile {profile}"))).into(),
            source: short(&self.source.unwrap_or_else(|| format!("profile {profile}"))),
            advisory: self.advisory.unwrap_or(false),
            off: self.off.unwrap_or(false),
            profile: profile.to_owned(),
            grid: self.grid,
            bounds,
            layer,
        })
    }

    fn check(&self, rule: Rule, bounds: &[Bound; 2]) -> Result<(), String> {
        let has_bounds = bounds.iter().any(Bound::is_stated);
        if rule.unit().is_none() && has_bounds {
            return Err(format!("{rule} is a protocol rule and has no min or max; it takes `advisory` or `off`"));
        }
        if rule.unit().is_some() && !has_bounds && self.advisory.is_none() && self.off != Some(true) {
            return Err(format!("this limit on {rule} says nothing; give it `min`, `max`, `advisory` or `off = true`"));
        }
        if has_bounds && self.off == Some(true) {
            return Err(format!("{rule} cannot be off and have a min or max; remove one or the other"));
        }
        if self
            .grid
            .is_some_and(|grid| !(grid.is_normal() && grid > 0.0 && matches!(bounds, [Bound::At(_), Bound::At(_)])))
        {
            return Err("`grid` must be above zero, and needs both `min` and `max`".to_owned());
        }
        Ok(())
    }

    fn scope(&self, rule: Rule) -> Result<Scope, String> {
        let divisors: Vec<u32> = one_or_many(self.divisor.clone()).map_err(|problem| format!("divisor: {problem}"))?;
        if let Some(other) = divisors.iter().find(|&&divisor| BitRate::from_divisor(divisor).is_none()) {
            return Err(format!("there is no bit rate fc/{other}; a divisor is 128, 64, 32, 16, 8, 4 or 2"));
        }
        if self.code.is_some_and(|code| code > 3) {
            return Err("a code is 0, 1, 2 or 3".to_owned());
        }
        let cases: Vec<Case> = one_or_many(self.case.clone()).map_err(|problem| format!("case: {problem}"))?;
        if let Some(case) = cases.iter().find(|case| !case.occurs_in(rule)) {
            return Err(format!("{rule} has no case \"{case}\", so this limit would never apply"));
        }
        if self.code.is_some() && !matches!(rule, Rule::AFdtPicc | Rule::BTr0 | Rule::BTr1 | Rule::BTr2) {
            return Err(format!("{rule} has no code; remove it"));
        }
        if let Some(side) = only_side(rule).filter(|side| self.from == Some(side.other())) {
            return Err(format!("{rule} applies only to the {}; remove `from`", device(side)));
        }
        Ok(Scope { from: self.from, card_type: self.card_type, divisors, cases, code: self.code })
    }
}

/// A name or a clause, fit to be repeated in every record.
pub(super) fn short(text: &str) -> String {
    printable(&text.chars().take(LONGEST_TEXT).collect::<String>())
}

/// Works out the limits that need no measured value, at each rate, to catch those that nothing could meet.
fn try_out(scope: &Scope, bounds: &[Bound; 2]) -> Result<(), String> {
    let mut is_never_met = true;
    for rate in
        BitRate::ALL.into_iter().filter(|rate| scope.divisors.is_empty() || scope.divisors.contains(&rate.divisor()))
    {
        let situation = Situation::new(CardType::A, Side::Pcd, rate);
        let [min, max] = bounds.each_ref().map(|bound| match bound {
            Bound::At(formula) => formula.evaluate(&situation).ok().map(|(value, _)| value),
            _ => None,
        });
        if min.into_iter().chain(max).any(|value| !value.is_finite()) {
            return Err("this formula has no finite value".to_owned());
        }
        is_never_met &= min.zip(max).is_some_and(|(min, max)| min > max);
    }
    if is_never_met { Err("min is above max".to_owned()) } else { Ok(()) }
}

fn only_side(rule: Rule) -> Option<Side> {
    match rule {
        Rule::AFdtPicc | Rule::BTr0 | Rule::BTr1 | Rule::BSubcarrierOff | Rule::Fwt => Some(Side::Picc),
        Rule::AFdtPcd | Rule::ARequestGuard | Rule::BTr2 | Rule::Sfgt | Rule::PollingGap => Some(Side::Pcd),
        _ => None,
    }
}

fn one_or_many<T: for<'a> Deserialize<'a>>(value: Option<Value>) -> Result<Vec<T>, String> {
    let values = match value {
        Some(Value::Array(values)) if values.is_empty() => return Err("the list is empty".to_owned()),
        Some(Value::Array(values)) if values.len() > LONGEST_LIST => {
            return Err(format!("a list may have at most {LONGEST_LIST} items"));
        }
        Some(Value::Array(values)) => values,
        one => one.into_iter().collect(),
    };
    values.into_iter().map(|value| value.try_into().map_err(|error| error.message().to_owned())).collect()
}

fn bound(value: Option<&Value>, rule: Rule) -> Result<Bound, String> {
    let text = match value {
        None => return Ok(Bound::Unstated),
        Some(Value::String(text)) if text.trim() == "none" => return Ok(Bound::Lifted),
        Some(Value::String(text)) => text.trim().to_owned(),
        Some(Value::Integer(number)) => number.to_string(),
        Some(Value::Float(number)) if number.is_finite() => number.to_string(),
        Some(_) => return Err("a min or max is a number, a formula in quotes, or \"none\"".to_owned()),
    };
    Formula::parse(&text, rule).map(|formula| Bound::At(Box::new(formula)))
}
