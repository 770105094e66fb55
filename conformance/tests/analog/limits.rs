//! Each waveform rule just inside and just outside its limits, through samples of the carrier.

use proxscope_conformance::Rule::{self, *};
use proxscope_conformance::Verdict;
use proxscope_decoders::CardType;

use crate::signals::{SCOPE_HZ, only, through, waveform};

type Knots = Vec<(f64, f64)>;

/// `shape(inside)` passes `rule`, and `shape(outside)` fails it.
#[track_caller]
fn assert_limit(rule: Rule, n: u32, [inside, outside]: [f64; 2], shape: impl Fn(f64) -> Knots) {
    let card_type = if rule.as_str().starts_with('a') { CardType::A } else { CardType::B };
    for (setting, verdict) in [(inside, Verdict::Pass), (outside, Verdict::Fail)] {
        let analysis = waveform(&through(&shape(setting)), SCOPE_HZ, Some((card_type, n))).unwrap();
        let measurement = only(&analysis.measurements, rule);
        assert_eq!(measurement.verdict, verdict, "for {setting}: {measurement:?}");
    }
}

/// A pause at fc/128 through the points that define its times.
fn pause(t1: f64, t2: f64, t3: f64, t4: f64) -> Knots {
    let (start, end) = (60.0, 60.0 + t1);
    let (fall, rise, late) = ((t1 - t2) / 0.85, t4 / 0.55, (t3 - t4) / 0.3);
    vec![
        (start - 0.1 * fall, 1.0),
        (end - t2 + 0.05 * fall, 0.0),
        (end - 0.05 * rise, 0.0),
        (end + t4, 0.6),
        (end + t3 + 0.1 * late, 1.0),
    ]
}

/// A dip to `low` with straight edges, whose times are between 10 and 90 %.
fn dip(low: f64, fall: f64, t1: f64, rise: f64) -> Knots {
    let (start, end) = (60.0, 60.0 + t1);
    vec![
        (start - fall / 8.0, 1.0),
        (start + fall * 9.0 / 8.0, low),
        (end - rise / 8.0, low),
        (end + rise * 9.0 / 8.0, 1.0),
    ]
}

fn low_for(m: f64) -> f64 {
    (100.0 - m) / (100.0 + m)
}

/// `knots`, then `more` with times from their end.
fn then(mut knots: Knots, more: &[(f64, f64)]) -> Knots {
    let end = knots[knots.len() - 1].0;
    knots.extend(more.iter().map(|&(after, level)| (end + after, level)));
    knots
}

#[test]
fn the_times_of_a_pause_at_fc_128() {
    assert_limit(AT1, 128, [28.2, 27.7], |t1| pause(t1, 20.0, 8.0, 4.5));
    assert_limit(AT1, 128, [40.3, 40.8], |t1| pause(t1, 30.0, 8.0, 4.5));
    assert_limit(AT2, 128, [10.2, 9.7], |t2| pause(30.0, t2, 8.0, 4.5));
    assert_limit(AT2, 128, [7.2, 6.7], |t2| pause(35.0, t2, 8.0, 4.5));
    assert_limit(AT3, 128, [15.8, 16.3], |t3| pause(34.0, 22.0, t3, 5.0));
    assert_limit(AT3, 128, [7.8, 7.0], |t3| pause(34.0, 22.0, t3, 5.0));
    assert_limit(AT4, 128, [5.8, 6.25], |t4| pause(34.0, 22.0, 12.0, t4));
}

#[test]
fn the_levels_of_a_pause_at_fc_128() {
    let good = || pause(34.0, 22.0, 8.0, 4.5);
    assert_limit(AResidual, 128, [4.7, 5.4], |residual| dip(residual / 100.0, 10.0, 34.0, 8.0));
    assert_limit(AOvershoot, 128, [1.097, 1.106], |peak| then(good(), &[(3.0, peak), (9.0, peak), (14.0, 1.0)]));
    let ring = |trough| then(good(), &[(2.0, 1.05), (6.0, 1.05), (11.0, trough), (17.0, trough), (22.0, 1.0)]);
    assert_limit(AUndershoot, 128, [0.903, 0.894], ring);
    // The fall passes 40 % at 64.8, and is back there `time` later.
    let bump = |time: f64| vec![(60.0, 1.0), (66.4, 0.2), (64.8 + time, 0.4), (78.0, 0.0), (95.0, 0.0), (103.0, 1.0)];
    assert_limit(AMonotony, 128, [6.4, 7.4], bump);
}

