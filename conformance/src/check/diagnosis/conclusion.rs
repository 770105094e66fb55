//! Turns a closed visit into a tap with its outcome.

use proxscope_decoders::protocol::BlockKind;
use proxscope_decoders::text::counted;
use proxscope_decoders::{SampleRate, Side};

use super::exchange::{Heard, Purpose};
use super::incident::Incident;
use super::refusal::{is_error, last_status, refusal};
use super::review::Review;
use super::visit::{Ending, Visit};
use super::{Cause, Figures, Outcome, Stage, Tap, TimelineFrame};

/// A reader that has sent nothing but presence checks for this many seconds has finished its work.
const FINISHED_AFTER: f64 = 1.0;

/// `earlier` is a retry in a part of the visit that is no longer kept. `None` if nothing shows that a card was there.
pub(super) fn tap(visit: &Visit, earlier: Option<Incident>, rate: SampleRate) -> Option<Tap> {
    let review = Review::of(visit);
    let is_more_than_release =
        visit.exchanges.iter().any(|one| one.purpose() != Some(Purpose::Release) && one.answer.is_some());
    let unreadable =
        visit.exchanges.iter().find(|one| one.may_be_unreadable_atqb()).and_then(|one| one.command.as_ref());
    let is_shown =
        review.missed > 0 || unreadable.is_some() || is_more_than_release && (review.heard > 0 || review.last.is_firm);
    let first = visit.frames().find(|one| one.frame.from == Side::Picc || one.purpose() != Purpose::Request);
    let start = first.or(unreadable).filter(|_| is_shown)?.start;

    let retry = earlier.or_else(|| review.recovered.as_ref().map(|run| Incident::of(visit, &review, run)));
    let (outcome, incident, mut explanation) = decide(visit, &review, retry);
    if review.missed > 0 {
        explanation +=
            &format!(" The sniffer missed or misread {} that the reader took.", counted(review.missed, "answer"));
    }
    let is_part = |one: &&Heard| one.frame.from == Side::Picc || one.purpose() != Purpose::Request;
    let last = visit.frames().rfind(is_part).map_or(start, |last| last.end);
    let is_cut_short = outcome == Outcome::Failed && visit.ending == Ending::FieldOff;
    let end = if is_cut_short { visit.closed_at } else { last }.max(start);
    let timeline = visit.frames().take_while(|one| one.start <= end);
    Some(Tap {
        number: 0,
        start,
        end,
        card_type: visit.card_type,
        uid: visit.uid,
        stage: visit.stage,
        commands: visit.commands,
        outcome,
        suspect: incident.as_ref().and_then(|incident| incident.suspect).filter(|_| outcome != Outcome::Unknown),
        cause: incident.as_ref().map(|incident| incident.cause),
        explanation,
        trouble_at: incident.as_ref().map(|incident| incident.at),
        evidence: incident.map(|incident| incident.evidence).unwrap_or_default(),
        timeline: timeline
            .map(|one| TimelineFrame { start: one.start, end: one.end, from: one.frame.from, label: one.label() })
            .collect(),
        figures: Figures::of(visit),
        rate,
    })
}

fn decide(visit: &Visit, review: &Review, retry: Option<Incident>) -> (Outcome, Option<Incident>, String) {
    let trouble = review.last.is_firm.then(|| Incident::of(visit, review, &review.last));
    let doubt = doubt(visit, review);
    let is_over = visit.ending != Ending::CaptureEnd || doubt.is_none();
    let failure = trouble.clone().filter(|_| !review.is_in_doubt).or_else(|| second_card(visit));
    let failure = failure.or_else(|| refusal(visit).filter(|_| doubt.is_none())).filter(|_| is_over);
    let (outcome, incident, closing) = match (failure, doubt) {
        (Some(failure), _) => (Outcome::Failed, Some(failure), String::new()),
        (_, Some(doubt)) => (Outcome::Unknown, trouble.or(retry), doubt),
        _ if retry.is_some() => (Outcome::Recovered, retry, format!("The retry worked. {}", completion(visit, review))),
        _ => (Outcome::Completed, None, completion(visit, review)),
    };
    let recovery = if outcome == Outcome::Unknown && !review.last.is_firm { " The retry worked." } else { "" };
    let opening = incident.as_ref().map(|incident| format!("{}{recovery} ", incident.explanation));
    (outcome, incident, (opening.unwrap_or_default() + &closing).trim_end().to_owned())
}

/// Why the capture does not show that the tap ended well, if it does not.
fn doubt(visit: &Visit, review: &Review) -> Option<String> {
    let is_work = |one: &&Heard| !one.is(BlockKind::Nak) && !one.is(BlockKind::Ack);
    let idle = visit.closed_at - visit.frames().rfind(is_work).map_or(0.0, |last| last.end);
    let is_settled = review.last.symptoms.is_empty()
        && visit.exchanges.last().is_some_and(|last| !last.is_unfinished())
        && (review.presence_checks > 1 || idle > FINISHED_AFTER && visit.exchanges.last()?.intact_answer().is_some());
    let last_command =
        visit.frames().rfind(|one| one.frame.from == Side::Pcd && one.is_intact() && one.purpose() != Purpose::Release);
    let last_command = last_command.map_or("the last command".to_owned(), Heard::title);
    Some(if visit.ending == Ending::CaptureEnd && !(is_settled && visit.stage > Stage::Answered) {
        let status = last_status(visit).filter(|(_, status)| is_error(*status));
        let status = status.map(|(_, status)| format!(" The last response was {status}.")).unwrap_or_default();
        format!("The capture ends before the tap does.{status}")
    } else if visit.is_only_polled() && review.heard == 0 {
        "The answer to a request could not be read, and no card was selected. It may be a weak card, or two at once."
            .to_owned()
    } else if visit.is_only_polled() {
        "The card answered, and the reader did not select it. It may only have been polling.".to_owned()
    } else if review.is_in_doubt || !review.last.symptoms.is_empty() {
        format!("The capture does not show whether the reader got what it needed from {last_command}.")
    } else {
        return None;
    })
}

fn completion(visit: &Visit, review: &Review) -> String {
    let checks = match review.presence_checks {
        0 => String::new(),
        count => format!(", after {}", counted(count, "presence check")),
    };
    let is_gone = review.presence_checks > 0
        && review.hears_card()
        && visit.exchanges.last().is_some_and(|last| last.answer.is_none());
    let how = match visit.ending {
        _ if is_gone => "The card was taken away when the work was done",
        Ending::Released => "The reader released the card",
        Ending::FieldOff => "Nothing was outstanding when the reader switched its field off",
        Ending::Polling | Ending::CardGone => "Nothing was outstanding when the reader went back to polling",
        Ending::Idle | Ending::CaptureEnd => "Nothing was outstanding, and the reader left the card active",
    };
    format!("{how}{checks}.")
}

fn second_card(visit: &Visit) -> Option<Incident> {
    let text = "Two cards answered, and the reader selected neither.".to_owned();
    let found = (Cause::SecondCard, Some(Side::Picc), text);
    (visit.has_second_card && visit.is_only_polled()).then(|| Incident::new(visit, 0, visit.exchanges.len(), found))
}
