//! Names the cause of a run of exchanges that went wrong.

use proxscope_decoders::protocol::{BlockKind, Message};
use proxscope_decoders::text::{counted, duration, hex};
use proxscope_decoders::{Periods, Side};

use super::Cause;
use super::exchange::{Exchange, Heard, Reply};
use super::review::{Review, Run, Symptom, has_collision, is_cut_off, reports_lost_command};
use super::visit::{Ending, Visit};
use crate::Observation;

const FRAMES_SHOWN: usize = 8;
/// Noise this near an answer can mask it: the card's quiet time of 1408/fc, and as long for the reader to recover.
const NOISE_REACH: Periods = Periods(2816.0);
/// A frame log's times can be off by this much.
const TIME_SLACK: Periods = Periods(256.0);
/// The field has sagged below this share of its earlier level, if that was steady to within `STEADY`.
const SAGGED: f32 = 0.8;
const STEADY: f32 = 0.9;
/// The card is on its way out when its load modulation is below this share of its best.
const FADED: f32 = 0.6;
/// A long frame has this many bytes, and twice as many as any that got through.
const LONG_FRAME: usize = 48;
/// So many S(WTX) in a row with no response at the end are a loop.
const WTX_LOOP: usize = 3;

#[derive(Clone, Debug)]
pub(super) struct Incident {
    pub(super) cause: Cause,
    pub(super) suspect: Option<Side>,
    /// Whole sentences.
    pub(super) explanation: String,
    pub(super) evidence: Vec<Observation>,
    /// When it began, in seconds.
    pub(super) at: f64,
}

type Found = (Cause, Option<Side>, String);

impl Incident {
    /// An incident that the exchanges from `first` to `last` show.
    pub(super) fn new(visit: &Visit, first: usize, last: usize, (cause, suspect, explanation): Found) -> Self {
        let frames = || visit.exchanges[first..=last.min(visit.exchanges.len() - 1)].iter().flat_map(Exchange::frames);
        let evidence = frames().take(FRAMES_SHOWN).map(Heard::observation).collect();
        Self { cause, suspect, explanation, evidence, at: frames().next().map_or(0.0, |first| first.start) }
    }

    /// `run` is not empty.
    pub(super) fn of(visit: &Visit, review: &Review, run: &Run) -> Self {
        let count = |symptom| run.symptoms.iter().filter(|(_, other)| *other == symptom).count();
        let most = run.symptoms.iter().rev().max_by_key(|(_, symptom)| count(*symptom));
        let (first, symptom) = most.copied().unwrap_or((0, Symptom::Silence));
        let last = run.symptoms.last().map_or(first, |(last, _)| *last);
        let case = Case { visit, exchange: &visit.exchanges[first], first, last, symptom, tries: count(symptom) };
        let found =
            case.wtx_loop().or_else(|| case.outside_cause()).unwrap_or_else(|| case.narrowed(case.plain(review)));
        Self::new(visit, first, last + 1, found)
    }
}

struct Case<'a> {
    visit: &'a Visit,
    /// The first with the commonest symptom, and its index.
    exchange: &'a Exchange,
    first: usize,
    last: usize,
    symptom: Symptom,
    tries: usize,
}

