//! One step as text: `ACTION word key=value -> ANSWER | OTHER ANSWER`.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::str::FromStr;

use proxscope_decoders::Periods;

use super::words;
use crate::check::profile::with_points;

/// A step, split into its parts.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Line {
    /// What the tester does.
    pub(crate) action: Phrase,
    /// The answers of which one must come. Empty if the line has no arrow.
    pub(crate) expected: Vec<Phrase>,
}

impl Line {
    /// Splits `text`. The error is a message for its author.
    pub(crate) fn parse(text: &str) -> Result<Self, String> {
        let (action, expected) = text.split_once("->").map_or((text, None), |(action, rest)| (action, Some(rest)));
        let expected: Vec<_> = expected.into_iter().flat_map(|rest| rest.split('|')).map(Phrase::new).collect();
        let action = Phrase::new(action);
        match action.words.is_empty() || expected.iter().any(|phrase| phrase.words.is_empty()) {
            true => Err("a step reads `ACTION` or `ACTION -> ANSWER | ANSWER`, with no part left empty".to_owned()),
            false => Ok(Self { action, expected }),
        }
    }
}

/// Words and `key=value` options. Each reader takes out what it reads, so that [`finish`](Self::finish) can refuse
/// whatever was not understood. Errors are messages for the script's author.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Phrase {
    text: String,
    words: Vec<String>,
    options: Vec<(String, String)>,
}

impl Phrase {
    pub(super) fn new(text: &str) -> Self {
        let options = text.split_whitespace().filter_map(|word| word.split_once('='));
        Self {
            text: text.split_whitespace().collect::<Vec<_>>().join(" "),
            words: text.split_whitespace().filter(|word| !word.contains('=')).map(str::to_owned).collect(),
            options: options.map(|(key, value)| (key.to_owned(), value.to_owned())).collect(),
        }
    }

    /// As it was written.
    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    /// Takes the next word, if `read` makes something of it.
    pub(crate) fn next<T>(&mut self, read: impl FnOnce(&str) -> Option<T>) -> Option<T> {
        read(self.words.first()?).inspect(|_| drop(self.words.remove(0)))
    }

    /// Takes all the words that are left, joined by spaces.
    pub(crate) fn rest(&mut self) -> String {
        std::mem::take(&mut self.words).join(" ")
    }

    /// Takes the word `name` from anywhere, and says whether it was there.
    pub(crate) fn flag(&mut self, name: &str) -> bool {
        self.words.iter().position(|word| word == name).map(|index| self.words.remove(index)).is_some()
    }

    /// Takes the option `key`. `wanted` describes the values that `read` accepts.
    pub(crate) fn option<T>(
        &mut self,
        key: &str,
        wanted: &str,
        read: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Option<T>, String> {
        let Some(index) = self.options.iter().position(|(name, _)| name == key) else { return Ok(None) };
        let (_, value) = self.options.remove(index);
        read(&value).map(Some).ok_or_else(|| format!("{key} cannot be {value:?}; give {wanted}"))
    }

    /// Takes an option that is a number in `range`.
    pub(crate) fn number<T: FromStr + PartialOrd + Display>(
        &mut self,
        key: &str,
        range: RangeInclusive<T>,
    ) -> Result<Option<T>, String> {
        let wanted = format!("a number from {} to {}", range.start(), range.end());
        self.option(key, &wanted, |value| with_points(value).parse().ok().filter(|number| range.contains(number)))
    }

    /// Takes an option that is a time.
    pub(crate) fn time(&mut self, key: &str) -> Result<Option<Periods>, String> {
        self.option(key, "a time of up to 60s, such as 5ms, 86us or 1172/fc", words::time)
    }

    /// Takes the next word as a time.
    pub(crate) fn next_time(&mut self) -> Result<Periods, String> {
        self.next(words::time).ok_or_else(|| "give a time of up to 60s, such as 5ms, 86us or 1172/fc".to_owned())
    }

    /// Refuses what is left.
    pub(crate) fn finish(&self) -> Result<(), String> {
        match self.words.first().or(self.options.first().map(|(key, _)| key)) {
            Some(word) => Err(format!("{word:?} means nothing here, or is given twice")),
            None => Ok(()),
        }
    }

    pub(super) fn into_parts(self) -> (String, Vec<(String, String)>) {
        (self.words.join(" "), self.options)
    }
}

/// A test of a fact: `nad`, `!nad`, `levels=1`, `levels>=2` or `levels<3`. A number, `true` or `false` stands for itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Condition {
    pub(super) fact: String,
    range: RangeInclusive<u32>,
    is_negated: bool,
}

impl Condition {
    pub(super) fn parse(text: &str, facts: &[&str]) -> Result<Self, String> {
        let (is_negated, test) = text.strip_prefix('!').map_or((false, text), |rest| (true, rest));
        let (fact, comparison) = test.split_at(test.find(['=', '<', '>']).unwrap_or(test.len()));
        let (sign, number) = comparison.split_at(comparison.find(|c: char| c.is_ascii_digit()).unwrap_or(0));
        let range = match (sign, number.parse()) {
            _ if comparison.is_empty() => 1..=u32::MAX,
            ("=", Ok(number)) => number..=number,
            (">=", Ok(number)) => number..=u32::MAX,
            ("<", Ok(number @ 1..)) => 0..=number - 1,
            _ => return Err(format!("cannot read the condition {text:?}; compare with =, >= or <, without spaces")),
        };
        match facts.contains(&fact) || constant(fact).is_some() {
            true => Ok(Self { fact: fact.to_owned(), range, is_negated }),
            false => Err(format!("there is no fact {fact:?}; there are {}", facts.join(", "))),
        }
    }

    pub(super) fn holds_for(&self, value: u32) -> bool {
        self.range.contains(&value) != self.is_negated
    }
}

pub(super) fn constant(fact: &str) -> Option<u32> {
    fact.parse().ok().or(fact.parse::<bool>().ok().map(u32::from))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_not_read_is_refused() {
        let mut line = Line::parse("RATS cid=3 fsid=8 -> ATS | mute").unwrap();
        assert!(line.action.flag("RATS"));
        assert_eq!((line.action.number("cid", 0..=14), line.expected.len()), (Ok(Some(3)), 2));
        assert!(line.action.finish().unwrap_err().contains("fsid"));
        assert!(Line::parse("REQA ->").is_err());
    }

    #[test]
    fn conditions_compare_facts() {
        let holds = |text| [0, 1, 2].map(|value| Condition::parse(text, &["n"]).unwrap().holds_for(value));
        assert_eq!([holds("n"), holds("!n")], [[false, true, true], [true, false, false]]);
        assert_eq!(
            [holds("n>=2"), holds("n<2"), holds("n=1")],
            [[false, false, true], [true, true, false], [false, true, false]]
        );
        assert!(Condition::parse("n>x", &["n"]).is_err() && Condition::parse("m", &["n"]).is_err());
    }
}
