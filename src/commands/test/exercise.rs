//! The Upper Tester of a PC/SC reader: it makes the reader send what a listening radio can judge.

use std::collections::BTreeSet;
use std::time::Duration;

use anyhow::Result;
use proxscope_conformance::report::Report;
use proxscope_conformance::{Finding, Rule, RuleKind};
use proxscope_decoders::{BitRate, CardType, Event, Side, Transmission};

use crate::device::pcsc::test_commands::{self, RATES, Refusal};
use crate::device::pcsc::{Error, PcscReader};
use crate::output;
use crate::pipeline::{Notice, Observation};

/// Each run of equal bits, and no command to any card.
const PATTERN: [u8; 8] = [0x00, 0xFF, 0x55, 0xAA, 0x0F, 0xF0, 0x33, 0xCC];
const FRAMING: [Rule; 5] = [Rule::BBitBoundary, Rule::BSofLow, Rule::BSofHigh, Rule::BEof, Rule::BEgt];
/// A SELECT of an application that no card has changes nothing. The long one has to be chained.
const NAME_LENGTHS: [u8; 2] = [5, 250];
const ROUNDS: usize = 3;
const POLLING_TIME: Duration = Duration::from_secs(1);

type Signalling = (CardType, BitRate);

/// What the reader was made to do.
#[derive(Default)]
pub(super) struct Exercise {
    had_card: bool,
    sent: Vec<Signalling>,
    refusal: Option<Refusal>,
}

/// The test frames that the radio heard.
#[derive(Default)]
pub(super) struct TestFrames(BTreeSet<Signalling>);

impl Exercise {
    pub(super) fn run(&mut self, reader: &mut PcscReader) -> Result<()> {
        match reader.activate() {
            Err(Error::NoCard) => std::thread::sleep(POLLING_TIME),
            activated => {
                self.had_card = true;
                activated.and_then(|()| (0..ROUNDS).try_for_each(|_| exchange(reader)))?;
            }
        }
        // These come last, since they may take the card out of the protocol.
        for signalling in [CardType::A, CardType::B].into_iter().flat_map(|one| RATES.map(|rate| (one, rate))) {
            let frame = Transmission::new(signalling.0, Side::Pcd, signalling.1, signalling.0.with_crc(&PATTERN));
            let command = test_commands::encode(&frame).map_err(anyhow::Error::msg)?;
            match (0..ROUNDS).try_for_each(|_| test_commands::send(reader, &command).map(drop)) {
                Ok(()) => self.sent.push(signalling),
                Err(Refusal::Unsupported) => {}
                Err(refusal) => {
                    self.refusal = Some(refusal);
                    break;
                }
            }
        }
        Ok(())
    }

    /// Tells the user and the report what the verdicts rest on.
    pub(super) fn describe(&self, heard: &TestFrames, report: &mut Report) {
        let list = |is_heard: bool| {
            let sent = self.sent.iter().filter(|one| heard.0.contains(one) == is_heard);
            sent.map(|(card_type, rate)| format!("{card_type} {rate}")).collect::<Vec<_>>().join(", ")
        };
        let with = |words: &str, list: String| (!list.is_empty()).then(|| format!("{words}: {list}"));
        let notices = [
            with("test frames of M.9 that were sent and heard", list(true)).map(Notice::Note),
            with("test frames of M.9 that the radio did not hear, and so did not judge", list(false))
                .map(Notice::Warning),
            self.refusal.as_ref().map(|why| Notice::Warning(format!("test frames were left out: {why}"))),
            (!self.had_card)
                .then(|| Notice::Note("the reader has no card; with one, its blocks are judged too".into())),
        ];
        for notice in notices.into_iter().flatten() {
            let (Notice::Note(text) | Notice::Warning(text)) = &notice;
            report.note(text);
            output::tell(&notice);
        }
    }
}

fn exchange(reader: &mut PcscReader) -> Result<(), Error> {
    reader.activate()?;
    NAME_LENGTHS.into_iter().try_for_each(|length| {
        reader.transmit(&[vec![0x00, 0xA4, 0x04, 0x00, length], vec![0xF0; length.into()]].concat()).map(drop)
    })
}

impl TestFrames {
    /// The findings that count against the reader. A test frame is outside the protocol, so only its form does.
    pub(super) fn findings(&mut self, one: &Observation) -> Vec<Finding> {
        let mut findings = one.findings.clone();
        if let Event::Frame(frame) = &one.event
            && frame.from == Side::Pcd
            && frame.data.starts_with(&PATTERN[..2])
        {
            self.0.extend(frame.is_intact().then_some((frame.card_type, frame.rate)));
            findings.retain(|one| FRAMING.contains(&one.rule()) || one.rule().kind() == RuleKind::Waveform);
        }
        findings
    }
}
