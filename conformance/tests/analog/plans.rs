//! The pauses that the card tests send, and the limits of the plans that rest on ISO/IEC 14443-2:2001.

use proxscope_conformance::Rule::*;
use proxscope_conformance::link::SignalParameter::{self, *};
use proxscope_conformance::{Profile, Situation, Variable};
use proxscope_decoders::{BitRate, CardType, Side};

use crate::signals::{FIELD_HZ, coil, command, field, only, waveform};

#[test]
fn a_pause_drawn_point_by_point_measures_as_it_was_asked_for() {
    let cases: [(u32, &[(SignalParameter, f64)]); 9] = [
        // Table L.9, whose two conditions differ in t3.
        (128, &[(Pause, 40.68), (T2, 6.78), (T3, 20.34), (T4, 5.42), (Residual, 4.5)]),
        (128, &[(Pause, 40.68), (T2, 6.78), (T3, 10.85), (T4, 5.42), (Residual, 0.0)]),
        // Corners of 7.2.2, and Tables L.10 to L.12.
        (128, &[(Pause, 40.5), (T2, 7.0), (T3, 16.0), (T4, 6.0), (Residual, 3.5)]),
        (128, &[(Pause, 28.5), (T2, 26.5), (T3, 9.0), (T4, 6.0), (Overshoot, 4.5)]),
        (64, &[(Pause, 20.0), (T5, 14.0), (T6, 11.0), (Residual, 17.0)]),
        (64, &[(Pause, 20.0), (T5, 16.0), (T6, 7.0), (Residual, 5.0)]),
        (32, &[(Pause, 10.0), (T5, 6.0), (T6, 6.0), (Residual, 35.0)]),
        (16, &[(Pause, 5.0), (T5, 3.0), (T6, 6.0), (Residual, 60.0)]),
        (16, &[(Pause, 5.0), (T5, 3.0), (T6, 7.0), (Residual, 30.0)]),
    ];
    let rules = [(Pause, AT1), (T2, AT2), (T3, AT3), (T4, AT4), (T5, AT5), (T6, AT6)];
    let mut misses = Vec::new();
    for (n, settings) in cases {
        let mut frame = command(CardType::A, n);
        settings.iter().for_each(|&(parameter, value)| parameter.set(&mut frame, value));
        let analysis = waveform(&coil(&field(&frame, 0.0)), FIELD_HZ, Some((CardType::A, n))).unwrap();
        for (wanted, rule) in rules.iter().filter_map(|&(parameter, rule)| Some((parameter.get(&frame)?, rule))) {
            let measured = only(&analysis.measurements, rule).value;
            // With the floor just under the 5 % mark, the mark lies on a corner, which any band limit rounds.
            let tolerance = if settings.contains(&(Residual, 4.5)) { 0.7 } else { 0.5 };
            if measured.is_none_or(|measured| (measured - wanted).abs() > tolerance) {
                misses.push(format!("fc/{n} {rule}: {measured:?} for {wanted}"));
            }
        }
    }
    assert_eq!(misses, [""; 0]);
}

#[test]
fn the_passport_and_nmda_plans_keep_the_limits_of_2001() {
    let microseconds = |time: f64| time * 13.56;
    let pause = Situation::new(CardType::A, Side::Pcd, BitRate::FC_128)
        .with(Variable::T1, 38.0, 0.0)
        .with(Variable::T2, 20.0, 0.0)
        .with(Variable::T4, 5.0, 0.0);
    let sideband = Situation::new(CardType::A, Side::Picc, BitRate::FC_128).with(Variable::FieldStrength, 1.5, 0.0);
    // Whether the value fails under `iso`, and under the plans.
    for (rule, situation, value, fails) in [
        (AT4, pause, microseconds(0.39), [false, false]),
        (AT4, pause, microseconds(0.43), [false, true]),
        (AT3, pause, microseconds(1.37), [true, false]),
        (AT3, pause, microseconds(1.52), [true, true]),
        (AT2, pause, microseconds(0.505), [true, false]),
        (AT2, pause, microseconds(0.49), [true, true]),
        (LmaUpper, sideband, 18.0, [false, true]),
        (LmaLower, sideband, 18.0, [false, true]),
        (LmaUpper, sideband, 18.5, [false, false]),
    ] {
        for (name, fails) in [("iso", fails[0]), ("epassport", fails[1]), ("nmda", fails[1])] {
            let judged = Profile::built_in(name).unwrap().judge(rule, 0.0, &situation, value, 0.001).unwrap();
            assert_eq!(judged.is_failure(), fails, "{name}: {judged:?}");
        }
    }
}
