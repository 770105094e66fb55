//! Filters and searches: words that must all match.

use proxscope_decoders::protocol::parse_hex;
use proxscope_decoders::{CardType, Side};

use super::entry::Entry;

#[derive(Clone, Debug, PartialEq)]
enum Term {
    From(Side),
    Type(CardType),
    Errors,
    Violations,
    /// These bytes in a row.
    Bytes(Vec<u8>),
    /// Part of a name, a summary, an error or a broken rule.
    Text(String),
}

/// An empty query matches everything.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Query {
    pub(crate) text: String,
    /// Each term, and whether it must hold or must not.
    terms: Vec<(Term, bool)>,
}

impl Query {
    pub(crate) fn new(text: &str) -> Self {
        let mut terms: Vec<(Term, bool)> = Vec::new();
        for word in text.to_lowercase().split_whitespace() {
            let (word, wanted) = word.strip_prefix('!').map_or((word, true), |rest| (rest, false));
            match (Term::new(word), terms.last_mut()) {
                _ if word.is_empty() => {}
                // "93 20" is one run of bytes, as the list shows it.
                (Term::Bytes(more), Some((Term::Bytes(run), _))) if wanted => run.extend(more),
                (term, _) => terms.push((term, wanted)),
            }
        }
        Self { text: text.trim().to_owned(), terms }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.terms.is_empty()
    }

    pub(crate) fn matches(&self, entry: &Entry) -> bool {
        self.terms.iter().all(|(term, wanted)| term.matches(entry) == *wanted)
    }
}

impl Term {
    fn new(word: &str) -> Self {
        match word {
            "reader" | "pcd" => Self::From(Side::Pcd),
            "card" | "picc" => Self::From(Side::Picc),
            "type:a" => Self::Type(CardType::A),
            "type:b" => Self::Type(CardType::B),
            "error" | "errors" => Self::Errors,
            "violation" | "violations" => Self::Violations,
            _ => parse_hex(word)
                .filter(|bytes| !bytes.is_empty())
                .map_or_else(|| Self::Text(word.to_owned()), Self::Bytes),
        }
    }

    fn matches(&self, entry: &Entry) -> bool {
        let frame = entry.frame().map(|(frame, _)| frame);
        match self {
            Self::From(side) => frame.is_some_and(|frame| frame.from == *side),
            Self::Type(card_type) => frame.is_some_and(|frame| frame.card_type == *card_type),
            Self::Errors => frame.is_some_and(|frame| !frame.errors.is_empty()),
            Self::Violations => entry.has_breach(),
            Self::Bytes(run) => frame.is_some_and(|frame| frame.data.windows(run.len()).any(|part| part == run)),
            Self::Text(word) => {
                let has = |text: &str| text.to_ascii_lowercase().contains(word);
                has(entry.name())
                    || entry.breaches().any(|finding| has(finding.rule().as_str()))
                    || entry.frame().is_some_and(|(frame, meaning)| {
                        frame.errors.iter().any(|error| has(&error.to_string())) || has(&meaning.summary())
                    })
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use proxscope_decoders::protocol::Session;
    use proxscope_decoders::{BitRate, Event, Frame};

    use super::*;
    use crate::Observation;

    #[test]
    fn every_word_must_match() {
        let rats = Frame::new(CardType::A, Side::Pcd, BitRate::FC_128, vec![0xe0, 0x80, 0x31, 0x73]);
        let meaning = Session::new().push_frame(&rats);
        let entry = Entry::new(Observation::new(Event::Frame(Box::new(rats)), Some(meaning), Vec::new()), None);
        for query in ["", "Rats", "reader type:a", "e0 80", "0x8031", "e0:80", "fsd", "!card !errors", "!", "!e0 31"] {
            assert!(Query::new(query).matches(&entry), "{query}");
        }
        for query in ["card", "rats type:b", "e0 31", "0803", "errors", "violations", "!rats", "é"] {
            assert!(!Query::new(query).matches(&entry), "{query}");
        }
    }
}
