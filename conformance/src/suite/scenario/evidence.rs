//! The record of one attempt at a case, and the failures that are written from it.

use std::collections::BTreeSet;

use proxscope_decoders::protocol::{Meaning, Message};
use proxscope_decoders::{BitRate, Event, Frame, SampleRate, Side};

use super::Failure;
use super::words::shown;
use crate::{Finding, Observation, Rule};

const EVENTS_SHOWN: usize = 6;
/// PCB, status and CRC.
const LONGEST_STATUS_BLOCK: usize = 5;

/// What happened in one attempt at a case.
#[derive(Debug, Default)]
pub(super) struct Attempt {
    pub(super) observed: Vec<Observation>,
    /// The broken rules that the tester found, where the passive checker cannot.
    pub(super) violations: Vec<Violation>,
    /// Why the case cannot pass, though it went on.
    pub(super) not_run: Option<String>,
    pub(super) notes: Vec<String>,
    /// The card is sending its holder's data.
    pub(super) is_private: bool,
}

/// A rule that the device broke. It does not stop the case.
#[derive(Clone, Debug)]
pub(super) struct Violation {
    /// How many events had been observed, with the offending frame.
    pub(super) seen: usize,
    pub(super) rule: Rule,
    pub(super) expected: String,
    pub(super) received: String,
    pub(super) cause: String,
}

impl Violation {
    fn of(seen: usize, finding: &Finding, frame: &str) -> Self {
        let (expected, received) = mismatch_of(finding);
        Self { seen, rule: finding.rule(), expected, received, cause: cause_of(finding, frame) }
    }
}

impl Attempt {
    /// Every broken rule, in order of time.
    pub(super) fn all_violations(&self) -> Vec<Violation> {
        let mut all = self.violations.clone();
        for (index, observed) in self.observed.iter().enumerate() {
            let failures = observed.findings.iter().filter(|finding| finding.is_failure());
            all.extend(failures.map(|finding| Violation::of(index + 1, finding, name(observed.meaning.as_ref()))));
        }
        all.sort_by_key(|violation| violation.seen);
        all
    }

    /// Withdraws the failed findings of the events from `first` on.
    pub(super) fn drop_failures(&mut self, first: usize) {
        let events = self.observed.iter_mut().skip(first);
        events.for_each(|observed| observed.findings.retain(|finding| !finding.is_failure()));
    }

    /// The last frame from `side`.
    pub(super) fn last_frame(&self, side: Side) -> Option<(&Frame, Option<&Meaning>)> {
        self.observed.iter().rev().find_map(|observed| match &observed.event {
            Event::Frame(frame) if frame.from == side => Some((&**frame, observed.meaning.as_ref())),
            _ => None,
        })
    }

    /// The failure of a step, at the end of the attempt. `tester` is the side that the tester plays.
    pub(super) fn step_failure(&self, expected: String, received: String, tester: Side, rate: SampleRate) -> Failure {
        let is_silence = received.starts_with("no answer") || received.starts_with("no frame");
        let is_reply = self
            .last_frame(tester.other())
            .is_some_and(|(frame, meaning)| received.starts_with(&describe(frame, meaning)));
        let mut frames = self.observed.iter().rev().filter_map(|observed| match &observed.event {
            Event::Frame(frame) => Some((frame, name(observed.meaning.as_ref()))),
            _ => None,
        });
        let before =
            frames.nth(usize::from(is_reply)).filter(|_| (is_silence || is_reply) && !received.ends_with("too early"));
        let after = match before {
            Some((frame, name)) if frame.from != tester => format!(" after the unanswered {name}"),
            Some((frame, name)) if !frame.is_intact() => format!(" after the damaged {name}"),
            Some((_, name)) => format!(" after the {name}"),
            None => String::new(),
        };
        // One bug shows with many block numbers and payloads. Silence stands in for many answers, and a card that
        // obeys one damaged frame obeys all kinds.
        let key = without_values(&match before {
            Some((frame, _)) if !frame.is_intact() && expected == "mute" => "obeys a damaged frame".to_owned(),
            _ if is_silence => format!("{after} {received}"),
            _ => format!("{after} {expected} {received}"),
        });
        let cause = format!("expected {expected}{after}, got {received}");
        Failure { expected, received, cause, key, ..self.evidence(self.observed.len(), rate) }
    }

    pub(super) fn rule_failure(&self, violation: Violation, rate: SampleRate) -> Failure {
        let Violation { seen, rule, expected, received, cause } = violation;
        let frame = self.observed[..seen].last().and_then(|observed| observed.meaning.as_ref());
        let frames = frame.map(|meaning| meaning.name().as_str()).into_iter().collect::<BTreeSet<_>>();
        Failure { expected, received, cause, frames, ..self.evidence(seen, rate) }.of_rule(rule)
    }

