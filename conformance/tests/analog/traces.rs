//! Finding pulses in traces, and refusing traces that hold none.

use std::f64::consts::TAU;

use proxscope_conformance::analog::{ScopeTrace, TraceError};
use proxscope_conformance::{Profile, Rule, Verdict};
use proxscope_decoders::{CardType, Modulator, Periods, Side, Transmission};

use crate::signals::*;

const PAUSE: [(f64, f64); 4] = [(60.0, 1.0), (70.0, 0.0), (95.0, 0.0), (103.0, 1.0)];

#[test]
fn type_and_rate_are_told_from_a_frame() {
    let links = [128, 64, 32, 16, 8, 4, 2]
        .map(|n| (CardType::B, n))
        .into_iter()
        .chain([128, 64, 32, 16, 8].map(|n| (CardType::A, n)));
    for (card_type, n) in links {
        let analysis = waveform(&coil(&field(&command(card_type, n), 0.1)), FIELD_HZ, None).unwrap();
        assert!(analysis.measurements.len() >= 6);
        for measurement in &analysis.measurements {
            assert_eq!((measurement.card_type, measurement.divisor), (card_type, n));
            assert!(measurement.value.is_some() && !measurement.is_failure(), "{measurement:?}");
        }
    }
}

#[test]
fn type_and_rate_are_told_from_one_pulse() {
    let dip = |low, length: f64| through(&[(60.0, 1.0), (62.0, low), (60.0 + length, low), (62.0 + length, 1.0)]);
    for (low, length, card_type, n) in [
        (0.0, 34.0, CardType::A, 128),
        (0.1, 18.0, CardType::A, 64),
        (0.2, 9.0, CardType::A, 32),
        (0.5, 4.5, CardType::A, 16),
        (0.8, 1300.0, CardType::B, 128),
    ] {
        let analysis = waveform(&with_noise(&dip(low, length), 0.01, 1), SCOPE_HZ, None).unwrap();
        assert_eq!((analysis.measurements[0].card_type, analysis.measurements[0].divisor), (card_type, n));
        assert_eq!(analysis.warnings.len(), usize::from(card_type == CardType::B), "an assumed rate is said");
    }
}

#[test]
fn one_bad_pause_among_good_ones_is_the_one_reported() {
    let pause = |n: u32| {
        PAUSE.map(|(at, level)| (at + 100.0 * f64::from(n) + if n == 2 && at > 90.0 { 9.0 } else { 0.0 }, level))
    };
    let samples = through(&(0..5).flat_map(pause).collect::<Vec<_>>());
    let analysis = waveform(&with_noise(&samples, 0.01, 1), SCOPE_HZ, None).unwrap();
    let t1 = only(&analysis.measurements, Rule::AT1);
    assert!(t1.verdict == Verdict::Fail && (t1.value.unwrap() - 43.4).abs() < 0.3, "{t1:?}");
    assert!((t1.at * 13.56e6 - 264.0).abs() < 2.0);
}

#[test]
fn the_field_coming_on_and_a_card_s_answer_are_not_taken_for_pulses() {
    let mut modulator = Modulator::new(rate(FIELD_HZ), false);
    modulator.switch_field(Periods(13_500.0), true);
    let end = modulator.send(Periods(30_000.0), &command(CardType::B, 128));
    let mut answer = Transmission::with_crc(CardType::B, Side::Picc, divisor(128), &[0xC2]);
    answer.shape.depth = 0.3;
    let end = modulator.send(end + Periods(1200.0), &answer);
    let analysis = waveform(&coil(&modulator.render_until(end + Periods(2000.0))), FIELD_HZ, None).unwrap();
    assert!((only(&analysis.measurements, Rule::BM).value.unwrap() - 12.0).abs() < 0.05);

    let switched = through(&[(300.0, 0.0), (320.0, 1.0), (600.0, 1.0), (610.0, 0.8), (730.0, 0.8), (740.0, 1.0)]);
    let analysis = waveform(&switched, SCOPE_HZ, None).unwrap();
    assert!((only(&analysis.measurements, Rule::BM).value.unwrap() - 11.11).abs() < 0.05);
}

#[test]
fn a_clipped_trace_is_unmeasurable() {
    let clipped: Vec<f32> = through(&PAUSE).iter().map(|value| value.clamp(-0.9, 0.9)).collect();
    let analysis = waveform(&clipped, SCOPE_HZ, None).unwrap();
    assert_eq!(analysis.measurements.len(), 8);
    assert!(
        analysis.measurements.iter().all(|one| one.value.is_none() && one.reason.as_ref().unwrap().contains("clipped"))
    );
}

#[test]
fn a_trace_without_a_reader_s_pulse_says_what_it_lacks() {
    let error = |samples: &[f32], hz| waveform(samples, hz, None).unwrap_err();
    let load_modulation = |t: f64| (TAU * t).sin() * if t > 100.0 && t % 16.0 < 8.0 { 0.95 } else { 1.0 };
    assert!(matches!(error(&through(&PAUSE), 10e6), TraceError::TooSlow(_)));
    assert!(matches!(error(&[], SCOPE_HZ), TraceError::TooShort { .. }));
    assert_eq!(error(&[f32::NAN; 5000], SCOPE_HZ), TraceError::NotFinite);
    assert_eq!(error(&[0.0; 5000], SCOPE_HZ), TraceError::NoCarrier);
    assert_eq!(error(&with_noise(&[1.0; 5000], 0.1, 1), SCOPE_HZ), TraceError::NoCarrier);
    assert_eq!(error(&through(&PAUSE), 2.0 * SCOPE_HZ), TraceError::NoCarrier);
    assert_eq!(error(&with_noise(&through(&[(200.0, 1.0)]), 0.02, 1), SCOPE_HZ), TraceError::NoPulse);
    assert_eq!(error(&sampled(300.0, load_modulation), SCOPE_HZ), TraceError::NoPulse);
    let other = waveform(&coil(&field(&command(CardType::A, 64), 0.1)), FIELD_HZ, Some((CardType::B, 128)));
    assert!(other.unwrap_err().to_string().contains("only Type A at fc/64"));
}

#[test]
fn field_strength_just_inside_and_outside_its_limits() {
    for (field, verdict) in [(1.4, Verdict::Fail), (1.51, Verdict::Pass), (7.49, Verdict::Pass), (7.9, Verdict::Fail)] {
        // The coil gives 900 mV peak to peak for each A/m, and the pause must not count.
        let samples: Vec<f32> = through(&PAUSE).iter().map(|value| value * 0.4525 * field).collect();
        let analysis =
            ScopeTrace::new(&samples, rate(SCOPE_HZ), 0).unwrap().field_strength(&Profile::default()).unwrap();
        let measurement = only(&analysis.measurements, Rule::FieldStrength);
        assert!((measurement.value.unwrap() / f64::from(field) - 1.0).abs() < 0.002);
        assert_eq!(measurement.verdict, verdict);
    }
}
