//! Names the cause of a run of exchanges that went wrong.

use proxscope_decoders::protocol::BlockKind;
use proxscope_decoders::text::duration;
use proxscope_decoders::{Periods, Side};

use super::Cause;
use super::exchange::{Exchange, Heard, Purpose};
use super::review::{Review, Run, Symptom};
use super::visit::{Ending, Visit};
use crate::Observation;

const FRAMES_SHOWN: usize = 8;
/// Noise this near an answer can mask it: the card's quiet time of 1408/fc, and as long for the reader to recover.
const NOISE_REACH: Periods = Periods(2816.0);
/// A long frame has this many bytes, and twice as many as any that got through.
const LONG_FRAME: usize = 48;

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

pub(super) type Found = (Cause, Option<Side>, String);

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
        // A card that has taken SELECT, RATS, PPS or ATTRIB does not answer the same command again.
        let is_repeated_step = |&&(index, symptom): &&(usize, Symptom)| {
            symptom == Symptom::AskedAgain && visit.exchanges[index].purpose() != Some(Purpose::Block)
        };
        let (first, symptom) =
            run.symptoms.iter().find(is_repeated_step).or(most).copied().unwrap_or((0, Symptom::Silence));
        let last = run.symptoms.last().map_or(first, |(last, _)| *last);
        let case = Case { visit, exchange: &visit.exchanges[first], first, last, symptom, tries: count(symptom) };
        let found =
            case.wtx_loop().or_else(|| case.outside_cause()).unwrap_or_else(|| case.narrowed(case.plain(review)));
        Self::new(visit, run.symptoms.first().map_or(first, |(earliest, _)| *earliest), last + 1, found)
    }
}

/// A run of exchanges that went wrong, being explained.
pub(super) struct Case<'a> {
    pub(super) visit: &'a Visit,
    /// The first with the commonest symptom, and its index.
    pub(super) exchange: &'a Exchange,
    pub(super) first: usize,
    pub(super) last: usize,
    pub(super) symptom: Symptom,
    pub(super) tries: usize,
}

impl Case<'_> {
    pub(super) fn title(&self) -> String {
        // An R-block or S(WTX) only asks for the answer to the command before it.
        let is_prompt = |command: &&Heard| command.purpose() == Purpose::Block && !command.is(BlockKind::Information);
        let mut commands = self.visit.exchanges[..=self.first].iter().rev().map_while(|one| one.command.as_ref());
        let command = commands.find(|command| !is_prompt(command)).or(self.exchange.command.as_ref());
        command.map_or("a command".to_owned(), Heard::title)
    }

    pub(super) fn times(&self) -> String {
        if self.tries > 1 { format!(" ({} times)", self.tries) } else { String::new() }
    }

    /// The frame that did not get through.
    pub(super) fn lost_frame(&self) -> Option<&Heard> {
        if self.symptom == Symptom::Silence { self.exchange.command.as_ref() } else { self.exchange.answer.as_ref() }
    }

    pub(super) fn ends_with_field_off(&self) -> bool {
        self.visit.ending == Ending::FieldOff && self.last + 1 == self.visit.exchanges.len()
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
