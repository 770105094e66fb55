//! How far the receiver's impairments can move a measured value. A failure within that is not the device's for sure.

use proxscope_decoders::{Impairment, Impairments, Side};

use crate::{Measurement, Rule, RuleKind, Unit, Verdict};

/// `measurement`, made unmeasurable if it fails by no more than one of `impairments` can explain.
pub(super) fn allow_for(impairments: Impairments, measurement: Measurement) -> Measurement {
    match impairments.iter().find(|&impairment| fails_within(&measurement, reach(impairment, &measurement))) {
        Some(impairment) => measurement.withhold(reason(impairment)),
        None => measurement,
    }
}

/// Whether it fails, but by no more than `reach` beyond its uncertainty.
pub(super) fn fails_within(measurement: &Measurement, reach: f64) -> bool {
    let excess = measurement.margin().zip(measurement.uncertainty).map(|(margin, uncertainty)| -margin - uncertainty);
    measurement.verdict == Verdict::Fail && excess.is_some_and(|excess| excess <= reach) && reach > 0.0
}

pub(super) fn reason(cause: impl std::fmt::Display) -> String {
    format!("the capture has {cause} here, which could have caused it")
}

/// Whether the envelope's levels are not the field's, so that no waveform rule can pass or fail.
pub(super) fn hides_levels(impairment: Impairment) -> bool {
    matches!(impairment, Impairment::AcCoupled | Impairment::DcBlocked | Impairment::Inverted)
}

/// In the unit of the measurement.
fn reach(impairment: Impairment, measurement: &Measurement) -> f64 {
    match measurement.rule.kind() {
        RuleKind::Waveform => waveform_reach(impairment, measurement),
        // A burst of noise can hide either end of a card's subcarrier: 19 µs of it.
        _ if impairment == Impairment::Click && is_subcarrier_cut(measurement) => 256.0,
        _ => timing_reach(impairment),
    }
}

/// Whether a card's value is outside its limits on the side to which a shorter subcarrier would move it.
fn is_subcarrier_cut(measurement: &Measurement) -> bool {
    let is_short = measurement.value < measurement.min;
    measurement.from == Side::Picc
        && matches!((measurement.rule, is_short), (Rule::BEof | Rule::BTr1, true) | (Rule::BTr0, false))
}

fn timing_reach(impairment: Impairment) -> f64 {
    match impairment {
        // A card's first edge is looked for within two subcarrier cycles of where its bits put it.
        Impairment::Click | Impairment::GainStep => 32.0,
        // What is left of a tone can pass for one cycle of subcarrier, and a wrong level for one slow edge.
        Impairment::Ripple | Impairment::Interferer => 16.0,
        Impairment::Clipping | Impairment::AcCoupled | Impairment::DcBlocked => 16.0,
        // A fifth of the carrier moves half height by a quarter of the slowest legal edge.
        Impairment::Beat => 4.0,
        Impairment::Inverted => 0.0,
        _ => f64::INFINITY,
    }
}

fn waveform_reach(impairment: Impairment, measurement: &Measurement) -> f64 {
    // What it may add to the envelope, in percent of the carrier.
    let added = match impairment {
        Impairment::Beat => 30.0,
        // Both have been cancelled, but not at once.
        Impairment::Ripple | Impairment::Interferer => 5.0,
        _ => return f64::INFINITY,
    };
    let value = measurement.value.unwrap_or_default().abs();
    match (measurement.rule, measurement.unit) {
        // A beat is slow beside an edge, so it can scale ringing but not make any.
        (Rule::AOvershoot | Rule::AUndershoot, _) if impairment == Impairment::Beat => value * added / 100.0,
        (Rule::AResidual | Rule::AOvershoot | Rule::AUndershoot, _) => added,
        // A beat scales the index, and a tone adds to the step.
        (Rule::BM | Rule::BMMin, _) if impairment == Impairment::Beat => value * added / (100.0 - added),
        (Rule::BM | Rule::BMMin, _) => 0.5 * added,
        // These are shares of a step, which is a fifth of the carrier.
        (_, Unit::Percent) => 5.0 * added,
        // The 5 % point moves along the foot of an edge, and anywhere if the level stays above it.
        (Rule::AT1, _) if measurement.max.is_some_and(|max| value > max) => 8.0,
        _ => f64::INFINITY,
    }
}
