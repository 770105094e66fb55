//! Where a smooth envelope crosses a level, and where it turns.

use crate::{Slope, Trace};

/// Where `trace` first reaches `level` on a walk from `from` to `to`, which may lead backwards.
/// `slope` is the way it moves as seen on that walk. Positions outside the trace are cut to it.
pub fn first_crossing(trace: Trace<'_>, from: f64, to: f64, level: f32, slope: Slope) -> Option<f64> {
    let (values, last) = (trace.values(), trace.values().len().checked_sub(1)?);
    let index = |position: f64| ((position - trace.start()).max(0.0) as usize).min(last);
    let reached = |&n: &usize| if slope == Slope::Rising { values[n] >= level } else { values[n] <= level };
    let (found, previous) = if from <= to {
        let found = (index(from.ceil())..=index(to)).find(reached)?;
        (found, found.saturating_sub(1))
    } else {
        let found = (index(to.ceil())..=index(from)).rev().find(reached)?;
        (found, (found + 1).min(last))
    };
    let overrun = if reached(&previous) { 1.0 } else { (values[found] - level) / (values[found] - values[previous]) };
    Some(trace.start() + found as f64 + (previous as f64 - found as f64) * f64::from(overrun))
}

/// The places where `trace` crosses `middle` and goes on by `hysteresis`, falling and rising in turn.
pub fn transitions(trace: Trace<'_>, middle: f32, hysteresis: f32) -> Vec<(f64, Slope)> {
    let mut found = Vec::new();
    let mut high = trace.values().first().is_some_and(|&first| first > middle);
    for (n, &value) in trace.values().iter().enumerate() {
        if if high { value < middle - hysteresis } else { value > middle + hysteresis } {
            let (slope, back) = if high { (Slope::Falling, Slope::Rising) } else { (Slope::Rising, Slope::Falling) };
            found.extend(
                first_crossing(trace, trace.start() + n as f64, trace.start() - 1.0, middle, back)
                    .map(|at| (at, slope)),
            );
            high = !high;
        }
    }
    found
}

/// The indices of the peaks and valleys of `values`, in turn, that it leaves by over `hysteresis`.
pub fn turning_points(values: &[f32], hysteresis: f32) -> Vec<usize> {
    let (mut found, mut highest, mut lowest, mut heading) = (Vec::new(), 0, 0, None);
    for (n, &value) in values.iter().enumerate() {
        highest = if value > values[highest] { n } else { highest };
        lowest = if value < values[lowest] { n } else { lowest };
        if heading != Some(Slope::Falling) && value < values[highest] - hysteresis {
            found.push(highest);
            (heading, lowest) = (Some(Slope::Falling), n);
        } else if heading != Some(Slope::Rising) && value > values[lowest] + hysteresis {
            found.push(lowest);
            (heading, highest) = (Some(Slope::Rising), n);
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    const DIP: [f32; 10] = [1.0, 1.0, 0.5, 0.0, 0.1, 0.0, 0.55, 0.45, 1.0, 1.0];

    #[test]
    fn a_crossing_is_found_forwards_and_backwards() {
        let trace = Trace::new(&DIP, 10.0);
        assert_eq!(first_crossing(trace, 10.0, 19.0, 0.25, Slope::Falling), Some(12.5));
        assert_eq!(first_crossing(trace, 13.0, -5.0, 0.75, Slope::Rising), Some(11.5));
        assert_eq!(first_crossing(trace, 10.0, 12.0, 0.25, Slope::Falling), None);
        assert_eq!(first_crossing(Trace::new(&[], 0.0), 0.0, 1.0, 0.25, Slope::Falling), None);
    }

    #[test]
    fn wiggles_within_the_hysteresis_are_passed_over() {
        let found = transitions(Trace::new(&DIP, 0.0), 0.5, 0.2);
        assert_eq!(
            found.iter().map(|(at, slope)| (at.round(), *slope)).collect::<Vec<_>>(),
            [(2.0, Slope::Falling), (7.0, Slope::Rising)]
        );
        assert_eq!(turning_points(&DIP, 0.2), [0, 3]);
        assert_eq!(turning_points(&DIP, 0.05), [0, 3, 4, 5, 6, 7]);
    }
}
