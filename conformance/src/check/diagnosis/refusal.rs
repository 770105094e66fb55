//! Taps that end on an answer that was delivered.

use proxscope_decoders::Side;
use proxscope_decoders::protocol::{Message, StatusWord};

use super::Cause;
use super::exchange::{Heard, Purpose};
use super::incident::Incident;
use super::visit::Visit;
use crate::Rule;

/// A last answer that was delivered, but that ended the tap: an error status, a NAK, or a block that breaks the protocol.
pub(super) fn refusal(visit: &Visit) -> Option<Incident> {
    let is_work =
        |answer: &Heard| answer.block().is_none_or(|block| !block.inf.is_empty() || !answer.failures.is_empty());
    let index = visit.exchanges.iter().rposition(|one| {
        one.purpose() != Some(Purpose::Release)
            && one.intact_answer().is_some_and(|answer| is_work(answer) && !answer.meaning.retransmission)
    })?;
    let answer = visit.exchanges[index].intact_answer()?;
    let is_command = |one: &&Heard| {
        one.frame.from == Side::Pcd
            && one.start <= answer.start
            && (one.meaning.apdu.is_some() || one.block().is_none())
    };
    let title = visit.frames().rfind(is_command).map_or("the last command".to_owned(), Heard::title);
    let is_fatal = |rule| {
        matches!(
            rule,
            Rule::FrameFormat
                | Rule::BlockPcb
                | Rule::BlockNumber
                | Rule::BlockSequence
                | Rule::BlockChaining
                | Rule::BlockCid
                | Rule::FrameSize
        )
    };
    let (cause, text) = match (answer.failures.iter().find(|one| is_fatal(one.rule())), &answer.meaning.message) {
        (Some(broken), _) => {
            (Cause::BrokenRule, format!("The reader stopped at the answer to {title}. {}", broken.explanation()))
        }
        // A NAK to any other command is how a reader finds out what the card is, or where its memory ends.
        (_, &Message::Nibble(code)) if code != 0xA && title == "WRITE" => {
            (Cause::ErrorStatus, format!("The card refused {title} with NAK {code:x}, and the reader stopped there."))
        }
        _ => {
            let (_, status) = last_status(visit).filter(|&(at, status)| at == index && is_error(status))?;
            // Readers look for further applications and records until they are told that there is none.
            let has_succeeded = statuses(visit).any(|(_, earlier)| !is_error(earlier));
            if has_succeeded && matches!(status.0, 0x6A82 | 0x6A83 | 0x6A88 | 0x6B00) {
                return None;
            }
            (Cause::ErrorStatus, format!("The card answered {title} with {status}, and the reader stopped there."))
        }
    };
    Some(Incident::new(visit, index, index + 1, (cause, Some(Side::Picc), text)))
}

/// The status of each response to an APDU, with the index of its exchange. A native command's answer has none.
fn statuses(visit: &Visit) -> impl Iterator<Item = (usize, StatusWord)> {
    let mut is_apdu = false;
    visit.exchanges.iter().enumerate().filter_map(move |(index, exchange)| {
        if let Some(apdu) = exchange.intact_command().and_then(|command| command.meaning.apdu.as_ref()) {
            is_apdu = apdu.command().is_some();
        }
        Some((index, exchange.intact_answer()?.meaning.apdu.as_ref()?.status().filter(|_| is_apdu)?))
    })
}

pub(super) fn last_status(visit: &Visit) -> Option<(usize, StatusWord)> {
    statuses(visit).last()
}

/// The errors of ISO/IEC 7816-4, a failed verification, and DESFire's errors. A wrong Le is only a hint.
pub(super) fn is_error(status: StatusWord) -> bool {
    matches!(status.0, 0x6300 | 0x63C0..=0x63CF | 0x6400..=0x6BFF | 0x6D00..=0x6FFF)
        || matches!(status.0, 0x9101..=0x91FF) && !matches!(status.0, 0x910C | 0x9190 | 0x91AF)
}
