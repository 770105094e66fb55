//! Annex F on known sidebands.

use std::f64::consts::{PI, TAU};

use proxscope_conformance::analog::{ScopeTrace, TraceError};
use proxscope_conformance::{Measurement, Profile, Rule, Verdict};
use proxscope_decoders::{CardType, Modulator, Periods, Side, Transmission};

use crate::signals::*;

fn tones(n: u32, cycles: f64, upper_mv: f64, lower_mv: f64) -> Vec<f32> {
    let tone =
        |t: f64, side: f64, millivolts: f64| millivolts / 1e3 * (TAU * t * (1.0 + side / f64::from(n)) + side).cos();
    sampled(cycles * f64::from(n), |t| tone(t, 0.0, 300.0) + tone(t, 1.0, upper_mv) + tone(t, -1.0, lower_mv))
}

fn measure(samples: &[f32], hz: f64, n: Option<u32>, field: Option<f64>) -> Result<[Measurement; 2], TraceError> {
    let analysis = ScopeTrace::new(samples, rate(hz), 0)?.sidebands(&Profile::default(), n.map(divisor), field)?;
    Ok([Rule::LmaUpper, Rule::LmaLower].map(|rule| only(&analysis.measurements, rule).clone()))
}

#[test]
fn each_subcarrier_is_found_and_measured_even_in_just_six_cycles() {
    for (n, cycles) in [16, 8, 4, 2].into_iter().flat_map(|n| [6.0, 6.5, 8.5, 40.0].map(|cycles| (n, cycles))) {
        for told in [Some(n), None] {
            let [upper, lower] = measure(&tones(n, cycles, 20.0, 12.0), SCOPE_HZ, told, None).unwrap();
            assert!(
                (upper.value.unwrap() - 20.0).abs() < 0.05 && (lower.value.unwrap() - 12.0).abs() < 0.05,
                "{upper:?} in {cycles}"
            );
            assert_eq!(upper.verdict, Verdict::Unmeasurable, "there is no limit without the field strength");
        }
    }
}

#[test]
fn each_sideband_just_inside_and_outside_its_limit() {
    // At 4 A/m the binding limit is 5.68 mV, and the advisory one 11 mV.
    let verdicts = |upper, lower| {
        measure(&tones(16, 12.0, upper, lower), SCOPE_HZ, None, Some(4.0))
            .unwrap()
            .map(|one| (one.verdict, one.is_failure()))
    };
    assert_eq!(verdicts(11.1, 10.5), [(Verdict::Pass, false), (Verdict::Fail, false)]);
    assert_eq!(verdicts(10.5, 11.1), [(Verdict::Fail, false), (Verdict::Pass, false)]);
    assert_eq!(verdicts(5.75, 5.2), [(Verdict::Fail, false), (Verdict::Fail, true)]);
    assert_eq!(verdicts(5.2, 5.75), [(Verdict::Fail, true), (Verdict::Fail, false)]);
}

#[test]
fn steady_cycles_are_found_in_a_whole_exchange_and_the_uncertainty_covers_the_noise() {
    for (card_type, n) in [(CardType::A, 128), (CardType::B, 128), (CardType::A, 16), (CardType::B, 8)] {
        let mut modulator = Modulator::new(rate(FIELD_HZ), true);
        let end = modulator.send(Periods(13_500.0), &command(card_type, 128));
        let mut answer = Transmission::new(card_type, Side::Picc, divisor(n), vec![0x44, 0x00]);
        (answer.shape.fall, answer.shape.rise) = (Periods(0.05), Periods(0.05));
        let end = modulator.send(end + Periods(1200.0), &answer);
        let trace = coil(&modulator.render_until(end + Periods(300.0)));
        // A square wave of 40 mV from peak to peak puts 1/π of that in each sideband.
        for seed in 0..4 {
            for side in measure(&with_noise(&trace, 0.002, seed), FIELD_HZ, None, None).unwrap() {
                assert_eq!(side.divisor, if n < 16 { n } else { 128 });
                assert!((side.value.unwrap() - 40.0 / PI).abs() < side.uncertainty.unwrap(), "{side:?}");
            }
        }
    }
}

#[test]
fn a_trace_without_a_subcarrier_says_so() {
    let carrier = tones(16, 20.0, 0.0, 0.0);
    assert_eq!(measure(&carrier, SCOPE_HZ, None, None), Err(TraceError::NoSubcarrier(None)));
    assert_eq!(measure(&with_noise(&carrier, 0.01, 1), SCOPE_HZ, None, None), Err(TraceError::NoSubcarrier(None)));
    assert_eq!(measure(&tones(16, 20.0, 9.0, 9.0), SCOPE_HZ, Some(8), None), Err(TraceError::NoSubcarrier(Some(8))));
    assert!(matches!(measure(&tones(16, 5.0, 9.0, 9.0), SCOPE_HZ, Some(16), None), Err(TraceError::TooShort { .. })));
}
