//! Causes that lie outside both receivers: a second card, the field, a wrong identifier or a broken rule.

use proxscope_decoders::Side;
use proxscope_decoders::protocol::Message;
use proxscope_decoders::text::{duration, hex};

use super::Cause;
use super::exchange::Exchange;
use super::incident::{Case, Found};
use super::review::{Symptom, has_collision, is_cut_off};
use crate::Finding;

/// The field has sagged below this share of its earlier level, if that was steady to within `STEADY`.
const SAGGED: f32 = 0.8;
const STEADY: f32 = 0.9;

impl Case<'_> {
    /// A cause that explains the symptom better than either side's receiver does.
    pub(super) fn outside_cause(&self) -> Option<Found> {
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
        if self.tries == 1
            && self.ends_with_field_off()
            && is_cut_off(self.visit, self.exchange)
            && self.symptom != Symptom::Ignored
        {
            let doing =
                if self.symptom == Symptom::Silence { "the reader was sending" } else { "the card was answering" };
            return Some((Cause::FieldDropped, Some(Side::Pcd), format!("The field went off while {doing} {title}.")));
        }
        if let Some(text) = self.wrong_address() {
            return Some((Cause::WrongAddress, Some(Side::Pcd), text));
        }
        if let Some(broken) = self.broken_rule() {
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

    /// A rule that the lost frame broke, unless frames that got through broke it too.
    fn broken_rule(&self) -> Option<&Finding> {
        let lost = self.lost_frame().filter(|_| self.symptom != Symptom::Damaged)?;
        let earlier = self.visit.exchanges[..self.first].iter().filter(|one| one.intact_answer().is_some());
        let tolerated = || earlier.clone().flat_map(Exchange::frames).flat_map(|one| &one.failures);
        let is_new =
            |broken: &&Finding| tolerated().all(|old| (old.rule(), old.side()) != (broken.rule(), broken.side()));
        lost.failures.iter().filter(|broken| broken.side() == lost.frame.from).find(is_new)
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
}
