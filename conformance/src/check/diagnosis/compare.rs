//! Sets taps that failed against taps that worked.

use proxscope_decoders::text::duration;
use proxscope_decoders::{BitRate, Side};
use serde::Serialize;

use super::exchange::{Exchange, Heard, Purpose};
use super::visit::Visit;
use super::{Outcome, Tap, TimelineFrame};
use crate::check::finding::device;

/// Two groups differ if their ranges do not overlap, and their means are this many times apart.
const NOTABLE_RATIO: f64 = 1.15;

/// The medians of one tap, as the sniffer received it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Figures {
    /// The swing of the card's answers at fc/128, in percent of the carrier.
    pub load_modulation: Option<f64>,
    /// The carrier, in percent of the receiver's full scale.
    pub field_level: Option<f64>,
    /// From the end of a block to the card's answer, in seconds.
    pub card_delay: Option<f64>,
    /// From the end of an answer to the reader's next step, in seconds.
    pub reader_delay: Option<f64>,
}

fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len().saturating_sub(1) / 2).copied()
}

impl Figures {
    pub(super) fn of(visit: &Visit) -> Self {
        let (exchanges, percent) = (&visit.exchanges, |share: f32| 100.0 * f64::from(share));
        let delay =
            |from: &Heard, to: &Heard| (from.end > from.start && to.start > from.end).then_some(to.start - from.end);
        let answers =
            exchanges.iter().filter_map(Exchange::intact_answer).filter(|one| one.frame.rate == BitRate::FC_128);
        let blocks = exchanges.iter().filter(|one| one.purpose() == Some(Purpose::Block) && !one.has_gap);
        let steps = exchanges.windows(2).filter(|pair| pair[1].purpose() != Some(Purpose::Request) && !pair[0].has_gap);
        Self {
            load_modulation: median(answers.filter_map(|one| Some(percent(one.frame.reception?.depth)))),
            field_level: median(visit.frames().filter_map(|one| Some(percent(one.frame.reception?.carrier)))),
            card_delay: median(blocks.filter_map(|one| delay(one.command.as_ref()?, one.intact_answer()?))),
            reader_delay: median(steps.filter_map(|pair| delay(pair[0].intact_answer()?, pair[1].intact_command()?))),
        }
    }

    fn named(&self) -> [(&'static str, &'static str, Option<f64>); 4] {
        [
            ("load modulation", "%", self.load_modulation),
            ("field level", "%", self.field_level),
            ("card's delay", "s", self.card_delay),
            ("reader's delay", "s", self.reader_delay),
        ]
    }
}

/// One figure in both groups.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FigureComparison {
    /// What was measured.
    pub name: &'static str,
    /// `%` or `s`.
    pub unit: &'static str,
    /// The mean over the good taps.
    pub good: f64,
    /// The mean over the failed taps.
    pub failed: f64,
    /// The groups do not overlap, and their means are well apart.
    pub differs: bool,
}

impl FigureComparison {
    /// The good and the failed mean, for people.
    pub fn shown(&self) -> [String; 2] {
        [self.good, self.failed].map(|value| if self.unit == "s" { duration(value) } else { format!("{value:.1} %") })
    }
}

/// Where a failed tap first leaves the course of the good tap that is most like it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Divergence {
    /// The failed tap's number.
    pub tap: u64,
    /// The good tap's number, in its own capture.
    pub good_tap: u64,
    /// The first frame that differs, counted from 1.
    pub frame: usize,
    /// What each has there, in a sentence.
    pub explanation: String,
}

/// Failed taps against completed ones. It serialises to the `comparison` record.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "kind", rename = "comparison")]
#[non_exhaustive]
pub struct Comparison {
    /// How many completed taps were compared.
    pub good_taps: usize,
    /// How many failed ones.
    pub failed_taps: usize,
    /// The figures that both groups have.
    pub figures: Vec<FigureComparison>,
    /// One for each failed tap that differs.
    pub divergences: Vec<Divergence>,
}

impl Comparison {
    /// The failed ones of `taps` against the completed ones of `reference` of the same type; `None` without both.
    pub fn new(taps: &[Tap], reference: &[Tap]) -> Option<Self> {
        let with = |outcome, taps: &'_ [Tap], tap: &Tap| {
            taps.iter().any(|other| other.outcome == outcome && other.card_type == tap.card_type)
        };
        let failed: Vec<_> = taps
            .iter()
            .filter(|tap| tap.outcome == Outcome::Failed && with(Outcome::Completed, reference, tap))
            .collect();
        let good: Vec<_> = reference
            .iter()
            .filter(|tap| tap.outcome == Outcome::Completed && with(Outcome::Failed, taps, tap))
            .collect();
        let figure = |(index, (name, unit, _))| {
            let ((good, good_low, good_high), (failed, low, high)) = (spread(&good, index)?, spread(&failed, index)?);
            let differs = (low > good_high || high < good_low) && good.max(failed) > NOTABLE_RATIO * good.min(failed);
            Some(FigureComparison { name, unit, good, failed, differs })
        };
        Some(Self {
            figures: good.first()?.figures.named().into_iter().enumerate().filter_map(figure).collect(),
            divergences: failed.iter().filter_map(|tap| divergence(tap, &good)).collect(),
            good_taps: good.len(),
            failed_taps: failed.len(),
        })
    }
}

/// The mean, lowest and highest of one figure.
fn spread(taps: &[&Tap], index: usize) -> Option<(f64, f64, f64)> {
    let values = || taps.iter().filter_map(|tap| tap.figures.named()[index].2);
    Some((values().sum::<f64>() / values().count() as f64, values().reduce(f64::min)?, values().reduce(f64::max)?))
}

fn divergence(failed: &Tap, good: &[&Tap]) -> Option<Divergence> {
    let is_same = |(a, b): &(&TimelineFrame, &TimelineFrame)| (a.from, &a.label) == (b.from, &b.label);
    let shared = |other: &&Tap| failed.timeline.iter().zip(&other.timeline).take_while(is_same).count();
    let nearest = good.iter().rev().copied().max_by_key(shared)?;
    let place = shared(&nearest);
    let show = |frame: Option<&TimelineFrame>| {
        frame.map_or("nothing more".to_owned(), |frame| format!("the {}'s {}", device(frame.from), frame.label))
    };
    let (own, other) = (failed.timeline.get(place), nearest.timeline.get(place));
    let command = failed.timeline[..place].iter().rfind(|frame| frame.from == Side::Pcd);
    let after = command.map(|command| format!(", after {}", command.label)).unwrap_or_default();
    let explanation = format!(
        "At frame {}{after}, it has {}; good tap {} has {}.",
        place + 1,
        show(own),
        nearest.number,
        show(other)
    );
    own.or(other).map(|_| Divergence { tap: failed.number, good_tap: nearest.number, frame: place + 1, explanation })
}
