//! Conversations written as text, for the rules that need no samples.

use proxscope_conformance::{Finding, Profile};
use proxscope_decoders::{BitRate, CardType, Event, Frame, Reception, SampleRate, SampleTime, Side, Verifier};

use crate::air::{bytes, check};

/// Frames parted by spaces: `>` from the reader or `<` from the card, then hex. A CRC is added unless `.` follows.
pub(crate) fn frames(card_type: CardType, script: &str) -> Vec<Frame> {
    let frame = |(index, word): (usize, &str)| {
        let from = if word.starts_with('>') { Side::Pcd } else { Side::Picc };
        let data = word[1..].strip_suffix('.').map_or_else(|| card_type.with_crc(&bytes(&word[1..])), bytes);
        let mut frame = Frame::new(card_type, from, BitRate::FC_128, data);
        frame.bits = if frame.bits == 8 && from == Side::Pcd { 7 } else { frame.bits };
        frame.start = SampleTime::at_sample(100_000 * index as u64);
        frame.reception = Some(Reception::new(1.0, 0.1, 30.0, true));
        frame
    };
    script.split_whitespace().enumerate().map(frame).collect()
}

/// `frames` as the decoder would mark them.
pub(crate) fn events(frames: impl IntoIterator<Item = Frame>) -> Vec<Event> {
    let mut verifier = Verifier::default();
    let verified = |mut frame| {
        verifier.verify(&mut frame);
        Event::Frame(Box::new(frame))
    };
    frames.into_iter().map(verified).collect()
}

/// Each failure as `side rule`.
pub(crate) fn charges(findings: &[Finding]) -> Vec<String> {
    let failures = findings.iter().filter(|finding| finding.is_failure());
    failures.map(|failure| format!("{} {}", failure.side(), failure.rule())).collect()
}

pub(crate) fn findings(events: &[Event]) -> Vec<Finding> {
    check(events, &Profile::default(), SampleRate::CARRIER)
}