    /// A failure that has only the time and the last few of the first `seen` events.
    fn evidence(&self, seen: usize, rate: SampleRate) -> Failure {
        let is_shown = |observed: &&Observation| matches!(observed.event, Event::Frame(_) | Event::Field { .. });
        let mut last: Vec<_> = self.observed[..seen].iter().rev().filter(is_shown).take(EVENTS_SHOWN + 1).collect();
        last.reverse();
        let line = |index: usize| {
            let Observation { event, meaning, .. } = last[index];
            let what = match event {
                Event::Frame(frame) => format!("{:<4} {}", frame.from, describe(frame, meaning.as_ref())),
                Event::Field { on: true, .. } => "field on".to_owned(),
                _ => "field off".to_owned(),
            };
            let gap = index.checked_sub(1).map(|before| match &last[before].event {
                Event::Frame(frame) => rate.periods_between(frame.end, event.at()),
                other => rate.periods_between(other.at(), event.at()),
            });
            let gap = gap.map_or(String::new(), |gap| format!(", {:.0}/fc later", gap.0));
            format!("{what:<40}  at {:.6} s{gap}", rate.seconds(event.at()))
        };
        let exchange = (last.len().saturating_sub(EVENTS_SHOWN)..last.len()).map(line).collect();
        Failure { at: last.last().map_or(0.0, |last| rate.seconds(last.event.at())), exchange, ..Failure::default() }
    }
}

/// Zeroes all but the first byte of a card's frame that has room for more than a status.
pub(super) fn withhold(frame: &mut Frame, meaning: Option<&mut Meaning>) {
    let has_data = frame.data.len() > LONGEST_STATUS_BLOCK;
    if has_data {
        frame.data[1..].fill(0);
    }
    let Some(meaning) = meaning else { return };
    // The last block of a chain brings the whole response with it.
    meaning.apdu = None;
    if let (Message::Block(block), true) = (&mut meaning.message, has_data) {
        block.inf.fill(0);
    }
}

/// What a failure of `finding` says was expected, and what came.
pub(crate) fn mismatch_of(finding: &Finding) -> (String, String) {
    let received = format!("a breach of it. {}", finding.explanation().trim_end_matches('.'));
    (format!("a frame that keeps the rule {}", finding.rule()), received)
}

/// A failed finding on the frame called `frame`, as a short phrase: `the ATQA is 37/fc late`.
pub(crate) fn cause_of(finding: &Finding, frame: &str) -> String {
    use Rule::{AFdtPcd, AFdtPicc, ARequestGuard, BTr0, BTr2, Fwt, PollingGap, RequestInterval, Sfgt};
    let measured = finding.measurement().and_then(|one| Some((one, -one.margin()?, one.miss()?)));
    match (measured, finding.rule()) {
        (
            Some((one, excess, _)),
            AFdtPicc | AFdtPcd | ARequestGuard | BTr0 | BTr2 | Fwt | Sfgt | PollingGap | RequestInterval,
        ) => {
            let way = if one.value < one.min { "early" } else { "late" };
            format!("the {frame} is {} {way}", one.unit.show(if excess < 10.0 { excess } else { excess.round() }))
        }
        (Some((.., miss)), rule) => format!("the {frame}'s {} is {miss}", rule.title()),
        (None, _) => finding.explanation().trim_end_matches('.').replacen("The ", "the ", 1),
    }
}

fn name(meaning: Option<&Meaning>) -> &'static str {
    meaning.map_or("frame", |meaning| meaning.name().as_str())
}

/// A frame's name, bytes and errors, for a message.
pub(super) fn describe(frame: &Frame, meaning: Option<&Meaning>) -> String {
    if let (Side::Picc, 4, 0, &[code]) = (frame.from, frame.bits, frame.skipped_bits, &frame.data[..]) {
        return format!("4-bit {} {code:x}", if code == 0xA { "ACK" } else { "NAK" });
    }
    let mut remarks: Vec<_> = frame.errors.iter().map(|error| format!("{error} error")).collect();
    remarks.extend((!frame.bits.is_multiple_of(8)).then(|| format!("{} bits", frame.bits)));
    remarks.extend((frame.rate != BitRate::FC_128).then(|| frame.rate.to_string()));
    let remarks = if remarks.is_empty() { String::new() } else { format!(" ({})", remarks.join(", ")) };
    format!("{} {}{remarks}", name(meaning), shown(&frame.data))
}

/// The words of `text`, less its numbers, bytes and their units.
fn without_values(text: &str) -> String {
    let is_value = |word: &str| {
        word.contains(|c: char| c.is_ascii_digit())
            || word.len() == 2 && word.chars().all(|c| c.is_ascii_hexdigit())
            || matches!(word, "" | "bits" | "bytes" | "fc")
    };
    text.split(|c: char| !c.is_alphanumeric()).filter(|word| !is_value(word)).collect::<Vec<_>>().join(" ")
}