impl Case<'_> {
    fn title(&self) -> String {
        self.exchange.command.as_ref().map_or("a command".to_owned(), Heard::title)
    }

    fn times(&self) -> String {
        if self.tries > 1 { format!(" ({} times)", self.tries) } else { String::new() }
    }

    /// The frame that did not get through.
    fn lost_frame(&self) -> Option<&Heard> {
        if self.symptom == Symptom::Silence { self.exchange.command.as_ref() } else { self.exchange.answer.as_ref() }
    }

    fn ends_with_field_off(&self) -> bool {
        self.visit.ending == Ending::FieldOff && self.last + 1 == self.visit.exchanges.len()
    }

    fn wtx_loop(&self) -> Option<Found> {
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

    /// A cause that explains the symptom better than either side's receiver does.
    fn outside_cause(&self) -> Option<Found> {
        let (title, near) = (self.title(), &self.visit.exchanges[self.first.saturating_sub(1)..=self.first]);
        if has_collision(self.exchange) && self.exchange.rank() < u8::MAX {
            let text = format!("More than one card answered {title}, and the reader did not single one out.");
            return Some((Cause::SecondCard, Some(Side::Picc), text));
        }
        if let Some(off) = near.iter().find_map(|one| one.field_off.clone()).filter(|_| self.exchange.rank() > 0) {
            let text = format!(
                "The field dropped for {} at {:.6} s, and the exchange of {title} failed.",
                duration(off.end - off.start),
                off.start
            );
            return Some((Cause::FieldDropped, Some(Side::Pcd), text));
        }
        if self.symptom == Symptom::Damaged
            && self.tries == 1
            && self.ends_with_field_off()
            && is_cut_off(self.visit, self.exchange)
        {
            return Some((
                Cause::FieldDropped,
                Some(Side::Pcd),
                format!("The field went off while the card was answering {title}."),
            ));
        }
        if let Some(text) = self.wrong_address() {
            return Some((Cause::WrongAddress, Some(Side::Pcd), text));
        }
        if let Some(broken) = self
            .lost_frame()
            .filter(|_| self.symptom != Symptom::Damaged)
            .and_then(|lost| lost.failures.iter().find(|one| one.side() == lost.frame.from))
        {
            let result = match self.symptom {
                Symptom::Silence => format!("The card did not answer {title}"),
                _ => format!("The reader did not take the answer to {title}"),
            };
            let text = format!("{result}, which broke {}. {}", broken.rule(), broken.explanation());
            return Some((Cause::BrokenRule, Some(broken.side()), text));
        }
        self.sag().map(|share| {
            let text = format!(
                "The field sagged to {:.0} % of its earlier level, and the exchange of {title} failed.",
                100.0 * share
            );
            (Cause::FieldSagged, Some(Side::Pcd), text)
        })
    }

    fn wrong_address(&self) -> Option<String> {
        let given = self.visit.exchanges[..self.first].iter().rev().find_map(Exchange::intact_answer)?;
        let (named, own) = match (&self.exchange.intact_command()?.meaning.message, &given.meaning.message) {
            (Message::Attrib(attrib), Message::Atqb(atqb)) if !self.visit.has_second_card => (attrib.pupi, atqb.pupi),
            (Message::Select(select), Message::Uid(uid)) if uid.level == Some(select.level) => {
                (select.bytes, uid.checked()?)
            }
            _ => return None,
        };
        let (named, own) = (hex(&named, ""), hex(&own, ""));
        (named != own && self.symptom == Symptom::Silence).then(|| {
            format!("The reader's {} names {named}, but the card had given {own}. No answer came.", self.title())
        })
    }

    fn sag(&self) -> Option<f32> {
        // The sag may have begun in the exchange before.
        let before = &self.visit.exchanges[..self.first.checked_sub(1).filter(|_| self.symptom != Symptom::Ignored)?];
        let levels = || before.iter().filter_map(|one| one.lowest_carrier);
        let (lowest, highest) = (levels().reduce(f32::min)?, levels().reduce(f32::max)?);
        let now = self.visit.exchanges[self.first - 1..=self.last].iter().filter_map(|one| one.lowest_carrier);
        Some(now.reduce(f32::min)? / lowest).filter(|&share| share < SAGGED && lowest > STEADY * highest)
    }

    /// Whether the reader stopped waiting too soon, how long it waited, and how long the card had.
    fn waited(&self) -> Option<(bool, f64, f64)> {
        let command = self.exchange.command.as_ref().filter(|command| command.end > command.start)?;
        let (wait, allowed) = (self.visit.next_action(self.last) - command.end, self.visit.waiting_time(command)?);
        Some((wait + TIME_SLACK.seconds() < allowed, wait, allowed))
    }

    fn plain(&self, review: &Review) -> Found {
        let (title, times) = (self.title(), self.times());
        let quiet = self
            .exchange
            .noise
            .as_ref()
            .zip(self.exchange.answer.as_ref())
            .map(|(noise, answer)| answer.start - noise.end);
        match (self.symptom, quiet.filter(|&quiet| quiet < NOISE_REACH.seconds())) {
            (Symptom::Silence, _) => self.silence(review),
            (Symptom::Damaged, _) if self.exchange.may_be_unreadable_atqb() => {
                let text = format!(
                    "The answer to {title} could not be read{times}, and no card was selected. Two Type B cards that answer at once look like this, and so does a weak one."
                );
                (Cause::AnswerDamaged, Some(Side::Picc), text)
            }
            (Symptom::Damaged, _) => {
                let text = format!(
                    "The answer to {title} was damaged on the air{times}: neither the reader nor the sniffer could read it."
                );
                (Cause::AnswerDamaged, Some(Side::Picc), text)
            }
            (_, Some(quiet)) => {
                let quiet = duration(quiet.max(0.0));
                let text = format!(
                    "Noise ended only {quiet} before the intact answer to {title}, and the reader did not take that answer{times}."
                );
                (Cause::CardNoise, Some(Side::Picc), text)
            }
            (Symptom::Ignored, _) if self.tries == 1 && self.ends_with_field_off() => (
                Cause::FieldDropped,
                Some(Side::Pcd),
                format!("The field went off in mid-exchange, after the card's intact answer to {title}."),
            ),
            (Symptom::Ignored, _) => {
                let text = format!(
                    "The card's answer to {title} was intact on the air, but the reader did not go on from it{times}."
                );
                (Cause::AnswerNotHeard, Some(Side::Pcd), text)
            }
            (Symptom::AskedAgain, _) => {
                let copies =
                    if self.tries > 1 { format!(" The card sent it {} times.", self.tries) } else { String::new() };
                let text = format!(
                    "The card's answer to {title} was intact on the air, but the reader asked for it again.{copies}"
                );
                (Cause::AnswerNotHeard, Some(Side::Pcd), text)
            }
        }
    }

    fn silence(&self, review: &Review) -> Found {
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
                let (cause, act) = match self.ends_with_field_off() {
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

    /// Narrows a plain failure down to a bit rate or to long frames, if the tap shows that.
    fn narrowed(&self, (cause, suspect, text): Found) -> Found {
        let is_of_link = matches!(
            cause,
            Cause::AnswerNotHeard | Cause::AnswerDamaged | Cause::CardSilent | Cause::CommandNotHeard | Cause::NoAnswer
        );
        let Some(lost) = self.lost_frame().filter(|_| is_of_link && self.tries > 1) else {
            return (cause, suspect, text);
        };
        if let Some(rate) = self.visit.new_rate(self.first) {
            return (
                Cause::BitRate,
                suspect,
                format!("{text} This was the first exchange at {rate}; those before it worked."),
            );
        }
        let earlier = self.visit.exchanges[..self.first].iter().flat_map(Exchange::frames);
        let blocks = earlier.filter(|one| one.frame.from == lost.frame.from && one.is(BlockKind::Information));
        match (blocks.map(|one| one.frame.data.len()).max(), lost.frame.data.len()) {
            // A card that falls silent for good may as well have failed in the command itself.
            (Some(longest), length) if length >= LONG_FRAME.max(2 * longest) && cause != Cause::CardSilent => (
                Cause::LongFrames,
                suspect,
                format!("{text} That frame has {length} bytes; blocks of up to {longest} got through."),
            ),
            _ => (cause, suspect, text),
        }
    }
}
