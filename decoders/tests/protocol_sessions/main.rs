//! Scripted conversations, whole and with frames lost.

mod activation;
mod blocks;
mod others;

use proxscope_decoders::protocol::{Card, CardState, Completeness, Meaning, Message, Name, Session};
use proxscope_decoders::{BitRate, CardType, Event, Frame, FrameError, SampleTime, Side};

const SELECT: &str = ">26 <0400 >9320 <0102030404 >93700102030404+ <20+";
const ACTIVATE: &str = ">26 <0400 >93700102030404+ <20+ >e080+ <0578778102+";
const ATQB: &str = ">050000+ <500a0b0c0d00000000778371+";

/// `>` is the reader and `<` the card; then hex; `+` adds the CRC, and `!` a wrong one.
fn event(card_type: CardType, word: &str) -> Event {
    let at = SampleTime::default();
    let from = match word {
        "gap" => return Event::Gap { at, lost: 1 },
        "off" => return Event::Field { at, on: false },
        _ if word.starts_with('>') => Side::Pcd,
        _ => Side::Picc,
    };
    let hex = word[1..].trim_end_matches(['+', '!']);
    let bytes: Vec<_> = (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap()).collect();
    let data = if word.ends_with(['+', '!']) { card_type.with_crc(&bytes) } else { bytes };
    let mut frame = Frame::new(card_type, from, BitRate::FC_128, data);
    if word.ends_with('!') {
        *frame.data.last_mut().unwrap() ^= 1;
        frame.mark(FrameError::Crc);
    }
    Event::Frame(Box::new(frame))
}

struct Run {
    meanings: Vec<Meaning>,
    session: Session,
}

/// Plays `setup` and then `script`, and keeps the meanings of `script`.
fn run(card_type: CardType, setup: &str, script: &str) -> Run {
    let mut session = Session::new();
    let mut play = |words: &str| -> Vec<_> {
        words.split_whitespace().filter_map(|word| session.push(&event(card_type, word))).collect()
    };
    play(setup);
    Run { meanings: play(script), session }
}

fn a(setup: &str, script: &str) -> Run {
    run(CardType::A, setup, script)
}

fn b(setup: &str, script: &str) -> Run {
    run(CardType::B, setup, script)
}

impl Run {
    fn last(&self) -> &Meaning {
        self.meanings.last().unwrap()
    }

    /// The card as it was before the last frame.
    fn before(&self) -> Card {
        self.last().card.unwrap()
    }

    fn names(&self) -> String {
        self.meanings.iter().map(|meaning| meaning.name().as_str()).collect::<Vec<_>>().join(" ")
    }

    fn apdus(&self) -> Vec<(&[u8], Completeness)> {
        self.meanings
            .iter()
            .flat_map(|meaning| &meaning.apdu)
            .map(|apdu| (&apdu.bytes[..], apdu.completeness))
            .collect()
    }
}
