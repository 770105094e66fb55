//! The times inside a Type B frame.

use proxscope_decoders::protocol::Meaning;
use proxscope_decoders::{CharacterTiming, Interval, Side, Timing};

use super::answer::negotiated_codes;
use super::recorder::{Doubt, Recorder};
use super::timed::TimedFrame;
use crate::Rule;

const BOTH_SIDES_RULES: [Rule; 5] = [Rule::BSofLow, Rule::BSofHigh, Rule::BEof, Rule::BEgt, Rule::BBitBoundary];
const CARD_RULES: [Rule; 2] = [Rule::BTr1, Rule::BSubcarrierOff];
/// A reader's field falls and rises at different speeds, which moves a time taken at half height. In 1/fc.
const READER_EDGE_SKEW: f64 = 2.0;
/// In 1/fc. A subcarrier whose start is less certain than this may have been on, unseen, for far longer.
const FAINT_START: f64 = 96.0;

pub(super) fn check(recorder: &mut Recorder, frame: &TimedFrame, meaning: &Meaning) {
    match frame.timing() {
        Ok(timing @ Timing { characters: Some(parts), .. }) => {
            if frame.from == Side::Picc {
                subcarrier(recorder, frame, meaning, timing, parts);
            }
            delimiters(recorder, frame, parts);
            characters(recorder, frame, timing, parts);
        }
        Ok(_) => {}
        Err(doubt) => {
            for &rule in BOTH_SIDES_RULES.iter().chain(CARD_RULES.iter().filter(|_| frame.from == Side::Picc)) {
                recorder.measure(rule, &frame.situation(), Err(doubt));
            }
        }
    }
}

fn subcarrier(
    recorder: &mut Recorder,
    frame: &TimedFrame,
    meaning: &Meaning,
    timing: &Timing,
    parts: &CharacterTiming,
) {
    if let Some(first_change) = parts.sof_start.or(parts.first_character) {
        let situations =
            negotiated_codes(meaning, |card| card.min_tr1_code).map(|code| frame.situation().with_code(code));
        let tr1 = recorder.clock.between(timing.start, first_change);
        let tr1 = if tr1.uncertainty.0 > FAINT_START { Err(Doubt::Faint) } else { Ok(tr1) };
        recorder.measure_between(Rule::BTr1, situations, tr1);
    }
    if let Some(eof_end) = parts.eof_end {
        recorder.measure(Rule::BSubcarrierOff, &frame.situation(), Ok(recorder.clock.between(eof_end, timing.end)));
    }
}

fn delimiters(recorder: &mut Recorder, frame: &TimedFrame, parts: &CharacterTiming) {
    let skew = if frame.from == Side::Pcd { READER_EDGE_SKEW.min(frame.rate.etu().0 / 8.0) } else { 0.0 };
    for (rule, from, to) in [
        (Rule::BSofLow, parts.sof_start, parts.sof_rise),
        (Rule::BSofHigh, parts.sof_rise, parts.first_character),
        (Rule::BEof, parts.eof_start, parts.eof_end),
    ] {
        if let Some((from, to)) = from.zip(to) {
            let mut part = recorder.clock.between(from, to);
            part.uncertainty.0 = part.uncertainty.0.hypot(skew);
            recorder.measure(rule, &frame.situation(), Ok(part));
        }
    }
}

fn characters(recorder: &mut Recorder, frame: &TimedFrame, timing: &Timing, parts: &CharacterTiming) {
    let judge = |rule, value: Option<Interval>| {
        recorder.judge(
            rule,
            &frame.situation(),
            recorder.clock.beside(value?, frame.rate.etu() * 10.0, timing.start.at),
        )
    };
    let guards = [parts.longest_egt, parts.shortest_egt].into_iter().filter_map(|guard| judge(Rule::BEgt, guard));
    let worst_guard = guards.reduce(|worst, guard| if guard.is_worse_than(&worst) { guard } else { worst });
    let boundary = judge(Rule::BBitBoundary, parts.worst_bit_boundary);
    recorder.record(worst_guard);
    recorder.record(boundary);
}