#[test]
fn pauses_at_the_faster_rates() {
    assert_limit(AT1, 64, [16.7, 16.2], |t1| dip(0.1, 4.0, t1, 4.0));
    assert_limit(AT1, 64, [19.8, 20.3], |t1| dip(0.1, 4.0, t1, 4.0));
    assert_limit(AT1, 32, [8.2, 7.7], |t1| dip(0.2, 3.0, t1, 3.0));
    assert_limit(AT1, 32, [9.8, 10.3], |t1| dip(0.2, 3.0, t1, 3.0));
    assert_limit(AT1, 16, [4.2, 3.7], |t1| dip(0.4, 2.0, t1, 2.0));
    assert_limit(AT1, 16, [4.8, 5.3], |t1| dip(0.4, 2.0, t1, 2.0));
    // t5 is t1 less half the fall, and must be 13 when t1 is 18.
    assert_limit(AT5, 64, [9.6, 10.6], |fall| dip(0.1, fall, 18.0, 4.0));
    assert_limit(AT6, 64, [8.8, 9.5], |rise| dip(0.1, 6.0, 18.0, rise));
    assert_limit(AResidual, 64, [0.178, 0.187], |low| dip(low, 5.0, 18.0, 5.0));
    assert_limit(AResidual, 32, [0.378, 0.39], |low| dip(low, 4.0, 9.0, 4.0));
    assert_limit(AResidual, 16, [0.235, 0.2], |low| dip(low, 2.0, 4.5, 2.0));
    assert_limit(AResidual, 16, [0.57, 0.6], |low| dip(low, 2.0, 4.5, 2.0));
}

#[test]
fn the_steps_of_type_b() {
    let low = low_for(11.0);
    assert_limit(BM, 128, [8.1, 7.85], |m| dip(low_for(m), 8.0, 128.0, 8.0));
    assert_limit(BM, 128, [13.9, 14.15], |m| dip(low_for(m), 8.0, 128.0, 8.0));
    assert_limit(BTf, 128, [15.8, 16.3], |fall| dip(low, fall, 128.0, 12.0));
    assert_limit(BTr, 128, [15.8, 16.3], |rise| dip(low, 12.0, 128.0, rise));
    assert_limit(BTr, 16, [7.8, 8.3], |rise| dip(low, 7.0, 160.0, rise));
    assert_limit(BTf, 4, [3.8, 4.3], |fall| dip(low, fall, 40.0, 3.0));
    // With edges of 8/fc, the limit is 7.5 % of the step.
    let peak = |share: f64| 1.0 + share / 100.0 * (1.0 - low);
    let trough = |share: f64| low - share / 100.0 * (1.0 - low);
    assert_limit(BHr, 128, [7.2, 8.0], |hr| {
        then(dip(low, 8.0, 128.0, 8.0), &[(1.0, peak(hr)), (7.0, peak(hr)), (12.0, 1.0)])
    });
    let under = |hf| {
        vec![(60.0, 1.0), (70.0, low), (71.0, trough(hf)), (77.0, trough(hf)), (82.0, low), (190.0, low), (200.0, 1.0)]
    };
    assert_limit(BHf, 128, [7.2, 8.0], under);
    let middle = low.midpoint(1.0);
    let turn = |share: f64| {
        vec![(60.0, 1.0), (65.0, middle), (69.0, middle + share * (1.0 - low)), (74.0, low), (190.0, low), (200.0, 1.0)]
    };
    assert_limit(BMonotony, 128, [-0.02, 0.04], turn);
}

#[test]
fn the_index_of_short_pulses_that_do_not_settle() {
    let low = low_for(15.0);
    let frame = |m| {
        let short = [(30.0, 1.0), (33.0, low_for(m)), (38.0, low_for(m)), (41.0, 1.0)];
        then(then(dip(low, 3.0, 80.0, 3.0), &short), &[(30.0, 1.0), (33.0, low), (110.0, low), (113.0, 1.0)])
    };
    assert_limit(BMMin, 8, [8.1, 7.7], frame);
}
