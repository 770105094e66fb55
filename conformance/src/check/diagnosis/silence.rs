//! Why no response came: the reader did not wait, or the card did not hear, stalled, or left.

use proxscope_decoders::protocol::BlockKind;
use proxscope_decoders::text::{counted, duration};
use proxscope_decoders::{Periods, Side};

use super::Cause;
use super::exchange::{Exchange, Reply};
use super::incident::{Case, Found};
use super::review::{Review, Symptom, reports_lost_command};

/// A frame log's times can be off by this much.
const TIME_SLACK: Periods = Periods(256.0);
/// The card is on its way out when its load modulation is below this share of its best.
const FADED: f32 = 0.6;
/// So many S(WTX) in a row with no response at the end are a loop.
const WTX_LOOP: usize = 3;

impl Case<'_> {
    pub(super) fn silence(&self, review: &Review) -> Found {
        let (title, exchanges) = (self.title(), &self.visit.exchanges);
        let tries = if self.tries > 1 {
            format!(", nor {}", counted(self.tries as u64 - 1, "further attempt"))
        } else {
            String::new()
        };
        if exchanges.get(self.first + 1).is_some_and(reports_lost_command) {
            let text = format!(
                "The card did not receive {title}{}: it answered R(NAK) by asking for the block again.",
                self.times()
            );
            return (Cause::CommandNotHeard, Some(Side::Picc), text);
        }
        match self.waited() {
            _ if !review.hears_card() => {
                let text = format!(
                    "The reader got no answer to {title}{tries}. The sniffer misses answers of this card, so it cannot tell whether one was sent."
                );
                (Cause::NoAnswer, None, text)
            }
            Some((true, wait, allowed)) => {
                let (cause, act) = match self.ends_with_field_off() && self.tries == 1 {
                    true => (Cause::FieldDropped, "The field went off"),
                    false => (Cause::ReaderImpatient, "The reader stopped waiting"),
                };
                (
                    cause,
                    Some(Side::Pcd),
                    format!(
                        "{act} {} after {title}, but the card had {} to answer.",
                        duration(wait),
                        duration(allowed)
                    ),
                )
            }
            None if self.exchange.command.as_ref().is_none_or(|command| self.visit.waiting_time(command).is_none()) => {
                let text = format!(
                    "No answer came to {title}{tries}. The capture lacks the activation, so it does not show how long the card may take."
                );
                (Cause::NoAnswer, None, text)
            }
            _ => match self.fading() {
                Some(share) => {
                    let text = format!(
                        "The card's load modulation fell to {:.0} % of its best, and then it did not answer {title}{tries}.",
                        100.0 * share
                    );
                    (Cause::CardLeft, Some(Side::Picc), text)
                }
                None => (Cause::CardSilent, Some(Side::Picc), format!("The card did not answer {title}{tries}.")),
            },
        }
    }

    pub(super) fn wtx_loop(&self) -> Option<Found> {
        let asks = |one: &&Exchange| one.intact_answer().is_some_and(|answer| answer.is(BlockKind::Wtx));
        let before = &self.visit.exchanges[..self.first + usize::from(asks(&self.exchange))];
        let requests = before.iter().rev().take_while(asks).count();
        let is_given_up = self.symptom == Symptom::Ignored || self.symptom == Symptom::Silence && self.waited()?.0;
        let command =
            before.get(before.len() - requests)?.command.as_ref().filter(|_| requests >= WTX_LOOP && is_given_up)?;
        let (title, length) = (command.title(), duration(self.visit.next_action(self.last) - command.end));
        let text = format!(
            "The card asked for more time {requests} times after {title}, and the reader gave up after {length}."
        );
        Some((Cause::WtxLoop, Some(Side::Picc), text))
    }

    /// Whether the reader never waited long enough, how long it first waited, and how long the card had.
    fn waited(&self) -> Option<(bool, f64, f64)> {
        let wait = |index: usize| {
            let command = self.visit.exchanges[index].command.as_ref().filter(|command| command.end > command.start)?;
            Some((self.visit.next_action(index) - command.end, self.visit.waiting_time(command)?))
        };
        let (first, allowed) = wait(self.first)?;
        let is_short = |index| wait(index).is_some_and(|(wait, allowed)| wait + TIME_SLACK.seconds() < allowed);
        Some(((self.first..=self.last).all(is_short), first, allowed))
    }

    /// The last answer's load modulation against the best, if it fell from answer to answer and none came after.
    fn fading(&self) -> Option<f32> {
        let (before, after) = self.visit.exchanges.split_at(self.first);
        let rate = before.last()?.intact_answer()?.frame.rate;
        let depth = |one: &Exchange| one.intact_answer().filter(|answer| answer.frame.rate == rate)?.frame.reception;
        let depths: Vec<f32> = before.iter().filter_map(depth).map(|reception| reception.depth).collect();
        let (&[early, middle, last], best) = (depths.last_chunk()?, depths.iter().copied().reduce(f32::max)?);
        let is_gone = early > middle && middle > last && after.iter().all(|one| one.reply() == Reply::Silence);
        Some(last / best).filter(|&share| is_gone && share < FADED)
    }
}
